"""One table of velocities: its rows and their bodies, and then its unit and its dates, which an option may settle."""

import math
import re
import statistics
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from fobos.errors import InputError
from fobos.model.data.dates import LATEST_YEAR, kind_of_number
from fobos.model.data.observations import POSITIONS
from fobos.model.data.velocities import LIGHT_SPEED
from fobos.readers import cells, units
from fobos.readers.components import LETTERS
from fobos.readers.formats import clean, orbitize
from fobos.readers.options import Options
from fobos.readers.own_motion import velocity_columns, writing
from fobos.readers.own_motion.velocity_columns import Pair
from fobos.readers.reading import Reading
from fobos.readers.tables import date_columns, flags
from fobos.readers.tables.grid import Grid, Row, holds_measurement
from fobos.readers.tables.labels import ROLES
from fobos.readers.tables.layout import Layout
from fobos.readers.tables.words import remarks
from fobos.readers.tables.words.headings import Heading, squeezed, understand
from fobos.readers.wording import joined, listed

_BODIES = ROLES | {"aa": 0, "ab": 1} | {letter.lower(): body for body, letter in enumerate(LETTERS)}
_UNNAMED = ("defrv", "defradec", "defsp")  # what orbitize writes where it was given no instrument
_ERA = (1850, 2100)  # of spectroscopy
_FINEST = 0.1  # m/s: no spectrograph's errors are smaller


class Velocity(NamedTuple):
    place: str
    epoch: float
    body: int
    rv: float
    rv_err: float
    instrument: str


