"""The tree of orbits: which bodies circle which. Bodies are numbered from 0, the primary."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fobos.arrays import Floats

Group = tuple[int, ...]

BINARY = ""
TREES: dict[str, tuple[tuple[Group, Group], ...]] = {
    BINARY: (((0,), (1,)),),
    "AB-C": (((0,), (1,)), ((0, 1), (2,))),
    "AC-B": (((0,), (2,)), ((0, 2), (1,))),
    "A-BC": (((1,), (2,)), ((0,), (1, 2))),
}
PLANET_MASS_RATIO = 0.01  # the heaviest planet that Petrovich (2015) calibrated


@dataclass(frozen=True)
class Bodies:
    """Each orbit is that of a second member's barycentre about a first's. Orbits run from the inside out."""

    hierarchy: str
    masses: int  # how many are given: one for each body, or only a binary's total

    @property
    def pairs(self) -> tuple[tuple[Group, Group], ...]:
        """For each orbit, the bodies of its two members. The primary is never in the second."""
        return TREES[self.hierarchy]

    @property
    def orbits(self) -> int:
        return len(self.pairs)

    @property
    def multiple(self) -> bool:
        return self.orbits > 1

    @property
    def companions(self) -> Group:
        return tuple(range(1, self.orbits + 1))

    @property
    def suffixes(self) -> tuple[str, ...]:
        """The endings of each orbit's columns."""
        return ("_in", "_out") if self.multiple else ("",)

    @property
    def adjectives(self) -> tuple[str, ...]:
        """What tells each orbit from the others in a sentence, with its space."""
        return ("inner ", "outer ") if self.multiple else ("",)

    @cached_property
    def members(self) -> tuple[Group, ...]:
        """For each orbit, the masses that drive it."""
        return tuple(tuple(sorted(first + second))[: self.masses] for first, second in self.pairs)

    @cached_property
    def neighbours(self) -> tuple[tuple[int, int], ...]:
        """Each orbit that is a member of another, with that other."""
        return tuple(
            (inner, outer)
            for inner, bodies in enumerate(self.members)
            for outer, pair in enumerate(self.pairs)
            if outer > inner and bodies in pair
        )

    @cached_property
    def followers(self) -> tuple[Group, ...]:
        """For each orbit, the companions whose position relative to the primary depends on it."""
        shares = self.shares(np.ones((self.masses, 1)))[:, :, 0]
        return tuple(tuple(np.flatnonzero(row).tolist()) for row in shares)

    def shaken_by(self, orbit: int) -> Group:
        """The earlier orbits that also move the bodies of an orbit's second member."""
        return tuple(inner for inner in range(orbit) if set(self.followers[inner]) & set(self.pairs[orbit][1]))

    def fraction(self, orbit: int, masses: Floats) -> Floats:
        """The second member's share of an orbit's mass."""
        first, second = (sum(masses[body] for body in member) for member in self.pairs[orbit])
        return np.asarray(second / (first + second))

    def shares(self, masses: Floats) -> Floats:
        """shares[orbit, body, trial]: a body's position relative to the primary is Σ share × the orbit's vector."""
        shares = np.zeros((self.orbits, self.orbits + 1, masses.shape[1]))
        for orbit, (first, second) in enumerate(self.pairs):
            # About its barycentre, the first member is at -fraction and the second at 1 - fraction.
            others = [body for body in self.companions if body not in first + second]
            if 0 in first:
                for body in others:
                    shares[orbit, body] = self.fraction(orbit, masses)
            else:
                shares[orbit, list(first + second)] = -self.fraction(orbit, masses)
            for body in second:
                shares[orbit, body] += 1
        return shares


def are_planets(masses: Sequence[float]) -> bool:
    return max(masses[1:]) <= PLANET_MASS_RATIO * masses[0]
