"""What kind of catalogue a header announces, and which of its columns matter."""

from collections.abc import Sequence

from fobos.model.data.observations import MEASURED, UNITS
from fobos.readers import units
from fobos.readers.formats import clean
from fobos.readers.formats.gaia import table as gaia_table
from fobos.readers.reading import Reading
from fobos.readers.tables.column_units import ColumnUnits
from fobos.readers.tables.grid import Grid
from fobos.readers.tables.layout import Layout
from fobos.readers.tables.words import gaia_headings
from fobos.readers.tables.words.headings import understand
from fobos.readers.wording import listed


def is_gaia(names: Sequence[str]) -> bool:
    return gaia_table.recognises(Grid(list(names), []))


def wanted(names: Sequence[str], reading: Reading) -> list[bool]:
    """Which columns are worth reading: a Gaia catalogue has hundreds, and a fit needs about forty."""
    if reading.options.column or not is_gaia(names):
        return [True] * len(names)
    used = {name for group in _gaia_groups(names) for name in group.values()}
    return [name in used or name.lower() == "system" or gaia_headings.is_bound(name) for name in names]


def settle(head: Grid, reading: Reading) -> int | None:
    """Check the header, and return which column names the systems; None where each row is a Gaia pair.

    That column is renamed `system`, the heading under which the readers take masses and distances from a table.
    """
    if is_gaia(head.names):
        head.names = gaia_headings.with_bounds_apart(head.names)
        written = zip(head.written or head.names, wanted(head.names, Reading("")), strict=True)
        reading.leave_unused([name for name, used in written if name and not used])
    if gaia_headings.is_pair_table(head.names):
        return None
    rivals = [] if is_gaia(head.names) else [k for k, name in enumerate(head.names) if _names_systems(name)]
    found = [k for k, name in enumerate(head.names) if name.lower() == "system"] or rivals
    if len(found) != 1:
        problem = "several columns could name the systems" if found else "no column names the systems"
        raise reading.error(
            "",
            f"{problem}. Give --column system=HEADING. The headings are: {listed(head.names)}.",
        )
    for place in rivals:
        head.names[place] = f"other {head.names[place]}"
    head.names[found[0]] = "system"
    if not is_gaia(head.names):
        layout = Layout(head, reading)
        layout.require_measurements()
        reading.leave_unused([heading.text for heading in layout.headings if heading.text and not heading.column])
        reading.assumed += [
            f"{layout.heading(name).text} in {unit}" for name, unit in _assumed_units(layout, reading).items()
        ]
        reading.note_assumptions()
    return found[0]


def bare_angles(head: Grid, reading: Reading) -> int | None:
    """The column of position angles, if nothing gives their unit. A whole catalogue shows it better than one system."""
    if is_gaia(head.names):
        return None
    layout = Layout(head, reading)
    return layout.indices["pa"] if "pa" in _assumed_units(layout, reading) else None


def instrument_column(head: Grid, reading: Reading) -> int | None:
    return None if is_gaia(head.names) else Layout(head, reading).indices.get("instrument")


def _assumed_units(layout: Layout, reading: Reading) -> dict[str, str]:
    if clean.is_declared(layout.grid.preamble):
        return {}
    stated = ColumnUnits(layout, {}, [], {}, reading).stated
    return {name: units.spelling(UNITS[name]) for name in MEASURED if name in layout and not stated(name)}


def quantities(names: Sequence[str]) -> set[str]:
    """What the columns hold, by the readers' names."""
    if is_gaia(names):
        return {quantity for group in _gaia_groups(names) for quantity in group}
    return {understand(name).column for name in names}


def _gaia_groups(names: Sequence[str]) -> Sequence[gaia_headings.Columns]:
    pairs = gaia_headings.is_pair_table(names)
    return gaia_headings.of_pair(tuple(names)) if pairs else [gaia_headings.of_star(tuple(names))]


def _names_systems(name: str) -> bool:
    return understand(name).column == "system"
