"""What kind of catalogue a header announces, and which of its columns matter."""

from collections.abc import Sequence

from fobos.readers.formats.gaia import table as gaia_table
from fobos.readers.reading import Reading
from fobos.readers.tables import gaia_headings
from fobos.readers.tables.grid import Grid
from fobos.readers.tables.headings import understand
from fobos.readers.tables.layout import Layout
from fobos.readers.wording import listed


def is_gaia(names: Sequence[str]) -> bool:
    return gaia_table.recognises(Grid(list(names), []))


def wanted(names: Sequence[str]) -> list[bool]:
    """Which columns are worth reading: a Gaia catalogue has hundreds, and a fit needs about forty."""
    if not is_gaia(names):
        return [True] * len(names)
    used = {name for group in _gaia_groups(names) for name in group.values()}
    return [name in used or name.lower() == "system" for name in names]


def settle(head: Grid, reading: Reading) -> int | None:
    """Check the header, and return which column names the systems; None where each row is a Gaia pair.

    That column is renamed `system`, the heading under which the readers take masses and distances from a table.
    """
    if gaia_headings.is_pair_table(head.names):
        return None
    rivals = [] if is_gaia(head.names) else [k for k, name in enumerate(head.names) if _names_systems(name)]
    found = [k for k, name in enumerate(head.names) if name.lower() == "system"] or rivals
    if len(found) != 1:
        problem = "several columns could name the systems" if found else "no column names the systems"
        raise reading.error("", f"{problem}. Head one of them 'system'. The headings are: {listed(head.names)}.")
    unused = [name for k, name in enumerate(head.names) if k != found[0] and (k in rivals or not _is_known(name))]
    for place in rivals:
        head.names[place] = f"other {head.names[place]}"
    head.names[found[0]] = "system"
    if not is_gaia(head.names):
        Layout(head, reading).require_measurements()
        if any(unused):
            reading.notes.append(f"Columns not used: {listed([name for name in unused if name])}.")
    return found[0]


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


def _is_known(name: str) -> bool:
    return bool(understand(name).column)
