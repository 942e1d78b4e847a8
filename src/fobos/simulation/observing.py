"""Fake observations of an orbit that is given, or drawn from the prior."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from fobos.arrays import Bools, Floats, Ints
from fobos.errors import InputError
from fobos.model.bodies import Bodies
from fobos.model.build import build
from fobos.model.candidates import default_hierarchy
from fobos.model.columns import unit_of
from fobos.model.data.dates import to_years
from fobos.model.data.observations import Observations, Source, no_observations
from fobos.model.data.values import to_number
from fobos.model.orbits import Orbits
from fobos.model.prior import Prior, draw_a_e
from fobos.model.settings import Settings
from fobos.model.system import System
from fobos.model.terms.positions import observe
from fobos.simulation.faults import draw_faults, read_share
from fobos.simulation.own_motion import acceleration_plan, scans_plan, velocity_plan
from fobos.simulation.schedule import read_errors, read_instruments, unstated_rows

_ELEMENTS = ("a", "e", "inc", "node", "argp", "mean_anomaly")
_TRIPLES_AT_ONCE, _MOST_TRIES = 256, 400


class _Pair(NamedTuple):
    observations: Observations
    truth: dict[str, Any]  # under the names of the samples' columns; and lists of the "flipped" and "wild" rows


class Simulation(_Pair):
    """Unpacks as (observations, truth). `fit(observations, **own_motion)` takes whatever else was made."""

    own_motion: Mapping[str, Any] = MappingProxyType({})


def simulate(
    epochs: Any = None,
    *,
    mass: Any = None,
    masses: Any = None,
    distance: Any = None,
    parallax: Any = None,
    error: Any = 1.0,
    elements: Mapping[str, Any] | None = None,
    prior: Prior | None = None,
    noise: bool = True,
    paper: bool = False,
    hierarchy: str = "AB-C",
    stability: str = "auto",
    seed: int | None = None,
    ref_epoch: Any = None,
    instrument: Any = None,
    unstated: Any = None,
    jitter: Any = 0.0,
    errors: str = "gaussian",
    flips: bool = False,
    robust: bool = False,
    north_error: Any = None,
    scale_error: Any = None,
    outliers: float = 0.0,
    flip_share: float | None = None,
    rv_dates: Any = None,
    rv_count: int | None = None,
    rv_of: Any = None,
    rv_error: Any = None,
    rv_instrument: Any = None,
    rv_zero: Any = None,
    rv_jitter: Any = None,
    hgca: Any = None,
    hip: Any = None,
    scans: Any = None,
    source: Any = None,
    ra: Any = None,
    dec: Any = None,
    scan_error: Any = None,
    scan_jitter: Any = None,
    flux_ratio: Any = None,
) -> Simulation:
    """Observe a binary, or with three `masses` a triple, at `epochs`.

    `elements` may give any of a, e, inc, node, argp and mean_anomaly (at the first epoch), in au and degrees, ending
    in _in and _out for a triple. The rest are drawn from the prior, for a triple until it is stable. A mass or
    distance with an error or a range is drawn too. `error` is in mas: one for all epochs, one for each, or a mapping
    by instrument. `instrument` is one name for each epoch, or a mapping such as {"speckle": "1975.."}.

    The keywords that `fit` also has mean the same model, and whatever it would fit is drawn from its prior.
    `outliers` and `flip_share` are the chances that a position is far out, and that it is turned by 180°.
    The instruments in `unstated` state no errors.

    `rv_dates` makes radial velocities of the bodies in `rv_of`, `hgca=True` an acceleration, and `scans`, which is
    "gaia", "hipparcos" or real scans to copy the dates of, epoch astrometry. These are in the result's `own_motion`,
    and with the first or the last, `epochs` may be left out (docs/simulate.md).
    """
    settings = Settings(
        mass=mass, masses=masses, distance=distance, parallax=parallax, prior=prior, paper=paper, seed=seed,
        stability=stability, hierarchy=hierarchy, ref_epoch=ref_epoch, jitter=jitter, errors=errors, flips=flips,
        robust=robust, north_error=north_error, scale_error=scale_error,
    ).completed(Source())  # fmt: skip
    # The star's own motion has its own random numbers, so that asking for it changes neither orbit nor positions.
    rng, streams = np.random.default_rng(settings.seed), np.random.default_rng([settings.seed, 1]).spawn(3)
    plans = {
        "rv": velocity_plan(streams[0], rv_dates, rv_count, rv_of, rv_error, rv_instrument, rv_zero, rv_jitter),
        "hgca": acceleration_plan(streams[1], hgca, hip),
        "scans": scans_plan(streams[2], scans, source, ra, dec, scan_error, scan_jitter, flux_ratio),
    }
    planned = {name: plan for name, plan in plans.items() if plan}
    keywords = {name: value for plan in planned.values() for name, value in plan.keywords.items()}
    settings = Settings(**settings.keywords() | keywords)
    dates = to_years([] if epochs is None else epochs)
    names = read_instruments(instrument, dates)
    stated = read_errors(error, names)
    if len(dates):
        blank = Observations(epoch=dates, raoff=1.0, raoff_err=stated, decoff=1.0, decoff_err=stated, instrument=names)
    elif plans["rv"] or plans["scans"]:
        blank = no_observations("simulated")
    else:
        raise InputError("There is nothing to observe. Give the dates of positions, or ask for velocities or scans.")
    system = build(
        blank, settings, default_hierarchy(settings.but(hierarchy="auto") if settings.hierarchy == "AB-C" else settings)
    )
    orbit = _draw_orbit(system, settings.prior, _read_elements(elements or {}, system.bodies), rng)
    truth: dict[str, Any] = dict(
        zip(system.table.of_orbits, system.table.tabulate(orbit, whole=False)[:, 0].tolist(), strict=True)
    )
    if settings.distance and not system.scales.remoteness.error:
        truth["distance"] = settings.distance.value  # exactly as given

    observations, made = blank, {}
    if len(blank):
        silent = unstated_rows(unstated, blank.instrument.tolist())
        faults = draw_faults(
            blank,
            system.positions,
            rng.standard_normal((system.orbits, 2, len(blank))) * noise,
            rng,
            jitter=settings.fixed_jitter,
            unstated=silent,
            outliers=read_share(outliers, "--outliers"),
            flip_share=None if flip_share is None else read_share(flip_share, "--flip-share"),
        )
        parts = [
            observe(orbit, blank.epoch - blank.epoch[0], body, blank.raoff_err, own_noise, factor)
            for body, own_noise, factor in zip(system.bodies.companions, faults.noise, faults.factor, strict=True)
        ]
        observations, order = _gathered(parts, blank, silent)
        truth |= faults.truth
        truth |= {word: np.flatnonzero(rows.ravel()[order]).tolist() for word, rows in faults.rows.items()}
    for (name, plan), term in zip(planned.items(), system.others, strict=True):
        made[name], known = plan.observe(term, orbit, noise)
        truth |= known
    simulation = Simulation(observations, truth)
    simulation.own_motion = made
    return simulation


def _gathered(parts: list[dict[str, Floats]], blank: Observations, unstated: Bools) -> tuple[Observations, Ints]:
    """Every companion's rows, and the place that each had before they were sorted."""
    columns: dict[str, Any] = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    columns |= {name: np.tile(getattr(blank, name), len(parts)) for name in ("epoch", "instrument")}
    columns |= {name: np.where(np.tile(unstated, len(parts)), np.nan, columns[name]) for name in ("sep_err", "pa_err")}
    places = np.arange(len(columns["epoch"]))
    order = Observations(**columns, allow_missing_errors=True, _lines=places)._lines
    return Observations(**columns, allow_missing_errors=True, name="simulated"), order


