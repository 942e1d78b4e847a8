"""Fake measurements of the stars' own motion. Each kind is planned first, and then observed through a fit's term."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.kernels.likelihoods.jitter import WIDTH
from fobos.model.data.acceleration import Acceleration
from fobos.model.data.dataset import Dataset
from fobos.model.data.dates import to_years
from fobos.model.data.scans import Scans
from fobos.model.data.values import Value, to_count, to_number
from fobos.model.data.velocities import MAX_VELOCITIES, Velocities
from fobos.model.options import scans_flux_ratio
from fobos.model.orbits import Orbits
from fobos.model.terms.acceleration import ProperMotions, seen_motions
from fobos.model.terms.scans import ScanAstrometry
from fobos.model.terms.term import Term
from fobos.model.terms.velocities import StarVelocities
from fobos.simulation.scanning import MISSIONS, scan_schedule
from fobos.simulation.schedule import by_instrument, read_bodies, read_instruments

Truth = dict[str, float]
Data = TypeVar("Data", bound=Dataset)

_RV_COUNT, _RV_ERROR = 20, 0.01
_ZERO_SPREAD, _MOTION_SPREAD = 20.0, 50.0  # km/s and mas/yr, of what a fit gives a flat prior
_PARALLAX_ERROR = 0.03  # mas
_USUAL_ACCELERATION: dict[str, Any] = {
    "epochs": [[1991.25] * 2, [2016.0] * 2],
    "motion": np.zeros((3, 2)),
    "error": [[0.7] * 2, [0.025] * 2, [0.035] * 2],
    "correlation": np.full(3, 0.1),  # with none, the file would read as a copy that has lost them
}


class Planned(NamedTuple):
    keywords: dict[str, Any]  # of a fit, with data that have their dates and errors but no values yet
    observe: Callable[[Any, Orbits, bool], tuple[Dataset, Truth]]  # of their term, the orbit, and whether to add noise


def velocity_plan(
    rng: np.random.Generator, dates: Any, count: Any, bodies: Any, error: Any, instrument: Any, zero: Any, jitter: Any
) -> Planned | None:
    if dates is None:
        return _unasked(
            "rv_dates", rv_count=count, rv_of=bodies, rv_error=error, rv_instrument=instrument, rv_zero=zero,
            rv_jitter=jitter,
        )  # fmt: skip
    years = _read_dates(dates, _RV_COUNT if count is None else to_count(count, "--rv-count", 1), rng)
    names, stars = read_instruments(instrument, years, "--rv-instrument"), read_bodies(bodies)
    errors = by_instrument(_RV_ERROR if error is None else error, names, "km/s", "--rv-error", _RV_ERROR)
    if not all(0 < one < math.inf for one in errors):
        raise InputError("--rv-error must be above zero km/s. For exact velocities, add --no-noise.")
    typed = by_instrument(math.nan if zero is None else zero, names, "km/s", "--rv-zero", math.nan)
    zeros = {name: rng.normal(0, _ZERO_SPREAD) for name in sorted(set(names))}
    zeros |= {name: one for name, one in zip(names, typed, strict=True) if not math.isnan(one)}
    blank = Velocities(
        epoch=np.tile(years, len(stars)),
        rv=np.zeros(len(years) * len(stars)),
        rv_err=np.tile(errors, len(stars)),
        body=np.repeat(stars, len(years)),
        instrument=np.tile(names, len(stars)),
    )

    def observe(term: StarVelocities, orbit: Orbits, noise: bool) -> tuple[Dataset, Truth]:
        values, truth = np.empty(len(blank)), _of_orbit(term, orbit, ("k_", "mass_"))
        for own in term.series:
            added = _jitter(jitter, own.errors.usual, "km/s", "--rv-jitter", rng)
            scatter = np.hypot(blank.rv_err[own.rows], added) * rng.standard_normal(len(own.rows)) * noise
            values[own.rows] = orbit.velocities(term.times[own.rows], own.body)[:, 0] + zeros[own.instrument] + scatter
            truth |= {own.zero_column: zeros[own.instrument]} | ({str(own.jitter_column): added} if added else {})
        return replace(blank, rv=values), truth

    return Planned({"rv": blank}, observe)


def acceleration_plan(rng: np.random.Generator, given: Any, hip: Any) -> Planned | None:
    if given is None or given is False:
        return _unasked("hgca", hip=hip)
    from fobos.readers.own_motion.hgca import read_acceleration

    if given is True:
        number = to_number(999_999 if hip is None else hip, "", "--hip")
        blank = Acceleration(hip=to_count(number, "--hip", 1), **_USUAL_ACCELERATION)
    else:
        blank = _afresh(read_acceleration(given, hip))

    def observe(term: ProperMotions, orbit: Orbits, noise: bool) -> tuple[Dataset, Truth]:
        north, east = drift = rng.normal(0, _MOTION_SPREAD, 2)
        first, second = rng.standard_normal((2, 3)) * noise
        scatter = np.column_stack([first, blank.correlation * first + np.sqrt(1 - blank.correlation**2) * second])
        motion = drift + seen_motions(orbit, term.times)[:, :, 0] + blank.error * scatter
        true = float(orbit.parallax[0])
        error = min(blank.parallax.error if blank.parallax else _PARALLAX_ERROR, true / 10)  # so that it stays positive
        parallax = Value(true + error * rng.normal() * noise, error)
        return replace(blank, motion=motion, parallax=parallax), {"pm_ra": float(east), "pm_dec": float(north)}

    return Planned({"hgca": blank}, observe)


def scans_plan(
    rng: np.random.Generator, given: Any, source: Any, ra: Any, dec: Any, error: Any, jitter: Any, flux_ratio: Any
) -> Planned | None:
    if given is None:
        return _unasked("scans", source=source, ra=ra, dec=dec, scan_error=error, scan_jitter=jitter)
    blank = _blank_scans(given, source, ra, dec, rng)
    if error is not None:
        if not 1e-6 <= (stated := to_number(error, "mas", "--scan-error")) < math.inf:
            raise InputError("--scan-error must be above zero mas. For exact scans, add --no-noise.")
        blank = replace(blank, error=np.full(len(blank), stated))
    light, ratio = scans_flux_ratio(flux_ratio) or Value(0.0), -1.0
    while ratio < 0:
        ratio = rng.normal(*light)
    ratio = min(ratio, 1.0)

    def observe(term: ScanAstrometry, orbit: Orbits, noise: bool) -> tuple[Dataset, Truth]:
        east, north = rng.normal(0, _MOTION_SPREAD, 2).tolist()
        added = _jitter(jitter, float(np.median(blank.error)), "mas", "--scan-jitter", rng)
        values = blank.design() @ [0.0, 0.0, orbit.parallax[0], east, north] + term.wobble(orbit)[:, 0]
        values += np.hypot(blank.error, added) * rng.standard_normal(len(blank)) * noise
        truth = _of_orbit(term, orbit, ("a0_mas",)) | ({"flux_ratio": ratio} if ratio else {})
        own = {"pm_ra": east, "pm_dec": north} | ({"scan_jitter": added} if added else {})
        return replace(blank, abscissa=values), truth | {f"{name}_{blank.mission}": one for name, one in own.items()}

    return Planned({"scans": blank, "flux_ratio": ratio}, observe)


def _blank_scans(given: Any, source: Any, ra: Any, dec: Any, rng: np.random.Generator) -> Scans:
    from fobos.readers.own_motion.scans import read_scans

    if not (isinstance(given, str) and (name := given.lower()) in MISSIONS):
        if ra is not None or dec is not None:
            raise InputError("--ra and --dec place a star in a scanning law, and real scans need none. Leave them out.")
        return _afresh(read_scans(given, source))
    longitude, latitude = rng.uniform(0, 360), math.degrees(math.asin(rng.uniform(-1, 1)))
    longitude = longitude if ra is None else to_number(ra, "deg", "--ra")
    latitude = latitude if dec is None else to_number(dec, "deg", "--dec")
    if not (abs(longitude) <= 360 and abs(latitude) <= 90):
        raise InputError("--ra must be from 0 to 360 degrees, and --dec from -90 to 90.")
    epoch, angle, factor = scan_schedule(MISSIONS[name], math.radians(longitude), math.radians(latitude), rng)
    return Scans(
        mission=name,
        source="simulated" if source is None else source,
        epoch=epoch,
        angle=angle,
        parallax_factor=factor,
        abscissa=np.zeros(len(epoch)),
        error=np.full(len(epoch), MISSIONS[name].error),
    )


def _afresh(data: Data) -> Data:
    """Without what was said about the real measurements."""
    return replace(data, paths=(), keywords={}, notes=(), warnings=())


def _unasked(needed: str, **given: Any) -> Planned | None:
    if named := [name for name, value in given.items() if value is not None]:
        raise InputError(f"{named[0]} is about the data that {needed} asks for. Give that too, or leave it out.")
    return None


def _read_dates(given: Any, count: int, rng: np.random.Generator) -> Floats:
    """A range gets random dates, since even steps would give every period aliases."""
    if count > MAX_VELOCITIES:
        raise InputError(f"--rv-count is limited to {MAX_VELOCITIES:,}.")
    years = []
    for item in given if isinstance(given, list | tuple) else [given]:
        is_range = isinstance(item, str) and ".." in item
        found = to_years(item.split("..") if is_range else item)
        if np.isnan(found).any() or (is_range and not (len(found) == 2 and found[0] < found[1])):
            raise InputError(f"--rv-dates {item} is neither a date nor FROM..TO, such as 2010..2020.")
        years += (np.sort(rng.uniform(found[0], found[1], count)) if is_range else found).tolist()
    return np.array(years)


def _jitter(given: Any, usual: float, unit: str, flag: str, rng: np.random.Generator) -> float:
    if isinstance(given, str) and given.strip().lower() == "fit":
        return usual * math.exp(WIDTH * rng.normal())
    if not 0 <= (added := 0.0 if given is None else to_number(given, unit, flag)) < math.inf:
        raise InputError(f"{flag} must be fit, or zero or more {unit}; not {added:g}.")
    return added


def _of_orbit(term: Term, orbit: Orbits, starts: tuple[str, ...]) -> Truth:
    """Some of a term's columns, which follow from the orbit alone."""
    columns = zip(term.column_names, term.columns(orbit), strict=True)
    return {name: float(values[0]) for name, values in columns if name.startswith(starts)}
