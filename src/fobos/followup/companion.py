"""How probable a bound companion makes the later measurements, given the first position."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fobos.errors import NoOrbitError
from fobos.fitting.fit import fit_record
from fobos.followup.real_background import is_plausible
from fobos.model.build import build
from fobos.model.data.observations import Observations
from fobos.model.goodness import fits_badly, freedom
from fobos.model.settings import Settings
from fobos.model.speed import SIGMAS, Excess, excess_speed
from fobos.model.system import System
from fobos.model.terms.real_positions import RealPositions
from fobos.model.terms.term import Score
from fobos.results.record import Record
from fobos.sampling import sampler
from fobos.sampling.outcome import Outcome
from fobos.sampling.run import Progress, Run

_COARSE_SEARCH = 0.95  # `excess_speed` tries only some ways to spend the errors, and may miss the best by this much
_HOPELESS = math.log(1e6)  # odds beyond which a limit says enough
_TAIL_ROWS, _TAIL_SECONDS = 300, 20.0


@dataclass(frozen=True)
class Companion:
    log_density: float
    log_density_err: float
    chi2: float
    freedom: int
    fits: bool
    record: Record | None = None  # unless the fit found no orbit
    is_limit: bool = False  # `log_density` is an upper limit, and `chi2` a lower one
    too_fast: str = ""  # why no orbit fits, if the speed alone shows it
    failure: str = ""  # why else none was found


def for_one_date(settings: Settings) -> Settings:
    """Without the shared errors, which say nothing of one position and may name instruments that it lacks."""
    return settings.but(north_error=None, scale_error=None)


def weigh_companion(
    observations: Observations, first: Observations, settings: Settings, rival: float, progress: Progress | None
) -> Companion:
    """`first` holds only the first position. `rival` is the logarithm of the other hypothesis's density."""
    system, given = build(observations, settings), fit_record(first, for_one_date(settings).but(time_limit=math.inf))
    log_given, given_err = given.diagnostics.log_evidence, given.diagnostics.log_evidence_err
    try:
        record = fit_record(observations, settings, progress)
    except NoOrbitError as error:
        if settings.real_errors:  # no speed is then certain, so there is no limit to give
            raise
        limit = _limit(system, given.system, float(observations.epoch[0]), str(error))
    else:
        whole = record.diagnostics
        err, fits = math.hypot(whole.log_evidence_err, given_err), _fits(record)
        return Companion(whole.log_evidence - log_given, err, whole.chi2, freedom(system), fits, record)
    # Just past the speed at which a fit gives up, the limit is loose, and the far tail can still be sampled.
    if limit.too_fast and limit.log_density > rival - _HOPELESS and (tail := _sample_tail(system, settings)):
        log_density, err = (
            tail.reservoir.log_evidence - log_given,
            math.hypot(tail.reservoir.log_evidence_err, given_err),
        )
        return replace(
            limit, log_density=log_density, log_density_err=err, chi2=float(tail.best().misfit[0]), is_limit=False
        )
    return limit


def _fits(record: Record) -> bool:
    system, plain = record.system, record.orbits()
    if not isinstance(system.positions, RealPositions):
        return not fits_badly(system, record.diagnostics.chi2)
    shared = [record.columns[one.column] / one.error for one in system.positions.shared]
    orbits = system.view(np.vstack([plain.block, *shared]))
    system.weigh(orbits, Score.blank(len(orbits)))
    pulls = np.vstack([system.scales.pulls(orbits.masses, orbits.parallax), orbits.parameters])
    return is_plausible(system, float((orbits.misfit + (pulls**2).sum(axis=0)).min()), freedom(system))


def _limit(system: System, first: System, first_epoch: float, failure: str) -> Companion:
    chi2 = (_COARSE_SEARCH * _sigmas_too_fast(system)) ** 2
    # The first position, the mass and the distance take a share of that χ², with four degrees of freedom.
    log_density = system.log_peak - first.log_peak - chi2 / 2 + math.log1p(chi2 / 2 + chi2**2 / 8)
    limit = Companion(log_density, 0.0, chi2, freedom(system), fits=False, is_limit=True)
    excess = excess_speed(system, first_epoch)
    return replace(limit, too_fast=excess.description) if excess and excess.certain else replace(limit, failure=failure)


def _sample_tail(system: System, settings: Settings) -> Outcome | None:
    run = Run(settings.seed, settings.threads, min(settings.time_limit, _TAIL_SECONDS))
    with run.running():
        adapted = sampler.adapt(system, run, _TAIL_ROWS)
        outcome = sampler.finish(adapted, run, _TAIL_ROWS) if adapted.draws.size and adapted.agreed else None
    return outcome if outcome and outcome.reservoir.complete and not outcome.reservoir.heavy_tail else None


def _sigmas_too_fast(system: System) -> float:
    """By how many errors the measurements, mass and distance must move before the speed allows an orbit."""

    def excess(factor: float) -> Excess | None:
        where, how = system.positions.data, system.motions.data
        positions = replace(system.positions, data=replace(where, error=where.error * factor))
        motions = replace(system.motions, data=replace(how, error=how.error * factor))
        widened = replace(system, scales=system.scales.widened(factor), positions=positions, motions=motions)
        return excess_speed(widened, 0.0)

    low, high = 1e-2, 1e8
    for _ in range(12):
        middle = math.sqrt(low * high)
        found = excess(middle)
        low, high = (middle, high) if found and found.certain else (low, middle)
    return SIGMAS * low
