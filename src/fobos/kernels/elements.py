"""Conversions between a position and velocity, an ellipse (see kepler.py) and orbital elements."""

import math

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels.compiling import inlined, kernel
from fobos.kernels.elementary import PI, TAU, atan2, wrap
from fobos.kernels.kepler import (
    AXIS,
    ECCENTRICITY,
    ELLIPSE_ROWS,
    MOTION,
    OFFSETS,
    PHASE,
    PROPER_MOTION,
    RADIAL_VELOCITY,
    P,
    Q,
    add_motion,
    solve_kepler,
)

ELEMENTS = ("a", "e", "inc", "node", "argp", "mean_anomaly", "true_anomaly", "period", "t_peri")


@kernel
def ellipse_from_state(state: Floats, mu: Floats, time: float, ellipse: Floats) -> None:
    """The orbit through a position (rows 0-2) and velocity (rows 3-5) at `time`. NaN if it is unbound."""
    cosine, sine = np.empty(len(mu)), np.empty(len(mu))
    for i in range(len(mu)):
        x, y, z, vx, vy, vz = state[0, i], state[1, i], state[2, i], state[3, i], state[4, i], state[5, i]
        r = math.sqrt(x * x + y * y + z * z)
        inverse_a = 2 / r - (vx * vx + vy * vy + vz * vz) / mu[i]
        speed = math.sqrt(mu[i] * inverse_a)
        e_cos, e_sin = 1 - r * inverse_a, (x * vx + y * vy + z * vz) * speed / mu[i]
        e = math.sqrt(e_cos * e_cos + e_sin * e_sin)
        cosine[i], sine[i] = (e_cos + 1e-300) / (e + 1e-300), e_sin / (e + 1e-300)
        ellipse[AXIS, i] = 1 / inverse_a
        ellipse[MOTION, i] = speed * inverse_a
        ellipse[ECCENTRICITY, i] = e
        ellipse[PHASE, i] = atan2(e_sin, e_cos) - e_sin - speed * inverse_a * time
    for axis in range(3):
        position, velocity, p, q = state[axis], state[3 + axis], ellipse[P + axis], ellipse[Q + axis]
        for i in range(len(mu)):
            e = ellipse[ECCENTRICITY, i]
            radial, moved = position[i] / (1 - e * cosine[i]), velocity[i] / ellipse[MOTION, i]
            p[i] = radial * cosine[i] - moved * sine[i]
            q[i] = radial * sine[i] + moved * (cosine[i] - e)


@inlined
def pole(ellipse: Floats, i: int) -> tuple[float, float, float]:
    """The unit vector along the angular momentum."""
    x = ellipse[P + 1, i] * ellipse[Q + 2, i] - ellipse[P + 2, i] * ellipse[Q + 1, i]
    y = ellipse[P + 2, i] * ellipse[Q, i] - ellipse[P, i] * ellipse[Q + 2, i]
    z = ellipse[P, i] * ellipse[Q + 1, i] - ellipse[P + 1, i] * ellipse[Q, i]
    length = math.sqrt(x * x + y * y + z * z)
    return x / length, y / length, z / length


@inlined
def _degrees(angle: float) -> float:
    """From 0 up to, but never at, 360."""
    turns = angle / TAU - np.floor(angle / TAU)
    return float(360 * turns) if turns < 1 else 0.0


@kernel
def elements_from_ellipse(ellipse: Floats, parallax: Floats, mirrored: Floats, epoch: float, out: Floats) -> None:
    """Fill the rows of `out` with ELEMENTS, in au, degrees and years. `mirrored` is 1 to turn z into -z, else 0."""
    for i in range(len(parallax)):
        x, y, z = pole(ellipse, i)
        e = ellipse[ECCENTRICITY, i]
        out[2, i] = atan2(math.sqrt(x * x + y * y), z) * (180 / PI)
        out[3, i] = _degrees(atan2(x, -y) + PI * mirrored[i])
        out[4, i] = _degrees(atan2(ellipse[P + 2, i] * math.sqrt(1 - e * e), ellipse[Q + 2, i]) + PI * mirrored[i])
    for i in range(len(parallax)):
        e, phase, motion = ellipse[ECCENTRICITY, i], ellipse[PHASE, i], ellipse[MOTION, i]
        _, sine, cosine = solve_kepler(phase, e)
        out[0, i] = ellipse[AXIS, i] / parallax[i]
        out[1, i] = e
        out[5, i] = _degrees(phase)
        out[6, i] = _degrees(atan2(math.sqrt(1 - e * e) * sine, cosine - e))
        out[7, i] = TAU / motion
        out[8, i] = epoch - wrap(phase) / motion


