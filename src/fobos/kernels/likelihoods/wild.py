"""The likelihood of a group of positions whose errors may be too small, wild, or 180° out (docs/real-data.md).

With s² = v added to a row's covariance, its determinant is D = det + v trace + v², and χ² = (A + v B) / D, where A and
B depend only on the miss. A row of `rows` is its two values; its separation if they are polar, else 0; and its
covariance in mas², along, across and mixed.

The likelihood is a polynomial in the share of flipped rows, which Gauss's quadrature integrates. That is done at one
jitter, drawn by a cheaper guess in which each row's chance of a flip follows from those before it.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from fobos.arrays import Bools, Floats
from fobos.kernels.compiling import inlined, kernel
from fobos.kernels.elementary import PI, atan2, exp, greater, lesser, log, wrap
from fobos.kernels.likelihoods.jitter import BLOCK, NODES, choose_node, fill_luck, lay_nodes, scoring_step, sum_nodes

FLIP_PRIOR = 0.25  # of Beta(1/4, 1)
_INFORMATION, _SLOPE, _V = BLOCK, 2 * BLOCK, 3 * BLOCK
_FLUSH = 8  # rows whose product cannot overflow


class Errors(NamedTuple):
    """What is allowed for."""

    jitter: bool
    student: bool
    flips: bool


@cache
def share_nodes(rows: int) -> Floats:
    """[(share of flips, weight), node] for the prior (Golub & Welsch 1969). Exact to 35 rows, and to 1e-7 beyond."""
    k, b = np.arange(min(rows // 2 + 1, math.ceil(3 * math.sqrt(rows)))), FLIP_PRIOR - 1
    beside = 2 * k[1:] * (k[1:] + b) / (2 * k[1:] + b) / np.sqrt((2 * k[1:] + b) ** 2 - 1)
    roots, vectors = np.linalg.eigh(np.diag(b * b / ((2 * k + b) * (2 * k + b + 2))) + np.diag(beside, -1))
    return np.array([(1 + roots) / 2, vectors[0] ** 2])


@kernel
def to_misses(model: Floats, rows: Floats) -> None:
    """Turn model[row, (north, east), trial] into misses in mas."""
    for row in range(len(model)):
        value_1, value_2, lever = rows[row, 0], rows[row, 1], rows[row, 2]
        both = model[row + min(int(lever), 0)]  # see kepler.halves
        first, second = both[0], both[1]
        for i in range(len(first) if lever > 0 else 0):
            north, east = first[i], second[i]
            first[i] = math.sqrt(north * north + east * east) - value_1
            second[i] = wrap(atan2(east, north) - value_2) * lever
        for i in range(0 if lever > 0 else len(first)):
            first[i], second[i] = first[i] - value_1, second[i] - value_2


@inlined
def _fill_forms(misses: Floats, rows: Floats, start: int, count: int, forms: Floats) -> None:
    """forms[row] holds a block each of A, B, and the two as turned. Fixed offsets let the loops be vectorised."""
    for row in range(len(rows)):
        value_1, value_2, lever, v11, v22, v12 = rows[row]
        shift_1, shift_2 = (0.0, 0.0) if lever > 0 else (2 * value_1, 2 * value_2)
        first, second, own = misses[row, 0, start:], misses[row, 1, start:], forms[row]
        for i in range(count):
            r1, r2 = first[i], second[i]
            own[i], own[BLOCK + i] = r1 * r1 * v22 + r2 * r2 * v11 - 2 * r1 * r2 * v12, r1 * r1 + r2 * r2
            r1, r2 = r1 + shift_1, r2 + shift_2 - math.copysign(PI * lever, r2)
            own[2 * BLOCK + i] = r1 * r1 * v22 + r2 * r2 * v11 - 2 * r1 * r2 * v12
            own[3 * BLOCK + i] = r1 * r1 + r2 * r2


@inlined
def _invariants(rows: Floats, row: int) -> tuple[float, float]:
    return rows[row, 3] * rows[row, 4] - rows[row, 5] * rows[row, 5], rows[row, 3] + rows[row, 4]


@inlined
def _densities(given: float, turned: float, det: float, student: bool, flips: bool) -> tuple[float, float, float]:
    """From χ² D as given and as turned: both densities less their 1/2π√D, and the logarithm of a common factor."""
    if student:
        a, b = 4 * det + given, 4 * det + turned
        both = 4 * det / (a * b)
        return (both * b) ** 3, (both * a) ** 3, 0.0
    if not flips:
        return 1.0, 1.0, -given / (2 * det)
    slighter = exp(-abs(given - turned) / (2 * det))
    return 1.0 if given < turned else slighter, slighter if given < turned else 1.0, -lesser(given, turned) / (2 * det)


@inlined
def _add_row(
    forms: Floats, rows: Floats, row: int, v: Floats, count: int, student: bool, flips: bool, sums: Floats
) -> None:
    """The blocks of `sums` are the product of the densities, that of D, a sum of logarithms, and the flips so far."""
    (det, trace), own, each = _invariants(rows, row), forms[row], flips / (FLIP_PRIOR + 1 + row)
    for i in range(count):
        d, given = det + v[i] * (trace + v[i]), own[i] + v[i] * own[BLOCK + i]
        plain, other, log_factor = _densities(
            given, own[2 * BLOCK + i] + v[i] * own[3 * BLOCK + i] if flips else given, d, student, flips
        )
        chance = (FLIP_PRIOR + sums[3 * BLOCK + i]) * each
        density = (1 - chance) * plain + chance * other
        sums[i] *= density
        sums[BLOCK + i] *= d
        sums[2 * BLOCK + i] += log_factor
        sums[3 * BLOCK + i] += chance * other / density if flips else 0.0


@kernel
def _at_variance(forms: Floats, rows: Floats, v: Floats, count: int, errors: Errors, sums: Floats, out: Floats) -> None:
    """Add ln L, less its constant, to `out`. With flips it is only the guess."""
    for i in range(BLOCK):
        sums[i], sums[BLOCK + i], sums[2 * BLOCK + i], sums[3 * BLOCK + i] = 1.0, 1.0, 0.0, 0.0
    for row in range(len(rows)):
        if errors.student:
            _add_row(forms, rows, row, v, count, True, errors.flips, sums)
        elif errors.flips:
            _add_row(forms, rows, row, v, count, False, True, sums)
        else:
            _add_row(forms, rows, row, v, count, False, False, sums)
        if row % _FLUSH == _FLUSH - 1 or row == len(rows) - 1:
            for i in range(count):
                out[i] += log(sums[i] / math.sqrt(sums[BLOCK + i])) + sums[2 * BLOCK + i]
                sums[i], sums[BLOCK + i], sums[2 * BLOCK + i] = 1.0, 1.0, 0.0


@kernel
def _over_shares(
    forms: Floats, rows: Floats, v: Floats, count: int, student: bool, shares: Floats, sums: Floats, logs: Floats
) -> None:
    """logs[node] = ln L, less its constant, and ln of the weight, at each of `share_nodes`."""
    products = np.ones((len(logs), BLOCK))
    sums[:BLOCK], sums[BLOCK : 2 * BLOCK], sums[2 * BLOCK :] = 1.0, 1.0, 0.0
    for k in range(len(logs)):
        logs[k] = math.log(shares[1, k])
    for row in range(len(rows)):
        (det, trace), own, last = _invariants(rows, row), forms[row], row == len(rows) - 1
        for i in range(count):
            d = det + v[i] * (trace + v[i])
            given, turned = own[i] + v[i] * own[BLOCK + i], own[2 * BLOCK + i] + v[i] * own[3 * BLOCK + i]
            plain, other, log_factor = _densities(given, turned, d, student, True)
            sums[i] *= plain + other
            sums[BLOCK + i] *= d
            sums[2 * BLOCK + i] += log_factor
            sums[3 * BLOCK + i] = other / (plain + other)
        for k in range(len(logs)):
            product, unflipped, gain = products[k], 1 - shares[0, k], 2 * shares[0, k] - 1
            for i in range(count):
                product[i] *= unflipped + gain * sums[3 * BLOCK + i]
        for i in range(count if last or row % _FLUSH == _FLUSH - 1 else 0):
            sums[2 * BLOCK + i] += log(sums[i] / math.sqrt(sums[BLOCK + i]))
            sums[i], sums[BLOCK + i] = 1.0, 1.0
        for k in range(len(logs) if last or row % (6 * _FLUSH) == 6 * _FLUSH - 1 else 0):
            product, total = products[k], logs[k]
            for i in range(count):
                total[i], product[i] = total[i] + log(product[i]) + last * sums[2 * BLOCK + i], 1.0


@kernel
def _find_peak(forms: Floats, rows: Floats, centre: float, count: int, errors: Errors, work: Floats) -> None:
    """Fill two blocks of `work`: the likeliest ln s, with each row the nearer way round, and the information."""
    usual, stated, flips, student = math.exp(2 * centre), 0.0, errors.flips, errors.student
    unflipped = 0.0 if flips else np.inf
    for i in range(count):
        work[i], work[_V + i] = 0.0, 1.0
    for row in range(len(rows)):  # the geometric mean of the squared misses, which a wild one hardly moves
        own, stated = forms[row], stated + _invariants(rows, row)[1] / (2 * len(rows))
        for i in range(count):
            work[_V + i] *= lesser(own[BLOCK + i], own[3 * BLOCK + i] + unflipped) + 1e-6 * usual
        if row % _FLUSH == _FLUSH - 1 or row == len(rows) - 1:
            for i in range(count):
                work[i], work[_V + i] = work[i] + log(work[_V + i]) / len(rows), 1.0
    for i in range(count):
        total = exp(work[i]) / 1.3
        work[i] = log(greater(total - stated, 0.3 * (lesser(total, usual) if stated == 0 else stated))) / 2
    for _ in range(2):
        for i in range(count):
            work[_V + i], work[_SLOPE + i], work[_INFORMATION + i] = exp(2 * work[i]), 0.0, 0.0
        for row in range(len(rows)):
            (det, trace), own = _invariants(rows, row), forms[row]
            for i in range(count):
                v, turn = work[_V + i], own[3 * BLOCK + i] + unflipped < own[BLOCK + i]
                a, b = own[2 * BLOCK + i] if turn else own[i], own[3 * BLOCK + i] if turn else own[BLOCK + i]
                d, q = det + v * (trace + v), a + v * b
                heavy = 4 * d + q if student else 6 * d
                both = v / (d * heavy)
                growth = (trace + 2 * v) * both * heavy  # of ln D with ln v
                work[_SLOPE + i] += 6 * both * (q * (trace + 2 * v) - b * d) - growth
                work[_INFORMATION + i] += growth * growth * (0.5 if student else 1.0)
        for i in range(count):
            work[i] = scoring_step(work[i], centre, work[_SLOPE + i], work[_INFORMATION + i])


@kernel
def weigh_group(
    misses: Floats,
    rows: Floats,
    centre: float,
    errors: Errors,
    shares: Floats,
    seeds: Floats,
    salt: int,
    steady: bool,
    out: Floats,
) -> None:
    """out[0] is ln L, less its constant; then come an s² and a share of flips, drawn from their posterior.

    `centre` is the prior's ln s, and `shares` are `share_nodes`.
    """
    nodes = NODES if errors.jitter else 1
    forms, work, sums = np.empty((len(rows), 4 * BLOCK)), np.empty(4 * BLOCK), np.empty(4 * BLOCK)
    logs, variances, chance = np.empty((nodes, BLOCK)), np.zeros((nodes, BLOCK)), np.empty(BLOCK)
    by_share, values = np.empty((shares.shape[1], BLOCK)), np.empty((shares.shape[1], BLOCK))
    for k in range(len(values)):
        values[k] = shares[0, k]
    for start in range(0, len(seeds), BLOCK):
        count, own, total, variance = min(BLOCK, len(seeds) - start), seeds[start:], out[0, start:], out[1, start:]
        _fill_forms(misses, rows, start, count, forms)
        logs[:] = 0.0
        if errors.jitter:
            _find_peak(forms, rows, centre, count, errors, work)
            fill_luck(own, salt, steady, count, chance)
            lay_nodes(work, chance, centre, count, variances, logs)
        for k in range(nodes):
            _at_variance(forms, rows, variances[k], count, errors, sums, logs[k])
        sum_nodes(logs, count, total)
        fill_luck(own, salt + 1, steady, count, chance)
        choose_node(logs, variances, chance, count, steady, variance)
        if errors.flips:  # the true likelihood at that jitter takes the place of the guess
            work[:] = 0.0
            _at_variance(forms, rows, variance, count, errors, sums, work)
            _over_shares(forms, rows, variance, count, errors.student, shares, sums, by_share)
            sum_nodes(by_share, count, sums)
            for i in range(count):
                total[i] += sums[i] - work[i]
            fill_luck(own, salt + 2, steady, count, chance)
            choose_node(by_share, values, chance, count, steady, out[2, start:])


@kernel
def judge_rows(misses: Floats, rows: Floats, drawn: Floats, student: bool, flipped: Floats, chi2: Floats) -> None:
    """flipped[row, trial] is the chance of a flip, and chi2[(as given, turned), row, trial] goes with it.

    `drawn` is what `weigh_group` gave.
    """
    forms = np.empty((len(rows), 4 * BLOCK))
    for start in range(0, drawn.shape[1], BLOCK):
        count = min(BLOCK, drawn.shape[1] - start)
        _fill_forms(misses, rows, start, count, forms)
        for row in range(len(rows)):
            (det, trace), own = _invariants(rows, row), forms[row]
            for i in range(count):
                v, share = drawn[1, start + i], drawn[2, start + i]
                d = det + v * (trace + v)
                given, turned = own[i] + v * own[BLOCK + i], own[2 * BLOCK + i] + v * own[3 * BLOCK + i]
                plain, other, _ = _densities(given, turned, d, student, True)
                flipped[row, start + i] = share * other / (plain + share * (other - plain)) if share > 0 else 0.0
                chi2[0, row, start + i], chi2[1, row, start + i] = given / d, turned / d


@kernel
def whiten_misses(misses: Floats, rows: Floats, variance: Floats, flipped: Bools, weight: Floats) -> None:
    """Turn the misses into weighted residuals. The other arrays have one entry for each run of like trials."""
    run = misses.shape[2] // len(variance)
    for row in range(len(rows)):
        value_1, value_2, lever, v11, v22, v12 = rows[row]
        for k in range(len(variance)):
            one, root = v11 + variance[k], math.sqrt(weight[row, k])
            w11, w22 = root / math.sqrt(one), root / math.sqrt(v22 + variance[k] - v12 * v12 / one)
            shift = 2.0 if flipped[row, k] and lever == 0 else 0.0
            for i in range(k * run, (k + 1) * run):
                r1, r2 = misses[row, 0, i] + shift * value_1, misses[row, 1, i] + shift * value_2
                r2 -= math.copysign(PI * lever, r2) if flipped[row, k] else 0.0
                misses[row, 0, i], misses[row, 1, i] = w11 * r1, w22 * (r2 - v12 / one * r1)
