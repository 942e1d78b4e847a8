"""Settling the model before it is sampled: the hierarchy, the stability criterion and the paper's limits."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fobos.errors import InputError, NoOrbitError
from fobos.fitting.advice import UNBOUND_ADVICE, nothing_in_time
from fobos.fitting.clock import run_for
from fobos.model import hierarchy as hierarchies
from fobos.model.goodness import fits_badly, rules_out
from fobos.model.observations import Observations
from fobos.model.prior import a_min
from fobos.model.settings import Settings
from fobos.model.speed import SIGMAS, Excess, excess_speed, with_turned
from fobos.model.system import System
from fobos.model.tracks import track
from fobos.sampling.anchored import Adapted, adapt, finish
from fobos.sampling.run import Run

_BRIEF_SECONDS = 5.0
_FREE_ROWS = 600
_MOST_TURNED = 12  # measurements
_LIFTED = (
    "No orbit matched within the paper's limits, so those on a (100 GM/v²) and on e were lifted. "
    "Only very eccentric orbits may fit."
)


@dataclass
class Choice:
    adapted: Adapted
    excess: Excess | None
    warnings: list[str]
    passed_over: tuple[System, ...] = ()  # a likelier hierarchy that fits no better
    given_up: bool = False  # no orbit can fit, so the run's time limit was cut

    @property
    def misfit(self) -> float:
        return self.adapted.draws.best_misfit

    @property
    def fits(self) -> bool:
        return self.adapted.system.paper or not fits_badly(self.adapted.system, self.misfit)


def choose_model(observations: Observations, settings: Settings, run: Run) -> Choice:
    """The first model that has an orbit which fits, with a proposal adapted to it."""
    systems, first_epoch = _systems(observations, settings), float(observations.epoch[0])
    _check_prior(systems[0])
    poor: list[Choice] = []
    reasons: list[Excess | None] = []
    for system in systems:
        excess = excess_speed(system, first_epoch)
        if excess and excess.certain and not system.hierarchy:
            return _despite_speed(system, excess, run, first_epoch)
        choice = None if excess and excess.certain and not excess.outliers else _attempt(system, excess, run)
        if choice and (choice.fits or not system.hierarchy):
            if reasons:
                failed = " or ".join(other.hierarchy for other in systems[: len(reasons)])
                choice.warnings.append(f"No stable orbit fits the hierarchy {failed}, so {system.hierarchy} was used.")
            return choice
        poor += [choice] if choice else []
        reasons.append(excess)
        if run.hurried:
            break
    if run.hurried and not poor:
        raise NoOrbitError(nothing_in_time(run, settings))
    if not systems[0].hierarchy:
        raise NoOrbitError(no_binary(systems[0], reasons[0], first_epoch))
    return _last_resort(systems, reasons, poor, run, first_epoch)


def _attempt(system: System, excess: Excess | None, run: Run) -> Choice | None:
    rows = system.settings.samples if system.settings.method == "anchored" else 1
    adapted = adapt(system, run, rows)
    if adapted.draws.size:
        return Choice(adapted, excess, [])
    if system.paper and system.lifted().priors != system.priors and not run.hurried:
        adapted = adapt(system.lifted(), run, rows)
    return Choice(adapted, excess, [_LIFTED]) if adapted.draws.size else None


def _despite_speed(system: System, excess: Excess, run: Run, first_epoch: float) -> Choice:
    """A binary is too fast. If a few epochs are to blame, a brief fit shows which; a long one would be wasted."""
    limit = run.time_limit
    run.time_limit = min(limit, run.seconds + _BRIEF_SECONDS)
    choice = _attempt(system, excess, run) if excess.outliers else None
    if choice is None:
        raise NoOrbitError(no_binary(system, excess, first_epoch))
    if system.paper or rules_out(system, choice.misfit):
        return replace(choice, given_up=True)
    # Among many measurements, one that is too fast need not spoil the fit.
    cut_short, run.time_limit = run.hurried, limit
    return (_attempt(system, excess, run) if cut_short and not run.hurried else None) or choice


def _systems(observations: Observations, settings: Settings) -> list[System]:
    """The models to try, likeliest first: for a triple, in order of how close the inner pair is on the sky."""
    if observations.object.max() == 1:
        return [System.of(observations, settings)]
    masses = [mass.value for mass in settings.masses]
    planets = hierarchies.are_planets(masses)

    def model(hierarchy: str) -> System:
        return System.of(
            observations, settings, hierarchy, hierarchies.criterion(settings.stability, hierarchy, masses)
        )

    def closeness(system: System) -> float:
        """Two planets that pass close on the sky are still far likelier to circle the star than each other."""
        return math.inf if planets and system.hierarchy == "A-BC" else float(np.median(track(system, 0).sep))

    if settings.hierarchy != "auto":
        return [model(settings.hierarchy)]
    about_primary = settings.paper or settings.stability == "petrovich"
    return sorted(
        (model(name) for name in hierarchies.INNER_PAIR if name != "A-BC" or not about_primary), key=closeness
    )


def _check_prior(system: System) -> None:
    """A companion is never farther than a (1 + e) from its primary."""
    prior, remoteness = system.settings.prior, system.scales[-1]
    data = system.measurements.take(system.measurements.is_position)
    nearest = max(remoteness.value + SIGMAS * remoteness.error * (-1 if system.settings.distance else 1), 1e-9)
    reach = system.orbits * prior.a_max * (1 + prior.e_max) * system.settings.to_parallax(nearest)
    if (data.sep - SIGMAS * data.blur).max() > reach:
        widest = data.sep.max() / system.parallax
        raise InputError(
            f"The prior is impossible: a separation of {widest:.4g} au needs a of at least "
            f"{max(widest / (1 + prior.e_max), a_min(prior)):.4g} au, but --a-max is {prior.a_max:g}. Raise --a-max."
        )


def _too_fast(system: System, excess: Excess, first_epoch: float) -> str:
    """The speeds; and, of a few positions, any that would be slow enough in the opposite quadrant."""
    data = system.measurements
    suspect = data.is_position & (np.isin(data.row, excess.outliers[:_MOST_TURNED]) | (len(data) <= _MOST_TURNED))
    dates = []
    for k in np.flatnonzero(suspect).tolist():
        still = excess_speed(with_turned(system, k), first_epoch)
        if still is None or (excess.outliers and not still.certain):
            dates.append(f"{first_epoch + data.time[k]:.4f}" + f" of object {data.body[k]}" * bool(system.hierarchy))
    turn = f" Turning the position angle of {' or '.join(dates)} by 180° would bind it: check the quadrants."
    return f"{excess.description}{turn if dates else ''} {UNBOUND_ADVICE}"


def no_binary(system: System, excess: Excess | None, first_epoch: float) -> str:
    if excess:
        return f"No bound orbit fits. {_too_fast(system, excess, first_epoch)}"
    if system.paper:
        return (
            "No orbit passes within the errors of every measurement, as --paper demands, even with its limits "
            "lifted. With more than a few epochs that is usual: fit without --paper, or widen the errors with --jitter."
        )
    return "No bound orbit fits within the prior. Raise --a-max or --e-max, and check the mass and the distance."


def _last_resort(
    systems: list[System], reasons: list[Excess | None], poor: list[Choice], run: Run, first_epoch: float
) -> Choice:
    """No hierarchy fits well. Unless stability or speed is to blame, the data are, and the best fit will say how."""
    first, names = systems[0], [system.hierarchy for system in systems]
    # The likelier hierarchy stands unless another is clearly better.
    least = min((choice.misfit for choice in poor), default=math.inf)
    best = next((choice for choice in poor if choice.misfit <= 1.2 * least + 10), None)
    if (best is None or rules_out(best.adapted.system, best.misfit)) and not run.hurried:
        tried = f"No stable hierarchy fits (tried {', '.join(names)})."
        if reasons[0] and reasons[0].certain and not reasons[0].outliers:
            raise NoOrbitError(f"{tried} {_too_fast(first, reasons[0], first_epoch)}")
        if not (reasons[0] and reasons[0].certain) and _fits_if_unstable(first, run):
            others = "" if len(systems) > 1 else " Try --hierarchy auto."
            raise NoOrbitError(
                f"{tried} Orbits pass through the measurements, but all are unstable.{others} Check the masses, "
                "fit each companion alone, or use --stability none for a system that may be young or short-lived."
            )
        if best is None:
            raise NoOrbitError(f"{tried} {no_binary(first, reasons[0], first_epoch)}")
    if best is None:
        raise NoOrbitError(nothing_in_time(run, first.settings))
    used = best.adapted.system
    if len(systems) == 1:
        best.warnings.append(f"The hierarchy {used.hierarchy} does not fit well. Try --hierarchy auto.")
    elif len(reasons) < len(systems):
        best.warnings.append(
            f"The hierarchy {used.hierarchy} does not fit well, and the fit stopped before it had tried "
            f"{' or '.join(names[len(reasons) :])}. Raise --time-limit, or choose with --hierarchy."
        )
    else:
        best.warnings.append(f"No hierarchy fits well (tried {', '.join(names)}); {used.hierarchy} was used.")
    return replace(best, passed_over=(first,) if used is not first else ())


def _fits_if_unstable(system: System, run: Run) -> bool:
    if system.stability == "none":
        return False
    free = adapt(replace(system.lifted() if system.paper else system, stability="none"), run, 1).draws
    return bool(free.size) and (system.paper or not fits_badly(system, free.best_misfit))


def stability_removed(system: System, log_evidence: float, run: Run) -> float | None:
    """The share of the posterior that is unstable, counted in a small fit without stability. None if time ran out."""
    if system.stability == "none":
        return 0.0
    if run.hurried:
        return None
    # One line of the summary must not cost much more than the fit did.
    with run_for(run, min(_BRIEF_SECONDS + run.seconds / 2, (run.time_limit - 1.5 * run.seconds) / 1.5)):
        adapted = adapt(replace(system, stability="none"), run, _FREE_ROWS, rough=True)
        free = finish(adapted, run, _FREE_ROWS) if adapted.draws.size else None
    if free is None or free.reservoir.size < 30:
        return None
    pieces = free.reservoir.pieces
    orbits = system.view(np.concatenate([piece.block for piece in pieces], axis=1))
    system.fill_strain(orbits)
    weight = np.concatenate([piece.weight for piece in pieces])
    unstable = float(np.average((orbits.strain >= 1).mean(axis=0), weights=weight))
    if unstable < 0.95:
        return unstable
    # Too few stable orbits to count: their share is also the ratio of the evidences.
    return max(-math.expm1(log_evidence - free.reservoir.log_evidence), 0.9)
