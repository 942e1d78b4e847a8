"""The first step of the paper's algorithm: draw orbits from the prior and reject them on the first separation."""

import math

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.compiling import kernel
from fobos.kernels.elementary import TAU, exp, log, sincos
from fobos.kernels.kepler import solve_kepler
from fobos.kernels.random import uniform

_BLOCK = 1024


@kernel
def sift(
    key: int,
    trials: int,
    a_range: tuple[float, float],
    logarithmic: bool,
    e_law: tuple[float, float],
    window: Floats,
    out: Floats,
) -> tuple[int, int]:
    """Keep the orbits whose separation on the sky lies within `window`, in au.

    e is under e_law[0], with a density ∝ e^(e_law[1] - 1). The rows of `out` are a, e, |cos inc|, argp and the mean
    anomaly. Stops early when `out` may fill up. Returns the numbers of orbits kept and tried.
    """
    (a_low, a_high), (e_max, shape) = a_range, e_law
    growth, nearest, farthest = math.log(a_high / a_low), window[0], window[1]
    drawn, near, passed = np.empty((3, _BLOCK)), np.empty((6, _BLOCK)), np.empty(_BLOCK, np.bool_)
    kept = tried = 0
    while tried < trials and kept + _BLOCK <= out.shape[1]:
        first = 5 * tried
        for i in range(_BLOCK):
            drawn[0, i] = uniform(key, first + i)
            drawn[1, i] = e_max * uniform(key, first + _BLOCK + i)
            drawn[2, i] = uniform(key, first + 2 * _BLOCK + i)
        for i in range(_BLOCK if shape != 1 else 0):
            drawn[1, i] = e_max * exp(log(drawn[1, i] / e_max) / shape)
        if logarithmic:
            for i in range(_BLOCK):
                drawn[0, i] = a_low * exp(growth * drawn[0, i])
        else:
            for i in range(_BLOCK):
                drawn[0, i] = a_low + (a_high - a_low) * drawn[0, i]
        # Most orbits never come near enough, whatever their phase, and need no Kepler's equation.
        for i in range(_BLOCK):
            passed[i] = drawn[0, i] * (1 - drawn[1, i]) * drawn[2, i] <= farthest
        count = np.uint64(0)
        for i in range(_BLOCK):
            near[0, count], near[1, count], near[2, count] = drawn[0, i], drawn[1, i], drawn[2, i]
            count += np.uint64(passed[i])
        for i in range(int(count)):
            a, e, cos_inc = near[0, i], near[1, i], near[2, i]
            argp, phase = TAU * uniform(key, first + 3 * _BLOCK + i), TAU * uniform(key, first + 4 * _BLOCK + i)
            _, sine, cosine = solve_kepler(phase, e)
            sin_argp, cos_argp = sincos(argp)
            x, y = cosine - e, math.sqrt(1 - e * e) * sine
            along, across = x * cos_argp - y * sin_argp, (x * sin_argp + y * cos_argp) * cos_inc
            near[3, i], near[4, i], near[5, i] = argp, phase, a * math.sqrt(along * along + across * across)
        for i in range(int(count)):
            if nearest <= near[5, i] <= farthest:
                for row in range(5):
                    out[row, kept] = near[row, i]
                kept += 1
        tried += _BLOCK
    return kept, tried
