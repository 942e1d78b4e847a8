"""A distant, unrelated star, as a model of a candidate's positions and proper motions.

Relative to the primary it moves by its own proper motion, less the primary's proper motion and parallax. Five numbers
say where it is: its offsets at the first position, in mas; then its motion north, its motion east and the primary's
parallax, each counted in standard deviations of its prior.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fobos.arrays import Floats
from fobos.followup.primary import Primary
from fobos.kernels.kepler import SEP_PA
from fobos.kernels.likelihoods.density import add_misfit
from fobos.model.data.measurements import Measurements
from fobos.model.goodness import BAD_FIT_SIGMA, significance

PLACE, NUMBERS = 2, 5
_DRAWS, _TAIL_FREEDOM = 4096, 8
_ROWS_AT_ONCE = 64


class Evidence(NamedTuple):
    log: float
    err: float


@dataclass(frozen=True)
class Background:
    """`data` holds no radial velocities, and its times count from `first_epoch`."""

    primary: Primary
    field_spread: float  # mas/yr along each axis
    data: Measurements
    first_epoch: float

    @property
    def chi2(self) -> float:
        """Of the best fit, with the pull on the star's own motion and on the primary's astrometry."""
        return float((self._residuals(self._peak[0][:, None]) ** 2).sum())

    @property
    def freedom(self) -> int:
        return self.data.numbers - PLACE

    @property
    def fits(self) -> bool:
        return significance(self.chi2, self.freedom) <= BAD_FIT_SIGMA

    @property
    def best(self) -> Floats:
        """The five numbers of the best fit."""
        return self._peak[0]

    @cached_property
    def findings(self) -> dict[str, Any]:
        """What the star makes of the rows, as a term gives it."""
        return {}

    @cached_property
    def positions(self) -> Measurements:
        """As the star takes them."""
        return self.data.take(self.data.is_position)

    @property
    def own_motion(self) -> Floats:
        """North and east, in mas/yr, of the best fit."""
        return np.asarray(self.best[2:4] * self.field_spread**2 / np.maximum(self._spreads[:2], 1e-300))

    def best_track(self, epochs: Floats) -> Floats:
        """[epoch, (north, east)] of the best fit."""
        return self.tracks(epochs, self.best[:, None])[:, :, 0]

    def tracks(self, epochs: Floats, numbers: Floats) -> Floats:
        """[epoch, (north, east), star] for numbers[5, star]."""
        times = epochs - self.first_epoch - self.data.time[self.data.is_position][0]
        design = _design(times, self.primary.parallax_factors(epochs) - self._first_factors)
        return np.asarray(design @ self.physical(numbers))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """numbers[5, star] from the posterior, taken as normal."""
        peak, factor = self._peak
        return np.asarray(peak[:, None] + factor @ rng.standard_normal((NUMBERS, count)))

    def evidence(self, rng: np.random.Generator) -> Evidence:
        """The density of the data in their documented units, for one star in each square mas of sky.

        The likelihood is the fit's own, which in separation and angle is not quite normal in the five numbers. So
        this is importance sampling, from a Student-t density about the peak.
        """
        peak, factor = self._peak
        steps = rng.standard_normal((NUMBERS, _DRAWS)) / np.sqrt(rng.chisquare(_TAIL_FREEDOM, _DRAWS) / _TAIL_FREEDOM)
        power = (_TAIL_FREEDOM + NUMBERS) / 2
        log_proposal = -power * np.log1p((steps**2).sum(axis=0) / _TAIL_FREEDOM) - np.linalg.slogdet(factor)[1]
        log_proposal += (
            math.lgamma(power) - math.lgamma(_TAIL_FREEDOM / 2) - NUMBERS / 2 * math.log(math.pi * _TAIL_FREEDOM)
        )
        numbers = peak[:, None] + factor @ steps
        chi2 = (numbers[PLACE:] ** 2).sum(axis=0)
        for start in range(0, len(self.data), _ROWS_AT_ONCE):
            chi2 += (self._misses(numbers, slice(start, start + _ROWS_AT_ONCE)) ** 2).sum(axis=0)
        log_weight = -chi2 / 2 - log_proposal
        weight = np.exp(log_weight - log_weight.max())
        log_norm = self.data.log_norm() - (NUMBERS - PLACE) / 2 * math.log(math.tau)
        return Evidence(
            float(log_norm + log_weight.max() + math.log(weight.mean())),
            float(weight.std() / weight.mean() / math.sqrt(_DRAWS)),
        )

    @cached_property
    def _spreads(self) -> Floats:
        motions = (math.hypot(pm.error, self.field_spread) for pm in (self.primary.pm_dec, self.primary.pm_ra))
        return np.array([*motions, self.primary.parallax.error])

    def physical(self, numbers: Floats) -> Floats:
        """The offsets, the relative proper motion and the primary's parallax."""
        means = np.array([-self.primary.pm_dec.value, -self.primary.pm_ra.value, self.primary.parallax.value])
        return np.vstack([numbers[:PLACE], means[:, None] + self._spreads[:, None] * numbers[PLACE:]])

    @cached_property
    def _factors(self) -> Floats:
        """A position that comes with a proper motion is a catalogue's, which has had the parallax taken out."""
        catalogued = np.isin(self.data.row, self.data.row[~self.data.is_position])
        return np.where(catalogued[:, None], 0.0, self.primary.parallax_factors(self.first_epoch + self.data.time))

    @property
    def _first_factors(self) -> Floats:
        return np.asarray(self._factors[self.data.is_position][0])

    @cached_property
    def design(self) -> Floats:
        data = self.data
        design = _design(data.time - data.time[data.is_position][0], self._factors - self._first_factors)
        design[~data.is_position] = np.eye(2, NUMBERS, PLACE)
        return design

    def _misses(self, numbers: Floats, rows: slice = slice(None)) -> Floats:
        """[measured number, star], in errors."""
        model, count = self.design[rows] @ self.physical(numbers), numbers.shape[1]
        add_misfit(model, self.data.kind[rows], self.data.whitening[rows], np.ones(count), np.zeros(count))
        return np.asarray(model.reshape(-1, count))

    def _residuals(self, numbers: Floats) -> Floats:
        return np.vstack([self._misses(numbers), numbers[PLACE:]])

    @cached_property
    def _peak(self) -> tuple[Floats, Floats]:
        """The best five numbers, and a square root of their covariance."""
        from scipy.optimize import least_squares

        found = least_squares(
            lambda numbers: self._residuals(numbers[:, None])[:, 0],
            self._linear_fit(),
            lambda numbers: self._slopes((self.design @ self.physical(numbers[:, None]))[:, :, 0]),
            method="lm",
            x_scale="jac",
        )
        return found.x, np.linalg.inv(np.linalg.qr(found.jac, mode="r"))

    def _linear_fit(self) -> Floats:
        """With each error ellipse laid flat where it was measured, there is one minimum and no need of a guess."""
        at_rest = (self.design @ self.physical(np.zeros((NUMBERS, 1))))[:, :, 0]
        wanted = self._whitening(self.data.sky) @ (self.data.sky - at_rest)[:, :, None]
        return np.asarray(np.linalg.lstsq(self._slopes(self.data.sky), np.append(wanted, np.zeros(3)))[0], np.float64)

    def _slopes(self, places: Floats) -> Floats:
        """Of the residuals with the five numbers, for a model at places[measurement, (north, east)]."""
        measured = self._whitening(places) @ self.design * np.append(np.ones(PLACE), self._spreads)
        return np.vstack([measured.reshape(-1, NUMBERS), np.eye(NUMBERS)[PLACE:]])

    def _whitening(self, places: Floats) -> Floats:
        """[measurement, 2, 2]: from a small step north and east of each place to a step in errors."""
        polar = self.data.kind == SEP_PA
        north, east = places[polar].T
        sep = np.hypot(north, east)
        turn = np.tile(np.eye(2), (len(places), 1, 1))
        turn[polar] = np.moveaxis(np.array([[north, east], [-east / sep, north / sep]]) / sep, -1, 0)
        lower = np.zeros_like(turn)
        lower[:, [0, 1, 1], [0, 0, 1]] = self.data.whitening[:, 2:]
        return np.asarray(lower @ turn)


def _design(times: Floats, factors: Floats) -> Floats:
    """[time, (north, east), 5]: what a position gains from the offsets, the relative motion and the parallax."""
    both = np.broadcast_to(np.eye(2), (len(times), 2, 2))
    return np.concatenate([both, both * times[:, None, None], -factors[:, :, None]], axis=2)
