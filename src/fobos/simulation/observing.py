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
    """Simulated data with their truth. It is made by `simulate`, and unpacks as ``(observations, truth)``.

    Attributes
    ----------
    observations : Observations
        The positions.
    truth : dict
        The true values, with the names and units of the samples' columns; and any ``flipped`` and ``wild`` rows.
    own_motion : dict
        Any velocities, acceleration or scans, as keywords of `fit`.

    Examples
    --------
    >>> import fobos
    >>> fake = fobos.simulate([2018, 2023], masses=[1, 0.06], parallax=40, elements={"a": 12}, hgca=True)
    >>> list(fake.own_motion)
    ['hgca']
    """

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
    """Observe a known binary, or up to eight bodies, on the dates given. :doc:`/simulate` has the details.

    Parameters
    ----------
    epochs : dates, optional
        The dates of the positions. They may be left out with ``rv_dates`` or ``scans``.
    mass, masses, distance, parallax
        As for `fit`, in solar masses, pc and mas. One with an error or a range is drawn from it.
    elements : dict, optional
        Any of a, e, inc, node, argp and mean_anomaly, in au and degrees. With several orbits, name them as the samples
        do (a_in, a_3) or give lists. The rest are drawn from the prior, until the system is stable.
    error : float, list or dict
        The error of a position in mas: one for all, one for each date, or one for each instrument.
    noise : bool
        If false, the data are exact, and still carry their errors.
    prior, stability, paper, ref_epoch, seed
        As for `fit`.
    hierarchy : str
        As for `fit`. The default puts each companion outside the one before it, however many there are.
    pairs : list of str, optional
        What is measured from what, as in ``["AB", "CD", "AB,CD"]``. By default each companion is from the primary.
    flux_ratio : float, (value, error) or dict, optional
        The fainter star's light over the brighter's, in a blended pair or in scans.
    instrument : list of str or dict, optional
        One name for each date, or ranges of dates such as ``{"eye": "..1975", "speckle": "1975.."}``.
    unstated : str or list of str, optional
        The instruments whose rows state no errors, or ``"all"``.
    jitter, errors, flips, robust, north_error, scale_error
        The same model of the errors as in `fit`. Whatever a fit would find is drawn from its prior.
    outliers, flip_share : float, optional
        The chances that a position lands 10 to 30 errors away, and that it is turned by 180°.
    rv_dates : dates or str, optional
        Makes radial velocities on these dates, or at random in a range such as ``"2015..2021"``.
    rv_count : int, optional
        How many in such a range; by default 20.
    rv_of : int or list of int, optional
        The bodies whose velocities are measured; by default 0, the primary.
    rv_instrument : list of str or dict, optional
        As ``instrument``, for the velocities.
    rv_error, rv_zero, rv_jitter : optional
        In km/s: each velocity's error (0.01), the zero point (drawn) and further scatter (0, or ``"fit"`` to draw it).
    hgca, hip : optional
        ``hgca=True`` makes an acceleration. A catalogue and a star's number copy that star's epochs and errors.
    scans, source : optional
        ``scans="gaia"`` or ``"hipparcos"`` makes epoch astrometry. A file and a star copy its dates and angles.
    ra, dec : float, optional
        The star's place in degrees, for the scanning law. By default it is drawn.
    scan_error, scan_jitter : optional
        In mas: each scan's error (0.1 for Gaia, 2 for Hipparcos) and further scatter (0, or ``"fit"`` to draw it).

    Returns
    -------
    Simulation

    Examples
    --------
    >>> import fobos
    >>> data, truth = fobos.simulate([2015, 2018.5, 2022.4], mass=1.2, distance=40, elements={"a": 12, "e": 0.3})
    >>> round(truth["period"])  # years
    38
    >>> posterior = fobos.fit(data, mass=1.2, distance=40)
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
