"""One mission's epoch astrometry of the primary, or of the light that it blends with its companion (docs/scans.md)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.kepler import AXIS
from fobos.kernels.projections import to_gaia_centroid
from fobos.model.bodies import Bodies
from fobos.model.data.scans import Scans
from fobos.model.data.values import Value
from fobos.model.orbits import Orbits
from fobos.model.terms.errors import Jittered, across, normal_luck
from fobos.model.terms.term import Projection, Score, Term

_SALTS = {"gaia": 3 << 40, "hipparcos": 4 << 40}
_FIVE = ("ra_offset", "dec_offset", "parallax", "pm_ra", "pm_dec")


@dataclass(frozen=True, eq=False)
class ScanAstrometry(Term):
    data: Scans
    bodies: Bodies
    first_epoch: float
    flux_ratio: Value
    is_first: bool = True  # of the missions: it holds what they share, the flux ratio and a0_mas

    loose = fits_errors = weighs_companion = measures_depth = True

    @property
    def parameters(self) -> int:
        """The flux ratio is the last of all."""
        return int(self.is_first and self.flux_ratio.error > 0)

    @cached_property
    def times(self) -> Floats:
        return self.data.epoch - self.first_epoch

    @property
    def numbers(self) -> int:
        return len(self.data) - 4

    @cached_property
    def _directions(self) -> Floats:
        return np.column_stack([np.cos(self.data.angle), np.sin(self.data.angle), 0 * self.data.angle])

    @cached_property
    def _design(self) -> Floats:
        """Of the position and the proper motion."""
        return np.delete(self.data.design(), 2, axis=1)

    @cached_property
    def _across(self) -> tuple[Floats, Jittered, float]:
        combinations, variances, log_factor = across(self._design, np.diag(self.data.error**2))
        return (
            combinations,
            Jittered(variances, float(np.median(self.data.error)), _SALTS[self.data.mission]),
            log_factor,
        )

    @cached_property
    def log_peak(self) -> float:
        return self._across[1].log_peak + self._across[2]

    def flux_ratios(self, trials: Orbits) -> Floats:
        value, error = self.flux_ratio
        drawn = value + error * trials.parameters[-1] if error else np.full(len(trials), value)
        return np.where(drawn >= 0, drawn, np.nan)

    def wobble(self, trials: Orbits, flux_ratio: Floats | None = None) -> Floats:
        """[scan, trial]: how far the measured point lies from the barycentre, along the scan."""
        if not any(self.flux_ratio):
            return trials.along(self.times, self._directions, 0, trials.barycentric)
        flux_ratio = self.flux_ratios(trials) if flux_ratio is None else flux_ratio
        apart = trials.along(self.times, self._directions, 1, trials.shares)
        primary = apart * trials.barycentric[0, 0]
        if self.data.mission != "gaia":
            return np.asarray(primary + apart * (flux_ratio / (1 + flux_ratio)))
        to_gaia_centroid(apart, flux_ratio)
        return np.asarray(primary + apart + 0 * flux_ratio)

    def _misses(self, trials: Orbits) -> Floats:
        misses = self.wobble(trials)
        misses += np.multiply.outer(self.data.parallax_factor, trials.parallax)
        return np.subtract(self.data.abscissa[:, None], misses, out=misses)

    def weigh(self, trials: Orbits, score: Score) -> None:
        (combinations, errors, log_factor), leaders = self._across, slice(None, None, score.run)
        totals, whitened = [], []
        for some in trials.batches(len(self.data), score.run):
            misses = combinations @ self._misses(some)
            drawn = errors.weigh(misses[:, leaders], some.seeds[leaders].copy(), score.steady).repeat(score.run, axis=1)
            totals.append(drawn[0] + log_factor)
            if score.residuals is not None:
                whitened.append(misses / np.sqrt(errors.variances[:, None] + drawn[1]))
        score.add_fitted(trials, np.concatenate(totals), self.log_peak, [np.hstack(whitened)] if whitened else [])
        if self.parameters:  # its normal prior is cut at zero; a star alone has none
            kept = math.erfc(-self.flux_ratio.value / self.flux_ratio.error / math.sqrt(2)) / 2
            score.log_density -= math.log(kept) * (trials.masses[1] > 0)

    @cached_property
    def projection(self) -> Projection:
        data, ratio = self.data, max(self.flux_ratio.value, 0.0)
        error, directions = np.hypot(data.error, self._across[1].usual), self._directions[:, :2]
        return Projection(
            self.times, directions, False, data.abscissa, error, self._design, data.parallax_factor, ratio / (1 + ratio)
        )

    @cached_property
    def single_star(self) -> dict[str, Any]:
        """The five parameters by least squares with the stated errors, each with its error, and their χ²."""
        design = self.data.design() / self.data.error[:, None]
        covariance, values = np.linalg.inv(design.T @ design), self.data.abscissa / self.data.error
        best = covariance @ design.T @ values
        five = dict(zip(_FIVE, np.column_stack([best, np.sqrt(covariance.diagonal())]).tolist(), strict=True))
        return five | {"chi2": float(((values - design @ best) ** 2).sum())}

    @property
    def parallax_hint(self) -> Value:
        (value, error), chi2 = self.single_star["parallax"], self.single_star["chi2"]
        return Value(value, error * math.sqrt(max(chi2 / (len(self.data) - 5), 1.2)))

    @property
    def column_names(self) -> list[str]:
        shared = [f"a0_mas{suffix}" for suffix in self.bodies.suffixes] + ["flux_ratio"] * self.parameters
        own = [f"{name}_{self.data.mission}" for name in ("pm_ra", "pm_dec", "scan_jitter")]
        return [*(shared if self.is_first else ()), *own]

    def columns(self, trials: Orbits) -> list[Floats]:
        ratio = self.flux_ratios(trials)
        sizes = abs(trials.barycentric[:, 0] + ratio / (1 + ratio)) * trials.ellipses[:, AXIS]
        drawn = np.hstack([self.drawn(some) for some in trials.batches(len(self.data))])
        return [*([*sizes, *[ratio] * self.parameters] if self.is_first else ()), *drawn[2:]]

    def drawn(self, trials: Orbits) -> Floats:
        """The barycentre's east, north, and their rates; and last the jitter."""
        (combinations, errors, _), misses, seeds = self._across, self._misses(trials), trials.seeds.copy()
        variance = errors.weigh(combinations @ misses, seeds, False)[1]
        weight, design = 1 / (self.data.error[:, None] ** 2 + variance), self._design
        products = (design[:, :, None] * design[:, None, :]).reshape(-1, 16)
        covariance = np.linalg.inv((weight.T @ products).reshape(-1, 4, 4))
        best = covariance @ ((weight * misses).T @ design)[:, :, None]
        noise = np.linalg.cholesky(covariance) @ normal_luck(seeds, errors.salt + 2, 4).T[:, :, None]
        return np.vstack([(best + noise)[:, :, 0].T, np.sqrt(variance)])

    def findings(self, trials: Orbits) -> dict[str, Any]:
        """The single star's solution, and each scan's median residual in mas."""
        some = trials.take(slice(None, None, 1 + len(trials) // 200))
        residual = np.median(self._misses(some) - self._design @ self.drawn(some)[:4], axis=1)
        return {f"scans_{self.data.mission}": {"single_star": self.single_star, "residual": residual.tolist()}}

    def describe(self) -> Iterator[tuple[str, str]]:
        light = f"a flux ratio of {self.flux_ratio}" if any(self.flux_ratio) else "no light from a companion"
        yield f"Scans by {self.data.mission.title()}", f"{len(self.data):,}, with a fitted jitter and {light}"
