"""Proper motions and radial velocities of one body relative to another."""

from dataclasses import dataclass

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.kepler import KM_S, PROPER_MOTION, RADIAL_VELOCITY
from fobos.model.data.measurements import Measurements
from fobos.model.placing import Surroundings
from fobos.model.terms.relative import Relative
from fobos.model.terms.term import Term


@dataclass(frozen=True)
class Motions(Relative):
    @property
    def measures_depth(self) -> bool:
        return bool((self.data.kind == RADIAL_VELOCITY).any())

    def tells_images(self, orbit: int) -> bool:
        seen = self.data.body[self.data.kind == RADIAL_VELOCITY]
        return not set(seen.tolist()).isdisjoint(self.bodies.followers[orbit])

    def eased(self, rng: np.random.Generator) -> list[Term]:
        return [self.thinned(rng)]


class VelocityHint:
    """What measured velocities say about an orbit's velocity on one date. It only steers the wide proposal.

    Of each kind, it takes the measurement that says most. `precision` is zero along an axis that has none.
    """

    def __init__(self, velocities: Measurements, body: int, time: float, pull: float, parallax: float) -> None:
        """`pull` is the orbit's acceleration, which blurs a velocity that was measured on another date."""
        self.body = body
        self.chosen: list[tuple[int, float, Floats]] = []
        self.precision = np.zeros(3)
        drift = pull * (velocities.time - time)
        for kind, axes, unit in ((PROPER_MOTION, slice(0, 2), 1.0), (RADIAL_VELOCITY, slice(2, 3), parallax / KM_S)):
            rows = np.flatnonzero((velocities.kind == kind) & (velocities.body == body))
            if len(rows):
                variance = (velocities.error[rows, : axes.stop - axes.start] * unit) ** 2 + drift[rows, None] ** 2
                best = variance[:, 0].argmin()
                self.chosen.append((kind, float(velocities.time[rows[best]]), velocities.value[rows[best], :, None]))
                self.precision[axes] = 1 / variance[best]

    def velocity(self, around: Surroundings) -> Floats:
        """[axis, trial] in mas/yr, less the wobble."""
        measured = np.zeros((4, len(around.mu)))
        for kind, time, value in self.chosen:
            rows = measured[2:4] if kind == RADIAL_VELOCITY else measured[0:2]
            rows += value * around.parallax / KM_S if kind == RADIAL_VELOCITY else value
            wobble = around.wobble(time, self.body, kind)
            rows -= 0 if wobble is None else wobble
        return measured[:3]
