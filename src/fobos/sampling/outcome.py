"""What either sampler returns."""

from dataclasses import dataclass

from fobos.model.orbits import Orbits
from fobos.model.system import System
from fobos.sampling.reservoir import Reservoir

HEAVY_PARETO_K = 0.7
_HEAVY_SHARE = 0.03  # a steep tail that carries less weight than this cannot move an interval


@dataclass
class Outcome:
    system: System
    reservoir: Reservoir
    agreed: bool = True  # whether independent populations found the same modes

    def __post_init__(self) -> None:
        self.pareto_k, share = self.reservoir.tail()
        self.heavy_tail = self.pareto_k > HEAVY_PARETO_K and share > _HEAVY_SHARE

    def best(self) -> Orbits:
        """The orbit of least χ², among the first few hundred thousand."""
        blocks = [piece.block for piece in self.reservoir.pieces[:64]]
        block = min(blocks, key=lambda block: self.system.view(block).misfit.min())
        return self.system.view(block[:, [self.system.view(block).misfit.argmin()]].copy())
