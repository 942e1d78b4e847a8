"""What orbits and measured tracks are called, and their colours, which are the same in every figure."""

from collections.abc import Sequence

import numpy as np

from fobos.model.bodies import Bodies
from fobos.model.bodies.hierarchy import Group
from fobos.model.bodies.tracks import letters
from fobos.model.columns import split_name
from fobos.plot import canvas
from fobos.results.record import Record

PRIMARY: Group = (0,)
_COLOURS = (canvas.BLUE, canvas.GREEN, canvas.ORANGE, canvas.PURPLE, canvas.SKY_BLUE, canvas.BROWN, canvas.GREY)


def has_many_orbits(bodies: Bodies) -> bool:
    """Whether they go by number and colour, and so get smaller panels than a triple's."""
    return bodies.orbits > 2


def orbit_title(bodies: Bodies, orbit: int) -> str:
    """Nothing for a binary's."""
    if has_many_orbits(bodies):
        return f"{bodies.title(orbit).capitalize()} ({bodies.label(orbit)})"
    return bodies.title(orbit).removeprefix("the ").capitalize() * bodies.multiple


def orbit_colour(bodies: Bodies, orbit: int) -> str:
    return _COLOURS[bodies.pairs[orbit][1][0] - 1]


def column_colour(bodies: Bodies, column: str) -> str:
    """Among many orbits, that of the column's own."""
    suffix = split_name(column)[1]
    is_own = has_many_orbits(bodies) and suffix in bodies.suffixes
    return orbit_colour(bodies, bodies.suffixes.index(suffix)) if is_own else canvas.BLUE


def fastest_period(record: Record) -> str:
    """The column of the orbit that is usually the fastest."""
    names = [f"period{suffix}" for suffix in record.bodies.suffixes]
    return min(names, key=lambda name: float(np.median(record.columns[name])))


def is_companion(bodies: Bodies, place: int) -> bool:
    """Whether a place in `bodies.tracks` is simply a companion, seen from the primary."""
    return place in bodies.companions


def track_title(bodies: Bodies, place: int) -> str:
    """Nothing for a binary's companion, seen from the primary."""
    if is_companion(bodies, place):
        return f"Object {place}" * bodies.multiple
    return f"{bodies.tracks[place].label}: {bodies.tracks[place]}"


def zoom_title(bodies: Bodies, places: Sequence[int]) -> str:
    names = (str(bodies.tracks[k]) if is_companion(bodies, k) else bodies.tracks[k].label for k in places)
    return f"Zoom on {' and '.join(names)}" if len(bodies.tracks) > 2 else "Zoom"


def track_colour(bodies: Bodies, place: int) -> str:
    """An orbit has the number, and so the colour, of the companion that traces it."""
    if is_companion(bodies, place):
        return _COLOURS[place - 1]
    return orbit_colour(bodies, bodies.orbit_of(bodies.tracks[place]))


def point_name(point: Group) -> str:
    """Of a body or a blend, in few letters."""
    return letters(point) + "'s light" * (len(point) > 1)
