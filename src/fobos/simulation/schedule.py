"""Which instrument observes on each date, and with what error."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fobos.arrays import Bools, Floats
from fobos.errors import InputError
from fobos.model.data.dates import to_years
from fobos.model.data.observations import MOST_BODIES
from fobos.model.data.values import to_number, with_unit


def read_instruments(given: Any, dates: Floats, flag: str = "--instrument") -> list[str]:
    """From one name, one for each date, or eras as NAME=FROM..TO or a mapping. Where eras overlap, the last holds."""
    texts = _texts(given)
    if not any("=" in text for text in texts):
        if len(texts) not in (0, 1, len(dates)):
            raise InputError(
                f"{flag} has {len(texts)} names for {len(dates)} epochs. Give one, one for each epoch, "
                "or each with its years, as in speckle=1975..2020."
            )
        return [_tidy(name) for name in (texts if len(texts) > 1 else (texts or [""]) * len(dates))]
    names = [""] * len(dates)
    for text in texts:
        name, _, era = text.rpartition("=")
        if not name or ".." not in era:
            raise InputError(f"{flag} {text} is not NAME=FROM..TO. Either date may be left out.")
        ends = zip(era.partition("..")[::2], (-math.inf, math.inf), strict=True)
        first, last = (to_years(end.strip())[0] if end.strip() else other for end, other in ends)
        names = [_tidy(name) if first <= date <= last else old for date, old in zip(dates, names, strict=True)]
    for text in texts:
        if _tidy(text.rpartition("=")[0]) not in names:
            raise InputError(f"{flag} {text} is left with none of the dates. Widen its years, or leave it out.")
    return names


def read_errors(error: Any, instruments: list[str]) -> list[float]:
    errors = by_instrument(error, instruments, "mas", "--error", 1.0)
    if not all(0 < one < np.inf for one in errors):
        raise InputError("--error must be above zero mas. For exact positions, add --no-noise.")
    return errors


def by_instrument(value: Any, instruments: list[str], unit: str, flag: str, default: float) -> list[float]:
    """From one number, one for each date, or some as INSTRUMENT=NUMBER or a mapping, with a bare one for the rest."""
    several = isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0
    given = list(value.items()) if isinstance(value, Mapping) else list(with_unit(value)) if several else [value]
    pairs = [
        one.rpartition("=")[::2] if isinstance(one, str) else one if isinstance(one, tuple) else ("", one)
        for one in given
    ]
    if any(name for name, _ in pairs) or not several:
        named = {_known(name, instruments, flag) if name else None: one for name, one in pairs}
        given = [named.get(name, named.get(None, default)) for name in instruments]
    if len(given) != len(instruments):
        raise InputError(
            f"{flag[2:].replace('-', '_')} has {len(given)} values for {len(instruments)} epochs. "
            "Give one, or one for each epoch."
        )
    return [to_number(one, unit, flag) for one in given]


def read_bodies(given: Any) -> list[int]:
    """Those whose velocities are measured; by default the primary."""
    texts = [text.strip() for text in _texts(given)] or ["0"]
    if wrong := set(texts) - set(map(str, range(MOST_BODIES))):
        raise InputError(f"--rv-of must be 0 for the primary, or a companion's object number; not {min(wrong)}.")
    return sorted(set(map(int, texts)))


def unstated_rows(given: Any, instruments: list[str]) -> Bools:
    """Those of the named instruments; or every row, for "all"."""
    names = _texts(given)
    if "all" in names and "all" not in instruments:
        return np.ones(len(instruments), np.bool_)
    return np.isin(instruments, [_known(name, instruments, "--unstated") for name in names])


def _texts(given: Any) -> list[str]:
    if isinstance(given, Mapping):
        return [f"{name}={value}" for name, value in given.items()]
    return (
        [] if given is None else list(map(str, given if np.iterable(given) and not isinstance(given, str) else [given]))
    )


def _tidy(name: Any) -> str:
    return " ".join(str(name).split())


def _known(name: str, instruments: list[str], flag: str) -> str:
    if _tidy(name) not in instruments:
        choices = ", ".join(sorted(set(instruments) - {""}))
        naming = "--rv-instrument" if flag.startswith("--rv-") else "--instrument"
        raise InputError(f"{flag} names the instrument {name!r}, but {naming} gives {choices or 'none'}.")
    return _tidy(name)
