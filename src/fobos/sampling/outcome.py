"""What either sampler returns."""

from dataclasses import dataclass

import numpy as np

from fobos.model.orbits import Orbits
from fobos.model.system import System
from fobos.sampling.reservoir import Reservoir


@dataclass
class Outcome:
    system: System
    reservoir: Reservoir
    agreed: bool = True  # whether independent populations found the same modes

    def picked(self, count: int) -> Orbits:
        """About so many of the equally probable orbits that the rows are made of."""
        step = max(self.reservoir.rows // count, 1)
        pieces = zip(self.reservoir.pieces, self.reservoir.picks, strict=True)
        parts = [piece.block[:, picks[k % step :: step]] for k, (piece, picks) in enumerate(pieces)]
        return self.system.view(np.ascontiguousarray(np.concatenate(parts, axis=1)))

    def best(self) -> Orbits:
        """The orbit of least χ², among the first few hundred thousand."""
        pieces = (self.system.view(piece.block) for piece in self.reservoir.pieces[:64])
        orbits = min(pieces, key=lambda orbits: orbits.misfit.min())
        return orbits.take([orbits.misfit.argmin()])
