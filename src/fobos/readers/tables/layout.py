"""Which column of a table holds what."""

import re

from fobos.model.observations import MEASURED, PAIRS, POSITIONS, UNITS
from fobos.readers import cells, units
from fobos.readers.reading import Reading
from fobos.readers.tables.grid import Grid, Row
from fobos.readers.tables.headings import BARE_ERROR, Heading, squeezed, understand
from fobos.readers.wording import counted, listed


class Layout:
    """The known columns of a table, by the names that `headings` gives them."""

    def __init__(self, grid: Grid, reading: Reading) -> None:
        self.grid, self._reading = grid, reading
        self._headings = [understand(name, grid.unit(index)) for index, name in enumerate(grid.names)]
        self._name_bare_errors()
        self._name_offsets()
        found: dict[str, list[int]] = {}
        for index, heading in enumerate(self._headings):
            if heading.column:
                found.setdefault(heading.column, []).append(index)
        self._indices = {column: self._choose(column, indices) for column, indices in found.items()}
        self._name_bare_correlation()
        self._used: set[int] = set()
        self._shortest = min((len(row.cells) for row in grid.rows), default=0)

    def __contains__(self, column: str) -> bool:
        return column in self._indices

    def heading(self, column: str) -> Heading:
        return self._headings[self._indices[column]]

    def cell(self, row: Row, column: str) -> str:
        """A row's text in a column; empty if there is no such column or the value is missing."""
        if column not in self._indices:
            return ""
        self._used.add(self._indices[column])
        text = row.cell(self._indices[column])
        return "" if cells.is_missing(text) else text

    def instrument(self, row: Row) -> str:
        if "instrument" not in self:
            return ""
        index = self._indices["instrument"]
        if self.grid.spaced and index == len(self._headings) - 1 and self.cell(row, "instrument"):
            return " ".join(row.cells[index:])
        return self.cell(row, "instrument") or ("X" if row.cell(index) == "X" else "")  # a technique in the WDS

    def unused(self) -> list[str]:
        """The headings of the columns that hold something that has not been looked at."""
        return [
            heading.text or f"column {index + 1}"
            for index, heading in enumerate(self._headings)
            if index not in self._used and self._holds_anything(index)
        ]

    def require_measurements(self) -> None:
        """Refuse a table that lacks a column which it cannot do without."""
        headings = f"Its headings are: {listed([name for name in self.grid.names if name])}."
        if "epoch" not in self:
            raise self._reading.error("", f"no column holds the date. Name it epoch, date, MJD or JD. {headings}")
        for first, second, _ in PAIRS:
            if (first in self) != (second in self):
                has, lacks = (first, second) if first in self else (second, first)
                raise self._reading.error("", f"there is a column for {has} but none for {lacks}. Add it. {headings}")
        if not any(column in self for column in (*MEASURED, "quant1")):
            raise self._reading.error(
                "", f"no columns hold a position. Name them sep and pa, or raoff and decoff for offsets. {headings}"
            )

    def check_length(self, row: Row) -> None:
        """Refuse a row whose cells may have slipped into the wrong columns."""
        width, length = len(self._headings), len(row.cells)
        ends_in_text = self._headings[-1].column in ("", "instrument") and bool(self._headings[-1].text)
        if length > width:
            ends_in_number = cells.is_number(row.cells[width - 1])
            if any(row.cells[width:]):
                slipped = ends_in_number or not ends_in_text  # a remark may hold the separator
            else:
                slipped = ends_in_number and ends_in_text and length > self._shortest  # into an empty last cell
        elif self.grid.spaced:
            slipped = length < width - ends_in_text
        else:
            cut = [heading.column for heading in self._headings[length:]]
            slipped = any(column.endswith("_err") and self.cell(row, column[:-4]) for column in cut)
        if slipped:
            raise self._reading.error(
                row.place,
                f"it has {counted(length, 'cell')} under {width} headings. Give one for each, with nan for a "
                "missing value, and put quotes around a cell that holds the separator, such as a decimal comma.",
            )

    def _holds_anything(self, index: int) -> bool:
        return any(not cells.is_missing(row.cell(index)) for row in self.grid.rows)

    def _name_bare_errors(self) -> None:
        """A plain "Error" belongs to the column on its left, provided that every position then has its error."""
        bare = [index for index, heading in enumerate(self._headings) if heading.column == BARE_ERROR]
        for index in bare:
            left = self._headings[index - 1].column if index else ""
            self._headings[index] = self._headings[index]._replace(column=f"{left}_err" if left else "")
        columns = {heading.column for heading in self._headings}
        without_errors = [
            index
            for index, heading in enumerate(self._headings)
            if bare and heading.column in POSITIONS and f"{heading.column}_err" not in columns
        ]
        for index in without_errors:
            if any(re.search(cells.PLUS_MINUS, row.cell(index)) for row in self.grid.rows):
                continue
            name = self._headings[bare[0]].text
            raise self._reading.error(
                "", f"it is not clear what the column {name!r} is the error of. Name it sep_err, pa_err or the like."
            )

    def _name_offsets(self) -> None:
        """RA and Dec in mas or arcseconds are offsets, since nobody gives coordinates so."""
        small = {h.column for h in self._headings if h.unit in ("mas", "arcsec", "uas")}
        columns = {heading.column for heading in self._headings}
        if "raoff" in columns or {"ra", "dec"} <= small:
            renamed = {"ra_err": "raoff_err", "dec_err": "decoff_err"} if not {"ra", "raoff"} <= columns else {}
            renamed |= {} if "raoff" in columns else {"ra": "raoff", "dec": "decoff"}
            renamed = {old: new for old, new in renamed.items() if new not in columns}
            self._headings = [h._replace(column=renamed.get(h.column, h.column)) for h in self._headings]

    def _name_bare_correlation(self) -> None:
        pairs = [correlation for first, _, correlation in PAIRS if first in self]
        if "corr" in self and len(pairs) == 1 and pairs[0] not in self:
            self._indices[pairs[0]] = self._indices.pop("corr")

    def _choose(self, column: str, indices: list[int]) -> int:
        """The one to use, of the columns that mean the same."""
        indices = [index for index in indices if self._holds_anything(index)] or indices[:1]
        if column == "epoch":
            return min(indices, key=self._date_rank)
        if column == "instrument":  # rather than the telescope that it is on
            return min(indices, key=lambda index: not squeezed(self._headings[index].text).startswith("ins"))
        if len(indices) > 1 and UNITS.get(column):
            indices = [index for index in indices if self._converts(index, UNITS[column])] or indices
        if len(indices) > 1 and column in ("system", "object"):  # the one that tells more rows apart
            return max(indices, key=lambda index: len({row.cell(index) for row in self.grid.rows}))
        if len(indices) > 1 and (column in UNITS or column.startswith("quant")):
            first, second = (self._headings[index].text for index in indices[:2])
            raise self._reading.error(
                "", f"the columns {first!r} and {second!r} both mean {column}. Rename or remove one."
            )
        return indices[0]

    def _converts(self, index: int, unit: str) -> bool:
        written = self._headings[index].unit
        return not written or units.factor(written, unit) is not None

    def _date_rank(self, index: int) -> int:
        """Lowest for the column of dates that is likely to be the most exact."""
        heading = self._headings[index]
        texts = [row.cell(index) for row in self.grid.rows]
        if all(re.fullmatch(r"\d\d?:\d\d.*|", text) for text in texts) or heading.unit == "unknown":
            return 5  # a time of day, or of exposure
        if "jd" in heading.unit:
            return 0
        if squeezed(heading.text) in ("t", "time"):
            return 4
        if all(re.fullmatch(r"\d{0,4}(\.0*)?", text) for text in texts):
            return 3  # whole years, or a count of the epochs
        return 2 if all(map(cells.is_number, texts)) else 1
