"""What the rest of fobos may ask of a term (docs/architecture.md). A term overrides only what concerns it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fobos.arrays import Floats
from fobos.model.orbits import Images, Orbits


@dataclass
class Score:
    """What the terms add to, with one number for each trial."""

    log_density: Floats
    violation: Floats  # zero inside every hard limit, and growing outside, so that a search can feel its way in
    residuals: list[Floats] | None = None  # if a list, it collects whitened residuals[number, trial]
    lean: Floats | float = 0.0  # what a search adds to the logarithm of a density that is flat

    @classmethod
    def blank(cls, count: int, residuals: bool = False) -> "Score":
        return cls(np.zeros(count), np.zeros(count), [] if residuals else None)


class Term:
    """One factor of the posterior."""

    @property
    def numbers(self) -> int:
        """How many numbers were measured."""
        return 0

    @property
    def log_peak(self) -> float:
        """The logarithm of the likelihood of a perfect fit."""
        return 0.0

    def weigh(self, trials: Orbits, score: Score) -> None:
        """Add this factor to `score`, and its χ² to `trials.misfit`."""
        raise NotImplementedError

    def tells_images(self, orbit: int) -> bool:
        """Whether it can tell an orbit from its mirror image, which has z in place of -z."""
        return False

    def choose_images(self, trials: Orbits, images: Images, rng: np.random.Generator) -> None:
        """Where `weigh` averaged over mirror images that it does not favour equally, choose among them."""

    def least_radius(self, trials: Orbits, orbit: int) -> Floats | float:
        """A bound on an orbit's periastron, in mas, given the earlier orbits. It only steers the wide proposal."""
        return 0.0

    def eased(self, rng: np.random.Generator) -> list["Term"]:
        """Cheaper and blunter versions for a search to pass through, the bluntest first."""
        return []

    def describe(self) -> Iterator[tuple[str, str]]:
        """What it assumes, as rows of the report."""
        yield from ()
