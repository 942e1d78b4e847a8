"""Which format a table is in, whatever kind of file it came from: Gaia's, a program's, the clean one, or none."""

from fobos.readers.formats import clean, octofitter, orbitize
from fobos.readers.formats.gaia import table as gaia_table
from fobos.readers.reading import Reading
from fobos.readers.tables import choices, measurements
from fobos.readers.tables.grid import Grid
from fobos.readers.tables.layout import Layout
from fobos.readers.tables.measurements import Conventions


def read(grid: Grid, reading: Reading) -> None:
    format = reading.options.format
    grid = choices.apply(grid, reading)
    if format == "gaia" or (format not in ("table", "orbitize") and gaia_table.recognises(grid)):
        gaia_table.read(grid, reading)
        return
    layout = Layout(grid, reading)
    layout.require_measurements()
    conventions = clean.CONVENTIONS if clean.is_declared(grid.preamble) else Conventions()
    if format == "orbitize" or orbitize.recognises(layout):
        reading.format = "orbitize"
        if format == "orbitize" or "quant_type" in layout:
            conventions = orbitize.CONVENTIONS
    elif not (format or reading.options.pa_unit) and octofitter.has_radians(layout):
        conventions = octofitter.CONVENTIONS
    if "quant_type" in layout:
        layout = Layout(orbitize.with_named_columns(layout, reading), reading)
    elif "quant1" in layout:
        raise reading.error("", "quant1 needs the column quant_type, which says what it holds. Add it.")
    measurements.read(layout, reading, conventions)
