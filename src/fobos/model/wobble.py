"""What a star's own motion says about its one companion. It steers the sampler, and cannot change the posterior."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.coordinates.linear import factorise, normal_equations
from fobos.kernels.kepler import ECCENTRICITY, MOTION, PHASE, P, Q
from fobos.model.data.dates import DAYS_PER_YEAR
from fobos.model.orbits import Orbits
from fobos.model.terms.term import Projection

SHORTEST_DAYS = 0.4  # of the periods that are searched for
_GRID_ROWS = 256
_FEW_ROWS, _USUAL_CHI2 = 4, 0.7  # as many rows' worth of belief in this χ² a row


@dataclass(frozen=True)
class Solution:
    """The constants are about normal, with `best` as their mean, and the covariance of scale × factor⁻ᵀ."""

    factor: Floats  # [constant, constant, node], in its lower triangle
    whitened: Floats  # factorᵀ best
    scale: Floats

    def constants(self, pulls: Floats | float = 0.0) -> Floats:
        """So many errors from the best."""
        found = self.whitened + self.scale * pulls
        for k in reversed(range(len(found))):
            found[k] = (found[k] - (self.factor[k + 1 :, k] * found[k + 1 :]).sum(axis=0)) / self.factor[k, k]
        return found

    def pulls(self, constants: Floats) -> Floats:
        whitened = [(self.factor[k:, k] * constants[k:]).sum(axis=0) for k in range(len(constants))]
        return np.asarray((whitened - self.whitened) / self.scale)

    @property
    def log_volume(self) -> Floats:
        return np.asarray(np.log(self.scale / np.einsum("kki->ki", self.factor)).sum(axis=0))


@dataclass(frozen=True, eq=False)
class Wobble:
    """Given the period, e and phase, the rows of a projection are linear in the constants of the star's own ellipse."""

    rows: Projection
    fits_parallax: bool = False

    @property
    def constants(self) -> int:
        return 2 * len(self.rows.directions.T)

    @cached_property
    def middle(self) -> float:
        return float(np.average(self.rows.times, weights=self.rows.errors**-2.0))

    @property
    def fastest(self) -> float:
        """The most turns a year that are searched for."""
        return DAYS_PER_YEAR / SHORTEST_DAYS

    @cached_property
    def for_grid(self) -> "Wobble":
        """With no more rows than a grid needs, and the parallax fitted at each node."""
        kept = np.linspace(0, len(self.rows.times) - 1, min(len(self.rows.times), _GRID_ROWS)).round().astype(np.int64)
        few = (part[kept] if isinstance(part, np.ndarray) else part for part in self.rows)
        return Wobble(Projection(*few), True)  # type: ignore[arg-type]

    @cached_property
    def _weighted(self) -> tuple[Floats, Floats]:
        rows, errors = self.rows, self.rows.errors[:, None]
        others = np.column_stack([rows.design, rows.parallax_factor]) if self.fits_parallax else rows.design
        basis = np.linalg.qr(others[:, others.any(axis=0)] / errors)[0]
        basis[abs(basis) < 1e-14] = 0  # an instrument's zero point then costs nothing in the others' rows
        data = np.column_stack([rows.values, rows.parallax_factor]) / errors
        return np.ascontiguousarray(rows.directions / errors), np.column_stack([data - basis @ (basis.T @ data), basis])

    @property
    def freedom(self) -> int:
        return max(len(self.rows.times) - self._weighted[1].shape[1] + 2 - self.constants, 0) + _FEW_ROWS

    def solve(self, nodes: Floats, parallax: Floats) -> Solution:
        """At nodes[(mean motion, e, phase), node]. Constants that the rows leave open are as large as the others."""
        size, equations = self.constants, self._equations(nodes, parallax)
        factor = np.zeros_like(equations)
        least = (equations[size, size] + self.freedom) / np.einsum("kki->i", equations[:size, :size])
        ridge = 0.1 / (size * least)
        for _ in range(3):
            factorise(equations, ridge, factor)
            scale = np.sqrt((factor[size, size] ** 2 + _FEW_ROWS * _USUAL_CHI2) / self.freedom)
            solution = Solution(factor[:size, :size], factor[size, :size], scale)
            ridge = np.minimum(scale**2, 1.0) / (2 * (solution.constants() ** 2).sum(axis=0) + size * least)
        return solution

    def _equations(self, nodes: Floats, parallax: Floats) -> Floats:
        (directions, weighted), rows = self._weighted, self.rows
        if rows.averaged:
            terms = np.concatenate([rows.averaged(nodes), rows.values[:, None, None].repeat(len(parallax), 2)], axis=1)
            return np.asarray(np.einsum("rki,rji->kji", terms, terms, order="C"))
        equations = np.zeros((self.constants + 1, self.constants + 1, len(parallax)))
        normal_equations(
            np.ascontiguousarray(nodes), parallax, rows.times, directions, rows.moving, weighted, equations
        )
        return equations

    def share_equations(self, trials: Orbits) -> Floats:
        """See `Term.share_equations`."""
        ellipse = trials.ellipses[0]
        solution = self.solve(ellipse[[MOTION, ECCENTRICITY, PHASE]], trials.parallax)
        whole = -ellipse[[P + 2, Q + 2]] / trials.parallax if self.rows.moving else -ellipse[[P, P + 1, Q, Q + 1]]
        start = solution.pulls(-self.rows.light * whole)
        slope = solution.pulls((1 - self.rows.light) * whole) - start
        return np.array([(slope * slope).sum(axis=0), -(slope * start).sum(axis=0)])

    def misfit(self, nodes: Floats) -> Floats:
        """Roughly -2 ln of each node's evidence, with the constants and the size of the errors integrated out."""
        solution = self.for_grid.solve(nodes, np.zeros(nodes.shape[1]))
        error = np.exp(2 * solution.log_volume / self.constants)
        crowding = self.constants * np.log1p((solution.constants() ** 2).sum(axis=0) / error / 16)
        return np.asarray(2 * self.for_grid.freedom * np.log(np.maximum(solution.scale, math.sqrt(0.3))) + crowding)
