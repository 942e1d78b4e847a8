"""Medians, shortest intervals and peaks of a set of samples.

Functions that return arrays work along the last axis, so that a survey can summarise many fits at once.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError

STATISTICS = ("median", "low68", "high68", "low95", "high95")


class Peak(NamedTuple):
    share: float
    values: Floats


def shortest_interval(values: Floats, level: float, circular: bool = False) -> tuple[float, float]:
    """The shortest range that holds `level` of the values. An arc of degrees that crosses 0° has low > high."""
    low, high = shortest_of_sorted(_ordered(values, circular), level, circular)
    return float(low), float(high)


def describe(values: Floats, unit: str, circular: bool = False) -> dict[str, Any]:
    """A quantity in the form that every command prints it."""
    median, *ends = statistics(values, circular).tolist()
    return {"unit": unit, "median": median, "interval68": ends[:2], "interval95": ends[2:]}


def statistics(values: Floats, circular: bool) -> Floats:
    """[statistic, ...], in the order of STATISTICS."""
    ordered = _ordered(values, circular)
    inner, outer = (shortest_of_sorted(ordered, level, circular) for level in (0.68, 0.95))
    count = ordered.shape[-1]
    if circular:  # cut the circle opposite the middle of the 68% arc
        cut = (ordered < ((_middle_of_arc(*inner) + 180) % 360)[..., None]).sum(axis=-1)
        median = _middle_of_arc(*(_at(ordered, cut + middle) for middle in ((count - 1) // 2, count // 2)))
    else:
        median = (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2
    return np.array([median, *inner, *outer], dtype=float)


def _wrapped(degrees: Floats) -> Floats:
    """Several times faster than %."""
    return np.asarray(degrees - 360 * np.floor(degrees / 360))


def _middle_of_arc(low: Floats, high: Floats) -> Floats:
    return np.asarray((low + (high - low) % 360 / 2) % 360)


def _ordered(values: Floats, circular: bool) -> Floats:
    return np.sort(_wrapped(values) if circular else values)


def _at(ordered: Floats, places: Any) -> Floats:
    """One value from each row, counting on round its end."""
    return np.asarray(ordered[*np.indices(places.shape, sparse=True), places % ordered.shape[-1]])


def shortest_of_sorted(ordered: Floats, level: float, circular: bool = False) -> tuple[Floats, Floats]:
    """The ends of the shortest interval of values that are already in order."""
    if not 0 < level <= 1:
        raise InputError(f"An interval's level must lie between 0 and 1, such as 0.68, not {level!r}.")
    span = max(math.ceil(level * ordered.shape[-1] - 1e-9), 1) - 1
    ends = np.concatenate([ordered[..., span:], ordered[..., :span] + 360], -1) if circular else ordered[..., span:]
    start = (ends - ordered[..., : ends.shape[-1]]).argmin(axis=-1)
    return _at(ordered, start), _at(ordered, start + span)


def mirror_turns(node: Floats) -> Floats:
    """0° or 180° for each sample: the turn to the mirror image whose node lies nearest the nodes' common axis."""
    twice = np.radians(2 * node)
    axis = np.degrees(np.arctan2(np.sin(twice).sum(axis=-1), np.cos(twice).sum(axis=-1))) / 2 % 180
    return np.asarray(180.0 * (_wrapped(node - axis[..., None] + 90) >= 180))


def fold(angle: Floats, node: Floats) -> Floats:
    """A node or argp, with every sample turned by `mirror_turns`."""
    return _wrapped(angle + mirror_turns(node))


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
