"""The two ways to pin one orbit to the data. Each maps six coordinates and a branch to a position and velocity."""

import math
from dataclasses import dataclass

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels import anchors as kernels
from fobos.kernels.circular import circular_density, draw_circular
from fobos.kernels.elements import state_from_ellipse
from fobos.kernels.kepler import (
    KM_S,
    MOTION,
    OFFSETS,
    PROPER_MOTION,
    RADIAL_VELOCITY,
    SEP_PA,
    add_motion,
)
from fobos.kernels.lambert import solve_lambert
from fobos.kernels.random import subkey
from fobos.model.measurements import Measurements

CIRCULAR_SHARE, WIDE_MULTIPLE = 0.25, 16  # the number of wide trials must be a multiple
_BOX_SLOPE = 0.9  # tanh(0.9 x) of a unit normal x is nearly uniform


@dataclass
class Frame:
    """What an orbit is placed in: for each trial its μ and parallax, and any inner orbit that shakes its bodies."""

    mu: Floats
    parallax: Floats
    inner: Floats | None  # ellipse
    against: Floats  # minus each body's share of the inner orbit

    def remove_wobble(self, time: float, kind: int, body: int, values: Floats) -> None:
        if self.inner is not None:
            add_motion(self.inner, np.full(1, time), np.full(1, kind), np.full(1, body), self.against, values[None])


@dataclass
class Densities:
    """Logarithms, in the chart's coordinates; `both` counts towards the other two."""

    target: Floats
    wide: Floats
    both: Floats


@dataclass(frozen=True)
class Wide:
    """The trials from `start` on are drawn from the wide proposal, with this key."""

    start: int
    key: int
    orbit: int = 0

    def circular(self, stop: int) -> tuple[int, int]:
        """The quarter of them that is nearly circular. A quarter of one orbit's overlaps the other's: no more than chance."""
        sixteenth = (stop - self.start) // WIDE_MULTIPLE
        first = self.start + 3 * self.orbit * sixteenth
        return first, first + 4 * sixteenth


class Pin:
    """A true position at one epoch, as two offsets from a measurement in units of its errors."""

    def __init__(self, track: Measurements, row: int, box: bool = False, after: int = -1) -> None:
        """In the paper's boxes, the angle may have drifted by the sum of the windows since the epoch `after`."""
        self.time, self.body = float(track.time[row]), int(track.body[row])
        self.polar, self.box = bool(track.kind[row] == SEP_PA), box
        (one, two), correlation = track.error[row], track.correlation[row]
        self.carried = 0.0
        if box:
            self.carried = min(track.error[: after + 1, 1].sum(), math.pi)
            two = min(track.error[after + 1 : row + 1, 1].sum(), math.pi)
        self.anchor = np.array([*track.value[row], one, correlation * two, two * math.sqrt(1 - correlation**2)])

    def place(self, x: Floats, before: Floats | None, wide: Wide, frame: Frame, sky: Floats, logs: Densities) -> Floats:
        """Fill `sky`. Returns the offsets, which the next pin needs as `before`."""
        unit = x
        if self.box:
            fresh = x[:, wide.start :]  # two normal numbers: their radius and their angle give two uniform ones
            fresh[:] = 2 * np.exp(-(fresh**2).sum(axis=0) / 2) - 1, np.arctan2(*fresh) / math.pi
            fresh[:] = np.arctanh(fresh) / _BOX_SLOPE
            unit = np.tanh(_BOX_SLOPE * x)
            logs.both += np.log(_BOX_SLOPE**2 * (1 - unit[0] ** 2) * (1 - unit[1] ** 2))
            logs.wide -= math.log(4)
            if before is not None:
                unit[1] += before[1] * (self.carried / self.anchor[4])
        kernels.place_on_sky(unit, self.anchor, self.polar, not self.box, sky, logs.target, logs.wide)
        frame.remove_wobble(self.time, OFFSETS, self.body, sky)
        return unit

    def locate(self, sky: Floats, before: Floats | None, frame: Frame) -> Floats:
        """The inverse of `place`. A position outside a box is moved just inside it."""
        wobble = np.zeros_like(sky)
        frame.remove_wobble(self.time, OFFSETS, self.body, wobble)
        north, east = sky - wobble
        centre_1, centre_2, l11, l21, l22 = self.anchor
        first = np.hypot(north, east) if self.polar else north
        turn = (np.arctan2(east, north) - centre_2 + math.pi) % math.tau - math.pi if self.polar else east - centre_2
        u = (first - centre_1) / l11
        unit = np.array([u, (turn - l21 * u) / l22])
        if not self.box:
            return unit
        if before is not None:
            unit[1] -= np.tanh(_BOX_SLOPE * before[1]) * (self.carried / l22)
        return np.asarray(np.arctanh(unit.clip(-0.95, 0.95)) / _BOX_SLOPE)


