"""What a column's heading means: its quantity, whether it is an error, and its unit."""

import re
from functools import lru_cache
from typing import NamedTuple

from fobos.model.data.observations import MOST_BODIES, UNITS
from fobos.readers import units
from fobos.readers.cells import PLUS_MINUS

BARE_ERROR = "error"  # of the column to its left
ELLIPSE = ("ellipse_major", "ellipse_minor", "ellipse_pa")

_ERROR = r"(?:1?sig(?:mas?)?|err(?:or)?s?|unc(?:ert(?:ainty|ainties)?)?|std(?:dev|err)?|sd|e)"
_OF_ELLIPSE = rf"(?:{_ERROR}|ell(?:ip(?:se)?)?|pos|of){{1,3}}"
_ELLIPSE = rf"{_ERROR}?(?:ell(?:ip(?:se)?)?|ee|(?:semi)?maj(?:or)?(?:axis)?){_ERROR}?"
_ACROSS = "(?:tan|tang|tangential|perp|transverse|azimuthal)"
_CORRELATION = "(?:cor(?:r(?:el(?:ation)?)?)?(?:coeff?(?:icient)?)?|rho)"
_EAST, _NORTH = "(?:d|delta|dec)?(?:ra|alpha|x|east)(?:off)?", "(?:d|delta|dec)?(?:dec?|delta|y|north)(?:off)?"
_BOTH_OFFSETS, _BOTH_POLAR = f"(?:{_EAST}{_NORTH}|{_NORTH}{_EAST})", "(?:seppa|pasep|rhotheta|rhopa|septheta)"
_DIFFERENCE = "(?:d|delta|dec(?=ra|dec)|rel|relative)"  # δRA is spelled out as "decra"
# Matched in lower case, with everything but letters and digits removed.
_MEASURED = {
    "sep": r"(?:ang(?:ular)?|proj(?:ected)?)?sep(?:arations?|n)?|rho",
    "pa": r"pa|theta|pos(?:ition)?ang(?:les?)?|positionanglepa",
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
    **{f"mass_{body}": f"mass{body}" for body in range(1, MOST_BODIES + 1)},
    "distance": r"distance",
    "parallax": r"parallax",
}
# Errors of another shape than one to a coordinate. Those of an ellipse count only if both of its axes are there.
_SHAPES = {
    "tangential_err": rf"(?:rho|sep|r)(?:x|times|cdot)?(?:{_ERROR}|d|delta)(?:theta|pa)"
    rf"|{_ERROR}{_ACROSS}|{_ACROSS}{_ERROR}",
    **{
        f"ellipse_{axis}": rf"(?:{_OF_ELLIPSE})?(?:semi|s|[ab])?{axis[:3]}(?:or)?(?:ax(?:is)?)?(?:{_OF_ELLIPSE})?"
        rf"|{_OF_ELLIPSE}(?:{short})|(?:{short}){_OF_ELLIPSE}"
        for axis, short in (("major", "a|max|long"), ("minor", "b|short"))
    },
    "ellipse_pa": rf"(?:{_OF_ELLIPSE})?(?:(?:var)?phi|psi|ang(?:le)?|orient(?:ation)?|tilt)(?:{_OF_ELLIPSE})?"
    rf"|{_ELLIPSE}(?:pa|theta|ang(?:le)?|positionangle)|(?:pa|theta|ang(?:le)?)(?:of)?{_ELLIPSE}",
}
_OTHERS = {
    "object": r"obj(?:ect)?(?:id|name)?|comp(?:anion|onents?)?|planet|body|pair",
    "planet_id": r"planetid",  # orvara's, which counts from 0
    "system": r"system(?:name|id)?|(?:star|target)(?:name|id)?|source(?:name|id)|name|wds",
    "origin": r"r(?:ef(?:erence)?)?(?:comp(?:onent)?|star|body|obj(?:ect)?)|rel(?:ative)?to|wrt"
    r"|measuredfrom|origin(?:comp(?:onent)?)?",
    "object_blend": r"objectblend",
    "origin_blend": r"originblend",
    "seppa_corr": rf"{_BOTH_POLAR}{_CORRELATION}|(?:{_CORRELATION}|r){_BOTH_POLAR}",
    "radec_corr": rf"{_BOTH_OFFSETS}{_CORRELATION}|(?:{_CORRELATION}|r|c)(?:{_BOTH_OFFSETS}|en|ne)",
    "pm_corr": rf"pm(?:ra(?:pm)?dec?)?{_CORRELATION}|{_CORRELATION}pm(?:ra(?:pm)?dec?)?",
    "instrument": r"(?:ins(?:t(?:r(?:ument)?)?)?|tel(?:escope)?|facility|camera|tech(?:nique)?|method|observatory)+"
    r"(?:name|id|code)?",
    "quant12_corr": r"quant12corr",
    "quant_type": r"quanttype",
    "corr": rf"(?!.*rho$)(?:err(?:or)?|pearson)?{_CORRELATION}",
    "month": r"(?:obs|utc?|date)?(?:months?|mon?|mm|mth)(?:of)?(?:obs(?:ervation)?|utc?)?|obsm",
    "day": r"(?:obs|utc?)?(?:day|dd|dy)(?:of(?:the)?month)?(?:of)?(?:obs(?:ervation)?|utc?)?|obsd|dom",
    "day_of_year": r"(?:obs|utc?)?(?:dayof(?:the)?year|doy|yday)",
    "limit": r"limit",
    "pa_unit": r"(?:pa|theta|angle)units?",
    "unit": r"(?:sep|rho)?units?",
}
# A date's heading, and what it says of the numbers below it.
_DATES = {
    "mjd": r"b?mjd|modifiedjulianda(?:te|y)",
    "jd": r"[bh]?jd|julianda(?:te|y)",
    "jd-2400000": r"rjd",
    "besselian": r"bess(?:el(?:ian)?)?(?:y(?:ea)?r|epoch|date)?|b(?:y|yr|year|epoch)",
    "year": r"(?:j|julian|dec|decimal|frac|fractional)?(?:y(?:ea)?rs?)|julianepoch|jepoch|jy|obsy|yyyy",
    "jd-2457000": r"btjd",
    "jd-2454833": r"bkjd",
    "yymmdd": r"yymmdd",
    "dmy": r"ddmm(?:yy)?yy",
    "mdy": r"mmdd(?:yy)?yy",
    "days": r"d|days?",
    "": r"|yyyymm+dd|ymd|isot?|calendar",
}
_DATE_FILLER = re.compile(
    r"^(?:utc?|obs(?:erv(?:ation|ing|ed))?)?(epochs?|dates?|times?|t$)?(?:of)?(?:obs(?:ervation)?)?"
)
_TIME_SCALE = re.compile(r"(?:obs|utc?|tdb|tt)$")
_UNIT = (
    r"(?:in)?(masyr|mas|uas|arcsec(?:ond)?s?|secondsofarc|milliarcsec(?:ond)?s?|arcs|asec|as|arcmin"
    r"|deg(?:rees?)?|rad(?:ians?)?|kms)"
)
_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")
_TRAILING_UNIT = re.compile(r"(?:[\"″”°º]|['′’]{1,2}|[µμ]as|\bm/s)$")
_ROUND_JD = r"2[,. ]?4\d\d[, ]?\d00(?:\.\d+)?|2\.4\d*e\+?6"
_MINUS = r"(?:\w|\))*\s*(?:[-−–]+|minus|less)\s*"
_SHORTENED = (
    ("mjd", rf"(?:mjd|modified julian da){_MINUS}(\d\d[, ]?\d{{3}}(?:\.\d+)?)(?!\d)"),
    ("jd", rf"(?:jd|julian da){_MINUS}(2[, ]?[34]\d\d[, ]?\d{{3}}(?:\.\d+)?)"),
    ("jd", rf"(?<![\d.])({_ROUND_JD})(?!\d)"),
    (
        "year",
        r"(?:(?:year|yr|epoch|date)s?\W{0,2}(?:[-−–+]|minus|since|after) ?|^[-+])[jb]?(1900|2000)(?:\.0)?(?![\d/-])",
    ),
)
_OF_VELOCITY = {"rv_epoch": {"rv", "rvs", "vrad", "vel", "velocity", "spec"}, "pm_epoch": {"pm"}}
_OF_POSITION = {"ast", "astro", "astrom", "astrometry", "pos", "position", "sep", "img", "imaging"}
_SYMBOLS = str.maketrans(
    {"ρ": "rho", "ϱ": "rho", "θ": "theta", "ϑ": "theta", "Θ": "theta", "Δ": "delta", "∆": "delta", "α": "ra",
     "δ": "dec", "σ": "err", "Σ": "err", "Ρ": "rho", "Α": "ra", "φ": "phi",
     "ϕ": "phi", "Φ": "phi", "ψ": "psi", "Ψ": "psi"}
)  # fmt: skip


