"""An orbit's elements, drawn from a grid of every period, e and phase. It suits few or blunt positions over many turns.

Those fit so many periods that no mixture can hold them all. The cells that fit are halved until they are as fine as the
errors, and every level of the grid keeps a share of the draws.
"""

import math
from dataclasses import dataclass

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.model.placing import Densities, Surroundings, Wide
from fobos.model.prior import a_min, log_e_density
from fobos.model.system import System
from fobos.sampling.coordinates.circles import Circles
from fobos.sampling.coordinates.elements import Classical

_SLOWEST, _STEP, _SHAPES, _PHASES = -4.0, 0.1, 6, 18  # the first grid; the first two are of ln(exp(turns) - 1)
MOST_TURNS = 500
_ROWS, _LEVELS, _HALVED, _AT_ONCE = 24, 6, 20_000, 4096
_CHILDREN = np.indices((2, 2, 2)).reshape(3, 8, 1)


@dataclass(frozen=True)
class _Level:
    shape: tuple[int, ...]
    cells: Ints  # as flat indices, in order
    chance: Floats

    def density(self, unit: Floats) -> Floats:
        """In the unit cube."""
        wanted = np.ravel_multi_index(
            tuple((unit * np.array(self.shape)[:, None]).astype(np.int64)), self.shape, "clip"
        )
        whole = len(self.cells) == math.prod(self.shape)
        place = wanted if whole else np.searchsorted(self.cells, wanted).clip(max=len(self.cells) - 1)
        return np.asarray(self.chance[place] * (self.cells[place] == wanted) * math.prod(self.shape))


