"""What is laid over a posterior: true values, and another paper's intervals."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from fobos.errors import InputError
from fobos.model.columns import is_circular, mass_names, split_name, unit_of
from fobos.model.data.values import to_number
from fobos.plot import canvas
from fobos.plot.scales import Direction, Scale
from fobos.results.intervals import fold
from fobos.results.record import Record

Columns = Mapping[str, Any] | None

TRUTH_STYLE: dict[str, Any] = {"color": canvas.VERMILION, "linestyle": "--", "label": "Truth", "gid": "truth"}
# Hatched, so that the posterior's own interval shows through.
_COMPARE_STYLE: dict[str, Any] = {"fill": False, "hatch": "///", "edgecolor": (canvas.GREEN, 0.6), "gid": "compare"}
_ELEMENTS = ("a", "e", "inc", "node", "argp", "mean_anomaly")
# What a simulation's truth may hold, though a fit of its data lacks it.
_OF_THE_DATA = ("jitter", "north_error", "scale_error", "flux_ratio_", "flipped", "wild")


class Overlay:
    """Values and intervals by column, turned to the mirror image that the figure shows."""

    def __init__(self, record: Record, shown: Sequence[str], truth: Columns, compare: Columns, label: str) -> None:
        self.label = canvas.legend_label(str(label))
        self.truth = _as_shown(record, _read_truth(record, truth))
        self.compare = _as_shown(record, _read_intervals(record, compare))
        for option, given in (("--truth", self.truth), ("--compare", self.compare)):
            if given and not given.keys() & set(shown):
                raise InputError(f"{option} names no column of this figure. Give any of {', '.join(shown)}.")

    def marks(self, column: str) -> list[float]:
        """The values that the column's axis has to hold."""
        return [value for given in (self.truth, self.compare) for image in given.get(column, ()) for value in image]

    def draw_truth(self, axes: Axes, scale: Scale, direction: Direction = "x") -> None:
        for (value,) in self.truth.get(scale.column, ()):
            (axes.axvline if direction == "x" else axes.axhline)(scale.place(value), **TRUTH_STYLE, linewidth=1.1)

    def draw(self, axes: Axes, scale: Scale, direction: Direction = "x") -> None:
        self.draw_truth(axes, scale, direction)
        line, band = (axes.axvline, axes.axvspan) if direction == "x" else (axes.axhline, axes.axhspan)
        for low, *best, high in self.compare.get(scale.column, ()):
            for span in scale.spans(low, high):
                band(*span, **_COMPARE_STYLE, label=self.label)
            for value in best:
                line(scale.place(value), color=canvas.GREEN, linewidth=1.1, gid="compare-value")


def true_orbit(record: Record, truth: Columns) -> Record | None:
    """A record whose one row is the true orbit. Masses and a distance that were fixed need not be given."""
    given = {name: value for name, (value,) in _read_truth(record, truth).items()}
    if not given:
        return None
    scales = [*(mass_names(record.bodies) if record.bodies.multiple else ["mass"]), "distance"]
    known = {name: record.columns[name][0] for name in scales if Scale(record, name).fixed} | given
    needed = [name + suffix for suffix in record.bodies.suffixes for name in _ELEMENTS] + scales
    needed += [f"flux_ratio_{blend.name}" for blend in record.bodies.blends if blend.is_fitted]
    if missing := [name for name in needed if name not in known]:
        raise InputError(f"This figure draws the whole true orbit, so --truth also needs {', '.join(missing)}.")
    for name in needed:
        quantity = split_name(name)[0]
        if not (0 <= known[name] < 1 if quantity == "e" else known[name] > 0 or unit_of(name) == "deg"):
            raise InputError(f"No bound orbit has {name} = {known[name]:g}. Correct --truth.")
    columns = {name: np.array([known[name]]) for name in needed}
    table = record.system.table
    if not np.isfinite((orbit := table.orbits(columns)).parameters).all():
        raise InputError("A flux ratio of --truth lies outside the fit's prior. Correct it, or fit with --flux-ratio.")
    derived = table.tabulate(orbit, whole=False)
    return replace(record, columns=dict(zip(table.of_orbits, derived, strict=True)) | columns)


