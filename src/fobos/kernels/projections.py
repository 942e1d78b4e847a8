"""An orbit as one instrument sees it: along one direction, or averaged over a mission."""

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.compiling import inlined, kernel
from fobos.kernels.elementary import exp, sincos
from fobos.kernels.kepler import ECCENTRICITY, MOTION, PHASE, P, Q, fill_curves

_GAUSS = ((-0.8611363115940526, 0.3478548451374538), (-0.3399810435848563, 0.6521451548625461))
_SHORT_ARC = 0.25  # half of a window in E, under which the closed forms lose digits
GAIA_RESOLUTION = 90.0  # mas


@kernel
def add_along(ellipse: Floats, times: Floats, directions: Floats, moving: bool, share: Floats, model: Floats) -> None:
    """Add a share of one orbit to model[row, trial], along directions[row, (north, east, away)]."""
    work = np.empty((4, len(share)))
    for row in range(len(times)):
        (north, east, away), own = directions[row], model[row]
        fill_curves(ellipse[MOTION], ellipse[ECCENTRICITY], ellipse[PHASE], times[row], moving, work)
        for i in range(len(own)):
            p = north * ellipse[P, i] + east * ellipse[P + 1, i] + away * ellipse[P + 2, i]
            q = north * ellipse[Q, i] + east * ellipse[Q + 1, i] + away * ellipse[Q + 2, i]
            own[i] += share[i] * (p * work[0, i] + q * work[1, i])


@inlined
def _integrals(s: float, c: float, e: float) -> tuple[float, float, float, float]:
    """From sin E and cos E: ∫ (cos E + e/2) dM and ∫ sin E dM, then their own integrals less 3eE/4 in the last."""
    a = 1 - e * e / 2
    twice_x = -c * (a - (e / 2 + a * e) * c / 2 + e * e * c * c / 6)
    return s * (a - e * c / 2), c * (e * c / 2 - 1), twice_x, s * (0.75 * e * c - 1 - e * e * (1 - s * s / 3) / 2)


@inlined
def _at_node(
    x: float, weight: float, middle: float, half: float, centre: float, reach: float, e: float
) -> tuple[float, float, float, float]:
    """One of Gauss's nodes in E. A least-squares slope is the mean of the velocity under a parabola."""
    s, c = sincos(middle + half * x)
    u, step = (middle + half * x - e * s - centre) / reach, weight * half / (2 * reach)
    return (
        step * (1 - e * c) * (c - e),
        step * (1 - e * c) * s,
        -1.5 * step * (1 - u * u) * s,
        1.5 * step * (1 - u * u) * c,
    )


@kernel
def add_window(
    ellipse: Floats, time: float, length: float, axis: int, share: Floats, mean: Floats, slope: Floats
) -> None:
    """Add one orbit's part in the mean and the least-squares slope, over a window about `time`, of north or east."""
    p, q = ellipse[P + axis], ellipse[Q + axis]
    ends = np.empty((2, 4, len(share)))
    for k in range(2):
        fill_curves(ellipse[MOTION], ellipse[ECCENTRICITY], ellipse[PHASE], time + (k - 0.5) * length, k < 0, ends[k])
    for i in range(len(share)):
        e, motion = ellipse[ECCENTRICITY, i], ellipse[MOTION, i]
        c1, s1, c2, s2 = ends[0, 0, i] + e, ends[0, 1, i], ends[1, 0, i] + e, ends[1, 1, i]
        reach, first = motion * length / 2, ends[0, 2, i] + e * s1
        half, centre = reach + e * (s2 - s1) / 2, ends[0, 2, i] + reach
        x1, y1, xx1, yy1 = _integrals(s1, c1, e)
        x2, y2, xx2, yy2 = _integrals(s2, c2, e)
        x, y = (x2 - x1) / (2 * reach) - 1.5 * e, (y2 - y1) / (2 * reach)
        dx = 1.5 * (reach * (x1 + x2) - xx2 + xx1) / (reach * reach * reach)
        dy = 1.5 * (reach * (y1 + y2) - yy2 + yy1 - 1.5 * e * half) / (reach * reach * reach)
        (outer, light), (inner, heavy) = _GAUSS
        a = _at_node(outer, light, first + half, half, centre, reach, e)
        b = _at_node(inner, heavy, first + half, half, centre, reach, e)
        c = _at_node(-inner, heavy, first + half, half, centre, reach, e)
        d = _at_node(-outer, light, first + half, half, centre, reach, e)
        short = half < _SHORT_ARC
        x, y = a[0] + b[0] + c[0] + d[0] if short else x, a[1] + b[1] + c[1] + d[1] if short else y
        dx, dy = a[2] + b[2] + c[2] + d[2] if short else dx, a[3] + b[3] + c[3] + d[3] if short else dy
        mean[i] += share[i] * (p[i] * x + q[i] * y)
        slope[i] += share[i] * motion * (p[i] * dx + q[i] * dy)


@kernel
def to_gaia_centroid(offsets: Floats, flux_ratio: Floats) -> None:
    """From a companion's offsets[row, trial] along the scan to where Gaia sees the light (Lindegren 2022)."""
    for row in range(len(offsets)):
        own = offsets[row]
        for i in range(len(own)):
            xi, f = own[i] / GAIA_RESOLUTION, flux_ratio[i]
            b = f * xi / (1 + f)
            for _ in range(200 if 0.1 < abs(xi) <= 3 - f else 0):
                before, b = b, f * xi / (f + exp(xi * xi / 2 - xi * b))
                if abs(b - before) < 1e-12:
                    break
            own[i] = 0.0 if abs(xi) > max(3 - f, 0.1) else GAIA_RESOLUTION * b
