"""Whole systems from candidates for their parts.

A trial draws the masses and the distance once, and several candidates for each part. It takes one of each, with a
chance that looks ahead to the parts that are still open. The whole model then weighs what was taken, and the weight is
divided by those chances. So they, and the models of the parts, change the cost and never the answer.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.model.bodies.hierarchy import Group
from fobos.model.orbits import Orbits
from fobos.model.parts import PartOfSystem
from fobos.model.system import System
from fobos.model.terms.term import Link, Score
from fobos.sampling.coordinates.space import Points
from fobos.sampling.parts.conditional import Candidates, candidates
from fobos.sampling.proposals.proposal import Proposal
from fobos.sampling.reservoir import Chunk

_DOUBT = 0.02  # of a look ahead at candidates that will be drawn again


@dataclass(frozen=True)
class Stage:
    proposals: tuple[Proposal, ...]
    each: int  # candidates for each trial
    shaken: bool = False  # whether it must be drawn again once the earlier parts are known

    @property
    def system(self) -> PartOfSystem:
        system = self.proposals[0].space.system
        assert isinstance(system, PartOfSystem)
        return system

    @property
    def drawn(self) -> Group:
        return self.system.bodies.drawn


@dataclass
class Assembled:
    """Some trials, with what it takes to improve their proposals."""

    chunk: Chunk
    scales: Points
    log_wide: Floats  # of the scales
    offers: list[tuple[Candidates, Floats]]  # for each stage, with the chance that each had


@dataclass(frozen=True)
class Assembly:
    system: System
    scales: Proposal  # in a space with no orbit
    stages: tuple[Stage, ...]  # in the order in which they are settled
    held: Floats  # [orbit, row, 1]: usual ellipses, which stand for those that are not yet settled

    @property
    def cost(self) -> float:
        """Of one trial, in candidates for one orbit."""
        return sum(len(stage.drawn) * (1.5 + stage.each * (1 + stage.each / 200)) for stage in self.stages)

    @cached_property
    def _links(self) -> list[Link]:
        return [link for term in self.system.terms for link in term.links]

    def draw(self, key: int, count: int) -> Assembled:
        rng = np.random.default_rng(key)
        first_key, *keys = rng.integers(2**63, size=1 + len(self.stages)).tolist()
        points, placed, log_weight = self.scales.draw(first_key, count, weigh=False)
        trials, every, offers = self.system.empty(count), np.arange(count), []
        trials.scales[:], trials.ellipses[:] = placed.orbits.scales, self.held

        def offer(k: int, ellipses: Floats) -> Candidates:
            stage = self.stages[k]
            return candidates(stage.proposals, keys[k], stage.each, trials, ellipses[list(stage.system.bodies.others)])

        ahead: dict[int, tuple[Floats, Floats]] = {}  # for each orbit, its candidates and their shares
        early: dict[int, tuple[Candidates, Floats]] = {}
        for k, stage in reversed(list(enumerate(self.stages))):
            if not stage.shaken or any(self._links_between(stage, {*sum((one.drawn for one in self.stages[:k]), ())})):
                own = offer(k, self.held)
                early[k] = own, self._promise(k, own, ahead, trials)
                shares = _shares(early[k][1])
                ahead |= {orbit: (ellipse, shares) for orbit, ellipse in zip(stage.drawn, own.ellipses, strict=True)}
        settled: set[int] = set()
        for k, stage in enumerate(self.stages):
            own, promise = (
                early[k]
                if not stage.shaken
                else (own := offer(k, trials.ellipses), self._promise(k, own, ahead, trials))
            )
            for link, place, other in self._links_between(stage, settled):
                chance = link.given(other, trials.ellipses[other, :, None], own.ellipses[place], trials)
                promise = promise * np.fmax(chance, 0)
            chance = _shares(promise)
            taken = _pick(chance, rng)
            log_weight += own.log_prior[taken, every] - np.log(stage.each * chance[taken, every])
            trials.ellipses[list(stage.drawn)] = own.ellipses[:, :, taken, every]
            settled.update(stage.drawn)
            offers.append((own, chance))
        score = Score(np.zeros(count), placed.violation)
        self.system.weigh(trials, score)
        log_weight += score.log_density
        log_weight[np.isinf(log_weight)] = np.nan  # no candidate was alive
        return Assembled(Chunk(count, trials.block, log_weight, score.violation), points, placed.log_wide, offers)

    def _links_between(self, stage: Stage, others: set[int]) -> Iterator[tuple[Link, int, int]]:
        """Each with the place of its one orbit in the stage, and its other orbit."""
        for link in self._links:
            for own, other in (link[:2], link[1::-1]):
                if own in stage.drawn and other in others:
                    yield link, stage.drawn.index(own), other

    def _promise(self, k: int, own: Candidates, ahead: dict[int, tuple[Floats, Floats]], trials: Orbits) -> Floats:
        """The candidates' weights, times how much the later parts' candidates leave room for each."""
        promise, later = own.weight, {orbit: stage for stage in self.stages[k + 1 :] for orbit in stage.drawn}
        by_pair: dict[tuple[int, int], Floats] = {}
        for link, place, other in self._links_between(self.stages[k], set(later)):
            chance = link.given(other, ahead[other][0][:, None], own.ellipses[place, :, :, None], trials)
            by_pair[place, other] = by_pair[place, other] * chance if (place, other) in by_pair else chance
        for (_, other), chance in by_pair.items():
            np.fmax(chance, 0, out=chance)
            room = np.einsum("ijn,jn->in", chance, ahead[other][1].astype(chance.dtype)).astype(np.float64)
            promise = promise * (room + 1e-30 + _DOUBT * later[other].shaken * room.max(axis=0))
        return promise


def _shares(weight: Floats) -> Floats:
    return np.asarray(weight / (weight.sum(axis=0) + 1e-300))


def _pick(chance: Floats, rng: np.random.Generator) -> Ints:
    cumulative = chance.cumsum(axis=0)
    return np.asarray((cumulative[:-1] < (1 - rng.random(chance.shape[1])) * cumulative[-1]).sum(axis=0))
