"""Coordinates for what all of a system's orbits share: the masses, the distance, and any parameters of its terms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.coordinates.scales import place_range, place_scale
from fobos.kernels.coordinates.sky import add_normal_density
from fobos.kernels.random import subkey
from fobos.model.data.values import Range, Value
from fobos.model.orbits import Orbits
from fobos.model.placing import Densities, Wide
from fobos.model.scales import Scales
from fobos.model.system import System

_LOGISTIC = 1.7  # the logistic function of this many times a normal number is nearly uniform
_NORMAL_WIDTH, _RANGE_WIDTH = 10.0, 1.5  # the first is so wide that the prior decides


@dataclass(frozen=True)
class _Scale:
    """Its coordinate is ln[(value + others + constant) / centre] / step."""

    index: int
    others: tuple[int, ...]
    constant: float
    centre: float
    step: float


class _SplitProduct:
    """Positions measure only mass × parallax³. So where both have ranges, its logarithm is one coordinate.

    The other spans the parallaxes that this leaves, so that it is nearly normal under the priors.
    """

    def __init__(self, system: System, mass: _Scale, remoteness: _Scale) -> None:
        slowest, fastest, sign = (
            system.scales.extreme(False),
            system.scales.extreme(),
            -1 if system.scales.is_distance else 1,
        )
        self.masses = np.log([slowest.masses[0].value, fastest.masses[0].value])
        self.parallaxes = np.log([slowest.parallax, fastest.parallax])
        self.origin = np.log([[mass.centre], [system.scales.to_parallax(remoteness.centre)]])
        self.steps = np.array([[mass.step], [sign * remoteness.step]])
        self.fall = (
            1.0 if system.priors[0].a == "uniform" else 1e-3
        )  # of the prior with ln parallax, for a given a in mas

    def to_plain(self, x: Floats, log_jacobian: Floats) -> Floats:
        (low, kept), share = self._room(x[0]), 1 / (1 + np.exp(-_LOGISTIC * x[1]))
        log_parallax = low - np.log1p(-share * kept) / self.fall
        log_jacobian += np.log(
            _LOGISTIC * share * (1 - share) * kept / ((1 - share * kept) * self.fall * abs(self.steps.prod()))
        )
        return np.asarray((np.array([x[0] - 3 * log_parallax, log_parallax]) - self.origin) / self.steps)

    def from_plain(self, plain: Floats) -> Floats:
        log_mass, log_parallax = self.origin + self.steps * plain
        low, kept = self._room(log_mass + 3 * log_parallax)
        share = np.clip(-np.expm1(self.fall * (low - log_parallax)) / kept, 1e-15, 1 - 1e-15)
        return np.array([log_mass + 3 * log_parallax, np.log(share / (1 - share)) / _LOGISTIC])

    def _room(self, log_product: Floats) -> tuple[Floats, Floats]:
        """The least ln parallax, and the share of an exponential from there that lies under the greatest."""
        low = np.maximum(self.parallaxes[0], (log_product - self.masses[1]) / 3)
        high = np.minimum(self.parallaxes[1], (log_product - self.masses[0]) / 3)
        return low, -np.expm1(self.fall * (low - np.where(high > low, high, np.nan)))


class _IdleDistance:
    """Velocities alone say nothing of the distance. Its range is made nearly normal."""

    def __init__(self, row: int, given: Range, scale: _Scale) -> None:
        self.row, (low, high) = row, np.log(np.array([given.low, given.high]) / scale.centre) / scale.step
        self.middle, self.half = (high + low) / 2, (high - low) / 2

    def to_plain(self, x: Floats, log_jacobian: Floats) -> Floats:
        plain, along = x.copy(), np.tanh(_LOGISTIC / 2 * x[self.row])
        plain[self.row] = self.middle + self.half * along
        log_jacobian += np.log(self.half * _LOGISTIC / 2 * (1 - along**2))
        return plain

    def from_plain(self, plain: Floats) -> Floats:
        plain[self.row] = np.arctanh((plain[self.row] - self.middle) / self.half) * 2 / _LOGISTIC
        return plain


class ScaleCoordinates:
    """In the order of placing. Of an orbit's masses with normal priors, the least certain stands for their total."""

    def __init__(self, system: System, weighed: Sequence[int] = ()) -> None:
        """The masses of the bodies that are `weighed` are left to the coordinates of an orbit."""
        self.scales, self.parameters, given = system.scales, system.parameters, system.scales.all
        self._log_cut = Scales(
            tuple(one for k, one in enumerate(given[:-1]) if k not in weighed), given[-1], False
        ).log_cut
        self.weighed, self.hint = list(weighed), system.parallax_hint
        ranges = [k for k, scale in enumerate(given) if isinstance(scale, Range) and k not in weighed]
        self.sampled = [_Scale(k, (), 0.0, given[k].value, min(given[k].error / given[k].value, 1.0)) for k in ranges]
        if given[-1].error and len(given) - 1 not in ranges:
            self._add(len(given) - 1)
        for members in system.bodies.members:
            placed, bodies = (
                {scale.index for scale in self.sampled},
                [k for k in members if k not in (*ranges, *weighed)],
            )
            free = sorted((k for k in bodies if given[k].error and k not in placed), key=lambda k: given[k].error)
            # A total hardly tells a mass whose error is far under those of the others.
            leading = [k for k in free[-1:] if 3 * given[k].error >= max(given[other].error for other in bodies)]
            for body in free[: len(free) - len(leading)]:
                self._add(body, constant=30 * given[body].error)  # so large that the coordinate is nearly the mass
            for body in leading:
                self._add(body, tuple(other for other in bodies if other != body))
        self.widths = [_RANGE_WIDTH] * len(ranges) + [_NORMAL_WIDTH] * (len(self) - len(ranges))
        # How far a search spreads its points. Data that fix a mass would only be at odds with an aim within its range.
        self.spread = np.array([0.0] * len(ranges) + [1.0] * (len(self) - len(ranges)))
        self.chart: _SplitProduct | _IdleDistance | None = None
        self.standard: list[int] = []  # the rows whose prior the chart makes nearly standard normal
        if len(given) == len(ranges) == 2:
            self.chart, self.standard = _SplitProduct(system, *self.sampled), [1]
        elif isinstance(last := given[-1], Range) and last.logarithmic and not (system.is_imaged or self.hint):
            self.chart, self.standard = _IdleDistance(row := len(ranges) - 1, last, self.sampled[row]), [row]

    def _add(self, index: int, others: tuple[int, ...] = (), constant: float = 0.0) -> None:
        centre = self.scales.all[index].value + constant + sum(self.scales.all[other].value for other in others)
        self.sampled.append(_Scale(index, others, constant, centre, self.scales.all[index].error / centre))

    def __len__(self) -> int:
        return len(self.sampled) + self.parameters

    def place(self, x: Floats, wide: Wide, trials: Orbits, logs: Densities, violation: Floats) -> None:
        """Their wide proposal is their prior, so one density serves both; but for a parallax that a term measures."""
        values, log_density = [*trials.masses, trials.parallax], logs.both
        trials.masses[self.weighed] = np.nan
        for value, given in zip(values, self.scales.all, strict=True):
            if not given.error:
                value[:] = given.value
        if self.chart:
            own = x[: len(self.sampled)]
            if wide.start < len(trials):
                drawn = self.scales.draw(np.random.default_rng(subkey(wide.key, 200) % 2**63), len(trials) - wide.start)
                own[:, wide.start :] = self.chart.from_plain(self._plain(drawn[:-1], drawn[-1]))
            plain, wide = self.chart.to_plain(own, log_density), Wide(len(trials), 0)
            logs.wide -= self._log_cut
        else:
            plain = x
        for row, scale in enumerate(self.sampled):
            given, value, start = self.scales.all[scale.index], values[scale.index], wide.start
            if self.hint and value is trials.parallax:
                self._follow_hint(self.hint, scale, plain[row], wide, logs.wide)
                start = len(trials)
            if isinstance(given, Range):
                prior, key = (given.low, given.high, scale.centre, scale.step), subkey(wide.key, 200 + row)
                place_range(key, plain[row], start, prior, given.logarithmic, value, log_density, violation)
            else:
                rest = sum((values[index] for index in scale.others), np.full(len(trials), scale.constant))
                place_scale(plain[row], start, (*given, scale.centre), rest, value, log_density, trials.misfit)
        if self.scales.is_distance:
            np.divide(1000, trials.parallax, out=trials.parallax)
        if self.parameters:
            trials.parameters[:] = x[len(self.sampled) : len(self)]
            add_normal_density(trials.parameters, log_density)
            trials.misfit += (trials.parameters**2).sum(axis=0)

    def add_weighed_priors(self, trials: Orbits, log_target: Floats, violation: Floats) -> None:
        for body in self.weighed:
            log_target += self.scales.log_prior(body, trials.masses[body], violation)
            if isinstance(given := self.scales.masses[body], Value):
                trials.misfit += ((trials.masses[body] - given.value) / given.error) ** 2

    def _follow_hint(self, hint: Value, scale: _Scale, x: Floats, wide: Wide, log_wide: Floats) -> None:
        """Draw most parallaxes from a Student-t density of 4 degrees of freedom about the hint."""
        if count := len(x) - wide.start:
            rng = np.random.default_rng(subkey(wide.key, 199) % 2**63)
            hinted = hint.value + hint.error * rng.standard_t(4, count)
            parallax = np.where(rng.random(count) < self._hinted_share, hinted, self.scales.draw(rng, count)[-1])
            x[wide.start :] = np.log(self.scales.to_parallax(parallax) / scale.centre) / scale.step
        if wide.weighing:
            value = scale.centre * np.exp(scale.step * x)
            parallax = self.scales.to_parallax(value)
            density = (
                0.375 / hint.error * (1 + ((parallax - hint.value) / hint.error) ** 2 / 4) ** -2.5 * parallax / value
            )
            log_prior, share = self.scales.log_prior(-1, value), self._hinted_share
            log_uncut = -Scales((), self.scales.remoteness, False).log_cut  # `draw` never gives a negative one
            log_wide += np.logaddexp(math.log(1 - share) + log_uncut, np.log(share * density) - log_prior)

    @property
    def _hinted_share(self) -> float:
        """Little, where the prior is the sharper; and half, where the hint hardly differs from zero."""
        assert self.hint
        if not isinstance(self.scales.remoteness, Range) and self.scales.parallax_error < self.hint.error:
            return 0.1
        return 0.95 if self.hint.value > 6 * self.hint.error else 0.5

    def locate(self, trials: Orbits, x: Floats) -> None:
        plain = self._plain(trials.masses, trials.parallax)
        x[: len(plain)], x[len(plain) : len(self)] = (
            self.chart.from_plain(plain) if self.chart else plain,
            trials.parameters,
        )

    def pulls(self, trials: Orbits, x: Floats) -> Floats:
        """[coordinate, trial]: how far each lies from its prior's middle, in that prior's widths."""
        pulls = self.scales.pulls(trials.masses, trials.parallax)
        sampled = pulls[[scale.index for scale in self.sampled]] * (not isinstance(self.chart, _SplitProduct))
        sampled[self.standard] = x[self.standard]
        typed = [body for body in self.weighed if not isinstance(self.scales.all[body], Range)]
        return np.vstack([sampled, trials.parameters, pulls[typed]])

    def _plain(self, masses: Floats, parallax: Floats) -> Floats:
        values, plain = [*masses, self.scales.to_parallax(parallax)], np.empty((len(self.sampled), len(parallax)))
        for row, scale in zip(plain, self.sampled, strict=True):
            total = scale.constant + sum(values[index] for index in (scale.index, *scale.others))
            row[:] = np.log(total / scale.centre) / scale.step
        return plain
