"""The tree of orbits, and how much of each orbit is in each thing that is measured."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fobos.arrays import Floats
from fobos.model.bodies.hierarchy import Group, nest_of, pairs_in
from fobos.model.bodies.tracks import Blend, Track, letters, route

PLANET_MASS_RATIO = 0.01  # the heaviest planet that Petrovich (2015) calibrated


@dataclass(frozen=True)
class Bodies:
    """Each orbit is that of a second member's barycentre about a first's. Orbits run from the inside out."""

    hierarchy: str
    masses: int  # how many are given: one for each body, or only a binary's total
    measured: tuple[Track, ...] = ()  # those that have positions; by default each companion's from the primary
    also: tuple[Track, ...] = ()  # those that have only velocities
    blends: tuple[Blend, ...] = ()

    @cached_property
    def pairs(self) -> tuple[tuple[Group, Group], ...]:
        """For each orbit, the bodies of its two members. The primary is never in the second."""
        return tuple(pairs_in(nest_of(self.hierarchy)))

    @cached_property
    def orbits(self) -> int:
        return len(self.pairs)

    @property
    def multiple(self) -> bool:
        return len(self.pairs) > 1

    @property
    def companions(self) -> Group:
        return tuple(range(1, len(self.pairs) + 1))

    @cached_property
    def suffixes(self) -> tuple[str, ...]:
        """The endings of each orbit's columns."""
        return {1: ("",), 2: ("_in", "_out")}.get(self.orbits) or tuple(f"_{second[0]}" for _, second in self.pairs)

    @cached_property
    def listed(self) -> Group:
        """The orbits in the order of their columns."""
        return tuple(sorted(range(self.orbits), key=self.suffixes.__getitem__))

    def title(self, orbit: int) -> str:
        """What names an orbit in a sentence."""
        named = {"": "the orbit", "_in": "the inner orbit", "_out": "the outer orbit"}
        return named.get(suffix := self.suffixes[orbit], f"orbit {suffix[1:]}")

    def label(self, orbit: int) -> str:
        """Its two members, as in AB-C."""
        return "-".join(letters(tuple(sorted(member))) for member in self.pairs[orbit])

    @cached_property
    def members(self) -> tuple[Group, ...]:
        """For each orbit, the masses that drive it."""
        return tuple(tuple(sorted(first + second))[: self.masses] for first, second in self.pairs)

    @cached_property
    def neighbours(self) -> tuple[tuple[int, int], ...]:
        """Each orbit that is a member of another, with that other."""
        return tuple(
            (inner, outer)
            for inner in range(self.orbits)
            for outer in range(inner + 1, self.orbits)
            if sum(self.pairs[inner], ()) in self.pairs[outer]
        )

    @cached_property
    def mutual_suffixes(self) -> tuple[str, ...]:
        """The endings of the columns of each of `neighbours`."""
        ends = ("".join(sorted(self.suffixes[orbit] for orbit in pair)) for pair in self.neighbours)
        return tuple(end.replace("_in_out", "") for end in ends)

    @property
    def about_primary(self) -> bool:
        """Whether every orbit is of one companion, about the primary and whatever is nearer to it."""
        return all(0 in first and len(second) == 1 for first, second in self.pairs)

    @cached_property
    def tracks(self) -> tuple[Track, ...]:
        """What `shares` has a place for. Each body from the primary comes first, so that its place is its number.

        Then come any others that were measured, and last those by which the sampler follows each orbit.
        """
        plain = map(Track.of_body, (0, *self.companions))
        turned = (track.reversed for track in self._placed if any(track.spans(two, one) for one, two in self.pairs))
        joined = (Track(legs[0].origin, legs[-1].body) for legs in self.detours if legs)
        return tuple(dict.fromkeys([*plain, *sorted({*self.measured, *self.also}), *turned, *joined]))

    @property
    def _placed(self) -> tuple[Track, ...]:
        return self.measured or tuple(map(Track.of_body, self.companions))

    def orbit_of(self, track: Track) -> int:
        """The outermost one that a track depends on."""
        return next(k for k, pair in enumerate(self.pairs) if {*track.origin, *track.body} <= {*pair[0], *pair[1]})

    @cached_property
    def detours(self) -> tuple[Sequence[Track], ...]:
        """For each orbit, measured tracks that lead from its first member to its second by way of other bodies."""
        return tuple(
            route((track for track in self._placed if not (track.spans(*pair) or track.reversed.spans(*pair))), *pair)
            for pair in self.pairs
        )

    @cached_property
    def followers(self) -> tuple[Group, ...]:
        """For each orbit, the places in `tracks` of those that depend on it."""
        shares = self.shares(np.ones((self.masses, 1)), [0.3] * len(self.blends))[:, :, 0]
        return tuple(tuple(np.flatnonzero(row).tolist()) for row in shares)

    def shaken_by(self, orbit: int) -> Group:
        """The orbits inside one's members that also move what is measured between those."""
        own = {place for place, track in enumerate(self.tracks) if track.spans(*self.pairs[orbit])}
        return tuple(inner for inner, moved in enumerate(self.followers) if inner != orbit and own & set(moved))

    def fraction(self, orbit: int, masses: Floats) -> Floats:
        """The second member's share of an orbit's mass."""
        first, second = (sum(masses[body] for body in member) for member in self.pairs[orbit])
        return np.asarray(second / (first + second))

    @property
    def parameters(self) -> int:
        return sum(blend.is_fitted for blend in self.blends)

    def flux_ratios(self, parameters: Floats) -> list[Floats | float]:
        """Of each of `blends`. Those that are fitted take the last of the `parameters`."""
        numbers = iter(parameters[len(parameters) - self.parameters :])
        return [
            one.ratio.value if one.ratio and not one.is_fitted else one.from_normal(next(numbers))
            for one in self.blends
        ]

    def shares(self, masses: Floats, flux_ratios: Sequence[Floats | float] = ()) -> Floats:
        """shares[orbit, track, trial]: what a track measures is Σ share × the orbit's vector."""
        in_second, in_either = self._membership
        shares = np.empty((*in_second.shape, masses.shape[1]))
        shares[:] = in_second[:, :, None]
        # About its barycentre, the first member is at -fraction and the second at 1 - fraction.
        for orbit in np.flatnonzero(in_either.any(axis=1)).tolist():
            shares[orbit] -= np.multiply.outer(in_either[orbit], self.fraction(orbit, masses))
        for blend, ratio in zip(self.blends, flux_ratios, strict=True):
            pair = tuple(sorted(blend[:2]))
            orbit = self.members.index(pair)
            light = (
                (ratio if blend.faint == pair[1] else 1.0)
                / (1 + ratio)
                * (1 if pair[1:] in self.pairs[orbit][1:] else -1)
            )
            for place, track in enumerate(self.tracks):
                shares[orbit, place] += light * ((track.body == pair) - (track.origin == pair))
        return shares

    @cached_property
    def _membership(self) -> tuple[Floats, Floats]:
        """[orbit, track]: whether a track ends in the second member, less whether it starts there; so for either."""

        def within(groups: Sequence[Group]) -> Floats:
            return np.array(
                [[(to[0] in own) - (start[0] in own) for start, to in self.tracks] for own in groups], float
            )

        return within([second for _, second in self.pairs]), within([first + second for first, second in self.pairs])


