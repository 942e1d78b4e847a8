"""Which hierarchies the positions suggest: the closest pair first, and outwards from there."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from fobos.arrays import Floats
from fobos.model.bodies.hierarchy import Group, Nest, bodies_in
from fobos.model.bodies.tracks import Track, along, route
from fobos.model.bodies.tree import PLANET_MASS_RATIO
from fobos.model.data.measurements import Measurements

_DATES = 16
_PASSING = 100.0  # two planets that look close are still far likelier to circle the star than each other


@dataclass(frozen=True)
class Layout:
    """Where the bodies were on the sky, roughly."""

    places: Floats  # [body, date, (north, east)]
    masses: Floats
    blended: tuple[Group, ...]  # pairs that must have orbits of their own

    @classmethod
    def of(
        cls, positions: Measurements, tracks: Sequence[Track], masses: Sequence[float], blended: Sequence[Group]
    ) -> "Layout":
        dates, places = np.quantile(positions.time, np.linspace(0, 1, _DATES)), np.zeros((len(masses), _DATES, 2))
        measured = [tracks[place] for place in np.unique(positions.body)]
        # A blend stands for its first body.
        plain = {Track(one.origin[:1], one.body[:1]): one for one in measured}
        plain |= {step.reversed: one.reversed for step, one in plain.items() if step.reversed not in plain}
        for body in range(1, len(masses)):
            for step in route(plain, (0,), (body,)):
                places[body] += along(positions, tracks, plain[step]).nearest(dates).sky
        return cls(places, np.array(masses), tuple(blended))

    def size(self, first: Nest, second: Nest) -> float:
        """The usual separation of their barycentres."""
        groups = [list(bodies_in(member)) for member in (first, second)]
        if tuple(sorted(groups[0] + groups[1])) in self.blended:
            return 0.0
        one, two = (np.average(self.places[group], 0, self.masses[group]) for group in groups)
        are_planets = self.masses[groups[0] + groups[1]].max() <= PLANET_MASS_RATIO * self.masses[0]
        return max(float(np.median(np.hypot(*(two - one).T))), 1e-9) * (_PASSING if are_planets else 1.0)

    def nested(self) -> Nest:
        members: list[Nest] = list(range(len(self.masses)))
        while len(members) > 1:
            pair = min(combinations(members, 2), key=lambda pair: self.size(*pair))
            members = [*(member for member in members if member not in pair), _paired(*pair)]
        return members[0]

    def alternatives(self, nest: Nest) -> Iterator[tuple[Nest, float]]:
        """Each hierarchy that differs in one inner orbit, with how many times as wide that then is."""
        if isinstance(nest, int):
            return
        for inner, other in (nest, nest[::-1]):
            if isinstance(inner, int):
                continue
            yield from ((_paired(changed, other), ratio) for changed, ratio in self.alternatives(inner))
            for stays, leaves in (inner, inner[::-1]) if (size := self.size(*inner)) else ():
                yield _paired(_paired(stays, other), leaves), self.size(stays, other) / size


def _paired(one: Nest, other: Nest) -> Nest:
    return (one, other) if min(bodies_in(one)) < min(bodies_in(other)) else (other, one)
