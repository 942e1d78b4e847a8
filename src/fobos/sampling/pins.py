"""The true positions on the sky at one or two anchor epochs, from two coordinates each.

Where the errors are wider than any bound orbit could move, the second position is tethered to the first.
"""

import math
from collections.abc import Sequence

import numpy as np

from fobos.arrays import Floats
from fobos.kernels import sky as kernels
from fobos.kernels.kepler import SEP_PA
from fobos.kernels.random import subkey
from fobos.model.measurements import Measurements
from fobos.sampling.frame import Densities, Frame, Wide
from fobos.sampling.guides import Guide

_MOMENT = 2e-3  # radians of a circular orbit: too short for the path to bend, too long for rounding to matter
_TETHER = 0.55  # the spread of a bound step along each axis, as a share of the longest


def longest_step(mu: float, duration: float, sep: float) -> float:
    """No bound orbit that starts `sep` or more from its primary moves farther (see kernels/anchors.py)."""
    reach = mu * duration**2
    step = min((4.5 * reach) ** (1 / 3), math.sqrt(4.5 * reach / sep) if sep > 0 else math.inf)
    return float(min(step, math.sqrt(2 * reach / (sep - step))) if sep > step else step)


class Pins:
    """Maps coordinates to offsets from the measurements, in units of their errors, and those to the sky."""

    def __init__(self, track: Measurements, rows: Sequence[int]) -> None:
        self.data = track.take(list(rows))
        self.times: list[float] = self.data.time.tolist()
        self.bodies: list[int] = self.data.body.tolist()
        self.polar: list[bool] = (self.data.kind == SEP_PA).tolist()
        (one, two), correlation = self.data.error.T, self.data.correlation
        # Each row: the two values, then the Cholesky factor of their covariance.
        self.anchors = np.column_stack([self.data.value, one, correlation * two, two * np.sqrt(1 - correlation**2)])
        self.most_turn = math.pi

    def place(self, x: Floats, wide: Wide, frame: Frame, skies: Sequence[Floats], logs: Densities) -> None:
        wobbles = [frame.wobble(time, body) for time, body in zip(self.times, self.bodies, strict=True)]
        unit = self._offsets(x, wide, wobbles, logs)
        for k, (sky, wobble) in enumerate(zip(skies, wobbles, strict=True)):
            kernels.place_on_sky(
                unit[2 * k : 2 * k + 2], self.anchors[k], self.polar[k], self.most_turn, sky, logs.target
            )
            if wobble is not None:
                sky -= wobble

    def locate(self, skies: Sequence[Floats], frame: Frame) -> Floats:
        """The inverse of `place`."""
        wobbles = [frame.wobble(time, body) for time, body in zip(self.times, self.bodies, strict=True)]
        unit = []
        for sky, wobble, polar, (centre_1, centre_2, l11, l21, l22) in zip(
            skies, wobbles, self.polar, self.anchors, strict=True
        ):
            north, east = sky if wobble is None else sky + wobble
            turn = (np.arctan2(east, north) - centre_2 + math.pi) % math.tau - math.pi if polar else east - centre_2
            first = ((np.hypot(north, east) if polar else north) - centre_1) / l11
            unit += [first, (turn - l21 * first) / l22]
        return self._coordinates(np.array(unit), wobbles)

    def _offsets(self, x: Floats, wide: Wide, wobbles: list[Floats | None], logs: Densities) -> Floats:
        raise NotImplementedError

    def _coordinates(self, unit: Floats, wobbles: list[Floats | None]) -> Floats:
        raise NotImplementedError


class GaussianPins(Pins):
    """The offsets are normal: the measurements' errors, times a normal density of the step between them."""

    def __init__(self, track: Measurements, rows: Sequence[int], mu: float) -> None:
        super().__init__(track, rows)
        self.factor: Floats | None = None
        if len(rows) == 1:
            return
        data = self.data
        spread = _TETHER * longest_step(mu, self.times[1] - self.times[0], float((data.sep - data.blur).min()))
        if data.blur.max() < 0.1 * spread:
            return
        slopes = np.hstack([-self._slopes(0), self._slopes(1)]) / spread  # of the step, by the offsets
        covariance = np.linalg.inv(np.eye(4) + slopes.T @ slopes)
        self.factor, self.gain = np.linalg.cholesky(covariance), covariance @ slopes.T / spread
        self.step = (data.sky[1] - data.sky[0])[:, None]

    def _slopes(self, k: int) -> Floats:
        sep, angle, l11, l21, l22 = self.anchors[k]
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


