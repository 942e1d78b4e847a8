"""The true positions on the sky at one or two anchor epochs, from two coordinates each.

Where the errors are wider than any bound orbit could move, the second position is tethered to the first.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.coordinates import sky as kernels
from fobos.kernels.kepler import SEP_PA
from fobos.kernels.random import subkey
from fobos.model.data.measurements import Measurements
from fobos.model.orbits import Orbits
from fobos.model.placing import Densities, Surroundings, Wide

_TURNED_SHARE = 0.25
TETHER = 0.55  # the spread of a bound step along each axis, as a share of the longest


def longest_step(mu: float, duration: float, sep: float) -> float:
    """No bound orbit that starts `sep` or more from its primary moves farther (see kernels/coordinates/anchors.py)."""
    reach = mu * duration**2
    step = min((4.5 * reach) ** (1 / 3), math.sqrt(4.5 * reach / sep) if sep > 0 else math.inf)
    return float(min(step, math.sqrt(2 * reach / (sep - step))) if sep > step else step)


class Anchors:
    """Maps coordinates to offsets from the measurements, in units of their errors, and those to the sky."""

    width = 3.0  # of a coordinate that nothing else constrains
    circular_share = 0.125  # of the wide trials

    def __init__(self, track: Measurements, rows: Sequence[int]) -> None:
        self.data = track.take(list(rows))
        self.times: list[float] = self.data.time.tolist()
        self.bodies: list[int] = self.data.body.tolist()
        self.polar: list[bool] = (self.data.kind == SEP_PA).tolist()
        (one, two), correlation = self.data.error.T, self.data.correlation
        # Each row: the two values, then the Cholesky factor of their covariance.
        self.centres = np.column_stack([self.data.value, one, correlation * two, two * np.sqrt(1 - correlation**2)])
        self.turns = (-math.pi, math.pi)  # from the measured angle, so that none is counted twice

    def place(self, x: Floats, wide: Wide, around: Surroundings, skies: Sequence[Floats], logs: Densities) -> None:
        wobbles = [around.wobble(time, body) for time, body in zip(self.times, self.bodies, strict=True)]
        unit = self._offsets(x, wide, wobbles, logs)
        for k, (sky, wobble) in enumerate(zip(skies, wobbles, strict=True)):
            kernels.place_on_sky(unit[2 * k : 2 * k + 2], self.centres[k], self.polar[k], self.turns, sky, logs.target)
            self._uncalibrate(k, sky, around, logs)
            if wobble is not None:
                sky -= wobble

    def locate(self, skies: Sequence[Floats], around: Surroundings) -> Floats:
        """The inverse of `place`."""
        wobbles = [around.wobble(time, body) for time, body in zip(self.times, self.bodies, strict=True)]
        unit = []
        least = self.turns[0] if self.turns[0] > -math.inf else -math.pi
        for k, (sky, wobble, polar) in enumerate(zip(skies, wobbles, self.polar, strict=True)):
            centre_1, centre_2, l11, l21, l22 = self.centres[k]
            north, east = self._calibrated(k, sky if wobble is None else sky + wobble, around)
            turn = (np.arctan2(east, north) - centre_2 - least) % math.tau + least if polar else east - centre_2
            first = ((np.hypot(north, east) if polar else north) - centre_1) / l11
            unit += [first, (turn - l21 * first) / l22]
        return self._coordinates(np.array(unit), wobbles)

    def _uncalibrate(self, k: int, sky: Floats, around: Surroundings, logs: Densities) -> None:
        """From where an instrument would see a position to where it is."""

    def _calibrated(self, k: int, sky: Floats, around: Surroundings) -> Floats:
        return sky

    def _offsets(self, x: Floats, wide: Wide, wobbles: list[Floats | None], logs: Densities) -> Floats:
        raise NotImplementedError

    def _coordinates(self, unit: Floats, wobbles: list[Floats | None]) -> Floats:
        raise NotImplementedError


class GaussianAnchors(Anchors):
    """The offsets are normal: the measurements' errors, times a normal density of the step between them."""

    def __init__(self, track: Measurements, rows: Sequence[int], mu: float) -> None:
        super().__init__(track, rows)
        self.factor: Floats | None = None
        if len(rows) == 1:
            return
        data = self.data
        spread = TETHER * longest_step(mu, self.times[1] - self.times[0], float((data.sep - data.blur).min()))
        if data.blur.max() < 0.1 * spread:
            return
        slopes = np.hstack([-self._slopes(0), self._slopes(1)]) / spread  # of the step, by the offsets
        covariance = np.linalg.inv(np.eye(4) + slopes.T @ slopes)
        self.factor, self.gain = np.linalg.cholesky(covariance), covariance @ slopes.T / spread
        self.step = (data.sky[1] - data.sky[0])[:, None]

    def _slopes(self, k: int) -> Floats:
        sep, angle, l11, l21, l22 = self.centres[k]
        turn = np.array([[math.cos(angle), -sep * math.sin(angle)], [math.sin(angle), sep * math.cos(angle)]])
        return np.asarray((turn if self.polar[k] else np.eye(2)) @ np.array([[l11, 0], [l21, l22]]))

    def _centre(self, wobbles: list[Floats | None]) -> Floats:
        first, second = wobbles
        return np.asarray(-self.gain @ (self.step if first is None or second is None else self.step - (second - first)))

    def _offsets(self, x: Floats, wide: Wide, wobbles: list[Floats | None], logs: Densities) -> Floats:
        kernels.add_normal_density(x, logs.wide)
        if self.factor is None:
            return x
        logs.target += np.log(self.factor.diagonal()).sum()
        unit = self.factor @ x
        unit += self._centre(wobbles)
        return unit

    def _coordinates(self, unit: Floats, wobbles: list[Floats | None]) -> Floats:
        return unit if self.factor is None else np.asarray(np.linalg.solve(self.factor, unit - self._centre(wobbles)))


