"""The likelihood of a population, by reweighting (Hogg, Myers & Bovy 2010).

Each binary contributes the mean over its samples of the population's density over the prior that they were drawn
with. That is divided by the density of its separation and of passing the cut, so that neither selection matters.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import betainc, betaln

from fobos.arrays import Floats
from fobos.model.prior import Prior
from fobos.surveys.population.contaminants import Contaminants, contaminants
from fobos.surveys.population.geometry import SPEEDS, Seen, Shapes, velocities
from fobos.surveys.population.model import Model
from fobos.surveys.population.pair import Draws, Pair

FEW_SAMPLES = 10  # effective ones; with fewer the bias is past its correction
_TINY = 1e-150  # its square is still a number


def log_norm(first: Floats, second: Floats, e_max: float) -> Floats:
    return np.asarray(-betaln(first, second) - np.log(betainc(first, second, e_max)))


class Prepared:
    """A pair, with what every node and bin needs of it."""

    def __init__(self, pair: Pair, model: Model) -> None:
        self.place, self.motion, self.draws = place, motion, _ = pair
        self.kept = model.cut.keeps(place, motion, SPEEDS) if model.cut and motion else np.ones(1)
        self.others: Contaminants | None = None
        if model.contaminants and motion:
            self.others = contaminants(place, motion, model.cut)


class Likelihood:
    """Sums of logarithms over the pairs that are added, on a grid of the values of the model's axes."""

    def __init__(self, model: Model, values: Sequence[Floats], prior: Prior) -> None:
        first, second, slopes, triples, chance = values
        self._shapes, self._a_max = Shapes(first, second, slopes, prior.e_max), prior.a_max
        self._norm = log_norm(first[:, None], second, prior.e_max)[:, :, None]
        self._seen = Seen(self._shapes, bool(model.cut)) if model.has_own_a else None
        self._velocities = velocities(self._shapes) if model.contaminants else None
        real = 1 - chance
        self._shares = np.array([np.outer(1 - triples, real), np.outer(triples, real), np.outer(triples**0, chance)])
        self.plain = np.zeros([len(axis) for axis in values])
        self.bias = np.zeros_like(self.plain)  # how far `plain` should fall short, as the logarithm of noisy means

    def add(self, pair: Prepared) -> Floats | float:
        """Returns the chance that the pair is a plain binary."""
        logs, bias = self._of_binary(pair, pair.draws) if pair.draws else (np.array(-np.inf), np.zeros(()))
        if pair.others is None:
            self.plain += logs[..., None, None]
            self.bias += bias[..., None, None]
            return 1.0
        assert pair.motion
        assert self._velocities is not None
        triple = self._velocities @ pair.others.triple / (self._velocities @ pair.others.triple_kept)
        logs = logs + (pair.draws.log_evidence - pair.motion.log_volume if pair.draws else 0.0)
        kinds = np.stack(np.broadcast_arrays(logs, np.log(triple), pair.others.log_chance), axis=-1)
        largest = kinds.max(axis=-1, keepdims=True)
        kinds = np.exp(kinds - largest)
        total = np.tensordot(kinds, self._shares, 1)
        binary = kinds[..., :1, None] * self._shares[0] / total
        self.plain += np.log(total) + largest[..., None]
        self.bias += bias[..., None, None] * binary**2
        return np.asarray(binary)

    def _of_binary(self, pair: Prepared, draws: Draws) -> tuple[Floats, Floats]:
        """[A, B, slope]. A weight is a product of a factor in each, so the sums over a grid are a matrix product."""
        first, second, slopes, _ = self._shapes
        by_first, first_scale = _scaled((first - 1)[:, None] * draws.log_e - draws.log_prior)
        by_second, second_scale = _scaled((second - 1)[:, None] * draws.log_rest)
        by_slope, slope_scale = _scaled(slopes[:, None] * draws.log_size)
        by_others, shape = (by_second[:, None] * by_slope).reshape(-1, len(draws.log_e)), self.plain.shape[:3]
        sums = np.maximum(by_first @ by_others.T, _TINY).reshape(shape)
        logs = np.log(sums / draws.rows) + first_scale[:, None, None] + second_scale[:, None] + slope_scale + self._norm
        # E[log mean] = log E[mean] - Var(mean) / (2 mean²). Rows that repeat raise the variance by rows / ess.
        squares = (by_first**2 @ (by_others**2).T).reshape(shape)
        relative_variance = (squares / sums**2 - 1 / draws.rows) * draws.rows / draws.ess
        if self._seen:
            place = pair.place
            # An orbit is at most a_max wide. And an error smears a density of separations that is a power law.
            au = place.au if place.au > 0 else _TINY
            seen = self._seen.at(au / self._a_max, pair.kept)
            logs -= np.log(seen * (1 + place.blur * (slopes - 2) * (slopes - 2 + place.polar) / 2) + _TINY)
        return logs, np.log1p(relative_variance.clip(0)) / 2


class Weights:
    """How well the samples serve at one set of the parameters' values."""

    def __init__(self, model: Model, values: Floats, prior: Prior) -> None:
        self._powers = values[:3] - (1, 1, 0)
        self._likelihood = Likelihood(model, list(values[:, None]), prior) if model.contaminants else None
        self.starved = 0  # the systems in which few samples carry the weight
        self.score_noise = np.zeros((len(values),) * 2)  # the Monte Carlo covariance of the log-likelihood's gradient

    def add(self, pair: Prepared) -> None:
        if (draws := pair.draws) is None:
            return
        binary = np.mean(self._likelihood.add(pair)) if self._likelihood else 1.0
        scores = np.array([draws.log_e, draws.log_rest, draws.log_size])
        (weights,), _ = _scaled(self._powers[None] @ scores - draws.log_prior)
        weights /= weights.sum()
        repeats = draws.rows / draws.ess
        self.starved += int(binary > 0.5 and 1 / (weights @ weights * repeats) < FEW_SAMPLES)
        spread = (scores - (scores @ weights)[:, None]) * weights * binary
        self.score_noise[:3, :3] += spread @ spread.T * repeats


def _scaled(logs: Floats) -> tuple[Floats, Floats]:
    """The exponential of each row over its largest, and the logarithm of that."""
    largest = logs.max(axis=1)
    logs -= largest[:, None]
    return np.exp(logs, out=logs), largest
