"""Many trial orbits of one system, as the columns of one array, so that any of them can be kept in one step."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fobos.arrays import Bools, Floats
from fobos.kernels.kepler import ELLIPSE_ROWS, GM_SUN, OFFSETS, add_motion
from fobos.model.bodies import Bodies


@dataclass
class Images:
    """Which of each orbit's mirror images the rows of a result show. All are [orbit, row]."""

    mirrored: Bools
    signs: Floats  # of the inclination, where that is counted from edge-on


class Orbits:
    """Named views of the rows of `block`."""

    def __init__(self, block: Floats, bodies: Bodies) -> None:
        self.block, self.bodies, orbits = block, bodies, bodies.orbits
        self.ellipses = block[: orbits * ELLIPSE_ROWS].reshape(orbits, ELLIPSE_ROWS, block.shape[1])
        rest = block[orbits * ELLIPSE_ROWS :]
        self.parallax: Floats = rest[0]
        self.misfit: Floats = rest[1]  # χ² of the measurements, the masses and the distance
        self.masses: Floats = rest[2:]

    @classmethod
    def empty(cls, bodies: Bodies, count: int) -> "Orbits":
        result = cls(np.empty((bodies.orbits * ELLIPSE_ROWS + 2 + bodies.masses, count)), bodies)
        result.misfit[:] = 0
        return result

    def take(self, chosen: Any) -> "Orbits":
        """A copy of some of the orbits, laid out as the kernels need."""
        return Orbits(self.block[:, chosen].copy(), self.bodies)

    def __len__(self) -> int:
        return len(self.parallax)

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
        return self.bodies.shares(self.masses)

    def motion(self, times: Any, body: int, kind: int = OFFSETS, orbits: Any = None) -> Floats:
        """[time, (north, east), trial] of a body relative to the primary, at times since the first epoch.

        In mas; or, for a kind of velocity, in mas/yr, with a radial one in the first place. `orbits` may list the
        only ones to count.
        """
        times = np.array(times, dtype=float, ndmin=1)
        model, kinds, bodies = (
            np.zeros((len(times), 2, len(self))),
            np.full(len(times), kind),
            np.full(len(times), body),
        )
        for orbit in range(self.bodies.orbits) if orbits is None else orbits:
            add_motion(self.ellipses[orbit], times, kinds, bodies, self.shares[orbit], model)
        return model
