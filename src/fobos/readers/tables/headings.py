"""What a column's heading means: its quantity, whether it is an error, and its unit."""

import re
from functools import lru_cache
from typing import NamedTuple

from fobos.model.observations import UNITS
from fobos.readers import units
from fobos.readers.cells import PLUS_MINUS

BARE_ERROR = "error"  # of the column to its left

_DIFFERENCE = "(?:d|delta|rel|relative)"
# Matched in lower case, with everything but letters and digits removed.
_MEASURED = {
    "sep": r"(?:ang(?:ular)?|proj(?:ected)?)?sep(?:aration|n)?|rho",
    "pa": r"pa|theta|pos(?:ition)?ang(?:le)?|positionanglepa",
    "raoff": rf"(?:{_DIFFERENCE}(?:ra|alpha)|(?:ra|alpha)off(?:set)?|offset(?:in)?ra)(?:cos(?:dec|delta))?"
    rf"|{_DIFFERENCE}?east(?:off(?:set)?)?",
    "decoff": rf"{_DIFFERENCE}(?:decl?|de|delta)|(?:decl?|de)off(?:set)?|offset(?:in)?dec"
    rf"|{_DIFFERENCE}?north(?:off(?:set)?)?",
    "pmra": rf"{_DIFFERENCE}?pmra(?:cosdec)?(?:rel)?",
    "pmdec": rf"{_DIFFERENCE}?pmdec?(?:rel)?",
    "rv": rf"{_DIFFERENCE}?(?:rv|radialvelocity|vrad)(?:rel)?",
    "ra": r"ra(?:j2000|icrs)?",
    "dec": r"(?:decl?|de)(?:j2000|icrs)?",
    "quant1": r"quant1",
    "quant2": r"quant2",
    "mass": r"mass",
    "mass_1": r"mass1",
    "mass_2": r"mass2",
    "mass_3": r"mass3",
    "distance": r"distance",
    "parallax": r"parallax",
}
_OTHERS = {
    "object": r"obj(?:ect)?(?:id|name)?|comp(?:anion|onents?)?|planet|body|pair",
    "planet_id": r"planetid",  # orvara's, which counts from 0
    "system": r"system(?:name|id)?|(?:star|target)(?:name|id)?|source(?:name|id)|name|wds",
    "seppa_corr": r"(?:seppa|rhotheta)corr?(?:elation)?|corr?(?:seppa|rhotheta)",
    "radec_corr": r"radec?corr?(?:elation)?|corr?radec",
    "pm_corr": r"pm(?:rapmdec?)?corr?(?:elation)?",
    "instrument": r"(?:ins(?:t(?:r(?:ument)?)?)?|tel(?:escope)?|facility|camera|tech(?:nique)?|method|observatory)+"
    r"(?:name|id|code)?",
    "quant12_corr": r"quant12corr",
    "quant_type": r"quanttype",
    "corr": r"corr(?:elation)?",
    "month": r"month|mon?|mm|obsm",
    "day": r"day(?:ofyear)?|dd|doy|obsd",
    "unit": r"(?:sep|rho)?units?",
}
# A date's heading, and what it says of the numbers below it.
_DATES = {
    "mjd": r"b?mjd|modifiedjulianda(?:te|y)",
    "jd": r"[bh]?jd|julianda(?:te|y)",
    "jd-2400000": r"rjd",
    "besselian": r"bess(?:el(?:ian)?)?(?:y(?:ea)?r|epoch|date)?|b(?:y|yr|year|epoch)",
    "year": r"(?:j|julian|dec|decimal|frac|fractional)?(?:y(?:ea)?rs?)|julianepoch|jepoch|jy|obsy",
    "dmy": r"ddmm(?:yy)?yy",
    "mdy": r"mmdd(?:yy)?yy",
    "days": r"d|days?",
    "": r"|yyyymm+dd|ymd|isot?|calendar",
}
_DATE_FILLER = re.compile(r"^(?:utc?|obs(?:erv(?:ation|ing|ed))?)?(epoch|date|time|t$)?(?:of)?(?:obs(?:ervation)?)?")
_TIME_SCALE = re.compile(r"(?:obs|utc?|tdb|tt)$")
_ERROR = r"(?:1?sig(?:ma)?|err(?:or)?s?|unc(?:ert(?:ainty)?)?|std(?:dev|err)?|sd|e)"
_UNIT = r"(?:in)?(masyr|mas|uas|arcsec(?:onds?)?|asec|as|arcmin|deg(?:rees?)?|rad(?:ians?)?|kms)"
_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")
_TRAILING_UNIT = re.compile(r"(?:[\"″”°º]|['′’]{1,2}|[µμ]as|\bm/s)$")
_SHORTENED_JD = re.compile(r"(m?)jd\w*\)?\s*[-−–]\s*(\d[\d, ]{4,}(?:\.\d+)?)", re.IGNORECASE)
_SYMBOLS = str.maketrans(
    {"ρ": "rho", "ϱ": "rho", "θ": "theta", "ϑ": "theta", "Θ": "theta", "Δ": "delta", "∆": "delta", "α": "ra",
     "δ": "dec", "σ": "err", "Σ": "err"}
)  # fmt: skip


