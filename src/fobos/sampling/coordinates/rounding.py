"""Flattening the peak that a posterior has at e = 0.

In a position and a velocity, a prior ∝ e^(A - 1) has a density ∝ e^(A - 2), which no proposal can follow to its end.
So each orbit that coordinates give with e under a small radius R is made rounder, to e' = R (e/R)^(2/A). The density in
the coordinates is then level within R. R is so small that the data can hardly tell the two orbits apart.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.coordinates.rounding import round_orbits
from fobos.kernels.kepler import AXIS, ECCENTRICITY, KM_S, MOTION, RADIAL_VELOCITY
from fobos.model.orbits import Orbits
from fobos.model.prior import e_shape
from fobos.model.system import System

_WIDEST = 0.1
_SHORT_ARC = 0.3  # turns


@dataclass(frozen=True)
class Rounding:
    """A short arc keeps its position at `time`, and a long one its period and its mean longitude."""

    shape: float  # A
    power: float
    widest: float
    reach: float  # R times the circular speed at `time`, in mas/yr; or for a long arc, times a
    time: float  # NaN for a long arc

    @classmethod
    def of(cls, system: System, orbit: int, order: int) -> "Rounding | None":
        """For coordinates in which volume grows as e^order. None if there is no peak, or no room to move an orbit."""
        prior, clues = system.priors[orbit], system.clues[orbit]
        shape = e_shape(prior)[0]
        if (power := order / shape) < 1.05 or system.positions.has_edges:
            return None
        errors = 0.75 * power ** (power / (power - 1)) / (power - 1)  # over the most that e/R changes
        widest = float(min(_WIDEST, prior.e_max / 2, *(errors / signal for signal in system.signals)))
        weight, moving = clues.path.blur**-2.0, clues.velocities
        if not len(weight) or clues.turns > _SHORT_ARC:
            return cls(shape, power, widest, errors / math.sqrt(2 * weight.sum() + 1e-300), math.nan)
        time = float(np.average(clues.path.time, weights=weight))
        speeds = moving.error * np.where(moving.kind == RADIAL_VELOCITY, system.parallax / KM_S, 1)[:, None]
        precision = weight @ (clues.path.time - time) ** 2 + (speeds.min(axis=1, initial=np.inf) ** -2.0).sum()
        return cls(shape, power, widest, errors / math.sqrt(precision + 1e-300), time)

    def apply(self, ellipse: Floats, log_jacobian: Floats) -> Floats:
        """Make the ellipses rounder. Returns the e that they had."""
        before = np.array(ellipse[ECCENTRICITY])
        round_orbits(ellipse, self.power, self.shape, self.widest, self.reach, self.time, log_jacobian)
        return before

    def undone(self, trials: Orbits, orbit: int) -> Orbits:
        """The inverse of `apply`."""
        replace(self, power=1 / self.power).apply(
            (trials := trials.take(slice(None))).ellipses[orbit], np.zeros(len(trials))
        )
        return trials

    def radius(self, ellipse: Floats) -> Floats:
        """Roughly R."""
        size = ellipse[AXIS] * (1.0 if math.isnan(self.time) else ellipse[MOTION])
        return np.asarray(np.minimum(self.reach / size, self.widest))
