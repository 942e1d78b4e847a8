"""Coordinates for the masses and the distance, which all of a system's orbits share."""

from dataclasses import dataclass

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.anchors import place_scale
from fobos.model.orbits import Orbits
from fobos.model.system import System

WIDTH = 10.0  # so wide that the prior decides


@dataclass(frozen=True)
class _Scale:
    """A sampled mass, distance or parallax. Its coordinate is the logarithm of its sum with others, or a constant."""

    index: int
    others: tuple[int, ...]
    constant: float
    prior: tuple[float, float, float]  # mean, error, and the usual value of that sum


class ScaleCoordinates:
    """In the order of placing. Each orbit's least certain mass stands for that orbit's total."""

    def __init__(self, system: System) -> None:
        self.scales, given = system.scales, system.scales.all
        self.sampled: list[_Scale] = []
        if given[-1].error:
            self._add(len(given) - 1)
        for bodies in system.bodies.members:
            placed = {scale.index for scale in self.sampled}
            free = sorted((k for k in bodies if given[k].error and k not in placed), key=lambda k: given[k].error)
            for body in free[:-1]:
                self._add(body, constant=30 * given[body].error)  # so large that the coordinate is nearly the mass
            for body in free[-1:]:
                self._add(body, tuple(other for other in bodies if other != body))

    def _add(self, index: int, others: tuple[int, ...] = (), constant: float = 0.0) -> None:
        mean, error = self.scales.all[index]
        centre = mean + constant + sum(self.scales.all[other].value for other in others)
        self.sampled.append(_Scale(index, others, constant, (mean, error, centre)))

    def __len__(self) -> int:
        return len(self.sampled)

    def place(self, x: Floats, start: int, trials: Orbits, log_density: Floats) -> None:
        """Their wide proposal is their prior, so one density serves both."""
        values = [*trials.masses, trials.parallax]
        for value, given in zip(values, self.scales.all, strict=True):
            if not given.error:
                value[:] = given.value
        for row, scale in enumerate(self.sampled):
            rest = sum((values[index] for index in scale.others), np.full(len(trials), scale.constant))
            place_scale(x[row], start, scale.prior, rest, values[scale.index], log_density, trials.misfit)
        if self.scales.is_distance:
            np.divide(1000, trials.parallax, out=trials.parallax)

    def locate(self, trials: Orbits, x: Floats) -> None:
        values = [*trials.masses, self.scales.to_parallax(trials.parallax)]
        for row, scale in enumerate(self.sampled):
            _, error, centre = scale.prior
            total = scale.constant + sum(values[index] for index in (scale.index, *scale.others))
            x[row] = np.log(total / centre) * centre / error

    def pulls(self, trials: Orbits) -> Floats:
        return self.scales.pulls(trials.masses, trials.parallax)[[scale.index for scale in self.sampled]]
