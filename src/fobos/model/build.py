"""From observations and settings to models. Every term is added here."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fobos.errors import InputError
from fobos.kernels.likelihoods.wild import Errors
from fobos.model.bodies import BINARY, TREES, Bodies, are_planets
from fobos.model.data.measurements import Measurements
from fobos.model.data.observations import MISSING_ERROR_ADVICE, Observations
from fobos.model.data.values import Value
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
    bodies, data = Bodies(hierarchy, len(settings.masses)), Measurements.of(observations)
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
        each = tuple(Assumption.read(text, system.table.names) for text in settings.assume)
        system = replace(system, others=(*system.others, Assumptions(each, system.table)))
    return as_in_paper(system) if settings.paper else system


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


def hierarchies(settings: Settings) -> list[str]:
    """Those that the settings allow for so many masses."""
    if len(settings.masses) < 3:
        return [BINARY]
    needs_centre = (
        "--paper centres both orbits on the primary, so it has no --hierarchy A-BC."
        if settings.paper
        else "--stability petrovich is for two planets of one star, not for --hierarchy A-BC."
        if settings.stability == "petrovich"
        else ""
    )
    if needs_centre and settings.hierarchy == "A-BC":
        raise InputError(needs_centre)
    if settings.hierarchy != "auto":
        return [settings.hierarchy]
    return [name for name in TREES if name and not (needs_centre and name == "A-BC")]


def candidates(observations: Observations, settings: Settings) -> list[System]:
    """The models to try, likeliest first: for a triple, in order of how close the inner pair is on the sky."""
    _check_bodies(observations, len(settings.masses))
    systems = [build(observations, settings, name) for name in hierarchies(settings)]

    def closeness(system: System) -> float:
        """Two planets that pass close on the sky are still far likelier to circle the star than each other."""
        inner, planets = system.clues[0], are_planets(system.scales.usual_masses)
        return math.inf if planets and not inner.is_direct else float(np.median(inner.path.sep))

    return sorted(systems, key=closeness) if len(systems) > 1 else systems


def _check_bodies(observations: Observations, masses: int) -> None:
    """Refuse masses that do not suit the number of companions."""
    objects = sorted(set(observations.object.tolist()))
    placed = set(observations.object[np.isfinite(observations.sep) | np.isfinite(observations.raoff)].tolist())
    for number in objects:
        if number not in placed:
            raise InputError(f"Object {number} has a velocity but no position. Add a row with its position.")
    if objects == [2]:
        raise InputError("Every row is of object 2. Number a lone companion 1, or add the rows of object 1.")
    if len(objects) == 2 and masses != 3:
        raise InputError(
            f"The data are of a triple, but {'one total mass was' if masses == 1 else 'two masses were'} given. "
            "Give --mass three times: for the primary, object 1 and object 2."
        )
    if not objects and masses == 3:
        raise InputError("Without positions, fobos fits one companion. Give --mass twice: the primary's, then its.")
    if len(objects) == 1 and masses == 3:
        raise InputError(
            "Three masses were given, but the data hold one companion. Give the total, or two masses; "
            "or mark the tertiary's rows with a 2 in the object column."
        )
