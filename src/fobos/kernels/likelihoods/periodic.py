"""How well positions can fit at a given period, e and phase, which a search tries on a grid.

The four Thiele-Innes constants are then linear (Hartkopf, McAlister & Franz 1989). Reweighting settles wild and flipped
rows. It starts once from the rows as given, and once from their complex squares, which no flip changes.
"""

import math

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.compiling import inlined, kernel
from fobos.kernels.elementary import greater, log
from fobos.kernels.kepler import fill_curves
from fobos.kernels.likelihoods.jitter import BLOCK

_ROUNDS = 2


@inlined
def _fill_rows(nodes: Floats, start: int, times: Floats, curves: Floats) -> None:
    """curves[row] holds a block of cos E - e and one of sin E, for nodes[(mean motion, e, phase), node]."""
    motion, e, phase, work = nodes[0, start:], nodes[1, start : start + BLOCK], nodes[2, start:], np.empty((4, BLOCK))
    for row in range(len(times)):
        fill_curves(motion, e, phase, times[row], row < 0, work)
        own = curves[row]
        for i in range(len(e)):
            own[i], own[BLOCK + i] = work[0, i], work[1, i]


@inlined
def _root(real: float, imaginary: float) -> tuple[float, float]:
    size = math.sqrt(real * real + imaginary * imaginary)
    return math.sqrt(greater(size + real, 0.0) / 2), math.copysign(math.sqrt(greater(size - real, 0.0) / 2), imaginary)


@kernel
def _start_from_squares(curves: Floats, rows: Floats, count: int, sums: Floats, fit: Floats) -> None:
    """(north + i east)² = P² X² + 2PQ XY + Q² Y² is linear in its three coefficients."""
    sums[:] = 0.0
    for row in range(len(rows)):
        north, east, variance = rows[row]
        own, weight = curves[row], 1 / (variance * (north * north + east * east + variance))
        real, imaginary = north * north - east * east, 2 * north * east
        for i in range(count):
            x, y = own[i], own[BLOCK + i]
            xx, xy, yy = weight * x * x, weight * x * y, weight * y * y
            sums[i] += xx * x * x
            sums[BLOCK + i] += xx * x * y
            sums[2 * BLOCK + i] += xx * y * y
            sums[3 * BLOCK + i] += xy * y * y
            sums[4 * BLOCK + i] += yy * y * y
        for i in range(count):
            x, y = own[i], own[BLOCK + i]
            sums[5 * BLOCK + i] += weight * real * x * x
            sums[6 * BLOCK + i] += weight * real * x * y
            sums[7 * BLOCK + i] += weight * real * y * y
        for i in range(count):
            x, y = own[i], own[BLOCK + i]
            sums[8 * BLOCK + i] += weight * imaginary * x * x
            sums[9 * BLOCK + i] += weight * imaginary * x * y
            sums[10 * BLOCK + i] += weight * imaginary * y * y
    for i in range(count):
        ridge = 1e-6 * (sums[i] + sums[4 * BLOCK + i])
        a, b, c, d, e, f = (
            sums[i] + ridge,
            sums[BLOCK + i],
            sums[2 * BLOCK + i],
            sums[2 * BLOCK + i] + ridge,
            sums[3 * BLOCK + i],
            sums[4 * BLOCK + i] + ridge,
        )
        c11, c12, c13, c22, c23, c33 = (
            d * f - e * e,
            c * e - b * f,
            b * e - c * d,
            a * f - c * c,
            b * c - a * e,
            a * d - b * b,
        )
        det = a * c11 + b * c12 + c * c13
        r1, r2, r3 = sums[5 * BLOCK + i] / det, sums[6 * BLOCK + i] / det, sums[7 * BLOCK + i] / det
        i1, i2, i3 = sums[8 * BLOCK + i] / det, sums[9 * BLOCK + i] / det, sums[10 * BLOCK + i] / det
        pn, pe = _root(c11 * r1 + c12 * r2 + c13 * r3, c11 * i1 + c12 * i2 + c13 * i3)
        qn, qe = _root(c13 * r1 + c23 * r2 + c33 * r3, c13 * i1 + c23 * i2 + c33 * i3)
        mixed_real, mixed_imaginary = c12 * r1 + c22 * r2 + c23 * r3, c12 * i1 + c22 * i2 + c23 * i3
        sign = math.copysign(1.0, (pn * qn - pe * qe) * mixed_real + (pn * qe + pe * qn) * mixed_imaginary)
        fit[i], fit[BLOCK + i], fit[2 * BLOCK + i], fit[3 * BLOCK + i] = pn, pe, sign * qn, sign * qe


