"""Which columns date a row. A date may be spread over several, and velocities may have their own."""

import math
import re
from collections.abc import Sequence
from datetime import date, timedelta

from fobos.errors import InputError
from fobos.model.data import dates
from fobos.model.data.observations import POSITIONS
from fobos.readers import cells
from fobos.readers.reading import EARLIEST_YEAR, Reading
from fobos.readers.tables import epochs
from fobos.readers.tables.grid import Row
from fobos.readers.tables.layout import Layout
from fobos.readers.tables.words import remarks
from fobos.readers.tables.words.headings import squeezed, words_of

OWN_DATES = {"rv_epoch": ("rv",), "pm_epoch": ("pmra", "pmdec")}

_WHOLE_YEAR = re.compile(r"\d{4}(?:\.0*)?")
_MONTH_AND_DAY = re.compile(rf"({dates.MONTH})[-/ ]*(\d\d?(?:\.\d+)?)|(\d\d?)[-/ ]*({dates.MONTH})", re.IGNORECASE)
_LIKE_A_DATE = re.compile(
    rf"(?:\d{{1,4}}|{dates.MONTH})(?:[-/., ]+(?:\d{{1,4}}|{dates.MONTH})){{2}}|\d\d?[-/]\d\d?$", re.IGNORECASE
)
_DATE_WORD = re.compile(r"date|epoch|jd|night|^t\d?$|time|year")
_SAME_NIGHT = 2 / dates.DAYS_PER_YEAR


def settle(rows: Sequence[Row], layout: Layout, reading: Reading) -> None:
    """Make the layout's `epoch` the column that dates the positions, and name the velocities' own dates."""
    if "epoch" not in layout:
        layout.indices["epoch"] = next(layout.indices[column] for column in OWN_DATES if column in layout)
    if _are_whole_years(layout.texts(rows, layout.indices["epoch"])):
        _find_rest_of_date(rows, layout, reading)
    for index in layout.spare() if layout.indices["epoch"] not in layout.grid.chosen else ():
        if index not in layout.indices.values() and _may_be_another_date(rows, index, layout):
            _compare(rows, index, layout, reading)


def read(
    rows: Sequence[Row], column: str, layout: Layout, marks: set[str], reading: Reading, default: str
) -> list[float]:
    """The Julian years in a column of dates. `default` is the format that the kind of file lays down."""
    texts = _whole_dates(rows, layout, reading) if column == "epoch" else [layout.cell(row, column) for row in rows]
    stated = remarks.date_formats(layout.description(column), of_one_column=True) or remarks.date_formats(
        layout.grid.preamble, of_one_column=False
    )
    heading = layout.heading(column)
    dated = [(row.place, text) for row, text in zip(rows, texts, strict=True)]
    return epochs.to_epochs(dated, heading._replace(unit=heading.unit or default), marks, reading, stated)


def _are_whole_years(texts: Sequence[str]) -> bool:
    return any(texts) and all(_WHOLE_YEAR.fullmatch(text) and 1600 < float(text) < 2200 for text in texts if text)


def _are_within(texts: Sequence[str], most: int) -> bool:
    return any(texts) and all(cells.is_plain_number(text) and 1 <= float(text) < most + 1 for text in texts if text)


def _years(rows: Sequence[Row], index: int, layout: Layout) -> list[float]:
    """A column as calendar years, NaN where it is empty; or no values at all if it holds anything else."""
    texts = layout.texts(rows, index)
    heading = layout.headings[index]
    heading = heading if heading.column == "epoch" and heading.unit != "unknown" else heading._replace(unit="")
    try:
        years = epochs.to_epochs(
            [("", text) for text in texts if text], heading, cells.decimal_marks(texts), Reading("")
        )
    except InputError:
        return []
    if not years or min(years) < EARLIEST_YEAR:
        return []
    return [years.pop(0) if text else math.nan for text in texts]


