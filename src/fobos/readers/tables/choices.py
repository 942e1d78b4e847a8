"""--column and --ignore, which head a table's columns anew before anything else looks at them."""

from collections.abc import Sequence
from dataclasses import replace

from fobos.readers.options import Options
from fobos.readers.reading import Reading
from fobos.readers.tables.grid import Grid
from fobos.readers.tables.words import gaia_headings
from fobos.readers.tables.words.headings import ELLIPSE, understand, unit_in
from fobos.readers.wording import listed

_NAMES = ("epoch", "object", "sep", "pa", "raoff", "decoff", "sep_err", "radec_corr", "tangential_err", *ELLIPSE)


def renamed(names: Sequence[str], options: Options) -> list[str]:
    """The names with those that --column gives by heading, which is enough to tell a header from other lines."""
    new = {index: name for name, heading in options.renamings for index in _headed(names, heading)}
    return [new.get(index, name) for index, name in enumerate(names)]


def apply(grid: Grid, reading: Reading) -> Grid:
    options = reading.options
    if grid.written or not (options.column or options.ignore):
        return grid
    ignored = {index for heading in options.ignore for index in _find(grid, heading, "--ignore", reading)}
    names, stated = list(grid.names), [grid.unit(index) for index in range(len(grid.names))]
    chosen: set[int] = set()
    for name, heading in options.renamings:
        index, *others = _find(grid, heading, "--column", reading)
        if others or index in chosen | ignored:
            problem = "heads several columns. Give the number of one" if others else "is named twice. Name it once"
            raise reading.error("", f"{heading!r} {problem}.")
        meant = understand(name)
        if not (meant.column or gaia_headings.is_known(name)):
            raise reading.error("", f"--column knows no {name!r}. Give one such as {', '.join(_NAMES)}.")
        own = "" if meant.unit else stated[index] or unit_in(grid.names[index], is_date="epoch" in meant.column)
        names[index], stated[index] = name, own
        chosen.add(index)
        reading.notes.append(f"The column {grid.names[index]!r} is read as {name} (--column).")
    meanings = [understand(names[index]).column or names[index] for index in chosen]
    if len(set(meanings)) < len(meanings):
        raise reading.error("", f"--column gives two columns for {max(meanings, key=meanings.count)}. Give one.")
    ignored |= {
        index
        for index, name in enumerate(names)
        if index not in chosen and (understand(name).column or name) in meanings
    }
    names = ["" if index in ignored else name for index, name in enumerate(names)]
    return replace(
        grid, names=names, units=stated, written=grid.names, chosen=frozenset(chosen), ignored=frozenset(ignored)
    )


def _find(grid: Grid, heading: str, flag: str, reading: Reading) -> list[int]:
    if found := _headed(grid.names, heading):
        return found
    if heading.isdecimal() and len(heading) < 5 and 0 < int(heading) <= len(grid.names):
        return [int(heading) - 1]
    raise reading.error(
        "", f"{flag} names {heading!r}, which heads no column. Give a column's number or one of: {listed(grid.names)}."
    )


def _headed(names: Sequence[str], heading: str) -> list[int]:
    """The columns with exactly this heading; or else those with it in another case, or followed by a unit."""
    forms = (
        lambda text: text,
        lambda text: "".join(text.lower().split()),
        lambda text: text.lower().replace("[", "(").partition("(")[0].strip(),
    )
    for plain in forms:
        if found := [index for index, name in enumerate(names) if plain(name) == plain(heading) != ""]:
            return found
    return []
