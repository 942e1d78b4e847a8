"""The command that repeats a fit."""

import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fobos.errors import InputError
from fobos.model.data.observations import UNITS, Observations
from fobos.model.data.values import Value
from fobos.model.options import PRIOR_PARTS
from fobos.model.settings import OPTIONS, Settings
from fobos.readers import read
from fobos.results.record import Record

COPY = "measurements.csv"  # the name under which a report offers its data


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


def _fit_options(record: Record) -> Iterator[tuple[str, object]]:
    """Without those that are at their defaults, and the threads, which cannot change a result."""
    given, usual = record.settings.keywords(), Settings(seed=record.settings.seed + 1).keywords()
    for name in sorted(given.keys() - {"threads"}, key=lambda name: (name == "seed", list(OPTIONS).index(name))):
        if name == "prior":
            parts = ((part, getattr(given[name], field)) for field, part in PRIOR_PARTS.items())
            yield from ((part.flag[2:], value) for part, value in parts if value != part.default)
        elif given[name] != usual[name]:
            values = given[name] if OPTIONS[name].typed == list[str] else [given[name]]
            yield from ((OPTIONS[name].flag[2:], value) for value in values)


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
    same = (np.array_equal(getattr(again, name), getattr(observations, name), equal_nan=True) for name in UNITS)
    return all(same) and np.array_equal(again.instrument, observations.instrument)
