"""Improving a proposal from its own weighted draws (population Monte Carlo).

New components are born at the heaviest draws, which mark what the proposal covers worst.
"""

import math
from dataclasses import replace

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.model.orbits import Orbits
from fobos.model.placing import Wide
from fobos.sampling.coordinates.choices import revolutions
from fobos.sampling.coordinates.slopes import LIMIT_WIDTH
from fobos.sampling.coordinates.space import Points, Space
from fobos.sampling.proposals.frontier import frontier
from fobos.sampling.proposals.mixture import Mixture
from fobos.sampling.proposals.proposal import CHUNK, Draws, Proposal, kish, trial_round
from fobos.sampling.proposals.seeds import Seeds, across_seams
from fobos.sampling.reservoir import thinned
from fobos.sampling.run import Run

_ATTAINABLE, _EACH_MORE = (
    0.55,
    0.1 / 0.55,
)  # effective samples for the cost of a wide trial; a factor an orbit more
_AWKWARD = 0.2  # an efficiency under which the posterior's shape is worth exploring
_RAGGED, _WHOLE = 0.06, 100  # a shortfall worth another round, for a proposal that must give so many effective draws
_MOST_ROUNDS, _RAGGED_ROUNDS = 30, 3
_MOST_ON_A_BRANCH = 48
_ROUND_COST = 3  # in trials, for each trial of a round: fitting costs more than drawing


