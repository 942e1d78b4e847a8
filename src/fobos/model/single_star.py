"""The rival of an orbit that nobody has imaged: a star with no companion."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fobos.kernels.kepler import AXIS, ECCENTRICITY, MOTION
from fobos.model.data.values import Range, Value
from fobos.model.orbits import Orbits
from fobos.model.scales import Scales
from fobos.model.terms.term import Score, Term

_NODES = 1024
_REACH = 12.0  # errors


class SingleStar(NamedTuple):
    log_evidence: float
    misfit: float  # at the best parallax


def weigh_single_star(
    terms: Sequence[Term], empty: Callable[[int], Orbits], scales: Scales, hint: Value | None
) -> SingleStar:
    """With the same priors on the parallax and the jitters. `hint` is that of a parallax which has a prior."""
    parallax, log_share = np.full(_NODES, scales.parallax), np.full(_NODES, -math.log(_NODES))
    if hint:
        given = scales.remoteness
        limits = (
            (given.low, given.high)
            if isinstance(given, Range)
            else given.value + _REACH * given.error * np.array([-1, 1])
        )
        edges = np.geomspace(max(limits[0], 1e-6 * limits[1]), limits[1], _NODES // 2)
        near = hint.value + hint.error * np.linspace(-_REACH, _REACH, _NODES // 2)
        near = scales.to_parallax(near[near > 0])
        edges = np.unique([*edges, *near[(edges[0] < near) & (near < edges[-1])]])
        values = (edges[1:] + edges[:-1]) / 2
        log_share = scales.log_prior(-1, values) + np.log(np.diff(edges)) - Scales((), given, False).log_cut
        parallax = scales.to_parallax(values)
    trials = empty(len(parallax))
    trials.block[:], trials.ellipses[0, [AXIS, MOTION]], trials.masses[0], trials.parallax[:] = 0.0, 1.0, 1.0, parallax
    trials.ellipses[0, ECCENTRICITY] = np.linspace(0.1, 0.2, len(parallax))  # each trial's luck comes from its e
    score = Score.blank(len(parallax))
    for term in terms:
        term.weigh(trials, score)
    logs = score.log_density + log_share
    typical = np.average(trials.misfit, weights=np.exp(logs - logs.max()))
    return SingleStar(float(np.logaddexp.reduce(logs)), float(typical) - bool(hint))
