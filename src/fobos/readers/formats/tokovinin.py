"""The .inp file of Tokovinin's ORBIT: a header of elements, then tagged lines of velocities and positions."""

import math
import re
from collections.abc import Sequence

from fobos.errors import InputError
from fobos.model.data import dates
from fobos.model.data.values import to_value
from fobos.readers import cells, units
from fobos.readers.formats import precession
from fobos.readers.reading import Reading

_POSITION_TAGS = {"I1", "n1"}
_VELOCITY_TAGS = {
    "Va": ("the primary",),
    "Vb": ("the secondary alone",),
    "V2": ("the primary", "the secondary alone"),
    "V:": ("the primary",),
}
_TAGS = {tag.lower(): tag for tag in (*_POSITION_TAGS, *_VELOCITY_TAGS, "I2")}
_TOUCHING_TAG = re.compile(r"(?<!\S)([-+]?[\d.]+(?:[eE][-+]?\d+)?)(I[1-9]|n1|V[ab2:])(?!\d)", re.IGNORECASE)
_ELEMENT = re.compile(r"\*?\s*(P|T0?|e|a|W|w|i|K1|K2|V0)\b:?\s*[-+.\d]")


def recognises(lines: Sequence[str]) -> bool:
    start = [line.strip() for line in lines[:60]]
    has_name = any(line.lower().startswith("object:") for line in start)
    return has_name and sum(bool(_ELEMENT.match(line)) for line in start) >= 3


def read(lines: Sequence[str], reading: Reading) -> None:
    reading.fixed_by_format(sep_unit="arcsec", date_format="besselian")
    header = {}
    for number, line in enumerate(lines, 1):
        place, text = f"line {number}", line.strip()
        text = re.sub(r"^(par|plx|parallax)\s+(?=\d)", r"\1: ", text, flags=re.IGNORECASE)
        if not text or text.startswith(("C", "#")) or _ELEMENT.match(text):
            continue
        if labelled := re.match(r"([A-Za-z][\w.]*)\s*:([^#]*)", text):
            header[labelled[1].lower().replace(".", "")] = labelled[2].strip()
        else:
            _read_measurement(place, _TOUCHING_TAG.sub(r"\1 \2", text).split(), reading)
    reading.name = header.get("object") or reading.name
    reading.notes += [
        "Separations and errors are in arcsec. The error of an angle is that of its separation, over the separation.",
        "Dates are Besselian years, or JD - 2400000 above 3000. The elements in the header are not used.",
    ]
    reading.assumed.append("ORBIT's arcsec, degrees and Besselian years")
    _read_parallax(next((header[name] for name in ("parallax", "par", "plx") if name in header), ""), reading)
    ra, dec = _sexagesimal(header.get("ra", "")), _sexagesimal(header.get("dec") or header.get("decl", ""))
    known = 0 <= ra < 24 and abs(dec) < 90 and bool(ra or dec)
    precession.refer_to_2000(reading, (15 * ra, dec) if known else None)


def _read_measurement(place: str, words: list[str], reading: Reading) -> None:
    words = [_TAGS.get(word.lower(), word) for word in words]
    tag = next((word for word in words if word in _POSITION_TAGS or word in _VELOCITY_TAGS), None)
    if tag is None:
        if any(re.fullmatch(r"I[2-9]", word) for word in words):
            raise reading.error(place, "a position of a second orbit is not read. Keep the lines tagged I1.")
        reading.skip(place, "no tag such as I1 or Va")
    elif tag in _VELOCITY_TAGS:
        for whose in _VELOCITY_TAGS[tag]:
            reading.skip_velocity(place, whose)
    elif words.index(tag) < 4 or not all(cells.is_plain_number(word) or cells.is_missing(word) for word in words[:4]):
        raise reading.error(place, "a position needs four numbers before its tag: date, angle, separation and error.")
    else:
        time, pa, sep, error = (math.nan if cells.is_missing(word) else float(word) for word in words[:4])
        if error > sep > 0:
            reading.skip(place, "an error larger than the separation, the custom for dropping a point")
            return
        pa_err = math.degrees(error / sep) if sep > 0 else math.nan
        sep, error = units.scaled(sep, 1e3), units.scaled(error, 1e3)
        reading.add(place, {"epoch": _to_year(time), "sep": sep, "sep_err": error, "pa": pa, "pa_err": pa_err})


def _to_year(time: float) -> float:
    if time > dates.LATEST_YEAR:
        return dates.from_jd(time if dates.kind_of_number(time) == "jd" else time + 2_400_000)
    return dates.from_besselian(time)


def _read_parallax(text: str, reading: Reading) -> None:
    text = re.sub(r"^([\d.]+)[\s,;]+(?=[\d.]+(?:\s*mas)?$)", r"\1+-", re.sub(cells.PLUS_MINUS, "+-", text))
    if not text or cells.rough_value(text) == 0:  # zero stands for unknown
        return
    try:
        reading.parallax = to_value(text, "mas", "The parallax")
    except InputError as error:
        raise reading.error("", str(error)) from None
    if not reading.parallax.error:
        reading.warnings.append(
            f"The file's parallax, {reading.parallax} mas, has no error. It is held fixed unless --parallax or "
            "--distance is given."
        )


def _sexagesimal(text: str) -> float:
    """DD.MMSS as a decimal number; NaN if it is not written so."""
    parts = re.fullmatch(r"([-+]?)(\d{1,2})(?:\.(\d{0,12}))?", text)
    if not parts:
        return math.nan
    digits = (parts[3] or "").ljust(4, "0")
    size = int(parts[2]) + int(digits[:2]) / 60 + float(f"{digits[2:4]}.{digits[4:]}") / 3600
    return -size if parts[1] == "-" else size
