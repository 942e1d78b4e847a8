"""Which columns of a table hold velocities, whose they are, and in what unit."""

import re
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from fobos.model.data.observations import MOST_BODIES
from fobos.readers import cells, units
from fobos.readers.own_motion import sources
from fobos.readers.reading import Reading
from fobos.readers.tables.grid import Grid
from fobos.readers.tables.words.headings import BARE_ERROR, is_relative, squeezed, understand
from fobos.readers.wording import listed

_VELOCITY = r"(?:(?:helio|bary)(?:centric)?)?(?:rvs?|hrv|rvel|radvel|radialvel(?:ocity)?|vrad|vr|mnvel|vel(?:ocity)?|v)"
_VELOCITY += r"(?:hel(?:io)?|bary)?"
_ERROR = r"(?:1?sig(?:ma)?|err(?:or)?|unc(?:ert(?:ainty)?)?|std|sd|e|s)(?:of|in|on)?"
_STARS = {0: "1|a|aa|p|pri(?:m(?:ary)?)?", 1: "2|b|ab|sec(?:ondary)?", 2: "3|ter(?:tiary)?"}
_STARS |= {body: str(body + 1) for body in range(3, MOST_BODIES)}
_STAR = f"(?P<star>{'|'.join(_STARS.values())})?"
_FORMS = (
    (False, re.compile(f"{_VELOCITY}{_STAR}")),
    (False, re.compile(f"{_STAR}{_VELOCITY}")),
    (True, re.compile(f"{_ERROR}{_VELOCITY}{_STAR}")),
    (True, re.compile(f"{_VELOCITY}{_STAR}{_ERROR}(?<!s)")),
    (True, re.compile(f"{_VELOCITY}{_ERROR}(?<!s){_STAR}")),
    (True, re.compile(f"{_STAR}{_VELOCITY}{_ERROR}(?<!s)")),
)
_BARE_ERROR = re.compile(rf"{_ERROR}{_STAR}")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_ENDING = re.compile(r"(?:[_ ,]+(?:in )?|(?<=rv))([kc]?m)(?:[_ /]?p?s(?:ec)?|_per_s|[ .]?s\^?-1)$", re.IGNORECASE)
_WIDE = str.maketrans("（）［］／", "()[]/")
_OTHER_DATES = {"jdb": "BJD", "jdutc": "JD", "bary": "BJD"}
_BARE_NAMES = ("time", "rv", "rv_err", "instrument")
_TRANSIT_ID = re.compile(r"\d{15,19}")


class Column(NamedTuple):
    is_error: bool
    star: int | None  # where the heading names one
    unit: str
    is_bare: bool = False  # "error" or "V", which may belong to something else


class Pair(NamedTuple):
    """A column of velocities and that of their errors, which is None where the cells hold both."""

    star: int | None
    value: int
    error: int | None
    unit: str
    error_unit: str


def vocabulary(heading: str) -> str:
    column = understand_velocity(heading)
    if column and not column.is_error and column.star:
        return "mass"  # known, without counting as a repeat of the first star's column
    return "rv_err" if column and column.is_error else "rv" if column else _OTHER_DATES.get(squeezed(heading), "")


@lru_cache(maxsize=1024)
def understand_velocity(heading: str, unit: str = "") -> Column | None:
    """`unit` is one that the table gives apart from its headings."""
    stated = [unit.strip("()[] ")] if unit.strip("()[]-–— ") else []

    def without_unit(brackets: re.Match[str]) -> str:
        inside = squeezed(brackets[1])
        if any(form.fullmatch(inside) for form in (_FORMS[0][1], _BARE_ERROR, re.compile(_STAR))):
            return brackets[1]  # part of the name, as in "σ(RV)" and "RV (B)"
        stated.append(brackets[1])
        return ""

    name = re.sub(
        rf"(?i)(?<=\S)\s*(?:{cells.PLUS_MINUS})\s*(?:err\w*|sigma|σ)", "", heading[:80].translate(_WIDE)
    )  # "RV ± error"
    name = re.sub(rf"{cells.PLUS_MINUS}", "err", _BRACKETS.sub(without_unit, name)).strip()
    if ending := _ENDING.search(name):
        name = name[: ending.start()]
        stated.append(f"{ending[1].lower()}/s")
    plain = squeezed(name.replace("\\rm", ""))
    unit = " or ".join(sorted({units.spelling(text) for text in stated}))
    for is_error, form in (*_FORMS, (True, _BARE_ERROR)):
        if parts := form.fullmatch(plain):
            star = next((star for star, names in _STARS.items() if re.fullmatch(names, parts["star"] or "")), None)
            is_bare = form is _BARE_ERROR or not re.search("rv|vr|vel", plain)
            return Column(is_error, star, unit, is_bare)
    return None


