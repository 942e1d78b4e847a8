"""The reply to a data request, whole or cut down to its measures. The columns are those of the USNO's key."""

import math
import re
from collections.abc import Iterator, Sequence

from fobos.model.data.dates import from_besselian
from fobos.readers import components, units
from fobos.readers.components import Stars
from fobos.readers.formats.wds import summary
from fobos.readers.formats.wds.summary import Pair, out_of_line, to_number
from fobos.readers.reading import Reading
from fobos.readers.wording import joined

_SECTION = re.compile(r"[#\s]*([A-Z][A-Z -]+):\s*")
_DATED = re.compile(r"(?P<before>[ #]*(?:[A-Z][A-Za-z,-]*\d? +)?)\d{4}\.")
# From the date on: the decimal points of five numbers, each in its place, and later a reference such as Hrt1996a.
_MEASURE = re.compile(
    r"\d{4}\.[\d ]{5} .[\d ]{3}\.[\d ]{3}[<> ][<>\d ]{2}\.[\d ]{3} .[\d ]{3}\.[\d ]{5} .[\d ]\..{54}\S{3}\d{4}"
)
_DISCOVERER = re.compile(r"[A-Z][A-Za-z\d ]{5}\d[A-Za-z\d, -]{5} ")
_DATE_COLUMN = 7
_SEP_UNITS = {"m": 1.0, "M": 6e4, "D": 3.6e6}  # mas; any other flag leaves arcseconds
_UNUSABLE_CODES = {
    "X": "marked wrong or superseded",
    "I": "the identity is doubtful",
    "F": "the companion was not seen",
}
_TECHNIQUES = {
    "A": "adaptive optics",
    "C": "CCD",
    "D": "heliometer",
    "E": "wide-field CCD",
    "H": "from space",
    "I": "interferometer",
    "J": "visual interferometer",
    "K": "long-baseline interferometer",
    "M": "micrometer",
    "O": "occultation",
    "P": "photograph",
    "S": "speckle",
    "T": "transit circle",
    "V": "visual estimate",
    "X": "spectroscopy",
}


def recognises(lines: Sequence[str]) -> bool:
    return any(
        line.strip("# \t") == "MEASURES:"
        or ((dated := _DATED.match(line)) and _MEASURE.match(line, dated.end("before")))
        for line in lines[:200]
    )


def find_pairs(lines: Sequence[str], reading: Reading) -> list[Pair]:
    """Each pair with the lines below its summary. No line is judged here, since its pair may not be wanted."""
    pairs: list[Pair] = []
    after_gap = True
    for place, line, designation in _lines_of_measures(lines):
        bare = line.lstrip("# ")
        if summary.LINE.match(bare):
            pairs.append(Pair(place, bare.ljust(130)))
        elif summary.LINE.match(f"00000+0000{bare}") or (after_gap and _DISCOVERER.match(line)):
            pairs.append(Pair(place, f"{designation:10}{bare:120}"))
        elif pairs and bare.strip("-= "):
            pairs[-1].measures.append((place, line))
        elif _DATED.match(line):  # the summary line was cut off too
            pairs.append(Pair(place, f"{designation:130}", [(place, line)]))
        elif bare.strip("-= "):
            reading.notes.append(f"Skipped {place}: text above the measures.")
        after_gap = not bare.strip("-= ")
    return pairs


def read(pairs: Sequence[Pair], stars: Stars, reading: Reading) -> None:
    for pair in pairs:
        marked: dict[str, list[str]] = {}
        for place, line in pair.measures:
            for mark in _read_line(place, line, pair, stars, reading):
                marked.setdefault(mark, []).append(place)
        for mark, places in marked.items():
            if stars.ends(components.sides(mark)):
                reading.notes.append(f"Read as measures of {mark}, as they are marked: {joined(places)}.")
            else:
                reading.warnings.append(f"The WDS marks the measures in {joined(places)} as {mark}. They are kept.")
    reading.notes.append(
        "Separations are in arcsec unless flagged. Dates are taken as Besselian years; some are Julian, which "
        "differ by under a day. A bare year is taken at its middle."
    )
    if used := [f"{letter} ({name})" for letter, name in _TECHNIQUES.items() if letter in reading.instruments]:
        reading.notes.append(f"The instruments are the WDS's techniques: {', '.join(used)}.")


