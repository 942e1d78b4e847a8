"""Drawing independent trials, and weighting them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.kepler import AXIS
from fobos.kernels.mixture import divide_by_density, scaled_exp
from fobos.kernels.random import normals, subkey
from fobos.model.orbits import Orbits
from fobos.model.placing import WIDE_MULTIPLE, Wide
from fobos.model.system import System
from fobos.sampling.coordinates.space import Placed, Points, Space
from fobos.sampling.proposals.mixture import Mixture
from fobos.sampling.run import Run

CHUNK = 4096
_LONG, _KEPT = 16, 256  # a wide sample of more chunks than that keeps so many draws of each


def trial_round(system: System) -> int:
    """Trials enough to judge a proposal by. Where they are costly, the posterior is mostly simple too."""
    return CHUNK // 4 if system.numbers > (40 if system.loose else 400) else CHUNK


@dataclass(frozen=True)
class Proposal:
    """The wide proposal, which misses nothing, blended with a mixture that was fitted to the posterior."""

    space: Space
    mixture: Mixture | None = None
    wide_share: float = 1.0
    importance: float = 1.0  # beside the other proposals of a pool
    adapts: bool = True
    shortfall: float = 0.0  # the share of the posterior that it was found to cover badly, before its last components

    def draw(self, key: int, count: int, weigh: bool = True) -> tuple[Points, Placed, Floats]:
        """The points, the orbits there, and the logarithm of each one's weight."""
        points = Points(normals(key, self.space.size, count), np.zeros(count, np.int64))
        start = self.first_wide(count)
        if self.mixture:
            self.mixture.draw(subkey(key, 1), (key % 2**30) / 2**30, points, start)
        placed = self.space.place(points, Wide(start, key), weigh=weigh)
        return points, placed, self._log_weight(points, placed, start / count)

    def cover(self, orbits: Orbits, count: int, log_unit: Floats) -> tuple[Floats, Floats]:
        """The density of `draw(key, count)` at any orbits over the prior's, and that of its wide part alone.

        Both are multiplied by exp(log_unit), one for each orbit.
        """
        points, narrow = self.space.locate(orbits), self.first_wide(count) / count
        placed = self.space.place(points, Wide(len(points), 0), weigh=False)
        # An orbit that this space cannot express comes back as another.
        same = np.isclose(placed.orbits.ellipses[:, AXIS], orbits.ellipses[:, AXIS], rtol=1e-4).all(axis=0)
        logs = (self._log_weight(points, placed, narrow), placed.log_target - placed.log_wide - math.log(1 - narrow))
        whole, wide = (np.nan_to_num(np.exp(log_unit - log_weight)) * same for log_weight in logs)
        return whole, wide

    def at(self, points: Points) -> tuple[Floats, Floats]:
        """The logarithms of the target that adaptation sees, and of its weight; -inf where there is none."""
        placed = self.space.place(points, Wide(len(points), 0))
        logs = np.array([placed.log_target, self._log_weight(points, placed, 1 - self.wide_share)])
        logs = self.space.system.focused(logs, placed.orbits)
        target, weight = np.where((placed.violation == 0) & np.isfinite(logs[0]), logs, -np.inf)
        return target, weight

    def first_wide(self, count: int) -> int:
        return count - WIDE_MULTIPLE * math.ceil(count * self.wide_share / WIDE_MULTIPLE)

    def _log_weight(self, points: Points, placed: Placed, narrow_share: float) -> Floats:
        if not self.mixture:
            return placed.log_target - placed.log_wide
        density, log_weight = np.empty((2, len(points)))
        scaled_exp(placed.log_wide, 1 - narrow_share, density)
        self.mixture.add_density(points, placed.log_target, narrow_share, density)
        divide_by_density(placed.log_target, density, log_weight)
        return np.asarray(log_weight)

    def sample(self, run: Run, count: int) -> "Draws":
        chunks = math.ceil(count / CHUNK)
        size = WIDE_MULTIPLE * math.ceil(count / chunks / WIDE_MULTIPLE)

        def living(key: int) -> tuple[Points, Floats]:
            points, placed, log_weight = self.draw(key, size)
            log_weight = self.space.system.focused(log_weight, placed.orbits)
            alive = np.flatnonzero(np.isfinite(log_weight + placed.violation))
            if chunks > _LONG and not self.mixture and len(alive) > _KEPT:  # the rest weigh next to nothing
                inside = np.where(placed.violation[alive] == 0, log_weight[alive], -np.inf)
                alive = alive[np.argpartition(-inside, _KEPT)[:_KEPT]]
            values = (log_weight, placed.violation, placed.orbits.misfit, placed.log_wide)
            return points.take(alive), np.array([row[alive] for row in values])

        points, values = zip(*run.until_stopped(living, run.keys(chunks)), strict=True)
        run.trials += size * len(points)
        log_weight, violation, misfit, log_wide = np.concatenate(values, axis=1)
        return Draws(size * len(points), log_weight, violation, misfit, self, Points.join(points), log_wide)


def kish(weight: Floats) -> float:
    """The effective size of a weighted sample."""
    squares = float(np.einsum("i,i", weight, weight))
    return float(weight.sum()) ** 2 / squares if squares else 0.0


@dataclass(frozen=True)
class Weighted:
    """The bound orbits among so many `trials`."""

    trials: int
    log_weight: Floats
    violation: Floats
    misfit: Floats

    @cached_property
    def log_unit(self) -> float:
        return float(np.where(self.violation == 0, self.log_weight, -np.inf).max(initial=-np.inf))

    @cached_property
    def weight(self) -> Floats:
        """In units of the largest."""
        logs = self.log_weight - self.log_unit
        return np.exp(logs, out=np.zeros(len(logs)), where=(self.violation == 0) & (logs > -200))

    @cached_property
    def _steady_weight(self) -> Floats:
        """With the three heaviest draws clipped, if there are enough others to judge a proposal by."""
        if len(self.weight) < 30:
            return self.weight
        clipped = np.minimum(self.weight, np.partition(self.weight, -4)[-4])
        return clipped if kish(clipped) >= 30 and clipped.sum() > 0.02 else self.weight

    @cached_property
    def size(self) -> float:
        return kish(self._steady_weight)

    @property
    def typical_weight(self) -> float:
        return float(self._steady_weight.sum() / self.size)

    @property
    def efficiency(self) -> float:
        return self.size / self.trials

    @property
    def log_evidence(self) -> float:
        return self.log_unit + math.log(self.weight.sum() / self.trials) if self.size else -math.inf

    @property
    def best_misfit(self) -> float:
        return float(self.misfit[self.violation == 0].min(initial=np.inf))

    def gentle_weight(self, least_size: float) -> Floats:
        """Weights to adapt on, never to answer with: limits softened and peaks clipped until enough points count."""
        if kish(self.weight) >= least_size or len(self.log_weight) == 0:
            return self.weight
        clipped = min(int(least_size / 2), len(self.log_weight) - 1)

        def clip(logs: Floats) -> Floats:
            ceiling = np.partition(logs, -1 - clipped)[-1 - clipped]
            return np.asarray(np.exp(np.clip(logs - ceiling, -300, 0)))

        # Outside the limits, the nearer a point is to them the more it counts.
        nearest = np.partition(self.violation, clipped)[clipped]
        stiffness = 3 / nearest if nearest > 0 else 1e9
        return clip(self.log_weight - stiffness * self.violation)


@dataclass(frozen=True)
class Draws(Weighted):
    """Draws from one proposal, with what it takes to improve it."""

    proposal: Proposal
    points: Points
    log_wide: Floats
