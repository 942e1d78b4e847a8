"""Everything that a fit produced: what a Posterior shows, and what a result file holds."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.model.bodies import Bodies
from fobos.model.columns import split_name, unit_of
from fobos.model.data.measurements import Measurements
from fobos.model.data.observations import Observations
from fobos.model.data.values import Range
from fobos.model.orbits import Orbits
from fobos.model.settings import Settings
from fobos.model.system import System
from fobos.model.terms.assumptions import Assumptions
from fobos.results.intervals import fold
from fobos.sampling.blas import one_blas_thread
from fobos.version import __version__

SIGNIFICANT_ODDS = 1.0  # the common logarithm, from which an orbit counts as seen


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
    chi2: float  # of the best orbit found
    stopped: str = ""  # "time-limit" or "interrupt", if the fit was cut short
    stability_removed: float | None = None  # of the posterior, if there are several orbits
    findings: dict[str, Any] = field(default_factory=dict)  # of the terms


@dataclass(frozen=True)
class Record:
    columns: dict[str, Floats]
    observations: Observations
    settings: Settings
    diagnostics: Diagnostics
    system: System  # the model that was fitted
    version: str = field(default=__version__)

    def __len__(self) -> int:
        return len(self.columns["mass"])

    @property
    def first_epoch(self) -> float:
        return self.system.first_epoch

    @property
    def ref_epoch(self) -> float:
        """The date of the anomalies."""
        return self.system.ref_epoch

    @cached_property
    def positions(self) -> Measurements:
        """As the fit took them: with any jitter, and turned back where they are probably flipped."""
        return self.system.positions.as_fitted(self.columns, self.diagnostics.findings)

    @property
    def bodies(self) -> Bodies:
        return self.system.bodies

    @property
    def has_only_velocities(self) -> bool:
        return not self.system.is_imaged and self.settings.own_motion == ["--rv"]

    @property
    def _assumed(self) -> set[str]:
        """The columns that --assume names."""
        return {one.column for term in self.system.others if isinstance(term, Assumptions) for one in term.each}

    @cached_property
    def prior_only(self) -> list[str]:
        """The columns that only the prior decides.

        Positions measure mass × parallax³, and cannot part the two. Velocities alone see nothing on the sky.
        """
        *masses, remoteness = (isinstance(one, Range) and one.high > 10 * one.low for one in self.system.scales.all)
        if self.has_only_velocities:
            # Each star's amplitude can measure one of the masses, or else the inclination.
            tilt = ["inc", "inc_paper"] * (sum(masses) >= len(np.unique(self.settings.rv.body)))
            unseen = {"node", *tilt, *["distance", "a_mas"] * remoteness} - self._assumed
            unseen -= set() if "inc" in unseen else {"inc_paper"}
            return [name for name in self.system.table.of_orbits if name in unseen]
        if not (all(masses) and remoteness) or self.system.measures_depth:
            return []
        return [name for name in self.system.table.of_orbits if unit_of(name) in ("au", "solMass", "pc")]

    @property
    def no_odds_because(self) -> str:
        """Why an orbit cannot be weighed against a single star; or nothing, if it can."""
        if self.system.is_imaged:
            return "the companion is imaged, so the star is not single"
        if self._assumed - (set(self.system.table.of_orbits) - {"distance"}):
            return "--assume names something other than the orbit's elements and masses"
        single = self.system.single_star
        return "--assume keeps too little of the prior" if single and math.isnan(single.log_evidence) else ""

    @cached_property
    def log10_odds(self) -> float | None:
        """Of an orbit from the prior against a star with no companion."""
        with one_blas_thread():  # as in the fit, so that they round alike
            single = None if self.no_odds_because else self.system.single_star
        return None if single is None else float(self.diagnostics.log_evidence - single.log_evidence) / math.log(10)

    @property
    def shows_no_orbit(self) -> bool:
        return self.log10_odds is not None and self.log10_odds < SIGNIFICANT_ODDS

    def column(self, name: str) -> Floats:
        if name not in self.columns:
            raise InputError(f"There is no column {name!r}. The columns are {', '.join(self.columns)}.")
        return self.columns[name]

    def is_folded(self, name: str) -> bool:
        """Whether the column has two mirror peaks, and is summarised as one."""
        quantity, suffix = split_name(name)
        if quantity == "inc":  # velocities give only its sine
            return self.has_only_velocities and name not in self.prior_only
        if quantity == "inc_paper":
            return self.bodies.multiple and quantity in self.system.own_angles.values()
        return quantity in ("node", "argp", "phi") and self.system.two_peaked[self.bodies.suffixes.index(suffix)]

    def summarised(self, name: str) -> Floats:
        """The values that a column's median and intervals describe."""
        values, (quantity, suffix) = self.column(name), split_name(name)
        if not self.is_folded(name):
            return values
        if quantity == "inc":
            return np.minimum(values, 180 - values)
        return abs(values) if quantity == "inc_paper" else fold(values, self.columns[f"node{suffix}"])

    def orbits(self, rows: Any = slice(None)) -> Orbits:
        return self.system.table.orbits({name: values[rows] for name, values in self.columns.items()})

    def offsets(self, epochs: Any, body: int = 1, rows: Any = slice(None)) -> Floats:
        """[epoch, (north, east), row]: where the chosen rows put a body, or any track, at some Julian years, in mas."""
        return self.orbits(rows).motion(np.atleast_1d(epochs) - self.first_epoch, body)
