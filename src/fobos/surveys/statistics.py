"""`summary.parameter` for many records at once. One by one, it would cost a tenth as much as the fits themselves."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from fobos.arrays import Floats
from fobos.results.columns import split_name
from fobos.results.record import Record

STATISTICS = ("median", "low68", "high68", "low95", "high95")
_SAMPLES_AT_ONCE = 30_000  # which stay in the cache


def summarise(records: Sequence[Record]) -> Iterator[tuple[list[int], list[str], dict[str, Floats]]]:
    """For each group of like records: their places, their folded columns, and each column's [statistic, record]."""
    groups = defaultdict(list)
    for place, record in enumerate(records):
        with_rv = frozenset(record.observations.object[~np.isnan(record.observations.rv)].tolist())
        groups[len(record), record.hierarchy, record.settings.paper, with_rv].append(place)
    for (samples, *_), places in groups.items():
        first, step = records[places[0]], max(_SAMPLES_AT_ONCE // samples, 1)
        folded = [name for name in first.columns if first.is_folded(name)]
        for start in range(0, len(places), step):
            some = places[start : start + step]
            yield some, folded, _summarise_alike([records[place] for place in some], folded)


def _summarise_alike(records: list[Record], folded: list[str]) -> dict[str, Floats]:
    columns = {name: np.array([record.columns[name] for record in records]) for name in records[0].columns}
    turns = {name: _turns(columns[name]) for name in folded if split_name(name)[0] == "node"}
    statistics = {}
    for name, values in columns.items():
        quantity, suffix = split_name(name)
        if name in folded:
            values = abs(values) if quantity == "inc_paper" else values + turns[f"node{suffix}"]
        statistics[name] = _describe(values, records[0].is_circular(name))
    return statistics


def _wrapped(degrees: Floats) -> Floats:
    """Several times faster than %."""
    return np.asarray(degrees - 360 * np.floor(degrees / 360))


def _turns(node: Floats) -> Floats:
    """What `intervals.fold` adds to each sample."""
    twice = np.radians(2 * node)
    axis = np.degrees(np.arctan2(np.sin(twice).sum(axis=1), np.cos(twice).sum(axis=1))) / 2 % 180
    return np.asarray(180.0 * (_wrapped(node - axis[:, None] + 90) >= 180))


def _describe(values: Floats, circular: bool) -> Floats:
    ordered = np.sort(_wrapped(values) if circular else values)
    rows, count = np.arange(len(ordered)), ordered.shape[1]
    laps = np.hstack([ordered, ordered + 360]) if circular else ordered
    ends = []
    for level in (0.68, 0.95):
        span = max(math.ceil(level * count - 1e-9), 1) - 1
        above = laps[:, span : span + count]
        start = (above - ordered[:, : above.shape[1]]).argmin(axis=1)
        ends += [ordered[rows, start], ordered[rows, (start + span) % count]]
    cut = 0
    if circular:  # opposite the middle of the 68% arc
        cut = (ordered < ((ends[0] + (ends[1] - ends[0]) % 360 / 2 + 180) % 360)[:, None]).sum(axis=1)
    low, high = (ordered[rows, (cut + middle) % count] for middle in ((count - 1) // 2, count // 2))
    return np.array([(low + (high - low) % 360 / 2) % 360 if circular else (low + high) / 2, *ends])
