"""Gaussian errors with parameters that are integrated out: linear ones with flat priors, and a jitter."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.likelihoods.gaussian import NO_ZERO_POINT, weigh_rows
from fobos.kernels.likelihoods.jitter import fill_luck


def across(design: Floats, covariance: Floats) -> tuple[Floats, Floats, float]:
    """What is left of some rows once the parameters of design[row, parameter] are integrated out.

    That is: orthonormal combinations[combination, row] that those cannot change, with independent errors; their
    variances; and the logarithm of the factor that turns their density into that of the rows.
    """
    left, singular, _ = np.linalg.svd(design)
    basis = left[:, design.shape[1] :]
    variances, turn = np.linalg.eigh(basis.T @ covariance @ basis)
    return np.ascontiguousarray((basis @ turn).T), variances, -float(np.log(singular).sum())


def normal_luck(seeds: Floats, salt: int, count: int) -> Floats:
    """[count, trial] normal numbers, which the same trials always get (Box & Muller 1958)."""
    luck = np.empty((2 * count, len(seeds)))
    for k, own in enumerate(luck):
        fill_luck(seeds, salt + k, False, len(seeds), own)
    return np.asarray(np.sqrt(-2 * np.log(np.maximum(luck[:count], 1e-300))) * np.cos(math.tau * luck[count:]))


@dataclass(frozen=True, eq=False)
class Jittered:
    """Independent rows that share a jitter, whose prior has its median at `usual`; or which is `fixed`."""

    variances: Floats
    usual: float
    salt: int  # keeps its random numbers apart from those of other rows
    fixed: float | None = None

    @cached_property
    def apparent(self) -> Floats:
        """The variances with the usual jitter."""
        return self.variances + (self.usual if self.fixed is None else self.fixed) ** 2

    @cached_property
    def log_peak(self) -> float:
        return -float(np.log(math.tau * self.apparent).sum()) / 2

    def weigh(self, residuals: Floats, seeds: Floats, steady: bool, level: Floats | None = None) -> Floats:
        """ln L, and a jitter's square drawn from its posterior.

        level[(precision, mean), trial] is what is known of a zero point, and learns from these rows. A precision of
        zero is a flat prior.
        """
        unit, out, rows = self.usual, np.empty((2, len(seeds))), len(self.variances)
        units, flat = np.array([[unit**-2], [unit]]), level is not None and not level[0].any()
        known = np.array([[NO_ZERO_POINT], [0.0]]).repeat(len(seeds), axis=1) if level is None else level / units
        jitter = math.nan if self.fixed is None else self.fixed / unit
        weigh_rows(residuals / unit, self.variances / unit**2, jitter, seeds, self.salt, steady, known, out)
        out[0] -= rows * math.log(math.tau) / 2 + (rows - flat) * math.log(unit)
        out[1] *= unit**2
        if level is not None:
            level[:] = known * units
        return out
