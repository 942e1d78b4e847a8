"""First guesses from a grid in period, e and phase. At each node, the terms solve for whatever is linear."""

import math

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.model.orbits import Orbits
from fobos.model.system import System
from fobos.sampling.coordinates.periodogram import STRIDES, PeriodDensity
from fobos.sampling.run import Run

_NODES_A_TURN, _FEWEST_NODES = 400, 2048
_MOST_TURNS = 150  # over the span of the data, for each unit of effort
_LEAST_TURNS = 0.01
_AT_ONCE = 8192
_CLIMBS, _TRIES = 3, 4
_RIVALS, _SHAPES = np.array([0.5, 1.0, 2.0]), 48  # multiples of a promising frequency, and the nodes at each


def guesses(system: System, run: Run, effort: int, count: int) -> Orbits:
    """About `count` orbits, at the most promising periods. The orbits of a multiple system are paired at random."""
    found = [best_nodes(system, orbit, run, effort, count) for orbit in range(system.orbits)]
    if min(nodes.shape[1] for nodes in found) == 0:
        return system.empty(0)
    return system.guessed([nodes[:, _ranks(nodes.shape[1], count, k, run)] for k, nodes in enumerate(found)], run.rng)


def _ranks(have: int, count: int, orbit: int, run: Run) -> np.ndarray:
    """The first orbit's nodes are taken in turn, and the later ones' mostly from the best."""
    return np.arange(count) % have if orbit == 0 else (have * run.rng.random(count) ** 3).astype(np.int64)


def best_nodes(system: System, orbit: int, run: Run, effort: int, count: int) -> Floats:
    """[(mean motion, e, mean anomaly at time zero), node], the best first."""
    span, e_max, rng = system.span, min(system.priors[orbit].e_max, 0.95), run.rng
    misfit, (fewest, most) = system.periodic_misfit(orbit, rng), system.turn_limits(orbit)

    def to_nodes(points: Floats) -> Floats:
        motion = math.tau * points[0] / span
        return np.array([motion, points[1], math.tau * points[2] - motion * system.middle])

    def cost_of(points: Floats) -> Floats:
        parts = np.array_split(to_nodes(points), max(math.ceil(points.shape[1] / _AT_ONCE), 1), axis=1)
        done = list(run.until_stopped(lambda part: misfit(np.ascontiguousarray(part)), parts))
        costs = np.concatenate([*done, np.full(points.shape[1] - sum(map(len, done)), np.inf)])
        return np.where(np.isnan(costs) | (points[0] < fewest - 0.05) | (points[0] > 1.5 * most + 0.05), np.inf, costs)

    def shaped(turns: Floats) -> Floats:
        _, shape, phase = (rng.random((3, 1)) + STRIDES * np.arange(len(turns))) % 1
        return np.array([np.maximum(turns, _LEAST_TURNS), e_max * shape, phase])

    points = shaped(_first_turns(system, orbit, effort, rng))
    if system.wobble:  # its scan reaches far shorter periods
        scan = PeriodDensity.of(system, system.wobble)
        (motion, e, phase), turns = scan.nodes, scan.nodes[0] * span / math.tau
        scanned = np.array([turns, e, (phase + motion * system.middle) / math.tau])
        points = np.hstack([points, _leaders(scanned, scan.misfit, 6 * count)[0]])
    points, cost = _leaders(points, cost_of(points), 6 * count)
    peaks = points[0, ranks_by_period(points[0], cost) == 0][: count // 6]
    rivals = np.outer(peaks, _RIVALS).repeat(_SHAPES)
    rivals = shaped(rivals + np.minimum(rivals, 1) * rng.normal(0, 0.07, len(rivals)))
    points, cost = _leaders(np.hstack([points, rivals]), np.append(cost, cost_of(rivals)), 6 * count)
    for climb in range(_CLIMBS if len(cost) else 0):
        steps = rng.standard_normal((3, _TRIES, len(cost))) * np.array([0.04, 0.1, 0.04])[:, None, None] / 1.7**climb
        steps[0] *= np.minimum(4 * points[0], 1)
        tried = abs(points[:, None] + steps)
        tried[1] = np.minimum(tried[1], e_max)
        options = np.concatenate([points[:, None], tried], axis=1)
        costs = np.vstack([cost, cost_of(tried.reshape(3, -1)).reshape(_TRIES, -1)])
        points, cost = options[:, costs.argmin(axis=0), np.arange(len(cost))], costs.min(axis=0)
    return to_nodes(_leaders(points, cost, count)[0])


def _first_turns(system: System, orbit: int, effort: int, rng: np.random.Generator) -> Floats:
    """Even in the number of turns, but for a tenth that is even in its logarithm, for the sake of short arcs."""
    clues = system.clues[orbit]
    # Few rows leave room for aliases, and are cheap. Many show by their motion about how fast the orbit is.
    worthwhile = effort * (
        6.0 if system.wobble else min(max(4 * clues.turns, _MOST_TURNS * 8 / len(clues.path), 15), _MOST_TURNS)
    )
    fewest, most = system.turn_limits(orbit)
    if not system.loose:  # a known mass keeps the range short enough to be searched whole
        worthwhile = effort * _MOST_TURNS * 8
    most = max(min(most - fewest, worthwhile), 2 * _LEAST_TURNS)
    size = int(max(_NODES_A_TURN * most * min(effort, worthwhile / most), _FEWEST_NODES * effort))
    along = (rng.random() + STRIDES[0] * np.arange(size)) % 1
    slow = _LEAST_TURNS * (min(most, 3) / _LEAST_TURNS) ** along
    return np.asarray(fewest + np.where(np.arange(size) % 10, most * along, slow))


def _leaders(points: Floats, cost: Floats, count: int) -> tuple[Floats, Floats]:
    """The best points, with only a few of any one period, so that its rivals are heard."""
    order = np.argpartition(cost, min(40 * count, len(cost) - 1))[: 40 * count] if len(cost) else np.arange(0)
    order = order[np.argsort(cost[order])]
    order = order[np.isfinite(cost[order])]
    kept = order[ranks_by_period(points[0, order], cost[order]) < max(count // 12, 2)][:count]
    return points[:, kept], cost[kept]


def ranks_by_period(turns: Floats, cost: Floats) -> Ints:
    """Each point's rank in cost among those that make about as many turns over the span of the data."""
    cells = np.floor(np.where(turns > 1, 4 * turns, 3 * np.log(turns + 1e-9)))
    by_cell, rank = np.lexsort((cost, cells)), np.empty(len(cost), np.int64)
    rank[by_cell] = np.arange(len(cost)) - np.searchsorted(cells[by_cell], cells[by_cell])
    return rank
