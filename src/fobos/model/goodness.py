"""Whether a χ² is more than chance allows."""

import math

from fobos.model.system import System

BAD_FIT_SIGMA = 3.3  # a chance of 1 in 2,000


def significance(chi2: float, freedom: float) -> float:
    """The normal deviate that is as unlikely (Wilson & Hilferty 1931)."""
    spread = 2 / (9 * freedom)
    return float(((chi2 / freedom) ** (1 / 3) - 1 + spread) / math.sqrt(spread))


def freedom(system: System) -> int:
    """Of the least χ² among a sample of orbits, which stays a little above the true minimum."""
    return max(system.numbers - 6 * system.orbits, 0) + 2 * system.orbits


def is_suspect(system: System, misfit: float) -> bool:
    """Whether a better orbit may have been missed. Errors that are fitted have then had to grow several times over."""
    if system.fits_errors:
        return misfit > 4 * system.numbers + 20
    return fits_badly(system, misfit)


def fits_badly(system: System, misfit: float) -> bool:
    return (
        system.positions.can_misfit and not system.fits_errors and significance(misfit, freedom(system)) > BAD_FIT_SIGMA
    )


def rules_out(system: System, misfit: float) -> bool:
    """Whether the fit is so bad that its intervals mean nothing: far beyond chance, and not by a mere tenth."""
    return fits_badly(system, misfit) and significance(misfit, freedom(system)) > 4.5 and misfit > 2 * freedom(system)
