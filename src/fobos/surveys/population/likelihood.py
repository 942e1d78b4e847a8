"""The likelihood of p(e) ∝ e^(A - 1) (1 - e)^(B - 1), by reweighting (Hogg, Myers & Bovy 2010).

Each system contributes the mean over its samples of p(e) over the prior that they were drawn with.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaln

from fobos.arrays import Floats
from fobos.surveys.population.sample import Draws

FEW_SAMPLES = 10  # effective ones; with fewer the bias is past its correction
_TINY = 1e-150  # its square is still a number


class Likelihood(NamedTuple):
    """Logarithms, at [A, B]."""

    plain: Floats
    bias: Floats  # how far `plain` is expected to fall short, for being the logarithm of noisy means


class Weights(NamedTuple):
    starved: int  # the systems in which few samples carry the weight
    score_noise: Floats  # the Monte Carlo covariance of the log-likelihood's gradient in (A, B)


def log_norm(first: Floats, second: Floats, e_max: float) -> Floats:
    return np.asarray(-betaln(first, second) - np.log(betainc(first, second, e_max)))


def on_grid(systems: Iterable[Draws], first: Floats, second: Floats, e_max: float) -> Likelihood:
    """A weight is a factor in A times a factor in B, so the sums over a whole grid are one matrix product."""
    plain, bias = np.zeros((2, len(first), len(second)))
    norm = log_norm(first[:, None], second, e_max)
    for draws in systems:
        by_first, first_scale = _scaled(np.outer(first - 1, draws.log_e) - draws.log_prior)
        by_second, second_scale = _scaled(np.outer(second - 1, draws.log_rest))
        sums = np.maximum(by_first @ by_second.T, _TINY)
        plain += np.log(sums / draws.rows) + first_scale[:, None] + second_scale + norm
        # E[log mean] = log E[mean] - Var(mean) / (2 mean²). Rows that repeat raise the variance by rows / ess.
        relative_variance = (by_first**2 @ (by_second**2).T / sums**2 - 1 / draws.rows) * draws.rows / draws.ess
        bias += np.log1p(relative_variance.clip(0)) / 2
    return Likelihood(plain, bias)


def weights_at(systems: Iterable[Draws], first: float, second: float) -> Weights:
    starved, noise = 0, np.zeros((2, 2))
    for draws in systems:
        scores = np.array([draws.log_e, draws.log_rest])
        (weights,), _ = _scaled(np.array([[first - 1, second - 1]]) @ scores - draws.log_prior)
        weights /= weights.sum()
        repeats = draws.rows / draws.ess
        starved += int(1 / (weights @ weights * repeats) < FEW_SAMPLES)
        spread = (scores - (scores @ weights)[:, None]) * weights
        noise += spread @ spread.T * repeats
    return Weights(starved, noise)


def _scaled(logs: Floats) -> tuple[Floats, Floats]:
    """The exponential of each row over its largest, and the logarithm of that."""
    largest = logs.max(axis=1)
    logs -= largest[:, None]
    return np.exp(logs, out=logs), largest
