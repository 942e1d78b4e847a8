"""The samples as an astropy table."""

import re
from typing import Any

from fobos.model.columns import unit_of
from fobos.results.record import Record
from fobos.results.summary import export_notes


def samples_table(record: Record) -> Any:
    from astropy.table import QTable

    return QTable(record.columns, units={name: unit_of(name) for name in record.columns if unit_of(name)})


def described_table(record: Record) -> Any:
    """The name is kept to printable ASCII, which every header can hold, and behind a word, so that it is no formula."""
    from astropy.table import Table

    name = ascii(record.observations.name).replace(",", r"\x2c").replace(";", r"\x3b")
    meta = {
        "creator": f"fobos {record.version}",
        "title": f"Orbits of {name}",
        "seed": str(record.settings.seed),
        "ess": record.diagnostics.ess,
        "reliable": record.diagnostics.reliable,
        "refepoch": record.ref_epoch,
    }
    notes = header_notes(record)
    return Table(samples_table(record), meta=meta | ({"comments": notes} if notes else {}))


def header_notes(record: Record) -> list[str]:
    """In printable ASCII, and with no formula behind a separator, whatever the instruments are called."""
    plain = (note.replace("×", "x").replace("³", "^3").replace("±", "+-") for note in export_notes(record))
    escaped = (note.encode("unicode_escape").decode() for note in plain)
    return [re.sub(r'([,;])(?="?[=@+-])', r"\1 ", note) for note in escaped]
