"""Finding the modes that the wide proposal seldom hits: many of its draws, each walked downhill.

They pass through eased versions of the model, whose basins are broad, on their way to the true one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels.kepler import MOTION, P, Q
from fobos.model.orbits import Orbits
from fobos.model.system import System
from fobos.sampling.coordinates.choices import can_weigh, choices, is_periodic, pulled, revolutions
from fobos.sampling.coordinates.coordinates import Coordinates
from fobos.sampling.coordinates.elements import Classical, Equinoctial
from fobos.sampling.coordinates.reflex import Reflex
from fobos.sampling.coordinates.slopes import LIMIT_WIDTH, batches, residuals_at, slopes_at
from fobos.sampling.coordinates.space import Points, Space
from fobos.sampling.proposals.proposal import CHUNK, Proposal
from fobos.sampling.run import Run
from fobos.sampling.search.periods import best_nodes, guesses, ranks_by_period

_MANY_NUMBERS = 64  # beyond which only the best points take the last, costly step


@dataclass
class _Party:
    """Points that walk in one choice of coordinates. Each aims at masses and a distance of its own, to stay spread."""

    coordinates: Sequence[Coordinates]
    points: Points
    aims: Floats
    cost: Floats

    @classmethod
    def at(cls, space: Space, points: Points, run: Run) -> "_Party":
        aims = run.rng.standard_normal((len(space.scales), len(points))) * space.scales.spread[:, None]
        return cls(space.coordinates, points, aims, np.zeros(len(points)))

    def take(self, rows: Ints) -> "_Party":
        return _Party(self.coordinates, self.points.take(rows), self.aims[:, rows], self.cost[rows])

    def descended(self, system: System, run: Run, steps: int) -> "_Party":
        points, cost = _descend(Space(system, self.coordinates), run, self.points, self.aims, steps)
        return replace(self, points=points, cost=cost)

    def orbits(self, system: System) -> Orbits:
        return Space(system, self.coordinates).place(self.points).orbits


def search(system: System, run: Run, effort: int, hints: Orbits | None = None) -> Orbits:
    """Orbits that fit about as well as the best one found. The work grows in proportion to `effort`.

    Some of any `hints` serve as starts too.
    """
    options = choices(system, run.rng, smooth=True) if system.is_imaged else []
    stages = system.eased(run.rng)
    parties = _wide_parties(stages[0], options, run, effort) if options else []
    if system.wobble:
        parties += _reflex_parties(system, stages[0], run, effort)
    for own in pulled(system):  # threads are many and long, so they take many starts
        space = Space(stages[0], [own])
        parties.append(_Party.at(space, _best_draws(space, run, 16 * CHUNK * effort, 500 * effort), run))
    if is_periodic(system) and system.span and system.positions.numbers > (8 if system.wobble else 4) * system.orbits:
        parties += _periodic_parties(stages[0], run, effort)
    for number, stage in enumerate(stages, 1):
        if hints and stage is system:  # what told them apart may be too slight for the eased versions
            space = Space(system, [own[0] for own in options])
            points = space.locate(hints.take(run.rng.permutation(len(hints))[: 1000 * effort]))
            cost = _cost(space, points, np.zeros((0, len(points))))
            parties.append(_Party.at(space, points.take(np.argsort(cost)[: min(96 * effort, 600)]), run))
        parties = [party.descended(stage, run, 30 if stage is system else 12) for party in parties]
        parties = _merged(stage, parties, run) if system.loose and system.numbers > 12 * system.orbits else parties
        costly_next = system.numbers > _MANY_NUMBERS and number == len(stages) - 1
        parties = _leading(stage, parties, _finishers(system) * effort if costly_next else None)
    if system.loose:
        rivals = [_rivals(system, party, run) for party in _leading(system, parties, 12 * effort)]
        parties = _leading(system, [*parties, *(party.descended(system, run, 12) for party in rivals)])
    blocks = [party.orbits(system).block for party in parties]
    return system.view(np.concatenate(blocks, axis=1)) if blocks else system.empty(0)


def _finishers(system: System) -> int:
    """How many points take the last step. The more numbers there are, the fewer modes survive them."""
    return 8 if system.numbers > 2000 else 24 if system.loose or system.numbers > 200 else 48


def polished(space: Space, points: Points, run: Run) -> tuple[Points, Floats]:
    """Those of the points that end about as low as any, after a walk downhill, with their costs; the best first."""
    for party in _leading(space.system, [_Party.at(space, points, run).descended(space.system, run, 12)]):
        return party.points.take(order := np.argsort(party.cost)), party.cost[order]
    return points.take(np.arange(0)), np.empty(0)


def _wide_parties(system: System, options: list[list[Coordinates]], run: Run, effort: int) -> list[_Party]:
    turns, tries, parties = revolutions(system), min(4, max(map(len, options))), []
    if is_periodic(system):  # many turns are left to the grid of periods
        turns = min(turns, 6)
    # Many numbers leave few modes, if the grid has searched the periods or there are hardly any.
    fewer = 2 if system.numbers > 40 and (system.loose or turns < 3) else 1
    tries = max(tries // fewer, 1)
    pool, starts = effort * int(np.clip(2048 * turns, 8192, 500_000)), effort * int(np.clip(16 * turns, 96, 2048))
    for k in range(tries):
        # The last options are those of last resort, so the last try takes them.
        space = Space(system, [own[-1] if k == tries - 1 else own[k % len(own)] for own in options])
        parties.append(_Party.at(space, _best_draws(space, run, pool // tries // fewer, starts // tries // fewer), run))
    return parties


def _periodic_parties(system: System, run: Run, effort: int) -> list[_Party]:
    """One for each sense of motion, since equinoctial elements suit only one."""
    guessed = guesses(system, run, effort, 48 * effort * system.orbits)
    ellipses, parties = guessed.ellipses, []
    senses = 2 ** np.arange(system.orbits) @ (ellipses[:, P] * ellipses[:, Q + 1] > ellipses[:, P + 1] * ellipses[:, Q])
    for sense in np.unique(senses):
        own = guessed.take(senses == sense)
        space = Space(system, [Equinoctial(system, orbit, own) for orbit in range(system.orbits)])
        parties.append(_Party.at(space, space.locate(own), run))
    return parties


def _reflex_parties(system: System, eased: System, run: Run, effort: int) -> list[_Party]:
    """From the periods that fit the star's own motion, each with the best of some draws of what that leaves open."""
    nodes, tries = best_nodes(system, 0, run, effort, (24 if system.is_imaged else 48) * effort), 64
    if nodes.shape[1] == 0:
        return []
    # A mass that is fixed cannot follow from the motion, but the same orbit serves as a start.
    weighable = system if can_weigh(system) else system.with_free_companion()
    space = Space(replace(eased, scales=weighable.scales), [reflex := Reflex(weighable)])
    points, first = Proposal(space).draw(run.keys(1)[0], tries * nodes.shape[1], weigh=False)[0], space.starts[0]
    points.x[first : first + 3] = reflex.of_nodes(nodes).repeat(tries, axis=1)
    points.x[first + 3 : first + 3 + system.wobble.constants] = 0  # type: ignore[union-attr]
    placed = space.place(points)
    score = np.nan_to_num(-placed.orbits.misfit / 2 - placed.violation / LIMIT_WIDTH, nan=-np.inf).reshape(-1, tries)
    points = points.take(score.argmax(axis=1) + tries * np.arange(len(score)))
    if weighable is not system:
        orbits = space.place(points).orbits
        space = Space(eased, [Classical(eased, 0, orbits)])
        points = space.locate(orbits)
    return [_Party.at(space, points, run)]


