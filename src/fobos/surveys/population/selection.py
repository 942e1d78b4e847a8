"""A catalogue's cut on the relative speed of its pairs."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chndtr, ndtr

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.surveys.population.pair import Motion, Place

_FAR = 8.0  # errors from rest, beyond which the error of a speed is Gaussian
_LEAST_SPREAD = 0.01  # half of a cell of the speeds
_SYSTEM_SPEED = 35.0  # km/s, of nearby stars
_MAS_A_RADIAN = math.degrees(3.6e6)


class SpeedCut(NamedTuple):
    """It keeps a measured speed on the sky under `km_s` × (s / 1000 au)^-1/2, plus so many of its `errors`."""

    km_s: float
    errors: float

    def limit(self, place: Place, motion: Motion) -> float:
        """In units of the circular speed."""
        return self.km_s * math.sqrt(1000 / place.au) / motion.circular + self.errors * motion.error

    def keeps(self, place: Place, motion: Motion, speeds: Floats, scatter: Any = 0.0) -> Floats:
        """The chance of passing for each true speed, to which each axis may add a Gaussian `scatter`."""
        spread = np.sqrt(motion.error**2 + scatter**2 + (speeds * motion.circular_error) ** 2)
        spread = spread.clip(_LEAST_SPREAD)
        limit, speed = self.limit(place, motion) / spread, speeds / spread
        chance = ndtr(limit - np.hypot(speed, 1))
        near = (speed < _FAR) & (limit < speed + _FAR)
        chance[near] = chndtr(limit[near] ** 2, 2, speed[near] ** 2)
        return np.asarray(chance)

    def rules_out(self, place: Place, motion: Motion) -> bool:
        """With room for the catalogue's having taken another parallax, and no correction for perspective."""
        room = 3 * (motion.error + _perspective(place, motion))
        return motion.speed > self.limit(place, motion) * (1 + 2 * motion.circular_error) + room

    def is_blurred(self, place: Place, motion: Motion) -> bool:
        """Whether it matters if the cut was made before the correction for perspective or after it."""
        return _perspective(place, motion) > 0.1 * self.limit(place, motion)


# El-Badry, Rix & Heintz (2021): the speed of a circular orbit of five solar masses, plus two errors.
GAIA = SpeedCut(2.1061, 2.0)


def read_cut(given: Any) -> SpeedCut | None:
    if given is None:
        return None
    if isinstance(given, str) and given.strip().lower() == "gaia":
        return GAIA
    try:
        parts = given if isinstance(given, list | tuple) else str(given).split(",")
        cut = SpeedCut(*map(float, [*parts, 0][: max(len(parts), 2)]))
    except (TypeError, ValueError):
        cut = None
    if cut is None or not (0 < cut.km_s < math.inf and 0 <= cut.errors < math.inf):
        raise InputError(
            f"--speed-cut cannot be {given!r}. Give gaia; or the limit at 1,000 au in km/s, and then how many errors "
            "were added to it, as in 2.1,2."
        )
    return cut


def _perspective(place: Place, motion: Motion) -> float:
    return _SYSTEM_SPEED * place.separation / _MAS_A_RADIAN / motion.circular
