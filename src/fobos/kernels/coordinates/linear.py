"""Least squares for the constants of a star's own ellipse, given its period, e and phase (Wright & Howard 2009).

A row measures P x + Q y along its direction, with x and y from `curves`. The constants are P and Q on each axis.
"""

import math

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.compiling import kernel
from fobos.kernels.elementary import greater
from fobos.kernels.likelihoods.jitter import BLOCK
from fobos.kernels.projections import curves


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
    terms, sums = np.empty((size, BLOCK)), np.empty((size, size + others, BLOCK))
    for start in range(0, nodes.shape[1], BLOCK):
        count, motion, e, phase = (
            min(BLOCK, nodes.shape[1] - start),
            nodes[0, start:],
            nodes[1, start:],
            nodes[2, start:],
        )
        sums[:], distance = 0.0, parallax[start:]
        for row in range(len(times)):
            xs, ys, data, time = terms[0], terms[axes], terms[-1], times[row]
            for i in range(count):
                xs[i], ys[i] = curves(phase[i] + motion[i] * time, e[i], motion[i], moving)
            for i in range(count):
                data[i] = rows[row, 0] - distance[i] * rows[row, 1]
            for k in range(size - 2, -1, -1):
                term, curve, along = terms[k], terms[k - k % axes], directions[row, k % axes]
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
