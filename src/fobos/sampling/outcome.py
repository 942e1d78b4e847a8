"""What a sampler returns: first a proposal that is adapted, and then the answer."""

from dataclasses import dataclass
from typing import Generic, Self, TypeVar

import numpy as np

from fobos.model.orbits import Orbits
from fobos.model.system import System
from fobos.sampling.proposals.proposal import Weighted
from fobos.sampling.reservoir import Reservoir
from fobos.sampling.run import Run

Tried = TypeVar("Tried", bound=Weighted, covariant=True)


@dataclass(frozen=True)
class Adapted(Generic[Tried]):
    system: System
    draws: Tried  # its last trials
    agreed: bool

    def collect(self, run: Run, rows: int, most_trials: float) -> Reservoir:
        """Fresh trials, until they make so many rows."""
        raise NotImplementedError

    def mended(self, reservoir: Reservoir, run: Run) -> Self:
        """Adapted further, after trials whose weights were too uneven."""
        raise NotImplementedError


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
