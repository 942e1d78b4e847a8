"""Which system each row of a table belongs to, and which of its bodies the row measures."""

import re
from collections.abc import Sequence

from fobos.model.data.observations import ENDS, MOST_BODIES
from fobos.readers import components
from fobos.readers.components import LETTERS
from fobos.readers.reading import MOST_PAIRS, Reading
from fobos.readers.tables.grid import Row
from fobos.readers.tables.labels import ROLES, Label, star
from fobos.readers.tables.layout import Layout
from fobos.readers.wording import in_prose, listed

Ends = dict[str, float]  # a row's columns of `ENDS`

PRIMARY: Ends = {"object": 0}  # its own velocity
_COMPANIONS = {(start + letter).lower(): LETTERS.index(letter) for start in ("", "A") for letter in LETTERS[1:]}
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


def number_bodies(rows: Sequence[Row], layout: Layout, reading: Reading, *, is_clean: bool) -> dict[str, Ends]:
    """By the place of each row whose body was chosen."""
    column = "planet_id" if "planet_id" in layout else "object"
    labels = _with_origins(_labels(rows, layout, column, reading), rows, layout, reading)
    if not any(map(any, labels)):
        return {row.place: {"object": 1} for row in rows}
    placed = {
        label
        for row, label in zip(rows, labels, strict=True)
        if any(layout.cell(row, position) for position in ("sep", "pa", "raoff", "decoff", "pmra"))
    }
    distinct = list(dict.fromkeys(labels))
    primaries = [label for label in distinct if label not in placed and _is_primary(label) and column == "object"]
    others = [label for label in distinct if label not in primaries]
    ends = None if others and reading.wants_pair() else _unasked(others, column, reading, is_clean)
    if ends is None:
        ends = _chosen(others, column, layout, reading)
    is_plain = not any(set(one) - {"object"} for one in ends.values())
    if len(ends) > 1 and is_plain and "origin" not in layout and (said := _FROM_SECONDARY.search(layout.grid.preamble)):
        raise reading.error(
            "",
            f"its text says {said[0]!r}, but no row says what it is measured from. Add a column named origin, with "
            "that star in each row.",
        )
    ends |= dict.fromkeys(primaries, PRIMARY)
    return {row.place: ends[label] for row, label in zip(rows, labels, strict=True) if label in ends}


def _with_origins(names: list[str], rows: Sequence[Row], layout: Layout, reading: Reading) -> list[Label]:
    origins, *blends = ([_whole(layout.cell(row, column)) for row in rows] for column in ENDS[1:])
    names = list(map(_whole, names))
    if "origin" not in layout and len(set(names)) > 1:
        for index in layout.spare():
            if _names_origins(texts := layout.texts(rows, index), names, layout.title(index)):
                origins = texts
                layout.use(index)
                break
    distinct = {star(origin or "A") for origin in origins}
    if len(distinct) < 2 and not any(map(any, blends)):
        # Whatever every row is measured from is the primary, unless it has the number of another body.
        is_numbered = all(map(str.isdecimal, origins + names)) and set(origins) - {*names, "0"}
        if not is_numbered:
            reading.notes += [f"Every row is measured from {origin!r}." for origin in origins[:1] if origin]
            return list(map(Label, names))
    if not any(names):
        raise reading.error("", "its rows say what they are measured from, but not to what. Add a column named object.")
    origins = [origin or ("0" if name.isdecimal() else "A") for origin, name in zip(origins, names, strict=True)]
    return list(map(Label, names, origins, *blends))


def _whole(text: str) -> str:
    """1, of 1.0."""
    return re.sub(r"^(\d+)[.,]0*$", r"\1", text)


def _names_origins(texts: list[str], names: list[str], heading: str) -> bool:
    """Whether each body has one value, which is the primary for one of them and another body for a second."""
    pairs = {(star(text), star(name)) for text, name in zip(texts, names, strict=True)}
    origins, bodies = ({pair[side] for pair in pairs} for side in (0, 1))
    could_be_counts = any(map(str.isdecimal, texts)) and not re.search(
        "ref|orig|from|prim|host|cent|parent", heading.lower()
    )
    known = bodies | {"A"}
    is_chain = "A" in origins and len(origins) > 1 and all(one in known or set(one) <= known for one in origins - {""})
    is_apart = all(origin and origin != body for origin, body in pairs)
    return len(pairs) == len(bodies) and is_chain and is_apart and not could_be_counts


def _is_primary(label: Label) -> bool:
    is_named = label.body.lower() in ("0", "a") or ROLES.get(label.body.lower()) == 0
    return is_named and label.sides == ("A", "A")


