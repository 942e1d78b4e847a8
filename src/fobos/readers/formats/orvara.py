"""orvara's relative astrometry: date, separation, error, angle, error, then a correlation and a companion's number."""

import math
import re
from collections.abc import Sequence

from fobos.model.data import dates
from fobos.readers import cells, components, units
from fobos.readers.reading import EARLIEST_YEAR, MOST_PAIRS, Reading
from fobos.readers.tables import epochs
from fobos.readers.tables.grid import holds_measurement
from fobos.readers.tables.split.delimited import Header
from fobos.readers.tables.words import remarks
from fobos.readers.tables.words.headings import understand

_COLUMNS = ("epoch", "sep", "sep_err", "pa", "pa_err", "seppa_corr", "planet_id")
_WIDEST_UNNAMED = 10  # arcsec; larger numbers under no heading may well be mas or angles


def recognises(lines: Sequence[str], header: Header | None) -> bool:
    rows = [words for _, words in _rows(lines, header)]
    if not rows or not all(len(words) >= 5 and all(map(_is_value, words[:5])) for words in rows):
        return False
    if header:
        headings = [understand(name) for name in header.names]
        in_order = all(h.column in (name, "error") for h, name in zip(headings, _COLUMNS[:5], strict=False))
        in_its_units = all(heading.unit in ("", "arcsec", "deg") for heading in headings[1:5])
        return _is_signed(header) and in_order and in_its_units  # otherwise it is an ordinary table
    if remarks.mentions("\n".join(line for line in lines if "#" in line)) & {"mas", "rad", "arcmin"} or any(
        re.search(r"\bmas\b", line, re.IGNORECASE) for line in lines
    ):
        return False
    return all(
        cells.is_plain_number(words[0])
        and cells.is_plain_number(words[1])
        and (EARLIEST_YEAR < float(words[0]) < dates.LATEST_YEAR or dates.kind_of_number(float(words[0])) == "jd")
        and float(words[1]) < _WIDEST_UNNAMED
        for words in rows
    )


def read(lines: Sequence[str], header: Header | None, reading: Reading) -> None:
    reading.fixed_by_format(precess=False)
    unit = reading.options.sep_unit or "arcsec"
    rows = [(place, _to_numbers(place, words, reading)) for place, words in _rows(lines, header)]
    reading.notes.append(f"The columns are date, separation and its error in {unit}, angle and its error in degrees.")
    reading.assumed.append(f"orvara's columns, in {unit} and degrees")
    if not reading.options.format and not (header and _is_signed(header)):
        reading.warnings.append(
            f"The file does not name its format, and was read as orvara's: date, separation ({unit}), error, "
            "position angle, error. If that is right, give --format orvara; if not, add a header with units."
        )
    if len({len(numbers) for _, numbers in rows}) > 1:
        short = min(rows, key=lambda row: len(row[1]))[0]
        raise reading.error(short, "it has fewer columns than other rows. Give every row the same columns.")
    labels = [f"{numbers[6]:g}" if len(numbers) > 6 else "0" for _, numbers in rows]
    chosen = sorted(set(labels))
    if rows and (reading.wants_pair() or chosen != list(map(str, range(MOST_PAIRS)))[: len(chosen)]):
        what = "companions" + f" ({components.NINTH_BODY})" * (len(chosen) > MOST_PAIRS)
        chosen = reading.pick(dict.fromkeys(chosen, ()), what, most=MOST_PAIRS)
    if len(set(labels)) > 1:
        components.announce(["", *(f"companion {label}" for label in chosen)], reading)
    to_mas = units.factor(unit, "mas") or math.nan
    for (place, numbers), label, epoch in zip(rows, labels, _epochs(rows, reading), strict=True):
        if label not in chosen:
            reading.skip(place, "another body")
            continue
        row = dict(zip(_COLUMNS[:6], numbers, strict=False))
        row |= {column: units.scaled(row[column], to_mas) for column in ("sep", "sep_err")}
        row |= {"epoch": epoch, "object": chosen.index(label) + 1, "seppa_corr": row.get("seppa_corr") or math.nan}
        reading.add(place, row)


def _is_value(word: str) -> bool:
    return cells.is_plain_number(word) or cells.is_missing(word)


def _is_signed(header: Header) -> bool:
    """Whether the header has a name that only orvara's files use."""
    return any(understand(name).column == "planet_id" or name.lower() == "sep_pa_corr" for name in header.names)


def _rows(lines: Sequence[str], header: Header | None) -> list[tuple[str, list[str]]]:
    rows = []
    for index, line in enumerate(lines):
        words = line.partition("#")[0].split()
        is_title = header is not None and index <= header.line and not holds_measurement(line)
        if words and not is_title:
            rows.append((f"line {index + 1}", words))
    return rows


def _to_numbers(place: str, words: list[str], reading: Reading) -> list[float]:
    if len(words) < 5 or not all(map(_is_value, words[:5])):
        raise reading.error(
            place, "orvara's rows start with five numbers: date, separation, error, angle, error. Correct or remove it."
        )
    numbers = [math.nan if cells.is_missing(word) else float(word) for word in words[:5]]
    for word in words[5:7]:
        if not _is_value(word):
            break  # a remark
        numbers.append(math.nan if cells.is_missing(word) else float(word))
    return numbers


def _epochs(rows: Sequence[tuple[str, list[float]]], reading: Reading) -> list[float]:
    if not reading.options.date_format and all(EARLIEST_YEAR < numbers[0] < dates.LATEST_YEAR for _, numbers in rows):
        reading.notes.append("Dates are orvara's years, which start half a day before Julian years.")
        return [numbers[0] - 0.5 / dates.DAYS_PER_YEAR for _, numbers in rows]
    dated = [(place, "" if math.isnan(numbers[0]) else repr(numbers[0])) for place, numbers in rows]
    return epochs.to_epochs(dated, understand("epoch"), set(), reading)
