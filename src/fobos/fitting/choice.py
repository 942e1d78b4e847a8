"""Judging the attempts: which model to use, or why none will do."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fobos.errors import InputError, NoOrbitError
from fobos.fitting.advice import UNBOUND_ADVICE, nothing_in_time
from fobos.fitting.attempts import Attempt, likeliest
from fobos.model.goodness import fits_badly, rules_out
from fobos.model.prior import Prior, a_min
from fobos.model.settings import Settings
from fobos.model.speed import SIGMAS, Excess, excess_speed, with_turned
from fobos.model.system import System
from fobos.sampling.run import Run
from fobos.sampling.sampler import adapt

_MOST_TURNED = 12  # measurements
_RIVAL = math.log(20)  # how far under the best a hierarchy's evidence is worth a warning


def check_prior(system: System, prior: Prior) -> None:
    """A companion is never farther than a (1 + e) from its primary."""
    if not system.is_imaged:
        return
    data = system.positions.apparent
    reach = system.orbits * prior.a_max * (1 + prior.e_max) * system.scales.extreme().nearer(SIGMAS)
    if (np.median if system.positions.loose else np.max)(data.sep - SIGMAS * data.blur) > reach:
        widest = data.sep.max() / system.parallax
        raise InputError(
            f"The prior is impossible: a separation of {widest:.4g} au needs a of at least "
            f"{max(widest / (1 + prior.e_max), a_min(prior)):.4g} au, but --a-max is {prior.a_max:g}. Raise --a-max."
        )


def choose(tried: list[Attempt], untried: list[str], settings: Settings, run: Run) -> Attempt:
    """One of the attempts that found an orbit. The `untried` hierarchies could not be weighed."""
    first = tried[0]
    if best := likeliest(tried):
        return replace(best, warnings=(*best.warnings, *_of_rivals(best, tried, untried)))
    if first.adapted and not first.system.bodies.multiple:
        return first
    if run.hurried and not (first.given_up or any(attempt.adapted for attempt in tried)):
        raise NoOrbitError(nothing_in_time(run, settings))
    if not first.system.bodies.multiple:
        raise NoOrbitError(no_binary(first.system, first.excess, first.system.first_epoch))
    return _last_resort([*map(_name, tried), *untried], tried, settings, first.system.first_epoch, run)


def evidences(tried: list[Attempt], chosen: Attempt, log_evidence: float) -> list[dict[str, Any]]:
    """Of each hierarchy that was tried, as plain data. The one that was `chosen` has that of the answer."""
    logs = [log_evidence if one.system is chosen.system else one.log_evidence for one in tried]
    shares = np.exp(np.array(logs) - max(logs))
    return [
        {"hierarchy": _name(one), "log_evidence": log if log > -math.inf else None, "probability": share}
        for one, log, share in zip(tried, logs, (shares / shares.sum()).tolist(), strict=True)
    ]


def _name(attempt: Attempt) -> str:
    return attempt.system.bodies.hierarchy


def _of_rivals(best: Attempt, tried: list[Attempt], untried: list[str]) -> Iterator[str]:
    if not tried[0].fits:
        failed = (_name(one) for one in tried[: tried.index(best)] if not one.fits)
        yield f"No stable orbit fits the hierarchy {' or '.join(failed)}, so {_name(best)} was used."
    elif best is not tried[0]:
        yield f"The separations suggest the hierarchy {_name(tried[0])}, but {_name(best)} is likelier and was used."
    if rivals := [_name(one) for one in tried if one is not best and one.log_evidence > best.log_evidence - _RIVAL]:
        yield (
            f"The hierarchy {' or '.join(rivals)} is also possible, and the intervals hold only for {_name(best)}. "
            "Choose with --hierarchy, or fit each."
        )
    if untried:
        yield f"The hierarchy {' or '.join(untried)} looks as likely, and was not weighed. Choose with --hierarchy."


def _warned(attempt: Attempt, warning: str) -> Attempt:
    return replace(attempt, warnings=(*attempt.warnings, warning))


def _too_fast(system: System, excess: Excess, first_epoch: float) -> str:
    """The speeds; and, of a few positions, any that would be slow enough in the opposite quadrant."""
    data = system.positions.data
    suspect = np.isin(data.row, excess.outliers[:_MOST_TURNED]) | (len(system.measurements) <= _MOST_TURNED)
    dates = []
    for k in np.flatnonzero(suspect).tolist():
        still = excess_speed(with_turned(system, k), first_epoch)
        if still is None or (excess.outliers and not still.certain):
            dates.append(
                f"{first_epoch + data.time[k]:.4f}"
                + f" of {system.bodies.tracks[data.body[k]]}" * system.bodies.multiple
            )
    turn = f" Turning the position angle of {' or '.join(dates)} by 180° would bind it: check the quadrants."
    return f"{excess.description}{turn if dates else ''} {UNBOUND_ADVICE}"


def no_binary(system: System, excess: Excess | None, first_epoch: float) -> str:
    return f"No bound orbit fits. {_too_fast(system, excess, first_epoch)}" if excess else system.unmatched


def _last_resort(names: list[str], tried: list[Attempt], settings: Settings, first_epoch: float, run: Run) -> Attempt:
    """No hierarchy fits well. Unless stability or speed is to blame, the data are, and the best fit will say how."""
    first, excess = tried[0].system, tried[0].excess
    # The likelier hierarchy stands unless another is clearly better.
    least = min(attempt.misfit for attempt in tried)
    best = next((attempt for attempt in tried if attempt.misfit <= 1.2 * least + 10 < math.inf), None)
    if (best is None or rules_out(best.system, best.misfit)) and not run.hurried:
        lead = f"No stable hierarchy fits (tried {', '.join(names)})."
        if excess and excess.certain and not excess.outliers:
            raise NoOrbitError(f"{lead} {_too_fast(first, excess, first_epoch)}")
        if not (excess and excess.certain) and _fits_if_unstable(first, settings.prior, run):
            others = "" if len(names) > 1 else " Try --hierarchy auto."
            raise NoOrbitError(
                f"{lead} Orbits pass through the measurements, but all are unstable.{others} Check the masses, "
                "or fit each companion alone. Use --stability non-crossing for a system that may be resonant, or "
                "--stability none for one that may be young or short-lived."
            )
        if best is None:
            raise NoOrbitError(f"{lead} {no_binary(first, excess, first_epoch)}")
    if best is None:
        raise NoOrbitError(nothing_in_time(run, settings))
    used = best.system.bodies.hierarchy
    if len(names) == 1:
        return _warned(best, f"The hierarchy {used} does not fit well. Try --hierarchy auto.")
    if len(tried) < len(names):
        return _warned(
            best,
            f"The hierarchy {used} does not fit well, and the fit stopped before it had tried "
            f"{' or '.join(names[len(tried) :])}. Raise --time-limit, or choose with --hierarchy.",
        )
    return _warned(best, f"No hierarchy fits well (tried {', '.join(names)}); {used} was used.")


def _fits_if_unstable(system: System, asked: Prior, run: Run) -> bool:
    if system.stability == "none":
        return False
    relaxed = system.relaxed(asked)
    free = adapt(replace(relaxed[0] if relaxed else system, stability="none"), run, 1).draws
    return bool(free.size) and not fits_badly(system, free.best_misfit)
