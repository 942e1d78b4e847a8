"""The samples as ECSV, with units."""

from pathlib import Path

from fobos.results.record import Record
from fobos.results.tables import described_table


def write_ecsv(record: Record, path: Path) -> None:
    described_table(record).write(path, format="ascii.ecsv")
