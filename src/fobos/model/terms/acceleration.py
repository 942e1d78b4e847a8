"""The primary's proper motions by Hipparcos, by Gaia and between the two (Brandt 2021; docs/own-motion.md)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.kepler import ECCENTRICITY, ELLIPSE_ROWS, MOTION, PHASE, P, Q
from fobos.kernels.projections import add_window
from fobos.model.data.acceleration import Acceleration
from fobos.model.orbits import Orbits
from fobos.model.terms.errors import across, normal_luck
from fobos.model.terms.term import Projection, Score, Term

WINDOWS = (3.36, 2.76)  # years, of Hipparcos and of Gaia
_DESIGN = np.tile(np.eye(2), (3, 1))  # the barycentre's motion is in all three
_SALT = 2 << 40


def seen_motions(trials: Orbits, times: Floats, shares: Floats | None = None) -> Floats:
    """[(hip, hg, gaia), (north, east), trial] of the primary about the barycentre, for times[mission, axis]."""
    return _motions(trials.all_ellipses, (trials.barycentric if shares is None else shares)[:, 0], times)


def _motions(ellipses: Floats, shares: Floats, times: Floats) -> Floats:
    mean, slope = np.zeros((2, 2, 2, shares.shape[1]))
    for ellipse, share in zip(ellipses, shares, strict=True):
        for (mission, axis), time in np.ndenumerate(times):
            add_window(ellipse, float(time), WINDOWS[mission], axis, share, mean[mission, axis], slope[mission, axis])
    return np.array([slope[0], (mean[1] - mean[0]) / (times[1] - times[0])[:, None], slope[1]])


@dataclass(frozen=True, eq=False)
class ProperMotions(Term):
    data: Acceleration
    first_epoch: float

    loose = weighs_companion = True
    numbers = 4

    @property
    def times(self) -> Floats:
        return self.data.epochs - self.first_epoch

    @cached_property
    def _covariance(self) -> Floats:
        correlation = np.eye(6) + np.kron(np.diag(self.data.correlation), [[0, 1], [1, 0]])
        return np.asarray(correlation * np.outer(self.data.error, self.data.error))

    @cached_property
    def _whitening(self) -> tuple[Floats, float]:
        combinations, variances, log_factor = across(_DESIGN, self._covariance)
        return combinations / np.sqrt(variances)[:, None], log_factor - float(np.log(math.tau * variances).sum()) / 2

    @property
    def log_peak(self) -> float:
        return self._whitening[1]

    def _misses(self, trials: Orbits) -> Floats:
        return np.asarray((self.data.motion[:, :, None] - seen_motions(trials, self.times)).reshape(6, -1))

    def share_equations(self, trials: Orbits) -> Floats:
        unit = self._whitening[0] @ seen_motions(trials, self.times, np.full((1, 1, len(trials)), -1.0)).reshape(6, -1)
        return np.array([np.einsum("ri,ri->i", unit, unit), self._whitening[0] @ self.data.motion.ravel() @ unit])

    @cached_property
    def projection(self) -> Projection:
        values, ones = self._whitening[0] @ self.data.motion.ravel(), np.ones(self.numbers)
        times, directions, nothing = (
            self.times[1].mean() * ones,
            np.ones((self.numbers, 2)),
            np.empty((self.numbers, 0)),
        )
        return Projection(times, directions, False, values, ones, nothing, 0 * ones, averaged=self._slopes)

    def _slopes(self, nodes: Floats) -> Floats:
        whitening, slopes = self._whitening[0], []
        for vector in (P, Q):
            ellipse = np.zeros((1, ELLIPSE_ROWS, nodes.shape[1]))
            ellipse[0, [MOTION, ECCENTRICITY, PHASE]], ellipse[0, vector : vector + 2] = nodes, 1.0
            motions = _motions(ellipse, ellipse[:, vector], self.times)
            slopes += [whitening[:, axis::2] @ motions[:, axis] for axis in range(2)]
        return np.stack(slopes, axis=1)

    def weigh(self, trials: Orbits, score: Score) -> None:
        residuals = self._whitening[0] @ self._misses(trials)
        chi2 = np.einsum("ri,ri->i", residuals, residuals)
        trials.misfit += chi2
        score.log_density += self.log_peak - chi2 / 2
        if score.residuals is not None:
            score.residuals.append(residuals)

    @property
    def column_names(self) -> list[str]:
        return ["pm_ra", "pm_dec"]

    def columns(self, trials: Orbits) -> list[Floats]:
        """The barycentre's."""
        weighted = np.linalg.solve(self._covariance, _DESIGN).T
        covariance = np.linalg.inv(weighted @ _DESIGN)
        noise = np.linalg.cholesky(covariance) @ normal_luck(trials.seeds.copy(), _SALT, 2)
        return list(covariance @ weighted @ self._misses(trials) + noise)[::-1]

    def findings(self, trials: Orbits) -> dict[str, Any]:
        """The least χ² of any orbit, and that of a star which moves in a straight line."""
        least = ((self._whitening[0] @ self._misses(trials)) ** 2).sum(axis=0).min()
        straight = ((self._whitening[0] @ self.data.motion.ravel()) ** 2).sum()
        return {"acceleration": {"least_chi2": float(least), "straight_chi2": float(straight)}}

    def describe(self) -> Iterator[tuple[str, str]]:
        yield "Acceleration", f"that of HIP {self.data.hip} between Hipparcos and Gaia, with dark companions"
