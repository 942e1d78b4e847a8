"""The two ways to pin one orbit to the data. Each maps six coordinates and a branch to a position and velocity."""

import math

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels import anchors as kernels
from fobos.kernels.circular import circular_density, draw_circular
from fobos.kernels.elements import state_from_ellipse
from fobos.kernels.kepler import MOTION
from fobos.kernels.lambert import solve_lambert
from fobos.kernels.random import subkey
from fobos.sampling.frame import CIRCULAR_SHARE, Densities, Frame, Wide
from fobos.sampling.guides import Guide
from fobos.sampling.pins import MovingPin, Pins


class TwoPositions:
    """Coordinates: two pins, the mean depth and the change of depth. Lambert's problem gives the velocity."""

    pinned = 4
    shape = (4, 5)  # the coordinates that the anchors themselves leave free
    depths = (4, 5)  # those that a mirror reverses; the first says which image this is
    widths = (0.45, 0.35)  # over which the posterior usually keeps its shape

    def __init__(self, pins: Pins | MovingPin, nominal_mu: float) -> None:
        self.pins = pins
        self.time, self.duration = pins.times[0], pins.times[1] - pins.times[0]
        self.size = float(np.hypot(pins.data.sep, pins.data.blur).mean())
        self.reach = nominal_mu * self.duration**2

    def place(self, x: Floats, branch: Ints, wide: Wide, fold: bool, frame: Frame, logs: Densities) -> Floats:
        state, end = np.empty((6, len(branch))), np.empty((3, len(branch)))
        self.pins.place(x[0:4], wide, frame, (state[:2], end[:2]), logs)
        reaches = frame.mu * self.duration**2
        if wide.start < len(branch):
            kernels.draw_depths(wide.key, wide.start, state, end, reaches, frame.nearest, branch)
            draw_circular(subkey(wide.key, 8), *wide.circular(len(branch)), state, end, reaches, branch)
            kernels.depth_coordinates(wide.start, state, end, self.size, self.reach, fold, x[4:6])
        kernels.place_depths(x[4:6], self.size, self.reach, state, end, logs.both)
        solved = solve_lambert(state, end, frame.mu, self.duration, branch, logs.target)
        if wide.weighing:
            circular = np.empty(len(branch))
            circular_density(state, end, reaches, branch, solved, circular)
            kernels.add_depth_density(state, end, reaches, frame.nearest, branch, CIRCULAR_SHARE, circular, logs.wide)
        return state

    def locate(self, ellipse: Floats, frame: Frame) -> tuple[Floats, Ints]:
        state, end = (state_from_ellipse(ellipse, time) for time in self.pins.times)
        x = np.empty((6, ellipse.shape[1]))
        x[0:4] = self.pins.locate((state[:2], end[:2]), frame)
        kernels.depth_coordinates(0, state, end, self.size, self.reach, False, x[4:6])
        revolutions = np.nan_to_num(ellipse[MOTION] * self.duration / math.tau).astype(np.int64)
        long_way = (np.cross(state[:3], end[:3], axis=0) * np.cross(state[:3], state[3:], axis=0)).sum(axis=0) < 0
        left, right = (np.where(revolutions, 4 * revolutions + side, 0) + long_way for side in (-2, 0))
        misses = []
        for branch in (left, right):
            solved = state.copy()
            solve_lambert(solved, end, frame.mu, self.duration, branch, np.zeros(len(branch)))
            misses.append(np.nan_to_num(abs(solved - state).sum(axis=0), nan=np.inf))
        return x, np.where(misses[0] <= misses[1], left, right)


class PositionAndVelocity:
    """Coordinates: a pin, the depth, and three of velocity, scattered about any velocity that was measured."""

    pinned = 2
    shape = (2, 3, 4, 5)
    depths = (2, 5)
    widths = (0.45, 0.8, 0.8, 0.8)

    def __init__(self, pins: Pins, guide: Guide) -> None:
        self.pins, self.guide, self.precision, self.time = pins, guide, guide.precision, pins.times[0]
        self.size = math.hypot(pins.data.sep[0], pins.data.blur[0])

    def place(self, x: Floats, branch: Ints, wide: Wide, fold: bool, frame: Frame, logs: Densities) -> Floats:
        state = np.empty((6, len(branch)))
        self.pins.place(x[0:2], wide, frame, (state[:2],), logs)
        branch[wide.start :] = 0
        kernels.draw_depth(wide.key, wide.start, fold, x[2])
        measured = self.guide.velocity(frame)
        kernels.place_velocity(x[2:6], self.size, frame.mu, measured, self.precision, state, logs.target, logs.wide)
        return state

    def locate(self, ellipse: Floats, frame: Frame) -> tuple[Floats, Ints]:
        state = state_from_ellipse(ellipse, self.time)
        precision = self.precision[:, None]
        radius = np.sqrt((state[:3] ** 2).sum(axis=0))
        spread = (precision + radius / (2 * frame.mu * kernels.SPEED_SPREAD**2)) ** -0.5
        velocity = state[3:] / spread - spread * precision * self.guide.velocity(frame)
        x = np.vstack([self.pins.locate((state[:2],), frame), np.arcsinh(state[2] / self.size), velocity])
        return x, np.zeros(len(radius), np.int64)


Anchors = TwoPositions | PositionAndVelocity
