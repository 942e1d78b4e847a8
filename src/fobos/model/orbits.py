"""Many trial orbits of one system, as the columns of one array, so that any of them can be kept in one step."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fobos.arrays import Bools, Floats, Ints
from fobos.kernels.kepler import ECCENTRICITY, ELLIPSE_ROWS, GM_SUN, KM_S, OFFSETS, P, Q, add_motion
from fobos.kernels.projections import add_along
from fobos.model.bodies import Bodies, Part

_NUMBERS_AT_ONCE = 2**17  # of one prediction, so that it stays in the cache


@dataclass
class Images:
    """Which of each orbit's mirror images the rows of a result show. All are [orbit, row]."""

    mirrored: Bools
    signs: Floats  # of the inclination, where that is counted from edge-on


class Orbits:
    """Named views of the rows of `block`.

    Trials of a Part hold only its orbits. The other ellipses are `held`: one for each trial, or one for all.
    """

    def __init__(self, block: Floats, bodies: Bodies, held: Floats | None = None) -> None:
        self.held = bodies.held[list(bodies.others)] if held is None and isinstance(bodies, Part) else held
        self.block, self.bodies, orbits = block, bodies, bodies.orbits
        self.ellipses = block[: orbits * ELLIPSE_ROWS].reshape(orbits, ELLIPSE_ROWS, block.shape[1])
        rest = block[orbits * ELLIPSE_ROWS :]
        self.parallax: Floats = rest[0]
        self.misfit: Floats = rest[1]  # χ² of the measurements, the masses and the distance
        self.masses: Floats = rest[2 : 2 + bodies.masses]
        self.parameters: Floats = rest[2 + bodies.masses :]  # of terms, each with a standard normal prior

    @classmethod
    def empty(cls, bodies: Bodies, count: int, parameters: int = 0) -> "Orbits":
        result = cls(np.empty((bodies.orbits * ELLIPSE_ROWS + 2 + bodies.masses + parameters, count)), bodies)
        result.misfit[:] = 0
        return result

    def take(self, chosen: Any) -> "Orbits":
        """A copy of some of the orbits, laid out as the kernels need."""
        held = self.held if self.held is None or self.held.shape[2] == 1 else self.held[:, :, chosen].copy()
        return Orbits(self.block[:, chosen].copy(), self.bodies, held)

    @property
    def scales(self) -> Floats:
        """The rows that all of a trial's orbits share."""
        return self.block[self.bodies.orbits * ELLIPSE_ROWS :]

    @property
    def all_ellipses(self) -> Floats:
        """Those that are drawn, then any that are held."""
        if self.held is None:
            return self.ellipses
        return np.concatenate([self.ellipses, np.broadcast_to(self.held, (*self.held.shape[:2], len(self)))])

    def __len__(self) -> int:
        return len(self.parallax)

    def batches(self, rows: int, run: int = 1) -> Iterator["Orbits"]:
        """In parts that are small enough to predict so many rows for, and that keep each `run` of trials together."""
        step = run * 64 * max(_NUMBERS_AT_ONCE // (rows * run * 64), 1)
        if step >= len(self):
            return iter([self])
        return (self.take(slice(start, start + step)) for start in range(0, len(self), step))

    @property
    def seeds(self) -> Floats:
        """A number of each trial whose last bits are as good as random, and are the same in its mirror images."""
        return np.asarray(self.ellipses[0, ECCENTRICITY])

    def turned(self, orbits: Iterable[int]) -> "Orbits":
        """With some of the orbits turned by 180° on the sky."""
        result = self.take(slice(None))
        for orbit in orbits:
            result.ellipses[orbit, [P, P + 1, Q, Q + 1]] *= -1
        return result

    def mirrored(self, which: Bools) -> "Orbits":
        """With z reversed where which[orbit, trial]."""
        result = self.take(slice(None))
        result.ellipses[:, [P + 2, Q + 2]] *= np.where(which, -1.0, 1.0)[:, None]
        return result

    def mu(self, orbit: int) -> Floats:
        """GM in mas³/yr²."""
        mu = self.parallax * self.parallax
        mu *= self.parallax
        mu *= GM_SUN
        first, *others = self.bodies.members[orbit]
        mu *= sum((self.masses[body] for body in others), self.masses[first])
        return mu

    @cached_property
    def shares(self) -> Floats:
        """See `Bodies.shares`. The masses must be in place by its first use."""
        return self.bodies.shares(self.masses, self.bodies.flux_ratios(self.parameters))

    @cached_property
    def barycentric(self) -> Floats:
        """The same for each body's position relative to the barycentre."""
        pairs = enumerate(self.bodies.pairs)
        primary = [self.bodies.fraction(orbit, self.masses) * (0 in first) for orbit, (first, _) in pairs]
        return np.asarray(self.shares - np.array(primary)[:, None])

    def along(self, times: Floats, directions: Floats, body: int, shares: Floats, moving: bool = False) -> Floats:
        """[time, trial] of a body's position, or velocity if `moving`, on directions[time, (north, east, away)]."""
        model = np.zeros((len(times), len(self)))
        for ellipse, own in zip(self.all_ellipses, shares, strict=True):
            add_along(ellipse, times, directions, moving, own[body], model)
        return model

    def velocities(self, times: Floats, body: int) -> Floats:
        """[time, trial] of a body's radial velocity about the barycentre, in km/s."""
        away = np.tile([0.0, 0.0, 1.0], (len(times), 1))
        return self.along(times, away, body, self.barycentric * (KM_S / self.parallax), True)

    def motion(self, times: Any, body: int, kind: int = OFFSETS, orbits: Any = None) -> Floats:
        """[time, (north, east), trial] of a body from the primary, or of any track, at times since the first epoch.

        In mas; or, for a kind of velocity, in mas/yr, with a radial one in the first place. `orbits` may list the
        only ones to count.
        """
        times = np.array(times, dtype=float, ndmin=1)
        moved = [body if orbits is None or orbit in orbits else -1 for orbit in range(len(self.bodies.pairs))]
        return self.predict(times, np.full(len(times), kind), [np.full(len(times), own) for own in moved])

    def predict(self, times: Floats, kinds: Ints, moved: Sequence[Ints], shares: Floats | None = None) -> Floats:
        """[row, 2, trial]. For each orbit, `moved` has each row's place in `shares`, or -1 where it plays no part."""
        model = np.zeros((len(times), 2, len(self)))
        ellipses = self.ellipses if self.held is None else [*self.ellipses, *self.held]
        for ellipse, bodies, own in zip(ellipses, moved, self.shares if shares is None else shares, strict=True):
            add_motion(ellipse, times, kinds, bodies, own, model)
        return model
