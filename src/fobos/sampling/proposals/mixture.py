"""A mixture of Student-t densities over a space, and how it is fitted to weighted points."""

import math
from collections.abc import Sequence

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels import mixture as kernels
from fobos.kernels.mixture import FREEDOM
from fobos.sampling.coordinates.space import Points

_NO_WEIGHTS, _NO_MOMENTS = np.empty(0), np.empty((0, 0, 0))


class Mixture:
    """Component k has a share, a branch, a mean and the Cholesky factor of its scale matrix."""

    def __init__(self, share: Floats, branch: Ints, mean: Floats, factor: Floats) -> None:
        order = np.argsort(branch, kind="stable")
        self.share, self.branch = share[order] / share.sum(), branch[order]
        self.mean, self.factor = np.ascontiguousarray(mean[order]), np.ascontiguousarray(factor[order])
        self.branches, firsts = np.unique(self.branch, return_index=True)
        self.bounds = np.append(firsts, len(order))
        self.cumulative = np.append(0.0, self.share.cumsum())
        self.cumulative[-1] = 1.0
        count, size = self.mean.shape
        self.inverse = np.tril(np.linalg.inv(self.factor))
        self.whiten = np.zeros((count, size, (size + 4) // 4 * 4 + 1))
        self.whiten[:, :, :size] = self.inverse
        self.whiten[:, :, -1] = -np.einsum("kij,kj->ki", self.inverse, self.mean)
        norm = math.lgamma((FREEDOM + size) / 2) - math.lgamma(FREEDOM / 2) - size / 2 * math.log(FREEDOM * math.pi)
        self.height = self.share * math.exp(norm) * np.einsum("kii->ki", self.inverse).prod(axis=1)

    def __len__(self) -> int:
        return len(self.share)

    @classmethod
    def join(cls, parts: Sequence[tuple[float, "Mixture"]]) -> "Mixture":
        share = np.concatenate([weight * part.share for weight, part in parts])
        branch, mean, factor = (
            np.concatenate([getattr(part, name) for _, part in parts]) for name in ("branch", "mean", "factor")
        )
        return cls(share, branch, mean, factor)

    def draw(self, key: int, phase: float, points: Points, count: int) -> None:
        """Turn the first `count` points from normal numbers into draws, with each component given its due."""
        edges = (self.cumulative * count + phase).astype(np.int64)
        kernels.draw_components(key, points.x, edges, self.mean, self.factor)
        points.branch[:count] = self.branch.repeat(edges[1:] - edges[:-1])

    def add_density(self, points: Points, alive: Floats, scale: float, density: Floats) -> None:
        """Add `scale` times the density at each point whose `alive` is not NaN."""
        self._visit(points, alive, scale, density, _NO_WEIGHTS, _NO_MOMENTS)

    def _visit(
        self, points: Points, alive: Floats, scale: float, density: Floats, weight: Floats, moments: Floats
    ) -> None:
        order, edges = np.empty(len(points), np.int64), np.zeros(len(self.branches) + 3, np.int64)
        kernels.sort_by_branch(points.branch, alive, self.branches, order, edges)
        height = scale * self.height
        kernels.visit_components(
            points.x, order, edges, self.bounds, self.whiten, height, density, weight, self.mean, moments
        )

    def refit(
        self, points: Points, weight: Floats, wide: Floats, share: float, trials: int, steps: int
    ) -> tuple["Mixture", float]:
        """Expectation-maximisation beside the `wide` density, which starts with `share`. Also returns its new share.

        Each component moves only as far from where it started as its points give evidence for.
        """
        fitted, size = self, self.mean.shape[1]
        for _ in range(steps):
            moments, density = np.zeros((len(self), size + 1, size + 1)), share * wide
            fitted._visit(points, weight, 1 - share, density, weight, moments)
            total = moments[:, size, size] + 1e-100
            effective = (total**2 / (moments[:, 0, size] + 1e-150))[:, None]
            offset = moments[:, size, :size] / total[:, None]
            lower = moments[:, :size, :size] / total[:, None, None]
            scatter = lower + np.tril(lower, -1).swapaxes(1, 2) - offset[:, :, None] * offset[:, None, :]
            mean, factor = self._cautious_step(fitted.mean + offset, scatter, effective)
            share = float(np.clip(1 - total.sum() / weight.sum(), 0.01, 0.99))
            # Few draws say little, so a slight component keeps most of its share, and no unlucky round loses a mode.
            kept = self.share / (1 + np.minimum(self.share * trials / 100, 4))
            fitted = Mixture((1 - kept / self.share) * total / total.sum() + kept, self.branch, mean, factor)
        return fitted, share

    def _cautious_step(self, mean: Floats, scatter: Floats, effective: Floats) -> tuple[Floats, Floats]:
        """In each component's own whitened frame, shrink every change that sampling noise could have made."""
        identity = np.eye(mean.shape[1])
        trust = effective / (effective + 4)
        shift = np.einsum("kij,kj->ki", self.inverse, mean - self.mean)
        white = self.inverse @ scatter @ self.inverse.swapaxes(1, 2)
        variance = np.maximum(np.einsum("kii->ki", white), 0.05)
        step = trust * _significant(shift, variance / effective)
        rest = shift - step
        change = white + rest[:, :, None] * rest[:, None, :] - identity
        noise = variance[:, :, None] * variance[:, None, :] * (1 + identity) / effective[:, :, None]
        values, vectors = np.linalg.eigh(identity + trust[:, :, None] * _significant(change, noise))
        white = (vectors * values.clip(0.04, 25)[:, None, :]) @ vectors.swapaxes(1, 2)
        return self.mean + np.einsum("kij,kj->ki", self.factor, step), self.factor @ np.linalg.cholesky(white)

    def pruned(self, loss: float) -> "Mixture":
        """Without the slightest components, whose shares add up to under `loss`."""
        order = np.argsort(self.share)
        kept = np.sort(order[self.share[order].cumsum() >= loss])
        if len(kept) == len(self):
            return self
        return Mixture(self.share[kept], self.branch[kept], self.mean[kept], self.factor[kept])


def _significant(change: Floats, noise: Floats) -> Floats:
    """The non-negative garrote (Breiman 1995): nothing of a change within its noise, nearly all of a large one."""
    return np.asarray(change * np.maximum(1 - 1.5 * noise / (change**2 + 1e-300), 0))
