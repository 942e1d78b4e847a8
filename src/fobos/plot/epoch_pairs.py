"""Fits of two epochs at a time."""

from collections.abc import Iterable
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from fobos.errors import InputError, NoOrbitError
from fobos.fitting.fit import fit_record
from fobos.model.options import usable_cores
from fobos.model.data.values import to_count
from fobos.plot.positions import epoch_numbers, positions_of
from fobos.results.record import Record

Pair = tuple[int, int]  # of epochs, by their numbers

MOST_PAIRS = 6
_SAMPLES, _SECONDS = 2000, 20.0  # for each pair


def choose_pairs(record: Record, given: Iterable[Any] | None) -> list[Pair]:
    """By default every pair of up to four epochs. Of more: the first with the last, and the thirds between."""
    most = max(len(np.unique(positions_of(record, body).time)) for body in record.bodies.companions)
    if most < 3:
        raise InputError(
            "Comparing pairs of epochs with all of them needs positions on three dates or more, and "
            f"{'no companion has over' if record.bodies.multiple else 'these data have'} {most}."
        )
    dates = np.unique(positions_of(record).time)
    if given is not None:
        return _read_pairs(given, len(dates))
    if len(dates) <= 4:
        return list(combinations(range(1, len(dates) + 1), 2))
    inner = {int(abs(dates[1:-1] - date).argmin()) + 2 for date in np.linspace(dates[0], dates[-1], 4)[1:3]}
    stops = [1, *sorted(inner), len(dates)]
    return [*pairwise(stops), (1, len(dates))]


def _read_pairs(given: Iterable[Any], count: int) -> list[Pair]:
    advice = f"Give 1 to {MOST_PAIRS} pairs of two different epochs, numbered from 1 to {count}"
    try:
        pairs = [sorted(to_count(number, "An epoch's number", 1) for number in pair) for pair in given]
    except TypeError:
        raise InputError(f"{advice}, such as [(1, 2), (2, 3)].") from None
    if not 0 < len(pairs) <= MOST_PAIRS or any(
        len(set(pair)) != 2 or len(pair) > 2 or pair[1] > count for pair in pairs
    ):
        raise InputError(f"Cannot compare the epochs {pairs}. {advice}.")
    return list(dict.fromkeys((first, second) for first, second in pairs))


def rows_of(record: Record, pair: Pair) -> tuple[list[int], bool]:
    """The rows of two epochs, and whether a body that was not seen on one of them lent its nearest date."""
    observations, numbers = record.observations, epoch_numbers(record)
    rows: set[int] = set()
    for body in record.bodies.companions:
        seen = observations.epoch[positions_of(record, body).row]
        for number in pair:
            nearest = seen[abs(seen - observations.epoch[numbers == number][0]).argmin()]
            rows.update(np.flatnonzero((observations.object == body) & (observations.epoch == nearest)).tolist())
    return sorted(rows), not np.isin(numbers[list(rows)], pair).all()


def fit_rows(record: Record, rows: list[int]) -> Record | None:
    """The same model, fitted to some rows. None if no orbit was found."""
    settings = record.settings.but(
        method="anchored",
        samples=_SAMPLES,
        time_limit=min(record.settings.time_limit, _SECONDS),
        threads=min(record.settings.threads, usable_cores()),
        hierarchy=record.bodies.hierarchy or "auto",
        stability=record.system.stability,
    )
    try:
        part = fit_record(record.observations[rows], settings)
    except NoOrbitError:
        return None
    if part.diagnostics.stopped == "interrupt":
        raise KeyboardInterrupt
    return part
