"""What titles, comments and the descriptions of columns say of units, dates and meanings.

A statement counts only if every word between its subject and its unit is known, so "plate scale in mas" and
"converted from arcsec" say nothing of the separations.
"""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache

from fobos.model.data.observations import MEASURED, UNITS
from fobos.readers import units
from fobos.readers.tables.words.headings import Heading, origin_of_dates, spelled_out, understand

Stated = Mapping[str, frozenset[str]]  # the units that are stated for each column; more than one is a contradiction

_UNIT = (
    r"(?:(?:milli|micro)-?)?(?:arc[- ]?s(?:ec(?:ond)?s?)?|sec(?:ond)?s? of arc)|mas|[uµμ]as|asec|arc[- ]?min(?:ute)?s?"
    r"|minutes? of arc|deg(?:ree)?s?|rad(?:ian)?s?|k?m ?(?:/ ?s|s\^?-1)|[″°]|(?<=[(\[])(?:\"|''|as)(?=[)\]])"
    r"|(?<=\bin )(?:\"|'')"
)
_TOKEN = re.compile(rf"(?P<unit>(?:{_UNIT})(?: ?(?:/|per) ?\w+| ?yr\^?-1)?)(?!\w)|(?:1|one)[- ]?sigma|\w+|[,&/]")
_UNIT_FIRST = re.compile(rf"(?<!\w)({_UNIT}) for (.+?)(?=[,;]| and (?:in )?(?:{_UNIT})|$)")
_SUBJECTS = {
    "sep": r"separations?|seps?|rho|distances?",
    "raoff": r"offsets?|ra|dec|positions?|astrometry|astrometric|coordinates",
    "pa": r"angles?|pas?|theta",
    "rv": r"rvs?|velocit(?:y|ies)",
    "pmra": r"motions?|pm",
    "error": r"errors?|errs?|uncertaint(?:y|ies)|(?:(?:1|one)[- ]?)?sigmas?",
    "and": r"and|with|including|[,&/]",
}
_FILLER = re.compile(
    r"a|all|also|always|an|angular|are|as|at|between|both|column|columns|companions?|components?|data|dates?|days?|east"
    r"|epochs?|everything|expressed|formal|given|here|in|is|its|jd|julian|listed|measured|measurements?|measures?|mjd"
    r"|north|notes?|of|on|planets?|primary|projected|proper|quoted|radial|relative|reported|secondary|stars?|table"
    r"|the|their|these|through|throughout|to|total|we|units?|values?|years?|yr|from(?= the)"
)
_PARTNERS = {"raoff": ("raoff", "decoff"), "pmra": ("pmra", "pmdec")}
_KINDS = {"decoff": "raoff", "pmdec": "pmra"}
_MEANINGS = {
    "ellipse_major": r"^(?!.*(?:angle|orient|\bpa\b))(?=.*(?:error|ellipse|uncert)).*major",
    "ellipse_minor": r"^(?=.*(?:error|ellipse|uncert)).*minor",
    "ellipse_pa": r"^(?=.*(?:angle|orient|\bpa\b)).*(?:ellipse|major)",
    "unit": r"^units? (?:of|for|on) (?:the )?(?:rho|sep)",
    "tangential_err": r"^(?=.*(?:error|uncert)).*tangential",
    "corr": r"\bcorrelation\b(?!.*(?:function|peak))",
    "origin": r"reference (?:component|star of the pair)",
    "month": r"^(?:ut |observation )?month\b",
    "day": r"^(?:ut |observation )?day\b(?! of (?:the )?year)",
}
_OTHER_DATES = re.compile(r"\bt_?[0p]\b|peri|transit|ephemer|reference|eclipse|conjunction|velocit|\brvs?\b")


@lru_cache(maxsize=32)  # the systems of a survey share their prose
def descriptions(prose: str, names: tuple[str, ...]) -> dict[int, str]:
    """The lines that each describe one column, such as "# rho: separation" or "# Column 2 = separation"."""
    found = {}
    for line in prose.splitlines():
        line = line.strip("#% \t")
        if numbered := re.match(r"col(?:umn)?\.? ?\(?(\d{1,3})\)?\W+(.*)", line, re.IGNORECASE):
            found[int(numbered[1]) - 1] = numbered[2]
        elif named := re.match(r"(?:Column\s+(\S+)\s|(\S+)\s*(?:[:=\t]| -+ |  ))(.*)", line):
            name, describes_others = named[1] or named[2], set(names) & set(re.findall(r"(\S+) ?[:=]", named[3]))
            if name in names and not describes_others:
                found[names.index(name)] = named[3]
    return found


def meaning(description: str) -> str:
    """The column that a description plainly stands for, if any."""
    text = description.lower()
    return next((column for column, pattern in _MEANINGS.items() if re.search(pattern, text)), "")


def units_described(description: str, column: str) -> frozenset[str]:
    """The units that the description of one column gives it. One that follows a number only sizes that number."""
    text = spelled_out(description)
    named = (
        units.spelling(token[0])
        for token in _TOKEN.finditer(text)
        if token["unit"] and not re.search(r"(?:\d|from|not) ?$", text[: token.start()])
    )
    return frozenset(unit for unit in named if units.is_usual(unit) and units.factor(unit, UNITS[column]))