class BoxPins(Pins):
    """The offsets are uniform in the paper's windows. An angle may drift by the sum of the windows before it."""

    def __init__(self, track: Measurements, rows: Sequence[int], mu: float) -> None:
        super().__init__(track, rows)
        self.most_turn = math.inf
        drift = np.append(0, track.error[:, 1].cumsum()[list(rows)])
        self.anchors[:, 4] = np.minimum(np.diff(drift), math.pi)
        # For each offset: the earlier one that it follows, its slope and shift from that, and how far it may stray.
        self.links = np.array([[k, 0, 0, np.inf] for k in range(2 * len(rows))])
        self.ranges = np.tile([-1.0, 1.0], (2 * len(rows), 1))
        if len(rows) == 2:
            (sep_1, _, error_1, _, turn_1), (sep_2, _, error_2, _, turn_2) = self.anchors
            step = longest_step(mu, self.times[1] - self.times[0], max(sep_1 - error_1, sep_2 - error_2))
            self.ranges[0] = np.clip((sep_2 - sep_1 + (error_2 + step) * np.array([-1, 1])) / error_1, -1, 1)
            self.links[2] = 0, error_1 / error_2, (sep_1 - sep_2) / error_2, step / error_2
            self.links[3], self.ranges[3] = (1, turn_1 / turn_2, 0, 1), (-np.inf, np.inf)

    def _limits(self, k: int, unit: Floats) -> tuple[Floats, Floats]:
        leader, slope, shift, stray = self.links[k]
        centre = slope * unit[int(leader)] + shift
        return np.maximum(centre - stray, self.ranges[k, 0]), np.minimum(centre + stray, self.ranges[k, 1])

    def _offsets(self, x: Floats, wide: Wide, wobbles: list[Floats | None], logs: Densities) -> Floats:
        unit = np.zeros_like(x)
        for k, ((leader, *link), limits) in enumerate(zip(self.links.tolist(), self.ranges.tolist(), strict=True)):
            following = unit[int(leader) if k > 1 else len(x) - 1 - k]
            kernels.squash(
                subkey(wide.key, 16 + 4 * k),
                wide.start,
                x[k],
                following,
                (*link, *limits),
                unit[k],
                logs.target,
                logs.wide,
            )
        return unit

    def _coordinates(self, unit: Floats, wobbles: list[Floats | None]) -> Floats:
        """A position outside its window is moved well inside it."""
        x = np.empty_like(unit)
        for k in range(len(unit)):
            low, high = self._limits(k, unit)
            share = (2 * unit[k] - low - high) / (high - low)
            share = np.where(abs(share) < 1, share, 0.8 * np.sign(share))
            x[k], unit[k] = np.arctanh(share) / kernels.BOX_SLOPE, (low + high + share * (high - low)) / 2
        return x


class MovingPin:
    """One position and a sky velocity, as two positions a moment apart, which can anchor Lambert's problem."""

    def __init__(self, pin: Pins, guide: Guide, mu: float) -> None:
        self.pin, self.guide, self.data = pin, guide, pin.data
        size = math.hypot(pin.data.sep[0], pin.data.blur[0])
        self.moment = _MOMENT * math.sqrt(size**3 / mu)
        self.times = [pin.times[0] - self.moment / 2, pin.times[0] + self.moment / 2]
        precision = guide.precision[:2, None]
        self.spread = (precision + size / (2 * mu * _TETHER**2)) ** -0.5
        self.trust = precision * self.spread**2

    def place(self, x: Floats, wide: Wide, frame: Frame, skies: Sequence[Floats], logs: Densities) -> None:
        first, second = skies
        self.pin.place(x[:2], wide, frame, (first,), logs)
        kernels.add_normal_density(x[2:], logs.wide)
        logs.target += math.log(self.moment**2 * self.spread.prod())
        half = (self.trust * self.guide.velocity(frame)[:2] + self.spread * x[2:]) * (self.moment / 2)
        np.add(first, half, out=second)
        first -= half

    def locate(self, skies: Sequence[Floats], frame: Frame) -> Floats:
        first, second = skies
        velocity = (second - first) / self.moment - self.trust * self.guide.velocity(frame)[:2]
        return np.vstack([self.pin.locate(((first + second) / 2,), frame), velocity / self.spread])
