"""What rows measure: one point of light from another. A point is a body, or the photocentre of a close pair."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fobos.arrays import Floats
from fobos.model.bodies.hierarchy import LETTERS, Group
from fobos.model.data.observations import Observations
from fobos.model.data.values import Value

if TYPE_CHECKING:  # it imports numba, for which the options, and so `fobos --help`, should not wait
    from fobos.model.data.measurements import Measurements


def letters(group: Group) -> str:
    return "".join(LETTERS[body] for body in group)


class Track(NamedTuple):
    origin: Group
    body: Group

    @classmethod
    def of_body(cls, body: int) -> "Track":
        return cls((0,), (body,))

    @property
    def reversed(self) -> "Track":
        return Track(self.body, self.origin)

    @property
    def label(self) -> str:
        """As the WDS would name the pair: BC, or AB,C."""
        return ("," * (len(self.origin + self.body) > 2)).join(map(letters, self))

    def __str__(self) -> str:
        return _point(self.body) + f" from {_point(self.origin)}" * (self.origin != (0,))

    def spans(self, first: Group, second: Group) -> bool:
        """Whether it runs from within one group to within the other."""
        return set(self.origin) <= set(first) and set(self.body) <= set(second)


def _point(group: Group) -> str:
    return f"the light of {letters(group)}" if len(group) > 1 else f"object {group[0]}" if group[0] else "the primary"


def tracks_of(observations: Observations) -> list[Track]:
    """One for each row."""

    def ends(bodies: np.ndarray, blends: Floats) -> list[Group]:
        pairs = zip(bodies.tolist(), blends.tolist(), strict=True)
        return [tuple(sorted((body, int(blend)))) if blend >= 0 else (body,) for body, blend in pairs]

    origins = ends(observations.origin, observations.origin_blend)
    return list(map(Track, origins, ends(observations.object, observations.object_blend)))


def route(tracks: Iterable[Track], first: Group, second: Group) -> Sequence[Track]:
    """The fewest tracks, each turned as need be, that lead from within one group to within another. Maybe none."""
    steps = [step for track in tracks for step in (track, track.reversed)]
    routes = [[step] for step in steps if set(step.origin) <= set(first) and set(step.body).isdisjoint(first)]
    reached = set(first)
    for legs in routes:
        end = legs[-1].body
        if set(end) <= set(second):
            return legs
        if end[0] not in reached and set(end).isdisjoint(second):
            reached.add(end[0])
            routes += [[*legs, step] for step in steps if step.origin[0] == end[0] and step.body[0] not in reached]
    return []


def along(positions: "Measurements", tracks: Sequence[Track], track: Track) -> "Measurements":
    """The rows of one track, and turned round those of its reverse. `positions.body` has places in `tracks`."""
    return _turned(positions, [(one == track) - (one.reversed == track) for one in tracks])


def between(positions: "Measurements", tracks: Sequence[Track], first: Group, second: Group) -> "Measurements":
    """The same for every track from within one group to within another."""
    rows = _turned(positions, [one.spans(first, second) - one.spans(second, first) for one in tracks])
    places = [
        tracks.index(one.reversed) if one.spans(second, first) and one.reversed in tracks else k
        for k, one in enumerate(tracks)
    ]
    return replace(rows, body=np.array(places)[rows.body])


def _turned(positions: "Measurements", signs: Sequence[int]) -> "Measurements":
    sign = np.array(signs)[positions.body]
    rows = positions.take(sign != 0)
    return rows.times(sign[sign != 0] + 0j) if (sign < 0).any() else rows


class Blend(NamedTuple):
    """A close pair that some rows see as one point. Without a `ratio`, that is uniform from 0 to 1."""

    bright: int
    faint: int
    ratio: Value | None  # the faint body's light over the bright one's; normal, and cut at zero

    @property
    def name(self) -> str:
        return letters((self.bright, self.faint))

    @property
    def is_fitted(self) -> bool:
        return self.ratio is None or self.ratio.error > 0

    def from_normal(self, z: Floats) -> Floats:
        """The ratios that have its prior, if `z` is standard normal."""
        from scipy.special import ndtr, ndtri

        if self.ratio is None:
            return np.asarray(ndtr(z))
        value, error = self.ratio
        return np.asarray(value - error * ndtri(ndtr(-z) * ndtr(value / error)))

    def to_normal(self, ratio: Floats) -> Floats:
        from scipy.special import ndtr, ndtri

        if self.ratio is None:
            return np.asarray(ndtri(ratio))
        value, error = self.ratio
        return np.asarray(-ndtri(np.minimum(ndtr((value - ratio) / error) / ndtr(value / error), 1)))
