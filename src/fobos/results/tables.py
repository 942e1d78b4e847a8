"""The samples as a table: in memory, and as CSV, ECSV or FITS."""

from pathlib import Path
from typing import Any

import numpy as np

from fobos.results.columns import unit_of
from fobos.results.record import Record

_ROWS_AT_ONCE = 20_000


def samples_table(record: Record) -> Any:
    from astropy.table import QTable

    return QTable(record.columns, units={name: unit_of(name) for name in record.columns if unit_of(name)})


def write_csv(record: Record, path: Path) -> None:
    """One header line and plain numbers, which read back exactly."""
    with path.open("w", encoding="ascii", newline="") as file:
        file.write(",".join(record.columns) + "\n")
        for start in range(0, len(record), _ROWS_AT_ONCE):
            rows = np.column_stack([values[start : start + _ROWS_AT_ONCE] for values in record.columns.values()])
            file.writelines(",".join(map(repr, row)) + "\n" for row in rows.tolist())


def write_ecsv(record: Record, path: Path) -> None:
    _described(record).write(path, format="ascii.ecsv")


def write_fits(record: Record, path: Path) -> None:
    table = _described(record)
    table.meta = {key.upper()[:8]: value for key, value in table.meta.items()}
    table.write(path, format="fits")


def _described(record: Record) -> Any:
    """The name is kept to printable ASCII, which every header can hold, and behind a word, so that it is no formula."""
    from astropy.table import Table

    name = ascii(record.observations.name).replace(",", r"\x2c").replace(";", r"\x3b")
    meta = {
        "creator": f"fobos {record.version}",
        "title": f"Orbits of {name}",
        "seed": str(record.settings.seed),
        "ess": record.diagnostics.ess,
        "reliable": record.diagnostics.reliable,
        "refepoch": record.first_epoch,
    }
    return Table(samples_table(record), meta=meta)
