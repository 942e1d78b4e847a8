"""The measured columns of a table, as numbers in the units of `Observations`."""

import math
import re
from collections.abc import Mapping, Sequence

from fobos.errors import InputError
from fobos.model.data.observations import MEASURED, PAIRS, UNITS
from fobos.readers import cells, units
from fobos.readers.cells import Number
from fobos.readers.reading import Reading
from fobos.readers.tables import ellipses
from fobos.readers.tables.column_units import LENGTHS, ColumnUnits
from fobos.readers.tables.grid import Row
from fobos.readers.tables.layout import Layout
from fobos.readers.tables.words.headings import ELLIPSE

COLUMNS = (*(name for column in MEASURED for name in (column, f"{column}_err")), "tangential_err", *ELLIPSE)


def to_measurements(
    rows: Sequence[Row],
    epochs: Sequence[float],
    layout: Layout,
    marks: set[str],
    laid_down: Mapping[str, str],
    reading: Reading,
) -> list[dict[str, float]]:
    """What each row holds. `laid_down` are the units that the format fixes."""
    numbers = dict.fromkeys(COLUMNS, [Number()] * len(rows))
    for column in filter(layout.__contains__, COLUMNS):
        numbers[column] = [_number(row, column, layout, marks, reading) for row in rows]
    column_units = ColumnUnits(layout, numbers, epochs, laid_down, reading)
    measurements: list[dict[str, float]] = [{} for _ in rows]
    length_unit = "mas"  # of an error that names none and stands for both coordinates
    for column in filter(layout.__contains__, MEASURED):
        if all(math.isnan(number.value) for number in numbers[column]):
            continue
        unit, error_unit = column_units.of_value(column), column_units.of_error(f"{column}_err", column)
        length_unit = error_unit or unit if column in LENGTHS else length_unit
        if in_cells := sorted({units.spelling(number.unit) for number in numbers[column] if number.unit}):
            reading.notes.append(f"Cells of {column} that name their own unit ({', '.join(in_cells)}) are read in it.")
        for row, measured, value, error in zip(
            rows, measurements, numbers[column], numbers[f"{column}_err"], strict=True
        ):
            if math.isnan(value.value):
                continue
            if not math.isnan(value.error) and not math.isnan(error.value):
                raise reading.error(row.place, f"{column} has an error in its cell and another in a column. Keep one.")
            measured[column] = _converted(value.value, value.unit or unit, column, reading)
            if math.isnan(error.value):
                error = Number(value.error, unit=value.error_unit or unit)
            measured[f"{column}_err"] = _converted(
                error.value, error.unit or error_unit or value.unit or unit, column, reading
            )
    for first, _, correlation in PAIRS:
        for row, measured in zip(rows, measurements, strict=True):
            if first in measured and correlation in layout:
                measured[correlation] = _number(row, correlation, layout, marks, reading).value

    def lengths(column: str) -> list[float]:
        unit = column_units.of_error(column, "sep" if "sep" in layout else "raoff") or length_unit
        reading.notes.append(f"{column} is the column {layout.heading(column).text!r}, in {unit}.")
        return [_converted(number.value, number.unit or unit, "sep", reading) for number in numbers[column]]

    if "tangential_err" in layout:
        for measured, length in zip(measurements, lengths("tangential_err"), strict=True):
            ellipses.with_tangential_error(measured, length)
    if "ellipse_major" in layout:
        angles = _ellipse_angles(numbers["ellipse_pa"], layout, column_units, reading)
        for row, measured, *ellipse in zip(rows, measurements, *map(lengths, ELLIPSE[:2]), angles, strict=True):
            _add_ellipse(row, measured, ellipse, reading)
    else:
        _refuse_lone_angle_errors(measurements, layout, reading)
    return measurements


def _number(row: Row, column: str, layout: Layout, marks: set[str], reading: Reading) -> Number:
    text = layout.cell(row, column)
    if column.endswith("_err"):
        text = re.sub(rf"^(?:{cells.PLUS_MINUS})\s*", "", text)
    try:
        number = cells.to_number(text, marks) if text else Number()
    except InputError as error:
        raise reading.error(row.place, f"in the column {layout.heading(column).text!r}, {error}") from None
    if text and column in LENGTHS and not (number.unit or layout.heading(column).unit):
        if unit := _row_unit(row, ("unit",), ("mas", "uas", "arcsec", "arcmin"), layout, reading):
            return number._replace(unit=unit, error_unit=unit)
    elif text and column == "pa" and not (number.unit or layout.heading(column).unit):
        unit = _row_unit(row, ("pa_unit", "unit"), ("deg", "rad"), layout, reading)
        return number._replace(unit=unit, error_unit=unit) if unit else number
    return number


