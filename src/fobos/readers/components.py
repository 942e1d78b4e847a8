"""From the names of pairs within a multiple star (AB, Aa,Ab, AB-C, B wrt A) to numbered bodies.

A pair has two sides. A side is one body, unless other pairs tell its parts apart: then it is their photocentre.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import combinations
from string import ascii_uppercase
from typing import NamedTuple

from fobos.model.data.observations import MOST_BODIES
from fobos.readers.reading import Reading
from fobos.readers.wording import in_prose

Sides = tuple[str, str]  # what a pair is measured from, and to

LETTERS = ascii_uppercase[:MOST_BODIES]
NINTH_BODY = f"fobos fits up to {MOST_BODIES} bodies"
_STAR = r"[A-Z][a-e]?\d?"
_SIDE = rf"(?:{_STAR})+|[A-Z]ab"
_PAIRS = (
    rf"(?P<origin>{_STAR})(?P<body>{_STAR})",
    rf"(?P<origin>{_SIDE}) ?(?:->|→|(?i:to)|[-–,/_x ]) ?(?P<body>{_SIDE})",
    rf"(?P<body>{_SIDE}) (?i:wrt|w\.r\.t\.|from|rel(?:\.|ative)?(?: to)?) (?P<origin>{_SIDE})",
)


def sides(label: str) -> Sides | None:
    """None if the label does not name a pair."""
    if short := re.fullmatch(r"([A-Z][a-e])(\d),(\d)", label):  # the WDS has only five characters
        return short[1] + short[2], short[1] + short[3]
    for pattern in _PAIRS:
        if parts := re.fullmatch(pattern, label):
            return parts["origin"], parts["body"]
    return None


def is_side(name: str) -> bool:
    return re.fullmatch(_SIDE, name) is not None


def holds(side: str, part: str) -> bool:
    """Whether all of `part` is within `side`, as A is within AB, and Aa within A."""
    return all(any(_is_within(star, whole) for whole in _stars(side)) for star in _stars(part))


class Stars(NamedTuple):
    """The bodies of a fit, by the file's names for them. The primary is the first."""

    names: tuple[str, ...]

    def ends(self, pair: Sides | None) -> dict[str, float] | None:
        """The columns that say what a row measures; None unless each side is one of the bodies or a blend of two."""
        found = [self.parts(side) for side in pair or ()]
        if not found or not all(0 < len(parts) < 3 for parts in found) or set(found[0]) & set(found[1]):
            return None
        origin, body = ([self.names.index(name) for name in parts] for parts in found)
        columns: dict[str, float] = dict(zip(("object", "object_blend"), body, strict=False))
        return columns | (dict(zip(("origin", "origin_blend"), origin, strict=False)) if origin != [0] else {})

    def parts(self, side: str) -> list[str]:
        """The bodies that make up a side; none if they leave some of it out."""
        parts = sorted(name for name in self.names if holds(side, name))
        named = [star for name in parts for star in _stars(name)]
        is_whole = all(star in named or sum(_is_within(one, star) for one in named) > 1 for star in _stars(side))
        return parts if is_whole else []


def number(pairs: Mapping[str, Sides], reading: Reading, *, by_name: bool = False) -> Stars:
    """The primary is the star that the pairs start from. The others follow as the pairs name them, or by name."""
    every = list(dict.fromkeys(side for pair in pairs.values() for side in pair))
    stars = Stars(tuple(side for side in every if not any(other != side and holds(side, other) for other in every)))
    _check(pairs, stars, reading)
    names = list(dict.fromkeys(name for side in every for name in stars.parts(side)))
    measured = {name for _, side in pairs.values() for name in stars.parts(side)}
    primary = min(names, key=lambda name: (name in measured, name))
    stars = Stars((primary, *(name for name in (sorted(names) if by_name else names) if name != primary)))
    announce(stars.names, reading)
    for side in every:
        if len(parts := stars.parts(side)) > 1:
            blend = "".join(sorted(LETTERS[stars.names.index(name)] for name in parts))
            reading.notes.append(
                f"{side} is the photocentre of {in_prose(parts)}. Their flux ratio is fitted, unless "
                f"--flux-ratio {blend}=F gives it."
            )
    return stars


def announce(names: Sequence[str], reading: Reading, letters: Sequence[str] | None = None) -> None:
    """Say which body is which. `letters` are the file's own for them, if not their names; empty where it has none."""
    roles = ["the primary", *(f"object {body}" for body in range(1, len(names)))]
    named = [names[0] or "the star that the rows are measured from", *names[1:]]
    said = in_prose([f"{role} is {name}" for role, name in zip(roles, named, strict=True)])
    reading.notes.append(f"Bodies: {said}.")
    own = names if letters is None else letters
    if len(names) > 2 and any(is_side(name) and name != letter for name, letter in zip(own, LETTERS, strict=False)):
        reading.warnings.append(
            f"The bodies are lettered anew: {said}. That is the order of --mass, and they are "
            f"{in_prose(LETTERS[: len(names)])} in the results and in --hierarchy, --flux-ratio and --rv."
        )


def _stars(side: str) -> list[str]:
    """Any other name is one star's."""
    return re.findall(_STAR, re.sub(r"^(.)ab$", r"\1a\1b", side)) if is_side(side) else [side]


def _is_within(star: str, whole: str) -> bool:
    return star == whole or (star.startswith(whole) and is_side(star) and is_side(whole))


def _check(pairs: Mapping[str, Sides], stars: Stars, reading: Reading) -> None:
    for label, (origin, body) in pairs.items():
        for side in (origin, body):
            if len(parts := stars.parts(side)) > 2:
                raise reading.error(
                    "",
                    f"{label} sees {in_prose(parts)} as one point, and fobos blends only two bodies. Leave out that "
                    "pair, or the closest one, by choosing the others with --pair.",
                )
            if not parts:
                alone = next((name for name in stars.names if holds(side, name)), "a part of it")
                raise reading.error(
                    "",
                    f"{label} sees {side} as one point, another pair has {alone} alone, and none resolves {side}. "
                    "With --pair, add the pair that does, or leave out one of the two.",
                )
        if not stars.ends((origin, body)):
            raise reading.error("", f"{label} has one star on both sides. Correct it, or choose others with --pair.")
    for one, other in combinations(stars.names, 2):
        if any(_is_within(a, b) or _is_within(b, a) for a in _stars(one) for b in _stars(other)):
            raise reading.error("", f"{one} and {other} share a star. With --pair, choose pairs that have only one.")
    if len(stars.names) > MOST_BODIES:
        raise reading.error("", f"the pairs have {len(stars.names)} stars, and {NINTH_BODY}. Choose fewer with --pair.")
    members = {label: {name for side in pair for name in stars.parts(side)} for label, pair in pairs.items()}
    first = next(iter(pairs))
    tied = members[first]
    for _ in pairs:
        tied = tied.union(*(names for names in members.values() if names & tied))
    if loose := [label for label, names in members.items() if not names & tied]:
        raise reading.error(
            "",
            f"{first} and {loose[0]} are measured from different stars, and no pair ties them together. With --pair, "
            "add one that does, or read them apart.",
        )
