"""What the sampler may ask of one orbit's coordinates."""

from fobos.arrays import Floats, Ints
from fobos.model.placing import Densities, Surroundings, Wide


class Coordinates:
    """Six numbers and a branch that give one orbit, once its masses and distance are known."""

    identity: tuple[object, ...]  # equal for equal coordinates
    widths: tuple[float, ...]  # of each, over which the posterior usually keeps its shape
    shape: tuple[int, ...]  # those that no one measurement pins down
    depths: tuple[int, ...]  # those that a mirror reverses; the first says which image this is

    def place(self, x: Floats, branch: Ints, wide: Wide, fold: bool, around: Surroundings, logs: Densities) -> None:
        """Fill `around.ellipse`, and add the Jacobian to a position and velocity, and the wide density, to `logs`.

        From `wide.start` on, x arrives as normal numbers and becomes wide draws: of one mirror image, if `fold`.
        """
        raise NotImplementedError

    def locate(self, around: Surroundings) -> tuple[Floats, Ints]:
        """The inverse of `place`."""
        raise NotImplementedError
