"""From a period, a shape, a phase and an orientation to an ellipse.

By Delaunay's variables, a volume of positions and velocities is ½ μ^(3/2) a^(1/2) e da de d(cos inc) dM dω dΩ, and
a^(1/2) da = ⅔ √μ d(ln n) / n for the mean motion n.
"""

import math

from fobos.arrays import Floats
from fobos.kernels.compiling import kernel
from fobos.kernels.elementary import NAN, atan2, exp, log, sincos
from fobos.kernels.kepler import AXIS, ECCENTRICITY, MOTION, PHASE, P, Q


@kernel
def from_equinoctial(x: Floats, sense: float, classical: Floats, log_jacobian: Floats) -> None:
    """(ln n, e cos M, e sin M, Ω ± u, t cos Ω, t sin Ω) to (ln n, e, M, cos inc, Ω, u), where u = ω + M.

    t is the tangent of half the tilt from face-on, and `sense` is that of the motion. These stay smooth where the orbit
    is circular or face-on.
    """
    for i in range(len(log_jacobian)):
        e, t2 = math.sqrt(x[1, i] * x[1, i] + x[2, i] * x[2, i]), x[4, i] * x[4, i] + x[5, i] * x[5, i]
        classical[0, i], classical[1, i], classical[3, i] = x[0, i], e, sense * (1 - t2) / (1 + t2)
        log_jacobian[i] += log(4 / (e * (1 + t2) * (1 + t2)))
    for i in range(len(log_jacobian)):
        node = atan2(x[5, i], x[4, i])
        classical[2, i], classical[4, i], classical[5, i] = atan2(x[2, i], x[1, i]), node, sense * (x[3, i] - node)


@kernel
def place_classical(x: Floats, origin: Floats, time: float, mu: Floats, ellipse: Floats, log_jacobian: Floats) -> None:
    """x is (ln n, e, M, cos inc, Ω, ω + M) at `time`. Its three angles count from `origin`."""
    phase_0, node_0, u_0 = origin[0], origin[1], origin[2]
    for i in range(len(mu)):
        motion, e = exp(x[0, i]), x[1, i] if (x[1, i] > 0) & (x[1, i] < 1) & (abs(x[3, i]) < 1) else NAN
        ellipse[AXIS, i] = exp((log(mu[i]) - 2 * x[0, i]) / 3)
        ellipse[MOTION, i], ellipse[ECCENTRICITY, i], ellipse[PHASE, i] = motion, e, x[2, i] + phase_0 - motion * time
        log_jacobian[i] += log(mu[i] * mu[i] * e / 3) - x[0, i]
    for i in range(len(mu)):
        a, e, cos_inc = ellipse[AXIS, i], ellipse[ECCENTRICITY, i], x[3, i]
        sin_node, cos_node = sincos(x[4, i] + node_0)
        sin_argp, cos_argp = sincos(x[5, i] + u_0 - x[2, i] - phase_0)
        b, sin_inc = a * math.sqrt(1 - e * e), math.sqrt(1 - cos_inc * cos_inc)
        ellipse[P, i] = a * (cos_node * cos_argp - sin_node * cos_inc * sin_argp)
        ellipse[P + 1, i] = a * (sin_node * cos_argp + cos_node * cos_inc * sin_argp)
        ellipse[P + 2, i] = a * sin_inc * sin_argp
        ellipse[Q, i] = -b * (cos_node * sin_argp + sin_node * cos_inc * cos_argp)
        ellipse[Q + 1, i] = b * (cos_node * cos_inc * cos_argp - sin_node * sin_argp)
        ellipse[Q + 2, i] = b * sin_inc * cos_argp