def _read_truth(record: Record, truth: Columns) -> dict[str, list[float]]:
    given = {
        name: _numbers(record, name, [value], "--truth")
        for name, value in _items(truth, "truth", "10.2")
        if name in record.columns or not str(name).startswith(_OF_THE_DATA)
    }
    for suffix in record.bodies.suffixes if record.settings.ref_epoch is not None else ():
        # A simulation's anomalies may hold on another date than the fit's, but its periastron holds on any.
        (passage,), (period,) = (given.get(name + suffix, [math.nan]) for name in ("t_peri", "period"))
        if period > 0 and math.isfinite(turns := (record.ref_epoch - passage) / period):
            given[f"mean_anomaly{suffix}"], given[f"t_peri{suffix}"] = (
                [360 * turns % 360],
                [passage + round(turns) * period],
            )
            given.pop(f"true_anomaly{suffix}", None)
    return given


def _read_intervals(record: Record, compare: Columns) -> dict[str, list[float]]:
    intervals = {}
    for name, given in _items(compare, "compare", "(8.9, 11.9)"):
        is_list = isinstance(given, tuple | list) or getattr(given, "ndim", 0) == 1
        numbers = intervals[name] = _numbers(record, name, given if is_list else [given], "--compare")
        if len(numbers) not in (2, 3) or not (is_circular(name) or numbers == sorted(numbers)):
            raise InputError(
                f"--compare {name} must be the ends of an interval in rising order: LOW,HIGH or LOW,VALUE,HIGH."
            )
    return intervals


def _items(given: Columns, keyword: str, example: str) -> Iterable[tuple[str, Any]]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{keyword} must be a dict by column, such as {{'a': {example}}}.")
    return (given or {}).items()


def _numbers(record: Record, column: str, given: Iterable[Any], option: str) -> list[float]:
    record.column(column)
    numbers = [to_number(value, unit_of(column).replace("au", "AU"), f"{option} {column}") for value in given]
    if not all(map(math.isfinite, numbers)):
        raise InputError(f"{option} {column} must be finite.")
    return numbers


def _as_shown(record: Record, given: dict[str, list[float]]) -> dict[str, list[list[float]]]:
    """For each column, the images of its numbers to draw. The paper's angles follow from the standard ones."""
    given = dict(given)
    for suffix in record.bodies.suffixes:
        if f"inc{suffix}" in given:
            given.setdefault(f"inc_paper{suffix}", _unsigned([90 - value for value in given[f"inc{suffix}"]]))
        if f"argp{suffix}" in given:
            given.setdefault(f"phi{suffix}", given[f"argp{suffix}"])
    return {name: _images(record, name, given) for name in given}


def _images(record: Record, column: str, given: dict[str, list[float]]) -> list[list[float]]:
    numbers, (quantity, suffix) = given[column], split_name(column)
    if quantity == "inc_paper":
        return [_unsigned(numbers)]
    if not record.is_folded(column):
        return [numbers]
    if quantity == "inc":
        return [[90 - value for value in _unsigned([90 - value for value in numbers])][::-1]]
    mirrored, node = [value + 180 for value in numbers], given.get(f"node{suffix}")
    if node is None:  # either image may be the one that is shown
        return [numbers, mirrored]
    middle = node[0] + (node[-1] - node[0]) % 360 / 2
    # Folded together with the samples' nodes, it shows whether it is turned when they are not.
    nodes = np.append(record.summarised(f"node{suffix}"), middle)
    turned = fold(np.zeros(len(nodes)), nodes)
    return [numbers if turned[-1] == np.median(turned[:-1]) else mirrored]


def _unsigned(numbers: list[float]) -> list[float]:
    """The sizes of a value or an interval. One that holds zero starts there."""
    if len(numbers) == 1:
        return [abs(numbers[0])]
    low, high = sorted((abs(numbers[0]), abs(numbers[-1])))
    return [0.0 if numbers[0] * numbers[-1] < 0 else low, *map(abs, numbers[1:-1]), high]
