"""Candidates for one part's orbits, drawn from its proposals once the masses and the distance are known."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels.kepler import AXIS
from fobos.kernels.mixture import FREEDOM, draw_given
from fobos.kernels.random import normals
from fobos.model.orbits import Orbits
from fobos.model.placing import WIDE_MULTIPLE, Wide
from fobos.sampling.coordinates.space import Placed, Points
from fobos.sampling.proposals.proposal import Proposal


@dataclass
class Candidates:
    """The same number for each trial. Arrays end in [candidate, trial]."""

    orbits: Orbits
    places: Ints  # of each among `orbits`
    ellipses: Floats
    log_prior: Floats  # the prior over the proposal
    weight: Floats  # with the part's likelihood, in units of each trial's largest


def candidates(proposals: Sequence[Proposal], key: int, each: int, shared: Orbits, held: Floats) -> Candidates:
    """`shared` has each trial's masses and distance, and `held` the other ellipses, for each trial or for all."""
    rng, system, trials = np.random.default_rng(key), proposals[0].space.system, len(shared)
    # A proposal draws its kinds of trial in a fixed order. Dealing them at random makes every trial's share alike.
    dealt = rng.permutation(trials)
    owner, count = np.tile(dealt, each), trials * each
    orbits = system.empty(count)
    shared.scales.take(owner, axis=1, out=orbits.scales)
    orbits.held = held if held.shape[2] == 1 else held.take(owner, axis=2)
    shares = np.cumsum([0, *(proposal.importance for proposal in proposals)])
    edges = WIDE_MULTIPLE * np.rint(count / WIDE_MULTIPLE * shares / shares[-1]).astype(np.int64)
    sources = [
        (_Conditional(proposal, shared, high - low), slice(low, high))
        for proposal, low, high in zip(proposals, edges, edges[1:], strict=False)
        if high > low
    ]
    log_fit, log_covers = np.empty(count), np.empty((len(sources), count))
    for (source, own), log_cover in zip(sources, log_covers, strict=True):
        given = orbits if len(sources) == 1 else orbits.take(own)
        placed, log_cover[own] = source.draw(rng, given, owner[own])
        log_fit[own] = np.where(placed.violation == 0, placed.score.log_density, np.nan)
        if given is not orbits:
            orbits.block[:, own] = given.block
    for (source, own), log_cover in zip(sources, log_covers, strict=True):
        if len(others := np.delete(np.arange(count), own)):
            log_cover[others] = source.log_cover(orbits.take(others), owner[others])
        log_cover += math.log(source.count / count)
    places = np.argsort(dealt) + trials * np.arange(each)[:, None]
    log_prior = -np.logaddexp.reduce(log_covers)[places]
    logs = log_prior + log_fit[places]
    logs[~np.isfinite(logs)] = -np.inf
    weight = np.exp(logs - np.maximum(logs.max(axis=0), -1e300))
    return Candidates(orbits, places, orbits.ellipses.take(places, axis=2), log_prior, weight)


class _Conditional:
    """A proposal's density, given its first coordinates. Each component's conditional is a Student-t density too."""

    def __init__(self, proposal: Proposal, shared: Orbits, count: int) -> None:
        self.space, self.mixture, self.count = proposal.space, proposal.mixture, count
        self.narrow = proposal.first_wide(count)
        self.known = np.empty((size := len(self.space.scales), len(shared)))
        self.space.scales.locate(shared, self.known)
        if mixture := self.mixture:
            self.white = mixture.inverse[:, :size, :size] @ self.known + mixture.whiten[:, :size, -1:]
            spread = 1 + np.einsum("kin,kin->kn", self.white, self.white) / FREEDOM
            height = mixture.share * np.einsum("kii->ki", mixture.inverse)[:, :size].prod(axis=1)
            cumulative = np.cumsum(height[:, None] * spread ** (-(FREEDOM + size) / 2), axis=0)
            norm = math.lgamma((FREEDOM + size) / 2) - math.lgamma(FREEDOM / 2) - size / 2 * math.log(FREEDOM * math.pi)
            self.marginal = math.exp(norm) * cumulative[-1]
            self.cumulative = np.ascontiguousarray((cumulative / cumulative[-1]).T)

    def draw(self, rng: np.random.Generator, given: Orbits, owner: Ints) -> tuple[Placed, Floats]:
        """Places orbits in `given`. Returns them, with the logarithm of this density over the prior's."""
        key, size = int(rng.integers(2**63)), len(self.known)
        x = np.empty((self.space.size, self.count))
        x[:size], x[size:] = self.known[:, owner], normals(key, len(x) - size, self.count)
        points = Points(x, np.zeros(self.count, np.int64))
        if mixture := self.mixture:
            chosen, chi2 = np.empty(self.narrow, np.int64), rng.chisquare(FREEDOM + size, self.narrow)
            luck = rng.random(self.narrow)
            draw_given(owner, luck, chi2, self.cumulative, self.white, mixture.mean, mixture.factor, x, chosen)
            points.branch[: self.narrow] = mixture.branch[chosen]
        placed = self.space.place(points, Wide(self.narrow, key), given=given)
        return placed, self._log_cover(points, placed, owner)

    def log_cover(self, orbits: Orbits, owner: Ints) -> Floats:
        """The same logarithm, at orbits that another proposal drew."""
        points, axes = self.space.locate(orbits), orbits.ellipses[:, AXIS].copy()
        placed = self.space.place(points, Wide(len(points), 0), weigh=False, given=orbits)
        # An orbit that this space cannot express comes back as another.
        same = np.isclose(placed.orbits.ellipses[:, AXIS], axes, rtol=1e-4).all(axis=0)
        logs = self._log_cover(points, placed, owner)
        return np.where(same & ~np.isnan(logs), logs, -np.inf)

    def _log_cover(self, points: Points, placed: Placed, owner: Ints) -> Floats:
        log_density, share = placed.log_wide, self.narrow / self.count
        if self.mixture:
            density = np.zeros(len(points))
            self.mixture.add_density(points, placed.log_target, share, density)
            log_density = np.log(density / self.marginal[owner] + (1 - share) * np.nan_to_num(np.exp(log_density)))
        return np.asarray(log_density - placed.log_target + placed.score.log_density)
