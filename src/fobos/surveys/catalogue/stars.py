"""A table of many stars' scans, and any masses by source. They wait in a temporary database, star by star."""

import hashlib
import json
import pickle
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from fobos.errors import InputError
from fobos.model.data.values import Range, Value, to_number, to_scale
from fobos.readers import cells, units
from fobos.readers.own_motion import sources
from fobos.readers.own_motion.scans import iter_scans, streams
from fobos.readers.own_motion.scans.rows import to_source
from fobos.readers.tables.grid import to_text
from fobos.readers.wording import counted, listed
from fobos.surveys.catalogue import formats
from fobos.surveys.system_fit import Entry

_NAMES = ("source", "source_id", "system")
_TABLES = """
    PRAGMA journal_mode = OFF;
    CREATE TABLE stars (number INTEGER PRIMARY KEY, name TEXT, problem TEXT, scans BLOB);
    CREATE TABLE masses (name TEXT, place TEXT, mass TEXT, error TEXT);
    CREATE INDEX by_name ON masses (name);
"""


class Stars:
    """Stars are numbered in the order in which their scans end."""

    def __init__(self, scans: Any, masses: Any, database: sqlite3.Connection, report: Callable[[int], None]) -> None:
        if isinstance(scans, list | tuple):
            if len(scans) != 1:
                raise InputError("A survey takes one table of scans. Join the files, or give each a survey of its own.")
            (scans,) = scans
        self._database, self._count, self.where = database, 0, formats.label(scans)
        self._of_masses = None if masses is None else formats.label(masses)
        self.notes: list[str] = []
        self.warnings: list[str] = []
        digest = hashlib.sha256(b"scans")
        database.executescript(_TABLES)
        for row in () if masses is None else _masses(masses, self.warnings):
            database.execute("INSERT INTO masses VALUES (?, ?, ?, ?)", row)
            digest.update(json.dumps([row[0], *row[2:]]).encode())
        for self._count, (name, found) in enumerate(iter_scans(scans), 1):
            problem, stored = (str(found), None) if isinstance(found, InputError) else ("", pickle.dumps(found))
            database.execute("INSERT INTO stars VALUES (NULL, ?, ?, ?)", (name, problem, stored))
            digest.update(json.dumps([name, None if isinstance(found, InputError) else found._measurements()]).encode())
            report(self._count)
        self.digest = digest.hexdigest()
        if masses is not None:
            self._check_matches()

    def __len__(self) -> int:
        return self._count

    def entries(self, start: int, stop: int) -> list[Entry]:
        found = self._database.execute(
            "SELECT name, problem, scans FROM stars WHERE number > ? AND number <= ? ORDER BY number", (start, stop)
        )
        return [self._entry(*row) for row in found.fetchall()]

    def _entry(self, name: str, problem: str, scans: bytes) -> Entry:
        if not name and self._count > 1:  # they may be several stars'
            problem = f"{self.where} has rows that name no source. Fill it in every row."
        try:
            known = {"mass_1": self._mass(name)} if self._of_masses else {}
        except InputError as error:
            problem = problem or f"{self._of_masses}, {error}"
        if problem:
            return Entry(name or self.where, [], problem)
        return Entry(name or self.where, [], keywords={"scans": pickle.loads(scans), **known})

    def _mass(self, name: str) -> Value | Range | None:
        rows = self._database.execute("SELECT place, mass, error FROM masses WHERE name = ?", (name,)).fetchall()
        if len(rows) > 1:
            raise InputError(f"{rows[1][0]}: the star is also in {rows[0][0]}. Give it once.")
        if not rows or cells.is_missing(rows[0][1]):
            return None
        ((place, mass, error),) = rows
        label = f"{place}: mass_1"
        if cells.is_missing(error):
            return to_scale(mass, "solMass", label)
        return to_scale((to_number(mass, "solMass", label), to_number(error, "solMass", label)), "solMass", label)

    def _check_matches(self) -> None:
        query = "SELECT count(*) FROM stars WHERE name NOT IN (SELECT name FROM masses)"
        if (lacking := self._database.execute(query).fetchone()[0]) == self._count:
            raise InputError(f"{self._of_masses} has none of the sources of {self.where}. Check their names.")
        if lacking:
            self.warnings.append(f"{self._of_masses} lacks {counted(lacking, 'star')}, for which --mass was used.")


def _masses(catalogue: Any, warnings: list[str]) -> Iterator[tuple[str, str, str, str]]:
    """Each row's source, place, mass and error, as text."""
    reading = sources.start(catalogue)

    def pick(headings: Sequence[str], stated: Sequence[str]) -> dict[int, str]:
        names = [heading.lower() for heading in headings]
        source = next((names.index(name) for name in _NAMES if name in names), None)
        if source is None or "mass_1" not in names:
            needs = "beside --scans, a catalogue needs the columns source and mass_1, and may have mass_1_err"
            raise reading.error("", f"{needs}. Its headings are: {listed(headings)}.")
        picked = {names.index(name): name for name in ("mass_1", "mass_1_err") if name in names}
        if any(stated[place] and units.factor(stated[place], "solMass") != 1 for place in picked):
            raise reading.error("", "its masses are not in solar masses. Convert them.")
        if unused := [heading for place, heading in enumerate(headings) if place not in (source, *picked)]:
            warnings.append(f"{formats.label(catalogue)} gives only mass_1 and mass_1_err. Not used: {listed(unused)}.")
        return picked | {source: "source"}

    for number, row in enumerate(streams.rows(catalogue, reading, pick), 1):
        yield to_source(row["source"]), f"row {number}", to_text(row["mass_1"]), to_text(row.get("mass_1_err"))
