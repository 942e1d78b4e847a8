"""Any coordinates of a binary's orbit, with its total mass before them and the companion's share after.

Given the orbit, the star's own motion is linear in that share, so the share counts from its best value, in errors. A
sharp acceleration then no longer presses the posterior into a thin, curved sheet.
"""

import math

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels.random import subkey
from fobos.model.orbits import Orbits
from fobos.model.placing import Densities, Surroundings, Wide
from fobos.model.system import System
from fobos.sampling.coordinates.coordinates import Coordinates, Seam

_BINS = 64  # of the wide density of ln M, with equal shares of the prior
_WIDEST_SHARE = 0.3  # the error of a share that nothing measures
_TAIL = 4.0  # the length, in the last coordinate, of the wide draws' tail towards no mass at all


class Weighing(Coordinates):
    """Two more coordinates: ln M; and one of the share, linear near its best value and logarithmic far below."""

    weighs = (0, 1)

    def __init__(self, system: System, inner: Coordinates) -> None:
        self.system, self.inner = system, inner
        self.widths, self.shape = (*inner.widths, 1.0, 1.5), (*inner.shape, 7)
        self.identity = ("Weighing", *inner.identity)
        totals = np.log(system.scales.draw(np.random.default_rng(0), 40 * _BINS)[:2].sum(axis=0))
        edges = np.quantile(totals, np.linspace(0, 1, _BINS + 1))
        self.edges = np.concatenate(
            [[edges[0] - 8 * (edges[4] - edges[0])], edges, [edges[-1] + 8 * (edges[-1] - edges[-5])]]
        )

    def seams(self, fold: bool) -> list[Seam]:
        return self.inner.seams(fold)

    def place(self, x: Floats, branch: Ints, wide: Wide, fold: bool, around: Surroundings, logs: Densities) -> None:
        rng, fresh, masses = (
            np.random.default_rng(subkey(wide.key, 90) % 2**63),
            slice(wide.start, None),
            around.trials.masses,
        )
        count, bins = len(branch) - wide.start, len(self.edges) - 1
        x[6, fresh] = np.interp(bins * rng.random(count), np.arange(bins + 1), self.edges)
        total = np.exp(x[6])
        masses[0], masses[1] = total, 0.0
        around.mu = around.trials.mu(0)
        self.inner.place(x[:6], branch, wide, fold, around, logs)
        best, error = self._best_share(around.trials)
        in_tail = 0.03 + 0.7 / (1 + np.exp(np.minimum(best - 3, 50)))
        drawn = -_TAIL * rng.standard_exponential(count)
        x[7, fresh] = np.where(rng.random(count) < in_tail[fresh], drawn, 1.2 * x[7, fresh])
        share = error * np.logaddexp(0, best + x[7])
        masses[1] = np.where(share < 1, share * total, np.nan)
        masses[0] -= masses[1]
        logs.target += np.log(total * total * error) - np.logaddexp(0, -best - x[7])
        if wide.weighing:
            width = np.concatenate([[np.inf], np.diff(self.edges), [np.inf]])[np.searchsorted(self.edges, x[6])]
            near = np.exp(-((x[7] / 1.2) ** 2) / 2) / (1.2 * math.sqrt(math.tau))
            tail = np.exp(np.minimum(x[7], 0) / _TAIL) / _TAIL * (x[7] < 0)
            logs.wide += np.log(((1 - in_tail) * near + in_tail * tail) / (bins * width))

    def locate(self, around: Surroundings) -> tuple[Floats, Ints]:
        (x, branch), (best, error) = self.inner.locate(around), self._best_share(around.trials)
        total = around.trials.masses.sum(axis=0)
        share = around.trials.masses[1] / total / error
        return np.vstack([x, np.log(total), share + np.log(-np.expm1(-share)) - best]), branch

    def _best_share(self, trials: Orbits) -> tuple[Floats, Floats]:
        """In its errors, and never negative; and that error."""
        precision, pull = self.system.share_equations(trials)
        error = (precision + _WIDEST_SHARE**-2) ** -0.5
        return np.logaddexp(0, pull * error), error
