"""Any table with a row for each measurement, once it has been split into cells."""

from collections.abc import Sequence
from typing import NamedTuple

from fobos.model.observations import MEASURED, MISSING_ERROR_ADVICE, PAIRS, POSITIONS
from fobos.readers import cells
from fobos.readers.reading import Reading
from fobos.readers.tables import bodies, epochs, quantities, system_values, velocities
from fobos.readers.tables.grid import Row, holds_measurement
from fobos.readers.tables.layout import Layout
from fobos.readers.wording import joined, listed


class Conventions(NamedTuple):
    """What a format lays down, so that its tables need not say it."""

    length_unit: str = ""
    date_format: str = ""
    is_clean: bool = False  # written by fobos, so that nothing in it is doubted


def read(layout: Layout, reading: Reading, conventions: Conventions) -> None:
    length_unit, date_format, declared = conventions
    reading.fixed_by_format(precess=False)

    rows = bodies.rows_of_one_system(_rows_of_data(layout, reading), layout, reading)
    numbers = bodies.number_bodies(rows, layout, reading)
    marks = cells.decimal_marks(layout.cell(row, column) for row in rows for column in ("epoch", *quantities.COLUMNS))
    for row, number in zip(rows, numbers, strict=True):
        if number is None:
            reading.skip(row.place, "another body")
        elif number == bodies.PRIMARY:
            reading.skip_velocity(row.place)
    objects = [number for number in numbers if number]
    rows = [row for row, number in zip(rows, numbers, strict=True) if number]

    dated = [(row.place, _date_text(row, layout)) for row in rows]
    years = epochs.to_epochs(dated, layout.heading("epoch").unit or date_format, marks, reading, declared=declared)
    measurements = quantities.to_measurements(rows, layout, marks, reading, length_unit=length_unit)
    for measured, year, number in zip(measurements, years, objects, strict=True):
        measured.update(epoch=year, object=number)
    if not declared:
        velocities.keep_relative(measurements, layout, reading)
    _keep_one_position(rows, measurements, reading)
    for row, measured in zip(rows, measurements, strict=True):
        if any(column in measured for column in MEASURED):
            reading.add(row.place, measured, layout.instrument(row))
        else:
            reading.skip(row.place, "only the system's own motion")
    system_values.read(rows, layout, marks, reading)
    if unused := layout.unused():
        _refuse_overlooked_errors(unused, layout, reading)
        reading.notes.append(f"Columns not used: {listed(unused)}.")


def _refuse_overlooked_errors(unused: list[str], layout: Layout, reading: Reading) -> None:
    """Errors that are missing throughout may be there, under a heading that is not known."""
    if reading.options.default_error or reading.allow_missing_errors:
        return
    for column in POSITIONS:
        rows = [row for row in reading.rows if column in row]
        if rows and not any(f"{column}_err" in row for row in rows):
            raise reading.error(
                "",
                f"{layout.heading(column).text!r} has no errors. Name their column {column}_err. "
                f"{MISSING_ERROR_ADVICE} These columns are not understood: {listed(unused)}.",
            )


def _rows_of_data(layout: Layout, reading: Reading) -> list[Row]:
    """The rows that hold a measurement. Text may follow the table, but within it, it might start another one."""
    rows = list(layout.grid.rows)
    notes = []
    while rows and _is_text(rows[-1], layout) and not holds_measurement(" ".join(rows[-1].cells)):
        notes.append(rows.pop().place)
    if notes:
        reading.notes.append(f"Skipped {joined(notes[::-1])}: text below the table.")
    kept = []
    for row in rows:
        if row.cells == layout.grid.names:
            reading.notes.append(f"Skipped {row.place}: the header again.")
            continue
        if _is_text(row, layout):
            raise reading.error(
                row.place,
                f"{' '.join(row.cells).strip()[:40]!r} is not a row of this table. Split it as the header is, "
                "or start it with # if it is a comment.",
            )
        layout.check_length(row)
        if any(layout.cell(row, column) for column in MEASURED):
            kept.append(row)
        else:
            reading.skip(row.place, "no position or velocity")
    return kept


def _is_text(row: Row, layout: Layout) -> bool:
    """Whether a row holds words where its date and measurements should be."""
    texts = [text for column in ("epoch", *MEASURED) if (text := layout.cell(row, column))]
    first = next(cell for cell in [*row.cells, "-"] if cell)
    if first[0].isdigit() or sum(map(cells.is_number, texts)) >= 2:
        return False
    if layout.grid.spaced:
        return sum(map(cells.is_number, row.cells)) < min(3, len(row.cells) / 2)
    return not any(map(cells.is_number, texts)) and not layout.cell(row, "epoch")[:1].isdigit()


def _date_text(row: Row, layout: Layout) -> str:
    """A row's date, which may be spread over columns for the year, month and day."""
    text = layout.cell(row, "epoch")
    year = text.removesuffix(".0")
    if not ("month" in layout or "day" in layout) or not (len(year) == 4 and year.isdecimal()):
        return text
    return " ".join([year, *(layout.cell(row, part).removesuffix(".0") for part in ("month", "day"))])


def _keep_one_position(rows: Sequence[Row], measurements: Sequence[dict[str, float]], reading: Reading) -> None:
    """A position given both ways is one measurement. The offsets stay, as in orbitize, unless they lack errors."""
    polar, offsets = PAIRS[:2]
    places: dict[str, list[str]] = {}
    for row, measured in zip(rows, measurements, strict=True):
        if not all(any(column in measured for column in pair) for pair in (polar, offsets)):
            continue
        kept, dropped = sorted((offsets, polar), key=lambda pair: -_completeness(measured, pair))
        for column in (*dropped, f"{dropped[0]}_err", f"{dropped[1]}_err"):
            measured.pop(column, None)
        places.setdefault(f"{kept[0]} and {kept[1]}", []).append(row.place)
    for names, where in places.items():
        reading.notes.append(f"The position is given twice in {joined(where)}; {names} are used.")


def _completeness(measured: dict[str, float], pair: Sequence[str]) -> int:
    return sum(2 * (column in measured) + (measured.get(f"{column}_err", 0) > 0) for column in pair[:2])
