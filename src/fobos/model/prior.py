"""The prior on each orbit's size and shape. Orientation and phase are always isotropic and uniform."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.model.data.values import to_choice, to_number

LOG_UNIFORM_A_MIN = 1e-3  # au
_LEAST_E_MAX = 0.001  # a narrower prior is too thin a target for the sampler to find


@dataclass(frozen=True)
class Prior:
    """The prior on each orbit's size and shape. Orientations are always isotropic, and mean anomalies uniform.

    Parameters
    ----------
    a : "uniform" or "log-uniform"
        The prior on the semi-major axis: uniform from zero, or log-uniform from 0.001 au.
    e : str
        The prior on the eccentricity: ``"uniform"``, ``"thermal"``, ``"power:ALPHA"`` (∝ e^ALPHA) or ``"beta:A,B"``.
    a_max : float or Quantity
        The upper limit on the semi-major axis, in au.
    e_max : float
        The upper limit on the eccentricity, from 0.001 to 1.

    Examples
    --------
    >>> import fobos
    >>> prior = fobos.Prior(a="log-uniform", e="thermal", a_max=1000)
    >>> posterior = fobos.fit("examples/hd206893b.csv", mass=1.32, distance=40.77, prior=prior)
    """

    a: str = "uniform"
    e: str = "uniform"
    a_max: Any = 1e5
    e_max: float = 0.99

    def __post_init__(self) -> None:
        object.__setattr__(self, "a", to_choice(self.a, "--prior-a", ("uniform", "log-uniform")))
        object.__setattr__(self, "e", str(self.e).lower().replace(" ", ""))
        object.__setattr__(self, "a_max", to_number(self.a_max, "AU", "--a-max"))
        object.__setattr__(self, "e_max", to_number(self.e_max, "", "--e-max"))
        if not a_min(self) < self.a_max < math.inf:
            raise InputError(f"--a-max must be finite and above {a_min(self):g} au, not {self.a_max:g}.")
        if not _LEAST_E_MAX <= self.e_max <= 1:
            raise InputError(f"--e-max must be from {_LEAST_E_MAX} (for circular orbits) to 1, not {self.e_max:g}.")
        log_e_norm(self)


def a_min(prior: Prior) -> float:
    return LOG_UNIFORM_A_MIN if prior.a == "log-uniform" else 0.0


def a_measure(prior: Prior, low: float, high: float) -> float:
    """The integral of the prior on a between two limits, before it is normalised."""
    return math.log(high / low) if prior.a == "log-uniform" else high - low


def e_shape(prior: Prior) -> tuple[float, float]:
    """Every prior on e is ∝ e^(A - 1) (1 - e)^(B - 1). Returns A and B."""
    kind, _, numbers = prior.e.partition(":")
    try:
        given = [float(number) for number in numbers.split(",")] if numbers else []
    except ValueError:
        kind, given = "", []
    match kind, given:
        case "uniform", []:
            shape = 1.0, 1.0
        case "thermal", []:
            shape = 2.0, 1.0
        case "power", [alpha]:
            shape = alpha + 1, 1.0
        case "beta", [first, second]:
            shape = first, second
        case _:
            raise InputError(f"--prior-e must be uniform, thermal, power:ALPHA or beta:A,B, not {prior.e!r}.")
    if not all(0 < number < math.inf for number in shape):
        raise InputError(f"--prior-e {prior.e} cannot be normalised. ALPHA must be above -1, and A and B above 0.")
    return shape


def log_e_norm(prior: Prior) -> float:
    """The logarithm of the factor that normalises the prior on e."""
    first, second = e_shape(prior)
    if second == 1:
        return math.log(first) - first * math.log(prior.e_max)
    from scipy.special import betainc, betaln

    inside = betainc(first, second, prior.e_max)
    if not inside > 0:
        raise InputError(f"--prior-e {prior.e} has no weight below --e-max {prior.e_max:g}. Raise --e-max.")
    return -float(betaln(first, second)) - math.log(inside)


def kernel_prior(prior: Prior) -> Floats:
    """As the kernels take it."""
    from fobos.kernels.likelihoods.density import OrbitPrior  # the command's help must not wait for numba

    log_norm = log_e_norm(prior) - math.log(a_measure(prior, a_min(prior), prior.a_max))
    power = -1.0 if prior.a == "log-uniform" else 0.0
    return np.array(OrbitPrior(a_min(prior), prior.a_max, power, prior.e_max, *e_shape(prior), log_norm))


def log_e_density(prior: Prior, e: Floats) -> Floats:
    first, second = e_shape(prior)
    return np.asarray(log_e_norm(prior) + (first - 1) * np.log(e) + (second - 1) * np.log1p(-e))


def draw_a_e(prior: Prior, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
    u, v = 1 - rng.random((2, count))
    a = prior.a_max * (a_min(prior) / prior.a_max) ** u if prior.a == "log-uniform" else prior.a_max * u
    first, second = e_shape(prior)
    if second == 1:
        return a, prior.e_max * v ** (1 / first)
    from scipy.special import betainc, betaincinv

    return a, betaincinv(first, second, v * betainc(first, second, prior.e_max))
