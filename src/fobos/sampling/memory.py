"""Avoiding page faults, which cost as much as some kernels and make threads wait for each other."""

import threading

import numpy as np

from fobos.arrays import Floats

_SLAB = 2**21  # floats: large enough for numpy to ask for huge pages

# Freeing one large block teaches glibc to keep a chunk's scratch arrays, and not to hand them back each time.
np.empty(30 * 2**20, np.uint8)


class Slabs(threading.local):
    """Hands each thread small arrays that are cut from large ones."""

    def __init__(self) -> None:
        self._rest: Floats = np.empty(0)

    def empty(self, rows: int, count: int) -> Floats:
        size = rows * count
        if size > len(self._rest):
            self._rest = np.empty(max(size, _SLAB))
        taken, self._rest = self._rest[:size], self._rest[size:]
        return taken.reshape(rows, count)
