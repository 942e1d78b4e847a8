"""Files and tables in, observations out."""

import csv
from pathlib import Path
from typing import Any

from fobos.model.observations import Observations, Source


def read(data: Any, *, default_error: Any = None) -> Observations:
    """Read observations from a clean CSV file."""
    if isinstance(data, Observations):
        return data
    path = Path(data)
    rows = list(csv.DictReader(line for line in path.read_text().splitlines() if not line.startswith("#")))
    columns: dict[str, Any] = {name: [float(row[name] or "nan") for row in rows] for name in rows[0]}
    return Observations(**columns, default_error=default_error, _source=Source(name=path.stem, path=str(path)))
