"""What either sampler returns."""

from dataclasses import dataclass

from fobos.model.orbits import Orbits
from fobos.model.system import System
from fobos.sampling.reservoir import Reservoir


@dataclass
class Outcome:
    system: System
    reservoir: Reservoir
    agreed: bool = True  # whether independent populations found the same modes

    def best(self) -> Orbits:
        """The orbit of least χ², among the first few hundred thousand."""
        pieces = (self.system.view(piece.block) for piece in self.reservoir.pieces[:64])
        orbits = min(pieces, key=lambda orbits: orbits.misfit.min())
        return orbits.take([orbits.misfit.argmin()])
