"""Finding the modes that the wide proposal seldom hits: many of its draws, each walked downhill.

They pass through eased versions of the model, whose basins are broad, on their way to the true one.
"""

import math

import numpy as np

from fobos.arrays import Floats
from fobos.model.orbits import Orbits
from fobos.model.system import System
from fobos.sampling.coordinates.choices import choices, revolutions
from fobos.sampling.coordinates.slopes import LIMIT_WIDTH, batches, residuals_at, slopes_at
from fobos.sampling.coordinates.space import Points, Space
from fobos.sampling.proposals.proposal import CHUNK, Proposal
from fobos.sampling.run import Run

_MANY_NUMBERS = 64  # beyond which only the best points take the last, costly step


def search(system: System, run: Run, effort: int) -> Orbits:
    """Orbits that fit about as well as the best one found. The work grows in proportion to `effort`."""
    turns = revolutions(system)
    pool = effort * int(np.clip(2048 * turns, 8192, 500_000))
    starts = effort * int(np.clip(16 * turns, 96, 2048))
    options = choices(system, run.rng, smooth=True)
    tries = min(4, max(map(len, options)))
    stages = system.eased(run.rng)
    found = []
    for k in range(tries):
        # The last options are those of last resort, so the last try takes them.
        chosen = [own[-1] if k == tries - 1 else own[k % len(own)] for own in options]
        spaces = [Space(stage, chosen) for stage in stages]
        points = _best_draws(spaces[0], run, pool // tries, starts // tries)
        found.append((spaces, points, run.rng.standard_normal((len(spaces[0].scales), len(points)))))
    for stage in range(len(stages)):
        last = stage == len(stages) - 1
        walked = [_descend(spaces[stage], run, points, aims, 30 if last else 12) for spaces, points, aims in found]
        costs = np.sort(np.concatenate([cost for _, cost in walked]))
        if len(costs) == 0:
            return system.empty(0)
        worst = 1.3 * costs[0] + 40
        if system.numbers > _MANY_NUMBERS and stage == len(stages) - 2:
            worst = min(worst, costs[min(48 * effort, len(costs) - 1)])
        kept = [np.flatnonzero(cost <= worst) for _, cost in walked]
        found = [
            (spaces, points.take(rows), aims[:, rows])
            for (spaces, _, aims), (points, _), rows in zip(found, walked, kept, strict=True)
        ]
    blocks = [spaces[-1].place(points).orbits.block for spaces, points, _ in found if len(points)]
    return system.view(np.concatenate(blocks, axis=1))


def _best_draws(space: Space, run: Run, pool: int, count: int) -> Points:
    """`count` of `pool` wide draws, chosen by weight without replacement (the Gumbel trick)."""
    chunks = math.ceil(pool / CHUNK)
    each = min(count, 4 * math.ceil(count / chunks) + 8)

    def best(key: int) -> tuple[Points, Floats]:
        points, placed, log_weight = Proposal(space).draw(key, CHUNK)
        score = log_weight - placed.violation / (3 * LIMIT_WIDTH) + np.random.default_rng(key).gumbel(size=CHUNK)
        score += placed.lean
        top = np.argpartition(-score, min(each, CHUNK - 1))[:each]
        top = top[np.isfinite(score[top])]
        return points.take(top), score[top]

    points, scores = zip(*run.until_stopped(best, run.keys(chunks)), strict=True)
    run.trials += CHUNK * len(points)
    return Points.join(points).take(np.argsort(-np.concatenate(scores))[:count])


def _descend(space: Space, run: Run, points: Points, aims: Floats, steps: int) -> tuple[Points, Floats]:
    """Levenberg-Marquardt. Each point aims at masses and a distance of its own, so that the points stay spread."""
    if len(points) == 0:
        return points, np.empty(0)

    def walk(rows: np.ndarray) -> tuple[Points, Floats]:
        own, aim = points.take(rows), aims[:, rows]
        start = residuals_at(space, own)[0]
        start[: len(aim)] -= aim
        cost = np.nan_to_num((start**2).sum(axis=0), nan=np.inf)
        damping, active = np.ones(len(rows)), np.flatnonzero(cost < np.inf)
        for _ in range(steps):
            if len(active) == 0 or run.hurried:
                break
            x, new_cost, damping[active] = _step(space, own.take(active), aim[:, active], damping[active])
            gain = cost[active] - new_cost
            better = gain > 0
            own.x[:, active[better]], cost[active[better]] = x[:, better], new_cost[better]
            damping[active[~better]] *= 1e3
            active = active[
                np.where(better, gain > 0.1 + 0.002 * new_cost, damping[active] < 1e9) & (cost[active] > 0.5)
            ]
        return own, cost

    walked, costs = zip(*run.map(walk, batches(space, len(points))), strict=True)
    return Points.join(walked), np.concatenate(costs)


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
    trial = residuals_at(
        space, Points(np.ascontiguousarray(ends.reshape(-1, space.size).T), np.tile(points.branch, 4))
    )[0]
    trial[: len(aim)] -= np.tile(aim, 4)
    costs = np.nan_to_num((trial**2).sum(axis=0), nan=np.inf).reshape(4, -1)
    best, each = costs.argmin(axis=0), np.arange(len(points))
    return ends[best, each].T, costs[best, each], np.concatenate([dampings, 3 * dampings])[best, each]
