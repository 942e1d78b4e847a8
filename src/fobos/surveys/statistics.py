"""`summary.parameter` for many records at once. One by one, it would cost a tenth as much as the fits themselves."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from fobos.arrays import Floats
from fobos.model.columns import is_circular, split_name
from fobos.results import intervals
from fobos.results.record import Record

_SAMPLES_AT_ONCE = 30_000  # which stay in the cache


def summarise(records: Sequence[Record]) -> Iterator[tuple[list[int], list[str], dict[str, Floats]]]:
    """For each group of like records: their places, their folded columns, and each column's [statistic, record]."""
    groups = defaultdict(list)
    for place, record in enumerate(records):
        groups[len(record), tuple(record.columns), record.system.name, record.system.two_peaked].append(place)
    for (samples, *_), places in groups.items():
        first, step = records[places[0]], max(_SAMPLES_AT_ONCE // samples, 1)
        folded = [name for name in first.columns if first.is_folded(name)]
        for start in range(0, len(places), step):
            some = places[start : start + step]
            yield some, folded, _summarise_alike([records[place] for place in some], folded)


def _summarise_alike(records: list[Record], folded: list[str]) -> dict[str, Floats]:
    columns = {name: np.array([record.columns[name] for record in records]) for name in records[0].columns}
    turns = {name: intervals.mirror_turns(columns[name]) for name in folded if split_name(name)[0] == "node"}
    statistics = {}
    for name, values in columns.items():
        quantity, suffix = split_name(name)
        if name in folded:
            values = abs(values) if quantity == "inc_paper" else values + turns[f"node{suffix}"]
        statistics[name] = intervals.statistics(values, is_circular(name))
    return statistics
