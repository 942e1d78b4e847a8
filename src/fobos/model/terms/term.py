"""What the rest of fobos may ask of a term (docs/architecture.md). A term overrides only what concerns it."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fobos.arrays import Floats
from fobos.model.bodies import Part
from fobos.model.data.values import Value
from fobos.model.orbits import Images, Orbits


@dataclass
class Score:
    """What the terms add to, with one number for each trial."""

    log_density: Floats
    violation: Floats  # zero inside every hard limit, and growing outside, so that a search can feel its way in
    residuals: list[Floats] | None = None  # if a list, it collects whitened residuals[number, trial]
    lean: Floats | float = 0.0  # what a search adds to the logarithm of a density that is flat
    steady: bool = False  # whether a term that integrates by chance must do so the same way for every trial
    # For terms whose residuals are reweighted: what their squares leave out of -2 ln L; and the length of the runs of
    # near-identical trials that slopes are taken over, each of which must be weighted as its first is.
    unsquared: Floats | float = 0.0
    run: int = 1

    @classmethod
    def blank(cls, count: int, residuals: bool = False) -> "Score":
        return cls(np.zeros(count), np.zeros(count), [] if residuals else None)

    def add_fitted(self, trials: Orbits, log_like: Floats, log_peak: float, residuals: list[Floats]) -> None:
        """Add the likelihood of a term that `fits_errors`. Its misfit is then -2 ln L, counted from `log_peak`."""
        misfit = 2 * (log_peak - log_like)
        trials.misfit += misfit
        self.log_density += log_like
        if self.residuals is not None:
            self.residuals += residuals
            self.unsquared = self.unsquared + misfit - sum(np.einsum("ri,ri->i", own, own) for own in residuals)


class Projection(NamedTuple):
    """Rows that each measure the primary's own orbit in one direction, beside parameters that are linear too."""

    times: Floats
    directions: Floats  # [row, axis]: north and east, for an orbit in mas; or away alone, for one in au
    moving: bool  # whether they are velocities
    values: Floats
    errors: Floats
    design: Floats  # [row, parameter]
    parallax_factor: Floats
    light: float = 0.0  # the companion's share
    double_lined: bool = False  # whether the companion's velocities were measured too
    # For rows that are means over years, and so cannot show a period: from nodes to slopes[row, constant, node].
    averaged: Callable[[Floats], Floats] | None = None


class Link(NamedTuple):
    """Roughly the factor that a term puts on two orbits together. It only steers the choice among candidates.

    `chance` takes the two ellipses, with any axes after the first that broadcast to [..., trial], and the trials'
    masses. It is above zero everywhere, so that a search can feel its way in.
    """

    inner: int
    outer: int
    chance: Callable[[Floats, Floats, Orbits], Floats]

    def given(self, other: int, ellipse: Floats, own: Floats, scales: Orbits) -> Floats:
        """`chance`, whichever of the two orbits the `other` is."""
        return self.chance(own, ellipse, scales) if other == self.outer else self.chance(ellipse, own, scales)

    @staticmethod
    def within(*factors: Floats) -> Floats:
        """1 where the sum of the products of each two `factors` is under 1, and falling steeply from there."""
        single = [own.astype(np.float32) for own in factors]  # the products are many, and need few digits
        excess = single[0] * single[1]
        for one, other in zip(single[2::2], single[3::2], strict=True):
            excess += one * other
        np.clip(excess, 1, 1e3, out=excess)
        excess *= 100
        excess -= 99
        excess *= excess
        excess *= excess
        return np.asarray(np.reciprocal(excess, out=excess))


