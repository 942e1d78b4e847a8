"""What the steps that place one orbit pass between them."""

from dataclasses import dataclass
from typing import NamedTuple

from fobos.arrays import Floats
from fobos.kernels.kepler import OFFSETS
from fobos.model.orbits import Orbits

WIDE_MULTIPLE = 16  # the number of wide trials must be a multiple


class Surroundings:
    """What an orbit is placed in: each trial's masses and distance, and the orbits that were placed before it."""

    def __init__(self, trials: Orbits, orbit: int, nearest: Floats) -> None:
        self.trials, self.orbit, self.mu, self.parallax = trials, orbit, trials.mu(orbit), trials.parallax
        self.ellipse = trials.ellipses[orbit]
        self.nearest = nearest  # the least radius at which it could be stable

    def wobble(self, time: float, body: int, kind: int = OFFSETS) -> Floats | None:
        """The part of a body's motion that earlier orbits make, if any."""
        inner = self.trials.bodies.shaken_by(self.orbit)
        return self.trials.motion(time, body, kind, inner)[0] if inner else None


@dataclass
class Densities:
    """Logarithms, in the sampler's coordinates; `both` counts towards the other two."""

    target: Floats
    wide: Floats
    both: Floats


class Wide(NamedTuple):
    """The trials from `start` on are drawn from the wide proposal, with this key."""

    start: int
    key: int
    weighing: bool = True  # whether its density is wanted
