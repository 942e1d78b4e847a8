"""The samples as CSV."""

from pathlib import Path

import numpy as np

from fobos.results.record import Record

_ROWS_AT_ONCE = 20_000


def write_csv(record: Record, path: Path) -> None:
    """One header line and plain numbers, which read back exactly."""
    with path.open("w", encoding="ascii", newline="") as file:
        file.write(",".join(record.columns) + "\n")
        for start in range(0, len(record), _ROWS_AT_ONCE):
            rows = np.column_stack([values[start : start + _ROWS_AT_ONCE] for values in record.columns.values()])
            file.writelines(",".join(map(repr, row)) + "\n" for row in rows.tolist())
