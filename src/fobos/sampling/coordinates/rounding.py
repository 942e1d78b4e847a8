"""Flattening the peak that a posterior has at e = 0.

In a position and a velocity, a prior ∝ e^(A - 1) has a density ∝ e^(A - 2), which no proposal can follow to its end.
So each orbit that coordinates give with e under a small radius R is made rounder, to e' = R (e/R)^(2/A). The density in
the coordinates is then level within R. R is so small that the data can hardly tell the two orbits apart.
"""

import math
from dataclasses import dataclass

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels.kepler import AXIS, ECCENTRICITY, KM_S, MOTION, PHASE, RADIAL_VELOCITY, P, Q
from fobos.model.orbits import Orbits
from fobos.model.prior import e_shape
from fobos.model.system import System

_WIDEST = 0.1
_LEAST_E = 1e-300
_SHORT_ARC = 0.3  # turns


@dataclass(frozen=True)
class Rounding:
    """A short arc keeps its position at `time`, and a long one its period and its mean longitude."""

    shape: float  # A
    power: float
    widest: float
    reach: float  # R times the circular speed at `time`, in mas/yr; or for a long arc, times a
    time: float | None

    @classmethod
    def of(cls, system: System, orbit: int, order: int) -> "Rounding | None":
        """For coordinates in which volume grows as e^order. None if there is no peak, or no room to move an orbit."""
        prior, clues = system.priors[orbit], system.clues[orbit]
        shape = e_shape(prior)[0]
        if (power := order / shape) < 1.05 or system.positions.has_edges:
            return None
        errors = 0.75 * power ** (power / (power - 1)) / (power - 1)  # over the most that e/R changes
        widest = min(_WIDEST, prior.e_max / 2, *(errors / signal for signal in system.signals))
        weight, moving = clues.path.blur**-2.0, clues.velocities
        if not len(weight) or clues.turns > _SHORT_ARC:
            return cls(shape, power, widest, errors / math.sqrt(2 * weight.sum() + 1e-300), None)
        time = float(np.average(clues.path.time, weights=weight))
        speeds = moving.error * np.where(moving.kind == RADIAL_VELOCITY, system.parallax / KM_S, 1)[:, None]
        precision = weight @ (clues.path.time - time) ** 2 + (speeds.min(axis=1, initial=np.inf) ** -2.0).sum()
        return cls(shape, power, widest, errors / math.sqrt(precision + 1e-300), time)

    def apply(self, ellipse: Floats, log_jacobian: Floats) -> Floats:
        """Make the ellipses rounder. Returns the distance in e over which the density then changes near each."""
        scale = ellipse[ECCENTRICITY].copy()
        rows, radius, true = self._within(ellipse)
        if len(rows):
            e = scale[rows]
            rounder = np.maximum(radius * (e / radius) ** self.power, _LEAST_E)
            # The second term makes good the prior's density where e' was too small to hold.
            exact = np.log(radius) + self.power * np.log(e / radius)
            log_jacobian[rows] += (
                math.log(self.power) + 2 * np.log(rounder / e) + self.shape * (exact - np.log(rounder))
            )
            if self.time is not None:
                log_jacobian[rows] += np.log((1 + e * true[0]) / (1 + rounder * true[0])) / 2
            self._reshape(ellipse, rows, rounder, true)
        return scale

    def undone(self, trials: Orbits, orbit: int) -> Orbits:
        """The inverse of `apply`."""
        rows, radius, true = self._within(trials.ellipses[orbit])
        if len(rows):
            ellipse = (trials := trials.take(slice(None))).ellipses[orbit]
            self._reshape(ellipse, rows, radius * (ellipse[ECCENTRICITY, rows] / radius) ** (1 / self.power), true)
        return trials

    def radius(self, ellipse: Floats) -> Floats:
        """Roughly R."""
        size = ellipse[AXIS] * (1.0 if self.time is None else ellipse[MOTION])
        return np.asarray(np.minimum(self.reach / size, self.widest))

    def _within(self, ellipse: Floats) -> tuple[Ints, Floats, Floats]:
        """The trials under R; their R; and the cosine and sine of their true anomalies at `time`."""
        rows = np.flatnonzero(ellipse[ECCENTRICITY] < np.minimum(1.1 * self.radius(ellipse), self.widest))
        (a, motion, e, phase), true = ellipse[:P, rows], np.empty((2, len(rows)))
        if self.time is not None and len(rows):
            anomaly = mean = phase + motion * self.time
            for _ in range(4):
                anomaly = anomaly - (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
            distance = 1 - e * np.cos(anomaly)
            true = np.array([np.cos(anomaly) - e, np.sqrt(1 - e * e) * np.sin(anomaly)]) / distance
            a = a * motion / np.sqrt(distance)
        radius = np.minimum(self.reach / a, self.widest)
        return rows[under := e < radius], radius[under], true[:, under]

    def _reshape(self, ellipse: Floats, rows: Ints, e: Floats, true: Floats) -> None:
        own = ellipse[:, rows]
        before, squeeze = own[ECCENTRICITY], (1 - e * e) / (1 - own[ECCENTRICITY] ** 2)
        if self.time is not None:
            growth = (1 + e * true[0]) / (1 + before * true[0]) / squeeze
            anomaly = np.arctan2(np.sqrt(1 - e * e) * true[1], e + true[0])
            own[AXIS] *= growth
            own[P:] *= growth
            own[MOTION] *= growth**-1.5
            own[PHASE] = anomaly - e * np.sin(anomaly) - own[MOTION] * self.time
        own[Q:] *= np.sqrt(squeeze)
        own[ECCENTRICITY] = e
        ellipse[:, rows] = own
