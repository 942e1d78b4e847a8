"""The condition that an orbit and the one around it are stable."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fobos.arrays import Bools, Floats
from fobos.kernels.kepler import AXIS, ECCENTRICITY
from fobos.kernels.likelihoods import stability as kernels
from fobos.model.bodies import Bodies
from fobos.model.bodies.tree import PLANET_MASS_RATIO
from fobos.model.orbits import Images, Orbits
from fobos.model.terms.term import Link, Score, Term

BY_MASSES = "auto"  # for a system in which it gives some pairs of orbits one criterion, and some the other
_LEAST_TILTED = 0.7  # the share of the coplanar limit of Mardling & Aarseth that a retrograde orbit needs
_MARGIN = 0.85  # the sampler may yet move a nearly circular orbit a little


def criteria(asked: str, bodies: Bodies, masses: Sequence[float]) -> list[str]:
    """For each of `bodies.neighbours`, with "auto" settled by the mass ratios."""
    return [
        asked if asked != BY_MASSES else "petrovich" if _are_planets(bodies, pair, masses) else "mardling-aarseth"
        for pair in bodies.neighbours
    ]


def criterion(asked: str, bodies: Bodies, masses: Sequence[float]) -> str:
    """One name for them all."""
    names = set(criteria(asked, bodies, masses)) or {"none"}
    return names.pop() if len(names) == 1 else BY_MASSES


def circle_one_host(bodies: Bodies, inner: int, outer: int) -> bool:
    """Whether the outer orbit's second member circles the inner orbit, as a second planet does."""
    return bodies.pairs[outer][0] == sum(bodies.pairs[inner], ())


def _are_planets(bodies: Bodies, orbits: tuple[int, int], masses: Sequence[float]) -> bool:
    heaviest = max(sum(masses[body] for body in bodies.pairs[orbit][1]) for orbit in orbits)
    return circle_one_host(bodies, *orbits) and heaviest <= PLANET_MASS_RATIO * masses[bodies.pairs[orbits[0]][0][0]]


@dataclass(frozen=True)
class Stability(Term):
    """Mirroring one of the two orbits changes their mutual inclination, so the weight is the mean over both ways."""

    criterion: str
    inner: int
    outer: int
    free: int | None  # one of the two whose mirror image fits the data as well, and is chosen after the other's

    def weigh(self, trials: Orbits, score: Score) -> None:
        kernels.add_stability(self.strain(trials), score.log_density, score.violation)

    def strain(self, trials: Orbits) -> Floats:
        """[(as they are, with one mirrored), trial]: under 1 is stable."""
        inner, outer, strain = trials.ellipses[self.inner], trials.ellipses[self.outer], np.empty((2, len(trials)))
        if self.criterion == "non-crossing":
            strain[:] = inner[AXIS] * (1 + inner[ECCENTRICITY]) / (outer[AXIS] * (1 - outer[ECCENTRICITY]))
        elif self.criterion == "petrovich":
            kernels.petrovich(inner, outer, self._planet_ratio(trials), strain)
        else:
            kernels.mardling_aarseth(inner, outer, self._mass_ratio(trials), self.angles(inner, outer), strain)
        return strain

    def angles(self, inner: Floats, outer: Floats) -> Floats:
        angles = np.empty((2, inner.shape[1]))
        kernels.mutual_inclinations(inner, outer, angles)
        if self.free is None:
            angles[1] = angles[0]
        return angles

    @property
    def links(self) -> Iterator[Link]:
        yield Link(self.inner, self.outer, self._chance)

    def _chance(self, inner: Floats, outer: Floats, scales: Orbits) -> Floats:
        """Each criterion, as products of what belongs to one orbit or to the other. The tilt is taken at its best."""
        apastron, e = inner[AXIS] * (1 + inner[ECCENTRICITY]), outer[ECCENTRICITY]
        per_periastron = 1 / (outer[AXIS] * (1 - e))
        if self.criterion == "mardling-aarseth":
            room = ((1 + self._mass_ratio(scales)) * (1 + e) / np.sqrt(1 - e)) ** 0.4 * per_periastron
            return Link.within(2.8 * _LEAST_TILTED * inner[AXIS], room)
        if self.criterion == "non-crossing":
            return Link.within(apastron, per_periastron)
        reach = 2.4 * np.cbrt(self._planet_ratio(scales)) * apastron / np.sqrt(inner[AXIS])
        return Link.within(1.15 * apastron, per_periastron, reach, np.sqrt(outer[AXIS]) * per_periastron)

    def least_radius(self, trials: Orbits, orbit: int) -> Floats | float:
        if orbit != self.outer:
            return 0.0
        inner = trials.ellipses[self.inner]
        if self.criterion == "mardling-aarseth":
            return np.asarray(_MARGIN * 2.8 * _LEAST_TILTED * (1 + self._mass_ratio(trials)) ** 0.4 * inner[AXIS])
        return np.asarray(
            _MARGIN * (1.15 if self.criterion == "petrovich" else 1) * inner[AXIS] * (1 + inner[ECCENTRICITY])
        )

    def choose_images(self, trials: Orbits, images: Images, rng: np.random.Generator) -> None:
        if self.free is not None:
            other = self.inner + self.outer - self.free
            images.mirrored[self.free] = images.mirrored[other] ^ self.opposed(trials, rng)

    def opposed(self, trials: Orbits, rng: np.random.Generator) -> Bools:
        """Whether to take the second way, at random among those that are stable."""
        as_drawn, opposed = self.strain(trials) < 1
        return np.asarray(opposed & (rng.integers(2, size=len(trials), dtype=np.bool_) | ~as_drawn))

    def _planet_ratio(self, trials: Orbits) -> Floats:
        """The heavier of the two second members' masses, over the star's."""
        pairs = trials.bodies.pairs
        planets = [trials.masses[list(pairs[orbit][1])].sum(axis=0) for orbit in (self.inner, self.outer)]
        return np.asarray(np.maximum(*planets) / trials.masses[pairs[self.inner][0][0]])

    def _mass_ratio(self, trials: Orbits) -> Floats:
        """The rest of the outer orbit's mass over the inner one's."""
        inside, everyone = (trials.bodies.members[orbit] for orbit in (self.inner, self.outer))
        rest = sum(trials.masses[body] for body in everyone if body not in inside)
        return np.asarray(rest / sum(trials.masses[body] for body in inside))


def in_turn(bodies: Bodies, symmetric: Sequence[bool]) -> Iterator[tuple[int, int | None]]:
    """The places in `bodies.neighbours`, spreading from the one orbit whose image is known, with free orbits."""
    told, left = [orbit for orbit in range(bodies.orbits) if not symmetric[orbit]], dict(enumerate(bodies.neighbours))
    if len(told) > 1:
        yield from ((place, None) for place in left)
        return
    chosen = set(told)
    while left:
        place = next((place for place, pair in left.items() if chosen & set(pair)), next(iter(left)))
        inner, outer = left.pop(place)
        yield place, inner if outer in chosen else outer
        chosen |= {inner, outer}
