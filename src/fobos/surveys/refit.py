"""The posterior of a lean survey's system: fitted again from its seed, and compared with what was stored."""

import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from fobos.errors import NoOrbitError
from fobos.fitting.fit import fit_record
from fobos.model.settings import OPTIONS
from fobos.results.intervals import STATISTICS
from fobos.results.record import Record
from fobos.surveys.parquet import to_record
from fobos.surveys.statistics import summarise
from fobos.version import __version__


def refitted(row: dict[str, Any], saved: dict[str, Any]) -> Record:
    """`row` is the system's in the table of systems, and `saved` its parsed `record`."""
    stored = to_record(saved, np.empty(0, [(name, float) for name in saved["columns"]]))
    settings = stored.settings
    # The survey's short limit would cut a fit short on a slower machine.
    patient = settings.but(time_limit=max(settings.time_limit, OPTIONS["time_limit"].default))
    try:
        record = fit_record(stored.observations, patient)
    except NoOrbitError as error:
        raise NoOrbitError(f"{_mismatch(row['system'], stored, '')} {error}") from error
    if _matches(record, row):
        return replace(record, settings=settings)
    text = _mismatch(row["system"], stored, record.diagnostics.stopped)
    text += " These samples are of a new fit, and are not those that the survey's summary and population use."
    warnings.warn(text, stacklevel=3)
    return replace(record, diagnostics=replace(record.diagnostics, warnings=(text, *record.diagnostics.warnings)))


def _matches(record: Record, row: dict[str, Any]) -> bool:
    ((_, _, described),) = summarise([record])
    found = {"ess": record.diagnostics.ess, "log_evidence": record.diagnostics.log_evidence}
    for column, values in described.items():
        found |= {f"{column}_{part}": value for part, value in zip(STATISTICS, values[:, 0], strict=True)}
    # A column that is newer than the survey has nothing to be compared with.
    return all(math.isclose(value, row[name], rel_tol=1e-9) for name, value in found.items() if row.get(name))


def _mismatch(name: str, stored: Record, stopped: str) -> str:
    if stored.diagnostics.stopped or stopped:
        cause = f"{'the first' if stored.diagnostics.stopped else 'this'} fit was cut short"
    elif stored.version != __version__:
        cause = f"it was fitted by fobos {stored.version}, and this is {__version__}"
    else:
        cause = "it was probably fitted on another kind of processor, or with other versions of numpy or numba"
    return f"Fitting {name} again did not reproduce what the lean survey stored: {cause}."
