"""`read_scans` for one star, and `iter_scans` for every star of a table."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from fobos.errors import InputError
from fobos.model.data.scans import MAX_SCANS, Scans
from fobos.readers import files, units
from fobos.readers.own_motion import sources
from fobos.readers.own_motion.scans import clean, gaia, hipparcos, streams
from fobos.readers.own_motion.scans.rows import Row, to_source
from fobos.readers.reading import Reading
from fobos.readers.tables.words.headings import squeezed
from fobos.readers.wording import listed

_MOST_WAITING = 100_000  # rows held for stars whose other rows are yet to come: about 150 MB of Gaia's


def read_scans(given: Any, source: Any = None) -> Scans:
    """Read a star's epoch astrometry from a path, a table, a `Scans` or its JSON.

    source: Gaia's source_id, or the name in the clean form, where a table holds several stars.
    """
    return read_missions([given], source)[0]


def read_missions(given: Any, source: Any = None) -> tuple[Scans, ...]:
    """As `read_scans`, for one file or a list of them, one a mission. `source` need be in only one of them."""
    wanted = None if source is None else to_source(source)
    items = sources.several(given, "--scans")
    readings = [sources.start(item, number if len(items) > 1 else 0) for number, item in enumerate(items, 1)]
    found = [_one_star(item, wanted, reading) for item, reading in zip(items, readings, strict=True)]
    for number, scans in enumerate(found):
        if (first := [other.mission for other in found].index(scans.mission)) != number:
            raise InputError(
                f"{readings[first].where} and {readings[number].where} both hold scans by {scans.mission.title()}, "
                "which would count twice: two reductions are the same measurements. Give one file a mission."
            )
    named = [scans.source for scans in found]
    if wanted is not None and wanted not in named and all(named):  # a file that names no star may be the one meant
        raise _absent(wanted, " or ".join(reading.where for reading in readings), named)
    return tuple(found)


def iter_scans(given: Any) -> Iterator[tuple[str, Scans | InputError]]:
    """Each star of a table, with its scans or with what is wrong with them. A fault of the whole table is raised.

    The table is read twice, first to count each star's rows, so that only unfinished stars are held in memory.
    """
    reading = sources.start(given)
    if (scans := _whole_file(given, reading)) is not None:
        yield scans.source, scans
        return
    table = _Table(given, reading)
    to_come = Counter(source for source, _ in table.rows(only_sources=True))
    if not to_come:
        raise _no_rows(reading)
    waiting: dict[str, list[Row]] = {}
    held = 0
    for source, row in table.rows():
        waiting.setdefault(source, []).append(row)
        held += 1
        if len(waiting[source]) == to_come[source]:
            rows = waiting.pop(source)
            held -= len(rows)
            result: Scans | InputError
            try:
                result = table.to_scans(source, rows, {"source": source} if source else {})
            except InputError as error:
                result = InputError(str(error))  # without the traceback, which would keep the rows alive
            yield source, result
        elif held > _MOST_WAITING:
            raise reading.error("", "each star's rows lie too far apart to be read in blocks. Sort it by source.")


def _one_star(given: Any, wanted: str | None, reading: Reading) -> Scans:
    if (scans := _whole_file(given, reading)) is not None:
        return scans
    table = _Table(given, reading)
    seen: dict[str, None] = {}
    rows: list[Row] = []
    for source, row in table.rows():
        if source == wanted and source not in seen:
            rows = []
        seen[source] = None
        if (source == wanted or len(seen) == 1) and len(rows) <= 10 * MAX_SCANS:
            rows.append(row)
    if not seen:
        raise _no_rows(reading)
    if len(seen) > 1 and wanted is None:
        raise InputError(f"{reading.where} holds {len(seen):,} sources. Choose with --source: {listed(list(seen))}.")
    if len(seen) > 1 and wanted not in seen:
        raise _absent(str(wanted), reading.where, list(seen))
    source = next(iter(seen)) if len(seen) == 1 else str(wanted)
    return table.to_scans(source, rows, {"source": source} if source == wanted else {})


def _absent(wanted: str, where: str, choices: Sequence[str]) -> InputError:
    return InputError(f"The source {wanted} is not in {where}. Choose with --source: {listed(choices)}.")


def _no_rows(reading: Reading) -> InputError:
    return reading.error("", "it has no rows of scans. Check that it is the right file.")


def _whole_file(given: Any, reading: Reading) -> Scans | None:
    """What is one star's by its nature; None for a table that names its columns."""
    if isinstance(given, Scans):
        return given
    if Scans.is_json(given):
        return Scans.from_json(given)
    head = streams.head_of(reading) if reading.path else b""
    if not reading.path or len(head) == streams.HEAD or not sources.is_text(head) or head.startswith(b"PAR1"):
        return None
    lines = files.to_lines(head, reading.where)
    table = sources.to_grid(head, reading, lambda _: "") if gaia.is_bh3(lines) else None
    try:
        if table:
            return gaia.from_bh3(table, reading)
        return hipparcos.read(lines, reading) if hipparcos.recognises(lines) else None
    except InputError as error:
        raise reading.error("", str(error)) from None


