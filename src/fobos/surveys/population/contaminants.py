"""The velocities of pairs that are no plain binaries: those that hide a third star, and those that are unrelated."""

import math
from typing import NamedTuple

import numpy as np

from fobos.arrays import Floats
from fobos.surveys.population.geometry import COMPONENTS
from fobos.surveys.population.pair import Motion, Place
from fobos.surveys.population.selection import SpeedCut

_FASTER = math.sqrt(1.2)  # for the third star's mass
# Equally likely deviations along each axis, in units of the circular speed. The least are raised to smooth the cells.
_WOBBLES = (2.4 / 2.0 ** np.arange(8)).clip(0.06)
_RV_VARIANCE = 0.2 * _FASTER**2  # of the outer orbit, in the same units
_FIELD = 50.0  # km/s along each axis, between two unrelated stars

_SIGNED = np.append(COMPONENTS, -COMPONENTS) * _FASTER
_CELL_SPEEDS = np.hypot.outer(COMPONENTS, COMPONENTS).ravel() * _FASTER
_SOME_SPEEDS = np.linspace(0, _CELL_SPEEDS.max(), 16)


class Contaminants(NamedTuple):
    """Densities of one pair's measured velocity, in the units of `Motion`."""

    triple: Floats  # given each cell of `geometry.velocities` for the outer orbit
    triple_kept: Floats  # the chance of passing the cut, given each
    log_chance: float  # among those that pass


def contaminants(place: Place, motion: Motion, cut: SpeedCut | None) -> Contaminants:
    field = np.array([_FIELD / motion.circular])
    log_chance = _log_densities(motion, np.zeros(1), field, 0.0).item()
    densities = np.exp(_log_densities(motion, _SIGNED, _WOBBLES, _RV_VARIANCE).clip(-300)).mean(axis=0)
    triple = densities.reshape(2, len(COMPONENTS), 2, -1).mean(axis=(0, 2)).ravel()
    if cut is None:
        return Contaminants(triple, np.ones_like(triple), log_chance)
    kept = cut.keeps(place, motion, _SOME_SPEEDS, _WOBBLES[:, None]).mean(axis=0)
    log_chance -= math.log(cut.keeps(place, motion, np.zeros(1), field).item())
    return Contaminants(triple, np.interp(_CELL_SPEEDS, _SOME_SPEEDS, kept), log_chance)


def _log_densities(motion: Motion, middles: Floats, scatters: Floats, rv_variance: float) -> Floats:
    """[scatter, along, across], for true velocities that scatter about each pair of `middles`."""
    added = scatters[:, None, None] ** 2
    first, second = motion.along_variance + added, motion.across_variance + added
    along, across = motion.along - middles[:, None], motion.across - middles
    determinant = first * second - motion.covariance**2
    chi2 = (second * along**2 + first * across**2 - 2 * motion.covariance * along * across) / determinant
    logs = -chi2 / 2 - np.log(math.tau * np.sqrt(determinant))
    if not math.isnan(motion.rv):
        variance = motion.rv_variance + rv_variance + added
        logs -= (motion.rv**2 / variance + np.log(math.tau * variance)) / 2
    return np.asarray(logs)
