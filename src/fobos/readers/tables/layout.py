"""Which column of a table holds what, and which have been used."""

import re
from collections.abc import Sequence

from fobos.model.data.observations import MEASURED, PAIRS, UNITS
from fobos.readers import cells, units
from fobos.readers.reading import Reading
from fobos.readers.tables.grid import Grid, Row
from fobos.readers.tables.naming import name_columns
from fobos.readers.tables.words.headings import ELLIPSE, Heading, squeezed
from fobos.readers.wording import counted, listed

_ONE_ONLY = {*UNITS, *ELLIPSE, "tangential_err"}


class Layout:
    """The known columns of a table, by the names that `headings` gives them."""

    def __init__(self, grid: Grid, reading: Reading) -> None:
        self.grid, self._reading = grid, reading
        self.headings = name_columns(grid, reading)
        found: dict[str, list[int]] = {}
        for index, heading in enumerate(self.headings):
            if heading.column:
                found.setdefault(heading.column, []).append(index)
        self.indices = {column: self._choose(column, indices) for column, indices in found.items()}
        self._used: set[int] = set()
        self._shortest = min((len(row.cells) for row in grid.rows), default=0)

    def __contains__(self, column: str) -> bool:
        return column in self.indices

    def heading(self, column: str) -> Heading:
        return self.headings[self.indices[column]]

    def description(self, column: str) -> str:
        return self.grid.description(self.indices[column]) if column in self else ""

    def cell(self, row: Row, column: str) -> str:
        """A row's text in a column; empty if there is no such column or the value is missing."""
        if column not in self.indices:
            return ""
        self._used.add(self.indices[column])
        text = row.cell(self.indices[column])
        return "" if cells.is_missing(text) else text

    def texts(self, rows: Sequence[Row], index: int) -> list[str]:
        """A look at any column, which does not count as using it."""
        return ["" if cells.is_missing(text := row.cell(index)) else text for row in rows]

    def use(self, index: int) -> None:
        self._used.add(index)

    def instrument(self, row: Row) -> str:
        if "instrument" not in self:
            return ""
        index = self.indices["instrument"]
        if self.grid.spaced and index == len(self.headings) - 1 and self.cell(row, "instrument"):
            return " ".join(row.cells[index:])
        return self.cell(row, "instrument") or ("X" if row.cell(index) == "X" else "")  # a technique in the WDS

    def spare(self) -> list[int]:
        """The columns that have not been used, and that --ignore does not name."""
        return sorted(set(range(len(self.headings))) - self._used - self.grid.ignored)

    def title(self, index: int) -> str:
        return self.headings[index].text or f"column {index + 1}"

    def option_name(self, index: int) -> str:
        """What --column and --ignore would call a column."""
        text = self.headings[index].text
        if not text or self.grid.names.count(text) > 1 or "'" in text:
            return str(index + 1)
        return text if re.fullmatch(r"[\w.-]+", text) else f"'{text}'"

    def unused(self) -> list[str]:
        """The headings of the columns that hold something that has not been used."""
        indices = range(len(self.headings))
        return [self.title(index) for index in indices if index not in self._used and self._holds_anything(index)]

    def require_measurements(self) -> None:
        """Refuse a table that lacks a column which it cannot do without."""

        def lacking(problem: str, column: str) -> Exception:
            headings = listed([name for name in self.grid.written or self.grid.names if name])
            advice = f"Give --column {column}=HEADING if it has another name. Its headings are: {headings}."
            return self._reading.error("", f"{problem} {advice}")

        if not {"epoch", "rv_epoch", "pm_epoch"} & self.indices.keys():
            raise lacking("no column holds the date, such as epoch, date, MJD or JD.", "epoch")
        for first, second, _ in PAIRS:
            if (first in self) != (second in self):
                has, lacks = (first, second) if first in self else (second, first)
                raise lacking(f"there is a column for {has} but none for {lacks}.", lacks)
        if not any(column in self for column in (*MEASURED, "quant1")):
            raise lacking("no columns hold a position: sep and pa, or raoff and decoff for offsets.", "NAME")

    def check_length(self, row: Row) -> None:
        """Refuse a row whose cells may have slipped into the wrong columns."""
        width, length = len(self.headings), len(row.cells)
        ends_in_text = self.headings[-1].column in ("", "instrument", "limit") and bool(self.headings[-1].text)
        if length > width:
            ends_in_number = cells.is_number(row.cells[width - 1])
            if any(row.cells[width:]):
                slipped = ends_in_number or not ends_in_text  # a remark may hold the separator
            else:
                slipped = ends_in_number and ends_in_text and length > self._shortest  # into an empty last cell
        elif self.grid.spaced:
            slipped = length < width - ends_in_text
        else:
            cut = [heading.column for heading in self.headings[length:]]
            slipped = any(column.endswith("_err") and self.cell(row, column[:-4]) for column in cut)
        if slipped:
            raise self._reading.error(
                row.place,
                f"it has {counted(length, 'cell')} under {width} headings. Give one for each, with nan for a "
                "missing value, and put quotes around a cell that holds the separator, such as a decimal comma.",
            )

    def _holds_anything(self, index: int) -> bool:
        return any(not cells.is_missing(row.cell(index)) for row in self.grid.rows)

    def _choose(self, column: str, indices: list[int]) -> int:
        """The one to use, of the columns that mean the same."""
        if len(indices) == 1:
            return indices[0]
        indices = [index for index in indices if self._holds_anything(index)] or indices[:1]
        if column == "epoch":
            return min(indices, key=self.date_rank)
        if column == "instrument":  # rather than the telescope that it is on
            return min(indices, key=lambda index: not squeezed(self.headings[index].text).startswith("ins"))
        if len(indices) > 1 and UNITS.get(column):
            indices = [index for index in indices if self._converts(index, UNITS[column])] or indices
        if len(indices) > 1 and column in ("system", "object"):  # the one that tells more rows apart
            return max(indices, key=lambda index: len({row.cell(index) for row in self.grid.rows}))
        if len(indices) > 1 and (column in _ONE_ONLY or column.startswith("quant")):
            first, second = (self.headings[index].text for index in indices[:2])
            raise self._reading.error(
                "",
                f"the columns {first!r} and {second!r} both mean {column}. Leave one out, as with "
                f"--ignore {self.option_name(indices[1])}, or say what it is with --column.",
            )
        return indices[0]

    def _converts(self, index: int, unit: str) -> bool:
        written = self.headings[index].unit
        return not written or units.factor(written, unit) is not None

    def date_rank(self, index: int) -> int:
        """Lowest for the column of dates that is likely to be the most exact."""
        heading = self.headings[index]
        texts = [row.cell(index) for row in self.grid.rows]
        if all(re.fullmatch(r"\d\d?:\d\d.*|", text) for text in texts) or heading.unit == "unknown":
            return 6  # a time of day, or of exposure
        if "jd" in heading.unit:
            return 0
        if squeezed(heading.text) in ("t", "time"):
            return 5
        if all(re.fullmatch(r"\d{0,4}(\.0*)?", text) for text in texts):
            return 3 if any(len(text) > 3 for text in texts) else 4  # whole years; a count of the epochs
        return 2 if all(map(cells.is_number, texts)) else 1
