"""The likelihood of rows with Gaussian errors, which share an unknown jitter and perhaps a zero point.

Given the jitter, the zero point is integrated out exactly. `level` holds what is known of it for each trial: a
precision, which is zero for a flat prior of density 1, and a mean. The rows come in units of their usual error.
"""

import math

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.compiling import inlined, kernel
from fobos.kernels.elementary import TAU, exp, greater, log
from fobos.kernels.likelihoods.jitter import BLOCK, NODES, choose_node, fill_luck, lay_nodes, scoring_step, sum_nodes

NO_ZERO_POINT = 1e200  # as a precision
_FLUSH = 8  # rows whose product cannot overflow
_W, _S, _Q, _D, _V = (k * BLOCK for k in range(5))


@kernel
def _at_variance(misses: Floats, variances: Floats, count: int, known: Floats, sums: Floats, out: Floats) -> None:
    """Add ln L, less ln √2π a row, to `out`. `sums` brings s² in block _V, and takes Σw and Σwr away in _W and _S."""
    for i in range(BLOCK):
        sums[i], sums[_S + i], sums[_Q + i], sums[_D + i] = 0.0, 0.0, 0.0, 1.0
    for row in range(len(variances)):
        own, stated = misses[row], variances[row]
        for i in range(count):
            total = stated + sums[_V + i]
            weight = 1 / total
            sums[_W + i] += weight
            sums[_S + i] += weight * own[i]
            sums[_Q + i] += weight * own[i] * own[i]
            sums[_D + i] *= total
        for i in range(count if row % _FLUSH == _FLUSH - 1 else 0):
            sums[_Q + i], sums[_D + i] = sums[_Q + i] + log(sums[_D + i]), 1.0
    for i in range(count):
        precision = sums[_W + i] + known[i]
        shrinking = precision / (known[i] if known[i] > 0 else TAU)
        out[i] -= (sums[_Q + i] - sums[_S + i] * sums[_S + i] / precision + log(sums[_D + i] * shrinking)) / 2


@inlined
def _find_peak(misses: Floats, variances: Floats, centre: float, count: int, flat: bool, work: Floats) -> None:
    """Fill two blocks of `work`: the likeliest ln s, and the information."""
    rows, stated = len(variances), np.median(variances)
    work[:] = 0.0
    for row in range(rows):
        own, weight = misses[row], 1 / (variances[row] + stated)
        for i in range(count):
            work[i] += weight * (own[i] * own[i] - variances[row])
            work[BLOCK + i] += weight
    for i in range(count):
        work[i] = log(greater(work[i] / work[BLOCK + i], 0.3 * stated)) / 2
    for _ in range(2):
        for i in range(count):
            work[BLOCK + i], work[2 * BLOCK + i], work[3 * BLOCK + i] = 0.0, 0.0, exp(2 * work[i])
        for row in range(rows):
            own, variance, free = misses[row], variances[row], 1 - flat / rows
            for i in range(count):
                weight = 1 / (variance + work[3 * BLOCK + i])
                share = weight * work[3 * BLOCK + i]
                work[BLOCK + i] += 2 * share * share * free
                work[2 * BLOCK + i] += share * (weight * own[i] * own[i] - free)
        for i in range(count):
            work[i] = scoring_step(work[i], centre, work[2 * BLOCK + i], work[BLOCK + i])


@kernel
def weigh_rows(
    residuals: Floats,
    variances: Floats,
    jitter: float,
    seeds: Floats,
    salt: int,
    steady: bool,
    level: Floats,
    out: Floats,
) -> None:
    """out[0] is ln L, less ln √2π a row, and out[1] an s² drawn from its posterior; `level` learns from these rows.

    A `jitter` of NaN is unknown, with the median of its prior at 1.
    """
    rows, nodes = len(variances), NODES if math.isnan(jitter) else 1
    misses, work, sums = np.empty((rows, BLOCK)), np.empty(4 * BLOCK), np.empty(5 * BLOCK)
    logs, values, chance = np.empty((nodes, BLOCK)), np.full((nodes, BLOCK), jitter * jitter), np.empty(BLOCK)
    for start in range(0, len(seeds), BLOCK):
        count, known, mean = min(BLOCK, len(seeds) - start), level[0, start:], level[1, start:]
        flat = known[0] == 0
        if flat:  # any mean will do, and one among the rows keeps the sums exact
            mean[:count], total = 0.0, (1 / (variances + 1)).sum()
            for row in range(rows):
                own, weight = residuals[row, start:], 1 / (variances[row] + 1) / total
                for i in range(count):
                    mean[i] += weight * own[i]
        for row in range(rows):
            own, miss = residuals[row, start:], misses[row]
            for i in range(count):
                miss[i] = own[i] - mean[i]
        logs[:] = 0.0
        if nodes > 1:
            _find_peak(misses, variances, 0.0, count, flat, work)
            fill_luck(seeds[start:], salt, steady, count, chance)
            lay_nodes(work, chance, 0.0, count, values, logs)
        for k in range(nodes):
            sums[_V:] = values[k]
            _at_variance(misses, variances, count, known, sums, logs[k])
        sum_nodes(logs, count, out[0, start:])
        fill_luck(seeds[start:], salt + 1, steady, count, chance)
        choose_node(logs, values, chance, count, steady, sums[_V:])
        if nodes > 1 and known[0] != NO_ZERO_POINT:  # true of a dead trial too
            _at_variance(misses, variances, count, known, sums, work)
        for i in range(count):
            known[i] += sums[_W + i]
            mean[i] += sums[_S + i] / known[i]
            out[1, start + i] = sums[_V + i]
