"""The epoch of a table without ref_epoch, from whatever shows its data release."""

import math
import re
from collections.abc import Mapping, MutableMapping, Sequence
from functools import lru_cache
from typing import Any

from fobos.readers.reading import Reading

_EPOCHS = {"1": 2015.0, "2": 2015.5, "3": 2016.0, "4": 2017.5}
_RELEASE = re.compile(r"(?<![a-z])(?:gaia[_ ]?|g)?e?dr[_ ]?([1-4])(?!\d)|data release ([1-4])", re.IGNORECASE)
_OTHER_NAMES = {
    "I/345": "DR2",
    "I/350": "DR3",
    "I/355": "DR3",
    "2015.5": "DR2",
    "second data release": "DR2",
    "gaia2": "DR2",
}
_ONLY_IN_DR2 = re.compile(r"(?:teff|a_g|radius|lum)_val|astrometric_weight_al|frame_rotator_object_type|priam_flags")

Numbers = MutableMapping[str, float]


def date(
    a: Numbers, b: Numbers, pair: Numbers, rows: Sequence[Mapping[str, Any]], about: str, reading: Reading
) -> None:
    """Give the pair an epoch if it has none. Its own designations count most, then the headings, then the prose."""
    if not all(math.isnan(numbers["epoch"]) for numbers in (a, b, pair)):
        return
    names = tuple(rows[0])
    designations = [str(row[name]) for row in rows for name in _naming_columns(names)]
    found = _releases(" ".join(designations)) or _of_headings(names) or _of_prose(about)
    if len(found) > 1:
        raise reading.error(
            "",
            f"it has no ref_epoch, and names both DR{min(found)} and DR{max(found)}. Add the column ref_epoch "
            "(2015.5 for DR2, 2016.0 for DR3), or --ignore the columns that only name another release.",
        )
    release = min(found, default="3")
    pair["epoch"] = _EPOCHS[release]
    reading.assumed.append(f"DR{release}'s epoch, J{_EPOCHS[release]}, since there is no ref_epoch")


def _releases(text: str) -> frozenset[str]:
    return frozenset(first or second for first, second in _RELEASE.findall(text))


@lru_cache(maxsize=32)
def _naming_columns(names: tuple[str, ...]) -> list[str]:
    """Those that may hold a text such as "Gaia DR2 123". A cross-match says its release in its heading."""
    return [
        name
        for name in names
        if re.search("designation|name|source|id|release|gaia", name.lower()) and not _releases(name)
    ]


@lru_cache(maxsize=32)
def _of_headings(names: tuple[str, ...]) -> frozenset[str]:
    """Ids such as dr2_source_id count only where there are no others; a dr2_radial_velocity says nothing."""
    plain = [re.sub(r"[_ ][ab]$|_?(?<!dr)[12]$", "", name.lower()) for name in names]
    if any(map(_ONLY_IN_DR2.fullmatch, plain)):
        return frozenset("2")
    marked = [name for name in plain if not re.sub(r"gaia|e?dr\d|name|source|designation|id|[\W_]", "", name)]
    is_cross_match = "source_id" in marked
    return frozenset() if is_cross_match else _releases(" ".join(marked))


@lru_cache(maxsize=32)
def _of_prose(about: str) -> frozenset[str]:
    for name, release in _OTHER_NAMES.items():
        about = about.replace(name, f" {release} ")
    clauses = [
        clause for clause in re.split(r"[\n;,]", about) if not re.search(r"velocit|\brvs?\b|_rv", clause.lower())
    ]
    return _releases(" ".join(clauses))
