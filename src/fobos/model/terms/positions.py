"""Positions of one body relative to another, with Gaussian errors."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.model.data.measurements import Measurements
from fobos.model.orbits import Orbits
from fobos.model.terms.anchors import Anchors, GaussianAnchors
from fobos.model.terms.relative import Relative
from fobos.model.terms.term import Term

_BLURS = (0.04, 0.004, 0.0004)  # of the separation
_WIDEST = 3.24e8  # mas: 90°


@dataclass(frozen=True)
class Positions(Relative):
    """Every model has this term, or one derived from it, since the sampler anchors its orbits to positions."""

    reach = 6.0  # errors, beyond which the likelihood is taken to be zero
    angle_share = 1.0  # of an angle's error that is that epoch's own
    has_edges = False  # whether the likelihood ends at `reach`, as its anchors then do
    can_misfit = True  # whether an orbit that has any weight can still fit badly

    @property
    def flips(self) -> bool:
        """Whether a row may be 180° out."""
        return False

    def as_fitted(self, columns: Mapping[str, Floats], findings: Mapping[str, Any]) -> Measurements:
        """The data as a fit with these samples and findings took them."""
        return self.data

    def anchors(self, path: Measurements, rows: Sequence[int], mu: float) -> Anchors:
        """How to draw the true positions behind some rows of a path. No orbit has a μ much above `mu`."""
        return GaussianAnchors(path, rows, mu)

    def smooth_anchors(self, path: Measurements, rows: Sequence[int], mu: float) -> Anchors:
        """The same with no edges, for a search."""
        return GaussianAnchors(path, rows, mu)

    def least_turn(self, path: Measurements) -> float:
        """The least motion, in radians, that two anchors can be held to."""
        return 0.0

    def margins(self, path: Measurements) -> tuple[Floats, Floats]:
        """How far each true position can lie from the measured one, in mas: in separation, and in any direction."""
        return self.reach * path.blur, self.reach * path.blur

    def draw_turn(self, error: float, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        """True position angles less a measured one, and the logarithm of their density."""
        if error > 1 / self.reach:  # the position could be on the primary, at any angle
            return rng.uniform(-math.pi, math.pi, count), np.full(count, -math.log(math.tau))
        turn = rng.normal(0, error, count)
        return turn, -((turn / error) ** 2) / 2 - math.log(error * math.sqrt(math.tau))

    def eased(self, rng: np.random.Generator) -> list[Term]:
        """With errors of a few per cent of the separation the basins are broad. They then narrow in steps."""
        thinned = self.thinned(rng)
        few = thinned.apparent
        blurs = [blur for blur in _BLURS if blur == _BLURS[0] or blur > 2 * min((few.blur / few.sep).min(), 1.0)]
        return [replace(self, data=thinned.data.with_jitter(blur * few.sep)) for blur in blurs]

    def describe(self) -> Iterator[tuple[str, str]]:
        yield "Errors", "Gaussian"


def observe(orbit: Orbits, times: Floats, body: int, error: Floats, noise: Floats, factor: Any) -> dict[str, Floats]:
    """Columns of fake data. `noise` is [(along, across), time], in errors; `factor` multiplies north + i east."""
    seen = orbit.motion(times, body)[:, :, 0] @ [1, 1j] * factor
    north, east = seen.real.copy(), seen.imag.copy()
    sep = np.hypot(north, east) + error * noise[0]
    if not (abs(sep) < _WIDEST).all():
        raise InputError("That orbit is too wide for a flat sky. Lower --a or --a-max, or raise the distance.")
    # The angle's error follows from the separation as measured, so that it gives nothing of the truth away.
    pa_err = np.degrees(error / abs(sep))
    pa = np.degrees(np.arctan2(east, north)) + pa_err * noise[1] + 180 * (sep < 0)
    return {"object": np.full(len(times), body), "sep": abs(sep), "sep_err": error, "pa": pa, "pa_err": pa_err}