class Cells(Classical):
    """The branch is the number of whole turns, so that a mixture weighs a trial only by the components near it."""

    def __init__(self, system: System, orbit: int, most_turns: float) -> None:
        super().__init__(system, orbit)
        clues = system.clues[orbit]
        path = clues.path.take(clues.path.representatives(_ROWS))
        self.times, self.span = path.time - self.time, float(np.ptp(path.time))
        self.rows = np.column_stack([path.sky, path.blur**2, np.zeros((len(path), 2))])
        self.mu, self.parallax = clues.mu, system.parallax
        self.spread = math.log(clues.high_mu / clues.mu) / 6  # of ln a, at a given period
        shape = (math.ceil((most_turns - _SLOWEST) / _STEP), _SHAPES, _PHASES)
        self.low = np.array([[_SLOWEST], [0.0], [-math.pi]])
        self.size = np.array([[shape[0] * _STEP], [self.prior.e_max], [math.tau]])
        self.widths = (1 / (2 + most_turns), *self.widths[1:])
        self.levels = self._levels(shape, float(np.median(path.blur / path.sep)))
        coarse = [0.3 / max(len(self.levels) - 1, 1)] * (len(self.levels) - 1)
        self.shares = np.array([*coarse, 1 - sum(coarse)])
        self.cumulative = np.cumsum(
            np.concatenate([s * own.chance for s, own in zip(self.shares, self.levels, strict=True)])
        )

    def _levels(self, shape: tuple[int, ...], blur: float) -> list[_Level]:
        levels, cells = [], np.arange(math.prod(shape))
        while True:
            logs = np.concatenate(
                [self._log_mass(shape, cells[k : k + _AT_ONCE]) for k in range(0, len(cells), _AT_ONCE)]
            )
            logs = np.nan_to_num(logs, nan=-1e300, neginf=-1e300)
            # A cell's centre can fit far worse than the rest of it, so the chances are flattened.
            chance = np.exp(np.maximum(0.8 * (logs - logs.max()), -60))
            levels.append(_Level(shape, cells, chance / chance.sum()))
            best = np.argpartition(-chance, min(_HALVED, len(chance)) - 1)[:_HALVED]
            if len(levels) == _LEVELS or _PHASES / shape[2] < 12 * blur or chance[best].sum() < 0.9 * chance.sum():
                return levels
            parents, shape = np.unravel_index(cells[best[chance[best] > 1e-9]], shape), tuple(2 * own for own in shape)
            cells = np.sort(
                np.ravel_multi_index(tuple((2 * np.array(parents)[:, None] + _CHILDREN).reshape(3, -1)), shape)
            )

    def _log_mass(self, shape: tuple[int, ...], cells: Ints) -> Floats:
        step = self.size / np.array(shape)[:, None]
        x, e, phase = self.low + step * (np.array(np.unravel_index(cells, shape)) + 0.5)
        turns, rows = np.logaddexp(0, x), self.rows.copy()
        motion, rate = math.tau * turns / self.span, -np.expm1(-turns) / turns
        rows[:, 3], rows[:, 4] = np.hypot(step[2], math.tau * step[0] * self.times / self.span) / 12**0.5, 0.5 * step[1]
        a = np.cbrt(self.mu / motion**2)
        logs = Circles(np.array([motion, e, phase]), a, self.times, rows).log_fit(self.spread + 0.3 * step[1, 0])
        allowed = (0.7 * a_min(self.prior) < a / self.parallax) & (a / self.parallax < 1.4 * self.prior.a_max)
        return np.asarray(
            logs + np.log(rate * allowed * (a if self.prior.a == "uniform" else 1)) + log_e_density(self.prior, e)
        )

    def place(self, x: Floats, branch: Ints, wide: Wide, fold: bool, around: Surroundings, logs: Densities) -> None:
        super().place(x, branch, wide, fold, around, logs)
        branch[wide.start :] = (turns := self._whole_turns(x))[wide.start :]
        if wide.weighing:  # a search may cross from one branch to the next
            logs.target[branch != turns] = np.nan

    def locate(self, around: Surroundings) -> tuple[Floats, Ints]:
        return (x := super().locate(around)[0]), self._whole_turns(x)

    def _whole_turns(self, x: Floats) -> Ints:
        return np.asarray(np.fmin(np.exp(x[0]) * self.span / math.tau, 2 * MOST_TURNS), np.int64)

    def _draw(self, wide: Wide, fold: bool, around: Surroundings) -> Floats:
        rng, mu = np.random.default_rng(wide.key % 2**63), around.mu[wide.start :]
        count, unit = len(mu), np.empty((3, len(mu)))
        chosen = np.searchsorted(self.cumulative[:-1], (np.arange(count) + rng.random(count)) / count)
        starts = np.cumsum([0, *(len(level.cells) for level in self.levels)])
        edges = np.searchsorted(chosen, starts)
        for level, start, low, high in zip(self.levels, starts, edges, edges[1:], strict=False):
            corner = np.array(np.unravel_index(level.cells[chosen[low:high] - start], level.shape))
            unit[:, low:high] = (corner + rng.random(corner.shape)) / np.array(level.shape)[:, None]
        x, e, phase = self.low + self.size * unit[:, rng.permutation(count)]
        motion = math.tau * np.logaddexp(0, x) / self.span
        cos_inc, forward, backward = self._circles(motion, e, phase, mu).draw(rng)
        node = (forward + backward) / 2
        node -= math.pi * (np.rint(node / math.pi) + rng.integers(1 if fold else 2, size=count))
        node, u = (np.array([node, forward - node + phase]) + math.pi) % math.tau - math.pi
        return np.array([np.log(motion), e, phase, cos_inc, node, u])

    def _add_wide(self, x: Floats, around: Surroundings, log_wide: Floats) -> None:
        motion, e, phase, cos_inc, node, u = np.exp(x[0]), *x[1:]
        turns = motion * self.span / math.tau
        rate = -np.expm1(-turns)
        unit = (np.array([turns + np.log(rate), e, phase]) - self.low) / self.size
        inside = ((unit >= 0) & (unit < 1)).all(axis=0)
        unit[:, ~inside] = 0
        density = sum(share * level.density(unit) for share, level in zip(self.shares, self.levels, strict=True))
        planes = self._circles(motion, e, phase, around.mu).density(cos_inc, node + u - phase, node - u + phase)
        # Over Delaunay's volume, since the density is to be that of a position and a velocity.
        volume = around.mu**2 * e / (3 * motion) * 2 * math.tau**2 * self.size.prod() * rate / turns
        log_wide += np.log(density * inside * planes / volume)

    def _circles(self, motion: Floats, e: Floats, phase: Floats, mu: Floats) -> Circles:
        return Circles(np.array([motion, e, phase]), np.cbrt(mu / motion**2), self.times, self.rows)
