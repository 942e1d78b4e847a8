"""From the sampler's coordinates to positions and velocities (docs/method.md).

Each kernel adds its Jacobian to `log_target`, and the density of the wide proposal in its coordinates to
`log_wide`. A `draw_` kernel fills the trials from `start` onward with draws from that proposal.
"""

import math

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels.compiling import inlined, kernel
from fobos.kernels.coordinates.lambert import parabolic_time, revolutions_of, triangle
from fobos.kernels.elementary import (
    LOG_TAU,
    PI,
    asinh,
    greater,
    inverse_cbrt,
    lesser,
    log,
    sinh_cosh,
)
from fobos.kernels.random import uniform

_DEPTH_SCALE = 0.8  # of the separation
SPEED_SPREAD = 0.55  # of the escape speed: the wide proposal's spread in a velocity that nothing measures


@inlined
def _from(start: int, stop: int) -> range:
    """Unsigned, since a loop that must allow for negative indices is not vectorised."""
    return range(np.uint64(start), np.uint64(stop))


@inlined
def _share_below(z: float, scale: float) -> float:
    """The cumulative distribution, from -1 to 1, of `_depth_density`."""
    grown = math.sqrt(1 + abs(z) / scale)
    return z / (scale * grown * (1 + grown))


@inlined
def _quantile(share: float, scale: float) -> float:
    return scale * share * (2 - abs(share)) / ((1 - abs(share)) * (1 - abs(share)))


@inlined
def _depth_density(z: float, scale: float) -> float:
    """A tail of z^-1.5 lies between the posterior's z^-1 for a prior uniform in a and z^-2 for a log-uniform one."""
    grown = 1 + abs(z) / scale
    return 0.5 / (scale * grown * math.sqrt(grown))


@inlined
def _first_depth_range(
    state: Floats, end: Floats, i: int, reach: float, nearest: float
) -> tuple[float, float, float, float, float]:
    """The scale of z₁, the shares of its distribution between which |z₁| lies, the sky chord², the longest chord.

    With reach = μΔt², a bound chord obeys c³ ≤ 4.5 reach, c² ≤ 4.5 reach / r₁ and c² ≤ 2 reach / (r₁ - c).
    A stable orbit has r₁ above `nearest`. Where that leaves next to nothing it is ignored, to give a search a start.
    """
    north, east = end[0, i] - state[0, i], end[1, i] - state[1, i]
    sky2, sep2 = north * north + east * east, state[0, i] * state[0, i] + state[1, i] * state[1, i]
    longest = 1.0001 / inverse_cbrt(4.5 * reach)
    radius = greater(math.sqrt(sky2) + 2 * reach / sky2, longest + 2 * reach / (longest * longest))
    radius = lesser(lesser(radius, 4.5 * reach / sky2), 1e12 * math.sqrt(sep2))
    scale = _DEPTH_SCALE * math.sqrt(greater(sep2, end[0, i] * end[0, i] + end[1, i] * end[1, i]))
    low = _share_below(math.sqrt(greater(nearest * nearest - sep2, 0.0)), scale) if nearest < 0.8 * radius else 0.0
    return scale, low, _share_below(math.sqrt(radius * radius - sep2), scale), sky2, longest


@inlined
def _second_depth_range(
    state: Floats, i: int, reach: float, sky2: float, longest: float, first_scale: float
) -> tuple[float, float, float]:
    """The scale of z₂, and the shares of its distribution between which the chord can be bound."""
    z = state[2, i]
    r = math.sqrt(state[0, i] * state[0, i] + state[1, i] * state[1, i] + z * z)
    chord2 = lesser(longest * longest, 4.5 * reach / r)
    chord2 = lesser(chord2, 2 * reach / greater(r - math.sqrt(chord2), 1e-300))
    width, scale = math.sqrt(chord2 - sky2), first_scale + abs(z)
    return scale, _share_below(z - width, scale), _share_below(z + width, scale)


