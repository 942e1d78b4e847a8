"""Random numbers as a function of a key and a counter, so that they vectorise and need no shared state.

The generator is SplitMix64 (Steele, Lea & Flood 2014), with Stafford's mixing constants.
"""

import math
from typing import Any

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.compiling import inlined, kernel
from fobos.kernels.elementary import TAU, log, sincos

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)
_ONE = np.uint64(0x3FF0000000000000)


@inlined
def uniform(key: int, counter: int | np.integer[Any]) -> float:
    """Strictly between 0 and 1."""
    z = np.uint64(key) + np.uint64(counter) * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * _MIX_1
    z = (z ^ (z >> np.uint64(27))) * _MIX_2
    z = z ^ (z >> np.uint64(31))
    return float(np.uint64((z >> np.uint64(12)) | _ONE).view(np.float64) - (1 - 2.0**-53))


@kernel
def _fill_normal(key: int, first: Floats, second: Floats) -> None:
    """Box & Muller (1958)."""
    for i in range(len(first)):
        radius = math.sqrt(-2 * log(uniform(key, 2 * i)))
        sine, cosine = sincos(TAU * uniform(key, 2 * i + 1))
        first[i] = radius * cosine
        second[i] = radius * sine


def normals(key: int, rows: int, count: int) -> Floats:
    """Standard normal numbers, [rows, count]."""
    halves = np.empty((2, (rows + 1) // 2 * count))
    _fill_normal(key, halves[0], halves[1])
    return halves.reshape(-1, count)[:rows]


def subkey(key: int, use: int) -> int:
    """The key of a separate stream: the same sequence, 2^48 steps further on for each `use`."""
    return (key + (use << 48) * int(_GOLDEN) + 2**63) % 2**64 - 2**63
