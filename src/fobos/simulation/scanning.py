"""When a scanning satellite sees a star, and in which direction: a plausible law, and no forecast of the real scans.

The spin axis keeps its angle to the Sun and circles it steadily. The telescopes look at right angles to that axis.
"""

from typing import NamedTuple

import numpy as np

from fobos.arrays import Floats
from fobos.model.data.dates import DAYS_PER_YEAR

_OBLIQUITY = np.radians(23.4393)
_SUN_AT_2000 = np.radians(280.46)  # its mean longitude
_KEPT = 0.85  # of the passages; the rest fall in gaps


class Mission(NamedTuple):
    years: tuple[float, float]
    aspect: float  # degrees from the Sun to the spin axis
    loops: float  # of that axis about the Sun, a year
    hours: float  # between one turn that gives scans and the next
    looks: tuple[float, ...]  # hours into a turn
    half_width: float  # of the band that a turn covers, in degrees
    reach: float  # the satellite's distance from the Sun over the Earth's
    error: float  # of a bright star's scan, in mas


MISSIONS = {
    "gaia": Mission((2014.6, 2020.05), 45.0, 5.8, 6.0, (0.0, 1.775), 0.345, 1.01, 0.1),
    "hipparcos": Mission((1989.85, 1993.2), 43.0, 6.4, 10.66, (0.0,), 0.9, 1.0, 2.0),  # its turns are merged by orbit
}


def scan_schedule(mission: Mission, ra: float, dec: float, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """Each scan's Julian year, angle and parallax factor, for a star at `ra` and `dec` in radians."""
    import erfa

    star = erfa.s2c(ra, dec)
    east = np.array([-np.sin(ra), np.cos(ra), 0.0])
    hour = 1 / (24 * DAYS_PER_YEAR)
    years = np.add.outer(np.arange(*mission.years, mission.hours * hour), np.array(mission.looks) * hour).ravel()
    axes = _spin_axes(mission, years)
    seen = (abs(axes @ star) < np.sin(np.radians(mission.half_width))) & (rng.random(len(years)) < _KEPT)
    along = np.cross(axes[seen], star)
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    earth = erfa.epv00(*erfa.epj2jd(years[seen]))[1]["p"]  # from the barycentre, in au
    # A star is displaced away from where the observer is.
    factors = -mission.reach * (earth * along).sum(axis=1)
    return years[seen], np.arctan2(along @ east, along @ np.cross(star, east)), factors


def _spin_axes(mission: Mission, years: Floats) -> Floats:
    """[date, equatorial axis]"""
    equinox, solstice = np.array([1.0, 0.0, 0.0]), np.array([0.0, np.cos(_OBLIQUITY), np.sin(_OBLIQUITY)])
    pole, turns = np.cross(equinox, solstice), 2 * np.pi * (years[:, None] - 2000)
    sun = np.cos(_SUN_AT_2000 + turns) * equinox + np.sin(_SUN_AT_2000 + turns) * solstice
    around = np.cos(mission.loops * turns) * np.cross(pole, sun) + np.sin(mission.loops * turns) * pole
    return np.asarray(np.cos(np.radians(mission.aspect)) * sun + np.sin(np.radians(mission.aspect)) * around)
