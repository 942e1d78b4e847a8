"""From weighted trials to equal-weight rows, in memory that follows the rows and not the trials."""

import math

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels.compiling import kernel, summing_kernel
from fobos.kernels.elementary import exp


@summing_kernel
def exact_weights(log_weight: Floats, violation: Floats, log_unit: float, weight: Floats) -> tuple[float, float]:
    """Weights in units of exp(log_unit), zero for a dead trial or one outside a limit. Returns Σw and Σw²."""
    total = squares = 0.0
    for i in range(len(weight)):
        value = exp(log_weight[i] - log_unit)
        weight[i] = value if (violation[i] == 0) & (value == value) else 0.0
        total += weight[i]
        squares += weight[i] * weight[i]
    return total, squares


@kernel
def thin(weight: Floats, floor: float, phase: float, kept: Ints) -> int:
    """Keep every trial above `floor`, and lighter ones in proportion to their weight; they then weigh `floor`.

    The light ones are taken systematically, from a random `phase` in 0 to 1. Returns how many `kept` lists.
    """
    count, owed = 0, phase * floor
    for i in range(len(weight)):
        owed += weight[i] if weight[i] < floor else floor
        due = owed >= floor
        kept[count] = i
        count += due
        owed -= floor if due else 0.0
    return count


@kernel
def take_columns(source: Floats, columns: Ints, out: Floats) -> None:
    for row in range(len(out)):
        values, taken = source[row], out[row]
        for i in range(len(columns)):
            taken[i] = values[np.uint64(columns[i])]


@kernel
def pick_rows(weight: Floats, family: Ints, before: float, step: float, picks: Ints) -> float:
    """Systematic resampling: one pick each time the running weight, which starts at `before`, passes a `step`.

    Trials of one family share an orbit and lie together. Returns Σ (picks in a family)².
    """
    running, due = before, (math.floor(before / step) + 1) * step
    i, run, squares = -1, 0, 0
    for pick in range(len(picks)):
        while (running < due or i < 0) and i < len(weight) - 1:
            i += 1
            running += weight[i]
        run = run + 1 if pick > 0 and family[i] == family[picks[pick - 1]] else 1
        squares += 2 * run - 1
        picks[pick] = i
        due += step
    return float(squares)


@kernel
def scatter_rows(columns: Floats, places: Ints, table: Floats) -> None:
    """table[places] = columns.T"""
    for i in range(len(places)):
        row = table[places[i]]
        for column in range(len(columns)):
            row[column] = columns[column, i]
