"""Where a proposal falls short of the posterior, found by short random walks from its draws.

Weighted draws show such a place only as often as the proposal goes there. Walkers find it as often as the posterior
does. They only place new components, and never enter the answer.
"""

import numpy as np

from fobos.arrays import Floats
from fobos.sampling.coordinates.space import Points
from fobos.sampling.proposals.mixture import Mixture
from fobos.sampling.proposals.proposal import Draws, Proposal
from fobos.sampling.run import Run

_WALKERS, _STEPS = 384, 16
_STRIDE = 0.55  # in the nearest component's errors
_SHORT = 8.0  # times the mean weight, beyond which the proposal counts as falling short


def frontier(proposal: Proposal, draws: Draws, run: Run, most: int) -> tuple[Points, Floats]:
    """Up to `most` points that `proposal` covers badly, and the share of the posterior that each stands for."""
    assert proposal.mixture
    rng, weight = run.rng, draws.gentle_weight(_WALKERS / 8)
    walkers = draws.points.take(rng.choice(len(weight), _WALKERS, p=weight / weight.sum()))
    height, ratio = proposal.at(walkers)
    visited, ratios = [], []
    for step in range(_STEPS):
        if step % 8 == 0:
            factor = _STRIDE * _nearest_factor(proposal.mixture, walkers)
        moves = np.einsum("kij,kj->ik", factor, rng.standard_normal((_WALKERS, len(walkers.x))))
        tried = Points(walkers.x + moves * 2 ** rng.uniform(-1, 1, _WALKERS), walkers.branch.copy())
        new_height, new_ratio = proposal.at(tried)
        taken = new_height - height > -rng.standard_exponential(_WALKERS)
        walkers = Points(np.where(taken, tried.x, walkers.x), walkers.branch)
        height, ratio = np.where(taken, new_height, height), np.where(taken, new_ratio, ratio)
        if step % 4 == 3:
            visited.append(walkers)
            ratios.append(ratio)
    run.trials += _WALKERS * _STEPS
    excess = np.concatenate(ratios) - draws.log_evidence - np.log(_SHORT)
    short = np.flatnonzero(excess > 0)
    chosen = short[np.argsort(-np.minimum(excess[short], 5) - rng.gumbel(size=len(short)))[:most]]
    return Points.join(visited).take(chosen), np.full(len(chosen), len(short) / len(excess) / max(len(chosen), 1))


def _nearest_factor(mixture: Mixture, points: Points) -> Floats:
    offsets = mixture.whiten[:, :, : len(points.x)] @ points.x + mixture.whiten[:, :, -1:]
    logs = np.log(mixture.height)[:, None] - 8 * np.log1p(np.einsum("kin,kin->kn", offsets, offsets) / 8)
    return np.asarray(mixture.factor[(logs - 1e3 * (mixture.branch[:, None] != points.branch)).argmax(axis=0)])