@dataclass(frozen=True, eq=False, kw_only=True)
class Part(Bodies):
    """Some of the orbits, to be drawn while the others stay as they are. In `pairs`, the drawn come first."""

    whole: Bodies
    drawn: Group  # by their places in the whole
    held: Floats  # the ellipses of all the orbits of the whole, as [orbit, row, 1]

    @classmethod
    def of(cls, whole: Bodies, drawn: Group, held: Floats) -> "Part":
        return cls(
            whole.hierarchy, whole.masses, whole.measured, whole.also, whole.blends, whole=whole, drawn=drawn, held=held
        )

    @cached_property
    def others(self) -> Group:
        return tuple(orbit for orbit in range(self.whole.orbits) if orbit not in self.drawn)

    @cached_property
    def pairs(self) -> tuple[tuple[Group, Group], ...]:
        return tuple(self.whole.pairs[orbit] for orbit in self.drawn + self.others)

    @cached_property
    def orbits(self) -> int:
        return len(self.drawn)

    @cached_property
    def suffixes(self) -> tuple[str, ...]:
        return tuple(self.whole.suffixes[orbit] for orbit in self.drawn)

    @cached_property
    def tracks(self) -> tuple[Track, ...]:
        return self.whole.tracks

    def fraction(self, orbit: int, masses: Floats) -> Floats:
        return self.whole.fraction((self.drawn + self.others)[orbit], masses)
