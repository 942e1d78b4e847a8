"""The command that repeats a fit."""

import shlex
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fobos.errors import InputError
from fobos.model.data.dataset import Dataset
from fobos.model.data.observations import UNITS
from fobos.model.data.scans import Scans
from fobos.model.data.values import Value
from fobos.model.options import PRIOR_PARTS
from fobos.model.settings import OPTIONS, Settings
from fobos.readers import read
from fobos.readers.own_motion.hgca import read_acceleration
from fobos.readers.own_motion.scans import read_missions
from fobos.readers.own_motion.velocities import read_velocities, without_own_velocities
from fobos.results.record import Record

COPY = "measurements.csv"  # the name under which a report offers its data
# For each option that holds data: its reader of a list of paths, and how the flags of the reader's keywords start.
_READERS: dict[str, tuple[Callable[..., object], str]] = {
    "rv": (read_velocities, "rv_"),
    "hgca": (lambda paths, hip=None: read_acceleration(paths[0], hip), ""),
    "scans": (read_missions, ""),
}
_READING = (*_READERS, "rv_unit", "rv_date_format", "hip", "source")


class Recipe(NamedTuple):
    command: str
    remarks: list[str]


def copy_name(data: Dataset) -> str:
    """The name under which a report offers some of the star's own motion."""
    return f"{data.KIND}-{data.mission}.csv" if isinstance(data, Scans) else f"{data.KIND}.csv"


def recipe(record: Record) -> Recipe:
    """On each original file that still reads as the data that were fitted; or else on the report's copy."""
    source, words = record.observations._source, ["fobos", "fit"]
    options: list[tuple[str, object]] = []
    remarks: list[str] = []
    if _still_reads_the_same(record):
        words.append(_as_word(source.path))
        for name, given in source.options.items():
            options += [(name, one) for one in (given if isinstance(given, list) else [given])]
    elif len(record.observations):
        words.append(COPY)
        remarks.append(_why_a_copy("data", [source.path], [COPY]))
    for name in _READERS:
        options += _own_motion(record.settings, name, remarks)
    if record.diagnostics.stopped:
        remarks.append("This fit was cut short, so another run will stop elsewhere and give other samples.")
    for name, value in [*options, *_fit_options(record)]:
        words += [f"--{name.replace('_', '-')}", *([] if value is True else [_typed(value)])]
    return Recipe(shlex.join(words), remarks)


def _own_motion(settings: Settings, name: str, remarks: list[str]) -> list[tuple[str, object]]:
    """The options that read one kind of data again. If they name a copy, `remarks` gains the reason."""
    if (held := getattr(settings, name)) is None:
        return []
    datasets = held if isinstance(held, tuple) else (held,)
    paths = [path for data in datasets for path in data.paths or [""]]
    keywords = {key: value for data in datasets for key, value in data.keywords.items()}
    reader, prefix = _READERS[name]
    with suppress(InputError, OSError):
        if all(map(_can_be_read_again, paths)) and reader(paths, **keywords) == held:
            return [*((name, _as_word(path)) for path in paths), *((prefix + k, own) for k, own in keywords.items())]
    copies = [copy_name(data) for data in datasets]
    remarks.append(_why_a_copy(datasets[0].KIND, paths, copies) + " The result file holds them too.")
    return [(name, copy) for copy in copies]


def _why_a_copy(what: str, paths: list[str], copies: list[str]) -> str:
    reason = (
        f"The {what} were first read from {' and '.join(paths)}, but {'they were' if paths[1:] else 'it was'} not "
        "found with exactly the rows that were fitted."
        if all(paths)
        else f"The {what} came {'partly ' * any(paths)}from memory, not from a file."
    )
    return f"{reason} The command reads this page's copy of them: save that as {' and '.join(copies)} first."


def _as_word(path: str) -> str:
    return "./" * path.startswith("-") + path


def _fit_options(record: Record) -> Iterator[tuple[str, object]]:
    """Without those at their defaults, those that read data, and the threads, which cannot change a result."""
    given, usual = record.settings.keywords(), Settings(seed=record.settings.seed + 1).keywords()
    for name in sorted(
        given.keys() - {"threads", *_READING}, key=lambda name: (name == "seed", list(OPTIONS).index(name))
    ):
        if name == "prior":
            parts = ((part, getattr(given[name], field)) for field, part in PRIOR_PARTS.items())
            yield from ((part.flag[2:], value) for part, value in parts if value != part.default)
        elif given[name] != usual[name]:
            repeated = OPTIONS[name].typed == list[str] and not isinstance(given[name], Value)
            values = given[name] if repeated else [given[name]]
            yield from ((OPTIONS[name].flag[2:], value) for value in values)


def _typed(value: object) -> str:
    """With every digit: the last one changes the samples."""
    if isinstance(value, Value):
        return _typed(value.value) + (f"+-{_typed(value.error)}" if value.error else "")
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)


def _can_be_read_again(path: str) -> bool:
    """A pipe cannot be read twice."""
    is_named = bool(path) and path.isprintable() and not path.startswith(("/dev/", "/proc/"))
    return is_named and (Path(path).is_file() or Path(path).is_dir())


def _still_reads_the_same(record: Record) -> bool:
    """Rows may have been dropped since they were read, and the file edited or moved."""
    observations, source = record.observations, record.observations._source
    try:
        if not _can_be_read_again(source.path):
            return False
        whole = read(source.path, **source.options, allow_missing_errors=True)
    except (InputError, OSError):
        return False
    again = whole if record.settings.rv is None else without_own_velocities(whole, record.settings.rv)
    if again is None:
        return False
    same = (np.array_equal(getattr(again, name), getattr(observations, name), equal_nan=True) for name in UNITS)
    return all(same) and np.array_equal(again.instrument, observations.instrument)