class Heading(NamedTuple):
    text: str
    column: str = ""  # empty if the heading is not understood
    unit: str = ""  # for a date, its format


def squeezed(text: str) -> str:
    return re.sub(r"[\W_]", "", text.translate(_SYMBOLS).lower())


def is_relative(heading: Heading) -> bool:
    """Whether a velocity's heading says that it is a difference."""
    return re.search(f"^{_DIFFERENCE}|rel", squeezed(heading.text)) is not None


@lru_cache(maxsize=1024)
def understand(text: str, unit: str = "") -> Heading:
    """The meaning of a heading. `unit` is one that the table gives apart from its headings."""
    if text in UNITS and not unit:  # the clean names, without the wait for the patterns to compile
        return Heading(text, text)
    if len(text) > 80:
        return Heading(text)
    name = re.sub(rf"(?<=\S)\s*(?:{PLUS_MINUS})\s*{_ERROR}\b", "", text.strip(), flags=re.IGNORECASE)  # "sep ± err"
    name = re.sub(PLUS_MINUS, " err ", name).replace("{", "").replace("}", "").replace("\\rm", "")
    unit = unit.strip("()[] ") if not re.fullmatch(r"[-–— ]*", unit) else ""
    if (date_format := _date_format(name, unit)) is not None:
        return Heading(text, "epoch", date_format)
    name, written = _split_unit(name)
    plain = squeezed(name)
    for column, pattern in _OTHERS.items():
        if re.fullmatch(pattern, plain):
            return Heading(text, column)
    column, suffix = _quantity(plain)
    stated = {units.spelling(one) for one in (*written, suffix, unit) if one}
    return Heading(text, column, " or ".join(sorted(stated)))


def _quantity(plain: str) -> tuple[str, str]:
    """The column that a name stands for, and the unit that it ends in."""
    for column, pattern in _MEASURED.items():
        if parts := re.fullmatch(rf"(?:{pattern})(?:{_UNIT})?", plain):
            return column, parts[1] or ""
        forms = (rf"{_ERROR}(?:of|in|on)?(?:{pattern})(?:{_UNIT})?", rf"(?:{pattern})(?:{_UNIT})?{_ERROR}(?:{_UNIT})?")
        for form in forms:
            if parts := re.fullmatch(form, plain):
                return f"{column}_err", parts[parts.lastindex] if parts.lastindex else ""
    if plain != "e" and (parts := re.fullmatch(rf"{_ERROR}(?:{_UNIT})?\d?", plain)):  # pandas renames a second "err"
        return BARE_ERROR, parts[1] or ""
    return "", ""


def _split_unit(name: str) -> tuple[str, list[str]]:
    """A name without its brackets, and the units that they held."""
    written = []

    def remove(brackets: re.Match[str]) -> str:
        inside = (brackets[1] or brackets[2] or "").strip()
        before = squeezed(name[: brackets.start()])
        if re.fullmatch(_ERROR, squeezed(inside)) or (
            re.fullmatch(f"{_ERROR}|.*cos", before) and not units.is_usual(inside)
        ):
            return inside  # part of the name, as in "PA (error)", "σ(PA)" and "Δα cos(δ)"
        repeats_name = _quantity(squeezed(inside))[0] in ("sep", "pa")  # as in "Separation (ρ)"
        if inside.strip("-") and not repeats_name:
            written.append(inside)
        return ""

    name = _BRACKETS.sub(remove, name).strip()
    if trailing := _TRAILING_UNIT.search(name):
        return name[: trailing.start()], [*written, trailing[0]]
    return name, written


def _date_format(name: str, unit: str) -> str | None:
    """What a date's heading says of its format, which may be nothing; None if it is not a date's."""
    if shortened := _SHORTENED_JD.search(f"{name} {unit}"):
        return f"{shortened[1].lower()}jd-{re.sub('[, ]', '', shortened[2])}"
    said = [squeezed(part) for part in (_BRACKETS.sub("", name), *map("".join, _BRACKETS.findall(name)), unit)]
    said[1:] = [{"b": "besselian", "j": "year"}.get(part, part) for part in said[1:]]  # alone, these are magnitudes
    is_date, formats = False, []
    for index, part in enumerate(said):
        filler = _DATE_FILLER.match(part)
        rest = _TIME_SCALE.sub("", part[filler.end() :] if filler else part)
        form = next((form for form, pattern in _DATES.items() if re.fullmatch(pattern, rest)), None)
        if form is None and index == 0:
            form = next((form for form, pattern in _DATES.items() if re.fullmatch(pattern, part)), None)
        if index == 0:
            is_date = form is not None and bool((filler and filler[1]) or form not in ("", "days")) and part != "obsd"
        formats.append("unknown" if form is None else form)
    if not is_date:
        return None
    # The most telling of what was said: "Besselian epoch (yr)" is Besselian, and "MJD (d)" is an MJD.
    return next((form for form in ("unknown", *_DATES) if form in formats), "")
