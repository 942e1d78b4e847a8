"""The residuals at points of a space, and their slopes."""

from collections.abc import Callable

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.sampling.coordinates.space import Placed, Points, Space

_STEP = 1e-6
_NUMBERS_AT_ONCE = 400_000
LIMIT_WIDTH = 0.02  # the violation that costs as much as a residual of one error


def residuals_at(space: Space, points: Points, run: int = 1) -> tuple[Floats, Placed]:
    """[residual, point]: the sampled masses and distance, the terms', and last the violation. See Score for `run`."""
    placed = space.place(points, run=run)
    violation = placed.violation / LIMIT_WIDTH + 0 * placed.log_target  # NaN where dead
    return np.vstack([space.scales.pulls(placed.orbits, points.x), *(placed.score.residuals or ()), violation]), placed


def slopes_at(
    space: Space, points: Points, of: Callable[[Space, Points, int], tuple[Floats, Placed]] = residuals_at
) -> tuple[Floats, Floats]:
    """Residuals[point, residual] and their slopes[point, coordinate, residual]. A slope into the unbound is zero."""
    size, count = points.x.shape
    shifts = np.hstack([np.zeros((size, 1)), _STEP * np.eye(size)])
    x = (points.x[:, :, None] + shifts[:, None, :]).reshape(size, -1)
    values = of(space, Points(x, points.branch.repeat(size + 1)), size + 1)[0].T.reshape(count, size + 1, -1)
    slopes = (values[:, 1:] - values[:, :1]) / _STEP
    return values[:, 0], np.where(np.isfinite(slopes), slopes, 0.0)


def batches(space: Space, count: int) -> list[Ints]:
    """The points' indices, in groups whose slopes fit in little memory."""
    each = (space.size + 1) * (space.system.numbers + 30)
    return np.array_split(np.arange(count), min(count, -(-count * each // _NUMBERS_AT_ONCE)))
