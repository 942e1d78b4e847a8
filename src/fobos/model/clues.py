"""What the measurements say directly about one orbit. It steers the sampler, and cannot change the posterior."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.kepler import GM_SUN, OFFSETS, PROPER_MOTION
from fobos.kernels.likelihoods.periodic import fit_positions
from fobos.model.bodies.tracks import Track, along, between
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

    @cached_property
    def path(self) -> Measurements:
        """The sky positions of the orbit's own vector. They still include any wobble from orbits inside it."""
        data, bodies = self.positions.apparent, self.positions.bodies
        if len(bodies.tracks) == 2:
            return data
        if self.takes_detour:
            return self._by_detour()
        return between(data, bodies.tracks, *bodies.pairs[self.orbit])

    @cached_property
    def takes_detour(self) -> bool:
        """Whether the path is pieced together from rows of other orbits, for want of its own."""
        data, bodies = self.positions.data, self.positions.bodies
        legs, own = bodies.detours[self.orbit], between(data, bodies.tracks, *bodies.pairs[self.orbit])
        dates = [len(np.unique(along(data, bodies.tracks, leg).time)) for leg in legs]
        return len(np.unique(own.time)) < min(min(dates, default=0), 2)

    @cached_property
    def stands_alone(self) -> bool:
        """Whether the path says all that the positions do of this orbit, but for its wobble in others."""
        if not self.takes_detour:
            return True
        data, bodies = self.positions.data, self.positions.bodies
        dates = (along(data, bodies.tracks, leg).time for leg in bodies.detours[self.orbit])
        return not self.positions.loose and all(np.array_equal(own, self.path.time) for own in dates)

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
        """Those of the tracks of the path."""
        data = self.motions.data
        return data.take(np.isin(data.body, self.path.body)) if len(data) and len(self.path) else data

    @cached_property
    def sky_velocity_times(self) -> Floats:
        """When its velocity across the sky was measured."""
        velocities = self.velocities
        if len(velocities) == 0:
            return velocities.time
        return velocities.take(velocities.kind == PROPER_MOTION).time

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

    def _by_detour(self) -> Measurements:
        """The sum of the detour's legs at each date, from the nearest rows; blurred by how far those may have moved."""
        bodies = self.positions.bodies
        steps = bodies.detours[self.orbit]
        legs = [along(self.positions.apparent, bodies.tracks, step) for step in steps]
        time, first = np.unique(np.concatenate([leg.time for leg in legs]), return_index=True)
        row, legs = np.concatenate([leg.row for leg in legs])[first], [leg.nearest(time) for leg in legs]
        vector, noise = sum(leg.sky for leg in legs), np.sqrt(sum(leg.blur**2 for leg in legs))
        size, gaps = np.hypot(*np.transpose(vector)) + noise, [abs(leg.time - time) for leg in legs]
        drift = np.minimum(np.max(gaps, axis=0) * np.sqrt(self._mu_of(self.orbit) / size), size)
        for step, leg, gap in zip(steps, legs, gaps, strict=True):
            drift += gap * np.sqrt(self._mu_of(bodies.orbit_of(step)) / leg.sep)
        error, count = np.hypot(noise, drift / math.sqrt(2)), len(time)
        track = np.full(count, bodies.tracks.index(Track(steps[0].origin, steps[-1].body)))
        return Measurements(
            time, np.full(count, OFFSETS), track, row, np.asarray(vector), np.array([error, error]).T, np.zeros(count)
        )