@lru_cache(maxsize=32)
def units_stated(prose: str, headings: tuple[Heading, ...]) -> Stated:
    """The units that sentences such as "Separations in arcsec, errors in mas" give to columns."""
    named = {spelled_out(heading.text): heading.column for heading in headings}
    particular: dict[str, frozenset[str]] = {}
    general: dict[str, frozenset[str]] = {}
    for sentence in _sentences(prose):
        for subjects, unit in _statements(_UNIT_FIRST.sub(r"\2 in \1", sentence), named):
            stated = particular if set(subjects) - {"and"} else general
            for column in _columns_meant(subjects, unit, set(named.values())):
                stated[column] = stated.get(column, frozenset()) | {unit}
    return general | particular


@lru_cache(maxsize=32)
def mentions(prose: str, *, sizes: bool = True) -> frozenset[str]:
    """Every unit that is named, whatever it is said of; with `sizes`, also those that follow a number."""
    text = re.sub(r"(?<=\d)(?=\D)", " ", spelled_out(prose))
    named = (
        t[0]
        for t in _TOKEN.finditer(text)
        if t["unit"] and (sizes or not text[max(t.start() - 3, 0) : t.start()].rstrip()[-1:].isdigit())
    )
    return frozenset(units.spelling(re.split("/| per", unit)[0] if sizes else unit) for unit in named)


@lru_cache(maxsize=32)
def date_formats(text: str, *, of_one_column: bool) -> frozenset[str]:
    """How a description, or the prose around a table, says that its dates are written."""
    found = set()
    for sentence in _sentences(text):
        if not of_one_column and _OTHER_DATES.search(sentence):
            continue
        if origin := origin_of_dates(sentence):
            found.add(origin)
        elif named := re.search(r"\b(?:btjd|bkjd|rjd)\b|reduced (?:\w+ )?j(?:d|ulian)", sentence):
            found.add(understand("rjd" if "reduced" in named[0] else named[0]).unit)
        elif "bessel" in sentence and "julian" not in sentence:
            found.add("besselian")
        elif pattern := re.search(r"(?<!\w)(?:yymmdd|dd\W?mm\W?yyyy|mm\W?dd\W?yyyy)", sentence):
            found.add(understand(pattern[0]).unit)
        elif of_one_column and re.search(r"mjd|modified julian", sentence):
            found.add("mjd")
        elif of_one_column and re.search(r"\b[bh]?jd\b|julian da", sentence):
            found.add("jd")
    return frozenset(found)


@lru_cache(maxsize=32)
def of_errors(prose: str) -> frozenset[str]:
    """The units that are named in a sentence about the errors of positions."""
    about = [
        text
        for text in _sentences(prose)
        if re.search("error|uncertaint", text) and not re.search("parallax|plx|scale|motion", text)
    ]
    return mentions("\n".join(about), sizes=False)


def _sentences(prose: str) -> list[str]:
    return re.split(r"\n|;|(?<=[\w)]{2})\.(?: |$)", spelled_out(prose))


def _statements(sentence: str, named: dict[str, str]) -> Iterator[tuple[list[str], str]]:
    """Each unit, and the subjects before it: none for "All values are in mas"."""
    sentence = re.sub(r"\b(?:position angle|p\.a\.?)", "angle", sentence).replace("from the", "of the")
    sentence = re.sub(r"((?:separation|offset)s? (?:are |is )?\W?(?:in )?)seconds\b(?! of)", r"\1arcsec", sentence)
    subjects: list[str] = []
    interrupted = False
    for token in _TOKEN.finditer(sentence):
        word = token[0]
        if token["unit"]:
            if not interrupted or set(subjects) - {"and"}:
                yield subjects, units.spelling(word)
            subjects, interrupted = [], False
        elif named.get(word, "").removesuffix("_err") in MEASURED:
            subjects.append(_KINDS.get(named[word], named[word]))
        elif subject := next((name for name, pattern in _SUBJECTS.items() if re.fullmatch(pattern, word)), ""):
            subjects.append(subject)
        elif not _FILLER.fullmatch(word) and named.get(word) not in ("epoch", "object"):
            subjects, interrupted = [], True


def _columns_meant(subjects: list[str], unit: str, present: set[str]) -> list[str]:
    """Of the subjects, those that can be in this unit. With none, it is that of every column that it suits."""
    kinds = {"deg": ["pa"], "rad": ["pa"], "arcmin": ["sep", "raoff", "pa"] if "pa" in subjects else ["sep", "raoff"]}
    suited = kinds.get(unit) or [
        kind for kind in ("sep", "raoff", "rv", "pmra") if units.is_usual(unit) and units.factor(unit, UNITS[kind])
    ]
    # "Separations" and "offsets" each stand for the other, in a table that has only the other.
    swapped = {kind: other for kind, other in (("sep", "raoff"), ("raoff", "sep")) if kind not in present}
    values = [swapped.get(subject, subject) for subject in subjects if subject in UNITS and "_" not in subject]
    errors = [subject for subject in subjects if subject.endswith("_err")]
    chosen = [kind for kind in values or ([] if errors else suited) if kind in suited]
    columns = [column for kind in chosen for column in _PARTNERS.get(kind, (kind,))]
    errors = [error for error in errors if _KINDS.get(error[:-4], error[:-4]) in suited]
    if "error" not in subjects:
        return columns + errors
    # "Separations and errors" are two things, and "errors of separations and angles" one.
    both = re.search(r"(?:sep|raoff|pa|rv|pmra) (?:and )+error|error and (?:sep|raoff|pa|rv|pmra)", " ".join(subjects))
    return [f"{column}_err" for column in columns] + errors + (columns if both else [])