class Heading(NamedTuple):
    text: str
    column: str = ""  # empty if the heading is not understood
    unit: str = ""  # for a date, its format


@lru_cache(maxsize=256)
def squeezed(text: str) -> str:
    return re.sub(r"[\W_]", "", text.translate(_SYMBOLS).lower())


def spelled_out(text: str) -> str:
    """Prose in lower case, with its Greek letters in words."""
    return text.replace("1σ", "1-sigma").translate(_SYMBOLS).lower()


@lru_cache(maxsize=1024)
def words_of(text: str) -> tuple[str, ...]:
    """The words of a heading such as isUpperLimit or l_rho."""
    return tuple(re.findall(r"[^\W_]+", spelled_out(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text))))


def origin_of_dates(text: str) -> str:
    """The format of dates from which something was taken off, such as jd-2450000; empty if the text names none."""
    text = text.lower()
    for scale, pattern in _SHORTENED:
        if found := re.search(pattern, text):
            number = float(re.sub(r"[, ]|\.(?=4\d\d[, ]?\d00)", "", found[1]))
            return f"{'besselian' if scale == 'year' and 'bessel' in text else scale}-{number:.12g}"
    return ""


def unit_in(text: str, *, is_date: bool) -> str:
    """The unit that any heading names, known or not, as it would stand in a row of units."""
    if is_date:
        heading = understand(text)
        form = heading.unit if "epoch" in heading.column else origin_of_dates(text)
        return {"dmy": "ddmmyyyy", "mdy": "mmddyyyy", "unknown": ""}.get(form, form)
    last = words_of(text)[1:][-1:]
    return next(iter([*_split_unit(text)[1], *filter(units.is_usual, last)]), "")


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
    for column, marks in (*_OF_VELOCITY.items(), ("epoch", _OF_POSITION)):
        rest = re.sub(
            rf"(?i)^(?:{'|'.join(marks)})[_ ]?(?=\w{{2}})|(?:[_ (]+|(?<=...))(?:{'|'.join(marks)})\)?$", "", name
        )
        if rest != name and (date_format := _date_format(rest, unit)) is not None:
            return Heading(text, column, date_format)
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
    for column, pattern in _SHAPES.items():
        if parts := re.fullmatch(rf"(?:{pattern})(?:{_UNIT})?", plain):
            return column, parts[1] or ""
    return "", ""


def _split_unit(name: str) -> tuple[str, list[str]]:
    """A name without its brackets, and the units that they held."""
    written = []

    def remove(brackets: re.Match[str]) -> str:
        inside = (brackets[1] or brackets[2] or "").strip()
        before = squeezed(name[: brackets.start()])
        if re.fullmatch(_ERROR, squeezed(inside)) or (
            re.fullmatch(f"(?:rho)?{_ERROR}|.*cos|{_CORRELATION}(?<!rho)|cov", before) and not units.is_usual(inside)
        ):
            return inside  # part of the name, as in "PA (error)", "σ(PA)" and "Δα cos(δ)"
        if before == "rho" and re.fullmatch(_BOTH_OFFSETS, squeezed(inside)):
            return inside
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
    if origin := origin_of_dates(name) or origin_of_dates(unit):
        bare = re.split(r"[-−–+(\[]|[_ ]?\d{4}|minus", name)[0].strip()
        return origin if bare == name == "epoch" or "jd" in bare.lower() or _date_format(bare, "") is not None else None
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
