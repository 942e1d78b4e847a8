"""The .inp file of Tokovinin's ORBIT: a header of elements, then tagged lines of velocities and positions."""

import math
import re
from collections.abc import Iterator, Sequence
from statistics import median
from typing import NamedTuple

from fobos.errors import InputError
from fobos.model.data import dates
from fobos.model.data.values import to_value
from fobos.readers import cells, components, units
from fobos.readers.components import Sides, Stars
from fobos.readers.formats import precession
from fobos.readers.reading import Reading, ends_of

VELOCITY_TAGS = {"Va": ("Va",), "Vb": ("Vb",), "Vc": ("Vc",), "V2": ("Va", "Vb"), "V:": ("Va",)}
_POSITION_TAGS = {"I1": "I1", "n1": "I1", "I2": "I2"}
_TAGS = {tag.lower(): tag for tag in (*_POSITION_TAGS, *VELOCITY_TAGS)}
_TOUCHING_TAG = re.compile(r"(?<!\S)([-+]?[\d.]+(?:[eE][-+]?\d+)?)(I[1-9]|n1|V[abc2:])(?!\d)", re.IGNORECASE)
_ELEMENT = re.compile(r"\*?\s*((?:[PTeaWwi]2?|T0|K[1-4]|V0|f|B)\b):?\s*([-+.\d]\S*)")
_IN_A_BINARY = {"Va": "the primary", "Vb": "the secondary alone", "Vc": "a third star"}


class System(NamedTuple):
    """What the tags stand for. A binary's stars are A and B; in a triple, one of those has the parts a and b."""

    stars: Stars
    pairs: dict[str, Sides]  # by the tag of their positions
    star_of: dict[str, str]  # by the tag of its velocities; empty where those are not known

    @property
    def has_two_orbits(self) -> bool:
        return "I2" in self.pairs


def recognises(lines: Sequence[str]) -> bool:
    start = [line.strip() for line in lines[:60]]
    has_name = any(line.lower().startswith("object:") for line in start)
    return has_name and sum(bool(_ELEMENT.match(line)) for line in start) >= 3


def read(lines: Sequence[str], reading: Reading) -> None:
    reading.fixed_by_format(sep_unit="arcsec", date_format="besselian")
    header, system = {}, system_of(lines, reading)
    for place, text in _content(lines):
        text = re.sub(r"^(par|plx|parallax)\s+(?=\d)", r"\1: ", text, flags=re.IGNORECASE)
        if _ELEMENT.match(text) or text.startswith("WDS"):
            continue
        if labelled := re.match(r"([A-Za-z][\w.]*)\s*:([^#]*)", text):
            header[labelled[1].lower().replace(".", "")] = labelled[2].strip()
        else:
            _read_measurement(place, text, system, reading)
    if system.has_two_orbits:
        _warn_if_inside_out(system, reading)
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


def system_of(lines: Sequence[str], reading: Reading) -> System:
    """The same for the positions and the velocities, so that both number the same bodies."""
    texts = [text for _, text in _content(lines)]
    tags = {_POSITION_TAGS.get(word) for text in texts if re.match(r"[-+.\d]", text) for word in _words(text)}
    if "I2" not in tags:
        return System(Stars(("A", "B")), {"I1": ("A", "B")}, {"Va": "A", "Vb": "B"})
    elements = {found[1]: cells.rough_value(found[2]) for text in texts if (found := _ELEMENT.match(text))}
    is_older = "B" in elements
    inner, outer = ("I2", "I1") if is_older else ("I1", "I2")
    # ORBIT's outer position is the outer orbit plus f times the inner one, so the sign tells which end wobbles.
    wobble = elements.get("f", 0.0)
    if not abs(wobble) > 0:
        raise reading.error(
            "",
            f"nothing says at which end of the outer pair ({outer}) the inner pair ({inner}) is. Among the elements, "
            "write 'f 1' if it is the primary, or 'f -1' if it is the secondary.",
        )
    host, third = "AB" if wobble > 0 else "BA"
    pairs = {inner: (f"{host}a", f"{host}b"), outer: ("A", "B")}
    reading.notes.append(f"{inner} is the inner pair, {','.join(pairs[inner])} by the sign of f, and {outer} is AB.")
    stars = components.number({tag: pair for tag, pair in pairs.items() if tag in tags}, reading, by_name=True)
    if inner not in tags:
        reading.warnings.append(
            f"No line is tagged {inner}, so the inner pair is one body, with the sum of its masses."
        )
    elif outer in tags:
        reading.assumed.append(f"{outer} ends at the inner pair's photocentre; a flux ratio of 0 makes that {host}a")
    return System(stars, pairs, {} if is_older else {"Va": f"{host}a", "Vb": f"{host}b", "Vc": third})


def _content(lines: Sequence[str]) -> Iterator[tuple[str, str]]:
    for number, text in enumerate(map(str.strip, lines), 1):
        if text and not text.startswith(("C", "#")):
            yield f"line {number}", text


def _words(text: str) -> list[str]:
    """Up to the tag, if there is one."""
    words = [_TAGS.get(word.lower(), word) for word in _TOUCHING_TAG.sub(r"\1 \2", text).split()]
    return words[: next((place + 1 for place, word in enumerate(words) if word.lower() in _TAGS), None)]


def _read_measurement(place: str, text: str, system: System, reading: Reading) -> None:
    *words, tag = _words(text)
    if tag in VELOCITY_TAGS:
        for whose in VELOCITY_TAGS[tag]:
            reading.skip_velocity(
                place, system.star_of.get(whose, whose) if system.has_two_orbits else _IN_A_BINARY[whose]
            )
    elif tag not in _POSITION_TAGS:
        if any(re.fullmatch(r"I[3-9]", word) for word in (*words, tag)):
            raise reading.error(place, "a position of a third orbit is not read. Keep the lines tagged I1 and I2.")
        reading.skip(place, "no tag such as I1 or Va")
    elif len(words) < 4 or not all(cells.is_plain_number(word) or cells.is_missing(word) for word in words[:4]):
        raise reading.error(place, "a position needs four numbers before its tag: date, angle, separation and error.")
    else:
        time, pa, sep, error = (math.nan if cells.is_missing(word) else float(word) for word in words[:4])
        if error > sep > 0:
            reading.skip(place, "an error larger than the separation, the custom for dropping a point")
            return
        pa_err = math.degrees(error / sep) if sep > 0 else math.nan
        sep, error = units.scaled(sep, 1e3), units.scaled(error, 1e3)
        row = {"epoch": _to_year(time), "sep": sep, "sep_err": error, "pa": pa, "pa_err": pa_err}
        remark = text.partition("!")[2].strip()
        if own := system.stars.ends(components.sides(remark)) if len(system.stars.names) > 2 else None:
            reading.notes.append(f"Read as a measure of {remark}, as it is marked: {place}.")
        reading.add(place, row | (own or system.stars.ends(system.pairs[_POSITION_TAGS[tag]]) or {}))


def _warn_if_inside_out(system: System, reading: Reading) -> None:
    inner, outer = (
        [row["sep"] for row in reading.rows if "sep" in row and ends_of(row) == ends_of(system.stars.ends(pair) or {})]
        for pair in system.pairs.values()
    )
    if inner and outer and median(inner) > median(outer):
        reading.warnings.append(
            f"The inner pair ({next(iter(system.pairs))}) is mostly wider than the outer. Are I1 and I2 exchanged?"
        )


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