@inlined
def _close_range(state: Floats, end: Floats, i: int, reach: float) -> tuple[float, float]:
    """The share of trials whose depths are close, and their scale.

    With time for whole revolutions the two depths are independent, and large orbits lose out at both epochs.
    """
    sep2 = greater(state[0, i] * state[0, i] + state[1, i] * state[1, i], end[0, i] * end[0, i] + end[1, i] * end[1, i])
    sep = math.sqrt(sep2)
    return lesser(reach / (40 * sep2 * sep), 0.8), 0.8 * sep


@inlined
def _close_depth(signed: float, scale: float) -> float:
    """The quantile, for `signed` from -1 to 1, of a density ∝ (scale² + z²)^(-3/2)."""
    return scale * signed / math.sqrt(1 - signed * signed)


@inlined
def draw_turns(most: float, chance: float) -> float:
    """A whole number from 0 to `most`. The more turns, the smaller the orbit, and the likelier."""
    return float(np.floor(math.sqrt(1 + chance * (most + 1) * (most + 3))) - 1)


@inlined
def turns_chance(most: float, turns: float) -> float:
    return (2 * turns + 3) / ((most + 1) * (most + 3))


@inlined
def _branch_range(state: Floats, end: Floats, i: int, reach: float) -> tuple[float, bool]:
    """The most whole revolutions that the time allows, and whether it allows the long way round."""
    _, chord, s = triangle(state, end, i)
    time = math.sqrt(2 * reach / s) / s
    return np.floor(lesser(time / PI, 1e8)), time > parabolic_time(-math.sqrt(1 - chord / s))


@inlined
def _stride(mean: float, size: float, reach: float) -> float:
    """How far asinh(z/size) can move between the anchors, roughly; `reach` is μΔt²."""
    r = size * sinh_cosh(mean)[1]
    return 1 / math.sqrt(1 + r * r * r / (2 * reach))


@kernel
def draw_depths(
    key: int, start: int, state: Floats, end: Floats, reaches: Floats, nearest: Floats, branch: Ints
) -> None:
    """Both depths and the branch of Lambert's problem."""
    for i in _from(start, len(reaches)):
        reach, signed = reaches[i], 2 * uniform(key, 5 * np.int64(i)) - 1
        scale, low, high, sky2, longest = _first_depth_range(state, end, i, reach, nearest[i])
        state[2, i] = _quantile(math.copysign(low, signed) + (high - low) * signed, scale)
        scale, low, high = _second_depth_range(state, i, reach, sky2, longest, scale)
        end[2, i] = _quantile(low + (high - low) * uniform(key, 5 * np.int64(i) + 1), scale)
    for i in _from(start, len(reaches)):
        share, scale = _close_range(state, end, i, reaches[i])
        close, far_1, far_2 = uniform(key, 5 * np.int64(i) + 2) < share, state[2, i], end[2, i]
        z1 = _close_depth(2 * uniform(key, 5 * np.int64(i)) - 1, scale)
        z2 = _close_depth(2 * uniform(key, 5 * np.int64(i) + 1) - 1, scale)
        state[2, i], end[2, i] = z1 if close else far_1, z2 if close else far_2
    for i in _from(start, len(reaches)):
        most, long_way = _branch_range(state, end, i, reaches[i])
        revolutions = int(draw_turns(most if most > 0 else 0.0, uniform(key, 5 * np.int64(i) + 3)))
        choice = int(4 * uniform(key, 5 * np.int64(i) + 4))
        branch[i] = 4 * revolutions - 2 + choice if revolutions else (choice & 1 if long_way else 0)


@kernel
def depth_coordinates(
    start: int, state: Floats, end: Floats, size: float, reaches: Floats, fold: bool, x: Floats
) -> None:
    """The mean of the two asinh(z/size), and their difference in strides. `fold` keeps the mean positive."""
    for i in _from(start, x.shape[1]):
        first, second = asinh(state[2, i] / size), asinh(end[2, i] / size)
        mean = (first + second) / 2
        sign = -1.0 if fold & (mean < 0) else 1.0
        x[0, i], x[1, i] = sign * mean, sign * (second - first) / _stride(mean, size, reaches[i])


