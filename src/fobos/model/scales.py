"""The priors on the masses and on the distance."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fobos.arrays import Floats
from fobos.model.values import Value


@dataclass(frozen=True)
class Scales:
    masses: tuple[Value, ...]
    remoteness: Value  # a distance in pc or a parallax in mas, whichever was given
    is_distance: bool

    @property
    def all(self) -> tuple[Value, ...]:
        return (*self.masses, self.remoteness)

    @property
    def parallax(self) -> float:
        return float(self.to_parallax(self.remoteness.value))

    @property
    def parallax_error(self) -> float:
        return self.parallax * self.remoteness.error / self.remoteness.value

    def to_parallax(self, remoteness: Any) -> Any:
        """Values of `remoteness` as parallaxes in mas; and, being its own inverse, back."""
        return 1000 / remoteness if self.is_distance else remoteness

    def nearer(self, errors: Any) -> Any:
        """The parallax if the system is nearer by so many errors."""
        shift = errors * self.remoteness.error * (-1 if self.is_distance else 1)
        return self.to_parallax(np.maximum(self.remoteness.value + shift, 1e-9))

    def total(self, bodies: Iterable[int]) -> Value:
        masses = [self.masses[body] for body in bodies]
        return Value(sum(mass.value for mass in masses), math.hypot(*(mass.error for mass in masses)))

    def widened(self, factor: float) -> "Scales":
        """With every error so many times as large."""
        *masses, remoteness = (Value(one.value, one.error * factor) for one in self.all)
        return Scales(tuple(masses), remoteness, self.is_distance)

    @cached_property
    def log_cut(self) -> float:
        """The logarithm of the share of the normal priors that lies above zero."""
        return sum(math.log(math.erfc(-one.value / one.error / math.sqrt(2)) / 2) for one in self.all if one.error)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """[scale, draw]: the masses, and last the parallax."""
        values = np.zeros((len(self.all), count))
        for row, given in zip(values, self.all, strict=True):
            while (wrong := row <= 0).any():
                row[wrong] = rng.normal(given.value, given.error, wrong.sum())
        values[-1] = self.to_parallax(values[-1])
        return values

    def pulls(self, masses: Floats, parallax: Floats) -> Floats:
        """[scale, trial]: how far each lies from its prior's mean, in errors; zero where it is fixed."""
        values = [*masses, self.to_parallax(parallax)]
        return np.array(
            [(value - one.value) / (one.error or np.inf) for value, one in zip(values, self.all, strict=True)]
        )
