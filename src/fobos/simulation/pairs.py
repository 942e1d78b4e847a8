"""What the fake positions measure, and from what."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.model.bodies import LETTERS, Bodies, Track
from fobos.model.bodies.tracks import letters

_PAIR = re.compile(r"([A-Z])([A-Z])|([A-Z]{1,2})[,-]([A-Z]{1,2})")


def read_pairs(given: Any, bodies: Bodies) -> list[Track]:
    """From one name or several, such as BC or AB,C. By default, each companion from the primary."""
    texts = [] if given is None else list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    tracks = [_read_pair(str(text), bodies) for text in texts]
    for track in tracks:
        if tracks.count(track) > 1:
            raise InputError(f"--pair {track.label} is given twice. Give it once.")
    return tracks or [Track.of_body(body) for body in bodies.companions]


def _read_pair(text: str, bodies: Bodies) -> Track:
    named = _PAIR.fullmatch("".join(text.split()).upper())
    ends = [end for end in named.groups() if end] if named else []
    if not named or len(set("".join(ends))) < len("".join(ends)):
        raise InputError(
            f"--pair {text} is not a pair. Write BC for C measured from B, or AB,C for C from the blended light of A "
            "and B. Give it once for each pair."
        )
    known = LETTERS[: bodies.orbits + 1]
    if unknown := sorted(set("".join(ends)) - set(known)):
        raise InputError(
            f"--pair {text} names {unknown[0]}, but the bodies end at {known[-1]}. Give --mass once a body."
        )
    track = Track(*(tuple(sorted(map(known.index, end))) for end in ends))
    for end in track:
        if len(end) > 1 and end not in bodies.members:
            raise InputError(
                f"--pair {text} sees {letters(end)} as one point, but in --hierarchy {bodies.hierarchy} they are no "
                "pair. Correct either."
            )
    return track


def end_columns(tracks: Sequence[Track], dates: int) -> dict[str, Floats]:
    """Those of `Observations` that say what a row measures, for so many rows of each track in turn."""
    columns = {}
    for name, ends in (("object", [one.body for one in tracks]), ("origin", [one.origin for one in tracks])):
        columns[name], columns[f"{name}_blend"] = np.repeat([(*end, np.nan)[:2] for end in ends], dates, axis=0).T
    return columns
