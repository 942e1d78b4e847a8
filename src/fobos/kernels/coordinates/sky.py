"""From the sampler's coordinates to a true position on the sky. See anchors.py for the densities."""

import math

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.compiling import kernel
from fobos.kernels.elementary import LOG_TAU, NAN, TAU, exp, greater, lesser, log, sincos
from fobos.kernels.random import uniform

BOX_SLOPE = 0.9  # tanh(0.9 x) of a unit normal x is nearly uniform


@kernel
def add_normal_density(x: Floats, log_wide: Floats) -> None:
    for row in range(len(x)):
        for i in range(len(log_wide)):
            log_wide[i] -= (x[row, i] * x[row, i] + LOG_TAU) / 2


@kernel
def squash(
    key: int,
    start: int,
    x: Floats,
    leader: Floats,
    limits: tuple[float, float, float, float, float],
    unit: Floats,
    log_target: Floats,
    log_wide: Floats,
) -> None:
    """Squash x into a window: between `lowest` and `highest`, and within `stray` of slope × leader + shift."""
    slope, shift, stray, lowest, highest = limits
    for j in range(np.uint64(start), np.uint64(len(x))):
        x[j] = log(1 / uniform(key, j) - 1) / (2 * BOX_SLOPE)
    for i in range(len(x)):
        centre = slope * leader[i] + shift
        low, high = greater(centre - stray, lowest), lesser(centre + stray, highest)
        odds = exp(2 * BOX_SLOPE * x[i])
        unit[i] = low + (high - low) * odds / (1 + odds)
        log_density = log(2 * BOX_SLOPE * odds / ((1 + odds) * (1 + odds)))
        log_wide[i] += log_density
        log_target[i] += log_density + log(high - low)


@kernel
def place_on_sky(
    unit: Floats, anchor: Floats, polar: bool, turns: tuple[float, float], sky: Floats, log_target: Floats
) -> None:
    """A position from two offsets in units of its errors. `anchor` is the centre and a Cholesky factor.

    An angle outside `turns` from the centre is refused, since it would be counted twice.
    """
    centre_1, centre_2, l11, l21, l22 = anchor[0], anchor[1], anchor[2], anchor[3], anchor[4]
    log_area = math.log(l11 * l22)
    for i in range(len(log_target)):
        u, v = unit[0, i], unit[1, i]
        sky[0, i], sky[1, i] = centre_1 + l11 * u, centre_2 + l21 * u + l22 * v
        log_target[i] += log_area
    for i in range(len(log_target) if polar else 0):
        sep, angle = sky[0, i], sky[1, i]
        sine, cosine = sincos(angle)
        sky[0, i], sky[1, i] = sep * cosine, sep * sine
        log_target[i] += log(sep if (angle - centre_2 > turns[0]) & (angle - centre_2 < turns[1]) else NAN)


@kernel
def scatter_loosely(key: int, start: int, x: Floats, turned: Floats, share: float, log_wide: Floats) -> None:
    """Two coordinates from a Cauchy density about zero or, for a `share` of them, about `turned`."""
    first, second = x[0], x[1]
    for i in range(np.uint64(start), np.uint64(len(log_wide))):
        radius = math.sqrt(1 / uniform(key, 3 * np.int64(i)) ** 2 - 1)
        sine, cosine = sincos(TAU * uniform(key, 3 * np.int64(i) + 1))
        flip = 1.0 if uniform(key, 3 * np.int64(i) + 2) < share else 0.0
        first[i], second[i] = radius * cosine + flip * turned[0], radius * sine + flip * turned[1]
    for i in range(len(log_wide)):
        near = 1 + first[i] ** 2 + second[i] ** 2
        far = 1 + (first[i] - turned[0]) ** 2 + (second[i] - turned[1]) ** 2
        log_wide[i] += log(((1 - share) / (near * math.sqrt(near)) + share / (far * math.sqrt(far))) / TAU)
