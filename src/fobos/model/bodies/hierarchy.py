"""A hierarchy as text, such as (A,B),(C,D), and as the nested pairs that it stands for."""

import re
from collections.abc import Iterator
from typing import TypeAlias

from fobos.errors import InputError
from fobos.model.data.observations import MOST_BODIES

Nest: TypeAlias = "int | tuple[Nest, Nest]"
Group = tuple[int, ...]

LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"[:MOST_BODIES]
BINARY = ""
_NAMED: dict[str, Nest] = {BINARY: (0, 1), "AB-C": ((0, 1), 2), "AC-B": ((0, 2), 1), "A-BC": (0, (1, 2))}
TRIPLES = tuple(filter(None, _NAMED))
_HOW = "Write auto, or brackets of two members each, with A for the primary and B, C, ... for objects 1, 2, ...: "
_HOW += "'((A,B),C),D' or '(A,B),(C,D)'. A triple may also be AB-C, AC-B or A-BC."


def bodies_in(nest: Nest) -> Group:
    return (nest,) if isinstance(nest, int) else bodies_in(nest[0]) + bodies_in(nest[1])


def pairs_in(nest: Nest) -> Iterator[tuple[Group, Group]]:
    """The two members of each orbit, from the inside out."""
    if not isinstance(nest, int):
        yield from (pair for member in nest for pair in pairs_in(member))
        yield bodies_in(nest[0]), bodies_in(nest[1])


def name_of(nest: Nest) -> str:
    return next((name for name, known in _NAMED.items() if known == nest), _bracketed(nest)[1:-1])


def _bracketed(nest: Nest) -> str:
    return LETTERS[nest] if isinstance(nest, int) else f"({_bracketed(nest[0])},{_bracketed(nest[1])})"


def nest_of(text: str) -> Nest:
    """The member that holds the primary comes first, however it was written."""
    plain = "".join(text.split()).upper().replace("[", "(").replace("]", ")")
    if plain in _NAMED:
        return _NAMED[plain]
    if not re.fullmatch(r"[A-Z(),]+", plain):
        raise InputError(f"--hierarchy {text} is not a hierarchy. {_HOW}")
    for letter in re.findall("[A-Z]", plain):
        if letter not in LETTERS:
            raise InputError(f"--hierarchy {text} names {letter}, but the {MOST_BODIES} bodies end at {LETTERS[-1]}.")
        if plain.count(letter) > 1:
            raise InputError(f"--hierarchy {text} repeats {letter}. Name each body once.")
    stack: list[Nest | str] = []
    for sign in f"({plain})":
        stack.append(LETTERS.index(sign) if sign in LETTERS else sign)
        match stack[-5:]:
            case ["(", int() | tuple() as first, ",", int() | tuple() as second, ")"]:
                stack[-5:] = [(second, first) if 0 in bodies_in(second) else (first, second)]
            case [*_, "(", int() | tuple() as only, ")"]:
                stack[-3:] = [only]
    if len(stack) > 1 or not isinstance(stack[0], tuple):
        raise InputError(f"--hierarchy {text} is not made of pairs in brackets that close. {_HOW}")
    return stack[0]


def read_hierarchy(given: object, flag: str) -> str:
    """auto, or a hierarchy's own name."""
    if not isinstance(given, str) or not given.strip():
        raise InputError(f"{flag} cannot be {given!r}. {_HOW}")
    return "auto" if given.strip().lower() == "auto" else name_of(nest_of(given)) or "A,B"


def check_complete(hierarchy: str, count: int) -> None:
    """Refuse a hierarchy that is not of just so many bodies."""
    named = set(bodies_in(nest_of(hierarchy)))
    if omitted := [LETTERS[body] for body in range(count) if body not in named]:
        raise InputError(
            f"--hierarchy {hierarchy} omits {' and '.join(omitted)}. There are {count} bodies: name each of A to "
            f"{LETTERS[count - 1]} once."
        )
    if max(named) >= count:
        raise InputError(
            f"--hierarchy {hierarchy} names {LETTERS[max(named)]}, but there are only {count} bodies, A to "
            f"{LETTERS[count - 1]}. Give --mass once for each body, and rows for each companion."
        )