class TwoPositions:
    """Coordinates: two pins, the mean depth and the change of depth. Lambert's problem gives the velocity."""

    pinned = 4
    shape = (4, 5)  # the coordinates that the anchors themselves leave free
    depths = (4, 5)  # those that a mirror reverses; the first says which image this is
    widths = (0.45, 0.35)  # over which the posterior usually keeps its shape

    def __init__(self, track: Measurements, first: int, second: int, nominal_mu: float, box: bool) -> None:
        self.pins = Pin(track, first, box), Pin(track, second, box, after=first)
        self.time, self.duration = self.pins[0].time, self.pins[1].time - self.pins[0].time
        self.size = float(np.hypot(track.sep, track.blur)[[first, second]].mean())
        self.reach = nominal_mu * self.duration**2

    def place(self, x: Floats, branch: Ints, wide: Wide, fold: bool, frame: Frame, logs: Densities) -> Floats:
        state, end = np.empty((6, len(branch))), np.empty((3, len(branch)))
        before = self.pins[0].place(x[0:2], None, wide, frame, state[:2], logs)
        self.pins[1].place(x[2:4], before, wide, frame, end[:2], logs)
        reaches = frame.mu * self.duration**2
        if wide.start < len(branch):
            kernels.draw_depths(wide.key, wide.start, state, end, reaches, branch)
            draw_circular(subkey(wide.key, 8), *wide.circular(len(branch)), state, end, reaches, branch)
            kernels.depth_coordinates(wide.start, state, end, self.size, self.reach, fold, x[4:6])
        kernels.place_depths(x[4:6], self.size, self.reach, state, end, logs.both)
        solved = solve_lambert(state, end, frame.mu, self.duration, branch, logs.target)
        if wide.start < len(branch):
            circular = np.empty(len(branch))
            circular_density(state, end, reaches, branch, solved, circular)
            kernels.add_depth_density(state, end, reaches, branch, CIRCULAR_SHARE, circular, logs.wide)
        return state

    def locate(self, ellipse: Floats, frame: Frame) -> tuple[Floats, Ints]:
        state, end = (state_from_ellipse(ellipse, pin.time) for pin in self.pins)
        x = np.empty((6, ellipse.shape[1]))
        x[0:2] = self.pins[0].locate(state[:2], None, frame)
        x[2:4] = self.pins[1].locate(end[:2], x[0:2], frame)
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

    def __init__(
        self, track: Measurements, row: int, velocities: Measurements, nominal_mu: float, parallax: float, box: bool
    ) -> None:
        self.pin = Pin(track, row, box)
        self.time = self.pin.time
        self.size = float(np.hypot(track.sep[row], track.blur[row]))
        # Of each kind, the measurement that says most about the velocity at this date.
        self.guides: list[tuple[int, float, Floats]] = []
        self.precision = np.zeros(3)
        drift = nominal_mu / self.size**2 * (velocities.time - self.time)
        for kind, axes, unit in ((PROPER_MOTION, slice(0, 2), 1.0), (RADIAL_VELOCITY, slice(2, 3), parallax / KM_S)):
            rows = np.flatnonzero((velocities.kind == kind) & (velocities.body == self.pin.body))
            if len(rows):
                variance = (velocities.error[rows, : axes.stop - axes.start] * unit) ** 2 + drift[rows, None] ** 2
                best = variance[:, 0].argmin()
                self.guides.append((kind, float(velocities.time[rows[best]]), velocities.value[rows[best], :, None]))
                self.precision[axes] = 1 / variance[best]

    def _measured(self, frame: Frame) -> Floats:
        """The measured velocity in mas/yr, less the wobble."""
        measured = np.zeros((4, len(frame.mu)))
        for kind, time, value in self.guides:
            rows = measured[2:4] if kind == RADIAL_VELOCITY else measured[0:2]
            rows += value * frame.parallax / KM_S if kind == RADIAL_VELOCITY else value
            frame.remove_wobble(time, kind, self.pin.body, rows)
        return measured[:3]

    def place(self, x: Floats, branch: Ints, wide: Wide, fold: bool, frame: Frame, logs: Densities) -> Floats:
        state = np.empty((6, len(branch)))
        self.pin.place(x[0:2], None, wide, frame, state[:2], logs)
        branch[wide.start :] = 0
        kernels.draw_depth(wide.key, wide.start, fold, x[2])
        measured = self._measured(frame)
        kernels.place_velocity(x[2:6], self.size, frame.mu, measured, self.precision, state, logs.target, logs.wide)
        return state

    def locate(self, ellipse: Floats, frame: Frame) -> tuple[Floats, Ints]:
        state = state_from_ellipse(ellipse, self.time)
        precision = self.precision[:, None]
        radius = np.sqrt((state[:3] ** 2).sum(axis=0))
        spread = (precision + radius / (2 * frame.mu * kernels.SPEED_SPREAD**2)) ** -0.5
        velocity = state[3:] / spread - spread * precision * self._measured(frame)
        x = np.vstack([self.pin.locate(state[:2], None, frame), np.arcsinh(state[2] / self.size), velocity])
        return x, np.zeros(len(radius), np.int64)


Anchors = TwoPositions | PositionAndVelocity