@kernel
def place_depths(x: Floats, size: float, reaches: Floats, state: Floats, end: Floats, log_jacobian: Floats) -> None:
    """The inverse of `depth_coordinates`."""
    for i in range(len(log_jacobian)):
        stride = _stride(x[0, i], size, reaches[i])
        sinh_1, cosh_1 = sinh_cosh(x[0, i] - stride * x[1, i] / 2)
        sinh_2, cosh_2 = sinh_cosh(x[0, i] + stride * x[1, i] / 2)
        state[2, i], end[2, i] = size * sinh_1, size * sinh_2
        log_jacobian[i] += log(size * size * cosh_1 * cosh_2 * stride)


@kernel
def add_depth_density(
    state: Floats,
    end: Floats,
    reaches: Floats,
    nearest: Floats,
    branch: Ints,
    share: float,
    circular: Floats,
    log_wide: Floats,
) -> None:
    """The density of `draw_depths`, which holds for bound, stable orbits, with a `share` of the `circular` one."""
    for i in range(np.uint64(len(reaches))):  # unsigned, as in `draw_depths`, so that its helpers are compiled once
        reach = reaches[i]
        scale_1, least, most, sky2, longest = _first_depth_range(state, end, i, reach, nearest[i])
        scale_2, low, high = _second_depth_range(state, i, reach, sky2, longest, scale_1)
        z1, z2 = state[2, i], end[2, i]
        far = _depth_density(z1, scale_1) * _depth_density(z2, scale_2) / (2 * (most - least) * (high - low))
        close_share, scale = _close_range(state, end, i, reach)
        spread = (1 + z1 * z1 / (scale * scale)) * (1 + z2 * z2 / (scale * scale))
        plain = (1 - close_share) * far + close_share / (4 * scale * scale * spread * math.sqrt(spread))
        most_turns, long_way = _branch_range(state, end, i, reach)
        revolutions = revolutions_of(branch[i])
        plain *= turns_chance(most_turns, revolutions) / (4.0 if revolutions else (2.0 if long_way else 1.0))
        log_wide[i] += log((1 - share) * plain + share * circular[i])


@kernel
def draw_depth(key: int, start: int, fold: bool, x: Floats) -> None:
    """asinh(z/size) for a single anchor."""
    for i in _from(start, len(x)):
        x[i] = asinh(_quantile(uniform(key, i) if fold else 2 * uniform(key, i) - 1, _DEPTH_SCALE))


@inlined
def _velocity_spread(state: Floats, i: int, mu: float, precision: float) -> float:
    """A measured velocity's error, narrowed by the escape speed where that is the tighter."""
    r = math.sqrt(state[0, i] * state[0, i] + state[1, i] * state[1, i] + state[2, i] * state[2, i])
    return 1 / math.sqrt(precision + r / (2 * mu * SPEED_SPREAD * SPEED_SPREAD))


@kernel
def place_velocity(
    x: Floats,
    size: float,
    mu: Floats,
    measured: Floats,
    precision: Floats,
    state: Floats,
    log_target: Floats,
    log_wide: Floats,
) -> None:
    """A depth from x[0], and a velocity from x[1:4], scattered about measured[axis, trial]."""
    for i in range(len(mu)):
        sinh, cosh = sinh_cosh(x[0, i])
        state[2, i] = size * sinh
        log_target[i] += log(size * cosh)
        log_wide[i] += log(cosh * _depth_density(sinh, _DEPTH_SCALE) / 2)
    for axis in range(3):
        unit, centre, weight, velocity = x[1 + axis], measured[axis], precision[axis], state[3 + axis]
        for i in range(len(mu)):
            spread = _velocity_spread(state, i, mu[i], weight)
            velocity[i] = spread * (spread * weight * centre[i] + unit[i])
            log_target[i] += log(spread)
            log_wide[i] -= (unit[i] * unit[i] + LOG_TAU) / 2
