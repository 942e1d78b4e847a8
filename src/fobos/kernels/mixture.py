"""A mixture of Student-t densities, each of which lives on one branch.

Components are sorted by branch: those of branches[g] run from bounds[g] to bounds[g + 1]. Trials are handled a
block at a time, so that each block shares a branch and stays in the processor's cache.
"""

import math

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels.compiling import inlined, kernel, summing_kernel
from fobos.kernels.elementary import exp, log
from fobos.kernels.random import uniform

FREEDOM = 8
BLOCK = 256


@kernel
def draw_components(key: int, normal: Floats, edges: Ints, mean: Floats, factor: Floats) -> None:
    """Turn the normal draws from edges[k] to edges[k + 1] into draws from component k, in place."""
    stretch = np.empty(edges[-1])
    for i in range(len(stretch)):
        product = uniform(key, 4 * i) * uniform(key, 4 * i + 1) * uniform(key, 4 * i + 2) * uniform(key, 4 * i + 3)
        stretch[i] = math.sqrt(FREEDOM / (-2 * log(product)))  # a χ² of 8 degrees of freedom
    for k in range(len(mean)):
        low, high = edges[k], edges[k + 1]
        if low == high:
            continue
        scale = stretch[low:high]
        for row in range(len(normal) - 1, -1, -1):
            out, diagonal, centre = normal[row, low:high], factor[k, row, row], mean[k, row]
            for i in range(len(out)):
                out[i] *= diagonal
            for column in range(row):
                source, entry = normal[column, low:high], factor[k, row, column]
                for i in range(len(out)):
                    out[i] += entry * source[i]
            for i in range(len(out)):
                out[i] = centre + scale[i] * out[i]


@kernel
def draw_given(
    owner: Ints,
    luck: Floats,
    chi2: Floats,
    cumulative: Floats,
    white: Floats,
    mean: Floats,
    factor: Floats,
    x: Floats,
    chosen: Ints,
) -> None:
    """Turn the last rows of x from normal numbers into draws, given the first rows; and note each one's component.

    Those rows are the same for all draws of an owner. cumulative[owner] has the components' chances given them, and
    white[component, row, owner] has them whitened. `chi2` has FREEDOM and their number as its degrees of freedom.
    """
    known, z = white.shape[1], np.empty(len(x))
    for i in range(len(chosen)):
        k, high, spread = 0, len(mean) - 1, float(FREEDOM)
        while k < high:
            middle = (k + high) >> 1
            k, high = (middle + 1, high) if cumulative[owner[i], middle] < luck[i] else (k, middle)
        chosen[i] = k
        for row in range(known):
            z[row] = white[k, row, owner[i]]
            spread += z[row] * z[row]
        stretch = math.sqrt(spread / chi2[i])
        for row in range(known, len(x)):
            z[row], total = stretch * x[row, i], mean[k, row]
            for column in range(row + 1):
                total += factor[k, row, column] * z[column]
            x[row, i] = total


@kernel
def sort_by_branch(branch: Ints, alive: Floats, branches: Ints, order: Ints, edges: Ints) -> None:
    """A counting sort: order[edges[g]:edges[g + 1]] lists the trials on branches[g] whose `alive` is not NaN."""
    group = np.empty(len(branch), np.int64)
    found = 0
    for i in range(len(branch)):
        if branches[found] != branch[i]:
            found, high = 0, len(branches) - 1
            while found < high:
                middle = (found + high) >> 1
                found, high = (middle + 1, high) if branches[middle] < branch[i] else (found, middle)
        wanted = (branches[found] == branch[i]) & (alive[i] == alive[i])
        group[i] = found if wanted else len(branches)
        edges[group[i] + 2] += 1
    for g in range(2, len(edges)):
        edges[g] += edges[g - 1]
    for i in range(len(branch)):
        order[edges[group[i] + 1]] = i
        edges[group[i] + 1] += 1


@inlined
def _gather(x: Floats, chosen: Ints, block: Floats) -> None:
    for row in range(len(x)):
        source, out = x[row], block[row]
        for i in range(len(chosen)):
            out[i] = source[np.uint64(chosen[i])]


