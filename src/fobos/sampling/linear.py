"""The posterior's local shape, from the slopes of the residuals (Gauss-Newton)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels.kepler import ECCENTRICITY, PHASE
from fobos.sampling.chart import Chart, Placed, Points
from fobos.sampling.mixture import Mixture

_STEP = 1e-6
_NUMBERS_AT_ONCE = 400_000
LIMIT_WIDTH = 0.02  # the violation that costs as much as a residual of one error


def residuals_at(chart: Chart, points: Points) -> tuple[Floats, Placed]:
    """[residual, point]: the sampled masses and distance, the measurements, and last the violation."""
    parts: list[Floats] = []
    placed = chart.place(points, residuals=parts)
    violation = placed.violation / LIMIT_WIDTH + 0 * placed.log_target  # NaN where dead
    return np.vstack([chart.pulls(placed.orbits), *parts, violation]), placed


def _features(chart: Chart, points: Points) -> tuple[Floats, Placed]:
    """The residuals, with each orbit's eccentricity vector in place of the violation."""
    residuals, placed = residuals_at(chart, points)
    e, phase = placed.orbits.ellipses[:, ECCENTRICITY], placed.orbits.ellipses[:, PHASE]
    vectors = np.stack([e * np.cos(phase), e * np.sin(phase)], axis=1).reshape(-1, len(points))
    return np.vstack([residuals[:-1], vectors]), placed


def slopes_at(
    chart: Chart, points: Points, of: Callable[[Chart, Points], tuple[Floats, Placed]] = residuals_at
) -> tuple[Floats, Floats]:
    """Residuals[point, residual] and their slopes[point, coordinate, residual]. A slope into the unbound is zero."""
    size, count = points.x.shape
    shifts = np.hstack([np.zeros((size, 1)), _STEP * np.eye(size)])
    x = (points.x[:, :, None] + shifts[:, None, :]).reshape(size, -1)
    values = of(chart, Points(x, points.branch.repeat(size + 1)))[0].T.reshape(count, size + 1, -1)
    slopes = (values[:, 1:] - values[:, :1]) / _STEP
    return values[:, 0], np.where(np.isfinite(slopes), slopes, 0.0)


def batches(chart: Chart, count: int) -> list[Ints]:
    """The points' indices, in groups whose slopes fit in little memory."""
    each = (chart.size + 1) * (2 * len(chart.system.measurements) + 30)
    return np.array_split(np.arange(count), min(count, -(-count * each // _NUMBERS_AT_ONCE)))


@dataclass
class Seeds:
    """Places for new components, each with the Cholesky factor of the posterior's local covariance."""

    points: Points
    factor: Floats

    @classmethod
    def at(cls, chart: Chart, points: Points, narrowing: Floats | float = 1.0) -> "Seeds":
        """Where the data say nothing, a component has the chart's usual widths, times `narrowing`."""
        floor = np.full((len(points), chart.size), 0.4 if chart.system.paper else 0.01)
        floor[:, chart.shape] = (chart.widths * np.reshape(narrowing, (-1, 1))) ** -2.0
        factor = np.empty((len(points), chart.size, chart.size))
        for rows in batches(chart, len(points)):
            values, slopes = slopes_at(chart, points.take(rows), _features)
            # The density peaks as 1/e, so near a circle it changes within a distance of e itself.
            vectors = 2 * chart.system.orbits
            e = np.hypot(values[:, -vectors::2], values[:, 1 - vectors :: 2]).repeat(2, axis=1)
            slopes[:, :, -vectors:] /= np.nan_to_num(e, nan=1)[:, None] + 0.003
            # QR in reversed order gives the covariance's factor without squaring the slopes' wide range.
            stacked = np.concatenate([slopes, np.sqrt(floor[rows, :, None]) * np.eye(chart.size)], axis=2)
            upper = np.linalg.qr(stacked[:, ::-1].swapaxes(1, 2), mode="r")
            upper *= np.sign(np.einsum("kii->ki", upper))[:, :, None]
            factor[rows] = np.tril(np.linalg.inv(upper)[:, ::-1, ::-1])
        return cls(points, factor)

    def spread_out(self, mass: Floats, most: int) -> Mixture:
        """Components at the seeds that differ, up to `most` on a branch; each takes the mass of those near it."""
        inverse, x, branch = np.linalg.inv(self.factor), self.points.x.T, self.points.branch
        chosen, shares = [], []
        order = np.lexsort((-mass, branch))
        for rows in np.split(order, np.flatnonzero(np.diff(branch[order])) + 1):
            distance, owner, own = np.full(len(rows), np.inf), np.zeros(len(rows), np.int64), [0]
            while True:
                seed = rows[own[-1]]
                new = (((x[rows] - x[seed]) @ inverse[seed].T) ** 2).sum(axis=1)
                owner[new < distance] = len(own) - 1
                distance = np.minimum(distance, new)
                if len(own) == most or distance.max() < 3:
                    break
                own.append(int((np.minimum(distance, 100) * (distance >= 3) * mass[rows] ** 0.5).argmax()))
            chosen += rows[own].tolist()
            shares += np.bincount(owner, mass[rows], len(own)).tolist()
        return Mixture(np.array(shares) + 1e-30, branch[chosen], x[chosen], self.factor[chosen])


def with_mirrors(chart: Chart, mixture: Mixture) -> Mixture:
    """A component that crosses a fold needs its mirror image, to cover what is folded back."""
    for rows in chart.mirrors:
        sign = np.ones(chart.size)
        sign[rows] = -1
        near = mixture.mean[:, rows[0]] < 2 * np.linalg.norm(mixture.factor[:, rows[0]], axis=1)
        if near.any():
            share = mixture.share[near] / 2
            factor = mixture.factor[near] * sign[:, None] * sign
            twins = Mixture(share, mixture.branch[near], mixture.mean[near] * sign, factor)
            mixture = Mixture.join([(1.0, mixture), (float(share.sum()), twins)])
    return mixture
