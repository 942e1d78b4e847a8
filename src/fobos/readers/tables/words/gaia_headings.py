"""The names of Gaia's columns, in the archive, at VizieR and in catalogues of pairs."""

import re
from collections.abc import Iterable
from functools import lru_cache

from fobos.readers.tables.words.headings import understand

_ERROR = "(?:error|err)"
_RV = "(?:dr[23]|gaia)?(?:radialvelocity|rv)(?:dr[23])?"
_MASS = "mass(?:flame)?"
# Matched in lower case, without the star's mark and with everything but letters and digits removed.
_VALUES = {
    "ra": "ra(?:deg|icrs)?",
    "dec": "(?:dec|de)(?:deg|icrs)?",
    "parallax": "parallax|plx",
    "pmra": "pmra",
    "pmdec": "pmdec?",
    "rv": _RV,
    "mass": _MASS,
}
_OF_STAR = {
    **_VALUES,
    **{f"{name}_err": f"e(?:{pattern})|(?:{pattern}){_ERROR}" for name, pattern in _VALUES.items()},
    "id": "source(?:id)?|gaia(?:e?dr[1-4])?(?:id)?",
    "designation": "designation|e?dr[1-4]name",
    "epoch": "refepoch|epoch",
    "radec_corr": "radec?corr?",
    "pm_corr": "pmrapmdec?corr?",
    "ruwe": "ruwe",
    "mass_lower": f"{_MASS}lower",
    "mass_upper": f"{_MASS}upper",
}
_OF_PAIR = {
    "name": "system|name|pair",
    "epoch": "refepoch|epoch",
    "rv_diff": "rvdiff",
    "rv_rel": "rvrel",
    "rv_err": f"rv(?:diff|rel)?sigma|rv(?:diff|rel){_ERROR}",
    "mass": "mass(?:total)?(?:flame)?",
    "mass_err": f"mass(?:total)?(?:flame)?{_ERROR}|emass(?:total)?",
    "mass_lower": "mass(?:total)?(?:flame)?lower",
    "mass_upper": "mass(?:total)?(?:flame)?upper",
}
_MARK = re.compile(r"(.+?)(?:[_ ]([ab])|(?<!dr)_?([12]))([_ ]?(?:err(?:or)?|lower|upper)|deg)?")
_NEEDED = {"ra", "dec", "pmra", "pmdec"}

Columns = dict[str, str]  # a table's own name for each quantity that it holds


def is_pair_table(names: Iterable[str]) -> bool:
    """Whether these are the columns of a table with one Gaia pair to a row."""
    first, second, _ = of_pair(tuple(names))
    return first.keys() >= _NEEDED and second.keys() >= _NEEDED


def is_known(name: str) -> bool:
    return any(of_pair((name,))) or bool(of_star((name,)))


def is_bound(name: str) -> bool:
    return re.match(r"b[\W_]?mass", name, re.IGNORECASE) is not None


def with_bounds_apart(names: list[str]) -> list[str]:
    """VizieR's b_Mass and B_Mass, told apart again if they have been put in one case."""
    return [
        name[0].swapcase() + name[1:] if is_bound(name) and name in names[:index] else name
        for index, name in enumerate(names)
    ]


def is_source_table(names: Iterable[str]) -> bool:
    """Whether these are the columns of gaia_source, with one star to a row and no relative position."""
    names = tuple(names)
    return of_star(names).keys() >= _NEEDED and not any(understand(name).column in ("pa", "raoff") for name in names)


@lru_cache(maxsize=32)
def of_star(names: tuple[str, ...]) -> Columns:
    columns: Columns = {}
    for name in names:
        if quantity := _meaning(name, _OF_STAR):
            columns.setdefault(quantity, name)
    return columns


@lru_cache(maxsize=32)
def of_pair(names: tuple[str, ...]) -> tuple[Columns, Columns, Columns]:
    """The columns of the primary, of the secondary and of the pair as a whole."""
    first: Columns = {}
    second: Columns = {}
    shared: Columns = {}
    for name in names:
        marked = _MARK.fullmatch(name.strip().lower())
        if marked and (quantity := _meaning(name.strip()[: marked.end(1)] + (marked[4] or ""), _OF_STAR)):
            (first if (marked[2] or marked[3]) in "a1" else second).setdefault(quantity, name)
        elif quantity := _meaning(name, _OF_PAIR):
            shared.setdefault(quantity, name)
        elif name.strip().lower().endswith(("_id", " id")) or name.lower() == "id":
            shared.setdefault("label", name)
    for quantity, name in of_star(names).items():
        if quantity in ("ra", "dec", "ra_err", "dec_err") and quantity in second:
            first.setdefault(quantity, name)  # VizieR leaves the primary's coordinates unmarked
    return first, second, shared


def _meaning(name: str, patterns: dict[str, str]) -> str:
    if is_bound(name):  # at VizieR, the case tells the lower bound from the upper
        name = name[1:] + ("lower" if name[0] == "b" else "upper")
    plain = re.sub(r"[\W_]", "", name.lower())
    return next((quantity for quantity, pattern in patterns.items() if re.fullmatch(pattern, plain)), "")
