"""New components of a mixture, shaped by the slopes of the residuals where they are born (Gauss-Newton)."""

from dataclasses import dataclass

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.kepler import PHASE
from fobos.sampling.coordinates.slopes import batches, residuals_at, slopes_at
from fobos.sampling.coordinates.space import Placed, Points, Space
from fobos.sampling.proposals.mixture import Mixture

# Squared distances from the nearest component, in its own errors: beyond these a seed is distinct, and uncovered.
_DISTINCT, _UNCOVERED = 3, 12
_MOST_ON_A_BRANCH = 400


@dataclass
class Seeds:
    """Places for new components, each with the Cholesky factor of the posterior's local covariance."""

    points: Points
    factor: Floats

    @classmethod
    def at(cls, space: Space, points: Points, narrowing: Floats | float = 1.0) -> "Seeds":
        """Where the data say nothing, a component has the space's usual widths, times `narrowing`."""
        widths = np.tile(space.widths, (len(points), 1))
        widths[:, space.shape] *= np.reshape(narrowing, (-1, 1))
        parts = [_local_factor(space, points.take(rows), widths[rows]) for rows in batches(space, len(points))]
        return cls(points, np.concatenate(parts))

    def spread_out(self, mass: Floats, most: int, separate: bool = False) -> Mixture:
        """Components at up to `most` distinct seeds on each branch. With `separate`, at all uncovered ones too."""
        inverse, x, branch = np.linalg.inv(self.factor), self.points.x.T, self.points.branch
        chosen, crowds = [], []
        order = np.lexsort((-mass, branch))
        for rows in np.split(order, np.flatnonzero(np.diff(branch[order])) + 1):
            distance, owner, own = np.full(len(rows), np.inf), np.zeros(len(rows), np.int64), [0]
            here, appeal = x[rows], np.sqrt(mass[rows])
            while True:
                new = (((here - here[own[-1]]) @ inverse[rows[own[-1]]].T) ** 2).sum(axis=1)
                owner[new < distance] = len(own) - 1
                distance = np.minimum(distance, new)
                far = distance >= (_DISTINCT if len(own) < most else _UNCOVERED)
                if len(own) == (_MOST_ON_A_BRANCH if separate else most) or not far.any():
                    break
                own.append(int((np.minimum(distance, 100) * far * appeal).argmax()))
            chosen += rows[own].tolist()
            crowds += np.bincount(owner, minlength=len(own)).tolist()
        return Mixture(mass[chosen] * np.maximum(crowds, 1) ** 0.3, branch[chosen], x[chosen], self.factor[chosen])


def _features(space: Space, points: Points, run: int) -> tuple[Floats, Placed]:
    """The residuals, with each orbit's eccentricity vector in place of the violation."""
    residuals, placed = residuals_at(space, points, run)
    e, phase = np.array(placed.e), placed.orbits.ellipses[:, PHASE]
    vectors = np.stack([e * np.cos(phase), e * np.sin(phase)], axis=1).reshape(-1, len(points))
    return np.vstack([residuals[:-1], vectors]), placed


def _local_factor(space: Space, points: Points, widths: Floats) -> Floats:
    count, size, vectors = len(points), space.size, 2 * space.system.orbits
    values, slopes = slopes_at(space, points, _features)
    # The density peaks as 1/e, so near a circle it changes within a distance of e itself.
    e = np.hypot(values[:, -vectors::2], values[:, 1 - vectors :: 2])
    pairs = zip(space.roundings, space.place(points, weigh=False).orbits.ellipses, strict=True)
    level = np.array([own.radius(ellipse) / 2 if own else np.full(count, 0.003) for own, ellipse in pairs]).T
    slopes[:, :, -vectors:] /= np.nan_to_num(e + level, nan=1).repeat(2, axis=1)[:, None]
    scaled = slopes * widths[:, :, None]
    sharpness, directions = np.linalg.eigh(scaled @ scaled.swapaxes(1, 2))
    axes = directions.swapaxes(1, 2) * widths[:, None, :] / np.sqrt(1 + np.maximum(sharpness, 0))[:, :, None]

    # A ridge that curves away cuts a component short: the residuals must stay linear to within an error.
    steps = np.concatenate([axes, -axes], axis=1)
    around = np.concatenate([np.zeros((count, 1, size)), steps], axis=1).transpose(2, 0, 1)
    probes = np.ascontiguousarray((points.x[:, :, None] + around).reshape(size, -1))
    found = residuals_at(space, Points(probes, points.branch.repeat(2 * size + 1)), 2 * size + 1)[0]
    found = found[:-1].T.reshape(count, 2 * size + 1, -1)[:, 1:]
    bends = np.linalg.norm(found - values[:, None, :-vectors] - steps @ slopes[:, :, :-vectors], axis=2)
    bend = np.nan_to_num(np.fmax(bends[:, :size], bends[:, size:]), nan=4)
    axes /= np.sqrt(np.clip(bend / 0.6, 1, 1e4))[:, :, None]

    axes *= 1.25 if space.system.positions.loose else 1.0  # heavy tails are wider than their slopes

    # QR gives the covariance's factor without squaring its wide range of scales.
    upper = np.linalg.qr(axes, mode="r")
    return np.asarray((upper * np.sign(np.einsum("kii->ki", upper))[:, :, None]).swapaxes(1, 2))


def across_seams(space: Space, mixture: Mixture) -> Mixture:
    """A component that crosses a seam needs a twin, to cover what comes back in on the other side."""
    for seam in space.seams:
        spread = np.linalg.norm(mixture.factor[:, seam.row], axis=1)
        near = abs(seam.edge - mixture.mean[:, seam.row]) < 2 * spread
        near &= seam.outward * (seam.edge - mixture.mean[:, seam.row]) >= 0
        if near.any():
            share, factor = mixture.share[near] / 2, mixture.factor[near] * seam.sign[:, None] * seam.sign
            twins = Mixture(share, mixture.branch[near], mixture.mean[near] * seam.sign + seam.shift, factor)
            mixture = Mixture.join([(1.0, mixture), (float(share.sum()), twins)])
    return mixture
