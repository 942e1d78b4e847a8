"""Radial velocities of the stars themselves, with a zero point for each instrument (docs/own-motion.md)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels.kepler import ECCENTRICITY, KM_S, MOTION, P, Q
from fobos.model.bodies import Bodies
from fobos.model.data.velocities import Velocities
from fobos.model.orbits import Orbits
from fobos.model.terms.errors import Jittered, normal_luck
from fobos.model.terms.term import Projection, Score, Term, column_suffixes

_SEARCH_ROWS = 48
_SALT = 1 << 40


class Series(NamedTuple):
    """One instrument's velocities of one body."""

    instrument: str
    body: int
    rows: Ints  # of the data
    errors: Jittered
    jitter_column: str | None  # None if the jitter is fixed
    zero_column: str


@dataclass(frozen=True, eq=False)
class StarVelocities(Term):
    data: Velocities
    bodies: Bodies
    first_epoch: float
    jitter: float | None = None  # km/s, if it is fixed

    loose = fits_errors = weighs_companion = measures_depth = True

    @cached_property
    def series(self) -> list[Series]:
        """By instrument, and then the longest first, since that one places the zero point for the others."""
        data, found = self.data, list[Series]()
        names = sorted(set(data.instrument.tolist()))
        for name, suffix in zip(names, column_suffixes(names), strict=True):
            each = (np.flatnonzero((data.instrument == name) & (data.body == body)) for body in np.unique(data.body))
            for rows in sorted(filter(len, each), key=len, reverse=True):
                body, error = int(data.body[rows[0]]), data.rv_err[rows]
                errors = Jittered(error**2, float(np.median(error)), _SALT + 8 * len(found), self.jitter)
                column = f"rv_jitter_{body + 1}{suffix}" if self.jitter is None else None
                found.append(Series(name, body, rows, errors, column, f"rv_zero{suffix}"))
        return found

    @cached_property
    def _instruments(self) -> list[list[Series]]:
        names = dict.fromkeys(own.instrument for own in self.series)
        return [[own for own in self.series if own.instrument == name] for name in names]

    @cached_property
    def times(self) -> Floats:
        return self.data.epoch - self.first_epoch

    @property
    def numbers(self) -> int:
        return len(self.data) - len(self._instruments)

    @cached_property
    def log_peak(self) -> float:
        weights = (sum((1 / own.errors.apparent).sum() for own in series) for series in self._instruments)
        return sum(own.errors.log_peak for own in self.series) + sum(math.log(math.tau / w) for w in weights) / 2

    def tells_images(self, orbit: int) -> bool:
        first, second = self.bodies.pairs[orbit]
        return any(
            own.body in first + second
            for series in self._instruments
            for own in series
            if sum(len(one.rows) for one in series) > 1
        )

    def weigh(self, trials: Orbits, score: Score) -> None:
        leaders, total, whitened = slice(None, None, score.run), np.zeros(len(trials)), []
        for series in self._instruments:
            parts = []
            for some in trials.batches(sum(len(own.rows) for own in series), score.run):
                misses, seeds = [self._misses(own, some) for own in series], some.seeds[leaders].copy()
                level = np.zeros((2, len(seeds)))
                drawn = [
                    own.errors.weigh(miss[:, leaders], seeds, score.steady, level)
                    for own, miss in zip(series, misses, strict=True)
                ]
                parts.append(sum(own[0] for own in drawn).repeat(score.run)[None])  # type: ignore[union-attr]
                if score.residuals is not None:
                    variances = [own.errors.variances[:, None] + its[1] for own, its in zip(series, drawn, strict=True)]
                    weight, miss = (1 / np.vstack(variances)).repeat(score.run, axis=1), np.vstack(misses)
                    miss -= (weight * miss).sum(axis=0) / weight.sum(axis=0)
                    parts[-1] = np.vstack([parts[-1], miss * np.sqrt(weight)])
            joined = np.hstack(parts)
            total += joined[0]
            whitened.append(joined[1:])
        score.add_fitted(trials, total, self.log_peak, whitened)

    def _misses(self, series: Series, trials: Orbits) -> Floats:
        model = trials.velocities(self.times[series.rows], series.body)
        return np.subtract(self.data.rv[series.rows, None], model, out=model)

    def eased(self, rng: np.random.Generator) -> list[Term]:
        data, kept = self.data, []
        if len(data) <= 1.5 * _SEARCH_ROWS:
            return []
        for own in self.series:  # spread over the rows, and over the years
            count, epochs = math.ceil(_SEARCH_ROWS * len(own.rows) / len(data) / 2) + 1, data.epoch[own.rows]
            along = (np.arange(count) + rng.random((2, count))) / count
            dates = np.searchsorted(epochs, epochs[0] + along[1] * np.ptp(epochs)).clip(max=len(epochs) - 1)
            kept += own.rows[np.unique([(along[0] * len(epochs)).astype(np.int64), dates])].tolist()
        columns = {name: getattr(data, name)[kept] for name in ("epoch", "rv", "rv_err", "body", "instrument")}
        return [replace(self, data=Velocities(**columns))]

    @cached_property
    def projection(self) -> Projection | None:
        own = [series for series in self.series if series.body == 0 and len(series.rows) > 1]
        if not own:
            return None
        rows, error = (
            np.concatenate([one.rows for one in own]),
            np.concatenate([one.errors.apparent for one in own]) ** 0.5,
        )
        zero_points = np.array([np.isin(rows, one.rows) for one in own], dtype=float).T
        return Projection(
            self.times[rows],
            np.full((len(rows), 1), KM_S),
            True,
            self.data.rv[rows],
            error,
            zero_points,
            0 * error,
            double_lined=any(one.body and len(one.rows) > 1 for one in self.series),
        )

    @cached_property
    def _amplitudes(self) -> list[tuple[int, int]]:
        """Each orbit with each measured body that it moves."""
        seen = np.unique(self.data.body).tolist()
        return [(orbit, body) for orbit, pair in enumerate(self.bodies.pairs) for body in seen if body in sum(pair, ())]

    @property
    def column_names(self) -> list[str]:
        return [
            *(f"k_{body + 1}{self.bodies.suffixes[orbit]}" for orbit, body in self._amplitudes),
            *(["mass_2_sin_inc"] if not self.bodies.multiple else []),
            *(series[0].zero_column for series in self._instruments),
            *(own.jitter_column for own in self.series if own.jitter_column),
        ]

    def columns(self, trials: Orbits) -> list[Floats]:
        e, depth = trials.ellipses[:, ECCENTRICITY], trials.ellipses[:, [P + 2, Q + 2]]
        a_sin_inc = np.sqrt(depth[:, 0] ** 2 + depth[:, 1] ** 2 / (1 - e * e))
        speed = KM_S / trials.parallax * trials.ellipses[:, MOTION] * a_sin_inc / np.sqrt(1 - e * e)
        amplitudes = [abs(trials.barycentric[orbit, body]) * speed[orbit] for orbit, body in self._amplitudes]
        least_mass = [trials.masses[1] * a_sin_inc[0] / trials.ellipses[0, 0]] if not self.bodies.multiple else []
        zero_points, jitters = [], []
        for series in self._instruments:
            drawn = np.hstack([self._drawn(series, some) for some in trials.batches(len(self.data))])
            zero_points.append(drawn[0])
            jitters += list(drawn[1:]) if self.jitter is None else []
        return [*amplitudes, *least_mass, *zero_points, *jitters]

    def _drawn(self, series: list[Series], trials: Orbits) -> Floats:
        """An instrument's zero point, then its jitters."""
        level, seeds = np.zeros((2, len(trials))), trials.seeds.copy()
        variances = [own.errors.weigh(self._misses(own, trials), seeds, False, level)[1] for own in series]
        zero_point = level[1] + normal_luck(seeds, series[0].errors.salt + 2, 1)[0] / np.sqrt(level[0])
        return np.array([zero_point, *np.sqrt(variances)])

    def findings(self, trials: Orbits) -> dict[str, Any]:
        """For each row of `data`, its median residual in km/s, and in errors that include the jitter."""
        some, found = trials.take(slice(None, None, 1 + len(trials) // 200)), np.empty((2, len(self.data)))
        for series in self._instruments:
            zero_point, *jitters = self._drawn(series, some)
            for own, jitter in zip(series, jitters, strict=True):
                miss = self._misses(own, some) - zero_point
                found[:, own.rows] = np.median(
                    [miss, miss / np.sqrt(own.errors.variances[:, None] + jitter**2)], axis=2
                )
        return {"velocities": {"residual": found[0].tolist(), "sigmas": found[1].tolist()}}

    def describe(self) -> Iterator[tuple[str, str]]:
        jitter = (
            "a jitter fitted for each instrument and star"
            if self.jitter is None
            else f"a jitter of {self.jitter:g} km/s"
        )
        yield "Radial velocities", f"{len(self.data):,}, with a free zero point for each instrument and {jitter}"
