"""What the data of a fit reach: which dates, and how much of a companion's place on the sky."""

import numpy as np

from fobos.model.data.values import Range
from fobos.results.record import Record


def measured_dates(record: Record) -> tuple[float, float]:
    """The first and the last, of any kind of data."""
    settings = record.settings
    dated = [record.observations, *filter(None, [settings.rv]), *(settings.scans or ())]
    dates = np.concatenate([*(data.epoch for data in dated), settings.hgca.epochs.ravel() if settings.hgca else []])
    return float(dates.min()), float(dates.max())


def knows_angle(record: Record) -> bool:
    """Velocities are the same however the orbit is turned on the sky."""
    return not record.has_only_velocities


def knows_scale(record: Record) -> bool:
    """Whether au can be turned into mas."""
    remoteness = record.system.scales.remoteness
    is_open = isinstance(remoteness, Range) and remoteness.high > 10 * remoteness.low
    return bool(record.system.is_imaged or record.settings.scans or not is_open)


def doubts(record: Record) -> list[str]:
    """A warning, if there may be no companion to look for."""
    if not record.shows_no_orbit:
        return []
    return [
        f"The data do not establish a companion: log10_odds is {record.log10_odds:.1f}. These numbers suppose "
        "that there is one, and come largely from the prior."
    ]
