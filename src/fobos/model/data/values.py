"""Numbers with errors and units, as users give them. Units are converted here, once."""

import math
import re
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, NamedTuple

from fobos.errors import InputError

FREE = {"solMass": (1e-6, 1e3), "mas": (1e-3, 1e3), "pc": (1.0, 1e6)}  # the limits of a free mass, parallax or distance
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TYPED = re.compile(rf"({_NUMBER})\s*(?:(?:\+-|\+/-|±)\s*({_NUMBER}))?\s*([^\W\d].*)?")
_UNIT_SPELLINGS = {
    "msun": "solMass",
    "msol": "solMass",
    "mjup": "jupiterMass",
    "mj": "jupiterMass",
    "mearth": "earthMass",
    "ly": "lyr",
    "au": "AU",
    "pc": "pc",
    "kpc": "kpc",
}


class Value(NamedTuple):
    """A value and its standard error, which is zero where the value is fixed."""

    value: float
    error: float = 0.0

    def __str__(self) -> str:
        return f"{self.value:.12g}+-{self.error:.12g}" if self.error else f"{self.value:.12g}"

    def in_prose(self) -> str:
        """To three digits of the error: a catalogue or a change of unit brings more than mean anything."""
        if not self.error:
            return f"{self.value:,.7g}"
        decimals = 2 - math.floor(math.log10(min(self.error, abs(self.value) or self.error)))
        return " ± ".join(f"{round(part, decimals):,.12g}" for part in self)


@dataclass(frozen=True)
class Range:
    """A prior that is uniform between two limits, in the value or in its logarithm."""

    low: float
    high: float
    logarithmic: bool
    free: bool = False  # the limits are fobos's own

    @property
    def value(self) -> float:
        """The median."""
        return math.sqrt(self.low * self.high) if self.logarithmic else (self.low + self.high) / 2

    @property
    def error(self) -> float:
        """The standard deviation; of a log-uniform prior, that of the logarithm times `value`."""
        return (self.value * math.log(self.high / self.low) if self.logarithmic else self.high - self.low) / 12**0.5

    def __str__(self) -> str:
        return "free" if self.free else f"{'log-' * self.logarithmic}uniform:{self.low!r},{self.high!r}"

    def to_json(self) -> str:
        return str(self)


def to_scale(given: Any, unit: str, name: str) -> Value | Range:
    """Read a mass, distance or parallax as `to_value` does, or as free, uniform:LOW,HIGH or log-uniform:LOW,HIGH."""
    if isinstance(given, Range):
        return given
    kind, _, limits = given.strip().partition(":") if isinstance(given, str) else ("", "", "")
    kind = kind.strip().lower().replace("_", "-").replace("loguniform", "log-uniform")
    if kind == "free" and not limits:
        return Range(*FREE[unit], True, free=True)
    if kind not in ("uniform", "log-uniform", "free"):
        return to_value(given, unit, name)
    if kind == "free" or limits.count(",") != 1:
        raise InputError(f"{name} {given} is not a range. Write free, uniform:LOW,HIGH or log-uniform:LOW,HIGH.")
    low, high = to_limits(*limits.partition(",")[::2], unit, name)
    if not (0 <= low < high < math.inf and (low > 0 or kind == "uniform")):
        raise InputError(
            f"{name} {given} is an empty or endless range. LOW must be under HIGH, and above zero if it is log-uniform."
        )
    return Range(low, high, kind == "log-uniform")


def to_limits(low: str, high: str, unit: str, name: str) -> tuple[float, float]:
    """Two typed numbers. A unit after the second alone serves both, as in 1,13Mjup."""
    first, second = (_TYPED.fullmatch(text.strip()) for text in (low, high))
    shared = second[3] if first and second and second[3] and not first[3] else ""
    return to_number(low.strip() + shared, unit, name), to_number(high, unit, name)


def to_value(given: Any, unit: str, name: str, *, positive: bool = True) -> Value:
    """Read a number, a (value, error) pair, Quantities or text such as '13+-1Mjup', in `unit`."""
    given = with_unit(given)
    if isinstance(given, str):
        value, error = _parse(given, unit, name)
    elif isinstance(given, tuple | list) or getattr(given, "ndim", 0) > 0:
        if len(given) != 2:
            raise InputError(f"{name} must be a number or a (value, error) pair, not {len(given)} numbers.")
        if hasattr(given[0], "unit") != hasattr(given[1], "unit"):
            raise InputError(f"{name} has a unit on only one of its value and error. Give it on both or on neither.")
        value, error = (to_number(part, unit, name) for part in given)
    else:
        value, error = to_number(given, unit, name), 0.0
    if not (math.isfinite(value) and math.isfinite(error)):
        raise InputError(f"{name} must be finite, not {given}.")
    if positive and value <= 0:
        raise InputError(f"{name} must be above zero, not {value:g}.")
    if error < 0:
        raise InputError(f"The error of {name} cannot be negative ({error:g}). Leave it out to fix the value.")
    return Value(value, error)


def with_unit(given: Any) -> Any:
    """A table's column as a Quantity, since its single items forget their unit."""
    return getattr(given, "quantity", given) if getattr(given, "unit", None) else given


def to_number(given: Any, unit: str, name: str) -> float:
    """Read a bare number, a Quantity or text such as '0.01arcsec', in `unit`."""
    if unit and isinstance(given, str) and (match := _TYPED.fullmatch(given.strip())) and not match[2]:
        return _parse(given, unit, name)[0]
    try:
        return float(given.to_value(unit) if hasattr(given, "to_value") else given)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a number{f' in {unit}' if unit else ''}, not {given!r}.") from None


def to_count(given: Any, name: str, least: int) -> int:
    """Read a whole number, which may be written as 1e5."""
    whole = isinstance(given, Integral) or (isinstance(given, Real) and float(given).is_integer())
    if not whole or isinstance(given, bool) or int(given) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {given!r}.")
    return int(given)


def to_choice(given: Any, name: str, choices: tuple[str, ...]) -> str:
    """Read one of `choices`, in any letter case."""
    for choice in choices:
        if str(given).strip().lower().replace("_", "-") == choice.lower():
            return choice
    raise InputError(f"{name} must be one of {', '.join(choices)}, not {given!r}.")


def _parse(text: str, unit: str, name: str) -> tuple[float, float]:
    match = _TYPED.fullmatch(text.strip().replace("−", "-"))
    if not match:
        raise InputError(f"{name} {text!r} is not a number. Write it as 1.31, or with an error as 1.31+-0.01.")
    factor = _conversion(match[3], unit, name) if match[3] else 1.0
    return float(match[1]) * factor, float(match[2] or 0) * factor


def _conversion(typed: str, unit: str, name: str) -> float:
    from astropy import units

    try:
        return float(units.Unit(_UNIT_SPELLINGS.get(typed.lower().replace("_", ""), typed)).to(unit))
    except (ValueError, TypeError):
        raise InputError(
            f"The unit {typed!r} of {name} does not convert to {unit}. Leave it out, or use one such as "
            "Msun, Mjup, Mearth, pc, kpc, mas or arcsec."
        ) from None
