"""Telling a header from the titles, notes and rows around it."""

from collections.abc import Sequence

from fobos.errors import InputError
from fobos.model.data.observations import MEASURED
from fobos.readers import cells
from fobos.readers.options import Options
from fobos.readers.reading import Reading
from fobos.readers.tables import choices, grid
from fobos.readers.tables.words.gaia_headings import is_pair_table, is_source_table
from fobos.readers.tables.words.headings import understand

LINES_SEARCHED = 200  # not counting comments


def score(names: Sequence[str], options: Options) -> int:
    """How many of these cells name a column that is known; 0 unless one of them is a measured quantity."""
    if len(names) < 2 or len(names) > 1000:
        return 0
    names = choices.renamed(names, options)
    if any("pm" in name.lower() for name in names) and (is_pair_table(names) or is_source_table(names)):
        return len(names)
    columns = [understand(name).column for name in names]
    known = sum(map(bool, columns))
    is_data = sum(map(cells.is_number, names)) >= known  # "4 Sep 2015  270 ± 3" has a separation and an error
    if known < 2 or is_data or not {*MEASURED, "quant1", "ra"} & set(columns):
        return 0
    repeats = sum(max(columns.count(column) - 1, 0) for column in MEASURED)  # a sign of "Sep error" split in two
    return max(known - 2 * repeats, 1)


def by_position(rows: Sequence[Sequence[str]]) -> tuple[int, list[str]] | None:
    """For columns that --column gives by number: the row above the first numbers, and its names if it fits them."""
    first = next((index for index, row in enumerate(rows) if grid.looks_like_data(row)), None)
    if first is None:
        return None
    above = first - 1 - (first > 1 and grid.holds_units(rows[first - 1]))
    if above >= 0 and len(rows[above]) == len(rows[first]):
        return above, list(rows[above])
    return first - 1, [f"column {number + 1}" for number in range(len(rows[first]))]


def none_found(reading: Reading) -> InputError:
    return InputError(
        f"{reading.where} has no header that names its columns, and is in no format that fobos recognises. Start the "
        "table with a row such as epoch,sep,sep_err,pa,pa_err (or raoff and decoff, with errors); or name the "
        "columns by heading or number, as in --column epoch=1 --column sep=2; or give --format."
    )
