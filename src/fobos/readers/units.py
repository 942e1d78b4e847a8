"""Units as people write them in headings. The usual ones are known here, since astropy takes long to import."""

import math
import re
import warnings
from functools import lru_cache

# Each unit's size, in the first of its kind.
_KINDS = (
    {"mas": 1.0, "uas": 1e-3, "arcsec": 1e3, "arcmin": 6e4, "deg": 3.6e6, "rad": math.degrees(3.6e6)},
    {"mas/yr": 1.0, "uas/yr": 1e-3, "arcsec/yr": 1e3},
    {"km/s": 1.0, "m/s": 1e-3},
)
_SPELLINGS = {
    "mas": r"milli-?(arc-?s(ec(ond)?s?)?|seconds?ofarc)|marcsec",
    "uas": r"(µ|μ|mu)as|micro-?arc-?sec(ond)?s?",
    "arcsec": r"arc-?s(ec(ond)?s?)?|sec(ond)?s?ofarc|asec|as|[\"″”“]|['′’´]{2}",
    "arcmin": r"arc-?min(ute)?s?|minutes?ofarc|['′’]",
    "deg": r"(deg(ree)?s?|[°º˚]|\^?circ)(,?e(ast)?ofn(orth)?)?",
    "rad": r"rad(ian)?s?",
    "mas/yr": r"mas(/|per)?y(ea)?r?|mas\.?y(ea)?r\^?(-1|⁻¹)",
    "arcsec/yr": r"(arcsec(ond)?s?|[\"″])(/|per)y(ea)?r",
    "km/s": r"km/?s(ec)?|km\.?s\^?(-1|⁻¹)",
    "m/s": r"m/s(ec)?|m\.?s\^?(-1|⁻¹)",
}


@lru_cache(maxsize=256)
def spelling(text: str) -> str:
    """The usual name of a unit; the text itself if it is none of the usual units."""
    plain = re.sub(r"[\s$\\{}]|\*\*", "", text.lower())
    for name, pattern in _SPELLINGS.items():
        if re.fullmatch(pattern, plain):
            return name
    return plain if any(plain in sizes for sizes in _KINDS) else text.strip()


def is_usual(text: str) -> bool:
    return any(spelling(text) in sizes for sizes in _KINDS)


@lru_cache(maxsize=256)
def factor(text: str, unit: str) -> float | None:
    """What turns a number in the unit `text` into one in `unit`; None if nothing does."""
    given, wanted = spelling(text), spelling(unit)
    for sizes in _KINDS:
        if given in sizes and wanted in sizes:
            return sizes[given] / sizes[wanted]
    if is_usual(given) and is_usual(wanted):
        return None
    from astropy.units import Unit

    try:
        with warnings.catch_warnings(action="ignore"):
            size = float(Unit(given).to(unit))
    except (ValueError, TypeError, ArithmeticError):
        return None
    return size if 0 < size < math.inf else None


def scaled(number: float, by: float) -> float:
    """A product without the stray last digit that would print 1.848 arcsec as 1848.0000000000002 mas."""
    return number if by == 1 else float(f"{number * by:.15g}")
