"""The sky positions of each orbit's own vector, as nearly as the measurements give them."""

import math

import numpy as np

from fobos.kernels.kepler import OFFSETS
from fobos.model.measurements import Measurements
from fobos.model.system import System


def track(system: System, orbit: int) -> Measurements:
    """The positions that trace an orbit. An outer orbit's still include the wobble that the inner one causes."""
    positions = system.measurements.take(system.measurements.is_position)
    if system.hierarchy == "A-BC":
        return positions if orbit else _between_companions(system, positions)
    body = system.followers[orbit][0] if system.hierarchy != "AC-B" or orbit else 2
    return positions.take(positions.body == body)


def _between_companions(system: System, positions: Measurements) -> Measurements:
    """C - B at each date, from the other body's nearest measurement; blurred by how far that one may have moved."""
    pairs = set()
    for row in range(len(positions)):
        others = np.flatnonzero(positions.body != positions.body[row])
        near = int(others[abs(positions.time[others] - positions.time[row]).argmin()])
        pairs.add((min(row, near), max(row, near)) if positions.time[near] == positions.time[row] else (row, near))
    own, other = (positions.take(list(rows)) for rows in zip(*sorted(pairs), strict=True))
    vector = (own.sky - other.sky) * np.where(own.body == 2, 1, -1)[:, None]
    noise = np.hypot(own.blur, other.blur)
    size, gap = np.hypot(*vector.T) + noise, abs(own.time - other.time)
    drift = np.minimum(gap * np.sqrt(system.nominal_mu(0) / size), size) + gap * np.sqrt(system.nominal_mu(1) / own.sep)
    error = np.hypot(noise, drift / math.sqrt(2))
    kind = np.full(len(own), OFFSETS)
    return Measurements(own.time, kind, own.body, own.row, vector, np.array([error, error]).T, np.zeros(len(own)))
