"""A pair's summary line: its names, its place on the sky, and its first and last measures."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from fobos.errors import InputError
from fobos.readers import cells, components, units
from fobos.readers.components import Sides, Stars
from fobos.readers.reading import Reading

DESIGNATION = r"\d{5}[-+]\d{4}"
LINE = re.compile(rf"{DESIGNATION}.{{12}} [ \d-]{{3}}\d [ \d-]{{3}}\d ")
_PRECISE = re.compile(r"(\d\d)(\d\d)(\d\d(?:\.\d*)?)? *([-+])(\d\d)(\d\d)(\d\d(?:\.\d*)?)?[. ]*")


@dataclass
class Pair:
    place: str
    summary: str  # the whole summary line, starting with the designation
    measures: list[tuple[str, str]] = field(default_factory=list)  # places and lines

    @property
    def components(self) -> str:
        return self.summary[17:22].strip()

    @property
    def sides(self) -> Sides:
        """The primary and the secondary. The WDS names no components where there are only two."""
        return components.sides(self.components or "AB") or (self.components[0], self.components[1:])

    @property
    def names(self) -> list[str]:
        """Its full name, then the others that --pair also takes."""
        designation, discoverer = self.summary[:10].strip(), self.summary[10:17].replace(" ", "")
        spellings = (self.components, "", ",".join(self.sides), "-".join(self.sides), "".join(self.sides))
        return [
            " ".join(filter(None, (start, middle, end)))
            for start in (designation, "", f"WDS {designation}", f"WDS J{designation}", f"J{designation}")
            for middle in (discoverer, "")
            for end in spellings
        ]

    @property
    def coordinates(self) -> tuple[float, float] | None:
        """Right ascension and declination in degrees."""
        if parts := _PRECISE.fullmatch(self.summary[112:130]):
            hours, minutes, seconds, sign, degrees, arcmin, arcsec = parts.groups("0")
        elif re.match(DESIGNATION, rough := self.summary):
            hours, minutes, seconds = rough[:2], f"{rough[2:4]}.{rough[4]}", "0"
            sign, degrees, arcmin, arcsec = rough[5], rough[6:8], rough[8:10], "0"
        else:
            return None
        dec = int(degrees) + int(arcmin) / 60 + float(arcsec) / 3600
        return 15 * (int(hours) + float(minutes) / 60 + float(seconds) / 3600), -dec if sign == "-" else dec


def recognises(lines: Sequence[str]) -> bool:
    return any(LINE.match(line) for line in lines[:50])


def find_pairs(lines: Sequence[str], reading: Reading) -> list[Pair]:
    """A line that is out of its columns is a pair too, and refused only if it is chosen."""
    numbered = enumerate((line.lstrip() for line in lines), 1)
    return [Pair(f"line {number}", line.ljust(130)) for number, line in numbered if re.match(DESIGNATION, line)]


def read(pairs: Sequence[Pair], stars: Stars, reading: Reading) -> None:
    for pair in pairs:
        _read_first_and_last(pair, stars, reading)
    reading.notes.append("Separations are in arcsec. Each year is taken at its middle.")
    reading.warnings.append(
        "WDS summary lines are coarse: whole years, whole degrees and tenths of an arcsecond. The errors are half "
        "of the last digit, and the real ones are often larger, above all in old measures. Add --jitter, or "
        "request the full measures from the USNO."
    )


def to_number(text: str, place: str, reading: Reading) -> float:
    text = text.strip()
    if text in ("", "."):
        return math.nan
    if not cells.is_plain_number(text):
        raise out_of_line(place, reading)
    return float(text)


def out_of_line(place: str, reading: Reading) -> InputError:
    return reading.error(place, "it is not in the WDS's fixed columns. Copy it again with every blank kept.")


def _read_first_and_last(pair: Pair, stars: Stars, reading: Reading) -> None:
    line = pair.summary
    ends = {"first": (line[23:27], line[38:41], line[46:51]), "last": (line[28:32], line[42:45], line[52:57])}
    if not LINE.match(line) or line[37] + line[41] + line[45] != "   ":
        raise out_of_line(pair.place, reading)
    if ends["first"] == ends["last"]:  # measured once
        del ends["last"]
    for end, texts in ends.items():
        year, pa, sep = (to_number(text, pair.place, reading) for text in texts)
        if not (year > 0 and pa >= 0 and sep >= 0):
            reading.skip(pair.place, f"the {end} measure lacks its year, angle or separation")
        elif sep == 0:
            reading.skip(pair.place, f"the {end} separation is rounded to 0.0 arcsec, so the full measures are needed")
        elif sep == 999.9:
            reading.skip(pair.place, f"the {end} separation is too wide for its field")
        else:
            sep_err = 500 / 10 ** len(texts[2].strip().partition(".")[2])
            row = {"epoch": year + 0.5, "sep": units.scaled(sep, 1e3), "sep_err": sep_err, "pa": pa, "pa_err": 0.5}
            reading.add(pair.place, row | (stars.ends(pair.sides) or {}))
