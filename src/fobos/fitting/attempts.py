"""Adapting the sampler to each candidate model in turn, until one fits and its near rivals have been weighed."""

import math
from dataclasses import dataclass, replace
from typing import Any

from fobos.errors import InputError
from fobos.model.candidates import Candidates
from fobos.model.goodness import is_suspect, rules_out
from fobos.model.prior import Prior
from fobos.model.speed import Excess, excess_speed
from fobos.model.system import System
from fobos.sampling.outcome import Adapted
from fobos.sampling.run import Run
from fobos.sampling.sampler import adapt

BRIEF_SECONDS = 5.0
_NEAR = 1.5  # how many times as wide a rival's inner pair may look, and be tried although another hierarchy fits
_MOST_TRIED = 12  # hierarchies
_CLEARLY = math.log(3)  # by which a later hierarchy's evidence must be greater, for it to be used


@dataclass(eq=False)
class Attempt:
    system: System
    excess: Excess | None
    adapted: Adapted[Any] | None = None  # if any orbit was found
    warnings: tuple[str, ...] = ()
    given_up: bool = False  # no orbit can fit, so the run's time limit was cut
    rough: bool = False  # it was adapted only to be compared
    cut_short: bool = False  # so soon that its evidence means nothing

    @property
    def misfit(self) -> float:
        return self.adapted.draws.best_misfit if self.adapted else float("inf")

    @property
    def fits(self) -> bool:
        return self.adapted is not None and not is_suspect(self.system, self.misfit)

    @property
    def log_evidence(self) -> float:
        return float(self.adapted.draws.log_evidence) if self.adapted else -math.inf


def likeliest(tried: list[Attempt]) -> Attempt | None:
    """Of those that fit. The evidences are rough, so an earlier one stands unless a later is clearly better."""
    fitting = [attempt for attempt in tried if attempt.fits]
    most = max((attempt.log_evidence for attempt in fitting), default=0.0)
    return next((attempt for attempt in fitting if attempt.log_evidence >= most - _CLEARLY), None)


def attempts(candidates: Candidates, asked: Prior, rows: int, run: Run) -> tuple[list[Attempt], list[str]]:
    """Those made, and the hierarchies that could not be weighed.

    `asked` is the user's prior, and `rows` the samples that a proposal must be good enough for.
    """
    tried, unweighed = [_attempt(candidates.first, asked, rows, run, None)], list[str]()
    while True:
        best, done = likeliest(tried), {*unweighed, *(attempt.system.bodies.hierarchy for attempt in tried)}
        near = candidates.near((best or tried[0]).system.bodies.hierarchy, _NEAR if best else math.inf)
        if not (left := [name for name in near if name not in done]) or run.hurried or len(tried) == _MOST_TRIED:
            break
        try:
            rival = _attempt(candidates.built(left[0]), asked, rows, run, best or tried[0])
        except InputError:  # it lacks a column that is assumed
            rival = None
        if rival is None or rival.cut_short:
            unweighed.append(left[0])
        else:
            tried.append(rival)
    while (best := likeliest(tried)) and best.rough:
        tried[tried.index(best)] = _adapted(replace(best, rough=False), asked, rows, run, best)
    return tried, [*unweighed, *left]


def _attempt(system: System, asked: Prior, rows: int, run: Run, rival: Attempt | None) -> Attempt:
    excess = excess_speed(system, system.first_epoch)
    attempt = Attempt(system, excess, rough=bool(rival and (rival.fits or system.orbits > 2)))
    # Where errors may be wild or unknown, no speed is certain.
    if not (excess and excess.certain) or system.positions.loose or (excess.outliers and system.bodies.multiple):
        if not (rival and rival.fits):
            return _adapted(attempt, asked, rows, run, rival)
        # A comparison must not cost much more than the fit itself.
        with run.allowing(min(BRIEF_SECONDS + run.seconds / 2, (run.time_limit - run.seconds) / 4)):
            return replace(_adapted(attempt, asked, rows, run, rival), cut_short=run.hurried)
    return _despite_speed(attempt, asked, rows, run) if excess.outliers else attempt


def _adapted(attempt: Attempt, asked: Prior, rows: int, run: Run, like: Attempt | None = None) -> Attempt:
    rows, warnings = 1 if attempt.rough else rows, []
    adapted = adapt(attempt.system, run, rows, attempt.rough, like.adapted if like else None)
    if not adapted.draws.size and not run.hurried and (relaxed := attempt.system.relaxed(asked)):
        adapted, warnings = adapt(relaxed[0], run, rows, attempt.rough), [relaxed[1]]
    if not adapted.draws.size:
        return attempt
    return Attempt(adapted.system, attempt.excess, adapted, tuple(warnings), rough=attempt.rough)


def _despite_speed(attempt: Attempt, asked: Prior, rows: int, run: Run) -> Attempt:
    """A few epochs of a binary are too fast. A brief fit shows which; a long one would be wasted."""
    limit = run.time_limit
    run.time_limit = min(limit, run.seconds + BRIEF_SECONDS)
    brief = _adapted(attempt, asked, rows, run)
    if not (brief.adapted and brief.system.positions.can_misfit) or rules_out(brief.system, brief.misfit):
        brief.given_up = True
        return brief
    # Among many measurements, one that is too fast need not spoil the fit.
    cut_short, run.time_limit = run.hurried, limit
    whole = _adapted(attempt, asked, rows, run) if cut_short and not run.hurried else brief
    return whole if whole.adapted else brief
