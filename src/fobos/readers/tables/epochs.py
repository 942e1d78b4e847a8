"""A column of dates, whose rows together settle what one alone would leave open."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import datetime

from fobos.errors import InputError
from fobos.model.data import dates
from fobos.readers import cells
from fobos.readers.reading import EARLIEST_YEAR, Reading
from fobos.readers.tables.words.headings import Heading, squeezed

_MJD_OF_EXCEL_ZERO = 15018  # 1899-12-30
_LATEST_EXCEL_DAY = 50_000  # 2036 in a spreadsheet, and 1995 as an MJD
_YEARS_AS_DAYS = (1780, 2100)
_LONGEST_ELAPSED = 200  # years; larger numbers are more likely days
_DESCRIPTIONS = {
    "year": "Julian years",
    "besselian": "Besselian years",
    "mjd": "MJD",
    "jd": "JD",
    "excel": "a spreadsheet's day numbers",
    "yyyymmdd": "calendar dates",
    "yymmdd": "YYMMDD, from 1950 to 2049",
    "dmy": "day, month, year",
    "mdy": "month, day, year",
    "text": "they are written",
}


def to_epochs(
    dated: Sequence[tuple[str, str]], heading: Heading, marks: set[str], reading: Reading, stated: Collection[str] = ()
) -> list[float]:
    """Julian years for (place, text) pairs.

    --date-format comes first, then the heading, then the formats `stated` in remarks, then the dates themselves.
    """
    option = reading.options.date_format
    if option and (other := _contradiction(option, heading.unit)):
        raise reading.error("", f"the heading of the dates says {other}, not {option}. Leave out --date-format.")
    is_clean = heading.unit == "clean"  # then no year is too early to be believed
    said = (
        "year" if is_clean else heading.unit if option else _with_remarks(heading.unit, stated, dated, marks, reading)
    )
    format = {"%y%m%d": "yymmdd"}.get(option or "", option) or said
    order = format if format in ("dmy", "mdy") else _order(dated, reading)
    epochs, kinds, numbers = [], [], []
    for place, text in dated:
        try:
            if not text:
                raise InputError("The date is missing. Give the date of every measurement.")
            number = _to_number(text, marks) if "%" not in format else None
            if number is None:
                kind = order or "text"
                epoch = _from_pattern(text, format) if "%" in format else dates.from_text(text, order)
                epoch = _restored(epoch, option) if option else epoch
            else:
                if not option and format in ("", "days") and 100_000 <= number < 1_000_000:
                    raise InputError(_six_digits(text))
                kind = _kind(number, format, trusted=bool(option))
                epoch = _from_number(number, kind)
                numbers.append((place, number, kind))
        except InputError as error:
            raise reading.error(place, str(error)) from None
        epochs.append(epoch)
        kinds.append(kind)
    if option in (None, "dmy", "mdy") and not is_clean:
        _refuse_six_digits(dated, heading._replace(unit=said), reading)
        _refuse_doubtful(numbers, said, len(dated), reading)
        _refuse_numbers_shown_as_dates(dated, epochs, kinds, said, reading)
    read_as = " and as ".join(_DESCRIPTIONS.get(kind, kind.upper()) for kind in dict.fromkeys(kinds))
    if read_as:
        reading.notes.append(f"Dates are read as {read_as}. UTC, TT and TDB are not told apart.")
    if not (option or said) and (guessed := {"year", "mjd", "jd"}.intersection(kinds)):
        reading.assumed.append("dates as " + " and ".join(_DESCRIPTIONS[kind] for kind in sorted(guessed)))
    return epochs


def _with_remarks(
    format: str, stated: Collection[str], dated: Sequence[tuple[str, str]], marks: set[str], reading: Reading
) -> str:
    """The heading's format, or the more exact one that a remark gives and the numbers bear out."""
    if not stated:
        return format
    numbers = []
    for _, text in dated:
        with suppress(InputError):  # it is refused later, with its place
            numbers += [number] if (number := _to_number(text, marks)) is not None else []
    kinds = set(map(dates.kind_of_number, numbers))
    loose = format in ("", "days", "unknown")

    def suits(form: str) -> bool:
        scale, _, taken_off = form.partition("-")
        if scale in ("year", "besselian"):
            small = all(number < _LONGEST_ELAPSED for number in numbers)
            return (loose or format == "year") and kinds == {"year"} and small == bool(taken_off)
        if taken_off:  # "MJD = JD - 2400000.5" may stand above years too
            is_modern = all(1900 < _from_number(number, form) < 2100 for number in numbers)
            return (loose or format in ("jd", "mjd")) and bool(numbers) and is_modern
        return loose and (form in ("dmy", "mdy") or (bool(numbers) and not kinds & {"year", "yyyymmdd"}))

    suited = sorted(filter(suits, stated))
    if len(suited) > 1:
        raise reading.error("", f"the text gives the dates as {' and as '.join(suited)}. Choose with --date-format.")
    return suited[0] if suited else format


