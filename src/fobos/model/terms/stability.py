"""The condition that an orbit and the one around it are stable."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fobos.arrays import Bools, Floats
from fobos.kernels.kepler import AXIS, ECCENTRICITY
from fobos.kernels.likelihoods import stability as kernels
from fobos.model.bodies import Bodies, are_planets
from fobos.model.orbits import Images, Orbits
from fobos.model.terms.term import Score, Term


def criterion(asked: str, bodies: Bodies, masses: Sequence[float]) -> str:
    """The criterion to apply, with "auto" settled by the mass ratios."""
    if not bodies.multiple:
        return "none"
    if asked != "auto":
        return asked
    about_primary = all(0 in first for first, _ in bodies.pairs)
    return "petrovich" if are_planets(masses) and about_primary else "mardling-aarseth"


@dataclass(frozen=True)
class Stability(Term):
    """Mirroring one of the two orbits changes their mutual inclination, so the weight is the mean over both ways."""

    criterion: str
    inner: int
    outer: int
    free: int | None  # one of the two whose mirror image fits the data as well

    def weigh(self, trials: Orbits, score: Score) -> None:
        kernels.add_stability(self.strain(trials), score.log_density, score.violation)

    def strain(self, trials: Orbits) -> Floats:
        """[(as they are, with one mirrored), trial]: under 1 is stable."""
        inner, outer, strain = trials.ellipses[self.inner], trials.ellipses[self.outer], np.empty((2, len(trials)))
        if self.criterion == "petrovich":
            planets = [trials.masses[list(trials.bodies.pairs[k][1])].sum(axis=0) for k in (self.inner, self.outer)]
            kernels.petrovich(inner, outer, np.maximum(*planets) / trials.masses[0], strain)
        else:
            kernels.mardling_aarseth(inner, outer, self._mass_ratio(trials), self.angles(inner, outer), strain)
        return strain

    def angles(self, inner: Floats, outer: Floats) -> Floats:
        angles = np.empty((2, inner.shape[1]))
        kernels.mutual_inclinations(inner, outer, angles)
        if self.free is None:
            angles[1] = angles[0]
        return angles

    def least_radius(self, trials: Orbits, orbit: int) -> Floats | float:
        if orbit != self.outer:
            return 0.0
        inner = trials.ellipses[self.inner]
        if self.criterion == "petrovich":
            return np.asarray(1.15 * inner[AXIS] * (1 + inner[ECCENTRICITY]))
        return np.asarray(2.8 * 0.7 * (1 + self._mass_ratio(trials)) ** 0.4 * inner[AXIS])

    def choose_images(self, trials: Orbits, images: Images, rng: np.random.Generator) -> None:
        if self.free is not None:
            other = self.inner + self.outer - self.free
            images.mirrored[self.free] = images.mirrored[other] ^ self.opposed(trials, rng)

    def opposed(self, trials: Orbits, rng: np.random.Generator) -> Bools:
        """Whether to take the second way, at random among those that are stable."""
        as_drawn, opposed = self.strain(trials) < 1
        return np.asarray(opposed & (rng.integers(2, size=len(trials), dtype=np.bool_) | ~as_drawn))

    def _mass_ratio(self, trials: Orbits) -> Floats:
        """The rest of the outer orbit's mass over the inner one's."""
        inside, everyone = (trials.bodies.members[orbit] for orbit in (self.inner, self.outer))
        rest = sum(trials.masses[body] for body in everyone if body not in inside)
        return np.asarray(rest / sum(trials.masses[body] for body in inside))
