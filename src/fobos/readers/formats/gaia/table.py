"""Choosing one pair from a table of Gaia pairs or sources."""

from collections import defaultdict
from dataclasses import replace
from math import nan
from pathlib import Path

from fobos.readers import cells, units
from fobos.readers.formats.gaia import pair as gaia
from fobos.readers.formats.gaia import releases
from fobos.readers.reading import Reading
from fobos.readers.tables.grid import Grid, Row
from fobos.readers.tables.words import gaia_headings
from fobos.readers.tables.words.gaia_headings import Columns
from fobos.readers.wording import listed

_UNITS = {
    "ra": "deg", "dec": "deg", "ra_err": "mas", "dec_err": "mas", "parallax": "mas", "pmra": "mas / yr",
    "pmdec": "mas / yr", "rv": "km / s", "rv_diff": "km / s", "rv_rel": "km / s", "mass": "solMass",
}  # fmt: skip


def recognises(grid: Grid) -> bool:
    return gaia_headings.is_pair_table(grid.names) or gaia_headings.is_source_table(grid.names)


def read(grid: Grid, reading: Reading) -> None:
    reading.format = "gaia"
    reading.fixed_by_format(sep_unit=None, date_format="year", precess=False, pa_unit=None)
    grid = replace(grid, names=gaia_headings.with_bounds_apart(grid.names))
    about = f"{Path(reading.path or reading.where).name}\n{grid.preamble}"
    if not recognises(grid):
        raise reading.error(
            "",
            "Gaia's columns ra, dec, pmra and pmdec are not all there. Give them for two rows of gaia_source, or "
            "for both stars in one row, ending in 1 and 2 or in _a and _b.",
        )
    if not grid.rows:
        return
    if gaia_headings.is_pair_table(grid.names):
        groups = gaia_headings.of_pair(tuple(grid.names))
        row = _choose_pair(grid, groups, reading)
        a, b, pair = (_numbers(grid, row, columns, reading) for columns in groups)
        releases.date(a, b, pair, [_by_name(grid, row)], about, reading)
        gaia.add_pair(a, b, pair, row.place, reading)
    else:
        groups = (gaia_headings.of_star(tuple(grid.names)), {}, {})
        first, second = _choose_sources(grid, groups[0], reading)
        a, b = (_numbers(grid, row, groups[0], reading) for row in (first, second))
        pair = defaultdict(lambda: nan)
        releases.date(a, b, pair, [_by_name(grid, row) for row in (first, second)], about, reading)
        gaia.add_pair(a, b, pair, f"{first.place} and {second.place}", reading)
    used = {name for columns in groups for name in columns.values()}
    reading.leave_unused(
        [old for old, name in zip(grid.written or grid.names, grid.names, strict=True) if old and name not in used]
    )
    if not any(grid.units):
        reading.assumed.append("the Gaia archive's units")


def _by_name(grid: Grid, row: Row) -> dict[str, str]:
    return {name: row.cell(index) for index, name in enumerate(grid.names)}


def _choose_pair(grid: Grid, groups: tuple[Columns, Columns, Columns], reading: Reading) -> Row:
    rows, choices = {}, {}
    for row in grid.rows:
        values = _by_name(grid, row)
        name = gaia.pair_name(values) or row.place
        label = values[groups[2]["label"]] if "label" in groups[2] else ""
        shown = f"{label} ({name})" if label and label != name else name
        shown = f"{shown} in {row.place}" if shown in rows else shown
        rows[shown] = row
        choices[shown] = [name, label, *(gaia.source_id(values, columns) for columns in groups[:2])]
    (chosen,) = reading.pick(choices, "Gaia pairs")
    reading.name = gaia.pair_name(_by_name(grid, rows[chosen])) or reading.name
    return rows[chosen]


def _choose_sources(grid: Grid, columns: Columns, reading: Reading) -> list[Row]:
    rows = {gaia.source_id(_by_name(grid, row), columns) or row.place: row for row in grid.rows}
    if len(rows) < len(grid.rows):
        raise reading.error("", "a source is in more than one row. Give each star once.")
    names = list(rows)
    if reading.wants_pair() and len(rows) > 1:
        picked = reading.pick(dict.fromkeys(rows, ()), "Gaia sources", most=2)
        names = picked + [name for name in names if name not in picked and len(rows) == 2]
    if len(names) != 2:
        raise reading.error(
            "",
            "a pair is two Gaia sources. Give a table of two, or name them with --pair twice, the primary first: "
            f"{listed(list(rows))}.",
        )
    if all(name.isdecimal() for name in names):
        reading.name = "-".join(names)
    reading.notes.append(f"The primary is {names[0]}, and the secondary {names[1]}.")
    return [rows[name] for name in names]


def _numbers(grid: Grid, row: Row, columns: Columns, reading: Reading) -> gaia.Numbers:
    if any(row.cells[len(grid.names) :]) or len(row.cells) < len(list(filter(None, grid.names))):
        raise reading.error(
            row.place, f"it has {len(row.cells)} cells under {len(grid.names)} headings. Give one for each."
        )
    numbers = gaia.to_numbers(_by_name(grid, row), columns, reading.label(row.place), cells.decimal_marks(row.cells))
    for quantity, name in columns.items():
        written = grid.unit(grid.names.index(name)).strip("()[] ")
        wanted = _UNITS.get(quantity) or _UNITS.get(quantity.rpartition("_")[0])
        if written.strip("-") and wanted:
            factor = units.factor(written, wanted)
            if factor is None:
                raise reading.error("", f"the column {name!r} is in {written}. Give it in {wanted}.")
            numbers[quantity] *= factor
    return numbers