def _find_rest_of_date(rows: Sequence[Row], layout: Layout, reading: Reading) -> None:
    """Beside whole years, any column may hold the month, the day or the whole date."""
    year, spare = layout.indices["epoch"], layout.spare()
    years = [float(text or "nan") for text in layout.texts(rows, year)]
    spare = [index for index in spare if index not in layout.indices.values() and any(layout.texts(rows, index))]
    for index in spare:
        texts, found = layout.texts(rows, index), _years(rows, index, layout)
        agrees = found and not any(abs(one - other - 0.5) > 0.51 for one, other in zip(found, years, strict=True))
        is_packed = all(
            re.fullmatch(rf"0?{year % 100:.0f}[01]\d[0-3]\d", text) for text, year in zip(texts, years, strict=True)
        )
        is_unclear = not found and _all_match(_LIKE_A_DATE, texts)  # it will be refused, with the reason
        if (agrees and not _are_whole_years(texts)) or is_packed or is_unclear or _all_match(_MONTH_AND_DAY, texts):
            layout.indices |= {"epoch": index, "year": year}
            layout.headings[index] = layout.headings[index]._replace(column="epoch", unit="yymmdd" * is_packed)
            return
    for index in spare:
        texts, heading = layout.texts(rows, index), layout.headings[index]
        letter, beside = squeezed(heading.text), abs(index - year) <= 2
        if all(re.fullmatch(dates.MONTH, text.lower()) for text in texts if text) or (
            letter == "m" and beside and _are_within(texts, 12)
        ):
            layout.indices.setdefault("month", index)
    for index in spare:
        texts, heading = layout.texts(rows, index), layout.headings[index]
        if (
            "month" in layout
            and _are_within(texts, 31)
            and (squeezed(heading.text) == "d" or heading.column == "epoch")
        ):
            layout.indices.setdefault("day", index)
    _refuse_other_parts(rows, [index for index in spare if index not in layout.indices.values()], layout, reading)


def _all_match(pattern: re.Pattern[str], texts: Sequence[str]) -> bool:
    return all(pattern.match(text) for text in texts if text)


def _refuse_other_parts(rows: Sequence[Row], spare: list[int], layout: Layout, reading: Reading) -> None:
    if "day" in layout or "day_of_year" in layout:
        return
    year, month = layout.indices["epoch"], layout.indices.get("month")

    def could_be(index: int, most: int) -> bool:
        return index in spare and _are_within(layout.texts(rows, index), most)

    for index in spare:
        named = {"month", "mon", "day", "date", "mmdd", "ddmm", "frac", "fraction"} & set(
            words_of(layout.headings[index].text)
        )
        named |= {"night"} & set(words_of(layout.headings[index].text)) if not could_be(index, 12) else set()
        step = index - year
        if month is None:  # a month and a day in some other language
            by_place = abs(step) == 1 and any(
                could_be(index, a) and could_be(index + step, b) for a, b in ((12, 31), (31, 12))
            )
        else:
            by_place = abs(index - month) == 1 and could_be(index, 31)
        if by_place or (named and all(cells.is_number(text) for text in layout.texts(rows, index) if text)):
            name = layout.option_name(index)
            raise reading.error(
                "",
                f"the column {layout.title(index)!r} may be part of the date. Give --column month={name} or "
                f"--column day={name} if it is, or else --ignore {name}.",
            )


def _may_be_another_date(rows: Sequence[Row], index: int, layout: Layout) -> bool:
    heading = layout.headings[index]
    if heading.column == "epoch" or not ("rv" in layout or "pmra" in layout):
        return heading.column == "epoch"
    return bool(_DATE_WORD.search(squeezed(heading.text))) or _all_match(_LIKE_A_DATE, layout.texts(rows, index))


