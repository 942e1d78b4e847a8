"""`read_velocities`: the files of --rv as one set of velocities, in which no measurement counts twice."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fobos.errors import InputError
from fobos.model.data.dates import DAYS_PER_YEAR
from fobos.model.data.observations import MEASURED, Observations, Source, rebuilt
from fobos.model.data.velocities import Velocities
from fobos.readers import files, units
from fobos.readers.formats import tokovinin
from fobos.readers.options import to_options
from fobos.readers.own_motion import orbit_velocities, sources, velocity_columns, velocity_table
from fobos.readers.own_motion.velocity_table import Velocity, VelocityTable
from fobos.readers.reading import Reading
from fobos.readers.tables.split import typed_tables
from fobos.readers.wording import counted, joined, listed, number_of

_MINUTE = 1 / (DAYS_PER_YEAR * 1440)  # in years
_SAME_EXPOSURE = 15 * _MINUTE  # reductions differ by the light time to the barycentre, and by half the exposure
_FASTEST_STAR = 2000.0  # km/s, but for a few

Settled = TypeVar("Settled")


class _Part(NamedTuple):
    reading: Reading
    rows: list[Velocity]


def read_velocities(given: Any, *, unit: Any = None, date_format: str | None = None) -> Velocities:
    """Read the stars' own radial velocities from a file or a table, or from a list of them.

    unit: m/s or km/s, for velocities that name none.
    date_format: as in `read`. Of several files, each option applies to those that need it.
    """
    items = sources.several(given, "--rv")
    items = [Velocities.from_json(item) if Velocities.is_json(item) else item for item in items]
    if len(items) == 1 and isinstance(items[0], Velocities):
        return items[0]
    with sources.own_flags("rv-"):
        keywords = {"unit": _to_unit(unit), "date_format": to_options(date_format=date_format).date_format}
        parts = _read_parts(items, keywords["unit"], keywords["date_format"])
    _refuse_repeats(parts)
    rows, respelled = _with_one_spelling(_with_instruments_apart(parts))
    places, epoch, body, rv, rv_err, instrument = map(np.array, zip(*rows, strict=True))

    def texts(kind: str) -> list[str]:
        own = [(reading, text) for reading, _ in parts for text in dict.fromkeys(getattr(reading, kind))]
        return [f"{reading.where}: {text}" if len(parts) > 1 else text for reading, text in own]

    assumed = Reading("", assumed=[text for reading, _ in parts for text in reading.assumed])
    assumed.note_assumptions()
    return Velocities(
        epoch=epoch,
        body=body,
        rv=rv,
        rv_err=rv_err,
        instrument=instrument,
        line=np.array([number_of(place) for place in places]),
        paths=tuple(reading.path for reading, _ in parts),
        keywords={name: value for name, value in keywords.items() if value},
        notes=(*texts("notes"), *assumed.notes),
        warnings=(*texts("warnings"), *respelled, *_overlaps(parts), *_doubts(rows)),
    )


def without_own_velocities(observations: Observations, velocities: Velocities) -> Observations | None:
    """DATA less what --rv has read as well, and less its remarks on skipping that; None if nothing else is in it.

    Rows are matched by their numbers, so this also serves a copy of DATA, or the same table in memory.
    """
    taken = np.zeros(len(observations), dtype=bool)
    for row in np.flatnonzero(np.isfinite(observations.rv)):
        taken[row] = (
            (abs(velocities.epoch - observations.epoch[row]) < 1 / DAYS_PER_YEAR)
            & np.isclose(velocities.rv, observations.rv[row], rtol=1e-12, atol=0)
            & np.isclose(velocities.rv_err, observations.rv_err[row], rtol=1e-12, atol=0)
        ).any()
    source = observations._source
    if not taken.any() and not _is_among(source, velocities):
        return observations
    rv, rv_err = (np.where(taken, np.nan, column) for column in (observations.rv, observations.rv_err))
    holds_others = [np.isfinite(getattr(observations, column)) for column in MEASURED if column != "rv"]
    kept = np.isfinite(rv) | np.any(holds_others, axis=0)
    if not kept.any():
        return None

    def still_holds(text: str) -> bool:
        is_of_relative = not text.startswith("Skipped") and bool(np.isfinite(rv).any())
        return is_of_relative or "radial velocit" not in text

    notes = list(filter(still_holds, source.notes))
    if taken.any():
        notes.append(f"Left to --rv: {counted(int(taken.sum()), 'velocity', 'velocities')} that it reads as well.")
    rest = rebuilt(observations[kept], rv=rv[kept], rv_err=rv_err[kept])
    rest._source = replace(source, notes=tuple(notes), warnings=tuple(filter(still_holds, source.warnings)))
    return rest


def _is_among(source: Source, velocities: Velocities) -> bool:
    if source.path:
        return os.path.realpath(source.path) in map(os.path.realpath, filter(None, velocities.paths))
    # Tables in memory have no name: they are one if --rv has read the rows at which DATA's skipping starts.
    skipped = list(map(int, re.findall(r"Skipped rows? (\d+).*radial velocity", "\n".join(source.notes))))
    return "" in velocities.paths and bool(skipped) and bool(np.isin(skipped, velocities.line).all())


def _to_unit(given: Any) -> str | None:
    if given is None:
        return None
    unit = units.spelling(str(given))
    if units.factor(unit, "km/s") is None:
        raise InputError(f"--rv-unit must be a velocity such as m/s or km/s, not {str(given)!r}.")
    return unit


def _read_parts(items: Sequence[Any], unit: str | None, date_format: str | None) -> list[_Part]:
    parts, tables = [], []
    for number, item in enumerate(items, 1):
        part = _Part(sources.start(item, number if len(items) > 1 else 0), [])
        parts.append(part)
        if isinstance(item, Velocities):
            columns = (item.epoch, item.body, item.rv, item.rv_err, item.instrument)
            rows = zip((f"line {line}" for line in item.line), *(column.tolist() for column in columns), strict=True)
            part.rows.extend(Velocity(*row) for row in rows)
            part.reading.notes, part.reading.warnings = list(item.notes), list(item.warnings)
        else:
            tables += [(part, table) for table in _to_tables(item, part.reading) if table.rows]
    in_units = _settle([table for _, table in tables], VelocityTable.unit, unit, "--rv-unit")
    dated = _settle([table for _, table in tables], VelocityTable.epochs, date_format, "--rv-date-format")
    for (part, table), its_unit, epochs in zip(tables, in_units, dated, strict=True):
        part.rows.extend(table.velocities(its_unit, epochs))
    for part in parts:
        _finish(part, [table for owner, table in tables if owner is part])
    return parts


def _to_tables(given: Any, reading: Reading) -> list[VelocityTable]:
    if not reading.path:
        return velocity_table.split(typed_tables.to_grid(given, reading), reading)
    content = files.load(Path(reading.path))
    if sources.is_text(content) and tokovinin.recognises(lines := files.to_lines(content, reading.where)):
        return velocity_table.split(orbit_velocities.to_grid(lines, reading), reading)
    return velocity_table.split(sources.to_grid(content, reading, velocity_columns.vocabulary), reading)


def _settle(
    tables: Sequence[VelocityTable],
    settle: Callable[[VelocityTable, str | None, Reading], Settled],
    option: str | None,
    flag: str,
) -> list[Settled]:
    """Give an option to the tables that cannot do without it; or to all, if none is such."""

    def needs_option(table: VelocityTable) -> bool:
        trial = Reading("", format=table.reading.format)
        try:
            settle(table, None, trial)
        except InputError:
            return True
        return any("MJD" in assumption for assumption in trial.assumed)

    needs = [bool(option) and needs_option(table) for table in tables]
    settled = []
    for table, is_needed in zip(tables, needs, strict=True):
        applies = is_needed or not any(needs)
        if not applies:
            table.reading.notes.append(f"{flag} is not applied here, since the table settles that itself.")
        elif option and table.reading.format == "ORBIT" and flag == "--rv-date-format":
            raise table.reading.error("", f"{flag} does not apply to ORBIT's files. Leave it out.")
        settled.append(settle(table, option if applies else None, table.reading))
    return settled


def _finish(part: _Part, tables: Sequence[VelocityTable]) -> None:
    reading, rows = part
    for reason, places in reading._skipped.items():
        reading.notes.append(f"Skipped {joined(places)}: {reason}.")
        reading.warnings.append(f"Skipped {counted(len(set(places)), 'row')} of the velocities: {reason}.")
    if not rows:
        advice = " ".join(dict.fromkeys(reading.warnings)) or "Check that it is the right file."
        raise InputError(f"{reading.where} holds no velocity that --rv can use. {advice}")
    if tables:
        unused = sorted(set.intersection(*(table.unused() for table in tables)))
        reading.leave_unused([tables[0].written[index] or f"column {index + 1}" for index in unused])
    seen: dict[tuple[Any, ...], str] = {}
    repeats = [(first, row.place) for row in rows if (first := seen.setdefault(row[1:], row.place)) != row.place]
    if repeats:
        more = f" So do {len(repeats) - 1:,} more." if len(repeats) > 1 else ""
        reading.warnings.append(
            f"The velocity in {repeats[0][0]} is repeated in {repeats[0][1]}, and so counts twice.{more}"
        )
    unnamed = [row.place for row in rows if not row.instrument]
    if 0 < len(unnamed) < len(rows) and reading.format != "orbitize":
        reading.warnings.append(f"No instrument is named in {joined(unnamed)}, which get a zero point of their own.")


def _matches(one: _Part, other: _Part, within: float) -> list[tuple[Velocity, Velocity]]:
    """The pairs of rows of one body and one time."""
    later = sorted(other.rows, key=lambda row: row.epoch)
    epochs = np.array([row.epoch for row in later])
    return [
        (row, match)
        for row in one.rows
        for match in later[slice(*np.searchsorted(epochs, (row.epoch - within, row.epoch + within)))]
        if match.body == row.body
    ]


def _refuse_repeats(parts: Sequence[_Part]) -> None:
    for one, other in combinations(parts, 2):
        for row, match in _matches(one, other, _SAME_EXPOSURE):
            if np.allclose((row.rv, row.rv_err), (match.rv, match.rv_err), rtol=1e-9, atol=0):
                raise InputError(
                    f"{one.reading.label(row.place)} and {other.reading.label(match.place)} are the same velocity, "
                    "which would count twice. Give each file once, and each measurement in one file."
                )


def _overlaps(parts: Sequence[_Part]) -> list[str]:
    found = []
    for one, other in combinations(parts, 2):
        shared = len({row for row, _ in _matches(one, other, _SAME_EXPOSURE)})
        if shared >= 3:
            found.append(
                f"{shared} velocities of {one.reading.where} were taken within minutes of one in "
                f"{other.reading.where}. If they are two reductions of the same spectra, give only one."
            )
    return found


def _with_instruments_apart(parts: Sequence[_Part]) -> list[Velocity]:
    """An instrument with no name, or only a number, is not that of another file."""
    if len(parts) == 1:
        return parts[0].rows
    stems = Counter(reading.name for reading, _ in parts)
    named = {row.instrument for _, rows in parts for row in rows}
    apart = []
    for reading, rows in parts:
        file = reading.name if stems[reading.name] == 1 and reading.name not in named else reading.where
        for row in rows:
            is_named = not re.fullmatch(r"\d* ?(?:object \d)?", row.instrument)
            apart.append(row if is_named else row._replace(instrument=f"{file} {row.instrument}".strip()))
    return apart


def _with_one_spelling(rows: Sequence[Velocity]) -> tuple[list[Velocity], list[str]]:
    """HARPS and harps are one instrument, and a warning says so. A single letter's case may be meant."""
    usual: dict[str, str] = {}
    names = {}
    for name, _ in Counter(row.instrument for row in rows).most_common():
        plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        names[name] = usual.setdefault(plain if len(plain) > 1 else name, name)
    said = [f"The instrument {name!r} is taken to be {one!r}." for name, one in names.items() if name != one]
    return [row._replace(instrument=names[row.instrument]) for row in rows], said


def _doubts(rows: Sequence[Velocity]) -> list[str]:
    doubts = []
    counts = Counter(row.instrument for row in rows)
    if lone := [name or "an unnamed one" for name, count in counts.items() if count == 1]:
        doubts.append(f"An instrument's only velocity says nothing, since it just sets its zero point: {listed(lone)}.")
    if (fastest := max(abs(row.rv) for row in rows)) > _FASTEST_STAR:
        doubts.append(f"A velocity of {fastest:.0f} km/s is faster than almost any star. Check its unit.")
    if all(row.body for row in rows):
        doubts.append("None of the velocities is the primary's, which is body 0. Check how the bodies are numbered.")
    return doubts
