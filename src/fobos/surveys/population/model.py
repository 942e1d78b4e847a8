"""What is asked of a population: its parameters with their priors, its cut, and its bins."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.model.data.values import to_choice, to_number
from fobos.surveys.population.selection import SpeedCut, read_cut

FITTED, FROM_PRIOR = "fit", "prior"  # what the slope may be, besides a number
_SLOPES = (-3.0, 1.5)  # from 2 on, the widest orbits would supply every separation
_SLOPE_SPREAD = 0.5  # of its prior, about log-uniform
_MOST_BINS = 30


class Axis(NamedTuple):
    """A parameter, by a coordinate in which its likelihood is smooth. Equal limits fix it."""

    name: str
    limits: tuple[float, float]
    value: Callable[[Floats], Floats] = np.exp
    log_prior: Callable[[Floats], Floats] = np.zeros_like


def _normal(x: Floats) -> Floats:
    return -(x**2) / 2


def _share(name: str, fitted: bool) -> Axis:
    """Uniform up to 0.95."""
    if not fitted:
        return Axis(name, (0.0, 0.0), np.asarray)
    return Axis(name, (0.01, 0.95**0.25), lambda x: x**4, lambda x: 3 * np.log(x))


_SHAPES = {
    "power": (Axis("A", (math.log(0.05), math.log(11)), log_prior=np.asarray), Axis("B", (0.0, 0.0))),
    # The likelihood levels off towards small and large values, so a flat prior would leave the answer to its limits.
    "beta": tuple(Axis(name, (math.log(0.02), math.log(50)), log_prior=_normal) for name in "AB"),
}


@dataclass(frozen=True)
class Model:
    name: str
    slope: float | str | None  # None until the survey has been looked at
    cut: SpeedCut | None
    contaminants: bool
    bins: tuple[tuple[float, float], ...]  # in au

    @classmethod
    def read(cls, name: Any, slope: Any, cut: Any, contaminants: Any, bins: Any) -> "Model":
        shape = to_choice(name, "--model", tuple(_SHAPES))
        model = cls(shape, _read_slope(slope), read_cut(cut), bool(contaminants), _read_bins(bins))
        if model.slope == FROM_PRIOR and model.flags:
            raise InputError(f"{model.flags[0]} needs a distribution of a of its own. Leave out --a-slope prior.")
        return model

    @property
    def motion_flags(self) -> list[str]:
        """Those given that need each pair's measured velocity."""
        return ["--speed-cut"] * bool(self.cut) + ["--contaminants"] * self.contaminants

    @property
    def flags(self) -> list[str]:
        """Those given that need the likelihood at each pair's separation."""
        return [*self.motion_flags, *["--bins"] * bool(self.bins), *["--a-slope"] * self.has_own_a]

    @property
    def has_own_a(self) -> bool:
        return self.slope not in (None, FROM_PRIOR)

    @property
    def axes(self) -> tuple[Axis, ...]:
        fixed = self.slope if isinstance(self.slope, float) else 0.0
        limits = _SLOPES if self.slope == FITTED else (fixed, fixed)
        slope = Axis("a_slope", limits, np.asarray, lambda x: _normal(x / _SLOPE_SPREAD))
        shares = (_share(name, self.contaminants) for name in ("triple_share", "chance_share"))
        return (*_SHAPES[self.name], slope, *shares)


def _read_slope(given: Any) -> float | str | None:
    if given is None:
        return None
    if (word := str(given).strip().lower()) in (FITTED, FROM_PRIOR):
        return word
    try:
        slope = float(given)
    except (TypeError, ValueError):
        slope = math.nan
    if not _SLOPES[0] <= slope <= _SLOPES[1]:
        raise InputError(
            f"--a-slope cannot be {given!r}. Give fit, prior, or a number from {_SLOPES[0]:g} to {_SLOPES[1]:g}: "
            "0 is log-uniform and 1 uniform."
        )
    return slope


def _read_bins(given: Any) -> tuple[tuple[float, float], ...]:
    if given is None:
        return ()
    parts = given if np.iterable(given) and not isinstance(given, str) else str(given).split(",")
    edges = [to_number(edge, "AU", "--bins") for edge in parts]
    bins = tuple(pairwise(edges))
    if not (0 < len(bins) <= _MOST_BINS and all(0 <= low < high < math.inf for low, high in bins)):
        raise InputError(
            f"--bins needs the edges of 1 to {_MOST_BINS} bins of separation, in au and rising, as in 100,300,1000."
        )
    return bins
