"""Adapting the sampler to each candidate model in turn, until one has an orbit that fits."""

from collections.abc import Iterator
from dataclasses import dataclass

from fobos.model.goodness import is_suspect, rules_out
from fobos.model.prior import Prior
from fobos.model.speed import Excess, excess_speed
from fobos.model.system import System
from fobos.sampling.run import Run
from fobos.sampling.sampler import Adapted, adapt

BRIEF_SECONDS = 5.0


@dataclass
class Attempt:
    system: System
    excess: Excess | None
    adapted: Adapted | None = None  # if any orbit was found
    warnings: tuple[str, ...] = ()
    given_up: bool = False  # no orbit can fit, so the run's time limit was cut

    @property
    def misfit(self) -> float:
        return self.adapted.draws.best_misfit if self.adapted else float("inf")

    @property
    def fits(self) -> bool:
        return self.adapted is not None and not is_suspect(self.system, self.misfit)


def attempts(systems: list[System], asked: Prior, first_epoch: float, rows: int, run: Run) -> Iterator[Attempt]:
    """`asked` is the user's prior, and `rows` the samples that a proposal must be good enough for."""
    for system in systems:
        attempt = Attempt(system, excess := excess_speed(system, first_epoch))
        # Where errors may be wild or unknown, no speed is certain.
        if not (excess and excess.certain) or system.positions.loose or (excess.outliers and system.bodies.multiple):
            attempt = _adapted(attempt, asked, rows, run)
        elif excess.outliers:
            attempt = _despite_speed(attempt, asked, rows, run)
        yield attempt
        if attempt.fits or run.hurried:
            return


def _adapted(attempt: Attempt, asked: Prior, rows: int, run: Run) -> Attempt:
    adapted, warnings = adapt(attempt.system, run, rows), []
    if not adapted.draws.size and not run.hurried and (relaxed := attempt.system.relaxed(asked)):
        adapted, warnings = adapt(relaxed[0], run, rows), [relaxed[1]]
    return Attempt(adapted.system, attempt.excess, adapted, tuple(warnings)) if adapted.draws.size else attempt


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