def _rivals(system: System, party: _Party, run: Run) -> _Party:
    space = Space(system, party.coordinates)
    parts = [space.locate(rival) for rival in system.rivals(party.orbits(system))]
    return _Party.at(space, Points.join(parts) if parts else party.points.take(np.arange(0)), run)


def _merged(system: System, parties: list[_Party], run: Run) -> list[_Party]:
    """All that lead, in the coordinates of the best. One party's steps cost far less than those of many."""
    parties = _leading(system, parties)
    if len(parties) < 2:
        return parties
    space = Space(system, min(parties, key=lambda party: party.cost.min()).coordinates)
    orbits = system.view(np.concatenate([party.orbits(system).block for party in parties], axis=1))
    merged = _Party.at(space, space.locate(orbits), run)
    return [replace(merged, cost=np.concatenate([party.cost for party in parties]))]


def _leading(system: System, parties: list[_Party], most: int | None = None) -> list[_Party]:
    """With only the points that fit about as well as the best, and at most so many."""
    costs = np.concatenate([np.empty(0), *(party.cost for party in parties)])
    if not costs.min(initial=np.inf) < np.inf:
        return []
    kept = costs <= costs.min() + 0.3 * _size_of(system, costs.min()) + 40
    if most is not None and kept.sum() > most:
        if system.loose:  # the best period must leave room for its rivals
            motion = np.concatenate([party.orbits(system).ellipses[0, MOTION] for party in parties])
            kept &= ranks_by_period(np.nan_to_num(motion, nan=1.0) * system.span / math.tau, costs) < most // 2
        kept &= costs <= np.sort(costs[kept])[: most + 1][-1]
    each = np.split(kept, np.cumsum([len(party.cost) for party in parties])[:-1])
    return [party.take(np.flatnonzero(own)) for party, own in zip(parties, each, strict=True) if own.any()]