def ellipse_from_elements(
    a: Floats, e: Floats, inc: Floats, node: Floats, argp: Floats, mean_anomaly: Floats, mu: Floats
) -> Floats:
    """Angles in radians; `a` and `mu` in one unit of length. P and Q are the Thiele-Innes constants."""
    ellipse = np.empty((ELLIPSE_ROWS, len(a)))
    ellipse[AXIS], ellipse[MOTION], ellipse[ECCENTRICITY], ellipse[PHASE] = a, np.sqrt(mu / a**3), e, mean_anomaly
    towards_node = np.array([np.cos(node), np.sin(node), np.zeros(len(a))])
    across_node = np.array([-np.sin(node) * np.cos(inc), np.cos(node) * np.cos(inc), np.sin(inc)])
    ellipse[P : P + 3] = a * (towards_node * np.cos(argp) + across_node * np.sin(argp))
    ellipse[Q : Q + 3] = a * np.sqrt(1 - e * e) * (across_node * np.cos(argp) - towards_node * np.sin(argp))
    return ellipse


def projected_axis(sky: Floats, e: Floats) -> Floats:
    """The semi-major axis, from sky[(P north, P east, Q north, Q east)]. A projection shortens one direction only."""
    p2, q2, mixed = (
        sky[0] ** 2 + sky[1] ** 2,
        (sky[2] ** 2 + sky[3] ** 2) / (1 - e * e),
        sky[0] * sky[2] + sky[1] * sky[3],
    )
    return np.asarray(np.sqrt((p2 + q2) / 2 + np.sqrt((p2 - q2) ** 2 / 4 + mixed**2 / (1 - e * e))))


def ellipse_from_projection(nodes: Floats, sky: Floats) -> Floats:
    """One of the two mirror images, from nodes[(mean motion, e, phase)] and `sky` as in `projected_axis`."""
    a, e, mixed = projected_axis(sky, nodes[1]) * (1 + 1e-9), nodes[1], sky[0] * sky[2] + sky[1] * sky[3]
    p_depth = np.sqrt(abs(a * a - sky[0] ** 2 - sky[1] ** 2))
    q_depth = np.sqrt(abs(a * a * (1 - e * e) - sky[2] ** 2 - sky[3] ** 2))
    # The smaller depth has lost its digits, but follows from the right angle between P and Q.
    p_depth = np.where(p_depth < q_depth, abs(mixed) / q_depth, p_depth)
    q_depth = np.where(p_depth < q_depth, q_depth, abs(mixed) / p_depth)
    return np.array([a, *nodes, sky[0], sky[1], p_depth, sky[2], sky[3], np.copysign(q_depth, -mixed)])


def state_from_ellipse(ellipse: Floats, time: float) -> Floats:
    """Position (rows 0-2) and velocity (rows 3-5) at `time`."""
    count = ellipse.shape[1]
    upright = ellipse.copy()
    upright[P], upright[Q] = ellipse[P + 2], ellipse[Q + 2]
    model, ones, bodies = np.zeros((4, 2, count)), np.ones((1, count)), np.zeros(3, np.int64)
    kinds: Ints = np.array([OFFSETS, PROPER_MOTION, RADIAL_VELOCITY])
    add_motion(np.ascontiguousarray(ellipse), np.full(3, time), kinds, bodies, ones, model)
    add_motion(upright, np.full(1, time), kinds, bodies, ones, model[3:])
    return np.array([*model[0], model[3, 0], *model[1], model[2, 0]])
