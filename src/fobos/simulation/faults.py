"""What goes wrong with fake positions: jitter, heavy tails, outliers, flips, and errors of north and of scale."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fobos.arrays import Bools, Floats
from fobos.errors import InputError
from fobos.kernels.likelihoods.jitter import WIDTH
from fobos.kernels.likelihoods.wild import FLIP_PRIOR, Errors
from fobos.model.data.observations import Observations
from fobos.model.data.values import to_number
from fobos.model.terms.positions import Positions
from fobos.model.terms.real_positions import WILD_CHI2, RealPositions
from fobos.model.terms.term import column_suffixes

_THROW = (10, 30)  # errors, between which an outlier lands


@dataclass
class Faults:
    """Arrays are [companion, date], but `noise` is [companion, (along, across), date], in stated errors."""

    noise: Floats
    factor: Any  # what north + i east is multiplied by
    rows: dict[str, Bools]  # those that are "flipped" and "wild", where any could be
    truth: dict[str, float]  # under the names of a fit's columns


def read_share(given: Any, flag: str) -> float:
    if not 0 <= (share := to_number(given, "", flag)) <= 1:
        raise InputError(f"{flag} is a share of the positions, from 0 to 1; not {share:g}.")
    return share


def draw_faults(
    blank: Observations,
    model: Positions,
    normal: Floats,
    rng: np.random.Generator,
    *,
    jitter: float,
    unstated: Bools,
    outliers: float,
    flip_share: float | None,
) -> Faults:
    """Whatever `model` would fit is drawn from its prior. `blank` has the dates, errors and instruments."""
    allowed, shared = (
        (model.errors, model.shared) if isinstance(model, RealPositions) else (Errors(False, False, False), ())
    )
    names, shape = sorted(set(blank.instrument.tolist())), normal[:, 0].shape
    error, scatter, share = blank.raoff_err, np.empty(len(blank)), np.zeros(len(blank))
    factor, truth = np.ones(shape, complex), {}
    for name, suffix in zip(names, column_suffixes(names), strict=True):
        own = blank.instrument == name
        usual = float(np.median(error[own]))
        added = usual * float(np.exp(WIDTH * rng.normal())) if allowed.jitter else jitter
        scatter[own] = np.hypot(error[own], added)
        if added or unstated[own].any():  # a fit takes rows that state no errors to have only a jitter
            truth[f"jitter{suffix}"] = float(np.hypot(added, usual * unstated[own].any()))
        share[own] = rng.beta(FLIP_PRIOR, 1) * allowed.flips if flip_share is None else flip_share
    for one in shared:
        truth[one.column] = drawn = rng.normal(0, one.error)
        factor[:, blank.instrument == one.instrument] *= (
            np.exp(1j * np.radians(drawn)) if one.kind == "north" else 1 + drawn
        )
    flipped, thrown = rng.random(shape) < share, rng.random(shape) < outliers
    throw = rng.uniform(*_THROW, shape) * np.exp(2j * np.pi * rng.random(shape))
    noise = normal / np.sqrt(rng.chisquare(4, shape) / 4)[:, None] if allowed.student else normal
    noise = np.where(thrown[:, None], np.stack([throw.real, throw.imag], axis=1), noise)
    rows = {"flipped": flipped} if allowed.flips or flip_share is not None else {}
    rows |= {"wild": (noise**2).sum(axis=1) > WILD_CHI2} if allowed.student or outliers else {}
    return Faults(noise * (scatter / error), np.where(flipped, -factor, factor), rows, truth)
