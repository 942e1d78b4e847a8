"""Integrating over an unknown jitter s, whose logarithm has a normal prior.

The nodes crowd where the integrand peaks, and reach far out on both sides. Their grid is shifted at random, which makes
the sum an unbiased estimate of the integral; so weights that hold it stay exact (Andrieu & Roberts 2009).
"""

import math

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.compiling import inlined, kernel
from fobos.kernels.elementary import LOG_TAU, asinh, exp, greater, lesser, log, sinh_cosh, to_bits
from fobos.kernels.random import uniform

WIDTH = 1.5  # of the prior on ln s
NODES = 10
BLOCK = 64  # trials whose rows stay in the cache
_REACH = 7.0  # in ln s, on each side of the peak


@kernel
def fill_luck(seeds: Floats, counter: int, steady: bool, count: int, out: Floats) -> None:
    """Uniform numbers that depend on the last bits of one of each trial's own numbers, so they can be had again."""
    for i in range(count):
        out[i] = 0.5 if steady else uniform(to_bits(seeds[i]), counter)


@inlined
def scoring_step(y: float, centre: float, slope: float, information: float) -> float:
    """Towards the peak in y = ln s, by Fisher's scoring, from the likelihood's slope and information."""
    step = (slope - (y - centre) / WIDTH**2) / (information + 1 / WIDTH**2)
    return y + lesser(greater(step, -1.0), 1.0)


@kernel
def lay_nodes(peaks: Floats, shifts: Floats, centre: float, count: int, variances: Floats, logs: Floats) -> None:
    """s² at each node, and the logarithm of the prior's share that it stands for.

    `peaks` holds a block of the likeliest ln s, and one of the information there; two more are for working.
    """
    for i in range(count):
        spread = 1.3 / math.sqrt(peaks[BLOCK + i] + 1 / WIDTH**2)
        peaks[2 * BLOCK + i], peaks[3 * BLOCK + i] = spread, 2 * asinh(_REACH / spread) / NODES
    for k in range(NODES):
        variance, log_share = variances[k], logs[k]
        for i in range(count):
            spread, step = peaks[2 * BLOCK + i], peaks[3 * BLOCK + i]
            sinh, cosh = sinh_cosh(step * (k + shifts[i] - NODES / 2))
            y = peaks[i] + spread * sinh
            pull = (y - centre) / WIDTH
            variance[i], log_share[i] = exp(2 * y), log(spread * cosh * step / WIDTH) - (pull * pull + LOG_TAU) / 2


@kernel
def sum_nodes(logs: Floats, count: int, total: Floats) -> None:
    """total = ln Σ exp(logs[node]). The logs become each node's share of the sum."""
    sums = np.zeros(count)
    for i in range(count):
        total[i] = -1e300
    for k in range(len(logs)):
        for i in range(count):
            total[i] = greater(total[i], logs[k, i])
    for k in range(len(logs)):
        for i in range(count):
            share = exp(logs[k, i] - total[i])
            logs[k, i] = share if share == share else 0.0
            sums[i] += logs[k, i]
    for k in range(len(logs)):
        for i in range(count):
            logs[k, i] /= sums[i]
    for i in range(count):
        total[i] += log(sums[i])


@kernel
def choose_node(shares: Floats, values: Floats, chance: Floats, count: int, steady: bool, out: Floats) -> None:
    """One node's value, by its share; or if `steady`, their mean. `chance` is used up."""
    for i in range(count):
        out[i] = 0.0 if steady else values[0, i]
    for k in range(len(shares)):
        for i in range(count):
            out[i] = out[i] + shares[k, i] * values[k, i] if steady else (values[k, i] if chance[i] > 0 else out[i])
            chance[i] -= shares[k, i]
