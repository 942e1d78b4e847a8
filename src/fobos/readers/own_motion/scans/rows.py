"""What the streams and the layouts of scans share: rows, their cells as numbers, and the last step."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.model.data.scans import Scans
from fobos.readers import cells
from fobos.readers.reading import Reading

Row = dict[str, Any]  # a cell is text, a number or an array
# Called with each table's headings and units. It answers with the columns to read: their names, by their places.
Picker = Callable[[Sequence[str], Sequence[str]], dict[int, str]]

_WORDS = {"true": 1.0, "t": 1.0, "false": 0.0, "f": 0.0, "masked": np.nan}


def to_numbers(cell: Any) -> Floats:
    """A cell's one or many values, with NaN for those that are missing, and 1 and 0 for true and false."""
    if isinstance(cell, bytes):
        cell = cell.decode(errors="replace")
    if isinstance(cell, str):
        # Only an array has brackets and commas: (1.5) may be negative, and 1,5 has a decimal comma.
        array = re.fullmatch(r"(?s)\[(.*)]|[({](.*[, ].*|)[)}]", cell.strip().replace("−", "-"))
        text = array[1] or array[2] or "" if array else cell.replace("−", "-")
        words = text.split(",") if array and "," in text else text.split()
        try:
            return np.array(words, dtype=float)
        except ValueError:
            return np.array([_to_number(word.strip()) for word in words])
    try:
        if isinstance(cell, np.ma.MaskedArray):
            return np.ravel(np.ma.filled(cell.astype(float), np.nan))
        return np.ravel(np.asarray(cell, dtype=float))
    except (TypeError, ValueError):
        return np.array([_to_number(str(item)) for item in np.ravel(cell)])


def _to_number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        if word.lower() in _WORDS or cells.is_missing(word):
            return _WORDS.get(word.lower(), np.nan)
        raise InputError(f"{word[:40]!r} is not a number. Correct it, or get the file again.") from None


def to_source(given: Any) -> str:
    """A star's name as it is compared: the bare number of 'Gaia DR4 123' or 'HIP 00123'."""
    text = (given.decode(errors="replace") if isinstance(given, bytes) else str(given)).strip()
    if re.fullmatch(r"\d[.,]?\d*[eE]\+?1[5-9]|\d{16,}\.0*", text):
        raise InputError(
            f"The source {text} has been a floating-point number, which loses its last digits. Keep it as an "
            "integer or as text, which a spreadsheet does not."
        )
    number = re.fullmatch(r"(?i)(?:gaia[ _]?e?dr\d[ _]+|hip[ _]*)?0*(\d+)(?:\.0*)?", text)
    return number[1] if number else "" if cells.is_missing(text) else text


def finish(reading: Reading, **values: Any) -> Scans:
    reading.note_assumptions()
    return Scans(**values, paths=(reading.path,), notes=tuple(reading.notes), warnings=tuple(reading.warnings))
