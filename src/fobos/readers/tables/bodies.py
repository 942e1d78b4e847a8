"""Which system and which body each row of a table belongs to."""

import re
from collections.abc import Sequence

from fobos.readers import components
from fobos.readers.reading import Reading
from fobos.readers.tables.grid import Row
from fobos.readers.tables.layout import Layout

PRIMARY = 0
_ROLES = {"a": PRIMARY, "primary": PRIMARY, "star": PRIMARY, "secondary": 1, "tertiary": 2}
_LETTERS = {"b": 1, "ab": 1, "c": 2, "ac": 2}
_OF_STARS = re.compile(r"(?i)(?:[a-h][12]?|[-–,/_>→ ]|wrt|w\.r\.t\.|from|rel(?:ative|\.)?|to){2,24}")
_FROM_SECONDARY = re.compile(
    r"(?i:relative to|with respect to|w\.?r\.?t\.?|measured from) "
    r"(?:the secondary|(?:component |star |planet )?[Bb]a?\b)"
)


def rows_of_one_system(rows: Sequence[Row], layout: Layout, reading: Reading) -> list[Row]:
    names = _labels(rows, layout, "system", reading)
    if not any(names):
        return list(rows)
    (reading.name,) = reading.pick(dict.fromkeys(names, ()), f"systems in the column {layout.heading('system').text!r}")
    if len(set(names)) > 1:
        reading.notes.append(f"Only the rows of the system {reading.name!r} are read.")
    return [row for row, name in zip(rows, names, strict=True) if name == reading.name]


def number_bodies(rows: Sequence[Row], layout: Layout, reading: Reading) -> dict[str, int | None]:
    """For each row's place 0 (the primary), 1 or 2; or None if its body was not chosen."""
    column = "planet_id" if "planet_id" in layout else "object"
    labels = [re.sub(r"^(\d+)[.,]0*$", r"\1", label) for label in _labels(rows, layout, column, reading)]
    labels = _with_origins(labels, rows, layout)
    if not any(labels):
        return dict.fromkeys((row.place for row in rows), 1)
    if column not in layout:
        column = "origin"
    placed = {
        label
        for row, label in zip(rows, labels, strict=True)
        if any(layout.cell(row, position) for position in ("sep", "pa", "raoff", "decoff", "pmra"))
    }
    numbers = _plain_numbers(set(labels), placed, from_zero=column == "planet_id")
    if numbers is None or reading.wants_pair():
        numbers = _chosen_numbers(labels, placed, column, layout, reading)
    if {1, 2} <= set(numbers.values()):
        _refuse_other_origins([label for label, number in numbers.items() if number], layout, reading)
    return {row.place: numbers.get(label) for row, label in zip(rows, labels, strict=True)}


def _with_origins(labels: list[str], rows: Sequence[Row], layout: Layout) -> list[str]:
    """Where some column says that the bodies are measured from different stars, labels such as B,C."""
    if "origin" in layout:
        origins = [layout.cell(row, "origin") or "A" for row in rows]
    else:
        spare = layout.spare() if len(set(labels)) > 1 else []
        found = [index for index in spare if _names_origins(layout.texts(rows, index), labels, layout.title(index))]
        origins = [text or "A" for text in layout.texts(rows, found[0])] if found else []
        for index in found[:1]:
            layout.use(index)
    if len({_star(origin) for origin in origins}) < 2:
        return labels
    return [f"{origin},{label}" for origin, label in zip(origins, labels, strict=True)]


def _names_origins(texts: list[str], labels: list[str], heading: str) -> bool:
    """Whether each body has one value, which is the primary for one of them and another body for a second."""
    pairs = {(_star(text), _star(label)) for text, label in zip(texts, labels, strict=True)}
    origins, bodies = ({pair[side] for pair in pairs} for side in (0, 1))
    could_be_counts = any(map(str.isdecimal, texts)) and not re.search(
        "ref|orig|from|prim|host|cent|parent", heading.lower()
    )
    is_chain = "a" in origins and len(origins) > 1 and origins <= bodies | {"a", "".join(sorted(bodies | {"a"})[:2])}
    return (
        len(pairs) == len(bodies) and is_chain and all(origin != body for origin, body in pairs) and not could_be_counts
    )


