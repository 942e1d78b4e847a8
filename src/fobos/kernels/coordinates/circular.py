"""The part of the wide proposal that draws nearly circular orbits (docs/method.md).

A prior that is uniform in e has a density ∝ 1/e in the two depths, so the depths alone leave rare, huge weights.
Here e and the mean E of the anchors' two eccentric anomalies are drawn, and the depths follow from them.

With half the anomalies' difference ψ (whole turns apart), k = e cos E and h = e sin E, the midpoint and half the
chord have the Gram matrix a² G(ψ) in space, and H on the sky. A projection shortens one direction only, so a² is
the larger root of det(H - a² G) = 0. Kepler's equation gives a as well, and the two must agree. That happens
twice or never between one half-turn of the orbit and the next.
"""

import math

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels.compiling import inlined, kernel
from fobos.kernels.coordinates.anchors import draw_turns, turns_chance
from fobos.kernels.coordinates.lambert import revolutions_of, y_eta
from fobos.kernels.elementary import NAN, PI, TAU, atan2, exp, greater, lesser, log, sincos
from fobos.kernels.random import uniform

E_MOST = 0.25
# What each of Newton's steps aims at. The first ones stop short, lest they pass both roots.
_AIMS = (1.5, 0.4, 0.1, 0.02, 0.005, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
# Newton's method is sure to have converged only within these. They are tested on drawing and on weighing alike.
_LEAST_SLOPE, _LEAST_GAP, _LEAST_TILT = 0.13, 1e-7, 0.02


@inlined
def least_slope(k: float, h: float) -> float:
    """The more eccentric the orbit, the less surely convex the equation is between its two roots."""
    return _LEAST_SLOPE + 4 * (k * k + h * h)


@inlined
def _sky_gram(state: Floats, end: Floats, i: int | np.uint64) -> tuple[float, float, float]:
    mid_n, mid_e = (end[0, i] + state[0, i]) / 2, (end[1, i] + state[1, i]) / 2
    half_n, half_e = (end[0, i] - state[0, i]) / 2, (end[1, i] - state[1, i]) / 2
    return mid_n * mid_n + mid_e * mid_e, mid_n * half_n + mid_e * half_e, half_n * half_n + half_e * half_e


@inlined
def _half_turns(h11: float, h12: float, h22: float, reach: float) -> float:
    """The most half-turns that a nearly circular orbit could make, with reach = μΔt²."""
    least_a = math.sqrt(h11 + h22 + 2 * abs(h12)) / (1 + E_MOST)
    return float(np.floor(lesser(math.sqrt(reach / least_a) / (least_a * PI) + 0.4, 1e8)))


@inlined
def _agreement(
    s: float, c: float, angle: float, k: float, h: float, h11: float, h12: float, h22: float
) -> tuple[float, float, float, float]:
    """With s, c = sin ψ, cos ψ and angle = ψ + Nπ: the projection's a², the change of mean anomaly, the slope in ψ
    of log(projection's a² / Kepler's a²), and sin² inc."""
    e2 = k * k + h * h
    g11, g12, g22 = c * c * (1 - h * h) - 2 * k * c + e2, s * h * (1 - k * c), s * s * (1 - k * k)
    det = (1 - e2) * s * s * (c - k) * (c - k)
    trace = h11 * g22 + h22 * g11 - 2 * h12 * g12
    root = math.sqrt(greater(trace * trace - 4 * det * (h11 * h22 - h12 * h12), 1e-300))
    a2 = (trace + root) / (2 * det)
    d_trace = 2 * (h11 * s * c * (1 - k * k) - h22 * s * (c * (1 - h * h) - k) - h12 * h * (c - k * (c * c - s * s)))
    d_det = 2 * (1 - e2) * s * (c - k) * (c * (c - k) - s * s)
    swept = 2 * (angle - k * s)
    return a2, swept, (d_trace - a2 * d_det) / root + 8 / 3 * (1 - k * c) / swept, root / (a2 * det)


@inlined
def _between(k: float, turns: float) -> tuple[float, float]:
    """The range of ψ from one half-turn of the orbit to the next."""
    opposite, long_way = atan2(math.sqrt(1 - k * k), k), turns > 2 * np.floor(turns / 2)
    return opposite if long_way else 0.0, PI if long_way else opposite


@kernel
def _draw_shapes(key: int, start: int, state: Floats, end: Floats, reach: Floats, shape: Floats) -> None:
    """Fill the rows of `shape`: k, h, the whole half-turns, the root (1 for the lower ψ, else -1), H, μΔt²."""
    for i in range(shape.shape[1]):
        j = np.uint64(start) + np.uint64(i)
        h11, h12, h22 = _sky_gram(state, end, j)
        shape[2, i] = draw_turns(_half_turns(h11, h12, h22, reach[j]), uniform(key, 4 * i))
        shape[4, i], shape[5, i], shape[6, i], shape[7, i] = h11, h12, h22, reach[j]
    for i in range(shape.shape[1]):
        e = E_MOST * (1 - math.sqrt(uniform(key, 4 * i + 1)))
        sine, cosine = sincos(TAU * uniform(key, 4 * i + 2))
        shape[0, i], shape[1, i], shape[3, i] = e * cosine, e * sine, math.copysign(1.0, uniform(key, 4 * i + 3) - 0.5)


@kernel
def solve_shapes(shape: Floats, psi: Floats, a2: Floats) -> None:
    """ψ and a² of each root, or NaN.

    The logarithm of the disagreement is convex in the logit of ψ's place in its range, or nearly so. Newton's
    method therefore walks steadily in from the end of the range.
    """
    count = len(psi)
    pole, room, gap, slope, miss = np.empty(count), np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    for i in range(count):
        low, high = _between(shape[0, i], shape[2, i])
        pole[i], room[i], gap[i] = low if shape[3, i] > 0 else high, high - low, _LEAST_GAP / 2
    for step in range(len(_AIMS)):
        aim, more = _AIMS[step], step < len(_AIMS) - 1
        for i in range(count):
            psi[i] = pole[i] + shape[3, i] * gap[i]
        for i in range(count):
            s, c = sincos(psi[i])
            angle = psi[i] + PI * np.floor(shape[2, i] / 2)
            size, swept, rate, tilt = _agreement(
                s, c, angle, shape[0, i], shape[1, i], shape[4, i], shape[5, i], shape[6, i]
            )
            kepler = swept * swept / shape[7, i]
            a2[i], slope[i] = size, rate
            miss[i] = size * size * size * kepler * kepler if more | (tilt > _LEAST_TILT) else NAN
        for i in range(count):
            fall = -slope[i] * shape[3, i] * gap[i] * (1 - gap[i] / room[i])
            excess = log(miss[i]) / 3
            moved = gap[i] * exp((excess - lesser(aim, excess / 4)) / fall)
            found = (abs(excess) < 1e-4) & (fall > least_slope(shape[0, i], shape[1, i])) & (gap[i] > _LEAST_GAP)
            psi[i] = psi[i] if found | more else NAN
            gap[i] = room[i] * moved / (room[i] - gap[i] + moved) if fall > 0 else NAN


@kernel
def _place_shapes(
    key: int, start: int, shape: Floats, psi: Floats, a2: Floats, state: Floats, end: Floats, branch: Ints
) -> None:
    for i in range(len(psi)):
        j, k, h, turns = np.uint64(start) + np.uint64(i), shape[0, i], shape[1, i], shape[2, i]
        s, c = sincos(psi[i])
        mid2 = a2[i] * (c * c * (1 - h * h) - 2 * k * c + k * k + h * h) - shape[4, i]
        mid = math.copysign(math.sqrt(abs(mid2)), uniform(key, -1 - i) - 0.5)
        product = a2[i] * s * h * (1 - k * c) - shape[5, i]
        half = math.copysign(math.sqrt(abs(a2[i] * s * s * (1 - k * k) - shape[6, i])), product * mid)
        state[2, j], end[2, j] = mid - half, mid + half

        # Which of Lambert's two roots this is: the sign of dT/dx, from Lagrange's angles acos k ± ψ.
        cos_alpha, cos_beta = k * c - math.sqrt(1 - k * k) * s, k * c + math.sqrt(1 - k * k) * s
        x, y = math.copysign(math.sqrt((1 + cos_alpha) / 2), c + k), math.sqrt((1 + cos_beta) / 2)
        sin_alpha, sin_beta = math.sqrt(1 - x * x), math.copysign(math.sqrt(abs(1 - y * y)), c - k)
        revolutions = np.floor(turns / 2)
        rising = (3 * (psi[i] + PI * revolutions - k * s) + 2 * sin_beta**3 / y) * x > 2 * sin_alpha**3
        branch[j] = int(2 * revolutions + turns - (0.0 if rising | (revolutions == 0) else 2.0)) if s == s else 0


def draw_circular(key: int, start: int, stop: int, state: Floats, end: Floats, reach: Floats, branch: Ints) -> None:
    """Overwrite the depths and branches of some trials; with NaN where no such orbit exists."""
    shape, psi, a2 = np.empty((8, stop - start)), np.empty(stop - start), np.empty(stop - start)
    _draw_shapes(key, start, state, end, reach, shape)
    solve_shapes(shape, psi, a2)
    _place_shapes(key, start, shape, psi, a2, state, end, branch)


@kernel
def circular_density(state: Floats, end: Floats, reach: Floats, branch: Ints, solved: Floats, density: Floats) -> None:
    """The density of `draw_circular` in the two depths. `solved` is what `solve_lambert` returned.

    It is the density of e, E and the root, times the ratio of the posterior's density in the depths to that in e
    and E, which holds the Jacobian a³ sin² inc of the Thiele-Innes constants.
    """
    for i in range(len(density)):
        lam, x, jacobian = solved[0, i], solved[2, i], solved[3, i]
        y, eta = y_eta(x, lam)
        sin2, revolutions = 1 - x * x, revolutions_of(branch[i])
        s, c = eta * math.sqrt(sin2), x * y + lam * sin2
        psi, k = atan2(s, c), x * y - lam * sin2
        h11, h12, h22 = _sky_gram(state, end, np.uint64(i))
        r1 = math.sqrt(h11 + h22 - 2 * h12 + state[2, i] * state[2, i])
        r2 = math.sqrt(h11 + h22 + 2 * h12 + end[2, i] * end[2, i])
        a = (r1 + r2) / (2 * (1 - k * c))
        h = (r2 - r1) / (2 * a * s)
        e = math.sqrt(k * k + h * h)
        _, swept, rate, tilt = _agreement(s, c, psi + PI * revolutions, k, h, h11, h12, h22)

        turns, most = 2 * revolutions + (1.0 if lam < 0 else 0.0), _half_turns(h11, h12, h22, reach[i])
        low, high = _between(k, turns)
        above, below = psi - low, high - psi
        chance = turns_chance(most, turns) / (4 * TAU)  # of this root, this mirror image and this E
        ratio = (
            3
            * a**5
            * tilt
            * (1 - e * e)
            * (s * (c - k)) ** 2
            * abs(rate)
            * swept
            / (math.sqrt(reach[i] ** 3 * a) * e * jacobian * r1 * r2)
        )
        drawn = (e < E_MOST) & (abs(rate) * above * below > least_slope(k, h) * (above + below))
        drawn &= (above if rate < 0 else below) > _LEAST_GAP
        drawn &= tilt > _LEAST_TILT
        drawn &= turns <= most
        density[i] = 2 * (E_MOST - e) / E_MOST**2 * ratio * chance if drawn else 0.0
