"""The posterior of a population's parameters, on a grid that closes in on it."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from fobos.arrays import Bools, Floats
from fobos.surveys.population.model import Model

_DEPTH = 12.0  # below the peak of the log-posterior, past which nothing counts
_MOST_PASSES = 16
_DRAWS = 100_000


class Fineness(NamedTuple):
    """Of each side of the grid."""

    nodes: int  # where the likelihood is computed
    cells: int  # where it is interpolated
    filled: float  # the least share of it that the posterior must span


_OF_E_ALONE = Fineness(21, 400, 0.3)
_BY_FREE_AXES = {1: _OF_E_ALONE, 2: Fineness(13, 400, 0.3), 3: Fineness(11, 100, 0.4), 4: Fineness(9, 36, 0.55)}
_BY_FREE_AXES |= {5: Fineness(9, 20, 0.6)}


class Solution(NamedTuple):
    """Draws of the coordinates, as [axis, draw]."""

    draws: Floats
    uncorrected: Floats  # had the Monte Carlo bias been left in
    resolved: bool


class Search:
    """Give `update` the likelihood at `values`, until there is a `solution`."""

    def __init__(self, model: Model) -> None:
        self._axes, self._passes = model.axes, 0
        self._box = self._limits = np.array([axis.limits for axis in self._axes])
        free = sum(axis.limits[0] < axis.limits[1] for axis in self._axes)
        self._fineness = _BY_FREE_AXES[free] if model.has_own_a else _OF_E_ALONE
        self.solution: Solution | None = None

    @property
    def values(self) -> list[Floats]:
        return [axis.value(nodes) for axis, nodes in zip(self._axes, self._nodes, strict=True)]

    @property
    def _nodes(self) -> list[Floats]:
        return [np.linspace(low, high, self._fineness.nodes if high > low else 1) for low, high in self._box]

    def update(self, log_likelihood: Floats, bias: Floats) -> None:
        steps = (np.arange(self._fineness.cells) + 0.5) / self._fineness.cells
        cells = [low + (high - low) * steps if high > low else np.array([low]) for low, high in self._box]
        log_prior = sum(axis.log_prior(side) for axis, side in zip(self._axes, np.ix_(*cells), strict=True))
        plain = _interpolated(log_likelihood, self._nodes, cells) + log_prior
        corrected = plain + _interpolated(bias, self._nodes, cells)
        counts = corrected > corrected.max() - _DEPTH
        moves = [
            self._moved(axis, side, np.moveaxis(counts, axis, 0).reshape(len(side), -1).any(axis=1))
            for axis, side in enumerate(cells)
        ]
        self._passes += 1
        if (resolved := all(move is None for move in moves)) or self._passes == _MOST_PASSES:
            self.solution = Solution(_draws(corrected, cells), _draws(plain, cells), resolved)
        self._box = np.array([side if move is None else move for side, move in zip(self._box, moves, strict=True)])

    def _moved(self, axis: int, cells: Floats, counts: Bools) -> Floats | None:
        """A better range for one side of the box; None if this one holds the posterior, and not much more."""
        side, limits = self._box[axis], self._limits[axis]
        width, held = side[1] - side[0], cells[counts][[0, -1]]
        spills = counts[[0, -1]] & (side != limits)
        if not spills.any() and held[1] - held[0] >= self._fineness.filled * width:
            return None
        margin = np.where(spills, width, max(width / (self._fineness.nodes - 1) / 2, (held[1] - held[0]) / 10))
        return np.asarray(np.clip(held + margin * (-1, 1), *limits))


def _interpolated(values: Floats, nodes: list[Floats], cells: list[Floats]) -> Floats:
    for axis, (given, wanted) in enumerate(zip(nodes, cells, strict=True)):
        if len(given) > 1:
            shares = CubicSpline(given, np.eye(len(given)))(wanted)
            values = np.moveaxis(np.tensordot(shares, values, (1, axis)), 0, axis)
    return values


def _draws(log_density: Floats, cells: list[Floats]) -> Floats:
    """Evenly spaced in probability, so that intervals carry next to no noise and every call gives the same."""
    total = np.exp(log_density - log_density.max()).cumsum()
    picked = np.searchsorted(total, (np.arange(_DRAWS) + 0.5) / _DRAWS * total[-1])
    rng = np.random.default_rng(0)
    places = np.unravel_index(rng.permutation(picked), log_density.shape)
    steps = [side[1] - side[0] if len(side) > 1 else 0.0 for side in cells]
    each = zip(cells, places, steps, strict=True)
    return np.array([side[place] + step * rng.uniform(-0.5, 0.5, _DRAWS) for side, place, step in each])