class VelocityTable:
    """The rows of one column of velocities, with its errors."""

    def __init__(self, table: Grid, pair: Pair, others: Sequence[Pair], reading: Reading) -> None:
        self.reading, self.pair, self.written = reading, pair, table.names
        self.is_clean = squeezed(writing.VELOCITY_DECLARATION) in squeezed(table.preamble)
        self.layout = layout = Layout(_headed_anew(table, pair, others), reading)
        if not {"epoch", "rv_epoch"} & layout.indices.keys():
            raise reading.error(
                "", f"no column holds the date, such as epoch, BJD or MJD. Its headings are: {listed(table.names)}."
            )
        if "planet_id" in layout:
            raise reading.error("", "these are a companion's velocities less the primary's. Give them in DATA, as rv.")
        rows = self._rows_of_data(others)
        self.bodies = self._bodies(rows)
        rows = flags.without_limits(self._own_rows(rows), layout, reading)
        self.rows = [row for row in rows if layout.cell(row, "rv")]
        self.instruments = [self._instrument(row) for row in self.rows]
        numeric = [layout.cell(row, column) for row in self.rows for column in ("epoch", "rv", "rv_err")]
        self.marks = cells.decimal_marks(numeric)
        self.numbers = [self._numbers(row) for row in self.rows]
        if self.rows and "rv_epoch" not in layout:
            date_columns.settle(self.rows, layout, reading)

    def unit(self, option: str | None, reading: Reading) -> str:
        """That of the values whose cells name none: the heading's or a remark's, the option's, or the format's."""
        name = self.written[self.pair.value]
        stated = self.pair.unit or self._said("rv", self.pair.value)
        if stated and option and stated != option:
            raise reading.error("", f"it gives {name!r} in {stated}, not {option}. Leave out --rv-unit.")
        if all(value.unit for value, _ in self.numbers):
            return stated or option or ""
        unit = stated or option or self._laid_down()
        if not unit:
            raise reading.error(
                "",
                f"nothing says whether the velocities in {name!r} are in m/s or km/s. Give --rv-unit m/s or "
                "--rv-unit km/s, or name the unit in the heading, as in rv (m/s).",
            )
        origin = "" if stated else " (--rv-unit)" if option else ", as in this format"
        reading.notes.append(f"The velocities are the column {name!r}, in {unit}{origin}.")
        reading.assumed += [] if stated or option else [f"{name} in {unit}"]
        return unit

    def epochs(self, option: str | None, reading: Reading) -> list[float]:
        layout, column = self.layout, "rv_epoch" if "rv_epoch" in self.layout else "epoch"
        reading.options = Options(date_format=option)
        default = "clean" if self.is_clean else "orbitize" if self.reading.format == "orbitize" else ""
        assumed = len(reading.assumed)
        years = date_columns.read(self.rows, column, layout, self.marks, reading, default)
        is_guess = len(reading.assumed) > assumed
        is_vague = squeezed(layout.heading(column).text) in ("t", "time")
        for row, year in zip(self.rows, years, strict=True):
            text = layout.cell(row, column)
            kind = kind_of_number(cells.rough_value(text))
            # Half a day matters to a short period, and 2015.3 may be a day of the K2 or TESS mission.
            if is_guess and is_vague and kind in ("mjd", "year"):
                choices = "mjd or jd-2400000" if kind == "mjd" else "year, or one such as jd-2454833 or jd-2457000"
                raise reading.error(
                    row.place, f"nothing says what the date {text} is counted from. Give --date-format {choices}."
                )
            is_trusted = self.is_clean or option == "year"
            if not (_ERA[0] < year < _ERA[1] or (is_trusted and abs(year) <= LATEST_YEAR)):
                raise reading.error(
                    row.place,
                    f"the date {text} falls in the year {year:.6g}. Correct it, or give the right --date-format, such "
                    "as jd-2450000, or year for years from an arbitrary origin.",
                )
        return years

    def velocities(self, unit: str, epochs: Sequence[float]) -> list[Velocity]:
        error_unit = self.pair.error_unit or self._said("rv_err", self.pair.error)
        found = []
        for row, (value, error), epoch, instrument in zip(
            self.rows, self.numbers, epochs, self.instruments, strict=True
        ):
            rv = self._in_km_s(value.value, value.unit or unit)
            rv_err = self._in_km_s(error.value, error.unit or error_unit or value.unit or unit)
            if not 0 < rv_err < LIGHT_SPEED:
                raise self.reading.error(
                    row.place, "the velocity needs an error above zero. Give it, or remove the row."
                )
            if not abs(rv) < LIGHT_SPEED:
                raise self.reading.error(row.place, f"{rv:.6g} km/s is faster than light. Correct it, or its unit.")
            found.append(Velocity(row.place, epoch, self.bodies[row.place], rv, rv_err, instrument))
        return found

    def unused(self) -> set[int]:
        return {index for index in self.layout.spare() if any(self.layout.texts(self.rows, index))}

    def _rows_of_data(self, others: Sequence[Pair]) -> list[Row]:
        layout, rows = self.layout, list(self.layout.grid.rows)
        while rows and not _holds_numbers(rows[-1]):
            below = rows.pop()
            self.reading.notes.append(f"Skipped {below.place}: text below the table.")
            layout.grid = replace(layout.grid, preamble=f"{layout.grid.preamble}\n{' '.join(below.cells)}")
        kept = []
        for row in rows:
            if row.cells == self.written:
                self.reading.notes.append(f"Skipped {row.place}: the header again.")
                continue
            if not _holds_numbers(row):
                raise self.reading.error(
                    row.place, f"{' '.join(row.cells)[:40]!r} is not a row of this table. Start it with # or remove it."
                )
            layout.check_length(row)
            if layout.cell(row, "rv"):
                kept.append(row)
            elif not self._has_positions() and all(cells.is_missing(row.cell(other.value)) for other in others):
                self.reading.skip(row.place, "no velocity")
        return kept

    def _has_positions(self) -> bool:
        return any(column in self.layout for column in POSITIONS)

    def _bodies(self, rows: Sequence[Row]) -> dict[str, int]:
        layout = self.layout
        if "system" in layout and len(names := {layout.cell(row, "system") for row in rows} - {""}) > 1:
            raise self._several("system", names)
        labels = {row.place: re.sub(r"^(\d)[.,]0*$", r"\1", layout.cell(row, "object")) for row in rows}
        names = set(labels.values())
        if self.pair.star is not None or not any(names):
            if len(names - {""}) > 1:
                raise self._several("object", names)
            if self.pair.star is None and self._has_positions():
                self.reading.assumed.append("the velocities beside the positions are the primary's own")
            return dict.fromkeys(labels, self.pair.star or 0)
        heading = layout.heading("object").text
        # Only these headings are known to count from 0. Spectroscopists' components are 1 and 2.
        first = 0 if squeezed(heading) in ("body", "object") or "0" in names else 1
        known = _BODIES | {str(body + first): body for body in range(len(LETTERS))}
        if len(names) == 1 and len(name := min(names)) > 2 and name.lower() not in known:
            self.reading.assumed.append(f"{name!r} is the primary")
            return dict.fromkeys(labels, 0)
        for place, label in labels.items():
            if label.lower() not in known:
                raise self.reading.error(
                    place,
                    f"{label!r} in the column {heading!r} is no body. Keep one system's rows, and write "
                    f"{first} or A for the primary, {first + 1} or B for the secondary, and so on up to "
                    f"{first + len(LETTERS) - 1} or {LETTERS[-1]}.",
                )
        if {"ab", "b"} <= {name.lower() for name in names}:
            raise self.reading.error("", f"{heading!r} has both Ab and B. Head it body, and number them 1 and 2.")
        if first and "1" in names:
            self.reading.assumed.append(f"{heading} 1 is the primary")
        return {place: known[label.lower()] for place, label in labels.items()}

    def _several(self, column: str, names: set[str]) -> InputError:
        heading = self.layout.heading(column).text
        return self.reading.error(
            "", f"the column {heading!r} names several stars: {listed(sorted(names))}. Keep the rows of one system."
        )

    def _own_rows(self, rows: Sequence[Row]) -> list[Row]:
        """Without the companions' rows that are not to be read as their own velocities."""
        if self.pair.star is not None:
            return list(rows)
        is_orbitize = self.reading.format == "orbitize"
        if clean.is_declared(self.layout.grid.preamble):
            raise self.reading.error("", "its velocities are the companion's less the primary's. Give it only as DATA.")
        groups: dict[tuple[int, str], list[str]] = {}
        for row in rows:
            groups.setdefault((self.bodies[row.place], self._instrument(row)), []).append(row.place)
        left: set[str] = set()
        for (body, _), places in groups.items():
            if body and (len(places) == 1 if is_orbitize else self._has_positions() and "body" not in self.written):
                left.update(places)
                self.reading.warnings.append(
                    f"--rv leaves out the companion's velocity in {joined(places)}, which is measured from the primary "
                    "or the barycentre. It counts if the file is also DATA."
                )
            elif body and is_orbitize:
                self.reading.warnings.append(
                    "orbitize measures a companion's velocities from the barycentre, so they get a zero point apart "
                    "from the star's. If both share one, give them in the form epoch,body,rv,rv_err,instrument."
                )
        return [row for row in rows if row.place not in left]

    def _instrument(self, row: Row) -> str:
        name = self.layout.instrument(row)
        if "instrument" in self.layout and not name:  # "X" and "NA" are names too
            cell = row.cell(self.layout.indices["instrument"])
            name = cell if self.is_clean or re.fullmatch(r"(?i)x|na", cell) else ""
        if not self.is_clean:
            name = "" if name in _UNNAMED else re.sub(r"^(\d+)[.,]0*$", r"\1", name)
        if self.reading.format == "orbitize" and (body := self.bodies[row.place]):
            return f"{name} object {body}".strip()
        return name

    def _numbers(self, row: Row) -> tuple[cells.Number, cells.Number]:
        try:
            value = cells.to_number(self.layout.cell(row, "rv"), self.marks)
            text = re.sub(rf"^(?:{cells.PLUS_MINUS})\s*", "", self.layout.cell(row, "rv_err"))
            error = cells.to_number(text, self.marks)
        except InputError as fault:
            raise self.reading.error(row.place, str(fault)) from None
        if not math.isnan(value.error):
            if not math.isnan(error.value):
                raise self.reading.error(row.place, "it has an error in its cell and another in a column. Keep one.")
            error = cells.Number(value.error, unit=value.error_unit)
        if not value.unit and units.spelling(in_row := self.layout.cell(row, "unit")) in ("m/s", "km/s"):
            value = value._replace(unit=in_row)
        return value, error

    def _said(self, column: str, index: int | None) -> str:
        """The unit that a description or a comment gives."""
        table = self.layout.grid
        described = "" if index is None else table.description(index)
        headings = (Heading(self.written[self.pair.value], "rv"), Heading("rv_err", "rv_err"))
        stated = remarks.units_stated(table.preamble, headings)
        said = remarks.units_described(described, column) or stated.get(column, frozenset())
        if self.is_clean:
            return "km/s"
        if len(said) > 1:
            raise self.reading.error(
                "", f"its text gives {' and '.join(sorted(said))}. Name the unit in each heading, as in rv (m/s)."
            )
        return min(said, default="")

    def _laid_down(self) -> str:
        """The unit that goes with these very headings, unless something speaks against it."""
        names = {re.sub(r"[ -]", "_", name.strip().lower()) for name in self.written}
        if "errvel" in names and names & {"mnvel", "vel"}:
            unit = "m/s"  # radvel's
        elif self.reading.format == "orbitize" or {"epoch", "body", "rv", "rv_err"} <= names:
            unit = "km/s"
        else:  # without `body`, the clean form's names are anyone's
            is_fine = statistics.median(error.value for _, error in self.numbers) < _FINEST
            unit = "km/s" if {"epoch", "rv", "rv_err"} <= names and is_fine else ""
        mentioned = (remarks.mentions(self.layout.grid.preamble) | {self.pair.error_unit}) & {"m/s", "km/s", "m", "km"}
        return "" if {name.removesuffix("/s") + "/s" for name in mentioned} - {unit} else unit

    def _in_km_s(self, number: float, unit: str) -> float:
        if (factor := units.factor(unit, "km/s")) is None:
            raise self.reading.error("", f"{unit!r} is not a unit of velocity. Name one such as m/s or km/s.")
        return units.scaled(number, factor)


