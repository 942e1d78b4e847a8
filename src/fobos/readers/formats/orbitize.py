"""orbitize's input table. Its first set of columns is fobos's own, with MJDs; the second is turned into the first."""

from dataclasses import replace

from fobos.model.data.dates import kind_of_number
from fobos.readers import cells
from fobos.readers.reading import Reading
from fobos.readers.tables.grid import Grid, Row
from fobos.readers.tables.layout import Layout
from fobos.readers.tables.measurements import Conventions

CONVENTIONS = Conventions({"sep": "mas", "pa": "deg", "rv": "km/s"}, "orbitize")
_QUANTS = ("quant1", "quant1_err", "quant2", "quant2_err", "quant12_corr")
_TYPES = {
    "seppa": ("sep", "sep_err", "pa", "pa_err", "seppa_corr"),
    "radec": ("raoff", "raoff_err", "decoff", "decoff_err", "radec_corr"),
    "rv": ("rv", "rv_err"),
}


def recognises(layout: Layout) -> bool:
    if "quant_type" in layout:
        return True
    if not all(name in layout and layout.heading(name).text.lower() == name for name in ("epoch", "object")):
        return False
    epochs = [text for row in layout.grid.rows if cells.is_plain_number(text := layout.cell(row, "epoch"))]
    return bool(epochs) and all(kind_of_number(float(epoch)) in ("mjd", "jd") for epoch in epochs)


def with_named_columns(layout: Layout, reading: Reading) -> Grid:
    """The table with a column for each quantity, in place of quant1, quant2 and quant_type."""
    grid = layout.grid
    names = ["" if name.lower().startswith("quant") else name for name in grid.names]
    quants = {index for index, name in enumerate(grid.names) if name != names[index]}
    for quant in _QUANTS:
        if quant in layout and layout.heading(quant).unit:
            raise reading.error(
                "", f"{quant} cannot have a unit, since quant_type sets it. Remove it from the heading."
            )
    named = [column for columns in _TYPES.values() for column in columns]
    rows = []
    for row in grid.rows:
        layout.check_length(row)
        kind = layout.cell(row, "quant_type").lower()
        if kind == "brightness":
            reading.skip(row.place, "a brightness")
            continue
        if kind not in _TYPES and layout.cell(row, "quant1"):
            raise reading.error(row.place, f"quant_type is {kind or 'missing'}. Use seppa, radec or rv.")
        values = {column: layout.cell(row, quant) for column, quant in zip(_TYPES.get(kind, ()), _QUANTS, strict=False)}
        kept = ["" if index in quants else row.cell(index) for index in range(len(names))]
        rows.append(Row(row.place, kept + [values.get(column, "") for column in named]))
    return replace(grid, names=names + named, rows=rows)
