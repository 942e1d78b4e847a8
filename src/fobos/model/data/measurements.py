"""Observations as the likelihood reads them: one position, proper motion or radial velocity a row."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fobos.arrays import Bools, Floats, Ints
from fobos.kernels.kepler import OFFSETS, PROPER_MOTION, RADIAL_VELOCITY, SEP_PA
from fobos.model.data.observations import Observations

# For each kind: its two columns (north before east), and their correlation.
_COLUMNS = {
    SEP_PA: ("sep", "pa", "seppa_corr"),
    OFFSETS: ("decoff", "raoff", "radec_corr"),
    PROPER_MOTION: ("pmdec", "pmra", "pm_corr"),
    RADIAL_VELOCITY: ("rv", "", ""),
}


@dataclass(frozen=True)
class Measurements:
    """In order of date. Times count from the first epoch, and angles are radians."""

    time: Floats
    kind: Ints
    body: Ints  # a place in `Bodies.tracks`: from the primary, the number of the object
    row: Ints  # in the observations
    value: Floats  # [measurement, 2]
    error: Floats  # [measurement, 2]; infinite for the half that a radial velocity lacks
    correlation: Floats

    @classmethod
    def of(cls, observations: Observations) -> "Measurements":
        parts = [np.empty((7, 0))]
        for kind, (first, second, correlation) in _COLUMNS.items():
            rows = np.flatnonzero(~np.isnan(getattr(observations, first)))
            if len(rows) == 0:
                continue
            part = np.zeros((7, len(rows)))
            part[0], part[1], part[5] = rows, kind, np.inf
            for place, column in ((2, first), (3, second)) if second else ((2, first),):
                unit = math.radians(1) if column == "pa" else 1.0
                part[place] = getattr(observations, column)[rows] * unit
                part[place + 2] = getattr(observations, f"{column}_err")[rows] * unit
            if correlation:
                part[6] = np.nan_to_num(getattr(observations, correlation)[rows])
            parts.append(part)
        table = np.concatenate(parts, axis=1)
        table = table[:, np.argsort(table[0], kind="stable")]
        row, kinds = table[:2].astype(np.int64, order="C")  # any other layout would compile the kernels again
        time = observations.epoch[row] - observations.epoch[:1]
        return cls(
            time, kinds, observations.object[row], row, table[2:4].T.copy(), table[4:6].T.copy(), table[6].copy()
        )

    def __len__(self) -> int:
        return len(self.time)

    def take(self, chosen: Any) -> "Measurements":
        return Measurements(*(getattr(self, name)[chosen] for name in self.__dataclass_fields__))

    @classmethod
    def join(cls, parts: Sequence["Measurements"]) -> "Measurements":
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in cls.__dataclass_fields__))

    def nearest(self, times: Floats) -> "Measurements":
        """The row nearest to each of some times."""
        return self.take(np.searchsorted((self.time[1:] + self.time[:-1]) / 2, times))

    def representatives(self, count: int, rng: np.random.Generator | None = None) -> Ints:
        """About `count` rows: the sharpest, the closest in time, and others from first to last."""
        if len(self) <= count:
            return np.arange(len(self))
        spread = np.linspace(0, len(self) - 1, count // 2)
        if rng is not None:
            spread[1:-1] += rng.uniform(-0.5, 0.5, len(spread) - 2) * spread[1]
        middle = len(self) // 2 if rng is None else int(rng.integers(len(self)))
        near = (middle + 2 ** np.arange(count // 4)) % len(self)
        sharpest = np.argsort(self.blur, kind="stable")[: count // 4]
        return np.unique(np.concatenate([spread.round().astype(np.int64), near, sharpest]))

    @cached_property
    def is_position(self) -> Bools:
        return self.kind <= OFFSETS

    @cached_property
    def sky(self) -> Floats:
        """North and east of each position."""
        sep, pa = self.value.T
        return np.where(self.kind[:, None] == SEP_PA, np.array([sep * np.cos(pa), sep * np.sin(pa)]).T, self.value)

    @cached_property
    def sep(self) -> Floats:
        return np.asarray(np.hypot(*self.sky.T))

    @cached_property
    def lever(self) -> Floats:
        """The mas that one unit of each value spans."""
        lever = np.ones((len(self), 2))
        lever[:, 1] = np.where(self.kind == SEP_PA, self.value[:, 0], 1.0)
        return lever

    @cached_property
    def blur(self) -> Floats:
        """The long axis of each position's error ellipse, in mas."""
        one, two = (self.error * self.lever).T ** 2
        with np.errstate(invalid="ignore"):
            return np.asarray(
                np.sqrt((one + two) / 2 + np.sqrt((one - two) ** 2 / 4 + one * two * self.correlation**2))
            )

    @cached_property
    def whitening(self) -> Floats:
        """Each row's values, then the lower triangle of the inverse Cholesky factor of its covariance."""
        (one, two), across = self.error.T, np.sqrt(1 - self.correlation**2)
        return np.column_stack([self.value, 1 / one, -self.correlation / (one * across), 1 / (two * across)])

    @property
    def numbers(self) -> int:
        return int(np.isfinite(self.error).sum())

    def log_norm(self, width: float = math.sqrt(math.tau)) -> float:
        """The peak of the likelihood, as a density in mas, degrees, mas/yr and km/s. It is `width` errors wide."""
        error = self.error.copy()
        error[self.kind == SEP_PA, 1] *= 180 / math.pi
        return -float(np.log(width * error[np.isfinite(error)]).sum() + np.log1p(-(self.correlation**2)).sum() / 2)

    def with_jitter(self, jitter: Floats | float) -> "Measurements":
        """With `jitter` mas added in quadrature to both errors of every position."""
        added = np.where(self.is_position, jitter, 0.0)[:, None] / self.lever
        error = np.hypot(self.error, added)
        shrink = np.divide(self.error, error, out=np.ones_like(error), where=added > 0).prod(axis=1)
        return replace(self, error=error, correlation=self.correlation * shrink)

    def times(self, factor: Any) -> "Measurements":
        """With each position, as north + i east, multiplied by a complex number near 1 or -1."""
        offsets = (self.value[:, 0] + 1j * self.value[:, 1]) * factor
        polar = [self.value[:, 0] * abs(factor), (self.value[:, 1] + np.angle(factor)) % math.tau]
        return replace(self, value=np.where(self.kind == SEP_PA, polar, [offsets.real, offsets.imag]).T.copy())

    def as_sep_pa(self) -> "Measurements":
        """With offsets turned into separation and angle, to first order in their errors."""
        offsets = self.kind == OFFSETS
        value, error, correlation = self.value.copy(), self.error.copy(), self.correlation.copy()
        sep = self.sep[offsets]
        cos, sin = self.sky[offsets].T / sep
        north, east = self.error[offsets].T
        cross = self.correlation[offsets] * north * east
        along = np.sqrt((cos * north) ** 2 + (sin * east) ** 2 + 2 * cos * sin * cross)
        across = np.sqrt((sin * north) ** 2 + (cos * east) ** 2 - 2 * cos * sin * cross)
        value[offsets] = np.array([sep, np.arctan2(sin, cos) % math.tau]).T
        error[offsets] = np.array([along, across / sep]).T
        correlation[offsets] = (cos * sin * (east**2 - north**2) + (cos**2 - sin**2) * cross) / (along * across)
        return replace(
            self, kind=np.where(offsets, SEP_PA, self.kind), value=value, error=error, correlation=correlation
        )