def split(table: Grid, reading: Reading) -> list[VelocityTable]:
    """A table for each star that has its own column."""
    table = velocity_columns.with_names(table, reading)
    if not table.rows:
        raise reading.error("", "it has no rows. Check that it is the right file.")
    if any(squeezed(name) == "quanttype" for name in table.names):
        table = orbitize.with_named_columns(Layout(table, reading), reading)
        reading.format = "orbitize"
    pairs = velocity_columns.find_pairs(table, reading)
    if {"epoch", "object", "rv"} <= {name.lower() for name in table.names}:
        layout = Layout(_headed_anew(table, pairs[0], pairs[1:]), reading)
        reading.format = "orbitize" if orbitize.recognises(layout) else reading.format
    if len(pairs) > 1:
        pairs = [pair._replace(star=pair.star or 0) for pair in pairs]
    return [VelocityTable(table, pair, [other for other in pairs if other != pair], reading) for pair in pairs]


def _headed_anew(table: Grid, pair: Pair, others: Sequence[Pair]) -> Grid:
    """With the names that a `Layout` knows, and without the columns that it would take for the same."""
    names = list(table.names)
    for index, name in enumerate(names):
        if understand(name).column in ("rv", "rv_err", "error"):
            names[index] = f"other {name}"
        elif squeezed(name) == "star" and all(len(row.cell(index)) <= 2 for row in table.rows):
            names[index] = "component"
        elif re.fullmatch(r"(?:spectro(?:graph|meter)|dataset|set)(?:id|name)?", squeezed(name)):
            names[index] = "instrument"
    if not any(understand(name).column == "instrument" for name in names):
        names = ["instrument" if squeezed(name) in ("source", "obs") else name for name in names]
    chosen = {pair.value: "rv"} | ({} if pair.error is None else {pair.error: "rv_err"})
    ignored = {index for other in others for index in (other.value, other.error) if index is not None} - set(chosen)
    return replace(
        table,
        names=[chosen.get(index, name) for index, name in enumerate(names)],
        units=["" if index in chosen else table.unit(index) for index in range(len(names))],
        written=table.names,
        chosen=frozenset(chosen),
        ignored=frozenset(ignored),
    )


def _holds_numbers(row: Row) -> bool:
    first = next(cell for cell in [*row.cells, "-"] if cell)
    return first[0].isdigit() or sum(map(cells.is_number, row.cells)) >= 2 or holds_measurement(" ".join(row.cells))
