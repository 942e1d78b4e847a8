"""A column of dates, whose rows together settle what one alone would leave open."""

import re
from collections.abc import Sequence
from datetime import datetime

from fobos.errors import InputError
from fobos.model import dates
from fobos.readers import cells
from fobos.readers.reading import EARLIEST_YEAR, Reading

_MJD_OF_EXCEL_ZERO = 15018  # 1899-12-30
_LATEST_EXCEL_DAY = 50_000  # 2036 in a spreadsheet, and 1995 as an MJD
_LONGEST_ELAPSED = 200  # years; larger numbers are more likely days
_DESCRIPTIONS = {
    "year": "Julian years",
    "besselian": "Besselian years",
    "mjd": "MJD",
    "jd": "JD",
    "excel": "a spreadsheet's day numbers",
    "yyyymmdd": "calendar dates",
    "dmy": "day, month, year",
    "mdy": "month, day, year",
    "text": "they are written",
}


def to_epochs(
    dated: Sequence[tuple[str, str]], heading_format: str, marks: set[str], reading: Reading, *, declared: bool = False
) -> list[float]:
    """Julian years for (place, text) pairs. --date-format comes first, then the heading, then the dates themselves.

    In a table that is `declared` to be clean, no year is too early to be believed.
    """
    option = reading.options.date_format
    format = option or heading_format
    order = format if format in ("dmy", "mdy") else _order(dated, reading)
    if option and (other := _contradiction(option, heading_format)):
        raise reading.error("", f"the heading of the dates says {other}, not {option}. Leave out --date-format.")
    epochs, kinds, numbers = [], [], []
    for place, text in dated:
        try:
            if not text:
                raise InputError("The date is missing. Give the date of every measurement.")
            number = _to_number(text, marks) if "%" not in format else None
            if number is None:
                kind = order or "text"
                epoch = _from_pattern(text, format) if "%" in format else dates.from_text(text, order)
            else:
                kind = _kind(number, format, trusted=bool(option))
                epoch = _from_number(number, kind)
                numbers.append((place, number, kind))
        except InputError as error:
            raise reading.error(place, str(error)) from None
        epochs.append(epoch)
        kinds.append(kind)
    if option in (None, "dmy", "mdy") and not declared:
        _refuse_doubtful(numbers, heading_format, len(dated), reading)
    read_as = " and as ".join(_DESCRIPTIONS.get(kind, kind.upper()) for kind in dict.fromkeys(kinds))
    if read_as:
        reading.notes.append(f"Dates are read as {read_as}. UTC, TT and TDB are not told apart.")
    return epochs


def _contradiction(option: str, heading_format: str) -> str:
    """The heading's format, if it is exact and the option is another. "JD" and "Year" are often used loosely."""
    is_exact = heading_format in ("besselian", "dmy", "mdy") or "jd-" in heading_format
    return heading_format if is_exact and option != heading_format and "%" not in option else ""


def _to_number(text: str, marks: set[str]) -> float | None:
    if cells.is_plain_number(text) and "," not in marks:
        return float(text)
    if not cells.is_number(text) or re.fullmatch(r"\d+\.\d\d?\.\d+", text):  # 4.10.2015 is a date
        return None
    number = cells.to_number(text, marks)
    return None if number.unit else number.value


def _order(dated: Sequence[tuple[str, str]], reading: Reading) -> str | None:
    shown = {order: place for place, text in reversed(dated) if (order := dates.order_shown_by(text))}
    if len(shown) > 1:
        raise reading.error(
            shown["dmy"], f"the day comes first here, but the month in {shown['mdy']}. Write them as year-month-day."
        )
    return next(iter(shown), None)


def _kind(number: float, format: str, *, trusted: bool) -> str:
    """How to read a bare number, given what an option (trusted) or a heading says."""
    plain = dates.kind_of_number(number)
    if trusted and format == "jd" and plain != "jd":
        raise InputError(f"{number:.12g} is not a whole JD. Say what was taken off, as in --date-format jd-2400000.")
    if (trusted and format not in ("dmy", "mdy")) or (re.match("m?jd-", format) and plain != "jd"):
        return format
    if format == "mjd" and (plain == "mjd" or -95_000 < number < 0 or dates.LATEST_YEAR < number < 15_000):
        return format
    if format in ("year", "besselian") and plain == "year":
        return format
    allowed = {"": ("year", "mjd", "jd", "yyyymmdd"), "days": ("mjd", "jd"), "jd": ("jd",)}
    if format == "orbitize":  # which takes any number for an MJD; a year there is a slip
        return _kind(number, "jd" if plain == "jd" else "mjd", trusted=False)
    if plain and plain in allowed.get(format, ()):
        return plain
    fault = "does not suit the heading of its column" if format else "is not plainly a year, MJD or JD"
    raise InputError(
        f"The date {number:.12g} {fault}. Correct it, or give --date-format: year, besselian, mjd, jd, excel, "
        "or a shortened JD such as jd-2400000."
    )


def _from_number(number: float, kind: str) -> float:
    if kind == "yyyymmdd":
        return dates.from_number(number)
    if kind in ("year", "besselian"):
        return number if kind == "year" else dates.from_besselian(number)
    if kind == "excel":
        return float(dates.from_mjd(number + _MJD_OF_EXCEL_ZERO))
    scale, _, taken_off = kind.partition("-")
    origin = float(taken_off or 0) - (dates.JD_OF_MJD_ZERO if scale == "jd" else 0)
    return float(dates.from_mjd(number + origin))


def _from_pattern(text: str, pattern: str) -> float:
    try:
        return dates.from_calendar(datetime.strptime(text, pattern))
    except (ValueError, OverflowError, re.error):
        raise InputError(f"The date {text[:40]!r} does not fit --date-format {pattern}. Correct one of them.") from None


def _refuse_doubtful(numbers: Sequence[tuple[str, float, str]], format: str, count: int, reading: Reading) -> None:
    days = [(place, number) for place, number, kind in numbers if kind == "mjd"]
    if days and format not in ("mjd", "orbitize") and max(number for _, number in days) < _LATEST_EXCEL_DAY:
        place, number = days[0]
        as_mjd, as_excel = (dates.to_iso(_from_number(number, kind)) for kind in ("mjd", "excel"))
        raise reading.error(
            place,
            f"the date {number:.12g} is {as_mjd} as an MJD, but {as_excel} as a spreadsheet's day number. "
            "Give --date-format mjd or --date-format excel.",
        )
    early = [
        (place, number) for place, number, kind in numbers if kind in ("year", "besselian") and number < EARLIEST_YEAR
    ]
    elapsed = len(early) == count and (format == "year" or all(abs(n) < _LONGEST_ELAPSED for _, n in early))
    if early and not elapsed:
        raise reading.error(
            early[0][0],
            f"the date {early[0][1]:.12g} is not a calendar year. Correct it, or give --date-format year for years "
            "from an arbitrary origin, or one such as --date-format jd-2457000 for days.",
        )
