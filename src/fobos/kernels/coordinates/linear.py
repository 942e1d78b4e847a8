"""Least squares for the constants of a star's own ellipse, given its period, e and phase (Wright & Howard 2009).

A row measures P x + Q y along its direction, with x and y from `fill_curves`. The constants are P and Q on each axis.
"""

import math

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.compiling import kernel
from fobos.kernels.elementary import greater
from fobos.kernels.kepler import fill_curves
from fobos.kernels.likelihoods.jitter import BLOCK


@kernel
def normal_equations(
    nodes: Floats, parallax: Floats, times: Floats, directions: Floats, moving: bool, rows: Floats, out: Floats
) -> None:
    """The lower triangle of out[constant or data, the same, node], for nodes[(mean motion, e, phase), node].

    rows[row] is the value, the parallax factor, and an orthonormal basis of whatever else is fitted, which the first
    two must lie across. All are divided by the row's error, as is directions[row, axis].
    """
    axes, others = directions.shape[1], rows.shape[1] - 2
    size = 2 * axes + 1
    terms, sums, curves = np.empty((size, BLOCK)), np.empty((size, size + others, BLOCK)), np.empty((4, BLOCK))
    for start in range(0, nodes.shape[1], BLOCK):
        motion, e, phase = nodes[0, start:], nodes[1, start : start + BLOCK], nodes[2, start:]
        sums[:], count, distance, data = 0.0, len(e), parallax[start:], terms[-1]
        for row in range(len(times)):
            fill_curves(motion, e, phase, times[row], moving, curves)
            for i in range(count):
                data[i] = rows[row, 0] - distance[i] * rows[row, 1]
            for k in range(size - 1):
                term, curve, along = terms[k], curves[k // axes], directions[row, k % axes]
                for i in range(count):
                    term[i] = curve[i] * along
            for k in range(size):
                term = terms[k]
                for j in range(k + 1):
                    total, other = sums[k, j], terms[j]
                    for i in range(count):
                        total[i] += term[i] * other[i]
                for j in range(others if k < size - 1 else 0):
                    total, basis = sums[k, size + j], rows[row, 2 + j]
                    for i in range(count if basis else 0):
                        total[i] += term[i] * basis
        for k in range(size):
            for j in range(k + 1):
                total = out[k, j, start:]
                for i in range(count):
                    total[i] = sums[k, j, i] * (1 + 1e-9 if j == k else 1.0)  # above the rounding of what follows
                for m in range(size, size + others):
                    for i in range(count):
                        total[i] -= sums[k, m, i] * sums[j, m, i]


@kernel
def factorise(equations: Floats, ridge: Floats, factor: Floats) -> None:
    """Cholesky's factor, with `ridge` added for each constant. The square of its last entry is the least χ²."""
    size = len(equations)
    for k in range(size):
        for j in range(k + 1):
            own = factor[k, j]
            for i in range(len(own)):
                own[i] = equations[k, j, i] + (ridge[i] if j == k < size - 1 else 0.0)
            for m in range(j):
                first, second = factor[k, m], factor[j, m]
                for i in range(len(own)):
                    own[i] -= first[i] * second[i]
            pivot = factor[j, j]
            for i in range(len(own)):
                own[i] = math.sqrt(greater(own[i], 1e-300)) if j == k else own[i] / pivot[i]
