"""A catalogue's rows, grouped by system. They wait in a temporary database, so that memory does not grow."""

import hashlib
import json
import math
import re
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import chain, groupby
from typing import Any, Protocol

from fobos.errors import InputError
from fobos.readers.formats import clean
from fobos.readers.formats.gaia import pair as gaia
from fobos.readers.options import Options
from fobos.readers.reading import Reading
from fobos.readers.tables import choices
from fobos.readers.tables.grid import Grid, Row
from fobos.surveys.catalogue import columns, formats
from fobos.surveys.system_fit import Entry

_ROUNDED_ID = re.compile(r"\d(?:[.,]\d+)?[eE]\+\d\d")
_TOO_MANY_FOR_CHANCE = 3  # systems, whose angles all lie within 6 degrees of north
_SEPARATOR = "\x00"  # of cells
_TABLES = """
    PRAGMA journal_mode = OFF;
    CREATE TABLE systems (number INTEGER PRIMARY KEY, name TEXT UNIQUE);
    CREATE TABLE rows (system INTEGER, problem TEXT, place TEXT, cells TEXT);
    CREATE INDEX by_system ON rows (system);
"""


class Systems(Protocol):
    """What a run needs of its input."""

    digest: str
    notes: list[str]
    warnings: list[str]

    def __len__(self) -> int: ...

    def entries(self, start: int, stop: int) -> list[Entry]: ...


class Catalogue:
    """Systems are numbered in the order in which they first appear."""

    def __init__(
        self, source: Any, database: sqlite3.Connection, report: Callable[[int], None], options: Options
    ) -> None:
        self._database = database
        reading = Reading(formats.label(source), options)
        blocks = formats.blocks(source, reading)
        first = next(blocks)
        reading.notes.clear()  # of where the header is, which a survey's summary has no use for
        first = choices.apply(first, reading)
        self._name_column = columns.settle(first, reading)
        self.head: Grid = replace(first, rows=[])
        self.where, self.notes, self.warnings = reading.where, reading.notes, reading.warnings
        self._instrument_column = columns.instrument_column(self.head, Reading(self.where, options))
        self._last_name, rows = "", 0
        # Of the cells, not the bytes: a catalogue that has been packed, moved or given a comment is the same one.
        meaning = [self.head.names, self.head.units, clean.is_declared(self.head.preamble)]
        digest = hashlib.sha256(json.dumps(meaning).encode())
        database.executescript(_TABLES)
        angles = columns.bare_angles(self.head, reading)
        for block in chain([first], blocks):
            if angles is not None and not self.head.has_degrees:
                self.head.has_degrees = any(abs(angle) > 2 * math.pi + 0.01 for angle in block.numbers(angles))
            digest.update(self._store(block.rows))
            report(rows := rows + len(block.rows))
        self.digest = digest.hexdigest()
        self._count: int = database.execute("SELECT count(*) FROM systems").fetchone()[0]
        if not self._count:
            raise InputError(f"{self.where} has a header but no rows. Give at least one system.")
        if angles is not None and not self.head.has_degrees and self._count >= _TOO_MANY_FOR_CHANCE:
            raise reading.error(
                "",
                "its angles have no unit, and are all small enough to be radians. Give --pa-unit rad or --pa-unit deg.",
            )

    def __len__(self) -> int:
        return self._count

    def entries(self, start: int, stop: int) -> list[Entry]:
        found = self._database.execute(
            "SELECT name, place, problem, cells FROM systems JOIN rows ON system = number "
            "WHERE number > ? AND number <= ? ORDER BY number, rows.rowid",
            (start, stop),
        )
        return [self._entry(name, list(rows)) for name, rows in groupby(found, key=lambda row: row[0])]

    def instruments(self) -> Iterator[str]:
        """That of every row, in the catalogue's order."""
        if self._instrument_column is not None:
            for (cells,) in self._database.execute("SELECT cells FROM rows"):
                rest = cells.split(_SEPARATOR)[self._instrument_column :]
                is_last = self.head.spaced and self._instrument_column == len(self.head.names) - 1
                yield " ".join(" ".join(rest if is_last else rest[:1]).split())

    def _entry(self, name: str, stored: list[tuple[str, str, str, str]]) -> Entry:
        problems = [f"{place}: {problem}" for _, place, problem, _ in stored if problem]
        if self._name_column is None and len(stored) > 1:
            problems.append(f"{stored[1][1]}: the pair is also in {stored[0][1]}. Give it once, or give it two names.")
        if problems:
            return Entry(name, [], f"{self.where}, {problems[0]}")
        return Entry(name, [Row(place, cells.split(_SEPARATOR)) for _, place, _, cells in stored])

    def _store(self, rows: list[Row]) -> bytes:
        stored = [(*self._name(row), row.place, _joined(row.cells)) for row in rows]
        self._database.executemany("INSERT OR IGNORE INTO systems (name) VALUES (?)", (row[:1] for row in stored))
        self._database.executemany(
            "INSERT INTO rows VALUES ((SELECT number FROM systems WHERE name = ?), ?, ?, ?)",
            stored,
        )
        return "".join(f"{cells}\n" for *_, cells in stored).encode()

    def _name(self, row: Row) -> tuple[str, str]:
        """The system that a row belongs to, and what is wrong with its name."""
        if self._name_column is None:
            values = {name: row.cell(place) for place, name in enumerate(self.head.names)}
            name = gaia.pair_name(values) or row.place
        else:
            name = row.cell(self._name_column)
        if not name:
            # Most likely it belongs to the system above, which must not be fitted without it.
            return self._last_name or row.place, "the column 'system' is empty. Fill it in every row."
        self._last_name = name
        if _ROUNDED_ID.fullmatch(name):
            return name, f"the name {name} is an id that has been rounded, and may join several. Save ids as text."
        if "\ufffd" in name:
            return name, "the name has a character that cannot be read. Save the catalogue as UTF-8."
        return name, ""


def _joined(cells: list[str]) -> str:
    text = _SEPARATOR.join(cells)
    if text.count(_SEPARATOR) == len(cells) - 1:
        return text
    return _SEPARATOR.join(cell.replace(_SEPARATOR, "\ufffd") for cell in cells)


@contextmanager
def open_catalogue(
    source: Any, report: Callable[[int], None] = lambda rows: None, options: Options | None = None
) -> Iterator[Catalogue]:
    """`report` is told how many rows have been read."""
    with temporary_database() as database:
        yield Catalogue(source, database, report, options or Options())


@contextmanager
def temporary_database() -> Iterator[sqlite3.Connection]:
    # A database with no name lives in a temporary file, which is gone however the process ends.
    with closing(sqlite3.connect("")) as database:
        try:
            yield database
        except sqlite3.OperationalError as error:
            raise InputError(
                f"The catalogue could not be sorted in a temporary file ({error}). Set TMPDIR to a folder with room."
            ) from error
