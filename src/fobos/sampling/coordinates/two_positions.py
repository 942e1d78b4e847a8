"""An orbit through two true positions, by Lambert's problem."""

import math
from collections.abc import Sequence

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels.coordinates import anchors as kernels
from fobos.kernels.coordinates.circular import circular_density, draw_circular
from fobos.kernels.coordinates.lambert import solve_lambert
from fobos.kernels.coordinates.sky import add_normal_density
from fobos.kernels.elements import ellipse_from_state, state_from_ellipse
from fobos.kernels.kepler import MOTION
from fobos.kernels.random import subkey
from fobos.model.placing import Densities, Surroundings, Wide
from fobos.model.terms.anchors import TETHER, Anchors
from fobos.model.terms.motions import VelocityHint
from fobos.sampling.coordinates.coordinates import Coordinates, Seam

_MOMENT = 2e-3  # radians of a circular orbit: too short for the path to bend, too long for rounding to matter


class MovingAnchor:
    """One position and a sky velocity, as two positions a moment apart, which can anchor Lambert's problem."""

    def __init__(self, anchor: Anchors, hint: VelocityHint, mu: float) -> None:
        self.anchor, self.hint, self.data = anchor, hint, anchor.data
        self.width, self.circular_share = anchor.width, anchor.circular_share
        size = math.hypot(anchor.data.sep[0], anchor.data.blur[0])
        self.moment = _MOMENT * math.sqrt(size**3 / mu)
        self.times = [anchor.times[0] - self.moment / 2, anchor.times[0] + self.moment / 2]
        precision = hint.precision[:2, None]
        self.spread = (precision + size / (2 * mu * TETHER**2)) ** -0.5
        self.trust = precision * self.spread**2

    def place(self, x: Floats, wide: Wide, around: Surroundings, skies: Sequence[Floats], logs: Densities) -> None:
        first, second = skies
        self.anchor.place(x[:2], wide, around, (first,), logs)
        add_normal_density(x[2:], logs.wide)
        logs.target += math.log(self.moment**2 * self.spread.prod())
        half = (self.trust * self.hint.velocity(around)[:2] + self.spread * x[2:]) * (self.moment / 2)
        np.add(first, half, out=second)
        first -= half

    def locate(self, skies: Sequence[Floats], around: Surroundings) -> Floats:
        first, second = skies
        velocity = (second - first) / self.moment - self.trust * self.hint.velocity(around)[:2]
        return np.vstack([self.anchor.locate(((first + second) / 2,), around), velocity / self.spread])


class TwoPositions(Coordinates):
    """Coordinates: two anchors, the mean depth and the change of depth. Lambert's problem gives the velocity."""

    shape = (4, 5)

    def __init__(self, anchors: Anchors | MovingAnchor) -> None:
        self.anchors = anchors
        self.time, self.duration = anchors.times[0], anchors.times[1] - anchors.times[0]
        self.size = float(np.hypot(anchors.data.sep, anchors.data.blur).mean())
        self.widths = (anchors.width,) * 4 + (0.45, 0.35)
        self.identity = (*anchors.data.row.tolist(), *anchors.times)

    def seams(self, fold: bool) -> list[Seam]:
        return [Seam.mirror(4, 5)] if fold else []

    def place(self, x: Floats, branch: Ints, wide: Wide, fold: bool, around: Surroundings, logs: Densities) -> None:
        state, end = np.empty((6, len(branch))), np.empty((3, len(branch)))
        self.anchors.place(x[0:4], wide, around, (state[:2], end[:2]), logs)
        reaches, share = around.mu * self.duration**2, self.anchors.circular_share
        if wide.start < len(branch):
            kernels.draw_depths(wide.key, wide.start, state, end, reaches, around.nearest, branch)
            _draw_circular(subkey(wide.key, 8), wide.start, share, around.orbit, state, end, reaches, branch)
            kernels.depth_coordinates(wide.start, state, end, self.size, reaches, fold, x[4:6])
        kernels.place_depths(x[4:6], self.size, reaches, state, end, logs.both)
        solved = solve_lambert(state, end, around.mu, self.duration, branch, logs.target)
        if wide.weighing:
            circular = np.empty(len(branch))
            circular_density(state, end, reaches, branch, solved, circular)
            kernels.add_depth_density(state, end, reaches, around.nearest, branch, share, circular, logs.wide)
        ellipse_from_state(state, around.mu, self.time, around.ellipse)

    def locate(self, around: Surroundings) -> tuple[Floats, Ints]:
        ellipse = around.ellipse
        state, end = (state_from_ellipse(ellipse, time) for time in self.anchors.times)
        x = np.empty((6, ellipse.shape[1]))
        x[0:4] = self.anchors.locate((state[:2], end[:2]), around)
        kernels.depth_coordinates(0, state, end, self.size, around.mu * self.duration**2, False, x[4:6])
        revolutions = np.nan_to_num(ellipse[MOTION] * self.duration / math.tau).astype(np.int64)
        long_way = (np.cross(state[:3], end[:3], axis=0) * np.cross(state[:3], state[3:], axis=0)).sum(axis=0) < 0
        left, right = (np.where(revolutions, 4 * revolutions + side, 0) + long_way for side in (-2, 0))
        misses = []
        for branch in (left, right):
            solved = state.copy()
            solve_lambert(solved, end, around.mu, self.duration, branch, np.zeros(len(branch)))
            misses.append(np.nan_to_num(abs(solved - state).sum(axis=0), nan=np.inf))
        return x, np.where(misses[0] <= misses[1], left, right)


def _draw_circular(
    key: int, start: int, share: float, orbit: int, state: Floats, end: Floats, reaches: Floats, branch: Ints
) -> None:
    """Make a share of the wide trials nearly circular. Later orbits pick theirs at random, to be independent."""
    if orbit == 0:
        draw_circular(key, start, start + round(share * (len(branch) - start)), state, end, reaches, branch)
        return
    chosen = start + np.flatnonzero(np.random.default_rng(key % 2**63).random(len(branch) - start) < share)
    own_state, own_end, own_branch = state.take(chosen, axis=1), end.take(chosen, axis=1), branch[chosen]
    draw_circular(key, 0, len(chosen), own_state, own_end, reaches[chosen], own_branch)
    state[2, chosen], end[2, chosen], branch[chosen] = own_state[2], own_end[2], own_branch