def _star(label: str) -> str:
    """A star's letter, however it is named."""
    last = label.lower().rpartition(" ")[2]
    number = _ROLES.get(last, {"0": 0, "1": 1, "2": 2, "host": 0}.get(last))
    return last if number is None else "abc"[number]


def _origin(label: str) -> str:
    """The star from which a label such as BC, "STF 12 Ba,Bb" or "C wrt B" says that it is measured."""
    for text in filter(_OF_STARS.fullmatch, (label, re.split(r"[\d ]", label)[-1])):
        in_other_case = (
            text.islower() if len(text) > 2 else text[0].lower() < text[-1]
        )  # "bc" is a pair, and "ba" a star
        if sides := components.sides(text) or (components.sides(text.upper()) if in_other_case else None):
            return _star(sides[0])
    named = re.fullmatch(r"(\w+) ?[-,] ?\w+|(.+),.*", label)
    origin = _star(named[1] or named[2]) if named else "a"
    return origin if origin in ("b", "c") else "a"


def _refuse_other_origins(labels: list[str], layout: Layout, reading: Reading) -> None:
    if len(set(map(_origin, labels))) > 1:
        raise reading.error(
            "", f"{' and '.join(labels)} are measured from different stars, but {components.NOT_FROM_ONE_STAR}"
        )
    if said := _FROM_SECONDARY.search(layout.grid.preamble):
        raise reading.error("", f"its text says {said[0]!r}, but {components.NOT_FROM_ONE_STAR}")


def _labels(rows: Sequence[Row], layout: Layout, column: str, reading: Reading) -> list[str]:
    labels = [layout.cell(row, column) for row in rows]
    if any(labels) and not all(labels):
        # A name given once, in the first row, is that of every row. Otherwise a blank could be anything.
        if labels[0] and len(set(labels)) == 2 and not labels[0][0].isdigit():
            return [labels[0]] * len(rows)
        heading = layout.heading(column).text
        raise reading.error(rows[labels.index("")].place, f"the column {heading!r} is empty. Fill it in every row.")
    return labels


def _plain_numbers(labels: set[str], placed: set[str], *, from_zero: bool) -> dict[str, int] | None:
    """The bodies' numbers, where the labels leave no doubt."""
    known = {"0": 1, "1": 2} if from_zero else {"0": PRIMARY, "1": 1, "2": 2} | _ROLES | _LETTERS
    if not all(label.lower() in known for label in labels):
        return None
    numbers = {label: known[label.lower()] for label in labels}
    companions = [number for number in numbers.values() if number != PRIMARY]
    if any(numbers[label] == PRIMARY for label in placed) or len(set(companions)) < len(companions):
        return None
    return numbers if 1 in companions or not companions or "2" in labels else None


def _chosen_numbers(
    labels: list[str], placed: set[str], column: str, layout: Layout, reading: Reading
) -> dict[str, int]:
    primaries = {label for label in set(labels) - placed if label == "0" or _ROLES.get(label.lower()) == PRIMARY}
    names = [label for label in dict.fromkeys(labels) if label not in primaries]
    what = f"bodies in the column {layout.heading(column).text!r}"
    if column == "object" and "0" in placed and not reading.wants_pair():
        raise reading.error(
            "",
            "object 0 has positions. In orbitize's files that is the primary's absolute astrometry, which fobos does "
            "not fit; other programs count companions or candidates from 0. Choose the companion with --pair "
            f"(twice for a triple): {'; '.join(names[:40])}.",
        )
    if len(set(map(_origin, names))) > 1:
        what += ", which are not all measured from one star"
    chosen = reading.pick({name: [name.replace(",", "")] for name in names}, what, most=2) if names else []
    for name, role in zip(chosen, ("secondary", "tertiary"), strict=False):
        reading.notes.append(f"The {role} is {name!r} in the column {layout.heading(column).text!r}.")
    if len(names) == 1 and len(chosen[0]) > 2 and not layout.cell(layout.grid.rows[0], "system"):
        reading.name = chosen[0]
    return dict.fromkeys(primaries, PRIMARY) | {name: number for number, name in enumerate(chosen, 1)}
