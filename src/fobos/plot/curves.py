"""The curves that orbits trace on the sky, as [curve, vertex, (north, east)] in mas."""

from dataclasses import replace

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.kepler import P, Q
from fobos.plot import naming
from fobos.results.record import Record
from fobos.results.summary import percent

# Eccentric anomalies from that of the first epoch. They crowd there, so that an ellipse is smooth in any zoom.
_STEPS = np.pi * np.sinh(5 * np.linspace(-1, 1, 401)) / np.sinh(5)
_DATES_A_TURN, _FEWEST_DATES, _MOST_DATES = 80, 200, 3000
_JUDGED_ROWS, _JUDGED_DATES = 2000, 32


def first_rows(record: Record, count: int) -> Record:
    """A random choice, since the rows are in random order."""
    return replace(record, columns={name: values[:count] for name, values in record.columns.items()})


def facing_the_data(record: Record, count: int) -> tuple[Record, str]:
    """The first rows, less those that take the positions as drawn for flipped ones; and a legend's note of those."""
    if not record.system.positions.flips:
        return first_rows(record, count), ""
    record, data = first_rows(record, max(count, _JUDGED_ROWS)), record.positions
    facing = np.ones(len(record), np.bool_)
    for place in np.unique(data.body).tolist():
        own = data.take(data.body == place)
        own = own.take(own.representatives(_JUDGED_DATES))
        facing &= np.sign((record.orbits().motion(own.time, place) * own.sky[:, :, None]).sum(axis=1)).sum(axis=0) >= 0
    if facing.all() or not facing.any():
        return first_rows(record, count), ""
    kept = replace(record, columns={name: values[facing][:count] for name, values in record.columns.items()})
    return kept, f"Not drawn: opposite orbits ({percent(float(1 - facing.mean()))})"


def inner_orbits(record: Record, place: int) -> list[int]:
    """Those that add a wobble to the main orbit of a place in `bodies.tracks`."""
    main = record.bodies.orbit_of(record.bodies.tracks[place])
    return [orbit for orbit, moved in enumerate(record.bodies.followers) if orbit != main and place in moved]


def ellipses(record: Record, orbit: int) -> Floats:
    """One orbit of each row: that of its second member's barycentre about its first's."""
    suffix = record.bodies.suffixes[orbit]
    orbits = record.orbits()
    (start,) = replace(record.system.table, epoch=record.first_epoch).some(orbits, [f"true_anomaly{suffix}"])
    ellipse, e, half = orbits.ellipses[orbit], record.columns[f"e{suffix}"][:, None], np.radians(start)[:, None] / 2
    anomaly = 2 * np.arctan2(np.sqrt(1 - e) * np.sin(half), np.sqrt(1 + e) * np.cos(half)) + _STEPS
    p, q = (ellipse[axis : axis + 2].T[:, None] for axis in (P, Q))
    return np.asarray((np.cos(anomaly) - e)[..., None] * p + np.sin(anomaly)[..., None] * q)


def ellipses_along(record: Record, place: int) -> Floats:
    """A track's main orbit, seen from its origin: about that side's barycentre, as it was at the first epoch."""
    bodies, track = record.bodies, record.bodies.tracks[place]
    first, second = bodies.pairs[orbit := bodies.orbit_of(track)]
    near, sign = (first, 1) if track.spans(first, second) else (second, -1)
    behind = [inner for inner in inner_orbits(record, place) if bodies.pairs[inner][0][0] in near]
    centre = record.orbits().motion(0.0, place, orbits=behind)[0].T
    return np.asarray(sign * ellipses(record, orbit) + centre[:, None])


def wobbling_paths(record: Record, places: list[int]) -> Floats:
    """Where each row puts some tracks, around the dates of the data."""
    dates = dates_around(record, 0.25)
    return np.concatenate([record.offsets(dates, place).transpose(2, 0, 1) for place in places])


def dates_around(record: Record, margin: float) -> Floats:
    """Dates that span the data, and `margin` of that span on each side, closely enough to follow the fastest orbit."""
    epochs = record.observations.epoch
    periods = record.columns[naming.fastest_period(record)]
    beyond = margin * np.ptp(epochs) or min(0.02 * float(np.median(periods)), 2.0)
    start, end = epochs[0] - beyond, epochs[-1] + beyond
    turns = (end - start) / np.quantile(periods, 0.05)
    return np.linspace(start, end, int(np.clip(_DATES_A_TURN * turns, _FEWEST_DATES, _MOST_DATES)))
