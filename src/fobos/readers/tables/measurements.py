"""Any table with a row for each measurement, once it has been split into cells."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from fobos.model.data.observations import ENDS, MEASURED, PAIRS, UNITS
from fobos.readers import cells
from fobos.readers.reading import Reading
from fobos.readers.tables import bodies, date_columns, flags, leftovers, quantities, system_values, velocities
from fobos.readers.tables.grid import Row, holds_measurement
from fobos.readers.tables.layout import Layout
from fobos.readers.wording import joined

_NUMERIC = {*UNITS, *quantities.COLUMNS} - set(ENDS)


class Conventions(NamedTuple):
    """What a format lays down, so that its tables need not say it."""

    units: Mapping[str, str] = {}  # of "sep", "pa", "pmra", "pmdec" and "rv"
    date_format: str = ""
    is_clean: bool = False  # written by fobos, so that nothing in it is doubted


def read(layout: Layout, reading: Reading, conventions: Conventions) -> None:
    reading.fixed_by_format(precess=False)
    rows = bodies.rows_of_one_system(_rows_of_data(layout, reading), layout, reading)
    ends = bodies.number_bodies(rows, layout, reading, is_clean=conventions.is_clean)
    for row in rows:
        if row.place not in ends:
            reading.skip(row.place, "another body")
        elif ends[row.place] == bodies.PRIMARY:
            reading.skip_velocity(row.place)
    numeric = [layout.indices[column] for column in _NUMERIC if column in layout]
    marks = cells.decimal_marks(row.cell(index) for row in rows for index in numeric)
    rows = [row for row in rows if ends.get(row.place, bodies.PRIMARY) != bodies.PRIMARY]
    rows = flags.without_limits(rows, layout, reading)
    if not rows:
        return

    date_columns.settle(rows, layout, reading)
    years = dict(_dates(rows, layout, marks, reading, conventions.date_format))
    of_positions = [years["epoch"].get(row.place, 0.0) for row in rows]
    measurements = quantities.to_measurements(rows, of_positions, layout, marks, conventions.units, reading)
    _keep_one_position(rows, measurements, reading)
    dated = [
        (row, part | ends[row.place])
        for row, measured in zip(rows, measurements, strict=True)
        for part in _by_date(row, measured, years)
    ]
    if not conventions.is_clean:
        velocities.keep_relative([measured for _, measured in dated], layout, reading)
    kept = []
    for row, measured in dated:
        if any(column in measured for column in MEASURED):
            reading.add(row.place, measured, layout.instrument(row))
            kept.append(row)
        else:
            reading.skip(row.place, "only the system's own motion")
    system_values.read(rows, layout, marks, reading)
    if not conventions.is_clean or layout.unused():
        leftovers.check(kept, layout, reading)


def _dates(
    rows: Sequence[Row], layout: Layout, marks: set[str], reading: Reading, default: str
) -> Iterator[tuple[str, dict[str, float]]]:
    """For each column of dates, the year of every place that holds something which it dates."""
    own = {name: columns for name, columns in date_columns.OWN_DATES.items() if name in layout}
    others = tuple(column for column in MEASURED if not any(column in columns for columns in own.values()))
    for name, columns in {"epoch": others, **own}.items():
        holders = [row for row in rows if any(layout.cell(row, column) for column in columns)]
        years = date_columns.read(holders, name, layout, marks, reading, default) if holders else []
        yield name, {row.place: year for row, year in zip(holders, years, strict=True)}


def _by_date(row: Row, measured: dict[str, float], years: dict[str, dict[str, float]]) -> Iterator[dict[str, float]]:
    """What a row holds, with the velocities apart where they have their own dates."""
    for name in date_columns.OWN_DATES:
        if row.place in years.get(name, ()):
            own = [column for column in measured if column.startswith(name.removesuffix("_epoch"))]
            yield {column: measured.pop(column) for column in own} | {"epoch": years[name][row.place]}
    if row.place in years["epoch"]:
        yield measured | {"epoch": years["epoch"][row.place]}


def _rows_of_data(layout: Layout, reading: Reading) -> list[Row]:
    """The rows that hold a measurement. Text may follow the table, but within it, it might start another one."""
    rows = list(layout.grid.rows)
    notes: list[Row] = []
    while rows and _is_text(rows[-1], layout) and not holds_measurement(" ".join(rows[-1].cells)):
        notes.insert(0, rows.pop())
    if notes:
        reading.notes.append(f"Skipped {joined([note.place for note in notes])}: text below the table.")
        layout.grid = replace(
            layout.grid, preamble="\n".join([layout.grid.preamble, *(" ".join(note.cells) for note in notes)])
        )
    kept = []
    for row in rows:
        if row.cells == (layout.grid.written or layout.grid.names):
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


def _keep_one_position(rows: Sequence[Row], measurements: Sequence[dict[str, float]], reading: Reading) -> None:
    """A position given both ways is one measurement. The offsets stay, as in orbitize, unless they say less."""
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
    given = sum(4 * (column in measured) + 2 * (measured.get(f"{column}_err", 0) > 0) for column in pair[:2])
    return given + (abs(measured.get(pair[2], 0)) > 0)
