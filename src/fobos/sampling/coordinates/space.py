"""The space in which trials are drawn: coordinates for the masses and distance, then for every orbit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels.kepler import ECCENTRICITY
from fobos.kernels.likelihoods.density import add_orbit_prior
from fobos.kernels.random import subkey
from fobos.model.orbits import Orbits
from fobos.model.placing import Densities, Surroundings, Wide
from fobos.model.system import System
from fobos.model.terms.term import Score
from fobos.sampling.coordinates.coordinates import Coordinates, Seam
from fobos.sampling.coordinates.rounding import Rounding
from fobos.sampling.coordinates.scales import ScaleCoordinates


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
    score: Score  # the terms' own part
    e: list[Floats]  # of each orbit, as its coordinates gave it


class Space:
    def __init__(self, system: System, coordinates: Sequence[Coordinates]) -> None:
        self.system, self.coordinates = system, tuple(coordinates)
        self.scales = ScaleCoordinates(system, [body for own in coordinates for body in own.weighs])
        *self.starts, self.size = accumulate((len(own.widths) for own in coordinates), initial=len(self.scales))
        self.shape: list[int] = []
        self.seams: list[Seam] = []
        for start, own, symmetric in zip(self.starts, self.coordinates, system.symmetric, strict=True):
            self.shape += [start + row for row in own.shape]
            self.seams += [seam.among(start, self.size) for seam in own.seams(symmetric)]
        self.widths = np.array([*self.scales.widths, *(width for own in coordinates for width in own.widths)])
        self.identity = tuple(own.identity for own in coordinates)
        self.roundings = [Rounding.of(system, k, own.e_order) for k, own in enumerate(coordinates)]
        # The orbits' branches share one integer, by the turns that each could make.
        needs = [math.log2(16 + 8 * min(clues.most_turns, 1e6)) for clues in system.clues] if system.orbits > 1 else []
        self._bits = [int(62 * need / sum(needs)) for need in needs]

    def place(
        self, points: Points, wide: Wide | None = None, run: int = 0, weigh: bool = True, given: Orbits | None = None
    ) -> Placed:
        """The orbits at `points`. With `wide`, later points arrive as normal numbers and become wide draws.

        Only then do the seams hold, and a folded orbit counts double: a search may cross them. With a `run` (see
        Score) the residuals are kept. Unless `weigh`, the terms are left out, and the target is the prior.
        Trials that are `given` keep their own masses and distance, and the densities are conditional on those.
        """
        system, x, count = self.system, points.x, len(points)
        fresh = wide or Wide(count, 0)
        trials = system.empty(count) if given is None else given
        target, log_wide, both, log_fit, violation = np.zeros((5, count))
        logs = Densities(target, log_wide, both)
        score = Score(log_fit, violation, [], steady=True, run=run) if run else Score(log_fit, violation)
        if given is None:
            self.scales.place(x, fresh, trials, logs, violation)
        branches, e = self._unpacked(points.branch), []
        for orbit, (start, own) in enumerate(zip(self.starts, self.coordinates, strict=True)):
            around = self._surroundings(trials, orbit)
            part = Wide(fresh.start, subkey(fresh.key, 2 + orbit), wide is not None)
            own.place(x[start : start + len(own.widths)], branches[orbit], part, system.symmetric[orbit], around, logs)
            rounding = self.roundings[orbit]
            e.append(rounding.apply(around.ellipse, target) if rounding else around.ellipse[ECCENTRICITY])
            add_orbit_prior(around.ellipse, around.mu, trials.parallax, system.kernel_priors[orbit], target, violation)
        self.scales.add_weighed_priors(trials, target, violation)
        points.branch[:] = self._packed(branches)
        if weigh:
            system.weigh(trials, score)
            target += log_fit
        for seam in self.seams if wide else ():
            np.putmask(target, seam.is_beyond(x), np.nan)
        both += sum(system.symmetric) * math.log(2)
        log_wide += both
        both -= system.scales.log_cut if given is None else 0.0
        target += both
        return Placed(trials, target, log_wide, violation, score, e)

    def locate(self, trials: Orbits) -> Points:
        """The inverse of `place`, within the seams."""
        x, branches = np.empty((self.size, len(trials))), []
        self.scales.locate(trials, x)
        for orbit, (start, own) in enumerate(zip(self.starts, self.coordinates, strict=True)):
            rounding = self.roundings[orbit]
            around = self._surroundings(rounding.undone(trials, orbit) if rounding else trials, orbit)
            x[start : start + len(own.widths)], branch = own.locate(around)
            branches.append(branch)
        for seam in self.seams:
            x = np.where(seam.is_beyond(x), seam.sign[:, None] * x + seam.shift[:, None], x)
        return Points(x, self._packed(branches))

    def _surroundings(self, trials: Orbits, orbit: int) -> Surroundings:
        return Surroundings(trials, orbit, self.system.least_radius(trials, orbit))

    def _unpacked(self, branch: Ints) -> list[Ints]:
        if self.system.orbits == 1:
            return [branch]
        shifts = accumulate(self._bits, initial=0)
        return [(branch >> shift) & (2**bits - 1) for shift, bits in zip(shifts, self._bits, strict=False)]

    def _packed(self, branches: list[Ints]) -> Ints:
        if self.system.orbits == 1:
            return branches[0]
        each = zip(branches, self._bits, accumulate(self._bits, initial=0), strict=False)
        return np.asarray(sum(np.minimum(branch, 2**bits - 1) << shift for branch, bits, shift in each))
