"""Fits of two epochs at a time."""

from collections.abc import Iterable
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from fobos.errors import InputError, NoOrbitError
from fobos.fitting.fit import fit_record
from fobos.kernels.kepler import OFFSETS, SEP_PA
from fobos.model.data.observations import Observations, rebuilt
from fobos.model.data.values import Range, to_count
from fobos.model.options import usable_cores
from fobos.model.terms.assumptions import Assumption
from fobos.plot.positions import epoch_numbers, positions_of
from fobos.results.record import Record

Pair = tuple[int, int]  # of epochs, by their numbers

MOST_PAIRS = 6
_SAMPLES, _SECONDS = 2000, 20.0  # for each pair


def choose_pairs(record: Record, given: Iterable[Any] | None) -> list[Pair]:
    """By default every pair of up to four epochs. Of more: the first with the last, and the thirds between."""
    if record.settings.own_motion:
        raise InputError(
            f"Pairs of epochs show what positions alone tell, but this fit has {record.settings.own_motion[0]}. "
            "To compare them, fit the positions alone."
        )
    most = max(len(np.unique(positions_of(record, place).time)) for place in np.unique(record.positions.body))
    if most < 3:
        raise InputError(
            "Comparing pairs of epochs with all of them needs positions on three dates or more, and "
            f"{'no companion has over' if record.bodies.multiple else 'these data have'} {most}."
        )
    if any(isinstance(scale, Range) and scale.free for scale in record.system.scales.all):
        raise InputError(
            "Two epochs cannot measure a free mass or distance, so their fits would show only its prior. "
            "To compare pairs of epochs, fit with a value or a range for each."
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
    """The rows of two epochs, and whether a pair that was not measured on one of them lent its nearest date."""
    observations, numbers = record.observations, epoch_numbers(record)
    rows: set[int] = set()
    for place in np.unique(record.positions.body):
        own = positions_of(record, place).row
        seen = observations.epoch[own]
        alike = (observations.object == observations.object[own[0]]) & (
            observations.origin == observations.origin[own[0]]
        )
        for number in pair:
            nearest = seen[abs(seen - observations.epoch[numbers == number][0]).argmin()]
            rows.update(np.flatnonzero(alike & (observations.epoch == nearest)).tolist())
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
    observations, table = record.observations, record.system.table
    if settings.real_errors:  # two rows cannot tell their own errors, so they keep those that the whole fit found
        kept = [text for text in settings.assume if Assumption.each(text, table.names)[0].column in table.of_orbits]
        plain = {"robust": False, "errors": "gaussian", "flips": False, "north_error": None, "scale_error": None}
        observations, settings = _as_fitted(record), settings.but(**plain, jitter=0, assume=kept)
    try:
        part = fit_record(observations[rows], settings)
    except NoOrbitError:
        return None
    if part.diagnostics.stopped == "interrupt":
        raise KeyboardInterrupt
    return part


def _as_fitted(record: Record) -> Observations:
    """In the same order, which a position that was turned back could upset only among rows of one date and pair."""
    columns = {}
    for kind, first, second, correlation in (
        (SEP_PA, "sep", "pa", "seppa_corr"),
        (OFFSETS, "decoff", "raoff", "radec_corr"),
    ):
        data, unit = record.positions.take(record.positions.kind == kind), [1, np.degrees(1) if kind == SEP_PA else 1]
        names = (first, second, f"{first}_err", f"{second}_err", correlation)
        for name, values in zip(names, (*(data.value * unit).T, *(data.error * unit).T, data.correlation), strict=True):
            columns[name] = np.full(len(record.observations), np.nan)
            columns[name][data.row] = values
    return rebuilt(record.observations, **columns)
