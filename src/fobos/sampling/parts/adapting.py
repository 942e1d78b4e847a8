"""Improving an assembly from its own trials, since stability and the shared masses leave each part only a corner."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.model.orbits import Orbits
from fobos.model.parts import PartOfSystem
from fobos.model.placing import WIDE_MULTIPLE, Wide
from fobos.model.system import System
from fobos.sampling import joint
from fobos.sampling.coordinates.space import Points, Space
from fobos.sampling.outcome import Adapted
from fobos.sampling.parts.assembly import Assembly, Stage
from fobos.sampling.parts.dividing import Division, Fitted, divide
from fobos.sampling.proposals.adapt import improved
from fobos.sampling.proposals.mixture import Mixture
from fobos.sampling.proposals.proposal import CHUNK, Draws, Proposal, Weighted, kish
from fobos.sampling.proposals.seeds import Seeds
from fobos.sampling.reservoir import Reservoir, thinned
from fobos.sampling.run import Run

_FIRST_EACH, _EACH = 16, (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)  # candidates for a trial
_LEAST_TRIALS, _MOST_CANDIDATES = 512, 2**18  # of a round
_FIRST_ROUNDS, _MOST_ROUNDS, _LEAST_SIZE = 5, 40, 250
_OFFERS_KEPT = 6  # of each trial's candidates, for fitting
_WASTEFUL = 1.2  # candidates lost for each that counts, from which a part's proposals are fitted again
_TAILS = 1.6  # a round misses the rare heavy weights, which call for more candidates
# Changes of χ² that one part makes in another: from which they are joined at once, and under which they never are.
_ENTANGLED, _SLACK = 16.0, 0.2
_POOR = 0.1  # an efficiency at which the parts in between are joined too
_HOPELESS = 60.0  # the χ² that putting the parts together may cost, in a model that is only to be compared


@dataclass(frozen=True)
class _Offers:
    """Some of the candidates of one stage."""

    orbits: list[Orbits]
    trial: Ints
    chance: Floats
    squares: Floats  # the sum over each trial's chances


@dataclass(frozen=True)
class Round(Weighted):
    assembly: Assembly
    orbits: Orbits
    scales: Points
    log_wide: Floats
    offers: list[_Offers]

    @property
    def worth(self) -> float:
        """Effective trials for the cost of one candidate."""
        return self.efficiency / self.assembly.cost


@dataclass(frozen=True)
class InParts(Adapted[Round]):
    division: Division

    def collect(self, run: Run, rows: int, most_trials: float) -> Reservoir:
        draws, size = self.draws, _chunk(self.draws.assembly)
        reservoir = Reservoir(rows, draws.log_unit, draws.typical_weight, draws.efficiency)
        reservoir.fill(lambda key: draws.assembly.draw(key, size).chunk, size, run, most_trials)
        return reservoir

    def mended(self, reservoir: Reservoir, run: Run) -> "InParts":
        larger = _sample(self.draws.assembly, run, 2 * self.draws.trials)
        return replace(
            self, draws=_refined(larger, self.division, run, reservoir.rows, 2 * _LEAST_SIZE, _MOST_ROUNDS, True)
        )


def adapt(system: System, run: Run, rows: int, rough: bool, like: Adapted[Weighted] | None) -> Adapted[Weighted]:
    drawn_jointly = isinstance(like, joint.Joint) and like.system.bodies == system.bodies
    if like and drawn_jointly and (pieces := like.collect(run, 50, 20 * CHUNK).pieces):
        return joint.adapt(system, run, rows, rough, system.view(pieces[0].block))
    known = like.division.parts if isinstance(like, InParts) else []
    first = _attempt(system, run, rows, rough, known, _ENTANGLED)
    if not isinstance(first, InParts) or rough:
        return first
    strain = max(part.strain for part in first.division.parts)
    if first.draws.efficiency < _POOR and strain > _SLACK and not run.hurried:
        second = _attempt(system, run, rows, rough, first.division.parts, min(0.99 * strain, _ENTANGLED / 6))
        found_more = second.draws.log_evidence > first.draws.log_evidence + 1
        if second.draws.size and second.agreed and (found_more or _worth(second) > _worth(first)):
            if not isinstance(second, InParts):
                return second
            first = second
    if first.draws.size < _LEAST_SIZE or (first.draws.efficiency < 3 * _POOR and rows > 8 * first.draws.size):
        return replace(first, draws=_refined(first.draws, first.division, run, 1.5 * rows, _LEAST_SIZE, _MOST_ROUNDS))
    return first


def _attempt(
    system: System, run: Run, rows: int, rough: bool, known: Sequence[Fitted], strain: float
) -> Adapted[Weighted]:
    division = divide(system, run, max(2 * rows, 10_000), known, strain)
    if isinstance(division, Orbits):
        return joint.adapt(system, run, rows, rough, division)
    if division is None or (rough and division.excess > _HOPELESS):
        return Adapted(system, Weighted(1, *np.empty((3, 0))), True)
    stages = (Stage(part.pool.proposals, _FIRST_EACH, part.shaken) for part in division.parts)
    scales = Proposal(Space(PartOfSystem.of(system, (), division.held), []))
    if scales.space.size and len(division.good):
        scales = replace(scales, mixture=_of_scales(division.space, division.good), wide_share=0.2)
    run.report("Joining the orbits", 0)
    draws = _sample(Assembly(system, scales, tuple(stages), division.held), run, _LEAST_TRIALS)
    goal, least_size = (0.0, 20) if rough else (1.5 * rows, _LEAST_SIZE)
    draws = _refined(draws, division, run, goal, least_size, _FIRST_ROUNDS)
    return InParts(system, draws, all(part.agreed for part in division.parts), division)


def _worth(adapted: Adapted[Weighted]) -> float:
    draws = adapted.draws
    return draws.worth if isinstance(draws, Round) else draws.efficiency / (1.5 * adapted.system.orbits)


def _of_scales(space: Space, points: Points) -> Mixture:
    """Components for the scales alone. They come first in a space, so the corner of a factor is their marginal."""
    size, seeds = len(space.scales), Seeds.at(space, points)
    alone = Points(points.x[:size].copy(), np.zeros(len(points), np.int64))
    most = 8 if space.system.scales.loose else 1
    return Seeds(alone, seeds.factor[:, :size, :size]).spread_out(np.linspace(1, 0.5, len(points)), most)


def _refined(
    draws: Round, division: Division, run: Run, goal: float, least_size: float, rounds: int, again: bool = False
) -> Round:
    """Adapt until a round has `least_size` effective trials, and then for as long as it pays on the way to `goal`."""
    best, stalled, spent = draws, 0, 0.0  # the last in effective trials
    for number in range(rounds):
        settled = best.size >= least_size and (number or not again)
        if (
            run.hurried
            or not len(draws.log_weight)
            or (settled and (stalled >= 2 or spent >= goal or (goal < 12 * draws.size and best.efficiency > 0.3)))
        ):
            break
        assembly = _improved(draws, division, run)
        most = _MOST_CANDIDATES // max(stage.each for stage in assembly.stages) * (4 if again else 1)
        wanted = max(least_size * 1.3, goal / 60) / max(draws.efficiency, 1e-9) * draws.assembly.cost / assembly.cost
        draws = _sample(assembly, run, int(max(min(wanted, most, 2 * draws.trials), _LEAST_TRIALS)))
        spent += draws.size
        found_more = draws.log_evidence > best.log_evidence + 0.5
        stalled = 0 if draws.worth > 1.15 * best.worth or found_more or not draws.size else stalled + 1
        if found_more or draws.worth >= 0.6 * best.worth:
            best = draws
        if stalled >= 10:
            break
    return best


def _chunk(assembly: Assembly) -> int:
    most = max(stage.each for stage in assembly.stages)
    return WIDE_MULTIPLE * math.ceil(min(3 * CHUNK / most, CHUNK) / WIDE_MULTIPLE)


def _sample(assembly: Assembly, run: Run, count: int) -> Round:
    chunks = math.ceil(count / _chunk(assembly))
    size = WIDE_MULTIPLE * math.ceil(count / chunks / WIDE_MULTIPLE)

    def living(key: int) -> tuple[Floats, Floats, Points, list[_Offers]]:
        drawn = assembly.draw(key, size)
        chunk, offers = drawn.chunk, []
        alive = np.flatnonzero(np.isfinite(chunk.log_weight + chunk.violation))
        for own, chance in drawn.offers:
            chance = chance[:, alive].T
            kept, weight = thinned(chance.ravel(), 1 / _OFFERS_KEPT, (key >> 30) / 2**33)
            orbits = own.orbits.take(own.places[:, alive].T.ravel()[kept])
            offers.append(_Offers([orbits], kept // chance.shape[1], weight, (chance**2).sum(axis=1)))
        values = np.array([chunk.log_weight, chunk.violation, drawn.log_wide])[:, alive]
        return values, chunk.block[:, alive], drawn.scales.take(alive), offers

    values, blocks, scales, offers = zip(*run.until_stopped(living, run.keys(chunks)), strict=True)
    run.trials += size * len(values)
    starts = np.cumsum([0, *map(len, scales)])
    joined = [
        _Offers(
            [one.orbits[0] for one in own],
            np.concatenate([one.trial + start for one, start in zip(own, starts, strict=False)]),
            np.concatenate([one.chance for one in own]),
            np.concatenate([one.squares for one in own]),
        )
        for own in zip(*offers, strict=True)
    ]
    (log_weight, violation, log_wide), orbits = np.hstack(values), assembly.system.view(np.hstack(blocks))
    return Round(
        size * len(values),
        log_weight,
        violation,
        orbits.misfit,
        assembly,
        orbits,
        Points.join(scales),
        log_wide,
        joined,
    )


def _improved(draws: Round, division: Division, run: Run) -> Assembly:
    assembly, weight = draws.assembly, draws.gentle_weight(60)
    weight = weight / weight.sum()
    # With c candidates lost for each that counts, the sum of the squares of M chances is about (1 + c) / (M + c).
    squares = np.array([weight @ offers.squares for offers in draws.offers]).clip(max=0.95)
    lost = np.maximum((np.array([stage.each for stage in assembly.stages]) * squares - 1) / (1 - squares), 0.3)
    stages = [
        _refitted(stage, offers, weight, run) if own > _WASTEFUL else stage
        for stage, offers, own in zip(assembly.stages, draws.offers, lost, strict=True)
    ]
    assembly = replace(assembly, scales=_refitted_scales(draws, division, weight), stages=tuple(stages))
    return _with_candidates(assembly, _TAILS * lost)


def _with_candidates(assembly: Assembly, lost: Floats) -> Assembly:
    """With as many for each stage as make an effective trial cheapest."""

    def price(one: Assembly) -> float:
        return one.cost * math.prod(1 + own / stage.each for own, stage in zip(lost, one.stages, strict=True))

    most = [2 * stage.each for stage in assembly.stages]  # the proposals have just been bettered
    for place in [*range(len(lost))] * 2:
        before, stage, after = assembly.stages[:place], assembly.stages[place], assembly.stages[place + 1 :]
        options = (
            replace(assembly, stages=(*before, replace(stage, each=each), *after))
            for each in _EACH
            if each <= most[place]
        )
        assembly = min(options, key=price)
    return assembly


def _refitted(stage: Stage, offers: _Offers, of_trials: Floats, run: Run) -> Stage:
    weight = of_trials[offers.trial] * offers.chance
    kept, weight = thinned(weight, 1 / 4000, run.rng.random())
    edges = np.cumsum([0, *map(len, offers.orbits)])
    some = [
        orbits.take(kept[(low <= kept) & (kept < high)] - low)
        for orbits, low, high in zip(offers.orbits, edges, edges[1:], strict=False)
    ]
    proposals = []
    for proposal in stage.proposals:
        if proposal.adapts and proposal.importance >= 1:
            points = Points.join([proposal.space.locate(orbits) for orbits in some if len(orbits)])
            log_wide = proposal.space.place(points, Wide(len(points), 0), weigh=False).log_wide
            sound = np.flatnonzero(np.isfinite(points.x).all(axis=0))
            none, trials = np.zeros(len(sound)), int(kish(weight) * 3)
            own = Draws(trials, np.log(weight[sound]), none, none, proposal, points.take(sound), log_wide[sound])
            proposal = replace(
                improved(own, run, min(proposal.wide_share, joint.LEAST_WIDE * 2), walk=False),
                importance=proposal.importance,
            )
        proposals.append(proposal)
    return replace(stage, proposals=tuple(proposals))


def _refitted_scales(draws: Round, division: Division, weight: Floats) -> Proposal:
    old, whole = draws.assembly.scales, division.space
    if not old.space.size:
        return old
    mixture = old.mixture
    if mixture is None or whole.system.scales.loose:
        points = whole.locate(draws.orbits.take(np.argsort(-weight)[:4]))
        new = _of_scales(whole, points.take(np.flatnonzero(np.isfinite(points.x).all(axis=0))))
        mixture = Mixture.join([(0.85, mixture), (0.15, new)]) if mixture else new
    wide = np.nan_to_num(np.exp(draws.log_wide))
    mixture, left = mixture.refit(draws.scales, weight, wide, min(old.wide_share, 0.9), draws.trials, 3)
    return Proposal(old.space, mixture.pruned(2e-3), float(np.clip(left, joint.LEAST_WIDE, 0.9)))