def _unasked(labels: list[Label], column: str, reading: Reading, is_clean: bool) -> dict[Label, Ends] | None:
    """Every body, where the labels leave no doubt of their numbers."""
    if all(re.fullmatch(r"\d{0,9}", text) for label in labels for text in label):
        ends = {label: _as_numbered(label, from_zero=column == "planet_id") for label in labels}
        numbers = {number for one in ends.values() for number in one.values()}
        if column == "object":
            are_names = len(numbers) == 1 and min(numbers) > 2 and not is_clean  # one number may be any identifier
        else:
            are_names = max(numbers) > len(numbers)
        if are_names or PRIMARY in ends.values():
            return None
        if max(numbers, default=0) >= MOST_BODIES:
            raise reading.error(
                "",
                f"its bodies are numbered up to {max(numbers) - (column == 'planet_id'):g}, but {components.NINTH_BODY}"
                f". Choose at most {MOST_PAIRS} with --pair: {listed(list(map(str, labels)))}.",
            )
        return ends
    known = _COMPANIONS | {name: number for name, number in ROLES.items() if number}
    known |= {str(number): number for number in range(1, MOST_BODIES)}
    names = [label.body.lower() for label in labels]
    if len(names) > 1 and len({name[:-1] for name in names}) == 1 and re.search(r"[\d ][b-h]$", names[0]):
        names = [name[-1] if name[-1].isalpha() else name for name in names]  # HR 8799 b and HR 8799 c
    order = [0 if label.origin else known.get(name, 0) for name, label in zip(names, labels, strict=True)]
    if sorted(order) == list(range(1, len(order) + 1)):
        names = [label.body for _, label in sorted(zip(order, labels, strict=True))]
        components.announce(["", *names], reading, ())
        return {label: {"object": number} for label, number in zip(labels, order, strict=True)}
    are_bare = all(label.pair and (label.origin or not re.search(r"\d\d|\d ?[A-Za-z]", label.body)) for label in labels)
    sides = [side for label in labels for side in label.sides]
    letters = "".join(sorted(set(re.findall("[A-Z]", "".join(sides)))))
    if are_bare and len(labels) > 1 and all(map(components.is_side, sides)) and LETTERS.startswith(letters):
        return _of_pairs(labels, reading, by_name=True) if _are_related(labels) else None
    return None


def _as_numbered(label: Label, *, from_zero: bool) -> Ends:
    ends: Ends = {column: int(text) for column, text in zip(ENDS, label, strict=True) if text}
    ends["object"] += from_zero
    return {column: number for column, number in ends.items() if number or column != "origin"}


def _chosen(labels: list[Label], column: str, layout: Layout, reading: Reading) -> dict[Label, Ends]:
    named = {str(label): label for label in labels}
    if column == "object" and {"0", "0,0"} & named.keys() and not reading.wants_pair():
        raise reading.error(
            "",
            "object 0 has positions. In orbitize's files that is the primary's absolute astrometry, which fobos does "
            "not fit; other programs count companions or candidates from 0. Choose each companion with --pair: "
            f"{listed(list(named))}.",
        )
    what = f"bodies in the column {layout.heading(column).text!r}"
    if len(labels) > MOST_PAIRS:
        what += f" ({components.NINTH_BODY})"
    others = {name: [name.replace(",", ""), label.body] for name, label in named.items()}
    chosen = [named[name] for name in reading.pick(others, what, most=MOST_PAIRS)]
    if len(labels) == 1 and len(labels[0].body) > 2 and not layout.cell(layout.grid.rows[0], "system"):
        reading.name = labels[0].body
    if len(chosen) > 1 and _are_related(chosen):
        return _of_pairs(chosen, reading, by_name=False)
    pair = next((label.pair for label in chosen if label.pair), ("", ""))
    letters = [pair[0], *(label.sides[1] for label in chosen)] if column == "object" else ()
    components.announce([pair[0], *(repr(str(label)) for label in chosen)], reading, letters)
    return {label: {"object": number} for number, label in enumerate(chosen, 1)}


def _are_related(labels: list[Label]) -> bool:
    """Whether they are more than so many companions of one star."""
    origins, bodies = zip(*(label.sides for label in labels), strict=True)
    pairs = [label.sides[1] for label in labels if label.origin or (label.pair and len(label.body) > 2)]
    return len(set(origins)) > 1 or any(one != part and components.holds(one, part) for one in pairs for part in bodies)


def _of_pairs(labels: list[Label], reading: Reading, *, by_name: bool) -> dict[Label, Ends]:
    # Beside stars, small letters are planets: Bc may be star B's, and b is not B.
    letters = set().union(*(label.letters for label in labels))
    unclear = [label.body for label in labels if re.fullmatch("[A-H][a-h]", label.body) and not label.origin]
    if unclear := unclear or sorted(letter for letter in letters if letter.swapcase() in letters):
        raise reading.error(
            "",
            f"its rows are measured from different stars, and it is not clear which {in_prose(unclear)} "
            f"{'are' if len(unclear) > 1 else 'is'}. Write each pair in full, as AB, BC or Ba,Bb; or number the "
            "bodies in the columns object and origin.",
        )
    stars = components.number({str(label): label.sides for label in labels}, reading, by_name=by_name)
    return {label: stars.ends(label.sides) or {} for label in labels}


def _labels(rows: Sequence[Row], layout: Layout, column: str, reading: Reading) -> list[str]:
    labels = [layout.cell(row, column) for row in rows]
    if any(labels) and not all(labels):
        # A name given once, in the first row, is that of every row. Otherwise a blank could be anything.
        if labels[0] and len(set(labels)) == 2 and not labels[0][0].isdigit():
            return [labels[0]] * len(rows)
        heading = layout.heading(column).text
        raise reading.error(rows[labels.index("")].place, f"the column {heading!r} is empty. Fill it in every row.")
    return labels
