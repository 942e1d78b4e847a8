"""Dates in any usual form, as Julian years.

Time scales are not told apart: UTC, TT and TDB differ by about a minute, which no resolved orbit notices. So no
table of leap seconds is needed, and every date in the Gregorian calendar works.
"""

import re
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError

DAYS_PER_YEAR = 365.25
JD_OF_MJD_ZERO = 2400000.5
LATEST_YEAR = 3000.0
_MJD_OF_J2000 = 51544.5
_MJD_ZERO = datetime(1858, 11, 17)

MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:uary|ruary|ch|il|e|y|ust|t|t?ember|o?ber)?\.?"
_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"
_LABELLED = re.compile(rf"(mjd|[bh]?jd|j|b|) ?=? ?({_NUMBER})")
_CLOCK = re.compile(
    r"(?:t|,? )(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d)(?::(?P<second>(?:[0-5]\d|60)(?:\.\d*)?))? ?(?P<half>[ap]m)?"
    r" ?(?:z|utc?|gmt|(?P<sign>[-+])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?$"
)
_DAY = r"(?P<day>\d\d?(?:\.\d+)?)(?:st|nd|rd|th)?"
_GAP = r"[-/., ]{1,2}"
_CALENDARS = tuple(
    re.compile(pattern)
    for pattern in (
        rf"(?P<year>\d{{4}})(?P<gap>[-/. ]) ?(?P<month>\d\d?)(?P=gap) ?{_DAY}",
        rf"(?P<year>\d{{4}})(?:{_GAP})?(?P<month>[a-z]{{3,}})(?:{_GAP})?{_DAY}",
        rf"{_DAY}(?:{_GAP})?(?P<month>[a-z]{{3,}})(?:{_GAP})?(?P<year>\d{{4}})",
        rf"(?P<month>[a-z]{{3,}}){_GAP}{_DAY}{_GAP}(?P<year>\d{{4}})",
    )
)
_YEAR_LAST = re.compile(r"(\d\d?)[-/. ] ?(\d\d?)[-/. ] ?(\d{4})(?!\d)")


def to_years(dates: Any) -> Floats:
    """One date or many, as a 1-D array of Julian years. A missing date (None, NaN, masked) becomes NaN."""
    if hasattr(dates, "jd1"):  # astropy Time
        return from_mjd(_filled(dates.jd1) - JD_OF_MJD_ZERO + _filled(dates.jd2))  # type: ignore[no-any-return]
    if getattr(dates, "unit", None) is not None and hasattr(dates.unit, "to"):
        return _from_quantity(dates)
    if isinstance(dates, list | tuple):
        # Taken one by one, since numpy would turn a mixture into text or drop the units.
        return np.array([_one_date(item) for item in dates], dtype=float)
    values = np.asanyarray(dates)
    if values.dtype.kind in "fiu":
        years = _filled(values)
        for index in np.flatnonzero(abs(years) > LATEST_YEAR):
            years[index] = from_number(years[index])
        return years
    return np.array([_one_date(item) for item in values.reshape(-1)], dtype=float)


def to_mjd(years: Any) -> Any:
    """Julian years, one or an array, as modified Julian dates."""
    return (np.asarray(years, dtype=float) - 2000) * DAYS_PER_YEAR + _MJD_OF_J2000


