"""The integral of a density in a few dimensions that may have heavy tails and many peaks, by sequential Monte Carlo.

Points drawn from a broad density are reweighted towards the target in steps, resampled, and moved by Metropolis steps
along the differences between them (Del Moral, Doucet & Jasra 2006; ter Braak 2006). The target may be an unbiased
estimate, since each point keeps the value that it was accepted with.
"""

import math
from collections.abc import Callable

import numpy as np

from fobos.arrays import Floats

LogDensity = Callable[[Floats], Floats]  # of points[coordinate, point]

_KEPT = 0.7  # the effective share of the points after each reweighting
_MOVES = 16
_STRIDES = (1.0, 0.6, 0.6, 0.3, 0.1, 0.02)  # of a difference: the whole one hops between peaks


def anneal(
    points: Floats, log_start: LogDensity, log_target: LogDensity, rng: np.random.Generator
) -> tuple[float, Floats]:
    """The logarithm of the target's integral, and draws from it. `points` are draws from the normalised start."""

    def evaluated(places: Floats) -> Floats:
        start = log_start(places)
        return np.vstack([places, start, np.fmax(log_target(places) - start, -1e300)])

    state, count, power, log_integral = evaluated(points), points.shape[1], 0.0, 0.0
    while power < 1:
        gain = state[-1] - state[-1].max()
        step = _longest_step(gain, 1 - power)
        weight = np.exp(step * gain)
        log_integral += step * state[-1].max() + math.log(weight.mean())
        power = 1.0 if step == 1 - power else power + step
        picks = np.searchsorted(weight.cumsum() / weight.sum(), (np.arange(count) + rng.random()) / count)
        state = state[:, picks.clip(max=count - 1)]
        for _ in range(_MOVES):
            one, other = rng.integers(count, size=(2, count))
            tried = evaluated(state[:-2] + rng.choice(_STRIDES, count) * (state[:-2, one] - state[:-2, other]))
            accepted = -rng.exponential(size=count) < tried[-2] - state[-2] + power * (tried[-1] - state[-1])
            state = np.where(accepted, tried, state)
    return float(log_integral), state[:-2]


def _longest_step(gain: Floats, most: float) -> float:
    def is_gentle(step: float) -> bool:
        weight = np.exp(step * gain)
        return bool(weight.sum() ** 2 >= _KEPT * len(gain) * (weight**2).sum())

    if is_gentle(most):
        return most
    low, high = 1e-30, most
    for _ in range(14):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if is_gentle(middle) else (low, middle)
    return low
