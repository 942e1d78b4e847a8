"""What the sampler may ask of one orbit's coordinates."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fobos.arrays import Bools, Floats, Ints
from fobos.model.placing import Densities, Surroundings, Wide


class Seam(NamedTuple):
    """An edge of one coordinate. A point beyond it is the same orbit, or its mirror image, as sign × point + shift."""

    row: int
    edge: float
    outward: float  # 1 for an upper edge, -1 for a lower
    sign: Floats
    shift: Floats

    @classmethod
    def mirror(cls, *rows: int) -> "Seam":
        """The first of `rows` is kept positive, and a mirror reverses them all."""
        return cls(rows[0], 0.0, -1.0, np.where(np.isin(np.arange(6), rows), -1.0, 1.0), np.zeros(6))

    @classmethod
    def around(cls, row: int, period: float, also: Mapping[int, float] | None = None) -> list["Seam"]:
        """Both ends of an angle. Crossing one may also move other coordinates."""
        shift = np.array([{row: period, **(also or {})}.get(k, 0.0) for k in range(6)])
        return [cls(row, side * period / 2, side, np.ones(6), -side * shift) for side in (-1.0, 1.0)]

    def among(self, start: int, size: int) -> "Seam":
        """In a space where these six coordinates begin at `start`."""
        sign, shift = np.ones(size), np.zeros(size)
        sign[start : start + 6], shift[start : start + 6] = self.sign, self.shift
        return Seam(start + self.row, self.edge, self.outward, sign, shift)

    def is_beyond(self, x: Floats) -> Bools:
        return np.asarray(x[self.row] > self.edge if self.outward > 0 else x[self.row] < self.edge)


class Coordinates:
    """Six numbers and a branch that give one orbit, once its masses and distance are known."""

    identity: tuple[object, ...]  # equal for equal coordinates
    widths: tuple[float, ...]  # of each, over which the posterior usually keeps its shape
    shape: tuple[int, ...]  # those that no one measurement pins down
    weighs: tuple[int, ...] = ()  # bodies whose masses are not known beforehand, and take one number more each
    e_order = 2  # near a circular orbit, the volume in them grows as e to this power

    def seams(self, fold: bool) -> list[Seam]:
        """Within these, each orbit has one point. With `fold`, an orbit and its mirror image share one."""
        raise NotImplementedError

    def place(self, x: Floats, branch: Ints, wide: Wide, fold: bool, around: Surroundings, logs: Densities) -> None:
        """Fill `around.ellipse`, and add the Jacobian to a position and velocity, and the wide density, to `logs`.

        From `wide.start` on, x arrives as normal numbers and becomes wide draws: of one mirror image, if `fold`.
        """
        raise NotImplementedError

    def locate(self, around: Surroundings) -> tuple[Floats, Ints]:
        """The inverse of `place`. A point may lie beyond a seam."""
        raise NotImplementedError