def to_iso(year: float) -> str:
    """The calendar day on which a Julian year falls, such as '2030-06-01'."""
    # Rounded first, since midnight is seldom exact as a year.
    seconds = round(float(to_mjd(year)) * 86400)
    return str(np.datetime64(_MJD_ZERO, "D") + np.timedelta64(seconds // 86400, "D"))


def from_mjd(mjd: Any) -> Any:
    return 2000 + (mjd - _MJD_OF_J2000) / DAYS_PER_YEAR


def from_jd(jd: float) -> float:
    return float(from_mjd(jd - JD_OF_MJD_ZERO))


def from_besselian(year: float) -> float:
    return float(from_mjd(15019.81352 + 365.242198781 * (year - 1900)))  # Lieske 1979


def from_calendar(day: date) -> float:
    moment = day if isinstance(day, datetime) else datetime(day.year, day.month, day.day)
    if moment.tzinfo is not None:
        moment = moment.astimezone(UTC).replace(tzinfo=None)
    return float(from_mjd((datetime.combine(moment.date(), moment.time()) - _MJD_ZERO) / timedelta(days=1)))


def kind_of_number(number: float) -> str | None:
    """What a bare number plainly is: 'year', 'mjd', 'jd' or 'yyyymmdd'. The ranges lie far apart."""
    if abs(number) <= LATEST_YEAR:
        return "year"
    if 15_000 <= number < 100_000:  # 1900 to 2132
        return "mjd"
    if 2_300_000 <= number < 2_600_000:  # 1585 to 2406
        return "jd"
    if 16_000_000 <= number < 24_000_000:
        return "yyyymmdd"
    return None


def from_number(number: float) -> float:
    """A bare number, which its size shows to be a year, an MJD, a JD or a date such as 20151004."""
    match kind_of_number(number):
        case "year":
            return number
        case "mjd":
            return float(from_mjd(number))
        case "jd":
            return from_jd(number)
        case "yyyymmdd":
            return _from_parts(f"{number:.12g}", int(number // 10_000), int(number // 100 % 100), number % 100)
    raise InputError(
        f"The date {number:.12g} is not plainly a year, an MJD or a JD. Write it as 2015.75, 'MJD 57298' or 2015-10-04."
    )


def from_text(text: str, order: str | None = None) -> float:
    """A written date. `order`, 'dmy' or 'mdy', settles one such as 03/04/2015."""
    plain = " ".join(re.sub("[‐-―−]", "-", text).lower().split())
    if labelled := _LABELLED.fullmatch(plain):
        return _from_labelled(text, labelled[1], float(labelled[2]))
    plain, time_of_day = _split_clock(plain)
    for calendar in _CALENDARS:
        if parts := calendar.fullmatch(plain):
            return _from_parts(text, int(parts["year"]), month_number(parts["month"]), float(parts["day"]), time_of_day)
    if parts := _YEAR_LAST.fullmatch(plain):
        first, second, year = map(int, parts.groups())
        order = order or order_shown_by(plain)
        if order is None and first != second:
            raise InputError(
                f"The date {text!r} could have the day or the month first. Write it as year-month-day or, for a file, "
                "give --date-format dmy or --date-format mdy."
            )
        day, month = (first, second) if order == "dmy" else (second, first)
        return _from_parts(text, year, month, day, time_of_day)
    raise InputError(
        f"{text[:60]!r} is not a date. Write it as 2015.75, 2015-10-04, '4 Oct 2015' or 'MJD 57299', with a year of "
        "four digits; or, for a file, give its pattern, such as --date-format %d-%b-%y."
    )


def order_shown_by(text: str) -> str | None:
    """'dmy' for a date such as 13/04/2015, 'mdy' for 04/13/2015, and None where the text does not settle it."""
    parts = _YEAR_LAST.match(text.strip())
    if not parts or max(int(parts[1]), int(parts[2])) <= 12:
        return None
    return "dmy" if int(parts[1]) > 12 else "mdy"


def month_number(text: str) -> int:
    """The number of a month given by its number, name or abbreviation; 0 if it is none."""
    if text.isdecimal():
        return int(text)
    return next((number for number, name in enumerate(_MONTHS, 1) if name.startswith(text)), 0)


def _filled(numbers: Any) -> Floats:
    values = np.array(getattr(numbers, "unmasked", numbers), dtype=float).reshape(-1)
    if hasattr(numbers, "mask") and not callable(numbers.mask):
        values[np.broadcast_to(numbers.mask, np.shape(numbers)).reshape(-1)] = np.nan
    return values


def _from_quantity(dates: Any) -> Floats:
    numbers = _filled(dates.value)
    if dates.unit == "yr":
        return numbers
    if dates.unit == "d" and not (abs(numbers) <= LATEST_YEAR).any():
        return to_years(numbers)
    raise InputError(f"Dates in {dates.unit} have no known origin. Give Julian years, or an MJD or JD in days.")


def _one_date(item: Any) -> float:
    if item is None or item is np.ma.masked:
        return np.nan
    if isinstance(item, bytes):
        item = item.decode(errors="replace")
    if isinstance(item, str):
        return from_text(item)
    if isinstance(item, np.datetime64):
        return float(from_mjd((item.astype("M8[us]") - np.datetime64(_MJD_ZERO)) / np.timedelta64(1, "D")))
    if isinstance(item, date):
        return from_calendar(item) if item == item else np.nan  # pandas's NaT is a datetime unequal to itself
    if (hasattr(item, "jd1") or hasattr(item, "to_value")) and item.shape == ():
        return float(to_years(item)[0])
    try:
        if isinstance(item, bool | np.bool_ | np.timedelta64 | complex):
            raise TypeError
        number = float(item)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{item!r} is not a date. Give a Julian year such as 2015.75, or '2015-10-04'.") from None
    return number if np.isnan(number) else from_number(number)


def _from_labelled(text: str, label: str, number: float) -> float:
    if not label:
        return from_number(number)
    if label in ("j", "b") and abs(number) < 10_000:
        return number if label == "j" else from_besselian(number)
    if label == "mjd" and abs(number) < 400_000:
        return float(from_mjd(number))
    if label.endswith("jd") and 2_000_000 < number < 2_800_000:
        return from_jd(number)
    raise InputError(f"The date {text!r} is out of range. Write it in full, as J2015.75, MJD 57298 or JD 2457298.5.")


def _split_clock(text: str) -> tuple[str, float]:
    """A date without its time of day, and that time in days."""
    clock = _CLOCK.search(text)
    if not clock:
        return text.removesuffix(" utc").removesuffix(" ut"), 0.0
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "pm" else 0)
    minutes = 60 * hour + int(clock["minute"]) + float(clock["second"] or 0) / 60
    if clock["sign"]:
        minutes -= int(clock["sign"] + "1") * (60 * int(clock["zone_hour"]) + int(clock["zone_minute"] or 0))
    return text[: clock.start()], minutes / 1440


def _from_parts(text: str, year: int, month: int, day: float, time_of_day: float = 0.0) -> float:
    try:
        midnight = datetime(year, month, int(day))
    except ValueError:
        raise InputError(f"The date {text!r} is not in the calendar. Check its day and month.") from None
    return float(from_mjd((midnight - _MJD_ZERO).days + day % 1 + time_of_day))
