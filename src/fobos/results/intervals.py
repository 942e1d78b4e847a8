"""Medians, shortest intervals and peaks of a set of samples."""

import math
from typing import Any, NamedTuple

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError


class Peak(NamedTuple):
    share: float
    values: Floats


def shortest_interval(values: Floats, level: float, circular: bool = False) -> tuple[float, float]:
    """The shortest range that holds `level` of the values. An arc of degrees that crosses 0° has low > high."""
    return _shortest(_ordered(values, circular), level, circular)


def describe(values: Floats, unit: str, circular: bool = False) -> dict[str, Any]:
    """A quantity in the form that every command prints it."""
    ordered = _ordered(values, circular)
    inner, outer = (_shortest(ordered, level, circular) for level in (0.68, 0.95))
    count, start = len(ordered), 0
    if circular:  # cut the circle opposite the middle of the 68% arc
        start = int(np.searchsorted(ordered, (inner[0] + (inner[1] - inner[0]) % 360 / 2 + 180) % 360))
    low, high = (float(ordered[(start + middle) % count]) for middle in ((count - 1) // 2, count // 2))
    median = (low + (high - low) % 360 / 2) % 360 if circular else (low + high) / 2
    return {"unit": unit, "median": median, "interval68": list(inner), "interval95": list(outer)}


def _ordered(values: Floats, circular: bool) -> Floats:
    return np.sort(values % 360 if circular else values)


def _shortest(ordered: Floats, level: float, circular: bool) -> tuple[float, float]:
    if not 0 < level <= 1:
        raise InputError(f"An interval's level must lie between 0 and 1, such as 0.68, not {level!r}.")
    count = len(ordered)
    span = max(math.ceil(level * count - 1e-9), 1) - 1
    ends = np.concatenate([ordered[span:], ordered[:span] + 360]) if circular else ordered[span:]
    start = int((ends - ordered[: len(ends)]).argmin())
    return float(ordered[start]), float(ordered[(start + span) % count])


def fold(angle: Floats, node: Floats) -> Floats:
    """A node or argp, with every row turned to the mirror image whose node lies nearest the nodes' common axis."""
    twice = np.radians(2 * node)
    axis = math.degrees(math.atan2(np.sin(twice).sum(), np.cos(twice).sum())) / 2 % 180
    return np.asarray((angle + 180 * ((node - axis + 90) % 360 >= 180)) % 360)


def peaks(values: Floats, resolution: float, depth: float, least_share: float) -> list[Peak]:
    """The values, split where their density falls under `depth` times the lower of the two peaks beside it.

    A dip must also be well beyond counting noise. Peaks come in order of value.
    """
    cells = np.floor((values - values.min()) / resolution * 2).astype(np.int64)
    occupied, counts = np.unique(cells, return_counts=True)
    # Long empty stretches are shortened, so that the histogram stays small.
    places = np.append(0, np.minimum(np.diff(occupied), 6).cumsum())
    density = np.convolve(np.bincount(places, counts), [0.5, 1, 0.5])[1:-1]
    below = np.bincount(places, counts).cumsum() / len(values)
    cuts: list[int] = []
    top = dip = 0
    for place in range(len(density)):
        if density[place] < density[dip]:
            dip = place
        lower = min(density[top], density[place])
        if density[dip] < depth * lower and lower - density[dip] > 3.5 * math.sqrt(lower + density[dip]):
            cuts.append(dip)
            top = dip = place
        elif density[place] > density[top]:
            top = dip = place
    while cuts and (shares := np.diff([0, *below[cuts], 1])).min() < least_share:
        slightest = int(shares.argmin())
        beside = [k for k in (slightest - 1, slightest) if 0 <= k < len(cuts)]
        del cuts[max(beside, key=lambda k: density[cuts[k]])]
    group = np.searchsorted(cuts, places[np.searchsorted(occupied, cells)])
    return [Peak(float(np.mean(group == k)), values[group == k]) for k in range(len(cuts) + 1)]
