"""Numbers as people type them: decimal commas, grouped thousands, a ± and a unit."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from fobos.errors import InputError
from fobos.readers import units

PLUS_MINUS = r"±|\+ ?(?:/|or|OR|Or)? ?[-−–]|\\pm|&plusmn;|plus or minus|PLUS OR MINUS"
_MISSING = re.compile(r"|x|\?|[-–—.…]+|nan|nat|<?n/?a>?|#n/a|null|none|\\nodata|\\[lc]dots", re.IGNORECASE)
_PLAIN = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?")
_DIGITS = r"[-+]?[.,]?\d(?:[\d.,]|[ '’](?=\d{3}))*(?:[eE][-+]?\d+)?"
_CELL = re.compile(rf"({_DIGITS}) ?([^\d±+\\]*?) ?(?:(?:{PLUS_MINUS}) ?({_DIGITS}) ?(\D*))?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([ '’.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # 2,479 is a fraction in Paris and thousands in London
_SIGNS = str.maketrans("−–．，－＋\u2009\u202f\xa0", "--.,-+   ", "$")
_LONGEST = 100


class Number(NamedTuple):
    value: float = math.nan
    error: float = math.nan
    unit: str = ""
    error_unit: str = ""


def is_missing(cell: str) -> bool:
    return not cell[-1:].isdigit() and _MISSING.fullmatch(cell) is not None


def is_plain_number(cell: str) -> bool:
    return _PLAIN.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    return _split(cell) is not None


def rough_value(cell: str) -> float:
    """A cell's value with either decimal mark, or NaN: enough to judge what a column is."""
    parts = _split(cell)
    digits = parts[1].replace(",", ".") if parts else ""
    return float(digits) if is_plain_number(digits) else math.nan


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks, '.' and ',', that some of these cells show beyond doubt."""
    marks = set()
    for cell in cells:
        parts = _split(cell)
        for digits in (parts[1], parts[3] or "") if parts else ():
            last = max(digits.rfind("."), digits.rfind(","))
            if last >= 0 and digits.count(digits[last]) == 1 and not _EITHER_WAY.fullmatch(digits):
                marks.add(digits[last])
    return marks


def to_number(cell: str, marks: set[str]) -> Number:
    """A cell's value, error and unit. `marks` are the decimal marks that the rest of its table uses."""
    if is_missing(cell):
        return Number()
    parts = _split(cell)
    if not parts:
        raise InputError(f"{cell[:40]!r} is not a number. Correct it, or remove the row.")
    error = _to_float(parts[3], marks) if parts[3] else math.nan
    return Number(_to_float(parts[1], marks), error, parts[2] or parts[4] or "", parts[4] or parts[2])


@lru_cache(maxsize=256)  # a table's cells are each looked at several times
def _split(cell: str) -> re.Match[str] | None:
    parts = _CELL.fullmatch(cell.translate(_SIGNS).strip()) if len(cell) <= _LONGEST else None
    return parts if parts and all(units.is_usual(unit) for unit in (parts[2], parts[4]) if unit) else None


def _to_float(digits: str, marks: set[str]) -> float:
    plain = digits
    if either := _EITHER_WAY.fullmatch(digits):
        if (marks or {"."}) != {either[1]}:
            raise InputError(
                f"{digits!r} could be a fraction or thousands. Use one decimal mark throughout, and no mark between "
                "thousands."
            )
    elif grouped := _GROUPED.fullmatch(digits):
        plain = digits.replace(grouped[1], "")
    plain = plain.replace(",", ".")
    if not is_plain_number(plain):
        raise InputError(f"{digits!r} is not a number. Correct it, or remove the row.")
    return float(plain)