def _lines_of_measures(lines: Sequence[str]) -> Iterator[tuple[str, str, str]]:
    """Places, lines and their system's designation: under MEASURES, or from the top if that heading is gone."""
    designation, inside = "", not any(line.strip("# \t") == "MEASURES:" for line in lines)
    for number, line in enumerate(lines, 1):
        if title := re.search(rf"data for WDS ({summary.DESIGNATION})", line):
            designation, inside = title[1], inside and not designation
        elif section := _SECTION.fullmatch(line):
            inside = section[1] == "MEASURES"
        elif inside:
            yield f"line {number}", line.expandtabs(), designation


def _read_line(place: str, line: str, pair: Pair, stars: Stars, reading: Reading) -> list[str]:
    """Keep or skip a line. Of one that is kept, returns the other components that it is read as, and any doubts."""
    dated = _DATED.match(line)
    if line.lstrip().startswith("#") or not re.search(r"\d\.|\.\d", line):
        reading.skip(place, "a comment or remark")
        return []
    named = (dated["before"] if dated else line[:_DATE_COLUMN]).strip()
    line = (" " * _DATE_COLUMN + line[dated.end("before") :] if dated else line).ljust(117)
    if (line[17] + line[26].strip("<>") + line[33] + line[44]).strip():
        raise out_of_line(place, reading)
    year, pa, sep = (to_number(text, place, reading) for text in (line[7:17], line[19:26], line[35:44]))
    pa_flag, sep_flag, codes = line[18].upper(), line[34], line[114:116].upper()
    reason = _why_unusable(year, pa, sep, pa_flag, sep_flag, codes)
    own = stars.ends(components.sides(named))
    if reason or (named and not own and not _is_within(named, pair)):
        reading.skip(place, reason or f"a measure of {named}")
        return []
    to_mas = _SEP_UNITS.get(sep_flag, 1e3)
    row = {
        "epoch": from_besselian(year + 0.5 if line[7:17].strip().endswith(".") else year),
        "sep": units.scaled(sep, to_mas),
        "sep_err": units.scaled(_error(line[45:53], place, reading), to_mas),
        "pa": pa,
        "pa_err": 45.0 if "L" in pa_flag + codes else _error(line[26:33], place, reading),  # a point of the compass
    }
    reading.add(place, row | (own or stars.ends(pair.sides) or {}), instrument=line[111].strip())
    is_other = bool(named) and components.sides(named) != pair.sides
    marks = {
        "uncertain": ":" in (pa_flag, sep_flag),
        named if own else f"being of {named}, not of {pair.components}": is_other,
    }
    return [mark for mark, holds in marks.items() if holds]


def _error(text: str, place: str, reading: Reading) -> float:
    """An upper limit serves as the error, and a lower limit leaves it unknown. A letter only grades the measure."""
    flag, digits = re.split(r"(?=[\d.]|$)", text, maxsplit=1)
    return math.nan if ">" in flag else to_number(digits, place, reading)


def _is_within(named: str, pair: Pair) -> bool:
    """Whether components such as AC are parts of the two sides of a pair such as AB,C."""
    parts = components.sides(named)
    return parts is not None and all(part[0] in side for part, side in zip(parts, pair.sides, strict=True))


def _why_unusable(year: float, pa: float, sep: float, pa_flag: str, sep_flag: str, codes: str) -> str:
    for code in codes:
        if code in _UNUSABLE_CODES:
            return _UNUSABLE_CODES[code]
    if sep_flag in "<>":
        return "only a limit on the separation"
    if math.isnan(pa) and math.isnan(sep):
        return "no position"
    if math.isnan(pa) or not sep > 0:
        return "only one of angle and separation"
    if not year > 0:
        return "no date"
    if pa_flag == "V":
        return "only a projection of the separation"
    return "" if sep_flag in " :mMD" else f"the separation is flagged {sep_flag}, which is not a measure"
