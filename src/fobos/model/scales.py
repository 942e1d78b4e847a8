"""The priors on the masses and on the distance."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.kepler import GM_SUN
from fobos.model.data.values import Range, Value

Scale = Value | Range
_USUAL_MASS, _USUAL_PARALLAX = 1.0, 20.0  # what a range is taken to be, where one number is needed


@dataclass(frozen=True)
class Scales:
    masses: tuple[Scale, ...]
    remoteness: Scale  # a distance in pc or a parallax in mas, whichever was given
    is_distance: bool

    @property
    def all(self) -> tuple[Scale, ...]:
        return (*self.masses, self.remoteness)

    @property
    def loose(self) -> bool:
        """Whether any is known only to lie in a range."""
        return any(isinstance(scale, Range) for scale in self.all)

    @property
    def parallax(self) -> float:
        return float(self.to_parallax(_usual(self.remoteness, self.to_parallax(_USUAL_PARALLAX))))

    @property
    def parallax_error(self) -> float:
        return self.parallax * self.remoteness.error / self.remoteness.value

    @property
    def usual_masses(self) -> list[float]:
        return [_usual(mass, _USUAL_MASS) for mass in self.masses]

    def to_parallax(self, remoteness: Any) -> Any:
        """Values of `remoteness` as parallaxes in mas; and, being its own inverse, back."""
        return 1000 / remoteness if self.is_distance else remoteness

    def nearer(self, errors: Any) -> Any:
        """The parallax if the system is nearer by so many errors."""
        shift = errors * self.remoteness.error * (-1 if self.is_distance else 1)
        return self.to_parallax(np.maximum(self.remoteness.value + shift, 1e-9))

    def total(self, bodies: Iterable[int]) -> Value:
        masses = [(self.usual_masses[body], self.masses[body].error) for body in bodies]
        return Value(sum(mass for mass, _ in masses), math.hypot(*(error for _, error in masses)))

    def extreme(self, heavy: bool = True) -> "Scales":
        """With each range fixed at the end that makes orbits fastest, or else slowest."""

        def end(scale: Scale, high: bool) -> Value:
            return Value(max(scale.high if high else scale.low, 1e-12)) if isinstance(scale, Range) else scale

        masses = tuple(end(mass, heavy) for mass in self.masses)
        return Scales(masses, end(self.remoteness, heavy != self.is_distance), self.is_distance)

    def mu_limits(self, bodies: Iterable[int]) -> tuple[float, float]:
        """Hardly any trial has a μ of these bodies outside them."""
        limits = []
        for sign, own in ((-1, self.extreme(False)), (1, self.extreme(True))):
            mass = own.total(bodies)
            spread = math.hypot(mass.error / mass.value, 3 * own.parallax_error / own.parallax)
            limits.append(GM_SUN * mass.value * own.parallax**3 * math.exp(sign * min(2 * spread, 4)))
        return limits[0], limits[1]

    def widened(self, factor: float) -> "Scales":
        """With every error so many times as large."""
        *masses, remoteness = (
            one if isinstance(one, Range) else Value(one.value, one.error * factor) for one in self.all
        )
        return Scales(tuple(masses), remoteness, self.is_distance)

    @cached_property
    def log_cut(self) -> float:
        """The logarithm of the share of the normal priors that lies above zero."""
        normals = [one for one in self.all if isinstance(one, Value) and one.error]
        return sum(math.log(math.erfc(-one.value / one.error / math.sqrt(2)) / 2) for one in normals)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """[scale, draw]: the masses, and last the parallax."""
        values = np.zeros((len(self.all), count))
        for row, given in zip(values, self.all, strict=True):
            if isinstance(given, Range):
                along = 1 - rng.random(count)
                low, high = given.low, given.high
                row[:] = low * (high / low) ** along if given.logarithmic else low + (high - low) * along
            while (wrong := row <= 0).any():
                row[wrong] = rng.normal(given.value, given.error, wrong.sum())
        values[-1] = self.to_parallax(values[-1])
        return values

    def log_prior(self, index: int, values: Floats, violation: Floats | None = None) -> Floats:
        """Of one of `all`, less `log_cut`. Outside a range it goes on, and adds to `violation` if that is given."""
        given = self.all[index]
        if not isinstance(given, Range):
            return np.asarray(-(((values - given.value) / given.error) ** 2 + math.log(math.tau * given.error**2)) / 2)
        if violation is not None:
            violation += 0.2 * np.log(np.maximum(np.maximum(given.low / values, values / given.high), 1))
        measure = (
            values * math.log(given.high / given.low) if given.logarithmic else given.high - given.low + 0 * values
        )
        return np.asarray(-np.log(measure))

    def match(self, values: Floats, bodies: tuple[int, ...], mu: Floats) -> None:
        """Move those of `values`, as `draw` gives them, that have ranges until the bodies have nearly this μ."""
        for body in reversed(bodies):
            if isinstance(given := self.masses[body], Range):
                lacking = mu / (GM_SUN * values[-1] ** 3) - values[list(bodies)].sum(axis=0)
                values[body] = np.clip(np.maximum(values[body] + lacking, values[body] / 1e3), *_inside(given))
        if isinstance(given := self.remoteness, Range):
            parallax = np.cbrt(mu / (GM_SUN * values[list(bodies)].sum(axis=0)))
            values[-1] = self.to_parallax(np.clip(self.to_parallax(parallax), *_inside(given)))

    def pulls(self, masses: Floats, parallax: Floats) -> Floats:
        """[scale, trial]: how far each lies from its prior's middle, in errors; zero where it is fixed."""

        def pull(value: Floats, one: Scale) -> Floats:
            logarithmic = isinstance(one, Range) and one.logarithmic
            return (one.value * np.log(value / one.value) if logarithmic else value - one.value) / (one.error or np.inf)

        return np.array([pull(*pair) for pair in zip([*masses, self.to_parallax(parallax)], self.all, strict=True)])


def _usual(scale: Scale, usual: float) -> float:
    if not isinstance(scale, Range):
        return scale.value
    return usual if scale.low < usual < scale.high and scale.high > 100 * scale.low else scale.value


def _inside(limits: Range) -> tuple[float, float]:
    return max(limits.low * (1 + 1e-6), 1e-12), limits.high * (1 - 1e-6)
