"""Telling the companion's relative motion from that of the whole system, which goes by the same names."""

from collections.abc import Sequence

from fobos.readers.reading import Reading
from fobos.readers.tables.layout import Layout
from fobos.readers.tables.words.headings import is_relative

_GROUPS = {"proper motions": ("pmra", "pmdec"), "radial velocities": ("rv",)}


def keep_relative(rows: Sequence[dict[str, float]], layout: Layout, reading: Reading) -> None:
    """Remove from the companions' rows the velocities that are plainly not relative, and warn about the others."""
    for what, columns in _GROUPS.items():
        holders = [row for row in rows if any(column in row for column in columns)]
        headings = [layout.heading(column) for column in columns if column in layout]
        if not holders or all(map(is_relative, headings)):
            continue
        names = " and ".join(repr(heading.text) for heading in headings)
        renamed = " and ".join(f"{column}_rel" for column in columns)
        if reason := _sign_of_system_motion(holders, columns, layout):
            for row in holders:
                for column in (*columns, *(f"{column}_err" for column in columns)):
                    row.pop(column, None)
            reading.warnings.append(
                f"The {what} in {names} were left out as the system's own, since {reason}. "
                f"If they are the companion's minus the primary's, name them {renamed}."
            )
        elif reading.format == "orbitize" and columns == ("rv",):
            reading.warnings.append(
                "The companion's radial velocities are fitted as relative to the primary, as orbitize fits them by "
                "default. With fit_secondary_mass it takes them as relative to the barycentre: if the file was made "
                "for that, multiply them by the total mass over the primary's. For a planet that hardly matters."
            )
        else:
            reading.warnings.append(
                f"The {what} in {names} are fitted as the companion's minus the primary's. If they are, name them "
                f"{renamed} to say so; if they are one star's own, give the file to --rv."
            )


def _sign_of_system_motion(rows: Sequence[dict[str, float]], columns: tuple[str, ...], layout: Layout) -> str:
    if "ra" in layout and "dec" in layout:
        return "they stand beside its coordinates"
    dated = {row["epoch"] for row in rows}
    if len(dated) > 1 and len({tuple(row.get(column) for column in columns) for row in rows}) == 1:
        return "they are the same at every date"
    return ""