def with_names(table: Grid, reading: Reading) -> Grid:
    """The table with a name for each column, which one without a header gets from its layout."""
    if sources.is_headed(table):
        names = [_OTHER_DATES.get(squeezed(name), name) for name in table.names]
        ends_unused = table.spaced and all(len(row.cells) == len(names) - 1 for row in table.rows)
        return replace(
            table, names=names[:-1] if ends_unused and understand(names[-1]).column == "instrument" else names
        )
    width = len(table.names)
    if width == 4 and all(_TRANSIT_ID.fullmatch(row.cell(0)) for row in table.rows):
        reading.format = "Gaia BH3"
        names = ["transit", "JD", "rv (km/s)", "rv_err (km/s)"]
    elif width == 3 or (width == 4 and not any(number % 1 > 0 for number in table.numbers(3))):
        names = list(_BARE_NAMES[:width])
    else:
        raise reading.error(
            "",
            f"its {width} columns have no names, and are not just a date, a velocity, an error and an instrument. "
            "Start the table with a row such as: BJD rv1 rv1_err rv2 rv2_err instrument.",
        )
    reading.assumed.append(f"the columns of {reading.name} are {', '.join(names)}")
    return replace(table, names=names)


def find_pairs(table: Grid, reading: Reading) -> list[Pair]:
    found = {
        index: column
        for index, name in enumerate(table.names)
        if (column := understand_velocity(name, table.unit(index)))
    }
    values = [index for index, column in found.items() if not column.is_error]
    # Beside "RV", a "V" is a magnitude.
    values = [index for index in values if not found[index].is_bare] or values
    if not values:
        raise _no_velocities(table, reading)
    stars = [found[index].star or 0 for index in values]
    if len(set(stars)) < len(stars):
        names = listed([table.names[index] for index in values])
        raise reading.error("", f"several columns may hold one star's velocity: {names}. Rename or remove all but one.")
    pairs = []
    for index in values:
        error = _error_of(index, len(values), found, table, reading)
        pairs.append(
            Pair(found[index].star, index, error, found[index].unit, "" if error is None else found[error].unit)
        )
    return pairs


def _error_of(index: int, stars: int, found: dict[int, Column], table: Grid, reading: Reading) -> int | None:
    star = found[index].star
    errors = [other for other, column in found.items() if column.is_error]
    own = [other for other in errors if found[other].star == star or (stars == 1 and found[other].star is None)]
    named = [other for other in own if not found[other].is_bare or found[other].star is not None]
    beside = [index + 1] if index + 1 in errors and found[index + 1].star in (None, star) else []
    # A plain "error" after another column of numbers is that column's.
    if not (named or beside) and len(table.names) <= 4 and stars == 1:
        beside = [other for other in own if understand(table.names[other]).column == BARE_ERROR]
        beside = [other for other in beside if other == 0 or understand(table.names[other - 1]).column]
    candidates = named or beside
    if len(candidates) > 1:
        names = listed([table.names[other] for other in candidates])
        raise reading.error("", f"several columns may hold one error: {names}. Rename or remove all but one.")
    if not candidates and not any(re.search(cells.PLUS_MINUS, row.cell(index)) for row in table.rows):
        name = table.names[index]
        raise reading.error(
            "",
            f"no column holds the errors of {name!r}. Head one rv{'' if star is None else star + 1}_err. "
            f"Its headings are: {listed(table.names)}.",
        )
    return candidates[0] if candidates else None


def _no_velocities(table: Grid, reading: Reading) -> Exception:
    for heading in map(understand, table.names):
        if heading.column == "rv" and is_relative(heading):
            return reading.error(
                "",
                f"{heading.text!r} may be the companion's velocity less the primary's, which belongs in DATA. If it "
                "is one star's own, on any zero point, head it rv.",
            )
    return reading.error(
        "",
        "no column holds a radial velocity. Head it rv, or rv1 and rv2 for two stars. "
        f"Its headings are: {listed(table.names)}.",
    )
