"""The command that repeats a fit."""

import inspect
import shlex
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fobos.errors import InputError
from fobos.fitting.fit import fit
from fobos.model.observations import UNITS, Observations
from fobos.model.prior import Prior
from fobos.model.values import Value
from fobos.readers import read
from fobos.results.record import Record

COPY = "measurements.csv"  # the name under which a report offers its data
_PRIOR_OPTIONS = {"a": "prior_a", "e": "prior_e", "a_max": "a_max", "e_max": "e_max"}
_PLAIN_SETTINGS = ("paper", "method", "samples", "time_limit", "jitter", "stability", "hierarchy")


class Recipe(NamedTuple):
    command: str
    remarks: list[str]


def recipe(record: Record) -> Recipe:
    """On the original file, if it still reads as the data that were fitted; or else on the report's copy."""
    source, remarks = record.observations._source, []
    options: list[tuple[str, object]] = []
    if _still_reads_the_same(record.observations):
        data = "./" * source.path.startswith("-") + source.path
        for name, given in source.options.items():
            options += [(name, one) for one in (given if isinstance(given, list) else [given])]
    else:
        data = COPY
        reason = (
            f"The data were first read from {source.path}, but it was not found with exactly the rows that were fitted."
            if source.path
            else "The data came from memory, not from a file."
        )
        remarks.append(f"{reason} The command reads this page's copy of them: save that as {COPY} first.")
    if record.diagnostics.stopped:
        remarks.append("This fit was cut short, so another run will stop elsewhere and give other samples.")
    words = ["fobos", "fit", data]
    for name, value in [*options, *_fit_options(record)]:
        words += [f"--{name.replace('_', '-')}", *([] if value is True else [_typed(value)])]
    return Recipe(shlex.join(words), remarks)


def _fit_options(record: Record) -> list[tuple[str, object]]:
    """Without those that are at their defaults, and the threads, which cannot change a result."""
    settings, defaults = record.settings, inspect.signature(fit).parameters
    options: list[tuple[str, object]] = [("mass", mass) for mass in settings.masses]
    options.append(("distance" if settings.distance else "parallax", settings.remoteness))
    for field, name in _PRIOR_OPTIONS.items():
        if getattr(settings.prior, field) != getattr(Prior(), field):
            options.append((name, getattr(settings.prior, field)))
    for name in _PLAIN_SETTINGS:
        if getattr(settings, name) != defaults[name].default:
            options.append((name, getattr(settings, name)))
    return [*options, ("seed", settings.seed)]


def _typed(value: object) -> str:
    """With every digit: the last one changes the samples."""
    if isinstance(value, Value):
        return _typed(value.value) + (f"+-{_typed(value.error)}" if value.error else "")
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)


def _still_reads_the_same(observations: Observations) -> bool:
    """Rows may have been dropped since they were read, and the file edited or moved. A pipe cannot be read twice."""
    source = observations._source
    if not source.path or not source.path.isprintable() or source.path.startswith(("/dev/", "/proc/")):
        return False
    try:
        if not (Path(source.path).is_file() or Path(source.path).is_dir()):
            return False
        again = read(source.path, **source.options, allow_missing_errors=True)
    except (InputError, OSError):
        return False
    return all(np.array_equal(getattr(again, name), getattr(observations, name), equal_nan=True) for name in UNITS)
