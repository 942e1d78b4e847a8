"""Whether a triple is stable. Each kernel gives the critical value over the actual one: under 1 is stable."""

import math

from fobos.arrays import Floats
from fobos.kernels.compiling import inlined, kernel
from fobos.kernels.elementary import PI, atan2, exp, greater, log
from fobos.kernels.elements import pole
from fobos.kernels.kepler import AXIS, ECCENTRICITY


@inlined
def _acos(cosine: float) -> float:
    return atan2(math.sqrt(greater(1 - cosine * cosine, 0.0)), cosine)


@kernel
def mutual_inclinations(inner: Floats, outer: Floats, angles: Floats) -> None:
    """Row 0: the angle between the orbits as they are. Row 1: with one of them mirrored."""
    for i in range(angles.shape[1]):
        x1, y1, z1 = pole(inner, i)
        x2, y2, z2 = pole(outer, i)
        upright, level = z1 * z2, x1 * x2 + y1 * y2
        angles[0, i], angles[1, i] = _acos(upright + level), _acos(upright - level)


@kernel
def tilt_differences(inner: Floats, outer: Floats, angles: Floats) -> None:
    """The difference of two tilts from edge-on. Row 0: if their signs are equal. Row 1: if they are opposite."""
    for i in range(angles.shape[1]):
        x1, y1, z1 = pole(inner, i)
        x2, y2, z2 = pole(outer, i)
        upright, level = abs(z1 * z2), math.sqrt((x1 * x1 + y1 * y1) * (x2 * x2 + y2 * y2))
        angles[0, i], angles[1, i] = _acos(level + upright), _acos(level - upright)


@kernel
def mardling_aarseth(inner: Floats, outer: Floats, q: Floats, angles: Floats, strain: Floats) -> None:
    """Mardling & Aarseth (1999). q is the outer body's mass over the inner pair's."""
    for i in range(len(q)):
        e = outer[ECCENTRICITY, i]
        critical = 2.8 / (1 - e) * exp(0.4 * log((1 + q[i]) * (1 + e) / math.sqrt(1 - e)))
        coplanar = critical * inner[AXIS, i] / outer[AXIS, i]
        strain[0, i] = coplanar * (1 - 0.3 * angles[0, i] / PI)
        strain[1, i] = coplanar * (1 - 0.3 * angles[1, i] / PI)


@kernel
def petrovich(inner: Floats, outer: Floats, mass_ratio: Floats, strain: Floats) -> None:
    """Petrovich (2015). `mass_ratio` is the heavier planet's mass over the star's."""
    for i in range(len(mass_ratio)):
        spacing = outer[AXIS, i] / inner[AXIS, i]
        clearance = spacing * (1 - outer[ECCENTRICITY, i]) / (1 + inner[ECCENTRICITY, i])
        strain[0, i] = strain[1, i] = (2.4 * exp(log(mass_ratio[i]) / 3) * math.sqrt(spacing) + 1.15) / clearance


@kernel
def add_stability(strain: Floats, log_density: Floats, violation: Floats) -> None:
    """Average over the two mirror images: a trial with one of them stable keeps half its weight."""
    for i in range(len(violation)):
        same, other = strain[0, i], strain[1, i]
        log_density[i] -= math.log(2) if (same < 1) != (other < 1) else 0.0
        violation[i] += greater(log(other if other < same else same), 0.0)
