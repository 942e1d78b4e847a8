"""Dates in any usual form, as Julian years."""

from typing import Any

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError


def to_years(dates: Any) -> Floats:
    """One date or many, as a 1-D array of Julian years."""
    try:
        return np.array(dates, dtype=float).reshape(-1)
    except (TypeError, ValueError):
        raise InputError(f"{dates!r} is not a date. Give a Julian year, such as 2015.75.") from None
