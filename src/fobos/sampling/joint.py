"""Adapting one proposal to all of a system's orbits together: choose anchors, search where need be, and refine."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fobos.model.orbits import Orbits
from fobos.model.system import System
from fobos.sampling.coordinates.cells import MOST_TURNS, Cells
from fobos.sampling.coordinates.choices import best_space, choices, guards, revolutions
from fobos.sampling.coordinates.elements import Classical, Small
from fobos.sampling.coordinates.reflex import Reflex
from fobos.sampling.coordinates.space import Space
from fobos.sampling.outcome import Adapted
from fobos.sampling.proposals.adapt import improved, refine, taught
from fobos.sampling.proposals.pooled import Pool, PooledDraws, pool_of
from fobos.sampling.proposals.proposal import CHUNK, Draws, Proposal, Weighted, kish, trial_round
from fobos.sampling.reservoir import Reservoir
from fobos.sampling.run import Run
from fobos.sampling.search.populations import populations

LEAST_WIDE, _AMPLE_WIDE = 0.06, 0.3  # shares of the wide proposal
_GUARD_SHARE = 0.08
_GOOD, _SERVES = 0.25, 0.008  # efficiencies: over which no grid is tried, and from which one is used
_BLUNT = 300, 12  # the most errors in a separation for a grid: with few positions, and with many
_IDLE = 1e-5  # the most that guards may add to any draw's density, as a share, and be left out


@dataclass(frozen=True)
class Joint(Adapted[Draws | PooledDraws]):
    least_wide: float

    def collect(self, run: Run, rows: int, most_trials: float) -> Reservoir:
        return _collect(self.draws, run, rows, most_trials)

    def mended(self, reservoir: Reservoir, run: Run) -> "Joint":
        return replace(self, draws=_mended(self.draws, reservoir, run, self.least_wide))


def adapt(system: System, run: Run, rows: int, rough: bool = False, hints: Orbits | None = None) -> Joint:
    """A proposal that is good enough for so many rows. Its draws have no size if no orbit was found.

    A `rough` one serves for an estimate of the evidence, and does not wait for the populations to agree.
    `hints` are orbits that nearly fit, for a search to start from.
    """
    if not system.is_imaged:
        return _adapt_unseen(system, run, rows, rough)
    run.report("Choosing anchors", 0)
    options = choices(system)
    # In a loose model a broad, poor fit can hide a sharp one, once there are more numbers than two anchors take up.
    hiding, count = system.loose and system.numbers > 4 * system.orbits, trial_round(system) // 2 * system.orbits
    pilot = best_space(system, options, lambda space: Proposal(space).sample(run, count), _promise)
    if pilot.efficiency < _GOOD and (gridded := _from_cells(pilot, run, 1.5 * rows)):
        return Joint(system, _with_small_orbits(gridded, run), True, _AMPLE_WIDE)
    if 1.5 < pilot.size < 50 and not hiding:
        pilot = pilot.proposal.sample(run, 4 * CHUNK if pilot.size > 8 else 12 * CHUNK)
    goal, turning = 1.5 * rows, revolutions(system) >= 1 or system.scales.loose
    # Where many branches may fit, the wide proposal keeps a large share for as long as it can find them.
    least_wide = (
        _AMPLE_WIDE if turning and pilot.size >= 3 and not (system.numbers > (12 if hiding else 24)) else LEAST_WIDE
    )
    draws: Draws | PooledDraws
    if pilot.size >= 30 and (not turning or pilot.efficiency >= 0.003) and not hiding:
        draws, agreed = refine(pilot, run, goal, least_wide, least_size=50), True
    else:
        draws, agreed = populations(pilot.proposal, run, goal, least_wide, rough, hints=hints)
        draws = _refined(draws, run, goal, least_wide)
    draws = _guarded(draws, run) if system.loose and draws.size else draws
    return Joint(system, _with_small_orbits(draws, run), agreed, least_wide)


def _from_cells(pilot: Draws, run: Run, goal: float) -> PooledDraws | None:
    """Draws from a grid of all periods, beside the anchors' own, if the positions are few or blunt over many turns."""
    system, space = pilot.proposal.space.system, pilot.proposal.space
    clues = system.clues[0]
    if system.loose or system.positions.has_edges or system.orbits > 1 or system.bodies.shaken_by(0) or clues.turns < 2:
        return None
    if np.ptp(clues.path.time) == 0 or np.median(clues.path.sep / clues.path.blur) > _BLUNT[len(clues.path) > 8]:
        return None
    cells = Cells(system, 0, min(1.5 * clues.most_turns, MOST_TURNS))
    draws = Proposal(Space(system, [cells])).sample(run, CHUNK)
    if draws.size < 10:
        return None
    draws = refine(draws, run, goal, _AMPLE_WIDE)
    # The anchors reach the orbits that are too slow or too fast for the grid.
    both = (draws.proposal, Proposal(space, importance=2 * _GUARD_SHARE))
    pooled = replace(pool_of(draws), proposals=both).sample(run, 2 * CHUNK)
    return pooled if pooled.efficiency > max(_SERVES, pilot.efficiency / 4) else None


