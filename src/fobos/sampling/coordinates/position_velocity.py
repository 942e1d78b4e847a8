"""An orbit through one true position, with a velocity."""

import math

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels.coordinates import anchors as kernels
from fobos.kernels.elements import ellipse_from_state, state_from_ellipse
from fobos.model.placing import Densities, Surroundings, Wide
from fobos.model.terms.anchors import Anchors
from fobos.model.terms.motions import VelocityHint
from fobos.sampling.coordinates.coordinates import Coordinates, Seam


class PositionAndVelocity(Coordinates):
    """Coordinates: an anchor, the depth, and three of velocity, scattered about any velocity that was measured."""

    shape = (2, 3, 4, 5)

    def __init__(self, anchors: Anchors, hint: VelocityHint) -> None:
        self.anchors, self.hint, self.precision, self.time = anchors, hint, hint.precision, anchors.times[0]
        self.size = math.hypot(anchors.data.sep[0], anchors.data.blur[0])
        self.widths = (anchors.width,) * 2 + (0.45, 0.8, 0.8, 0.8)
        self.identity = (*anchors.data.row.tolist(), self.time, *self.precision)

    def seams(self, fold: bool) -> list[Seam]:
        return [Seam.mirror(2, 5)] if fold else []

    def place(self, x: Floats, branch: Ints, wide: Wide, fold: bool, around: Surroundings, logs: Densities) -> None:
        state = np.empty((6, len(branch)))
        self.anchors.place(x[0:2], wide, around, (state[:2],), logs)
        branch[wide.start :] = 0
        kernels.draw_depth(wide.key, wide.start, fold, x[2])
        measured = self.hint.velocity(around)
        kernels.place_velocity(x[2:6], self.size, around.mu, measured, self.precision, state, logs.target, logs.wide)
        ellipse_from_state(state, around.mu, self.time, around.ellipse)

    def locate(self, around: Surroundings) -> tuple[Floats, Ints]:
        state = state_from_ellipse(around.ellipse, self.time)
        precision = self.precision[:, None]
        radius = np.sqrt((state[:3] ** 2).sum(axis=0))
        spread = (precision + radius / (2 * around.mu * kernels.SPEED_SPREAD**2)) ** -0.5
        velocity = state[3:] / spread - spread * precision * self.hint.velocity(around)
        x = np.vstack([self.anchors.locate((state[:2],), around), np.arcsinh(state[2] / self.size), velocity])
        return x, np.zeros(len(radius), np.int64)