@inlined
def _component(
    block: Floats, count: int, dimensions: int, whiten: Floats, height: float, white: Floats, out: Floats
) -> None:
    """One component's density. whiten[row] is a row of L⁻¹, padded to a multiple of four, then of -L⁻¹ mean."""
    for i in range(count):
        out[i] = FREEDOM
    for row in range(dimensions):
        shift, last = whiten[row, -1], row & ~3
        for i in range(count):
            white[i] = shift
        for column in range(0, last + 1, 4):
            w0, w1, w2, w3 = (
                whiten[row, column],
                whiten[row, column + 1],
                whiten[row, column + 2],
                whiten[row, column + 3],
            )
            x0, x1, x2, x3 = block[column], block[column + 1], block[column + 2], block[column + 3]
            if column < last:
                for i in range(count):
                    white[i] += w0 * x0[i] + w1 * x1[i] + w2 * x2[i] + w3 * x3[i]
            else:
                for i in range(count):
                    z = white[i] + w0 * x0[i] + w1 * x1[i] + w2 * x2[i] + w3 * x3[i]
                    out[i] += z * z
    power = FREEDOM + dimensions  # under 128
    for i in range(count):
        square = FREEDOM / out[i]
        fourth = square * square
        eighth = fourth * fourth
        value = height * (math.sqrt(square) if power & 1 else 1.0) * (square if power & 2 else 1.0)
        value *= (fourth if power & 4 else 1.0) * (eighth if power & 8 else 1.0)
        sixteenth = eighth * eighth
        thirty_second = sixteenth * sixteenth
        value *= (sixteenth if power & 16 else 1.0) * (thirty_second if power & 32 else 1.0)
        out[i] = value * (thirty_second * thirty_second if power & 64 else 1.0)


@summing_kernel
def visit_components(
    x: Floats,
    order: Ints,
    edges: Ints,
    bounds: Ints,
    whiten: Floats,
    height: Floats,
    density: Floats,
    weight: Floats,
    mean: Floats,
    moments: Floats,
) -> None:
    """Add the mixture's density to `density`. If there are weights, also share them out among the components.

    moments[k] then gathers the lower triangle of Σ w d dᵀ, where d is a trial's offset from mean[k] followed by
    a 1, and holds Σ w² in its upper right corner.
    """
    size = len(x)
    block, total = np.zeros((whiten.shape[2], BLOCK)), np.empty(BLOCK)
    offsets, weighted = np.ones((size + 1, BLOCK)), np.empty(BLOCK)
    for g in range(len(bounds) - 1):
        parts = np.empty((bounds[g + 1] - bounds[g], BLOCK))
        for low in range(edges[g], edges[g + 1], BLOCK):
            chosen = order[low : min(low + BLOCK, edges[g + 1])]
            count = len(chosen)
            _gather(x, chosen, block)
            for i in range(count):
                total[i] = density[chosen[i]]
            for k in range(bounds[g], bounds[g + 1]):
                part = parts[k - bounds[g]]
                _component(block, count, size, whiten[k], height[k], weighted, part)
                for i in range(count):
                    total[i] += part[i]
            for i in range(count):
                density[chosen[i]] = total[i]
            if len(weight) == 0:
                continue
            for i in range(count):
                total[i] = weight[chosen[i]] / (total[i] + 1e-300)
            for k in range(bounds[g], bounds[g + 1]):
                part, squares = parts[k - bounds[g]], 0.0
                for i in range(count):
                    part[i] *= total[i]
                    squares += part[i] * part[i]
                moments[k, 0, size] += squares
                for row in range(size + 1):
                    centre = mean[k, row] if row < size else -1.0  # the block's row after x is zero
                    for i in range(count):
                        offsets[row, i] = block[row, i] - centre
                        weighted[i] = part[i] * offsets[row, i]
                    for column in range(row + 1):
                        product = 0.0
                        for i in range(count):
                            product += weighted[i] * offsets[column, i]
                        moments[k, row, column] += product


@kernel
def scaled_exp(logs: Floats, factor: float, out: Floats) -> None:
    """factor × exp(logs), and zero for NaN."""
    for i in range(len(out)):
        out[i] = factor * exp(logs[i]) if logs[i] == logs[i] else 0.0


@kernel
def divide_by_density(log_target: Floats, density: Floats, log_weight: Floats) -> None:
    for i in range(len(density)):
        log_weight[i] = log_target[i] - log(density[i] + 1e-300)