def _read_elements(given: Mapping[str, Any], bodies: Bodies) -> dict[str, float]:
    known = [name + suffix for suffix in bodies.suffixes for name in _ELEMENTS]
    elements = {}
    for name, value in given.items():
        if name not in known:
            raise InputError(
                f"{name!r} is not an element of a {'triple' if bodies.multiple else 'binary'}: use {', '.join(known)}."
            )
        number = elements[name] = to_number(value, unit_of(name), name)
        allowed = {"a": number > 0, "e": 0 <= number < 1, "inc": 0 <= number <= 180}.get(name.split("_")[0], True)
        if not (allowed and np.isfinite(number)):
            raise InputError(
                f"{name} cannot be {number:g}: a is above 0 au, e from 0 to under 1, and inc from 0 to 180."
            )
    return elements


def _draw_orbit(system: System, prior: Prior, elements: dict[str, float], rng: np.random.Generator) -> Orbits:
    count = _TRIPLES_AT_ONCE if system.bodies.multiple else 1
    for _ in range(_MOST_TRIES):
        orbits = system.table.orbits(_draw_columns(system, prior, elements, rng, count))
        stable = np.flatnonzero(np.all([np.ones(count), *(one.strain(orbits)[0] < 1 for one in system.stabilities)], 0))
        if len(stable) or len(elements) == system.orbits * len(_ELEMENTS):  # a triple given in full is taken as it is
            return orbits.take(stable[:1] if len(stable) else [0])
    raise InputError("No stable triple has these elements. Widen the outer orbit, or use --stability none.")


def _draw_columns(
    system: System, prior: Prior, elements: dict[str, float], rng: np.random.Generator, count: int
) -> dict[str, Floats]:
    *masses, parallax = system.scales.draw(rng, count)
    columns = {f"mass_{k + 1}": mass for k, mass in enumerate(masses)}
    columns |= {"mass": np.sum(masses, axis=0), "distance": 1000 / parallax}
    for suffix in system.bodies.suffixes:
        inc = np.degrees(np.arccos(rng.uniform(-1, 1, count)))
        drawn = (*draw_a_e(prior, rng, count), inc, *rng.uniform(0, 360, (3, count)))
        columns |= {name + suffix: values for name, values in zip(_ELEMENTS, drawn, strict=True)}
    return columns | {name: np.full(count, value) for name, value in elements.items()}
