"""The model of some of a system's orbits, with the others held as they are. It only steers the sampler."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from fobos.arrays import Floats
from fobos.model.bodies import Part
from fobos.model.bodies.hierarchy import Group
from fobos.model.data.values import Value
from fobos.model.scales import Scales
from fobos.model.system import System
from fobos.model.terms.term import Term

_TRIFLING = 0.01  # an error of a mass, as a share of the mass of the orbit


@dataclass(frozen=True)
class PartOfSystem(System):
    bodies: Part
    whole: System = field(kw_only=True)

    @classmethod
    def of(cls, whole: System, drawn: Group, held: Floats, lent: Sequence[Term] = ()) -> "PartOfSystem":
        """`held` has an ellipse for every orbit, as [orbit, row, 1]. `lent` are terms that see all the orbits."""
        part = Part.of(whole.bodies, drawn, held)
        own = (term for other in whole.others if (term := other.of_part(part)))
        positions, clues = whole.positions.of_part(part), [whole.clues[orbit] for orbit in drawn]
        if len(drawn) == 1 and clues[0].takes_detour:  # the differences of other rows stand in for its own
            positions = replace(positions, data=clues[0].path)
        return cls(
            part,
            whole.scales if lent or not drawn else _that_matter(whole, drawn[-1]),
            tuple(whole.priors[orbit] for orbit in drawn),
            positions,
            whole.motions.of_part(part),
            (*own, *lent),
            whole.stability,
            whole.first_epoch,
            whole.ref_epoch,
            whole=whole,
        )

    @cached_property
    def symmetric(self) -> tuple[bool, ...]:
        return tuple(self.whole.symmetric[orbit] for orbit in self.bodies.drawn)

    @cached_property
    def parameters(self) -> int:
        return self.whole.parameters


def _that_matter(whole: System, orbit: int) -> Scales:
    """With the masses fixed that hardly change an orbit, since each is a dimension of its proposals."""
    scales, least = whole.scales, _TRIFLING * whole.mass(orbit).value
    masses = (
        mass if body in whole.bodies.members[orbit] and mass.error > least * (body > 0) else Value(usual)
        for body, (mass, usual) in enumerate(zip(scales.masses, scales.usual_masses, strict=True))
    )
    return replace(scales, masses=tuple(masses))
