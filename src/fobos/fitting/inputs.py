"""Reading all the data of one fit: DATA, and the files that options name."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from fobos.errors import InputError
from fobos.model.data.observations import Observations, no_observations
from fobos.model.settings import Settings
from fobos.readers import read


def read_inputs(data: Any, settings: Settings, **how_to_read: Any) -> tuple[Observations, Settings]:
    """The observations, which may have no rows; and settings that are complete, and hold data in place of files."""
    if data is None:
        _check_without_data(settings, how_to_read)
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
        observations = no_observations(_name_of_star(settings))
    source = observations._source
    if settings.scans is not None or not (source.distance or source.parallax or len(observations)):
        source = replace(source, distance=None, parallax="free")  # type: ignore[arg-type]
    if settings.hgca is not None and settings.hgca.parallax:
        source = replace(source, distance=None, parallax=settings.hgca.parallax)
    return observations, settings.completed(source)


def _check_without_data(settings: Settings, how_to_read: dict[str, Any]) -> None:
    if settings.rv is None and settings.scans is None:
        lead = "An acceleration alone fixes no orbit" if settings.hgca is not None else "There is nothing to fit"
        raise InputError(f"{lead}. Give a file of positions as DATA, or give --rv or --scans.")
    for name in (name for name, given in how_to_read.items() if given is not None and given is not False):
        fix = "For velocities, give --rv-date-format" if name == "date_format" else "Leave it out"
        raise InputError(f"--{name.replace('_', '-')} says how to read DATA, and none was given. {fix}.")
    if settings.fixed_jitter:
        raise InputError("--jitter is about positions, and there are none. For velocities, give --rv-jitter.")


def _name_of_star(settings: Settings) -> str:
    """As its scans name it, or else after a file."""
    files = (Path(path.removesuffix(".gz")).stem for data in settings.datasets for path in data.paths)
    return next(filter(None, [*(scans.source for scans in settings.scans or ()), *files]), "")
