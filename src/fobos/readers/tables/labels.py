"""What a table's cells call a body, and the pair of stars that they mean."""

import re
from typing import NamedTuple

from fobos.readers import components
from fobos.readers.components import LETTERS, Sides

ROLES = {"primary": 0, "star": 0, "host": 0, "secondary": 1, "tertiary": 2}
_NUMBERS = ROLES | {str(body): body for body in range(len(LETTERS))}
_OF_STARS = re.compile(r"(?i)(?:[a-h][12]?|[-–,/_>→ ]|wrt|w\.r\.t\.|from|rel(?:ative|\.)?|to){2,24}")


class Label(NamedTuple):
    """A row's cells, in the order of `ENDS`. Any may be empty."""

    body: str
    origin: str = ""
    body_blend: str = ""
    origin_blend: str = ""

    def __str__(self) -> str:
        return ",".join(filter(None, ("+".join(filter(None, self[k::2])) for k in (1, 0))))

    @property
    def pair(self) -> Sides | None:
        """None for the plain name of a companion."""
        named = _named_pair(self.body)
        if not any(self[1:]):
            return named
        if named and named[0] == star(self.origin) and not any(self[2:]):
            return named
        origin, body = ("".join(sorted(map(star, self[end::2]))) for end in (1, 0))
        return _with_parts(origin, body)

    @property
    def sides(self) -> Sides:
        return self.pair or ("A", star(self.body))

    @property
    def letters(self) -> set[str]:
        """The lone letters in it, in their own case."""
        return set(re.findall(r"\b[A-Za-z]\b", " ".join(self)))


def star(name: str) -> str:
    """A star's letters, however it is named: B, b, 1, secondary, HD 1 b. Any other name stays as it is."""
    plain = re.sub(r"^(?:object|body) ?(?=\d$)|^the ", "", name.lower())
    last = re.split(r"[\d ]", name)[-1]
    if (number := _NUMBERS.get(plain, ROLES.get(last.lower()))) is not None:
        return LETTERS[number]
    if re.fullmatch("(?i)[a-h]{1,3}", last):
        return last.upper() if last.islower() else last
    return name


def names_a_star(text: str) -> bool:
    return re.fullmatch(r"\d\d?(?:[.,]0*)?|[A-H][A-Ha-e]?\d?", star(text)) is not None


def _named_pair(label: str) -> Sides | None:
    """Of a label such as BC, "STF 12 Ba,Bb" or "c wrt b"."""
    if re.fullmatch(r"[A-Z][a-e]\d,\d", label):
        return components.sides(label)
    for text in filter(_OF_STARS.fullmatch, (label, re.split(r"[\d ]", label)[-1])):
        # "bc" is a pair, but "ba" is a star and "cc1" a candidate.
        is_pair = text[0].lower() < text[1] if re.fullmatch(r"\w\w\d?", text) else len(text) > 2
        if sides := components.sides(text) or (components.sides(text.upper()) if is_pair else None):
            return _with_parts(*sides)
    if named := re.fullmatch(r"(\w+) ?[-,] ?(\w+)", label):
        origin, body = map(star, named.groups())
        if origin in ("B", "C") or {origin, body} <= set(LETTERS):
            return origin, body
    return None


def _with_parts(origin: str, body: str) -> Sides:
    """Where the case is lost, BA,BB is Ba,Bb, and AA,B is Aa,B."""
    are_parts = len(origin) == len(body) == 2 and origin[0] == body[0]
    first, second = (
        side.capitalize() if re.fullmatch("[A-Z][A-E]", side) and (are_parts or side[1] <= side[0]) else side
        for side in (origin, body)
    )
    return first, second
