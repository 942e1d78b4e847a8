"""The samples as a FITS table, with units."""

from pathlib import Path

from fobos.results.record import Record
from fobos.results.tables import described_table


def write_fits(record: Record, path: Path) -> None:
    table = described_table(record)
    table.meta = {key.upper()[:8]: value for key, value in table.meta.items()}
    table.write(path, format="fits")
