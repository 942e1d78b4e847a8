"""The families of periods that fit, and what each range of periods allows of an unseen companion's mass."""

from itertools import pairwise
from typing import Any

import numpy as np

from fobos.arrays import Floats
from fobos.model.data.dates import DAYS_PER_YEAR
from fobos.model.data.values import Range
from fobos.results.intervals import Peak, describe, peaks, shortest_interval
from fobos.results.record import Record

SHORT_PERIOD = 5.0  # years, under which a period is given in days too
_MOST_ROWS = 20_000
_LEAST_IN_BIN = 60  # effective samples, so that three lie above a limit
_EDGES = (*(days / DAYS_PER_YEAR for days in (1, 3, 10, 30, 100, 300, 1000)), 10.0, 30.0, 100.0, 300.0)  # years


def families(record: Record, orbit: int) -> list[Peak]:
    """The periods of each, the likeliest first. They differ in how many turns they make during the data."""
    system, period = record.system, record.columns["period" + record.bodies.suffixes[orbit]][:_MOST_ROWS]
    span = system.span if record.settings.own_motion else float(np.ptp(system.clues[orbit].path.time))
    turns = span / period
    if turns.max() < 0.5:
        return [Peak(1.0, period)]
    groups = [peak.values for peak in peaks(turns, 0.08, 0.35, 0.004)]
    if record.settings.own_motion:
        groups = _without_strays(groups)
    return sorted((Peak(len(own) / len(turns), span / own) for own in groups), key=lambda family: -family.share)


def _without_strays(groups: list[Floats]) -> list[Floats]:
    """Aliases too slight to be told apart belong to no family, and all orbits of under a turn belong to one."""
    kept = []
    for turns in groups:
        low, high = shortest_interval(turns, 0.5)
        kept.append(turns[abs(turns - (low + high) / 2) < max(1.0, 4 * (high - low))])
    slow = sum(bool(np.median(turns) < 1) for turns in kept)
    return [np.concatenate(kept[:slow]), *kept[slow:]] if slow else kept


def aliases(record: Record) -> list[dict[str, Any]]:
    """The families of every orbit, as plain data."""
    found = []
    for orbit, suffix in enumerate(record.bodies.suffixes):
        for share, values in families(record, orbit):
            own = {"column": f"period{suffix}", "share": share, **describe(values, "yr")}
            if own["median"] < SHORT_PERIOD:
                own["in_days"] = describe(values * DAYS_PER_YEAR, "d")
            found.append(own)
    return found


def mass_limits(record: Record) -> list[dict[str, Any]]:
    """The mass under which 95% of the samples lie, in bins of period. Few samples get bins that are twice as wide."""
    prior = record.system.scales.masses[-1]
    if not isinstance(prior, Range):
        return []
    period, mass = record.columns["period"], record.columns["mass_2"]
    worth = min(record.diagnostics.ess / len(record), 1.0)
    of_prior = prior.low * (prior.high / prior.low) ** 0.9 if prior.logarithmic else 0.1 * prior.low + 0.9 * prior.high
    for edges in (_EDGES, _EDGES[::2]):
        bins = [(low, high, mass[(low <= period) & (period < high)]) for low, high in pairwise(edges)]
        filled = [(low, high, own) for low, high, own in bins if len(own) * worth >= _LEAST_IN_BIN]
        if 2 * len(filled) > len(bins):
            break
    limits = [(low, high, float(np.quantile(own, 0.95)), len(own)) for low, high, own in filled]
    return [
        {"period": [low, high], "mass_2": limit, "samples": count}
        for low, high, limit, count in limits
        if limit < of_prior  # the others only repeat the prior
    ]
