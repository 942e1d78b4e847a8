"""What the measurements say directly about one orbit. It steers the sampler, and cannot change the posterior."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.kepler import GM_SUN, OFFSETS, PROPER_MOTION
from fobos.kernels.likelihoods.periodic import fit_positions
from fobos.model.data.measurements import Measurements
from fobos.model.scales import Scales
from fobos.model.terms.anchors import Anchors
from fobos.model.terms.motions import Motions, VelocityHint
from fobos.model.terms.positions import Positions

_GRID_ROWS, _GRID_BLUR = 48, 0.05  # of the separation, which is about as near as a node of the grid comes


@dataclass(frozen=True)
class Clues:
    positions: Positions
    motions: Motions
    scales: Scales
    orbit: int
    span: float  # of all the data, in years
    found_mu: float = 0.0

    @property
    def is_direct(self) -> bool:
        """Whether the orbit is about the primary, from which positions are measured."""
        return 0 in self.positions.bodies.pairs[self.orbit][0]

    @cached_property
    def path(self) -> Measurements:
        """The sky positions of the orbit's own vector. They still include any wobble from orbits inside it."""
        data, (first, second) = self.positions.apparent, self.positions.bodies.pairs[self.orbit]
        if self.is_direct:
            return data.take(np.isin(data.body, second)) if self.positions.bodies.multiple else data
        return self._between(data.take(np.isin(data.body, (first[0], second[0]))), second[0])

    @cached_property
    def mu(self) -> float:
        """A usual value. Where the prior leaves it open, that of orbits found, or else what the motion suggests."""
        if not self.scales.loose:
            return self._mu_of(self.orbit)
        low, high = self.mu_limits
        return min(max(self.found_mu or self._mu_from_motion() or self._mu_of(self.orbit), low), high)

    @cached_property
    def mu_limits(self) -> tuple[float, float]:
        return self.scales.mu_limits(self.positions.bodies.members[self.orbit])

    @property
    def high_mu(self) -> float:
        """Hardly any trial has more."""
        return self.mu_limits[1]

    @cached_property
    def turns(self) -> float:
        """The most that it could have made between the first epoch and the last, with the usual μ."""
        if len(self.path) == 0:
            return math.inf
        reach = self.path.sep - 2 * self.path.blur
        farthest = np.quantile(reach, 0.75) if self.positions.loose else reach.max()
        least_a = max(float(farthest), float(self.path.blur.min())) / 2
        return float(self.span * math.sqrt(self.mu / least_a**3) / math.tau)

    @property
    def most_turns(self) -> float:
        return self.turns * math.sqrt(self.high_mu / self.mu)

    def periodic_fit(self, rng: np.random.Generator) -> Callable[[Floats], Floats]:
        """From nodes[(mean motion, e, phase), node] to the best [(P north, P east, Q north, Q east, misfit), node]."""
        few = self.path.take(self.path.representatives(_GRID_ROWS, rng))
        rows = np.column_stack([few.sky, few.blur**2 + (_GRID_BLUR * np.median(few.sep)) ** 2])

        def fit(nodes: Floats) -> Floats:
            out = np.zeros((5, nodes.shape[1]))
            fit_positions(nodes, few.time, rows, self.positions.flips, out)
            return out

        return fit

    @cached_property
    def velocities(self) -> Measurements:
        """They are relative to the primary, so an orbit between companions has none."""
        return self.motions.data if self.is_direct else self.motions.data.take(slice(0))

    @cached_property
    def sky_velocity_times(self) -> Floats:
        """When its velocity across the sky was measured."""
        velocities = self.velocities
        if len(velocities) == 0:
            return velocities.time
        return velocities.take((velocities.kind == PROPER_MOTION) & np.isin(velocities.body, self.path.body)).time

    @property
    def least_turn(self) -> float:
        return self.positions.least_turn(self.path)

    def anchors(self, *rows: int, smooth: bool = False) -> Anchors:
        """At some rows of the path. A search needs `smooth` ones, which have no edges."""
        return (self.positions.smooth_anchors if smooth else self.positions.anchors)(self.path, rows, self.high_mu)

    def hint(self, row: int, blind: bool = False) -> VelocityHint:
        """About the velocity at one row of the path. A `blind` one ignores what was measured."""
        path, known = self.path, self.velocities.take(slice(0)) if blind else self.velocities
        pull = self.mu / (path.sep[row] ** 2 + path.blur[row] ** 2)
        return VelocityHint(known, int(path.body[row]), float(path.time[row]), pull, self.scales.parallax)

    def _mu_of(self, orbit: int) -> float:
        return GM_SUN * self.scales.total(self.positions.bodies.members[orbit]).value * self.scales.parallax**3

    def _mu_from_motion(self) -> float:
        """v² r, from the pairs of epochs that moved plainly but not far. Zero if there are none."""
        few = self.path.take(self.path.representatives(_GRID_ROWS))
        first, second = np.nonzero(few.time[:, None] < few.time)
        chord = np.hypot(*(few.sky[second] - few.sky[first]).T)
        if self.positions.flips:
            chord = np.minimum(chord, np.hypot(*(few.sky[second] + few.sky[first]).T))
        moved = chord > 3 * np.hypot(few.blur[first], few.blur[second])
        mu = (chord / (few.time[second] - few.time[first])) ** 2 * (few.sep[first] + few.sep[second]) / 2
        return 2 * float(np.quantile(mu[moved], 0.9)) if moved.any() else 0.0

    def _between(self, positions: Measurements, body: int) -> Measurements:
        """`body` less the other at each date, from the nearest measurement; blurred by how far that may have moved."""
        pairs = set()
        for row in range(len(positions)):
            others = np.flatnonzero(positions.body != positions.body[row])
            near = int(others[abs(positions.time[others] - positions.time[row]).argmin()])
            together = positions.time[near] == positions.time[row]
            pairs.add((min(row, near), max(row, near)) if together else (row, near))
        own, other = (positions.take(list(rows)) for rows in zip(*sorted(pairs), strict=True))
        vector = (own.sky - other.sky) * np.where(own.body == body, 1, -1)[:, None]
        noise = np.hypot(own.blur, other.blur)
        size, gap = np.hypot(*vector.T) + noise, abs(own.time - other.time)
        drift = np.minimum(gap * np.sqrt(self._mu_of(self.orbit) / size), size)
        drift += gap * np.sqrt(self._mu_of(-1) / own.sep)
        error = np.hypot(noise, drift / math.sqrt(2))
        kind = np.full(len(own), OFFSETS)
        return Measurements(own.time, kind, own.body, own.row, vector, np.array([error, error]).T, np.zeros(len(own)))
