"""The .h5 result file (docs/results.md)."""

import json
import os
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.model.build import build
from fobos.model.data.observations import UNITS, Observations, Source, columns_of
from fobos.model.data.values import Range, Value
from fobos.model.prior import Prior
from fobos.model.settings import Settings
from fobos.model.system import System
from fobos.results.files import PathLike, new_hdf5
from fobos.results.record import Diagnostics, Record
from fobos.results.tables import samples_table

FORMAT_VERSION = 2


def context_of(record: Record) -> dict[str, Any]:
    """All of a record but its samples and observations, as plain data."""
    return {
        "settings": record.settings.to_json(),
        "source": asdict(record.observations._source) | {"lines": record.observations._lines.tolist()},
        "diagnostics": asdict(record.diagnostics),
        "model": {
            "hierarchy": record.bodies.hierarchy,
            "stability": record.system.stability,
            "priors": [asdict(prior) for prior in record.system.priors],
        },
    }


def record_from(columns: Any, observed: dict[str, Any], context: dict[str, Any], version: str) -> Record:
    """The inverse of `context_of`, given the columns of the samples and of the observations."""
    source, model, found = dict(context["source"]), context["model"], context["diagnostics"]
    lines = source.pop("lines", 0)
    restored: dict[str, Any] = {name: tuple(source[name]) for name in ("notes", "warnings")}
    restored |= {name: _scale(source[name]) if source[name] else None for name in ("distance", "parallax")}
    restored["masses"] = tuple(map(_scale, source["masses"]))
    observations = Observations(
        **observed,
        allow_missing_errors=True,
        _may_be_empty=True,
        _lines=lines,
        _source=Source(**{**source, **restored}),
    )
    settings = Settings(**context["settings"])
    priors = tuple(Prior(**prior) for prior in model["priors"])
    system = replace(build(observations, settings, model["hierarchy"]), stability=model["stability"], priors=priors)
    stored = columns.dtype.names if hasattr(columns, "dtype") else columns.column_names
    kept = {name: np.asarray(columns[name], dtype=np.float64) for name in system.table.names if name in stored}
    return Record(
        _migrated(kept, system),
        observations,
        settings,
        Diagnostics(**{**found, "warnings": tuple(found["warnings"])}),
        system,
        version,
    )


def _scale(stored: Any) -> Value | Range:
    return Range(**stored) if isinstance(stored, dict) else Value(*stored)


def _migrated(columns: dict[str, Floats], system: System) -> dict[str, Floats]:
    """Format 1 had no a_mas, which follows from the rest, and kept only the total of a binary's masses."""
    for suffix in system.bodies.suffixes:
        columns.setdefault(f"a_mas{suffix}", columns[f"a{suffix}"] * 1000 / columns["distance"])
    if lost := set(system.table.names) - set(columns) - {"mass_1", "mass_2"}:
        raise KeyError(lost)
    return columns


def write_result(record: Record, path: Path) -> None:
    from astropy.table import Table

    observed = columns_of(record.observations)
    if "instrument" in observed:
        observed["instrument"] = np.strings.encode(observed["instrument"])
    observations = Table(observed, units={name: UNITS[name] for name in observed if UNITS.get(name)})
    with new_hdf5(path) as file:
        file.attrs.update(format="fobos result", format_version=FORMAT_VERSION, fobos_version=record.version)
        for name, part in context_of(record).items():
            file[name] = json.dumps(part)
        Table(samples_table(record)).write(file, path="samples", serialize_meta=True)
        observations.write(file, path="observations", serialize_meta=True)


def read_result(path: PathLike) -> Record:
    import h5py

    if not os.path.isfile(Path(path).expanduser()):  # noqa: PTH113 (Path.is_file can raise)
        raise InputError(f"There is no file {path}. Make a result with `fobos fit DATA ... --out FILE.h5`.")
    try:
        # Given a name, HDF5 would lock the file, which fails while a viewer or a notebook holds it.
        with Path(path).expanduser().open("rb") as stream, h5py.File(stream, "r") as file:
            if file.attrs["format"] != "fobos result":
                raise KeyError("format")
            if file.attrs["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format {file.attrs['format_version']}, from fobos {file.attrs['fobos_version']}. "
                    f"This version reads up to format {FORMAT_VERSION}: upgrade fobos."
                )
            context = {name: json.loads(file[name][()]) for name in ("settings", "source", "diagnostics", "model")}
            observed = file["observations"][()]
            observed = {name: observed[name] for name in observed.dtype.names}
            return record_from(file["samples"][()], observed, context, str(file.attrs["fobos_version"]))
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"Cannot read {path}: permission is denied, or another program has locked it.") from error
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise InputError(
            f"{path} is not a fobos result, or is damaged. Only the .h5 file of `fobos fit --out FILE.h5` holds a "
            "whole result; the other formats hold just the samples."
        ) from error