def _size_of(system: System, cost: Any) -> Any:
    """What differences of cost are judged against. Where errors are fitted, a cost has no natural zero."""
    return min(system.numbers, 400) if system.fits_errors else cost


def _best_draws(space: Space, run: Run, pool: int, count: int) -> Points:
    """`count` of `pool` wide draws, chosen by weight without replacement (the Gumbel trick)."""
    chunks = math.ceil(pool / CHUNK)
    each = min(count, 4 * math.ceil(count / chunks) + 8)

    def best(key: int) -> tuple[Points, Floats]:
        points, placed, log_weight = Proposal(space).draw(key, CHUNK)
        score = log_weight - placed.violation / (3 * LIMIT_WIDTH) + np.random.default_rng(key).gumbel(size=CHUNK)
        score += placed.score.lean
        top = np.argpartition(-score, min(each, CHUNK - 1))[:each]
        top = top[np.isfinite(score[top])]
        return points.take(top), score[top]

    points, scores = zip(*run.until_stopped(best, run.keys(chunks)), strict=True)
    run.trials += CHUNK * len(points)
    return Points.join(points).take(np.argsort(-np.concatenate(scores))[:count])


def _descend(space: Space, run: Run, points: Points, aims: Floats, steps: int) -> tuple[Points, Floats]:
    """Levenberg-Marquardt."""
    if len(points) == 0:
        return points, np.empty(0)

    def walk(rows: np.ndarray) -> tuple[Points, Floats]:
        own, aim = points.take(rows), aims[:, rows]
        cost = _cost(space, own, aim)
        damping, active = np.ones(len(rows)), np.flatnonzero(cost < np.inf)
        for _ in range(steps):
            if len(active) == 0 or run.hurried:
                break
            x, new_cost, damping[active] = _step(space, own.take(active), aim[:, active], damping[active])
            gain = cost[active] - new_cost
            better = gain > 0
            own.x[:, active[better]], cost[active[better]] = x[:, better], new_cost[better]
            damping[active[~better]] *= 1e3
            gaining = np.where(better, gain > 0.1 + 0.002 * _size_of(space.system, new_cost), damping[active] < 1e9)
            active = active[gaining & (_size_of(space.system, cost[active]) > 0.5)]
        return own, cost

    walked, costs = zip(*run.map(walk, batches(space, len(points))), strict=True)
    return Points.join(walked), np.concatenate(costs)


def _cost(space: Space, points: Points, aim: Floats) -> Floats:
    residuals, placed = residuals_at(space, points)
    residuals[: len(aim)] -= aim
    return np.asarray(np.nan_to_num((residuals**2).sum(axis=0) + placed.score.unsquared, nan=np.inf, posinf=np.inf))


def _step(space: Space, points: Points, aim: Floats, damping: Floats) -> tuple[Floats, Floats, Floats]:
    """The best of a bold and a careful step, each whole and shortened: its end, its cost and its damping."""
    residual, slopes = slopes_at(space, points)
    residual[:, : len(aim)] -= aim.T
    curvature = slopes @ slopes.swapaxes(1, 2)
    diagonal = np.einsum("kii->ki", curvature)
    metric = np.minimum(diagonal, 1.0) + 1e-12
    metric[:, space.shape] = space.widths[space.shape] ** -2.0
    dampings = np.array([np.maximum(damping / 10, 0.03), damping * 10])
    damped = curvature + (dampings[:, :, None] * metric + 1e-13 * diagonal)[..., None] * np.eye(space.size)
    moves = -np.linalg.solve(damped, (slopes @ residual[:, :, None])[None])[..., 0]
    ends = points.x.T + np.concatenate([moves, 0.35 * moves])
    tried = Points(np.ascontiguousarray(ends.reshape(-1, space.size).T), np.tile(points.branch, 4))
    costs = _cost(space, tried, np.tile(aim, 4)).reshape(4, -1)
    best, each = costs.argmin(axis=0), np.arange(len(points))
    return ends[best, each].T, costs[best, each], np.concatenate([dampings, 3 * dampings])[best, each]
