"""What positions say of an orbit's orientation, given its period, e and phase (kernels/likelihoods/circles.py)."""

import math
from typing import Any

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.likelihoods.circles import sum_circles

_BREADTH = 1.4  # of the variance of a draw
_TIGHTNESS = 3.0  # a² over the variance of the normal priors


class Circles:
    """U and V have normal priors here. In truth |U| + |V| = a, and random planes have a density ∝ 1/|UV|."""

    def __init__(self, nodes: Floats, a: Floats, times: Floats, rows: Floats) -> None:
        sums = np.zeros((8, len(a)))
        sum_circles(nodes, a, times, rows, sums)
        self.a, self._rest, size = a, sums[7], sums[0] + _TIGHTNESS / (a * a)
        cross, forward, backward = (sums[k] + 1j * sums[k + 1] for k in (1, 3, 5))
        self._determinant = size * size - sums[1] ** 2 - sums[2] ** 2
        self._pulls, self._crosses = (forward, backward), (cross.conj(), cross)
        self.variance = size / self._determinant  # of each part of U, and of V
        self.best = [
            (size * self._pulls[k] - self._crosses[k] * self._pulls[1 - k]) / self._determinant for k in (0, 1)
        ]

    def log_fit(self, spread: float) -> Floats:
        """Roughly the likelihood's mean over all planes, if a is known to a share `spread`."""
        (u, v), a, variance = self.best, self.a, self.variance
        gain = (u.conj() * self._pulls[0] + v.conj() * self._pulls[1]).real / 2
        one, two = np.sqrt(_square(u) + variance), np.sqrt(_square(v) + variance)
        shared = (u.conj() * self._crosses[0] * v).real / (one * two * self._determinant)
        error2 = 2 * (variance - shared) + (variance * (one + two) / (2 * one * two)) ** 2 + (spread * a) ** 2
        strain = 1 + (one + two - a) ** 2 / (5 * error2)
        gain += _TIGHTNESS / 2 * (one * one + two * two) / (one + two) ** 2
        return np.asarray(self._rest + gain - np.log(self._determinant * a * one * two * np.sqrt(error2) * strain**3))

    def draw(self, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """cos inc, and the angles of U and V. One of the two is drawn whole, and leaves the other only its angle."""
        count, swapped = len(self.a), rng.random(len(self.a)) < 0.5

        def either(pair: Any) -> Any:
            return np.where(swapped, pair[1], pair[0])

        noise = rng.standard_normal((count, 2)).view(complex)[:, 0]
        first = either(self.best) + np.sqrt(_BREADTH * self.variance) * noise
        share = np.where(abs(first) < self.a, abs(first) / self.a, np.nan)
        pull = self.a * (1 - share) * (either(self._pulls[::-1]) - either(self._crosses[::-1]) * first)
        angle = np.angle(pull) + 2 * np.arctan(_width(pull) * np.tan(math.pi * (rng.random(count) - 0.5)))
        angles = np.angle(first), angle
        return np.where(swapped, 1 - 2 * share, 2 * share - 1), either(angles), either(angles[::-1])

    def density(self, cos_inc: Floats, forward: Floats, backward: Floats) -> Floats:
        """That of `draw`, over that of random planes."""
        sizes, total = (self.a * (1 + cos_inc) / 2, self.a * (1 - cos_inc) / 2), np.zeros(len(self.a))
        turns, variance = (np.exp(1j * forward), np.exp(1j * backward)), _BREADTH * self.variance
        for k in (0, 1):
            first = sizes[k] * turns[k]
            pull = sizes[1 - k] * (self._pulls[1 - k] - self._crosses[1 - k] * first)
            width, cosine = _width(pull), (pull.conj() * turns[1 - k]).real / abs(pull)
            wrapped = 2 * width / (width * width * (1 + cosine) + 1 - cosine)  # a wrapped Cauchy density
            total += np.exp(-_square(first - self.best[k]) / (2 * variance)) * sizes[k] * wrapped
        return np.asarray(total * self.a / (2 * variance))


def _square(number: Any) -> Floats:
    return np.asarray(number.real**2 + number.imag**2)


def _width(pull: Any) -> Floats:
    """The tangent of half the spread of an angle whose likelihood is exp(|pull| cos angle)."""
    return np.asarray(1 / np.sqrt(1 + 5 * abs(pull)))
