"""Which bodies form which orbit. Bodies are numbered from 0, the primary; orbits run from the inside out."""

from collections.abc import Sequence

import numpy as np

from fobos.arrays import Floats

BINARY = ""
INNER_PAIR = {"AB-C": (0, 1), "AC-B": (0, 2), "A-BC": (1, 2)}
PLANET_MASS_RATIO = 0.01  # the heaviest planet that Petrovich (2015) calibrated


def members(hierarchy: str, masses: int) -> tuple[tuple[int, ...], ...]:
    """For each orbit, the masses that drive it."""
    everyone = tuple(range(masses))
    return (INNER_PAIR[hierarchy], everyone) if hierarchy else (everyone,)


def followers(hierarchy: str, paper: bool) -> tuple[tuple[int, ...], ...]:
    """For each orbit, the companions whose position relative to the primary depends on it."""
    if not hierarchy:
        return ((1,),)
    first, second = INNER_PAIR[hierarchy]
    if first:
        return (1, 2), (1, 2)
    return (second,) if paper else (1, 2), (3 - second,)


def shares(hierarchy: str, paper: bool, masses: Floats) -> Floats:
    """shares[orbit, body, trial]: a body's position relative to the primary is Σ share × the orbit's vector."""
    if not hierarchy:
        return np.ones((1, 2, masses.shape[1]))
    first, second = INNER_PAIR[hierarchy]
    result = np.zeros((2, 3, masses.shape[1]))
    barycentre = masses[second] / (masses[first] + masses[second])
    if first:
        result[0, 1], result[0, 2], result[1, 1:] = -barycentre, 1 - barycentre, 1
    else:
        result[0, second] = result[1, 3 - second] = 1
        result[0, 3 - second] = 0 if paper else barycentre
    return result


def are_planets(masses: Sequence[float]) -> bool:
    return max(masses[1:]) <= PLANET_MASS_RATIO * masses[0]


def criterion(asked: str, hierarchy: str, masses: Sequence[float]) -> str:
    """The stability criterion to apply, with "auto" settled by the mass ratios."""
    if asked != "auto":
        return asked
    return "petrovich" if are_planets(masses) and hierarchy != "A-BC" else "mardling-aarseth"
