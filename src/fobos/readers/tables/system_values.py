"""The masses and distance that a catalogue gives beside each system's measurements."""

import math
import re
from collections.abc import Sequence

from fobos.errors import InputError
from fobos.model.data.observations import MOST_BODIES
from fobos.model.data.values import Range, Value, to_scale, to_value
from fobos.readers import cells
from fobos.readers.reading import Reading
from fobos.readers.tables.grid import Row
from fobos.readers.tables.layout import Layout

_RANGE = re.compile(r"free|(?:log[-_]?)?uniform", re.IGNORECASE)


def read(rows: Sequence[Row], layout: Layout, marks: set[str], reading: Reading) -> None:
    # Only the heading "system" marks a catalogue. Elsewhere a mass may be the companion's, a distance its separation.
    if "system" not in layout or layout.heading("system").text.lower() != "system":
        return
    try:
        each = [_value(f"mass_{body}", "solMass", rows, layout, marks) for body in range(1, MOST_BODIES + 1)]
        if each[0] and each[1] and any(each[(gap := [*each, None].index(None)) :]):
            raise InputError(f"mass_{gap + 1} is missing, though a later body has a mass. Give one for each body.")
        total = _value("mass", "solMass", rows, layout, marks)
        parallax = _value("parallax", "mas", rows, layout, marks)
        distance = None if isinstance(parallax, Value) else _value("distance", "pc", rows, layout, marks)
        if isinstance(total, Value) and each[0] and each[1] and any(isinstance(mass, Range) for mass in each):
            raise InputError("it has a total mass, and also a body whose mass is free or a range. Give one of the two.")
    except InputError as error:
        raise reading.error(f"system {reading.name!r}", str(error)) from None
    reading.parallax, reading.distance = (
        (None, distance) if isinstance(distance, Value) or not parallax else (parallax, None)
    )
    reading.masses = tuple(mass for mass in (each if each[0] and each[1] else [total]) if mass)


def _value(column: str, unit: str, rows: Sequence[Row], layout: Layout, marks: set[str]) -> Value | Range | None:
    if column not in layout:
        return None
    given = {(layout.cell(row, column), layout.cell(row, f"{column}_err")) for row in rows if layout.cell(row, column)}
    if not given:
        return None
    if len(given) > 1:
        raise InputError(f"{column} differs between its rows. Give one value.")
    text, error_text = given.pop()
    if _RANGE.match(text):
        if error_text:
            raise InputError(f"{column} is {text}, which has no error. Empty its cell in {column}_err.")
        return to_scale(text + f" {layout.heading(column).unit}" * text[-1].isdigit(), unit, column)
    number, error = cells.to_number(text, marks), cells.to_number(error_text, marks)
    written = number.unit or layout.heading(column).unit
    value = to_value(f"{number.value!r} {written}", unit, column).value
    size = number.error if math.isnan(error.value) else error.value
    if math.isnan(size):
        return Value(value)
    error_unit = error.unit or (layout.heading(f"{column}_err").unit if f"{column}_err" in layout else "") or written
    return Value(value, to_value(f"1+-{size!r} {error_unit}", unit, column).error)