def _contradiction(option: str, heading_format: str) -> str:
    """The heading's format, if it is exact and the option is another. "JD" and "Year" are often used loosely."""
    is_exact = heading_format in ("besselian", "dmy", "mdy") or "-" in heading_format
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
    if format == "yymmdd" or (re.match("(?:year|besselian)-", format) and number < EARLIEST_YEAR):
        return format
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
    if kind == "yymmdd":
        if not 0 < number < 1e6:
            raise InputError(f"The date {number:.12g} is not written as YYMMDD. Correct it.")
        return dates.from_number(number + (20_000_000 if number < 500_000 else 19_000_000))
    scale, _, taken_off = kind.partition("-")
    if scale in ("year", "besselian"):
        number += float(taken_off or 0)
        return number if scale == "year" else dates.from_besselian(number)
    if kind == "excel":
        return float(dates.from_mjd(number + _MJD_OF_EXCEL_ZERO))
    origin = float(taken_off or 0) - (dates.JD_OF_MJD_ZERO if scale == "jd" else 0)
    return float(dates.from_mjd(number + origin))


def _from_pattern(text: str, pattern: str) -> float:
    try:
        return dates.from_calendar(
            datetime.strptime(text.zfill(6) if re.fullmatch(r"(%[ymd]){3}", pattern) else text, pattern)
        )
    except (ValueError, OverflowError, re.error):
        raise InputError(f"The date {text[:40]!r} does not fit --date-format {pattern}. Correct one of them.") from None


def _six_digits(text: str) -> str:
    return (
        f"The date {text} may be a calendar date such as YYMMDD. Give --date-format yymmdd, a pattern such as "
        "%d%m%y, or --date-format mjd."
    )


def _refuse_six_digits(dated: Sequence[tuple[str, str]], heading: Heading, reading: Reading) -> None:
    """050917 would pass for an MJD, and the more so once a spreadsheet has dropped its zero."""
    if heading.unit not in ("", "days") or not dated:
        return
    padded = [(place, text) for place, text in dated if re.fullmatch(r"0\d{5}(?:\.\d*)?", text)]
    # With a fraction of a day, they are doubted only if they would be MJDs of the far future.
    end = r"(?:\.\d+)?" if any(text[:1] in "789" for _, text in dated) else r"(?:\.0)?"
    all_fit = all(re.fullmatch(rf"\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01]){end}", text) for _, text in dated)
    # A third of the MJDs from 2023 to 2026 fit too, and orbit fitters head those "epoch".
    are_recent_mjds = squeezed(heading.text) == "epoch" and all(text.startswith("6") for _, text in dated)
    if padded or (all_fit and not are_recent_mjds):
        place, text = (padded or dated)[0]
        raise reading.error(place, _six_digits(text))
    if all_fit and len(dated) > 2:
        reading.warnings.append(f"The dates are read as MJDs. {_six_digits(dated[0][1])}")


def _serial(epoch: float) -> float:
    """The number that a spreadsheet shows as this date."""
    return float(dates.to_mjd(epoch)) - _MJD_OF_EXCEL_ZERO


def _restored(epoch: float, option: str) -> float:
    """The year or MJD behind a date that a spreadsheet made of it, if the option says that there is one."""
    serial = round(_serial(epoch), 7)
    if option in ("year", "besselian") and _YEARS_AS_DAYS[0] < serial < _YEARS_AS_DAYS[1]:
        return _from_number(serial, option)
    return _from_number(serial, option) if option == "mjd" and serial > _LATEST_EXCEL_DAY else epoch


def _refuse_numbers_shown_as_dates(
    dated: Sequence[tuple[str, str]], epochs: Sequence[float], kinds: Sequence[str], format: str, reading: Reading
) -> None:
    """In a cell that is formatted as a date, the year 2018.46 becomes 1905-07-10 and MJD 57299 a day in 2056."""
    written = [
        (*pair, epoch) for pair, epoch, kind in zip(dated, epochs, kinds, strict=True) if kind in ("text", "dmy", "mdy")
    ]
    written = [(place, text, epoch) for place, text, epoch in written if text[0] not in "JBMjbm" or text[1:2].isalpha()]
    from_sheet = reading.format == "xlsx"
    latest = _YEARS_AS_DAYS[1] + 1462 * from_sheet  # a sheet may count its days from 1904
    years = [(place, text) for place, text, epoch in written if _YEARS_AS_DAYS[0] < _serial(epoch) < latest]
    days = [(place, text) for place, text, epoch in written if _serial(epoch) > _LATEST_EXCEL_DAY]
    is_old_series = sum(epoch < 1950 for epoch in epochs) > len(years)
    for found, option, doubted in ((years, "year", not is_old_series), (days, "mjd", from_sheet or "jd" in format)):
        if found and doubted:
            raise reading.error(
                found[0][0],
                f"{found[0][1]} is what a spreadsheet makes of {'an MJD' if option == 'mjd' else 'a year'} in a cell "
                f"that is formatted as a date. Format it as a number or give --date-format {option}; if the date is "
                "right, give --date-format excel.",
            )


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
