"""Several proposals, each in its own space, used as one (the balance heuristic of Veach & Guibas 1995).

Where two branches of Lambert's problem meet, a space squeezes the posterior into a sheet that no mixture can
follow. Other anchors have that seam elsewhere, so together they cover everything.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fobos.arrays import Floats
from fobos.model.placing import WIDE_MULTIPLE
from fobos.model.system import System
from fobos.sampling.proposals.mixture import Mixture
from fobos.sampling.proposals.proposal import CHUNK, Draws, Proposal, Weighted
from fobos.sampling.reservoir import Chunk, columns, thinned
from fobos.sampling.run import Run


@dataclass(frozen=True)
class PooledDraws(Weighted):
    pool: "Pool"
    cover: Floats  # [proposal, draw]: each proposal's density over the target's
    wide_cover: Floats  # the same of all their wide parts, by their shares


@dataclass(frozen=True)
class Pool:
    """The proposals share by importance. Draws under exp(log_floor) in weight are thinned before they are compared."""

    proposals: tuple[Proposal, ...]
    log_floor: float = -math.inf

    @property
    def system(self) -> System:
        return self.proposals[0].space.system

    @property
    def components(self) -> int:
        return sum(len(proposal.mixture or ()) for proposal in self.proposals)

    def merged(self) -> "Pool":
        """With the proposals that share a space made one."""
        by_space: dict[tuple[object, ...], list[Proposal]] = {}
        for proposal in self.proposals:
            by_space.setdefault(proposal.space.identity, []).append(proposal)
        return replace(self, proposals=tuple(_joined(same) for same in by_space.values()))

    def draw(self, key: int, count: int) -> Chunk:
        if len(self.proposals) == 1:
            _, placed, log_weight = self.proposals[0].draw(key, count)
            return Chunk(count, placed.orbits.block, log_weight, placed.violation)
        return self._compared(key, count, False)[0]

    def _compared(self, key: int, count: int, with_wide: bool) -> tuple[Chunk, Floats, Floats]:
        shares = np.array([proposal.importance for proposal in self.proposals])
        counts = WIDE_MULTIPLE * np.maximum((count * shares / shares.sum()).astype(np.int64) // WIDE_MULTIPLE, 1)
        shares = counts / counts.sum()
        rng, blocks, parts = np.random.default_rng(key), [], []
        for k, proposal in enumerate(self.proposals):
            _, placed, log_weight = proposal.draw(int(rng.integers(2**63)), int(counts[k]))
            weight = np.nan_to_num(np.exp(np.minimum(log_weight - self.log_floor, 0)) * (placed.violation == 0))
            kept, _ = thinned(weight, 1.0, rng.random())
            blocks.append(columns(placed.orbits.block, kept))
            parts.append([np.full(len(kept), k), log_weight[kept], placed.score.log_density[kept], weight[kept]])
        block, (owner, own_log, log_fit, chance) = np.concatenate(blocks, axis=1), np.concatenate(parts, axis=1)
        cover, wide_cover = np.zeros((2, len(self.proposals), len(owner)))
        # The terms are not weighed again: that would cost more, and those that integrate by chance would differ.
        for k, proposal in enumerate(self.proposals):
            if len(asked := np.flatnonzero((owner != k) | with_wide)):
                orbits, log_unit = self.system.view(columns(block, asked)), self.log_floor - log_fit[asked]
                cover[k, asked], wide_cover[k, asked] = proposal.cover(orbits, int(counts[k]), log_unit)
            cover[k, owner == k] = np.exp(self.log_floor - own_log[owner == k])
        log_weight = self.log_floor - np.log(chance * (shares @ cover))
        return Chunk(int(counts.sum()), block, log_weight, np.zeros(len(owner))), cover, shares @ wide_cover

    def sample(self, run: Run, count: int) -> PooledDraws:
        size = min(count, 2 * CHUNK)
        parts = list(run.until_stopped(lambda key: self._compared(key, size, True), run.keys(math.ceil(count / size))))
        chunks, covers, wide_covers = zip(*parts, strict=True)
        trials = sum(chunk.trials for chunk in chunks)
        run.trials += trials
        log_weight = np.concatenate([chunk.log_weight for chunk in chunks])
        each = [self.system.view(chunk.block) for chunk in chunks]
        misfit = np.concatenate([orbits.misfit for orbits in each])
        if all(proposal.adapts for proposal in self.proposals):
            log_weight = log_weight + np.concatenate([self.system.focused(np.zeros(len(own)), own) for own in each])
        cover, wide_cover = np.concatenate(covers, axis=1), np.concatenate(wide_covers)
        return PooledDraws(trials, log_weight, np.zeros(len(misfit)), misfit, self, cover, wide_cover)


def pool_of(draws: Draws | PooledDraws) -> Pool:
    floor = draws.log_unit + math.log(draws.typical_weight / 10) if draws.size else -math.inf
    return replace(draws.pool, log_floor=floor) if isinstance(draws, PooledDraws) else Pool((draws.proposal,), floor)


def _joined(proposals: Sequence[Proposal]) -> Proposal:
    mixtures = [(1.0, proposal.mixture) for proposal in proposals if proposal.mixture]
    if len(proposals) == 1 or not mixtures:
        return proposals[0]
    return Proposal(proposals[0].space, Mixture.join(mixtures), min(proposal.wide_share for proposal in proposals))