def _row_unit(row: Row, columns: Sequence[str], suited: Sequence[str], layout: Layout, reading: Reading) -> str:
    """The unit in a column of units, whose cells may name two, as in "arcsec, deg"."""
    for column in filter(layout.__contains__, columns):
        text = layout.cell(row, column)
        named = [units.spelling(part) for part in ([text] if units.is_usual(text) else re.split(r"[,;/& ]+", text))]
        if text and not any(map(units.is_usual, named)):
            raise reading.error(
                row.place,
                f"the unit {text[:20]!r} is not known. Write mas or arcsec, "
                f"or give --ignore {layout.option_name(layout.indices[column])}.",
            )
        if found := [unit for unit in named if unit in suited]:
            return found[0]
    return ""


def _converted(number: float, unit: str, column: str, reading: Reading) -> float:
    factor = units.factor(unit, UNITS[column])
    if factor is None or (column == "pa" and factor < 0.01):  # an angle's error in mas is a length across the sky
        raise reading.error(
            "",
            f"the unit {unit!r} of {column} or its error does not convert to {UNITS[column]}. Convert the column, "
            f"or give its true unit as in --column '{column} ({units.spelling(UNITS[column])})=HEADING'.",
        )
    return units.scaled(number, factor)


def _ellipse_angles(
    numbers: Sequence[Number], layout: Layout, column_units: ColumnUnits, reading: Reading
) -> list[float]:
    if "ellipse_pa" not in layout:
        raise reading.error(
            "",
            "no column gives the direction of the error ellipse. Name it with --column ellipse_pa=HEADING, or "
            f"leave the ellipse out with --ignore {layout.option_name(layout.indices['ellipse_major'])}.",
        )
    heading = layout.heading("ellipse_pa").text
    unit = column_units.of_error("ellipse_pa", "pa") or column_units.of_angles
    reading.notes.append(f"ellipse_pa is the column {heading!r}, in {unit}.")
    reading.assumed.append(f"an error ellipse of 1σ semi-axes, with {heading} in {unit} east of north")
    return [_converted(number.value, number.unit or unit, "pa", reading) for number in numbers]


def _add_ellipse(row: Row, measured: dict[str, float], ellipse: Sequence[float], reading: Reading) -> None:
    placed = any(all(math.isfinite(measured.get(column, math.nan)) for column in pair[:2]) for pair in PAIRS[:2])
    if not placed or measured.get("sep", 1) <= 0 or not any(axis and not math.isnan(axis) for axis in ellipse[:2]):
        return
    if not (all(map(math.isfinite, ellipse)) and min(ellipse[:2]) > 0):
        raise reading.error(row.place, "its error ellipse needs two semi-axes above zero and an angle. Complete it.")
    ellipses.with_ellipse(measured, *ellipse)


def _refuse_lone_angle_errors(measurements: Sequence[dict[str, float]], layout: Layout, reading: Reading) -> None:
    """With no error of the separation, a large "error" of the angle is the direction of an ellipse."""
    errors = sorted(row["pa_err"] for row in measurements if row.get("pa_err", 0) > 0)
    if not errors or any(row.get("sep_err", 0) > 0 for row in measurements) or "pa_err" not in layout:
        return
    index = layout.indices["pa_err"]
    axes = [layout.grid.numbers(other) for other in (index - 2, index - 1) if other in layout.spare()]
    follows_axes = len(axes) == 2 and all(major >= minor > 0 for major, minor in zip(*axes, strict=True))
    is_doubtful = follows_axes or errors[len(errors) // 2] > 20 or "ellips" in layout.grid.preamble.lower()
    if is_doubtful and index not in layout.grid.chosen:
        name = layout.option_name(index)
        raise reading.error(
            "",
            f"the column {layout.title(index)!r} may be the direction of an error ellipse. If so, name its columns "
            f"with --column ellipse_pa={name}, ellipse_major=HEADING and ellipse_minor=HEADING; "
            f"if not, give --column pa_err={name}.",
        )
