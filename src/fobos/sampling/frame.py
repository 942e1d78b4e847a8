"""What the steps that place one orbit pass between them."""

from dataclasses import dataclass

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.kepler import OFFSETS, add_motion

CIRCULAR_SHARE, WIDE_MULTIPLE = 0.25, 16  # the number of wide trials must be a multiple


@dataclass
class Frame:
    """What an orbit is placed in: for each trial its μ and parallax, and any inner orbit that shakes its bodies."""

    mu: Floats
    parallax: Floats
    nearest: Floats  # the least radius at which it could be stable
    inner: Floats | None  # ellipse
    shares: Floats  # of the inner orbit, for each body

    def wobble(self, time: float, body: int, kind: int = OFFSETS) -> Floats | None:
        if self.inner is None:
            return None
        values = np.zeros((1, 2, len(self.mu)))
        add_motion(self.inner, np.full(1, time), np.full(1, kind), np.full(1, body), self.shares, values)
        return np.asarray(values[0])


@dataclass
class Densities:
    """Logarithms, in the chart's coordinates; `both` counts towards the other two."""

    target: Floats
    wide: Floats
    both: Floats


@dataclass(frozen=True)
class Wide:
    """The trials from `start` on are drawn from the wide proposal, with this key."""

    start: int
    key: int
    orbit: int = 0
    weighing: bool = True  # whether its density is wanted

    def circular(self, stop: int) -> tuple[int, int]:
        """The quarter of them that is nearly circular. Two orbits' quarters overlap as much as chance would have it."""
        sixteenth = (stop - self.start) // WIDE_MULTIPLE
        first = self.start + 3 * self.orbit * sixteenth
        return first, first + 4 * sixteenth
