"""The posterior of A and B, on a grid in their logarithms that closes in on it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from fobos.arrays import Floats
from fobos.surveys.population.likelihood import Likelihood

_NODES, _CELLS = 21, 400  # a side: where the likelihood is computed, and where it is interpolated
_DEPTH = 12.0  # below the peak of the log-posterior, past which nothing counts
_MOST_PASSES = 12
_DRAWS = 100_000


class Model(NamedTuple):
    limits: tuple[tuple[float, float], tuple[float, float]]  # of the prior on A and on B
    log_prior: Callable[[Floats, Floats], Floats]  # of log A and log B

    @property
    def box(self) -> Floats:
        return np.log(self.limits)


MODELS = {
    "power": Model(((0.05, 11.0), (1.0, 1.0)), lambda x, y: x),  # uniform in alpha = A - 1
    # The likelihood levels off towards small and large values, so a flat prior would leave the answer to its limits.
    "beta": Model(((0.02, 50.0), (0.02, 50.0)), lambda x, y: -(x**2 + y**2) / 2),
}


class Solution(NamedTuple):
    """Draws of [(A, B), draw]."""

    draws: Floats
    uncorrected: Floats  # had the Monte Carlo bias been left in
    resolved: bool


def solve(likelihood: Callable[[Floats, Floats], Likelihood], model: Model) -> Solution:
    box = model.box
    for _ in range(_MOST_PASSES):
        nodes = [np.linspace(low, high, _NODES if high > low else 1) for low, high in box]
        cells = [_centres(low, high) for low, high in box]
        found = likelihood(np.exp(nodes[0]), np.exp(nodes[1]))
        plain = _interpolated(found.plain, nodes, cells) + model.log_prior(cells[0][:, None], cells[1])
        corrected = plain + _interpolated(found.bias, nodes, cells)
        counts = corrected > corrected.max() - _DEPTH
        moves = [_refit(box[axis], cells[axis], counts.any(axis=1 - axis), model.box[axis]) for axis in (0, 1)]
        if resolved := all(move is None for move in moves):
            break
        box = np.array([side if move is None else move for side, move in zip(box, moves, strict=True)])
    return Solution(_draws(corrected, cells), _draws(plain, cells), resolved)


def _centres(low: float, high: float) -> Floats:
    return low + (high - low) * (np.arange(_CELLS) + 0.5) / _CELLS if high > low else np.array([low])


def _interpolated(values: Floats, nodes: list[Floats], cells: list[Floats]) -> Floats:
    for axis in (0, 1):
        if len(nodes[axis]) > 1:
            values = CubicSpline(nodes[axis], values, axis=axis)(cells[axis])
    return values


def _refit(side: Floats, cells: Floats, counts: np.ndarray, limits: Floats) -> Floats | None:
    """A better range for one side of the box; None if this one holds the posterior, and not much more."""
    width = side[1] - side[0]
    held = cells[counts][[0, -1]]
    spills = counts[[0, -1]] & (side != limits)
    if not spills.any() and held[1] - held[0] >= 0.3 * width:
        return None
    margin = np.where(spills, width, max(width / (_NODES - 1) / 2, (held[1] - held[0]) / 10))
    return np.asarray(np.clip(held + margin * (-1, 1), *limits))


def _draws(log_density: Floats, cells: list[Floats]) -> Floats:
    """Evenly spaced in probability, so that intervals carry next to no noise and every call gives the same."""
    total = np.exp(log_density - log_density.max()).cumsum()
    picked = np.searchsorted(total, (np.arange(_DRAWS) + 0.5) / _DRAWS * total[-1])
    rng = np.random.default_rng(0)
    places = np.unravel_index(rng.permutation(picked), log_density.shape)
    steps = [side[1] - side[0] if len(side) > 1 else 0.0 for side in cells]
    logs = [
        side[place] + step * rng.uniform(-0.5, 0.5, _DRAWS)
        for side, place, step in zip(cells, places, steps, strict=True)
    ]
    return np.exp(logs)
