"""How orbits of any size look on the sky at a random time, summed over a population.

A separation s is in units of a, and a velocity in units of the circular speed at s. Then only e is left.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from fobos.arrays import Floats, Ints

SPEEDS = (np.arange(72) + 0.5) * 0.02  # the middles of the cells; bound orbits end at √2
COMPONENTS = (np.arange(15) + 0.5) * 0.1  # likewise, of the velocity along the separation and across it

_ECCENTRICITIES = 64
_VIEWS, _STRIDE = 17_711, 10_946  # Fibonacci numbers, whose lattice fills a square most evenly
_TURN_STRIDE = 7_898  # the best third for these, by a search
_LEAST_LOG, _STEP, _CELLS = -12.0, 0.05, 255  # of ln(s / a), which ends at ln 2
_CELLS_A_FLOOR = 5


class Shapes(NamedTuple):
    """The populations at [A, B, slope]: p(e) ∝ e^(A - 1) (1 - e)^(B - 1), and p(ln a) ∝ a^slope."""

    first: Floats
    second: Floats
    slopes: Floats
    e_max: float


class Seen:
    """The density of ln s over s^slope, which is the mean of (a / s)^slope: in all, or in each cell of SPEEDS."""

    def __init__(self, shapes: Shapes, by_speed: bool) -> None:
        parts = _summed(_histogram(shapes.e_max, "speed" if by_speed else ""), shapes, _CELLS_A_FLOOR)
        self._above = parts[::-1].cumsum(axis=0)[::-1]

    def at(self, least_ratio: float, kept: Floats) -> Floats:
        """[A, B, slope], of the orbits with s / a above a floor, of which each cell keeps some share."""
        place = min(max((np.log(least_ratio) - _LEAST_LOG) / (_STEP * _CELLS_A_FLOOR), 0), len(self._above) - 1.001)
        below, above = self._above[int(place) : int(place) + 2] @ kept
        return np.asarray(below + (above - below) * (place % 1))


def velocities(shapes: Shapes) -> Floats:
    """[A, B, slope, cell]: at a given s, the share in each cell of COMPONENTS × COMPONENTS, whatever the signs."""
    (shares,) = _summed(_histogram(shapes.e_max, "velocity"), shapes, _CELLS)
    return np.asarray(shares / shares.sum(axis=-1, keepdims=True))


def _edges(e_max: float) -> Floats:
    """Closest at the ends, where p(e) may be steep."""
    return np.asarray(e_max * np.sin(np.linspace(0, np.pi / 2, _ECCENTRICITIES + 1)) ** 2)


def _summed(histogram: Floats, shapes: Shapes, together: int) -> Floats:
    """[group, A, B, slope, cell], for groups of so many neighbouring cells of ln(s / a)."""
    below = betainc(shapes.first[:, None, None], shapes.second[:, None], _edges(shapes.e_max))
    mixed = np.tensordot(np.diff(below) / below[..., -1:], histogram, 1)
    logs = _LEAST_LOG + _STEP * (np.arange(_CELLS) + 0.5)
    # The second term undoes the spread that rounding to a cell adds.
    tilts = np.exp(-np.outer(shapes.slopes, logs) - (shapes.slopes[:, None] * _STEP) ** 2 / 24)
    groups = (slice(start, start + together) for start in range(0, _CELLS, together))
    return np.array([tilts[:, group] @ mixed[:, :, group] for group in groups])


@lru_cache(3)
def _histogram(e_max: float, by: str) -> Floats:
    """[e, ln(s / a), cell], where each e has a total of 1."""
    # Even in the eccentric anomaly and in the angle from the line of sight, which finds the rare small s / a.
    # Each angle runs over a whole period of what depends on it, on which a lattice is most exact.
    anomaly, tilt, turn = (np.outer((1, _STRIDE, _TURN_STRIDE), np.arange(_VIEWS)) + 0.3) % _VIEWS * np.pi / _VIEWS
    cos, sin, on_sky = np.cos(2 * anomaly), abs(np.sin(2 * anomaly)), np.sin(tilt)
    forward, sideways = np.cos(2 * turn) * abs(np.cos(tilt)), abs(np.sin(2 * turn))
    count, edges = {"": 1, "speed": len(SPEEDS), "velocity": len(COMPONENTS) ** 2}[by], _edges(e_max)
    rows = []
    for e in (edges[1:] + edges[:-1]) / 2:
        radius = 1 - e * cos
        ratio = radius * on_sky
        cells = ((np.log(ratio) - _LEAST_LOG) / _STEP).clip(0).astype(np.int64) * count
        if by:
            unit, transverse = np.sqrt(ratio) / radius, np.sqrt(1 - e * e)
            cells += _cells(by, abs(e * sin * on_sky + transverse * forward) * unit, transverse * sideways * unit)
        rows.append(np.bincount(cells, ratio, _CELLS * count) / ratio.sum())
    return np.reshape(rows, (_ECCENTRICITIES, _CELLS, count))


def _cells(by: str, along: Floats, across: Floats) -> Ints:
    if by == "speed":
        return np.asarray(np.hypot(along, across) / (2 * SPEEDS[0]), np.int64)
    first, second = (np.array([along, across]) / (2 * COMPONENTS[0])).astype(np.int64)
    return np.asarray(first * len(COMPONENTS) + second)
