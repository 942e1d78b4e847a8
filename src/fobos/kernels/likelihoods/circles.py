"""Positions as two motions in opposite senses, in which they are linear (docs/method.md).

With ζ = cos E - e + i √(1 - e²) sin E, an orbit's north + i east is U ζ + V ζ*, where U = a cos²(inc/2) exp i(Ω + ω)
and V = a sin²(inc/2) exp i(Ω - ω).
"""

import math

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.compiling import kernel
from fobos.kernels.elementary import log
from fobos.kernels.kepler import fill_curves


@kernel
def sum_circles(nodes: Floats, a: Floats, times: Floats, rows: Floats, sums: Floats) -> None:
    """The sums of the normal equations, for nodes[(mean motion, e, phase), node].

    A row is its north, east and variance, then how far off the node's mean anomaly may be there, and its shape. With
    weights w, `sums` gets Σ w|ζ|², the real and imaginary parts of Σ wζ², Σ wyζ* and Σ wyζ, and Σ (ln w - w|y|²/2).
    """
    work, e = np.empty((4, len(a))), nodes[1]
    for row in range(len(times)):
        north, east, variance, slip, stretch = rows[row]
        fill_curves(nodes[0], e, nodes[2], times[row], row < 0, work)
        along, across, weight, nearest = work[0], work[1], work[2], 0.5 * slip ** (2 / 3)
        for i in range(len(a)):
            across[i] *= math.sqrt(1 - e[i] * e[i])
            speed2 = 2 / (math.sqrt(along[i] * along[i] + across[i] * across[i]) * (1 - nearest) + nearest) - 1
            weight[i] = 1 / (variance + 0.35 * a[i] * a[i] * (speed2 * slip * slip + stretch * stretch))
        size, real, imaginary, rest = sums[0], sums[1], sums[2], sums[7]
        for i in range(len(a)):
            x, y, w = along[i], across[i], weight[i]
            size[i] += w * (x * x + y * y)
            real[i] += w * (x * x - y * y)
            imaginary[i] += 2 * w * x * y
        for k in range(2):
            real, imaginary, sign = sums[3 + 2 * k], sums[4 + 2 * k], 2.0 * k - 1
            for i in range(len(a)):
                real[i] += weight[i] * (north * along[i] - sign * east * across[i])
                imaginary[i] += weight[i] * (east * along[i] + sign * north * across[i])
        for i in range(len(a)):
            rest[i] += log(weight[i]) - weight[i] * (north * north + east * east) / 2