def _with_small_orbits(draws: Draws | PooledDraws, run: Run) -> Draws | PooledDraws:
    """With trials from the prior for an orbit under its errors, in proportion to the share that such orbits have."""
    pool = pool_of(draws)
    if (orbit := pool.system.unresolved) is None:
        return draws
    system, coordinates = pool.system, list(pool.proposals[0].space.coordinates)
    coordinates[orbit] = Small(system, orbit)
    small = Proposal(Space(system, coordinates), adapts=False)
    others = sum(one.importance for one in pool.proposals)
    tried = replace(pool, proposals=(*pool.proposals, replace(small, importance=others))).sample(run, 2 * CHUNK)
    if not tried.size:
        return draws
    # Its share of the posterior is the part that it covers better than all the others do.
    share = float(np.average(tried.cover[-1] > tried.cover[:-1].sum(axis=0), weights=tried.weight))
    if not share and np.nanmax(tried.cover[-1] / tried.cover.sum(axis=0) * tried.weight) < _IDLE:
        return draws
    importance = others * float(np.clip(2 * share / (1.05 - share), _GUARD_SHARE, 4))
    return replace(pool_of(tried), proposals=(*pool.proposals, replace(small, importance=importance))).sample(
        run, 2 * CHUNK
    )


def _adapt_unseen(system: System, run: Run, rows: int, rough: bool) -> Joint:
    """With no image. Orbits that leave no trace in the data come from the prior, and the rest from the search."""
    prior = Proposal(Space(system, [Classical(system, 0)]), adapts=False)
    _, placed, log_weight = prior.draw(run.keys(1)[0], CHUNK // 4)
    hidden = log_weight + np.log1p(-np.exp(system.focused(np.zeros(len(log_weight)), placed.orbits)))
    log_hidden = Weighted(
        len(hidden), np.nan_to_num(hidden, nan=-np.inf), placed.violation, placed.orbits.misfit
    ).log_evidence
    seen, agreed = populations(prior, run, 1.5 * rows, _AMPLE_WIDE / 2, rough, log_hidden)
    share = 1 / (1 + math.exp(min(log_hidden - seen.log_evidence, 700))) if seen.size else 0.0
    found = pool_of(_refined(seen, run, 1.5 * rows * share, LEAST_WIDE, min(rows / 4, 500) * share**2)).proposals
    if not any(isinstance(one.space.coordinates[0], Reflex) for one in found):
        found += tuple(Proposal(space, importance=_GUARD_SHARE * len(found)) for space in guards(system))
    importance = float(np.clip((1 - share) / (share + 0.1), _GUARD_SHARE / 2, 4)) * sum(one.importance for one in found)
    floor = max(log_hidden, seen.log_evidence) - 3
    draws = Pool((*found, replace(prior, importance=importance)), floor).sample(run, 2 * trial_round(system))
    return Joint(system, draws, agreed, LEAST_WIDE)


def _refined(
    draws: Draws | PooledDraws, run: Run, goal: float, least_wide: float, least_size: float = 500
) -> Draws | PooledDraws:
    if draws.size and isinstance(draws, Draws) and draws.proposal.mixture:
        system = draws.proposal.space.system
        if (
            goal > 2 * CHUNK and (system.loose or system.numbers < 400) and not run.hurried
        ):  # small rounds do not see its long tails
            proposal = improved(
                draws.proposal.sample(run, CHUNK) if system.loose else draws, run, least_wide, explore=True
            )
            draws = tried if (tried := proposal.sample(run, (1 + system.loose) * trial_round(system))).size else draws
        return refine(draws, run, goal, least_wide, least_size)
    if not (draws.size and isinstance(draws, PooledDraws) and draws.pool.system.loose):
        return draws
    pool, count = pool_of(draws), 2 * trial_round(draws.pool.system)
    each = [refine(one.sample(run, count), run, goal, least_wide, least_size) for one in pool.proposals]
    refined = replace(pool, proposals=tuple(one.proposal for one in each)).sample(run, count)
    return refined if refined.size else draws


def _guarded(draws: Draws | PooledDraws, run: Run) -> Draws | PooledDraws:
    """With a few trials from the wide proposals of other spaces, for the outskirts that these draws' cannot reach."""
    pool = pool_of(draws)
    used = {proposal.space.identity for proposal in pool.proposals}
    added = [
        Proposal(space, importance=_GUARD_SHARE * len(pool.proposals))
        for space in guards(pool.system)
        if space.identity not in used
    ]
    count = int(np.clip(300 / draws.efficiency, 2 * trial_round(pool.system), 2**18))
    guarded = replace(pool, proposals=(*pool.proposals, *added)).sample(run, count) if added else None
    if guarded is None or not guarded.size:
        return draws
    # Beside a sharp posterior, they would only cost time.
    shares = guarded.cover[len(pool.proposals) :].sum(axis=0) / guarded.cover.sum(axis=0)
    return guarded if np.nanmax(shares * guarded.weight) > _IDLE else draws


def _promise(draws: Draws) -> float:
    """The effective size; where that is too small to tell spaces apart, the size with the limits ignored."""
    if len(draws.points) == 0:
        return 0.0
    return draws.size + kish(np.exp(np.maximum(draws.log_weight - draws.log_weight.max(), -300))) / 100


def _collect(draws: Draws | PooledDraws, run: Run, rows: int, most_trials: float) -> Reservoir:
    """Fresh trials from the proposal that gave `draws`."""
    pool, planned = pool_of(draws), rows / draws.efficiency
    size = CHUNK // 2 if planned < 5000 else CHUNK if planned < 50_000 else 2 * CHUNK
    size = min(size, CHUNK // 2) if trial_round(pool.system) < CHUNK and planned < 20_000 else size
    size *= 4 if rows >= 300_000 else 1  # threads then meet less often at the GIL
    reservoir = Reservoir(rows, draws.log_unit, draws.typical_weight, draws.efficiency)
    reservoir.fill(lambda key: pool.draw(key, size), size, run, most_trials)
    return reservoir


def _mended(draws: Draws | PooledDraws, reservoir: Reservoir, run: Run, least_wide: float) -> Draws | PooledDraws:
    """Heavy weights mark places that the proposal covers badly. Cover them."""
    pool = pool_of(draws)
    block, weight, shares = reservoir.lessons(max(6000, 40 * pool.components), run.rng.random())
    orbits, top = pool.system.view(block), np.argsort(-shares)[: 24 + pool.components // 3]
    heavy, proposals, count = orbits.take(top), [], max(2 * CHUNK, 30 * pool.components)
    covers = [proposal.cover(heavy, CHUNK, np.zeros(len(heavy)))[0] for proposal in pool.proposals]
    best_covered = np.bincount(np.argmax(covers, axis=0), shares[top], len(covers))
    for proposal, share in zip(pool.proposals, best_covered, strict=True):
        if proposal.importance < 1 and share > 0.01:  # a guard that has found something gets more trials
            proposal = replace(proposal, importance=min(4 * proposal.importance, 1.0))
        elif proposal.importance >= 1 and proposal.adapts:
            proposal = taught(proposal, orbits, weight, top, run, least_wide)
        proposals.append(proposal)
    if len(proposals) == 1:
        return proposals[0].sample(run, count)
    return replace(pool, proposals=tuple(proposals)).sample(run, count)
