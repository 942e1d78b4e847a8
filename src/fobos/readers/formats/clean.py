"""The clean CSV: observations as text that reads back to the same numbers."""

import math
import re

from fobos.model.data.observations import Observations, columns_of
from fobos.readers.tables.measurements import Conventions
from fobos.readers.tables.words.headings import squeezed

# This line settles what a reader would otherwise ask about, such as whether a separation of 1.4 is in arcseconds.
DECLARATION = "# Companion minus primary. Units: Julian years, mas, degrees, mas/yr, km/s"
CONVENTIONS = Conventions({"sep": "mas", "pa": "deg", "pmra": "mas/yr", "pmdec": "mas/yr", "rv": "km/s"}, "clean", True)


def to_csv(observations: Observations) -> str:
    """The observations as clean CSV, ending in a line break."""
    columns = columns_of(observations)
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return "\n".join([DECLARATION, ",".join(columns), *(",".join(map(_to_cell, row)) for row in rows)]) + "\n"


def is_declared(preamble: str) -> bool:
    return squeezed(DECLARATION) in squeezed(preamble)


def _to_cell(value: float | str) -> str:
    if isinstance(value, str):
        return value if re.fullmatch(r"[\w ./+-]*", value) else '"' + value.replace('"', '""') + '"'
    return "" if math.isnan(value) else repr(value).removesuffix(".0")
