"""Any table with a row for each measurement, once it has been split into cells."""

from collections.abc import Sequence

from fobos.model.observations import MEASURED, PAIRS
from fobos.readers import bodies, catalogue, cells, clean, epochs, orbitize, quantities, velocities
from fobos.readers.draft import POSITIONS, Draft, joined, listed
from fobos.readers.grid import Grid, Row, holds_measurement
from fobos.readers.layout import Layout


def read(grid: Grid, draft: Draft) -> None:
    layout = Layout(grid, draft)
    layout.require_measurements()
    declared = clean.is_declared(grid.preamble)
    length_unit, date_format = ("mas", "year") if declared else ("", "")
    if draft.options.format == "orbitize" or orbitize.recognises(layout):
        draft.format = "orbitize"
        if draft.options.format == "orbitize" or "quant_type" in layout:
            length_unit, date_format = "mas", "orbitize"
    if "quant_type" in layout:
        layout = Layout(orbitize.with_named_columns(layout, draft), draft)
    elif "quant1" in layout:
        raise draft.error("", "quant1 needs the column quant_type, which says what it holds. Add it.")
    draft.fixed_by_format(precess=False)

    rows = bodies.rows_of_one_system(_rows_of_data(layout, draft), layout, draft)
    numbers = bodies.number_bodies(rows, layout, draft)
    marks = cells.decimal_marks(layout.cell(row, column) for row in rows for column in ("epoch", *quantities.COLUMNS))
    for row, number in zip(rows, numbers, strict=True):
        if number is None:
            draft.skip(row.place, "another body")
        elif number == bodies.PRIMARY:
            draft.skip_velocity(row.place)
    objects = [number for number in numbers if number]
    rows = [row for row, number in zip(rows, numbers, strict=True) if number]

    dated = [(row.place, _date_text(row, layout)) for row in rows]
    years = epochs.to_epochs(dated, layout.heading("epoch").unit or date_format, marks, draft, declared=declared)
    measurements = quantities.to_measurements(rows, layout, marks, draft, length_unit=length_unit)
    for measured, year, number in zip(measurements, years, objects, strict=True):
        measured.update(epoch=year, object=number)
    if not declared:
        velocities.keep_relative(measurements, layout, draft)
    _keep_one_position(rows, measurements, draft)
    for row, measured in zip(rows, measurements, strict=True):
        if any(column in measured for column in MEASURED):
            draft.add(row.place, measured)
        else:
            draft.skip(row.place, "only the system's own motion")
    catalogue.read_system_values(rows, layout, marks, draft)
    if unused := layout.unused():
        _refuse_overlooked_errors(unused, layout, draft)
        draft.notes.append(f"Columns not used: {listed(unused)}.")


def _refuse_overlooked_errors(unused: list[str], layout: Layout, draft: Draft) -> None:
    """Errors that are missing throughout may be there, under a heading that is not known."""
    for column in POSITIONS:
        rows = [row for row in draft.rows if column in row]
        if rows and not draft.options.default_error and not any(f"{column}_err" in row for row in rows):
            raise draft.error(
                "",
                f"{layout.heading(column).text!r} has no errors. Name their column {column}_err, or give "
                f"--default-error MAS. These columns are not understood: {listed(unused)}.",
            )


def _rows_of_data(layout: Layout, draft: Draft) -> list[Row]:
    """The rows that hold a measurement. Text may follow the table, but within it, it might start another one."""
    rows = list(layout.grid.rows)
    notes = []
    while rows and _is_text(rows[-1], layout) and not holds_measurement(" ".join(rows[-1].cells)):
        notes.append(rows.pop().place)
    if notes:
        draft.notes.append(f"Skipped {joined(notes[::-1])}: text below the table.")
    kept = []
    for row in rows:
        if row.cells == layout.grid.names:
            draft.notes.append(f"Skipped {row.place}: the header again.")
            continue
        if _is_text(row, layout):
            raise draft.error(
                row.place,
                f"{' '.join(row.cells).strip()[:40]!r} is not a row of this table. Split it as the header is, "
                "or start it with # if it is a comment.",
            )
        layout.check_length(row)
        if any(layout.cell(row, column) for column in MEASURED):
            kept.append(row)
        else:
            draft.skip(row.place, "no position or velocity")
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


def _keep_one_position(rows: Sequence[Row], measurements: Sequence[dict[str, float]], draft: Draft) -> None:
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
        draft.notes.append(f"The position is given twice in {joined(where)}; {names} are used.")


def _completeness(measured: dict[str, float], pair: Sequence[str]) -> int:
    return sum(2 * (column in measured) + (measured.get(f"{column}_err", 0) > 0) for column in pair[:2])
