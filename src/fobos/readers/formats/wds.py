"""The Washington Double Star catalogue: summary lines, and the reply to a data request.

Both have fixed columns, whose fields may touch or be blank. The slices here count from 0.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from fobos.model.dates import from_besselian
from fobos.readers import cells, units
from fobos.readers.formats import precession
from fobos.readers.reading import Reading
from fobos.readers.wording import joined

_DESIGNATION = r"\d{5}[-+]\d{4}"
_SUMMARY = re.compile(rf"{_DESIGNATION}.{{12}} [ \d-]{{3}}\d [ \d-]{{3}}\d ")
_COORDINATES = re.compile(r"(\d\d)(\d\d)([\d.]*) *([-+])(\d\d)(\d\d)[\d. ]*$")
_SEP_UNITS = {"m": 1.0, "M": 6e4, "D": 3.6e6}  # mas; any other flag leaves arcseconds
_UNUSABLE_CODES = {
    "X": "marked wrong or superseded",
    "I": "the identity is doubtful",
    "F": "the companion was not seen",
}


@dataclass
class _Pair:
    place: str
    summary: str  # the whole summary line, starting with the designation
    measures: list[tuple[str, str]] = field(default_factory=list)  # places and lines

    @property
    def components(self) -> str:
        return self.summary[17:22].strip()

    @property
    def names(self) -> list[str]:
        """Its full name, then the shorter ones that --pair also takes."""
        designation, discoverer = self.summary[:10].strip(), self.summary[10:17].replace(" ", "")
        parts = [(designation, discoverer, self.components), (designation, self.components), (designation,)]
        parts += [(discoverer, self.components), (discoverer,), (self.components,)]
        return [" ".join(filter(None, part)) for part in parts]


def recognises(lines: Sequence[str]) -> bool:
    return _is_reply(lines) or any(_SUMMARY.match(line) for line in lines[:50])


def read(lines: Sequence[str], reading: Reading) -> None:
    reading.fixed_by_format(sep_unit="arcsec", date_format="besselian")
    is_reply = _is_reply(lines)
    pairs = _choose(_pairs_of_reply(lines, reading) if is_reply else _pairs_of_summary(lines, reading), reading)
    reading.name = pairs[0].names[0]
    for number, pair in enumerate(pairs, 1):
        if is_reply:
            _read_measures(pair, number, reading)
        else:
            _read_summary(pair, number, reading)
        if re.search("[SUYX]", pair.summary[107:111]):
            reading.warnings.append(f"The WDS notes mark {pair.names[0]} as dubious or as not a physical pair.")
    if is_reply:
        reading.notes.append(
            "Separations are in arcsec unless flagged. Dates are taken as Besselian years; some are Julian, which "
            "differ by under a day. A bare year is taken at its middle."
        )
    else:
        reading.notes.append("Separations are in arcsec. Each year is taken at its middle.")
        reading.warnings.append(
            "WDS summary lines are coarse: whole years, whole degrees and tenths of an arcsecond. The errors are half "
            "of the last digit, and the real ones are often larger, above all in old measures. Add --jitter, or "
            "request the full measures from the USNO."
        )
    precession.refer_to_2000(reading, _coordinates(pairs[0].summary))


def _is_reply(lines: Sequence[str]) -> bool:
    return any(line.strip() == "MEASURES:" for line in lines[:200])


def _pairs_of_summary(lines: Sequence[str], reading: Reading) -> list[_Pair]:
    pairs = []
    for number, line in enumerate(lines, 1):
        if _SUMMARY.match(line):
            pairs.append(_Pair(f"line {number}", line.ljust(130)))
        elif re.match(rf"\s*{_DESIGNATION}", line):
            raise _out_of_line(f"line {number}", reading)
    return pairs


def _pairs_of_reply(lines: Sequence[str], reading: Reading) -> list[_Pair]:
    pairs: list[_Pair] = []
    designation, in_measures = "", False
    for number, line in enumerate(lines, 1):
        if title := re.search(rf"data for WDS ({_DESIGNATION})", line):
            designation = title[1]
        elif re.fullmatch(r"[A-Z ]+:", line.strip()):
            in_measures = line.strip() == "MEASURES:"
        elif in_measures and line.strip("-= \t"):
            if line[:7].strip() and _SUMMARY.match("00000+0000" + line):
                pairs.append(_Pair(f"line {number}", f"{designation:10}{line:120}"))
            elif pairs and re.match(r" {7}\d{4}\.", line):
                pairs[-1].measures.append((f"line {number}", line.ljust(117)))
            else:
                raise _out_of_line(f"line {number}", reading)
    return pairs


def _out_of_line(place: str, reading: Reading) -> Exception:
    return reading.error(place, "it is not in the WDS's fixed columns. Copy it again with every blank kept.")


def _choose(pairs: list[_Pair], reading: Reading) -> list[_Pair]:
    if not pairs:
        raise reading.error("", "there is no WDS summary line or MEASURES section in it. Check the file and --format.")
    named: dict[str, _Pair] = {}
    for pair in pairs:
        if named.setdefault(pair.names[0], pair) is not pair:
            raise reading.error(pair.place, f"{pair.names[0]} is also in {named[pair.names[0]].place}. Keep one.")
    chosen = [named[name] for name in reading.pick({name: pair.names for name, pair in named.items()}, "pairs", most=2)]
    if len({(pair.summary[:10], _primary(pair.components)) for pair in chosen}) > 1:
        raise reading.error(
            "", "the two pairs of a triple must be measured from one star, as AB and AC are. Choose so."
        )
    return chosen


def _primary(components: str) -> str:
    return components.partition(",")[0] if "," in components else components[:1] or "A"


def _read_summary(pair: _Pair, number: int, reading: Reading) -> None:
    line = pair.summary
    ends = {"first": (line[23:27], line[38:41], line[46:51]), "last": (line[28:32], line[42:45], line[52:57])}
    if line[37] + line[41] + line[45] != "   ":
        raise _out_of_line(pair.place, reading)
    if ends["first"] == ends["last"]:  # measured once
        del ends["last"]
    for end, texts in ends.items():
        year, pa, sep = (_number(text, pair.place, reading) for text in texts)
        if not (year > 0 and pa >= 0 and sep >= 0):
            reading.skip(pair.place, f"the {end} measure lacks its year, angle or separation")
        elif sep == 0:
            reading.skip(pair.place, f"the {end} separation is rounded to 0.0 arcsec, so the full measures are needed")
        elif sep == 999.9:
            reading.skip(pair.place, f"the {end} separation is too wide for its field")
        else:
            sep_err = 500 / 10 ** len(texts[2].strip().partition(".")[2])
            row = {"epoch": year + 0.5, "sep": units.scaled(sep, 1e3), "sep_err": sep_err, "pa": pa, "pa_err": 0.5}
            reading.add(pair.place, row | {"object": number})


def _read_measures(pair: _Pair, number: int, reading: Reading) -> None:
    uncertain = []
    for place, line in pair.measures:
        texts = line[7:17], line[19:26], line[27:33], line[35:44], line[46:53]
        year, pa, pa_err, sep, sep_err = (_number(text, place, reading) for text in texts)
        pa_flag, sep_flag, error_flag = line[18], line[34], line[45]
        if reason := _why_unusable(pa, sep, pa_flag, sep_flag, line[114:116]):
            reading.skip(place, reason)
            continue
        if ":" in (pa_flag, sep_flag):
            uncertain.append(place)
        to_mas = _SEP_UNITS.get(sep_flag, 1e3)
        row = {
            "epoch": from_besselian(year + 0.5 if texts[0].strip().endswith(".") else year),
            "object": number,
            "sep": units.scaled(sep, to_mas),
            "sep_err": math.nan if error_flag == ">" else units.scaled(sep_err, to_mas),
            "pa": pa,
            "pa_err": 45.0 if pa_flag == "L" else pa_err,  # from a point of the compass
        }
        reading.add(place, row, line[111].strip())
    if uncertain:
        reading.warnings.append(f"The WDS marks the measures in {joined(uncertain)} as uncertain. They are kept.")


def _why_unusable(pa: float, sep: float, pa_flag: str, sep_flag: str, codes: str) -> str:
    for code in codes:
        if code in _UNUSABLE_CODES:
            return _UNUSABLE_CODES[code]
    if sep_flag in "<>":
        return "only a limit on the separation"
    if math.isnan(pa) and math.isnan(sep):
        return "no position"
    if math.isnan(pa) or not sep > 0:
        return "only one of angle and separation"
    if pa_flag == "V":
        return "only a projection of the separation"
    return "" if sep_flag in " :mMD" else f"the separation is flagged {sep_flag}, which is not a measure"


def _number(text: str, place: str, reading: Reading) -> float:
    text = text.strip()
    if text in ("", "."):
        return math.nan
    if not cells.is_plain_number(text):
        raise _out_of_line(place, reading)
    return float(text)


def _coordinates(summary: str) -> tuple[float, float] | None:
    """Right ascension and declination in degrees, to the minute, which is enough for precession."""
    parts = _COORDINATES.match(summary[112:130]) or _COORDINATES.match(summary[:10])
    if not parts:
        return None
    dec = int(parts[5]) + int(parts[6]) / 60
    return 15 * (int(parts[1]) + int(parts[2]) / 60), -dec if parts[4] == "-" else dec
