"""The measured columns of a table, as numbers in the units of `Observations`."""

import math
import re
from collections.abc import Sequence

from fobos.errors import InputError
from fobos.model.observations import MEASURED, PAIRS, UNITS
from fobos.readers import cells, units
from fobos.readers.cells import Number
from fobos.readers.reading import Reading
from fobos.readers.tables.grid import Row
from fobos.readers.tables.headings import squeezed
from fobos.readers.tables.layout import Layout

COLUMNS = tuple(column for column in UNITS if column not in ("epoch", "object"))
_LENGTHS = ("sep", "raoff", "decoff")


def to_measurements(
    rows: Sequence[Row], layout: Layout, marks: set[str], reading: Reading, *, length_unit: str = ""
) -> list[dict[str, float]]:
    """What each row holds. `length_unit` is the unit of separations and offsets that the format lays down, if any."""
    numbers = dict.fromkeys(COLUMNS, [Number()] * len(rows))
    for column in filter(layout.__contains__, COLUMNS):
        numbers[column] = [_number(row, column, layout, marks, reading) for row in rows]
    assumed = reading.options.sep_unit or length_unit
    if not assumed:
        _refuse_likely_arcseconds(numbers, layout, reading)
    measurements: list[dict[str, float]] = [{} for _ in rows]
    for column in MEASURED:
        if all(math.isnan(number.value) for number in numbers[column]):
            continue
        unit = _column_unit(column, layout, assumed, reading)
        if in_cells := sorted({units.spelling(number.unit) for number in numbers[column] if number.unit}):
            reading.notes.append(f"Cells of {column} that name their own unit ({', '.join(in_cells)}) are read in it.")
        error_unit = layout.heading(f"{column}_err").unit if f"{column}_err" in layout else ""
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
        for measured, number in zip(measurements, numbers[correlation], strict=True):
            if first in measured:
                measured[correlation] = number.value
    _warn_of_radians(measurements, layout, reading)
    return measurements


def _number(row: Row, column: str, layout: Layout, marks: set[str], reading: Reading) -> Number:
    text = layout.cell(row, column)
    if column.endswith("_err"):
        text = re.sub(rf"^(?:{cells.PLUS_MINUS})\s*", "", text)
    try:
        number = cells.to_number(text, marks) if text else Number()
    except InputError as error:
        raise reading.error(row.place, f"in the column {layout.heading(column).text!r}, {error}") from None
    if text and column in _LENGTHS and not (number.unit or layout.heading(column).unit):
        unit = units.spelling(layout.cell(row, "unit"))
        if unit in ("mas", "arcsec", "arcmin"):  # degrees there would be the angle's
            return number._replace(unit=unit, error_unit=unit)
    return number


def _column_unit(column: str, layout: Layout, assumed: str, reading: Reading) -> str:
    heading, option = layout.heading(column), reading.options.sep_unit
    if column in _LENGTHS and heading.unit and option and heading.unit != option:
        raise reading.error(
            "", f"the column {heading.text!r} is in {heading.unit}, not {option}. Leave out --sep-unit."
        )
    unit = heading.unit or (assumed if column in _LENGTHS else "") or units.spelling(UNITS[column])
    origin = "" if heading.unit else " (--sep-unit)" if option and column in _LENGTHS else " (assumed)"
    note = f"{column} is the column {heading.text!r}, in {unit}{origin}"
    if f"{column}_err" in layout:
        error = layout.heading(f"{column}_err")
        note += f"; its error is {error.text!r}" + (f", in {error.unit}" if error.unit else "")
    reading.notes.append(note + ".")
    return unit


def _converted(number: float, unit: str, column: str, reading: Reading) -> float:
    factor = units.factor(unit, UNITS[column])
    if factor is None or (column == "pa" and factor < 0.01):  # an angle's error in mas is a length across the sky
        raise reading.error(
            "",
            f"the unit {unit!r} of {column} or its error does not convert to {UNITS[column]}. "
            f"Convert the column, and name its unit as in '{column} ({units.spelling(UNITS[column])})'.",
        )
    return units.scaled(number, factor)


def _refuse_likely_arcseconds(numbers: dict[str, list[Number]], layout: Layout, reading: Reading) -> None:
    """Separations with no unit are in mas, unless something suggests arcseconds."""
    for group in (("sep",), ("raoff", "decoff")):
        columns = [column for column in group if column in layout and not layout.heading(column).unit]
        bare = [(c, n, e) for c in columns for n, e in zip(numbers[c], numbers[f"{c}_err"], strict=True) if not n.unit]
        bare = [(column, number, error) for column, number, error in bare if math.isfinite(number.value)]
        largest = max((abs(number.value) for _, number, _ in bare), default=0.0)
        if not largest or (group == ("sep",) and any(number.value <= 0 for _, number, _ in bare)):
            continue  # nothing to judge, or a fault with a better message of its own
        errors = [size for _, number, error in bare for size in (number.error, error.value) if size > 0]
        typical_error = sorted(errors)[len(errors) // 2] if errors else 0.0
        others = [layout.heading(c).unit for name in group for c in (name, f"{name}_err") if c in layout]
        others += [number.unit for name in group for number in numbers[name]]
        heading = layout.heading(columns[0]).text
        if any(unit and units.spelling(unit) != "mas" for unit in others):
            reason = "though another unit than mas is named beside them"
        elif largest < 1000 and re.search(r"arc[- ]?sec|″", layout.grid.preamble, re.IGNORECASE):
            reason = "and the text around the table speaks of arcseconds"
        elif largest < 10 or (largest < 100 and (squeezed(heading) == "rho" or typical_error < 0.1)):
            reason = f"and at no more than {largest:g} they are probably arcseconds"
        elif largest < 1000 and squeezed(heading) == "rho" and typical_error < 0.5:
            reason = "and rho is by custom in arcseconds"
        else:
            continue
        raise reading.error(
            "",
            f"the values in the column {heading!r} have no unit, {reason}. Give --sep-unit arcsec or --sep-unit mas.",
        )


def _warn_of_radians(measurements: Sequence[dict[str, float]], layout: Layout, reading: Reading) -> None:
    """Radians read as degrees give small angles, with errors across the separation 57 times too small."""
    polar = [row for row in measurements if "pa" in row and row.get("sep_err", 0) > 0]
    if not polar or layout.heading("pa").unit or any(abs(row["pa"]) > 2 * math.pi for row in polar):
        return
    if all(row["sep"] * math.radians(row["pa_err"]) < 0.1 * row["sep_err"] for row in polar):
        reading.warnings.append(
            "The position angles were read as degrees, but they and their errors are small enough to be radians. "
            "If they are, head the column 'pa (rad)'."
        )
