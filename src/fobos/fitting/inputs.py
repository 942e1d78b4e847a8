"""Reading all the data of one fit: DATA, and the files that options name."""

from dataclasses import replace
from typing import Any

from fobos.errors import InputError
from fobos.model.data.observations import Observations, no_observations
from fobos.model.settings import Settings
from fobos.readers import read


def read_inputs(data: Any, settings: Settings, **how_to_read: Any) -> tuple[Observations, Settings]:
    """The observations, which may have no rows; and settings that are complete, and hold data in place of files."""
    found: dict[str, Any] = {}
    if settings.rv is not None:
        from fobos.readers.own_motion.velocities import read_velocities

        found["rv"] = read_velocities(settings.rv, unit=settings.rv_unit, date_format=settings.rv_date_format)
    if settings.hgca is not None:
        from fobos.readers.own_motion.hgca import read_acceleration

        found["hgca"] = read_acceleration(settings.hgca, settings.hip)
    if settings.scans is not None:
        from fobos.readers.own_motion.scans import read_missions

        found["scans"] = read_missions(settings.scans, settings.source)
    settings = settings.but(**found) if found else settings
    observations = None if data is None else read(data, **how_to_read, allow_missing_errors=settings.fits_jitter)
    if observations is not None and settings.rv is not None:
        from fobos.readers.own_motion.velocities import without_own_velocities

        observations = without_own_velocities(observations, settings.rv)
    if observations is None:
        if settings.rv is None and settings.scans is None:
            raise InputError("There is nothing to fit. Give a file of positions as DATA, or give --rv or --scans.")
        observations = no_observations(next((scans.source for scans in settings.scans or ()), ""))
    source = observations._source
    if settings.scans is not None or not (source.distance or source.parallax or len(observations)):
        source = replace(source, distance=None, parallax="free")  # type: ignore[arg-type]
    if settings.hgca is not None and settings.hgca.parallax:
        source = replace(source, distance=None, parallax=settings.hgca.parallax)
    return observations, settings.completed(source)