class LooseAnchors(Anchors):
    """For rows that may be wild, flipped or worse than stated. The offsets have a Cauchy density."""

    width = 10.0

    def __init__(
        self, track: Measurements, rows: Sequence[int], flips: bool, calibration: Callable[[Orbits, int], Any] | None
    ) -> None:
        """`calibration` gives what the instrument of a row of the observations multiplies north + i east by."""
        super().__init__(track, rows)
        self.share, self.calibration = _TURNED_SHARE * flips, calibration
        self.turns = (-math.pi / 2, 3 * math.pi / 2) if flips else self.turns
        self.turned = []  # each row's offsets if it is 180° out
        for polar, (value_1, value_2, l11, l21, l22) in zip(self.polar, self.centres, strict=True):
            first, second = (0.0, math.pi) if polar else (-2 * value_1, -2 * value_2)
            self.turned.append(np.array([first / l11, (second - l21 * first / l11) / l22]))

    def _offsets(self, x: Floats, wide: Wide, wobbles: list[Floats | None], logs: Densities) -> Floats:
        for k, turned in enumerate(self.turned):
            key = subkey(wide.key, 16 + 4 * k)
            kernels.scatter_loosely(key, wide.start, x[2 * k : 2 * k + 2], turned, self.share, logs.wide)
        return x

    def _coordinates(self, unit: Floats, wobbles: list[Floats | None]) -> Floats:
        return unit

    def _uncalibrate(self, k: int, sky: Floats, around: Surroundings, logs: Densities) -> None:
        if self.calibration:
            factor = self.calibration(around.trials, int(self.data.row[k]))
            true = (sky[0] + 1j * sky[1]) / factor
            sky[0], sky[1] = true.real, true.imag
            logs.target -= 2 * np.log(abs(factor))

    def _calibrated(self, k: int, sky: Floats, around: Surroundings) -> Floats:
        if not self.calibration:
            return sky
        seen = (sky[0] + 1j * sky[1]) * self.calibration(around.trials, int(self.data.row[k]))
        return np.array([seen.real, seen.imag])
