"""A table as text, whatever file it came from."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from fobos.model.data.dates import to_years
from fobos.readers import cells, units
from fobos.readers.reading import Reading
from fobos.readers.tables.words import remarks
from fobos.readers.tables.words.headings import origin_of_dates, understand

_SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|#{3,}[,;\t]+[-\d])")
_RULE = re.compile(r"[-=_:+| ]{3,}|\\(hline|toprule|midrule|bottomrule|startdata|enddata)")


class Row(NamedTuple):
    place: str  # such as "line 7"
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass
class Grid:
    names: list[str]
    rows: list[Row]
    units: list[str] = field(default_factory=list)  # where the table gives them apart from the names
    preamble: str = ""  # the titles and comments
    spaced: bool = False  # split at blanks, so that an empty cell shifts the others
    descriptions: list[str] = field(default_factory=list)  # of the columns
    has_degrees: bool = False  # rows of the same table that are not here show its angles to be degrees
    # After --column and --ignore: the names as they were, and the columns that each has settled.
    written: list[str] = field(default_factory=list)
    chosen: frozenset[int] = frozenset()
    ignored: frozenset[int] = frozenset()

    def description(self, index: int) -> str:
        if index < len(self.descriptions) and self.descriptions[index]:
            return self.descriptions[index]
        return (
            remarks.descriptions(self.preamble, tuple(self.written or self.names)).get(index, "")
            if self.preamble
            else ""
        )

    def numbers(self, index: int, rows: Sequence[Row] | None = None) -> list[float]:
        """A rough look at a column, with NaN for what is no number."""
        return [cells.rough_value(row.cell(index)) for row in (self.rows if rows is None else rows)]

    def unit(self, index: int) -> str:
        return self.units[index] if index < len(self.units) else ""


def is_comment(text: str) -> bool:
    text = text.lstrip()
    return text.startswith(("#", "%")) and not _SPREADSHEET_ERROR.match(text)


def looks_like_data(row: Sequence[str]) -> bool:
    return sum(map(cells.is_number, row[:50])) >= 2


def holds_measurement(text: str) -> bool:
    """Whether a line, however it is split, has too many numbers and too few words to be passed over as a note."""
    numbers = len(re.findall(r"(?<![\w.:/-])[-+]?\d+(?:\.\d+)?(?![\w:/-])", text))
    return numbers >= 4 and numbers > len(re.findall(r"[^\W\d]{2,}", text))


def from_rows(
    names: list[str], above: Iterable[Row], below: Iterable[Row], reading: Reading, *, spaced: bool = False
) -> Grid:
    """The table under a header, without its empty rows, rules and comments."""
    preamble, stated = [], []
    for row in above:
        text = " ".join(row.cells).strip()
        preamble.append(text)
        if len(row.cells) == len(names) and holds_units(row.cells) and not any(map(is_no_unit, row.cells)):
            stated = row.cells
        elif text and not is_comment(text) and not _RULE.fullmatch(text):
            if holds_measurement(text):
                raise reading.error(row.place, "these numbers stand above the header. Move them, or start them with #.")
            reading.notes.append(f"Skipped {row.place}: text above the header.")
    rows = []
    for row in below:
        text = " ".join(row.cells).strip()
        if is_comment(row.cell(0)):
            preamble.append(text)
        elif text and not _RULE.fullmatch(text) and not _underlines(row):
            rows.append(row)
    grid = Grid(names, rows, stated, preamble="\n".join(preamble), spaced=spaced)
    if rows and holds_units(rows[0].cells):
        if spaced and len(rows[0].cells) != len(grid.names):
            raise reading.error(rows[0].place, "these units are not one to a column. Write - where a column has none.")
        grid.units = grid.rows.pop(0).cells
    return grid


def _underlines(row: Row) -> bool:
    return (
        row.cell(0).startswith("---")
        and sum(cell.startswith("----") for cell in row.cells) >= 3
        and not looks_like_data(row.cells)
    )


def to_text(value: Any) -> str:
    """A typed cell as the text that reads back to it."""
    if value is None or value is np.ma.masked:
        return ""
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, np.datetime64):
        return str(value.astype("M8[us]"))
    if hasattr(value, "jd1") and value.shape == ():  # astropy Time
        return f"J{float(to_years(value)[0])!r}".replace("Jnan", "")
    return str(value).strip()


def is_no_unit(cell: str) -> bool:
    """Whether a cell in a row of units is a word of some other kind."""
    bare = cell.strip("()[] ")
    is_unit = units.is_usual(bare) or understand("epoch", bare).unit != "unknown"
    return not is_unit and (
        len(bare) > 6 or bool(understand(bare).column) or bare.lower() in ("in", "are", "is", "and")
    )


def holds_units(row: Sequence[str]) -> bool:
    bare = [cell.strip("()[] ") for cell in row]
    return not any(cells.is_number(cell) and not origin_of_dates(cell) for cell in bare) and any(
        units.is_usual(cell) or (cell and understand("epoch", cell).unit not in ("", "unknown")) for cell in bare
    )
