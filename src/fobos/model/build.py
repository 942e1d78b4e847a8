"""From observations and settings to models. Every term is added here."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fobos.errors import InputError
from fobos.kernels.likelihoods.wild import Errors
from fobos.model.bodies import BINARY, Blend, Bodies, Track
from fobos.model.bodies.tracks import letters, tracks_of
from fobos.model.data.measurements import Measurements
from fobos.model.data.observations import MISSING_ERROR_ADVICE, Observations, is_from_primary
from fobos.model.data.values import Value
from fobos.model.options import read_flux_ratio
from fobos.model.paper import as_in_paper
from fobos.model.scales import Scales
from fobos.model.settings import Settings
from fobos.model.system import System
from fobos.model.terms.acceleration import ProperMotions
from fobos.model.terms.assumptions import Assumption, Assumptions
from fobos.model.terms.motions import Motions
from fobos.model.terms.positions import Positions
from fobos.model.terms.real_positions import RealPositions
from fobos.model.terms.scans import ScanAstrometry
from fobos.model.terms.stability import criterion
from fobos.model.terms.term import Term
from fobos.model.terms.velocities import StarVelocities


def build(observations: Observations, settings: Settings, hierarchy: str = BINARY) -> System:
    bodies, data = measured_bodies(observations, settings, hierarchy)
    scales = Scales(settings.masses, settings.distance or settings.parallax, bool(settings.distance))
    dated = [observations] if len(observations) else [*filter(None, [settings.rv]), *(settings.scans or ())]
    first_epoch = float(min(own.epoch[0] for own in dated))
    system = System(
        bodies,
        scales,
        (settings.prior,) * bodies.orbits,
        _positions(observations, data.take(data.is_position), bodies, settings),
        Motions(data.take(~data.is_position), bodies),
        tuple(_optional_terms(settings, bodies, first_epoch)),
        criterion(settings.stability, bodies, scales.usual_masses),
        first_epoch,
        first_epoch if settings.ref_epoch is None else settings.ref_epoch,
    )
    if settings.assume:
        each = tuple(one for text in settings.assume for one in Assumption.each(text, system.table.names))
        system = replace(system, others=(*system.others, Assumptions(each, system.table)))
    return as_in_paper(system) if settings.paper else system


def measured_bodies(observations: Observations, settings: Settings, hierarchy: str) -> tuple[Bodies, Measurements]:
    """The bodies, with what was measured from what; and the measurements, each with its place among those tracks."""
    data, masses = Measurements.of(observations), len(settings.masses)
    if masses < 3 and is_from_primary(observations).all():
        return Bodies(hierarchy, masses, blends=_blends([], settings)), data
    of_rows = tracks_of(observations)
    tracks = [of_rows[row] for row in data.row]
    placed = {track for track, is_position in zip(tracks, data.is_position, strict=True) if is_position}
    bodies = Bodies(
        hierarchy, masses, tuple(sorted(placed)), tuple(sorted({*tracks} - placed)), _blends(tracks, settings)
    )
    return bodies, replace(data, body=np.array([bodies.tracks.index(track) for track in tracks]))


def _blends(tracks: list[Track], settings: Settings) -> tuple[Blend, ...]:
    pairs, given = sorted({end for track in tracks for end in track if len(end) > 1}), settings.flux_ratio
    if settings.scans is not None:
        if pairs:
            raise InputError(
                f"Some rows are of the light of {letters(pairs[0])}, but in scans of more than two bodies the "
                "companions must be dark. Leave out --scans, or those rows."
            )
        return ()
    texts = [] if given is None else [str(given)] if isinstance(given, Value) else given
    ratios = {
        name: None if text == "free" else read_flux_ratio(text, "--flux-ratio")
        for name, _, text in (text.rpartition("=") for text in texts)
    }
    blends = []
    for pair in pairs:
        bright, faint = pair[::-1] if letters(pair[::-1]) in ratios else pair
        blends.append(Blend(bright, faint, ratios.get(letters((bright, faint)), ratios.get(""))))
    for name in ratios.keys() - {one.name for one in blends} - ({""} if blends else set()):
        raise InputError(
            f"--flux-ratio is about the data of --scans, or about rows that see {name or 'a close pair'} as one point. "
            "Give those, or leave it out."
        )
    return tuple(blends)


def _optional_terms(settings: Settings, bodies: Bodies, first_epoch: float) -> Iterator[Term]:
    if settings.rv is not None:
        if (body := settings.rv.body.max()) > bodies.orbits:
            raise InputError(
                f"There are velocities of body {body}, but only {bodies.masses} masses. Give --mass once a body."
            )
        yield StarVelocities(settings.rv, bodies, first_epoch, settings.rv_jitter)
    if settings.hgca is not None:
        yield ProperMotions(settings.hgca, first_epoch)
    for number, scans in enumerate(settings.scans or ()):
        yield ScanAstrometry(scans, bodies, first_epoch, settings.flux_ratio or Value(0.0), number == 0)


def _positions(observations: Observations, data: Measurements, bodies: Bodies, settings: Settings) -> Positions:
    if not settings.fits_jitter and np.isnan(data.error).any():
        date = observations.epoch[data.row[np.isnan(data.error).any(axis=1)][0]]
        raise InputError(f"The position of {date:.4f} has no error. {MISSING_ERROR_ADVICE}")
    data = data.with_jitter(settings.fixed_jitter) if settings.fixed_jitter else data
    if settings.real_errors and len(data) == 0:
        raise InputError(f"{settings.real_errors[0]} is about positions, and there are none. Leave it out.")
    if not settings.real_errors:
        return Positions(data, bodies)
    errors = Errors(
        settings.fits_jitter, settings.robust or settings.errors == "student", settings.robust or settings.flips
    )
    shared = {
        kind: {name or None: float(error) for name, _, error in (text.rpartition("=") for text in texts)}
        for kind, texts in (("north", settings.north_error), ("scale", settings.scale_error))
    }
    return RealPositions.of(observations, data, bodies, errors, shared)