@kernel
def _refit(curves: Floats, rows: Floats, count: int, flips: bool, fresh: bool, sums: Floats, fit: Floats) -> None:
    """Weighted least squares, with weights and flips from the `fit` so far unless it is `fresh`.

    The last block of `fit` becomes the misfit, under a Student-t density, of the fit that was given.
    """
    sums[: 7 * BLOCK], sums[7 * BLOCK :], fit[4 * BLOCK :] = 0.0, 1.0, 0.0
    for row in range(len(rows)):
        (north, east, variance), own = rows[row], curves[row]
        for i in range(count):
            x, y = own[i], own[BLOCK + i]
            model_north, model_east = fit[i] * x + fit[2 * BLOCK + i] * y, fit[BLOCK + i] * x + fit[3 * BLOCK + i] * y
            sign = -1.0 if flips & (not fresh) & (model_north * north + model_east * east < 0) else 1.0
            heavy = 1 + ((model_north - sign * north) ** 2 + (model_east - sign * east) ** 2) / (4 * variance)
            sums[8 * BLOCK + i] = sign / (variance * (1.0 if fresh else heavy))
            sums[7 * BLOCK + i] *= heavy
        for i in range(count):
            x, y, signed = own[i], own[BLOCK + i], sums[8 * BLOCK + i]
            sums[i] += abs(signed) * x * x
            sums[BLOCK + i] += abs(signed) * x * y
            sums[2 * BLOCK + i] += abs(signed) * y * y
        for i in range(count):
            x, y = own[i] * sums[8 * BLOCK + i], own[BLOCK + i] * sums[8 * BLOCK + i]
            sums[3 * BLOCK + i] += x * north
            sums[4 * BLOCK + i] += x * east
            sums[5 * BLOCK + i] += y * north
            sums[6 * BLOCK + i] += y * east
        if row % 16 == 15 or row == len(rows) - 1:
            for i in range(count):
                fit[4 * BLOCK + i], sums[7 * BLOCK + i] = fit[4 * BLOCK + i] + 6 * log(sums[7 * BLOCK + i]), 1.0
    for i in range(count):
        xx, xy, yy = sums[i] * (1 + 1e-9), sums[BLOCK + i], sums[2 * BLOCK + i] * (1 + 1e-9)
        det = xx * yy - xy * xy
        fit[i], fit[BLOCK + i] = (
            (yy * sums[3 * BLOCK + i] - xy * sums[5 * BLOCK + i]) / det,
            (yy * sums[4 * BLOCK + i] - xy * sums[6 * BLOCK + i]) / det,
        )
        fit[2 * BLOCK + i], fit[3 * BLOCK + i] = (
            (xx * sums[5 * BLOCK + i] - xy * sums[3 * BLOCK + i]) / det,
            (xx * sums[6 * BLOCK + i] - xy * sums[4 * BLOCK + i]) / det,
        )


@kernel
def fit_positions(nodes: Floats, times: Floats, rows: Floats, flips: bool, out: Floats) -> None:
    """out[(P north, P east, Q north, Q east, misfit), node], for rows[row, (north, east, variance)]."""
    curves, sums, fit = np.empty((len(times), 2 * BLOCK)), np.empty(11 * BLOCK), np.zeros(5 * BLOCK)
    out[4] = np.inf
    for start in range(0, nodes.shape[1], BLOCK):
        count = min(BLOCK, nodes.shape[1] - start)
        _fill_rows(nodes, start, times, curves)
        for attempt in range(2 if flips else 1):
            if attempt:
                _start_from_squares(curves, rows, count, sums, fit)
            else:
                _refit(curves, rows, count, flips, not attempt, sums, fit)
            for step in range(_ROUNDS):
                _refit(curves, rows, count, flips, step < 0, sums, fit)
            for i in range(count):
                if fit[4 * BLOCK + i] < out[4, start + i]:
                    for k in range(5):
                        out[k, start + i] = fit[k * BLOCK + i]