def _compare(rows: Sequence[Row], index: int, layout: Layout, reading: Reading) -> None:
    """A second column of dates either agrees with the first, or dates something else."""
    main = layout.indices["epoch"]
    ours, theirs = _years(rows, main, layout), _years(rows, index, layout)
    texts = [layout.texts(rows, either) for either in (main, index)]
    if not (ours and theirs):
        return
    slack = _SAME_NIGHT + max(map(_rounding, texts[0] + texts[1]))
    differ = [row for row, one, other in zip(rows, ours, theirs, strict=True) if abs(one - other) > slack]
    left, right = sorted((main, index))

    def date_of(columns: Sequence[str]) -> set[int]:
        """Each measurement stands to the right of its date."""
        return {right if layout.indices[column] > right else left for column in columns if column in layout}

    placed = date_of(POSITIONS)
    own = [
        name for name, columns in OWN_DATES.items() if len(placed) == 1 and date_of(columns) == {left, right} - placed
    ]
    is_rough = any(map(_are_whole_years, texts))  # such as the year of a paper
    if own and not is_rough and (differ or any(math.isnan(year) for year in ours + theirs)):
        layout.indices |= {"epoch": min(placed)} | dict.fromkeys(own, min({left, right} - placed))
        for either in (left, right):
            if layout.headings[either].column != "epoch" or layout.headings[either].unit == "unknown":
                layout.headings[either] = layout.headings[either]._replace(unit="")
    elif differ and (own or not is_rough):
        raise reading.error(
            differ[0].place,
            f"its two dates, in {layout.title(left)!r} and {layout.title(right)!r}, differ. Choose with --column "
            "epoch=HEADING, and give --column rv_epoch=HEADING if the velocities have their own dates.",
        )


def _rounding(text: str) -> float:
    """The last digit of a decimal year."""
    year = re.fullmatch(r"[JB]?\d{4}(?:[.,](\d*))?", text)
    return 0.1 ** len(year[1] or "") if year else 0.0


def _whole_dates(rows: Sequence[Row], layout: Layout, reading: Reading) -> list[str]:
    texts = [layout.cell(row, "epoch") for row in rows]
    if "year" not in layout and any(map(_MONTH_AND_DAY.fullmatch, texts)):
        found = [index for index, heading in enumerate(layout.headings) if heading.unit == "year"]
        layout.indices |= {"year": found[0]} if found else {}
    parts = [column for column in ("year", "month", "day", "day_of_year") if column in layout]
    if parts:
        texts = [_joined(text, row, layout, reading) for row, text in zip(rows, texts, strict=True)]
    return _with_clock(texts, rows, layout)


def _joined(text: str, row: Row, layout: Layout, reading: Reading) -> str:
    """A row's date in one piece."""
    if "year" in layout:
        year = layout.cell(row, "year").removesuffix(".0")
        parts = _MONTH_AND_DAY.fullmatch(text)
        return f"{year} {parts[1] or parts[4]} {parts[2] or parts[3]}" if parts else text or year
    if not re.fullmatch(r"\d{1,4}(?:\.0*)?", text):
        return text
    year = text.partition(".")[0]
    month, day, of_year = (layout.cell(row, part).removesuffix(".0") for part in ("month", "day", "day_of_year"))
    if len(year) < 4 and month:
        raise reading.error(row.place, f"the year {year} has no century. Write it with four digits.")
    if len(year) < 4 or not (month or day or of_year):
        return text
    if not month and _are_within([of_year], 366) and int(year):
        return f"MJD {(date(int(year), 1, 1) - date(1858, 11, 17)) / timedelta(days=1) + float(of_year) - 1!r}"
    if month and not day:
        warning = "Dates that give no day are taken at the middle of their month."
        reading.warnings += [] if warning in reading.warnings else [warning]
    return f"{year} {month} {day.replace(',', '.') or 15}"


def _with_clock(texts: list[str], rows: Sequence[Row], layout: Layout) -> list[str]:
    """Add a column's time of day to calendar dates that have none."""
    for index in layout.spare() if any(map(_LIKE_A_DATE.fullmatch, texts)) else ():
        if not re.fullmatch(
            r"(?:obs|start|mid)?(?:utc?|time|gmt)+(?:obs|start|mid)?(?:hh?mm?(?:ss?)?)?",
            squeezed(layout.headings[index].text),
        ):
            continue
        clocks = layout.texts(rows, index)
        lacks = [bool(_LIKE_A_DATE.fullmatch(text)) and not re.search(r"\d[- ]\d+\.\d+$", text) for text in texts]
        if (
            any(lacks)
            and any(clocks)
            and _all_match(re.compile(r"([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d*)?)?$"), clocks)
        ):
            layout.use(index)
            return [
                f"{text} {clock}".strip() if bare else text
                for text, clock, bare in zip(texts, clocks, lacks, strict=True)
            ]
    return texts