class _Table:
    """A table in Gaia's layout or the clean one, which its headings decide."""

    def __init__(self, given: Any, reading: Reading) -> None:
        self.given, self.reading = given, reading
        self.is_gaia = False
        self.scales: dict[str, float] = {}
        self.unused: list[str] = []

    def rows(self, *, only_sources: bool = False) -> Iterator[tuple[str, Row]]:
        self.scales = {}

        def pick(names: Sequence[str], stated: Sequence[str]) -> dict[int, str]:
            picked = self._pick(names, stated)
            return {index: name for index, name in picked.items() if name == "source" or not only_sources}

        last, source = "", ""
        for row in streams.rows(self.given, self.reading, pick):
            if str(cell := row.get("source", "")) != last:
                try:
                    last, source = str(cell), to_source(cell)
                except InputError as error:
                    raise self.reading.error("", str(error)) from None
            yield source, row

    def to_scans(self, source: str, rows: Sequence[Row], keywords: dict[str, str]) -> Scans:
        reading = Reading(self.reading.where, path=self.reading.path)
        reading.leave_unused([] if self.is_gaia else self.unused)
        try:
            scans = (gaia.from_transits if self.is_gaia else clean.from_rows)(source, rows, self.scales, reading)
        except InputError as error:
            raise reading.error(f"source {source}" if source else "", str(error)) from None
        return replace(scans, keywords=keywords) if keywords else scans

    def _pick(self, names: Sequence[str], stated: Sequence[str]) -> dict[int, str]:
        parts = [re.fullmatch(r"(.*?)\s*(?:[(\[](.*)[)\]])?\s*", name, re.DOTALL) or ("", name, "") for name in names]
        plain = [squeezed(part[1]) for part in parts]
        self.is_gaia = not {"abscissamas", "errormas", "mission"} & set(plain)
        if self.is_gaia:
            needed, optional = gaia.NEEDED, gaia.OPTIONAL
        else:
            angle = "angle_deg" if "angledeg" in plain and "anglerad" not in plain else "angle_rad"
            needed, optional = clean.NEEDED | {angle: clean.ANGLES[angle]}, clean.OPTIONAL
        if missing := [name for name in needed if squeezed(name) not in plain]:
            raise self._lacking(missing, names)
        picked, scales = {}, {}
        for name, unit in (needed | optional).items():
            if squeezed(name) in plain:
                index = plain.index(squeezed(name))
                picked[index] = name
                scales[name] = self._scale(names[index], parts[index][2] or stated[index], unit)
        # Gaia's own CSV heads two columns used_by_agis_al, of which the first is that.
        if twice := [name for name in scales if plain.count(squeezed(name)) > 1 and name != "used_by_agis_al"]:
            raise self.reading.error("", f"it has two columns named {twice[0]}. Remove one.")
        picked |= {plain.index(name): "source" for name in ("sourceid", "source", "designation") if name in plain}
        named = [index for index, name in picked.items() if name == "source"]
        picked = {index: name for index, name in picked.items() if index not in named[1:]}
        if self.scales and (scales != self.scales or not named):
            raise self.reading.error("", "its tables differ in their columns, or name no source. Give each a file.")
        self.scales, self.unused = scales, [name for index, name in enumerate(names) if name and index not in picked]
        return picked

    def _scale(self, heading: str, stated: str, unit: str) -> float:
        scale = units.factor(stated, unit) if stated and unit and stated != unit else 1.0
        if scale is None:
            raise self.reading.error("", f"the unit {stated!r} of {heading} does not convert to {unit}. Correct it.")
        return scale

    def _lacking(self, missing: Sequence[str], names: Sequence[str]) -> InputError:
        if self.is_gaia and len(missing) == len(gaia.NEEDED):
            is_forecast = any("scanangle" in squeezed(name) for name in names)
            return self.reading.error(
                "",
                f"it holds no epoch astrometry{', only a forecast of scans' if is_forecast else ''}. Give Gaia's "
                f"(with {', '.join(gaia.NEEDED)}), Hipparcos's intermediate data, or a table of "
                f"{', '.join(clean.NEEDED)} and angle_deg.",
            )
        layout = "Gaia's epoch astrometry" if self.is_gaia else "the clean form of scans"
        lacks = ", ".join(missing).replace("angle_rad", "angle_rad or angle_deg")
        return self.reading.error(
            "", f"it lacks {lacks} of {layout}. Add or rename what is missing. Its headings are: {listed(names)}."
        )