def seeded(space: Space, found: Orbits, wide_share: float) -> Proposal:
    """A first proposal, with components around the orbits that a search found."""
    if len(found) == 0:
        return Proposal(space)
    points = space.locate(found)
    placed = space.place(points)
    log_height = placed.log_target + placed.score.lean - (placed.violation / LIMIT_WIDTH) ** 2 / 2
    log_height = space.system.focused(log_height, placed.orbits)
    alive = np.flatnonzero(np.isfinite(log_height))
    if len(alive) == 0:
        return Proposal(space)
    seeds = Seeds.at(space, points.take(alive))
    log_mass = log_height[alive] + np.log(np.einsum("kii->ki", seeds.factor)).sum(axis=1)
    # These masses are rough, so they are flattened; the draws will set them right.
    mass = np.exp(np.maximum(log_mass - np.sort(log_mass)[-1 - len(log_mass) // 50], -100).clip(max=0) / 2)
    order = np.argsort(mass)
    weighty = order[np.cumsum(mass[order] ** 2) >= 3e-4 * (mass**2).sum()]
    mixture = Seeds(seeds.points.take(weighty), seeds.factor[weighty]).spread_out(
        mass[weighty], most=8, separate=revolutions(space.system) >= 1 or space.system.loose
    )
    return Proposal(space, across_seams(space, mixture), wide_share)


def refine(draws: Draws, run: Run, goal: float, least_wide: float, least_size: float = 0.0) -> Draws:
    """Adapt while that costs less than it could save on the way to `goal` effective trials.

    It also goes on until a round has `least_size` effective trials. Returns the draws of the best proposal.
    """
    attainable = _ATTAINABLE * _EACH_MORE ** (draws.proposal.space.system.orbits - 1)
    best, spent, stalled, count = draws, 0.0, 0, trial_round(draws.proposal.space.system)
    least_count = count
    for number in range(_MOST_ROUNDS):
        remaining = goal / best.efficiency if best.size else math.inf
        worthwhile = remaining * (1 - best.efficiency / attainable) > 1.5 * (spent + _ROUND_COST * count)
        ragged = (
            number < _RAGGED_ROUNDS
            and least_count == CHUNK
            and least_size >= _WHOLE
            and draws.proposal.shortfall > _RAGGED
        )
        if run.hurried or len(draws.points) == 0 or (best.size >= least_size and not (worthwhile or ragged)):
            break
        proposal = improved(draws, run, least_wide)
        assert proposal.mixture is not None
        count = int(np.clip(max(60 * len(proposal.mixture), 1200 / max(draws.efficiency, 0.1)), least_count, 2**18))
        count = min(count, 4 * draws.trials) if draws.size < 30 else count
        draws = proposal.sample(run, count)
        spent += _ROUND_COST * count
        stalled = (
            0 if draws.efficiency > 1.1 * best.efficiency or draws.log_evidence > best.log_evidence + 1 else stalled + 1
        )
        if _supersedes(draws, best):
            best = draws
        if stalled >= (3 if best.size >= max(least_size, 100) else 10):
            break
    return best


def _supersedes(later: Draws, earlier: Draws) -> bool:
    """Efficiencies are noisy and flatter a proposal that misses something, so a later round gets the doubt."""
    needed = 0.5 if earlier.proposal.mixture else 1.2  # the wide proposal is cheaper, and misses nothing
    return later.efficiency >= needed * earlier.efficiency or later.log_evidence > earlier.log_evidence + 0.3


def improved(draws: Draws, run: Run, least_wide: float, explore: bool = False, walk: bool = True) -> Proposal:
    """Unless the draws were weighted for another target, walkers may `walk` to places that they missed."""
    space, old = draws.proposal.space, draws.proposal.mixture
    if len(draws.points) == 0:
        return draws.proposal
    weight = draws.gentle_weight(max(8 * space.size, 3 * len(old) if old else 0))
    weight = weight / weight.sum()
    kept, kept_weight = thinned(weight, 1 / max(3000, 60 * len(old) if old else 0), run.rng.random())
    if old is None:
        count = int(np.clip(kish(weight) / (2 * space.size), 4, 8 * len(np.unique(draws.points.branch[kept]))))
        chosen, _ = thinned(kept_weight, 1 / min(count, 256), run.rng.random())
        mixture = Seeds.at(space, draws.points.take(kept[chosen])).spread_out(np.ones(len(chosen)), _MOST_ON_A_BRANCH)
    else:
        heavy = _heaviest(weight, max(3, len(old) // 6))
        mixture = with_components(space, old, draws.points.take(heavy), weight[heavy], run.rng)
    share = draws.proposal.wide_share if old else 0.3
    mixture, left = mixture.refit(
        draws.points.take(kept),
        kept_weight,
        np.nan_to_num(np.exp(draws.log_wide[kept])),
        share,
        draws.trials,
        2 if old else 4,
    )
    proposal = Proposal(space, mixture := mixture.pruned(1e-4), float(np.clip(left, least_wide, 0.9)))
    if walk and space.system.loose and draws.size and (explore or draws.efficiency < _AWKWARD):
        points, shares = frontier(proposal, draws, run, 24 + len(mixture) // 4)
        if len(points):
            mixture = with_components(space, mixture, points, shares, run.rng)
            return replace(proposal, mixture=mixture, shortfall=float(shares.sum()))
    return proposal


def taught(proposal: Proposal, orbits: Orbits, weight: Floats, heavy: Ints, run: Run, least_wide: float) -> Proposal:
    """Fitted to weighted orbits from anywhere, with new components at those that are `heavy`."""
    space, points = proposal.space, proposal.space.locate(orbits)
    placed = space.place(points, Wide(len(points), 0), weigh=False)
    weight = np.where(np.isfinite(placed.log_target), np.exp(space.system.focused(np.log(weight), orbits)), 0)
    if not (sound := np.flatnonzero(weight)).size:
        return proposal
    points, weight, log_wide = points.take(sound), weight[sound] / weight.sum(), placed.log_wide[sound]
    if proposal.mixture is None:
        none = np.zeros(len(sound))
        proposal = improved(
            Draws(len(sound), np.log(weight), none, none, proposal, points, log_wide), run, least_wide, walk=False
        )
    assert proposal.mixture
    heavy = np.flatnonzero(np.isin(sound, heavy))
    mixture = (
        with_components(space, proposal.mixture, points.take(heavy), weight[heavy], run.rng)
        if len(heavy)
        else proposal.mixture
    )
    mixture, left = mixture.refit(
        points, weight, np.nan_to_num(np.exp(log_wide)), proposal.wide_share, 10 * len(sound), 4
    )
    return replace(proposal, mixture=mixture.pruned(1e-4), wide_share=float(np.clip(left, least_wide, 0.9)))


def _heaviest(weight: Floats, most: int) -> Ints:
    """Those of the `most` heaviest draws that weigh far more than is typical, or as much as any."""
    top = np.argpartition(-weight, min(most, len(weight) - 1))[:most]
    return np.asarray(top[weight[top] >= min(2.5 * (weight**2).sum(), weight.max())])


def with_components(space: Space, old: Mixture, points: Points, weight: Floats, rng: np.random.Generator) -> Mixture:
    """`old` with new components at the points, except on branches that are full. `weight` is a posterior share."""
    crowd = np.searchsorted(old.branch, points.branch, "right") - np.searchsorted(old.branch, points.branch)
    bound = np.isfinite(space.place(points).log_target)
    room = np.flatnonzero(bound & ((crowd < _MOST_ON_A_BRANCH) | (weight > 0.0005)))
    if len(room) == 0:
        return old
    seeds = Seeds.at(space, points.take(room), 2 ** -rng.uniform(0, 1.5, len(room)))
    new = seeds.spread_out(weight[room], most=8, separate=True)
    share = float(np.clip(5 * weight[room].sum(), 0.3 * len(new) / (len(old) + len(new)), 0.5))
    return Mixture.join([(1 - share, old), (share, new)])
