"""The space in which trials are drawn: coordinates for the masses and distance, then for every orbit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels.density import add_orbit_prior
from fobos.kernels.random import subkey
from fobos.model.orbits import Orbits
from fobos.model.placing import Densities, Surroundings, Wide
from fobos.model.system import System
from fobos.model.terms.term import Score
from fobos.sampling.coordinates import scales
from fobos.sampling.coordinates.coordinates import Coordinates


@dataclass
class Points:
    """Coordinates x[dimension, point], and each point's branch."""

    x: Floats
    branch: Ints

    def __len__(self) -> int:
        return len(self.branch)

    def take(self, chosen: Ints) -> "Points":
        return Points(self.x.take(chosen, axis=1), self.branch[chosen])

    @classmethod
    def join(cls, parts: Sequence["Points"]) -> "Points":
        return cls(np.concatenate([part.x for part in parts], axis=1), np.concatenate([part.branch for part in parts]))


@dataclass
class Placed:
    """The orbits at some points, with the logarithms of the target and wide densities there; NaN if unbound."""

    orbits: Orbits
    log_target: Floats
    log_wide: Floats
    violation: Floats
    lean: Floats | float  # see Score


class Space:
    def __init__(self, system: System, coordinates: Sequence[Coordinates]) -> None:
        self.system, self.coordinates = system, tuple(coordinates)
        self.scales = scales.ScaleCoordinates(system)
        self.starts = [len(self.scales) + 6 * orbit for orbit in range(system.orbits)]
        self.size = len(self.scales) + 6 * system.orbits
        self.shape: list[int] = []
        self.mirrors: list[list[int]] = []  # for each orbit that is folded, the coordinates that its mirror reverses
        for start, own, symmetric in zip(self.starts, self.coordinates, system.symmetric, strict=True):
            self.shape += [start + row for row in own.shape]
            self.mirrors += [[start + row for row in own.depths]] if symmetric else []
        self.widths = np.array([scales.WIDTH] * len(self.scales) + [w for own in coordinates for w in own.widths])
        self.identity = tuple(own.identity for own in coordinates)
        self._bits = 62 // system.orbits  # the orbits' branches share one integer

    def place(self, points: Points, wide: Wide | None = None, residuals: list[Floats] | None = None) -> Placed:
        """The orbits at `points`. With `wide`, later points arrive as normal numbers and become wide draws.

        Only then is each orbit kept to one mirror image, which counts double: a search may cross the fold.
        """
        system, x, count = self.system, points.x, len(points)
        fresh = wide or Wide(count, 0)
        trials = system.empty(count)
        target, log_wide, both, violation = np.zeros((4, count))
        logs, score = Densities(target, log_wide, both), Score(target, violation, residuals)
        self.scales.place(x, fresh.start, trials, both)
        branches = self._unpacked(points.branch)
        for orbit, (start, own) in enumerate(zip(self.starts, self.coordinates, strict=True)):
            around = self._surroundings(trials, orbit)
            part = Wide(fresh.start, subkey(fresh.key, 2 + orbit), wide is not None)
            own.place(x[start : start + 6], branches[orbit], part, system.symmetric[orbit], around, logs)
            add_orbit_prior(around.ellipse, around.mu, trials.parallax, system.kernel_priors[orbit], target, violation)
        points.branch[:] = self._packed(branches)
        system.weigh(trials, score)
        for rows in self.mirrors if wide else ():
            np.putmask(target, x[rows[0]] < 0, np.nan)
        both += len(self.mirrors) * math.log(2)
        log_wide += both
        both -= system.scales.log_cut
        target += both
        return Placed(trials, target, log_wide, violation, score.lean)

    def locate(self, trials: Orbits) -> Points:
        """The inverse of `place`, folded."""
        x, branches = np.empty((self.size, len(trials))), []
        self.scales.locate(trials, x)
        for orbit, (start, own) in enumerate(zip(self.starts, self.coordinates, strict=True)):
            x[start : start + 6], branch = own.locate(self._surroundings(trials, orbit))
            branches.append(branch)
        for rows in self.mirrors:
            x[rows] *= np.where(x[rows[0]] < 0, -1, 1)
        return Points(x, self._packed(branches))

    def _surroundings(self, trials: Orbits, orbit: int) -> Surroundings:
        return Surroundings(trials, orbit, self.system.least_radius(trials, orbit))

    def _unpacked(self, branch: Ints) -> list[Ints]:
        if self.system.orbits == 1:
            return [branch]
        return [(branch >> (self._bits * orbit)) & (2**self._bits - 1) for orbit in range(self.system.orbits)]

    def _packed(self, branches: list[Ints]) -> Ints:
        return sum((branch << (self._bits * orbit) for orbit, branch in enumerate(branches[1:], 1)), branches[0])
