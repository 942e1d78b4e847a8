"""Where a mode could be lost: independent searches, with more effort each time, until they agree."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fobos.model.goodness import is_suspect
from fobos.model.orbits import Orbits
from fobos.model.system import System
from fobos.sampling.coordinates.choices import best_space, choices
from fobos.sampling.coordinates.space import Space
from fobos.sampling.proposals.adapt import refine, seeded
from fobos.sampling.proposals.pooled import Pool, PooledDraws, pool_of
from fobos.sampling.proposals.proposal import CHUNK, Draws, Proposal, trial_round
from fobos.sampling.run import Run
from fobos.sampling.search.descent import search

_EFFORTS = (1, 3, 9, 27, 81, 81)  # of each population after the first
_AFFORDABLE = 8e6  # trials, for each unit of effort that the search has come to
_MOST_SPACES = 3
_NEGLIGIBLE = 0.03  # of the posterior
_HOPELESS_AFTER = 2  # the level at which finding nothing, or only a bad fit, is taken as the answer


class _Aim(NamedTuple):
    least_wide: float
    log_hidden: float

    def share(self, draws: Draws | PooledDraws) -> float:
        """Of the whole posterior, that these draws stand for."""
        return 1 / (1 + math.exp(min(self.log_hidden - draws.log_evidence, 700))) if draws.size else 1.0

    def refined(self, draws: Draws, run: Run, least_size: float) -> Draws:
        """A small part of the posterior needs few effective draws."""
        return refine(draws, run, 0, self.least_wide, least_size=least_size * self.share(draws) ** 2)


def populations(
    wide: Proposal,
    run: Run,
    goal: float,
    least_wide: float,
    rough: bool,
    log_hidden: float = -math.inf,
    hints: Orbits | None = None,
) -> tuple[Draws | PooledDraws, bool]:
    """Draws from a proposal that covers all that was found, and whether the last population found nothing new.

    If they keep disagreeing, but the `wide` proposal alone could reach `goal` effective trials, it is used instead.
    `log_hidden` is the evidence of a part of the posterior that is left to another proposal.
    """
    system, aim = wide.space.system, _Aim(least_wide, log_hidden)
    run.report("Searching for orbits", 0)
    first = _population(system, run, search(system, run, 1, hints), aim, ())
    known: Draws | PooledDraws = first
    agreed, scattered = False, _is_scattered(first)
    for level, effort in enumerate(_EFFORTS[:1] if rough else _EFFORTS):
        if run.hurried:
            break
        run.report("Searching for orbits", (level + 1) / (len(_EFFORTS) + 1))
        found = search(system, run, effort, hints)
        if not known.size or found.misfit.min(initial=np.inf) < known.best_misfit - 40:
            known = fresh = _population(system, run, found, aim, ())
            agreed, scattered = False, _is_scattered(fresh)
        else:
            spaces = [proposal.space for proposal in pool_of(known).proposals]
            if (scattered or level) and not agreed and len(spaces) < _MOST_SPACES:
                fresh = _population(system, run, found, aim, tuple(space.identity for space in spaces))
            else:
                fresh = _adapted(spaces[level % len(spaces)], found, run, aim)
            known, agreed = _pooled(known, fresh, run, aim) if fresh.size else (known, False)
        if level >= _HOPELESS_AFTER and not known.size:
            break
        agreed = agreed or aim.share(known) < _NEGLIGIBLE
        # A bad fit is what a missed mode looks like, so it earns a harder look.
        if agreed and (level >= _HOPELESS_AFTER - system.fits_errors or not is_suspect(system, known.best_misfit)):
            break
        if not agreed and wide.adapts and _may_serve(wide, known, level, run):
            plain = wide.sample(run, 24 * CHUNK * effort)
            if plain.size >= 50 and goal / plain.efficiency < _AFFORDABLE * effort:
                return plain, True
    return known, agreed


def _may_serve(wide: Proposal, known: Draws | PooledDraws, level: int, run: Run) -> bool:
    """In a loose model the wide proposal is a last resort, and only if it reaches what the searches found."""
    if not wide.space.system.loose:
        return True
    return level >= _HOPELESS_AFTER and wide.sample(run, 2 * CHUNK).log_evidence > known.log_evidence - 3


def _is_scattered(draws: Draws) -> bool:
    """Whether the posterior lies on several branches, and may so lie on their seams."""
    shares = np.bincount(np.unique(draws.points.branch, return_inverse=True)[1], draws.weight)
    return bool(draws.size and shares.max() < 0.98 * shares.sum())


def _population(system: System, run: Run, found: Orbits, aim: _Aim, used: tuple[object, ...]) -> Draws:
    """A proposal around the orbits found, in the space that suits them best of those not yet `used`."""
    options = choices(system, run.rng, found=found)
    few = found.take(run.rng.permutation(len(found))[: max(300, min(len(found) // 4, 1500))])

    def merit(draws: Draws) -> float:
        """A good space is efficient, and its seeds cover much of the evidence."""
        if not draws.size:
            return -math.inf
        log_evidence = draws.log_unit + math.log(draws.typical_weight * draws.efficiency)
        return math.log(draws.efficiency) + 3 * log_evidence - 30 * (draws.proposal.space.identity in used)

    draws = best_space(system, options, lambda space: _first_round(space, few, run, aim.least_wide), merit)
    if len(few) < len(found):
        return _adapted(draws.proposal.space, found, run, aim)
    return aim.refined(draws, run, 300)


def _first_round(space: Space, found: Orbits, run: Run, least_wide: float) -> Draws:
    proposal = seeded(space, found, least_wide)
    return proposal.sample(run, max(trial_round(space.system), 60 * len(proposal.mixture or ())))


def _adapted(space: Space, found: Orbits, run: Run, aim: _Aim) -> Draws:
    draws = _first_round(space, found, run, aim.least_wide)
    return aim.refined(draws, run, max(300, 3 * len(draws.proposal.mixture or ())))


def _pooled(known: Draws | PooledDraws, fresh: Draws, run: Run, aim: _Aim) -> tuple[Draws | PooledDraws, bool]:
    """Draws from both together, and whether each alone covers nearly all of the posterior."""
    old = pool_of(known)
    both = Pool((*old.proposals, fresh.proposal), max(old.log_floor, pool_of(fresh).log_floor))
    count = int(
        np.clip(
            1000 * aim.share(known) ** 2 / max(known.efficiency, fresh.efficiency),
            max(2 * trial_round(old.system), 40 * both.components),
            2**19,
        )
    )
    draws = both.sample(run, count)
    if not draws.size:
        return known, False
    weight = np.minimum(draws.weight, draws.weight.sum() / 50)
    weight *= aim.share(draws) / weight.sum()
    covers = np.array([draws.cover[:-1].mean(axis=0), draws.cover[-1]])
    missed = (covers < covers[::-1] / 300) @ weight
    # If the two miss modes independently, the share that both miss is about the product of what each does.
    # Heavy draws that only the wide proposal could have made measure it directly.
    unseen = weight[
        (draws.wide_cover > draws.cover.mean(axis=0) / 2) & (draws.weight > 100 * draws.typical_weight)
    ].sum()
    agreed = bool(
        draws.size >= 50 * aim.share(draws) ** 2 and missed.max() < 0.2 and missed.prod() < 0.002 and unseen < 0.03
    )
    merged = both.merged()
    if len(merged.proposals) == 1:
        return merged.proposals[0].sample(run, count), agreed
    return replace(draws, pool=merged), agreed
