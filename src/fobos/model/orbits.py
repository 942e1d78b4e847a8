"""Many trial orbits of one system, as the columns of one array, so that any of them can be kept in one step."""

from typing import Any

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.kepler import ELLIPSE_ROWS


class Orbits:
    """Named views of the rows of `block`."""

    def __init__(self, block: Floats, orbits: int) -> None:
        self.block = block
        self.ellipses = block[: orbits * ELLIPSE_ROWS].reshape(orbits, ELLIPSE_ROWS, block.shape[1])
        rest = block[orbits * ELLIPSE_ROWS :]
        self.parallax: Floats = rest[0]
        self.misfit: Floats = rest[1]  # χ² of the measurements, the masses and the distance
        self.strain: Floats = rest[2 : 2 * orbits]  # of a triple's two mirror images; under 1 is stable
        self.masses: Floats = rest[2 * orbits :]

    @classmethod
    def empty(cls, orbits: int, masses: int, count: int) -> "Orbits":
        result = cls(np.empty((orbits * (ELLIPSE_ROWS + 2) + masses, count)), orbits)
        result.misfit[:] = 0
        return result

    def take(self, chosen: Any) -> "Orbits":
        """A copy of some of the orbits, laid out as the kernels need."""
        return Orbits(self.block[:, chosen].copy(), len(self.ellipses))

    def __len__(self) -> int:
        return len(self.parallax)
