"""A choice of anchors for every orbit of a system: the coordinates in which trials are drawn."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels.anchors import place_scale
from fobos.kernels.density import add_orbit_prior
from fobos.kernels.elements import ellipse_from_state
from fobos.kernels.random import subkey
from fobos.model.orbits import Orbits
from fobos.model.system import System
from fobos.sampling.anchors import Anchors
from fobos.sampling.frame import Densities, Frame, Wide

_BRANCH_BITS = 31  # a triple's two branches share one integer


@dataclass
class Points:
    """Coordinates x[dimension, point], and each point's branch."""

    x: Floats
    branch: Ints

    def __len__(self) -> int:
        return len(self.branch)

    def take(self, chosen: Ints) -> "Points":
        return Points(self.x.take(chosen, axis=1), self.branch[chosen])

    @classmethod
    def join(cls, parts: Sequence["Points"]) -> "Points":
        return cls(np.concatenate([part.x for part in parts], axis=1), np.concatenate([part.branch for part in parts]))


@dataclass
class Placed:
    """The orbits at some points, with the logarithms of the target and wide densities there; NaN if unbound."""

    orbits: Orbits
    log_target: Floats
    log_wide: Floats
    violation: Floats


@dataclass(frozen=True)
class _Scale:
    """A sampled mass, distance or parallax. Its coordinate is the logarithm of its sum with others, or a constant."""

    index: int
    others: tuple[int, ...]
    constant: float
    prior: tuple[float, float, float]  # mean, error, and the usual value of that sum


class Chart:
    """The coordinates are the sampled masses and distance, then six for each orbit."""

    def __init__(self, system: System, anchors: Sequence[Anchors]) -> None:
        self.system, self.anchors = system, tuple(anchors)
        self.scales = _scales(system)
        self.starts = [len(self.scales) + 6 * orbit for orbit in range(system.orbits)]
        self.size = len(self.scales) + 6 * system.orbits
        self.pinned: list[int] = []
        self.shape: list[int] = []
        self.mirrors: list[list[int]] = []  # for each orbit that is folded, the coordinates that its mirror reverses
        for start, anchor, symmetric in zip(self.starts, self.anchors, system.symmetric, strict=True):
            self.pinned += range(start, start + anchor.pinned)
            self.shape += [start + row for row in anchor.shape]
            self.mirrors += [[start + row for row in anchor.depths]] if symmetric else []
        self.widths = np.array([width for anchor in self.anchors for width in anchor.widths])

    @property
    def identity(self) -> tuple[object, ...]:
        """Equal for charts with the same coordinates."""
        return tuple(
            (*anchor.pins.data.row.tolist(), *anchor.pins.times, *getattr(anchor, "precision", ()))
            for anchor in self.anchors
        )

    def place(self, points: Points, wide: Wide | None = None, residuals: list[Floats] | None = None) -> Placed:
        """The orbits at `points`. With `wide`, later points arrive as normal numbers and become wide draws.

        Only then is each orbit kept to one mirror image, which counts double: a search may cross the fold.
        """
        system, x, count = self.system, points.x, len(points)
        fresh = wide or Wide(count, 0)
        trials = system.empty(count)
        target, log_wide, both, violation = np.zeros((4, count))
        logs = Densities(target, log_wide, both)
        self._place_scales(x, fresh.start, trials, both)
        shares = system.shares(trials)
        branches = [points.branch]
        if system.orbits == 2:
            branches = [points.branch & (2**_BRANCH_BITS - 1), points.branch >> _BRANCH_BITS]
        for orbit, (start, anchor) in enumerate(zip(self.starts, self.anchors, strict=True)):
            frame, ellipse = self._frame(orbit, trials, shares), trials.ellipses[orbit]
            own = Wide(fresh.start, subkey(fresh.key, 2 + orbit), orbit, wide is not None)
            state = anchor.place(x[start : start + 6], branches[orbit], own, system.symmetric[orbit], frame, logs)
            ellipse_from_state(state, frame.mu, anchor.time, ellipse)
            add_orbit_prior(ellipse, frame.mu, trials.parallax, system.kernel_priors[orbit], target, violation)
        if system.orbits == 2:
            points.branch[:] = branches[0] + (branches[1] << _BRANCH_BITS)
        system.weigh(trials, shares, target, violation, residuals)
        for rows in self.mirrors if wide else ():
            np.putmask(target, x[rows[0]] < 0, np.nan)
        both += len(self.mirrors) * math.log(2)
        log_wide += both
        both -= system.log_cut
        target += both
        return Placed(trials, target, log_wide, violation)

    def locate(self, trials: Orbits) -> Points:
        """The inverse of `place`, folded."""
        values = [*trials.masses, self.system.settings.to_parallax(trials.parallax)]
        x, branch = np.empty((self.size, len(trials))), np.zeros(len(trials), np.int64)
        for row, scale in enumerate(self.scales):
            _, error, centre = scale.prior
            total = scale.constant + sum(values[index] for index in (scale.index, *scale.others))
            x[row] = np.log(total / centre) * centre / error
        shares = self.system.shares(trials)
        for orbit, (start, anchor) in enumerate(zip(self.starts, self.anchors, strict=True)):
            x[start : start + 6], own = anchor.locate(trials.ellipses[orbit], self._frame(orbit, trials, shares))
            branch += own << (_BRANCH_BITS * orbit)
        for rows in self.mirrors:
            x[rows] *= np.where(x[rows[0]] < 0, -1, 1)
        return Points(x, branch)

    def pulls(self, trials: Orbits) -> Floats:
        """How far each sampled mass and distance lies from its prior mean, in errors."""
        values = [*trials.masses, self.system.settings.to_parallax(trials.parallax)]
        pulls = [(values[scale.index] - scale.prior[0]) / scale.prior[1] for scale in self.scales]
        return np.array(pulls).reshape(len(pulls), len(trials))

    def _frame(self, orbit: int, trials: Orbits, shares: Floats) -> Frame:
        inner = trials.ellipses[0] if orbit and not self.system.paper else None
        return Frame(
            self.system.mu(orbit, trials), trials.parallax, self.system.least_radius(orbit, trials), inner, shares[0]
        )

    def _place_scales(self, x: Floats, start: int, trials: Orbits, log_density: Floats) -> None:
        values = [*trials.masses, trials.parallax]
        for value, given in zip(values, self.system.scales, strict=True):
            if not given.error:
                value[:] = given.value
        for row, scale in enumerate(self.scales):
            rest = sum((values[index] for index in scale.others), np.full(len(trials), scale.constant))
            place_scale(x[row], start, scale.prior, rest, values[scale.index], log_density, trials.misfit)
        if self.system.settings.distance:
            np.divide(1000, trials.parallax, out=trials.parallax)


def _scales(system: System) -> list[_Scale]:
    """In the order of placing. Each orbit's least certain mass stands for that orbit's total."""
    given = system.scales
    scales, placed = [], set()

    def add(index: int, others: tuple[int, ...] = (), constant: float = 0.0) -> None:
        mean, error = given[index]
        centre = mean + constant + sum(given[other].value for other in others)
        scales.append(_Scale(index, others, constant, (mean, error, centre)))
        placed.add(index)

    if given[-1].error:
        add(len(given) - 1)
    for bodies in system.members:
        free = sorted(
            (body for body in bodies if given[body].error and body not in placed), key=lambda b: given[b].error
        )
        for body in free[:-1]:
            add(body, constant=30 * given[body].error)  # so large that the coordinate is nearly the mass itself
        for body in free[-1:]:
            add(body, tuple(other for other in bodies if other != body))
    return scales
