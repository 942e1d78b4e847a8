"""A table as text, whatever file it came from, and how to find its header among titles and notes."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from fobos.errors import InputError
from fobos.model.dates import to_years
from fobos.model.observations import MEASURED
from fobos.readers import cells, units
from fobos.readers.reading import Reading
from fobos.readers.tables.gaia_headings import is_pair_table, is_source_table
from fobos.readers.tables.headings import understand

LINES_SEARCHED = 200  # for a header, not counting comments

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

    def unit(self, index: int) -> str:
        return self.units[index] if index < len(self.units) else ""


def is_comment(text: str) -> bool:
    text = text.lstrip()
    return text.startswith(("#", "%")) and not _SPREADSHEET_ERROR.match(text)


def header_score(names: Sequence[str]) -> int:
    """How many of these cells name a column that is known; 0 unless one of them is a measured quantity."""
    if len(names) < 2 or len(names) > 1000:
        return 0
    if any("pm" in name.lower() for name in names) and (is_pair_table(names) or is_source_table(names)):
        return len(names)
    columns = [understand(name).column for name in names]
    known = sum(map(bool, columns))
    is_data = sum(map(cells.is_number, names)) >= known  # "4 Sep 2015  270 ± 3" has a separation and an error
    if known < 2 or is_data or not {*MEASURED, "quant1", "ra"} & set(columns):
        return 0
    repeats = sum(max(columns.count(column) - 1, 0) for column in MEASURED)  # a sign of "Sep error" split in two
    return max(known - 2 * repeats, 1)


def no_header(reading: Reading) -> InputError:
    return InputError(
        f"{reading.where} has no header that names its columns, and is in no format that fobos recognises. Start the "
        "table with a row such as epoch,sep,sep_err,pa,pa_err (or raoff and decoff, with errors), or give --format."
    )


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
    preamble = []
    for row in above:
        text = " ".join(row.cells).strip()
        preamble.append(text)
        if text and not is_comment(text) and not _RULE.fullmatch(text):
            if holds_measurement(text):
                raise reading.error(row.place, "these numbers stand above the header. Move them, or start them with #.")
            reading.notes.append(f"Skipped {row.place}: text above the header.")
    rows = []
    for row in below:
        text = " ".join(row.cells).strip()
        if is_comment(row.cell(0)):
            preamble.append(text)
        elif text and not _RULE.fullmatch(text):
            rows.append(row)
    grid = Grid(names, rows, preamble="\n".join(preamble), spaced=spaced)
    if rows and holds_units(rows[0].cells):
        if spaced and len(rows[0].cells) != len(grid.names):
            raise reading.error(rows[0].place, "these units are not one to a column. Write - where a column has none.")
        grid.units = grid.rows.pop(0).cells
    return grid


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


def holds_units(row: Sequence[str]) -> bool:
    bare = [cell.strip("()[] ") for cell in row]
    return not any(map(cells.is_number, bare)) and any(
        units.is_usual(cell) or (cell and understand("epoch", cell).unit not in ("", "unknown")) for cell in bare
    )
