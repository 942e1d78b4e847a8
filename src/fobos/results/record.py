"""Everything that a fit produced: what a Posterior shows, and what a result file holds."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.model.observations import Observations
from fobos.model.prior import Prior
from fobos.model.settings import Settings
from fobos.model.system import System
from fobos.results import sky
from fobos.results.columns import split_name, suffixes
from fobos.results.intervals import fold
from fobos.version import __version__

_CIRCULAR = {"node", "argp", "phi", "mean_anomaly", "true_anomaly"}


@dataclass(frozen=True)
class Diagnostics:
    """Plain numbers and text, so that they go into JSON as they are."""

    ess: float
    reliable: bool
    warnings: tuple[str, ...]
    trials: int
    seconds: float
    log_evidence: float
    log_evidence_err: float
    pareto_k: float
    chi2: float  # of the best orbit found, with its masses and distance
    stopped: str = ""  # "time-limit" or "interrupt", if the fit was cut short
    stability_removed: float | None = None  # of a triple's posterior


@dataclass(frozen=True)
class Record:
    columns: dict[str, Floats]
    observations: Observations
    settings: Settings
    diagnostics: Diagnostics
    hierarchy: str  # as chosen; empty for a binary
    stability: str  # as chosen
    priors: tuple[Prior, ...]  # of each orbit, with the limits that applied
    version: str = field(default=__version__)

    def __len__(self) -> int:
        return len(self.columns["mass"])

    @cached_property
    def system(self) -> System:
        """The model that was fitted."""
        system = System.of(self.observations, self.settings, self.hierarchy, self.stability)
        return System(system.settings, system.measurements, self.hierarchy, self.stability, self.priors)

    @property
    def first_epoch(self) -> float:
        return float(self.observations.epoch[0])

    @property
    def bodies(self) -> tuple[int, ...]:
        return (1, 2) if self.hierarchy else (1,)

    def column(self, name: str) -> Floats:
        if name not in self.columns:
            raise InputError(f"There is no column {name!r}. The columns are {', '.join(self.columns)}.")
        return self.columns[name]

    def is_circular(self, name: str) -> bool:
        return split_name(name)[0] in _CIRCULAR

    def is_folded(self, name: str) -> bool:
        """Whether the column has two mirror peaks, and is summarised as one."""
        quantity, suffix = split_name(name)
        if quantity == "inc_paper":
            return bool(self.hierarchy) and self.settings.paper
        return quantity in ("node", "argp", "phi") and self.system.symmetric[suffixes(self.hierarchy).index(suffix)]

    def summarised(self, name: str) -> Floats:
        """The values that a column's median and intervals describe."""
        values, (quantity, suffix) = self.column(name), split_name(name)
        if not self.is_folded(name):
            return values
        return abs(values) if quantity == "inc_paper" else fold(values, self.columns[f"node{suffix}"])

    def offsets(self, epochs: Any, body: int = 1, rows: Any = slice(None)) -> Floats:
        """[epoch, (north, east), row]: where the chosen rows put a body at some Julian years, in mas."""
        orbits = sky.orbits_of({name: values[rows] for name, values in self.columns.items()}, self.hierarchy)
        times = np.atleast_1d(epochs) - self.first_epoch
        return sky.motion(orbits, self.hierarchy, self.settings.paper, times, body)
