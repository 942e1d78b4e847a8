"""The clean CSV: observations as text that reads back to the same numbers."""

import math

from fobos.model.observations import Observations, columns_of
from fobos.readers.headings import squeezed

# This line settles what a reader would otherwise ask about, such as whether a separation of 1.4 is in arcseconds.
DECLARATION = "# Companion minus primary. Units: Julian years, mas, degrees, mas/yr, km/s"


def to_csv(observations: Observations) -> str:
    """The observations as clean CSV, ending in a line break."""
    columns = columns_of(observations)
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return "\n".join([DECLARATION, ",".join(columns), *(",".join(map(_to_cell, row)) for row in rows)]) + "\n"


def is_declared(preamble: str) -> bool:
    return squeezed(DECLARATION) in squeezed(preamble)


def _to_cell(number: float) -> str:
    return "" if math.isnan(number) else repr(number).removesuffix(".0")