class Term:
    """One factor of the posterior."""

    loose = False  # whether it can favour orbits that two anchors and the usual masses would hardly ever give
    weighs_companion = False  # whether it measures how the mass is shared
    fits_errors = False  # whether its errors grow to suit the residuals, so that its misfit is no χ²

    @property
    def parameters(self) -> int:
        """How many numbers with standard normal priors it needs drawn, into `trials.parameters`."""
        return 0

    @property
    def numbers(self) -> int:
        """How many numbers were measured."""
        return 0

    @property
    def log_peak(self) -> float:
        """The logarithm of the likelihood of a perfect fit."""
        return 0.0

    @property
    def measures_depth(self) -> bool:
        """Whether it can tell a near, light system from a far, heavy one that looks the same on the sky."""
        return False

    @property
    def times(self) -> Floats:
        """Of its measurements."""
        return np.empty(0)

    @property
    def projection(self) -> Projection | None:
        """Its rows, if they show the primary's own orbit, for the search of periods."""
        return None

    @property
    def parallax_hint(self) -> Value | None:
        """Roughly what it says of the parallax. It only steers the wide proposal."""
        return None

    def share_equations(self, trials: Orbits) -> Floats | float:
        """[(A, b), trial], where a binary's χ² is A f² - 2 b f + a constant, for the companion's share f of the mass.

        It only steers the sampler, and is needless beside a `projection`.
        """
        return 0.0

    def weigh(self, trials: Orbits, score: Score) -> None:
        """Add this factor to `score`, and its χ² to `trials.misfit`."""
        raise NotImplementedError

    def of_part(self, part: Part) -> "Term | None":
        """What it says of some of the orbits, given those inside them. None if it says nothing of them alone."""
        return None

    @property
    def sees_all(self) -> bool:
        """Whether its data depend on all the orbits at once, as the star's own motion does."""
        return self.times.size > 0

    @property
    def links(self) -> Iterator[Link]:
        """The pairs of orbits that it ties together."""
        yield from ()

    def tells_images(self, orbit: int) -> bool:
        """Whether it can tell an orbit from its mirror image, which has z in place of -z."""
        return False

    def choose_images(self, trials: Orbits, images: Images, rng: np.random.Generator) -> None:
        """Where `weigh` averaged over mirror images that it does not favour equally, choose among them."""

    def least_radius(self, trials: Orbits, orbit: int) -> Floats | float:
        """A bound on an orbit's periastron, in mas, given the earlier orbits. It only steers the wide proposal."""
        return 0.0

    def period_limits(self, orbit: int) -> tuple[float, float]:
        """In years. It allows hardly any period outside them, so a search need not look there."""
        return 0.0, np.inf

    def eased(self, rng: np.random.Generator) -> list["Term"]:
        """Cheaper and blunter versions for a search to pass through, the bluntest first."""
        return []

    def picks_image(self, orbit: int) -> bool:
        """Whether it leaves a node with one peak, so that the summary must not fold it."""
        return self.tells_images(orbit)

    def rivals(self, trials: Orbits) -> list[Orbits]:
        """Far-away orbits that may fit nearly as well as these, for a search to try."""
        return []

    @property
    def column_names(self) -> list[str]:
        """What it adds to the samples."""
        return []

    def columns(self, trials: Orbits) -> list[Floats]:
        """Their values. Whatever `weigh` integrated out is drawn here."""
        return []

    def findings(self, trials: Orbits) -> dict[str, Any]:
        """What equally probable orbits make of its data, as plain data under a key of its own. Results keep them."""
        return {}

    def describe(self) -> Iterator[tuple[str, str]]:
        """What it assumes, as rows of the report."""
        yield from ()


def column_suffixes(names: Sequence[str]) -> list[str]:
    """Users' names for instruments as distinct endings of columns, in letters that every format can hold."""
    endings: list[str] = []
    for name in names:
        plain = re.sub(r"[^A-Za-z0-9]+", "_", unicodedata.normalize("NFKD", name)).strip("_")[:24]
        ending = f"_{plain or 'instrument'}" if name else ""
        while ending.lower() in map(str.lower, endings) or ending.endswith("_no_errors"):
            ending += f"_{len(endings) + 1}"
        endings.append(ending)
    return endings
