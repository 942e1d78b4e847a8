"""Fake observations of an orbit that is given, or drawn from the prior."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from fobos.arrays import Bools, Floats, Ints
from fobos.errors import InputError
from fobos.model.bodies import TRIPLES, Bodies, Track
from fobos.model.bodies.hierarchy import check_complete
from fobos.model.build import build
from fobos.model.candidates import default_hierarchy
from fobos.model.data.dates import to_years
from fobos.model.data.observations import Observations, Source, no_observations
from fobos.model.prior import Prior
from fobos.model.settings import Settings
from fobos.model.terms.positions import observe
from fobos.simulation.drawing import draw_flux_ratios, draw_orbits, read_elements
from fobos.simulation.faults import draw_faults, read_share
from fobos.simulation.own_motion import acceleration_plan, scans_plan, velocity_plan
from fobos.simulation.pairs import end_columns, read_pairs
from fobos.simulation.schedule import read_errors, read_instruments, unstated_rows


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
    pairs: Any = None,
) -> Simulation:
    """Observe a binary, or up to eight bodies with one of `masses` each, at `epochs`.

    `elements` may give any of a, e, inc, node, argp and mean_anomaly (at the first epoch), in au and degrees. With
    several orbits, name them as the samples do (a_in, a_3), or give a list in the order of the columns. The rest are
    drawn from the prior, until the system is stable. A mass or distance with an error or a range is drawn too.
    The default `hierarchy` puts each companion outside the one before it.

    `pairs` says what is measured from what, as in ["AB", "CD", "AB,CD"]; by default each companion from the primary.
    `error` is in mas: one for all epochs, one for each, or a mapping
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
        robust=robust, north_error=north_error, scale_error=scale_error, flux_ratio=flux_ratio,
    ).completed(Source())  # fmt: skip
    # Own motion and blends have their own random numbers, so that asking for them changes neither orbit nor noise.
    rng, streams = np.random.default_rng(settings.seed), np.random.default_rng([settings.seed, 1]).spawn(4)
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
    bodies = Bodies(_hierarchy(settings), len(settings.masses))
    tracks = read_pairs(pairs, bodies)
    if settings.paper and any(track != Track.of_body(track.body[0]) for track in tracks):
        raise InputError("--paper needs every row measured from the primary alone. Leave out it or --pair.")
    if len(dates):
        blank, of_all = (_blank(own, dates, stated, names) for own in (tracks[:1], tracks))
    elif (plans["rv"] or plans["scans"]) and pairs is None:
        blank = of_all = no_observations("simulated")
    elif pairs is None:
        raise InputError("There is nothing to observe. Give the dates of positions, or ask for velocities or scans.")
    else:
        raise InputError("--pair is about positions. Give their dates, or leave it out.")
    system = build(of_all, settings, bodies.hierarchy)
    ratios = draw_flux_ratios(system.bodies, streams[3])
    orbit = draw_orbits(system, settings.prior, read_elements(elements or {}, bodies) | ratios, rng)
    truth: dict[str, Any] = dict(
        zip(system.table.of_orbits, system.table.tabulate(orbit, whole=False)[:, 0].tolist(), strict=True)
    )
    truth |= ratios
    if settings.distance and not system.scales.remoteness.error:
        truth["distance"] = settings.distance.value  # exactly as given

    observations, made = blank, {}
    if len(blank):
        silent = unstated_rows(unstated, blank.instrument.tolist())
        faults = draw_faults(
            blank,
            system.positions,
            rng.standard_normal((len(tracks), 2, len(blank))) * noise,
            rng,
            jitter=settings.fixed_jitter,
            unstated=silent,
            outliers=read_share(outliers, "--outliers"),
            flip_share=None if flip_share is None else read_share(flip_share, "--flip-share"),
        )
        parts = [
            observe(orbit, blank.epoch - blank.epoch[0], system.bodies.tracks.index(track), blank.raoff_err, *own)
            for track, *own in zip(tracks, faults.noise, faults.factor, strict=True)
        ]
        observations, order = _gathered(parts, tracks, blank, silent)
        truth |= faults.truth
        truth |= {word: np.flatnonzero(rows.ravel()[order]).tolist() for word, rows in faults.rows.items()}
    for (name, plan), term in zip(planned.items(), system.others, strict=True):
        made[name], known = plan.observe(term, orbit, noise)
        truth |= known
    simulation = Simulation(observations, truth)
    simulation.own_motion = made
    return simulation


def _hierarchy(settings: Settings) -> str:
    if len(settings.masses) < 3 and settings.hierarchy not in ("auto", *TRIPLES):
        check_complete(settings.hierarchy, 2)
    return default_hierarchy(settings.but(hierarchy="auto") if settings.hierarchy == "AB-C" else settings)


def _blank(tracks: list[Track], dates: Floats, errors: list[float], instruments: list[str]) -> Observations:
    """Rows with all but their values."""
    columns: dict[str, Any] = {"epoch": dates, "raoff_err": errors, "decoff_err": errors, "instrument": instruments}
    columns = {name: np.tile(values, len(tracks)) for name, values in columns.items()}
    columns |= end_columns(tracks, len(dates))
    return Observations(raoff=1.0, decoff=1.0, **columns)


def _gathered(
    parts: list[dict[str, Floats]], tracks: list[Track], blank: Observations, unstated: Bools
) -> tuple[Observations, Ints]:
    """Every track's rows, and the place that each had before they were sorted."""
    columns: dict[str, Any] = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    columns |= {name: np.tile(getattr(blank, name), len(parts)) for name in ("epoch", "instrument")}
    columns |= {name: np.where(np.tile(unstated, len(parts)), np.nan, columns[name]) for name in ("sep_err", "pa_err")}
    columns |= end_columns(tracks, len(blank))
    places = np.arange(len(columns["epoch"]))
    order = Observations(**columns, allow_missing_errors=True, _lines=places)._lines
    return Observations(**columns, allow_missing_errors=True, name="simulated"), order
