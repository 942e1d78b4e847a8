"""What a population needs to know of one pair: where it was seen, how it moves, and its samples."""

import math
from typing import Any, NamedTuple

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.kepler import GM_SUN, KM_S, PROPER_MOTION, RADIAL_VELOCITY, SEP_PA
from fobos.model.data.measurements import Measurements
from fobos.model.data.observations import Observations

_MOST_BLUR = 1 / 16  # past which a correction to first order would be no better than none


class Place(NamedTuple):
    """The first position."""

    separation: float  # in mas
    blur: float  # its variance, over its square
    polar: float  # 1 if it is a separation and an angle, 0 if offsets
    au: float  # at the stated distance; NaN if that is a range


class Motion(NamedTuple):
    """The straight line through the data. Velocities are in units of `circular`, along the separation and across."""

    circular: float  # the speed of a circular orbit at the separation, in km/s
    circular_error: float  # as a share, from the mass and the distance
    along: float
    across: float
    along_variance: float
    across_variance: float
    covariance: float
    rv: float  # NaN if there is none
    rv_variance: float
    log_volume: float  # the line's likelihood, integrated over these velocities, and over ln s and the angle / 2π

    @property
    def speed(self) -> float:
        return math.hypot(self.along, self.across)

    @property
    def error(self) -> float:
        return math.sqrt((self.along_variance + self.across_variance) / 2)


class Draws(NamedTuple):
    """Those of one system's samples that lie below the population's limit on e."""

    log_e: Floats
    log_rest: Floats  # of 1 - e
    log_size: Floats  # of a over the separation, both as angles
    log_prior: Floats  # the density of e that they were drawn with, times that of ln a if the population has its own
    rows: int  # with those above the limit
    ess: float
    log_evidence: float


class Pair(NamedTuple):
    place: Place
    motion: Motion | None  # if the model needs it
    draws: Draws | None  # if a bound orbit fits


def place_of(saved: dict[str, Any]) -> Place:
    """`saved` is a system's parsed `record` or `inputs`, in which a value is a list and a range is text."""
    observed, settings = saved["observations"], saved["settings"]

    def cell(name: str, row: int) -> float:
        return float(observed[name][row]) if name in observed else math.nan

    row = next(row for row in range(len(observed["epoch"])) if cell("sep", row) > 0 or abs(cell("raoff", row)) >= 0)
    if polar := cell("sep", row) > 0:
        separation, variance = cell("sep", row), cell("sep_err", row) ** 2
    else:
        separation = math.hypot(cell("raoff", row), cell("decoff", row))
        variance = (cell("raoff_err", row) ** 2 + cell("decoff_err", row) ** 2) / 2
    blur = min(variance / separation**2, _MOST_BLUR) if variance > 0 else 0.0
    return Place(separation, blur, polar, separation / _parallax(settings)[0])


def has_range(settings: dict[str, Any]) -> bool:
    return any(isinstance(scale, str) for scale in (*settings["masses"], settings["distance"], settings["parallax"]))


def motion_of(saved: dict[str, Any], place: Place) -> Motion | None:
    """None if the data hold no motion on the sky. The masses and the distance must be values."""
    settings = saved["settings"]
    data = Measurements.of(Observations(**saved["observations"]))
    data = data.with_jitter(settings["jitter"]) if settings["jitter"] else data
    on_sky, radial = data.take(data.kind != RADIAL_VELOCITY), data.take(data.kind == RADIAL_VELOCITY)
    if not (np.ptp(data.time[data.is_position]) or (data.kind == PROPER_MOTION).any()):
        return None
    (parallax, parallax_error), (masses, errors) = _parallax(settings), np.transpose(settings["masses"])
    circular = math.sqrt(GM_SUN * masses.sum() / place.au)  # in au/yr
    north, east = data.sky[data.is_position][0] / place.separation
    axes = np.array([[north, -east], [east, north]])
    best, covariance, log_volume = _least_squares(*_equations(on_sky, axes * circular * parallax))
    rv = rv_variance = math.nan
    if len(radial):
        weights = 1 / radial.error[:, :1]
        (rv,), ((rv_variance,),), more = _least_squares(weights * circular * KM_S, radial.value[:, 0] * weights[:, 0])
        log_volume += more
    return Motion(
        circular * KM_S,
        math.hypot(math.hypot(*errors) / masses.sum() / 2, 1.5 * parallax_error),
        best[2],
        best[3],
        covariance[2, 2],
        covariance[3, 3],
        covariance[2, 3],
        rv,
        rv_variance,
        log_volume + data.log_norm() - math.log(math.tau * place.separation**2),
    )


def _parallax(settings: dict[str, Any]) -> tuple[float, float]:
    """In mas, and its error as a share."""
    given = settings["parallax"] or settings["distance"]
    if isinstance(given, str):
        return math.nan, math.nan
    return given[0] if settings["parallax"] else 1000 / given[0], given[1] / given[0]


def _equations(data: Measurements, units: Floats) -> tuple[Floats, Floats]:
    """Whitened, for the position at the first date and the velocity. The columns of `units` are its axes in mas/yr."""
    whiten = np.zeros((len(data), 2, 2))
    whiten[:, 0, 0], whiten[:, 1, 0], whiten[:, 1, 1] = data.whitening[:, 2:].T
    if (polar := data.kind == SEP_PA).any():
        sep, pa = data.value[polar].T
        slopes = np.array([[np.cos(pa), np.sin(pa)], [-np.sin(pa) / sep, np.cos(pa) / sep]])
        whiten[polar] @= np.moveaxis(slopes, -1, 0)
    placed, lever = data.is_position[:, None, None], np.where(data.is_position, data.time, 1.0)[:, None, None]
    design = np.concatenate([whiten * placed, whiten @ units * lever], axis=2)
    return design.reshape(-1, 4), (whiten @ data.sky[:, :, None]).ravel()


def _least_squares(design: Floats, values: Floats) -> tuple[Floats, Floats, float]:
    """The best parameters, their covariance, and the logarithm of the integral of exp(-χ²/2) over them."""
    covariance = np.asarray(np.linalg.inv(design.T @ design), np.float64)
    best = covariance @ (design.T @ values)
    chi2 = ((values - design @ best) ** 2).sum()
    return best, covariance, float(np.linalg.slogdet(math.tau * covariance)[1] - chi2) / 2
