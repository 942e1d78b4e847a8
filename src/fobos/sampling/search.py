"""Finding the modes that the wide proposal seldom hits: many of its draws, each walked downhill.

The errors are first widened to a few per cent of the separation, where the basins are broad, and then
narrowed in steps.
"""

import math
from dataclasses import replace

import numpy as np

from fobos.arrays import Floats
from fobos.model.orbits import Orbits
from fobos.model.system import System
from fobos.sampling.candidates import candidates, representatives, revolutions
from fobos.sampling.chart import Chart, Points
from fobos.sampling.linear import LIMIT_WIDTH, batches, residuals_at, slopes_at
from fobos.sampling.proposal import CHUNK, Proposal
from fobos.sampling.run import Run

_BLURS = (0.04, 0.004, 0.0004)  # of the separation
_MOST_ROWS = 32  # of measurements, until the last step


def search(system: System, run: Run, effort: int) -> Orbits:
    """Orbits that fit about as well as the best one found. The work grows in proportion to `effort`."""
    turns = revolutions(system)
    pool = effort * int(np.clip(2048 * turns, 8192, 500_000))
    starts = effort * int(np.clip(16 * turns, 96, 2048))
    options = [candidates(system, orbit, box=False, rng=run.rng) for orbit in range(system.orbits)]
    tries = min(4, max(map(len, options)))
    stages = _stages(system, run.rng)
    found = []
    for k in range(tries):
        # The last options are those of last resort, so the last try takes them.
        anchors = [own[-1] if k == tries - 1 else own[k % len(own)] for own in options]
        charts = [Chart(stage, anchors) for stage in stages]
        points = _best_draws(charts[0], run, pool // tries, starts // tries)
        found.append((charts, points, run.rng.standard_normal((len(charts[0].scales), len(points)))))
    for stage in range(len(stages)):
        last = stage == len(stages) - 1
        walked = [_descend(charts[stage], run, points, aims, 30 if last else 12) for charts, points, aims in found]
        costs = np.sort(np.concatenate([cost for _, cost in walked]))
        if len(costs) == 0:
            return system.empty(0)
        worst = 1.3 * costs[0] + 40
        if len(system.measurements) > _MOST_ROWS and stage == len(stages) - 2:
            worst = min(worst, costs[min(48 * effort, len(costs) - 1)])
        kept = [np.flatnonzero(cost <= worst) for _, cost in walked]
        found = [
            (charts, points.take(rows), aims[:, rows])
            for (charts, _, aims), (points, _), rows in zip(found, walked, kept, strict=True)
        ]
    blocks = [charts[-1].place(points).orbits.block for charts, points, _ in found if len(points)]
    return Orbits(np.concatenate(blocks, axis=1), system.orbits)


def _stages(system: System, rng: np.random.Generator) -> list[System]:
    data = system.measurements
    rows = [np.flatnonzero(data.body == body) for body in np.unique(data.body)]
    few = data.take(np.sort(np.concatenate([own[representatives(data.take(own), _MOST_ROWS, rng)] for own in rows])))
    sharpest = np.nanmin((few.blur / few.sep)[few.is_position], initial=1.0)
    blurs = [blur for blur in _BLURS if blur == _BLURS[0] or blur > 2 * sharpest]
    return [*(replace(system, measurements=few.with_jitter(blur * few.sep)) for blur in blurs), system]


def _best_draws(chart: Chart, run: Run, pool: int, count: int) -> Points:
    """`count` of `pool` wide draws, chosen by weight without replacement (the Gumbel trick)."""
    chunks = math.ceil(pool / CHUNK)
    each = min(count, 4 * math.ceil(count / chunks) + 8)

    def best(key: int) -> tuple[Points, Floats]:
        points, placed, log_weight = Proposal(chart).draw(key, CHUNK)
        score = log_weight - placed.violation / (3 * LIMIT_WIDTH) + np.random.default_rng(key).gumbel(size=CHUNK)
        if chart.system.paper:
            score -= placed.orbits.misfit / 2
        top = np.argpartition(-score, min(each, CHUNK - 1))[:each]
        top = top[np.isfinite(score[top])]
        return points.take(top), score[top]

    points, scores = zip(*run.until_stopped(best, run.keys(chunks)), strict=True)
    run.trials += CHUNK * len(points)
    return Points.join(points).take(np.argsort(-np.concatenate(scores))[:count])


def _descend(chart: Chart, run: Run, points: Points, aims: Floats, steps: int) -> tuple[Points, Floats]:
    """Levenberg-Marquardt. Each point aims at masses and a distance of its own, so that the points stay spread."""
    if len(points) == 0:
        return points, np.empty(0)

    def walk(rows: np.ndarray) -> tuple[Points, Floats]:
        own, aim = points.take(rows), aims[:, rows]
        start = residuals_at(chart, own)[0]
        start[: len(aim)] -= aim
        cost = np.nan_to_num((start**2).sum(axis=0), nan=np.inf)
        damping, active = np.ones(len(rows)), np.flatnonzero(cost < np.inf)
        for _ in range(steps):
            if len(active) == 0 or run.hurried:
                break
            x, new_cost, damping[active] = _step(chart, own.take(active), aim[:, active], damping[active])
            gain = cost[active] - new_cost
            better = gain > 0
            own.x[:, active[better]], cost[active[better]] = x[:, better], new_cost[better]
            damping[active[~better]] *= 1e3
            active = active[
                np.where(better, gain > 0.1 + 0.002 * new_cost, damping[active] < 1e9) & (cost[active] > 0.5)
            ]
        return own, cost

    walked, costs = zip(*run.map(walk, batches(chart, len(points))), strict=True)
    return Points.join(walked), np.concatenate(costs)


def _step(chart: Chart, points: Points, aim: Floats, damping: Floats) -> tuple[Floats, Floats, Floats]:
    """The best of a bold and a careful step, each whole and shortened: its end, its cost and its damping."""
    residual, slopes = slopes_at(chart, points)
    residual[:, : len(aim)] -= aim.T
    curvature = slopes @ slopes.swapaxes(1, 2)
    diagonal = np.einsum("kii->ki", curvature)
    metric = np.minimum(diagonal, 1.0) + 1e-12
    metric[:, chart.shape] = chart.widths**-2.0
    dampings = np.array([np.maximum(damping / 10, 0.03), damping * 10])
    damped = curvature + (dampings[:, :, None] * metric + 1e-13 * diagonal)[..., None] * np.eye(chart.size)
    moves = -np.linalg.solve(damped, (slopes @ residual[:, :, None])[None])[..., 0]
    ends = points.x.T + np.concatenate([moves, 0.35 * moves])
    trial = residuals_at(
        chart, Points(np.ascontiguousarray(ends.reshape(-1, chart.size).T), np.tile(points.branch, 4))
    )[0]
    trial[: len(aim)] -= np.tile(aim, 4)
    costs = np.nan_to_num((trial**2).sum(axis=0), nan=np.inf).reshape(4, -1)
    best, each = costs.argmin(axis=0), np.arange(len(points))
    return ends[best, each].T, costs[best, each], np.concatenate([dampings, 3 * dampings])[best, each]
