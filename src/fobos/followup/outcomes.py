"""What a new measurement would teach, from samples that each carry one simulated result of it.

Reweighting the samples for a sharp measurement leaves only a handful. Instead they are sorted into equally probable
cells of similar results. Within a cell, a robust linear fit moves every sample to the cell's mean result (after
Beaumont, Zhang & Balding 2002), so each cell stands for the posterior after one outcome. Cells that are too large
make it too wide, and that shows when they are compared with larger ones.
"""

import math
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from fobos.arrays import Bools, Floats, Ints
from fobos.results.intervals import shortest_of_sorted

Singles = NDArray[np.float32]  # twice as fast to sort, and exact enough once the mean is taken out

ROWS_A_CELL, FEWEST_CELLS = 128, 32
LEVEL = 0.68
_MERGED = 4  # cells that make one larger cell
_UNSETTLED = 1.2  # the ratio of widths, larger cells over smaller, above which the smaller are too large as well
_MIDDLING = (35, 40, 45, 50, 55, 60, 65)  # percentiles: together steadier than the median alone
_ROBUST_STEPS = 2
_ENTROPY_ROWS, _ENTROPY_PROBES, _ENTROPY_NEIGHBOUR = 8192, 768, 3


class Widths(NamedTuple):
    """Of each quantity's shortest 68% interval after the measurement."""

    median: Floats  # over its outcomes
    lucky: Floats  # the 16th percentile
    unlucky: Floats  # the 84th
    settled: Bools  # if not, the samples are too sparse, and these are upper limits


class Narrowing:
    """Forecasts for values[quantity, sample]. Those marked `logarithmic` are positive and may span decades."""

    def __init__(self, values: Floats, logarithmic: Bools, cells: int, noise: Floats) -> None:
        self._logarithmic, self._cells = logarithmic, cells
        straightened = values.copy()
        straightened[logarithmic] = np.log(values[logarithmic])
        middle = np.median(straightened, axis=1)
        self._values = (straightened - middle[:, None]).astype(np.float32)
        self._units = np.ones(len(values))
        self._units[logarithmic] = np.exp(middle[logarithmic])
        self.now = _width(np.sort(values))
        # The shortest interval of so few samples is a few percent short. A useless measurement shows how much.
        anyhow = np.arange(values.shape[1]).reshape(cells, -1)
        self._correction = self.now / np.median(self._widths(noise.astype(np.float32), anyhow), axis=0)

    def after(self, results: Floats, sorted_by: Floats) -> Widths:
        """`results` is [measured number, sample], and `sorted_by` the two combinations of them that matter most."""
        rounded = _whitened(results)
        members = _sort_into_cells(rounded if len(results) <= 2 else _whitened(sorted_by), self._cells)
        # The larger cells are thinned to as many samples, so that only their size differs.
        merged = members.reshape(self._cells // _MERGED, -1)[:, ::_MERGED]
        fine, coarse = (self._widths(rounded, own) * self._correction for own in (members, merged))
        median, lucky, unlucky, just_under = np.percentile(fine, (50, 16, 84, 45), axis=0)
        drift = np.log(np.percentile(coarse, _MIDDLING, axis=0) / np.percentile(fine, _MIDDLING, axis=0)).mean(axis=0)
        # Where outcomes differ hugely, a few cells that are too wide would already move the median far.
        return Widths(median, lucky, unlucky, np.maximum(np.exp(drift), median / just_under) <= _UNSETTLED)

    def _widths(self, results: Singles, members: Ints) -> Floats:
        """[cell, quantity]"""
        ordered = np.sort(
            _without_trend(self._values.take(members, 1).swapaxes(0, 1), results.take(members, 1).swapaxes(0, 1))
        )
        ordered[:, self._logarithmic] = np.expm1(np.minimum(ordered[:, self._logarithmic], 80))
        return np.asarray(_width(ordered) * self._units)


def cell_count(effective_samples: float) -> int:
    """A power of two. Rows repeat a little, so a cell may be a fifth short of its effective samples."""
    return int(2 ** math.floor(math.log2(effective_samples / (0.8 * ROWS_A_CELL))))


def entropy(points: Floats) -> float:
    """Of points[coordinate, sample] in bits, less a constant (Kozachenko & Leonenko 1987)."""
    points = points[:, :_ENTROPY_ROWS]
    tree = KDTree(_whitened(points).T, balanced_tree=False, compact_nodes=False)
    distances, _ = tree.query(tree.data[:_ENTROPY_PROBES], [_ENTROPY_NEIGHBOUR + 1])
    return float(len(points) * np.log2(distances).mean() + np.log2(_axes(points)[0]).sum())


def _axes(points: Floats) -> tuple[Floats, Floats]:
    """The spreads along the principal axes, and those axes as columns."""
    squares, axes = np.linalg.eigh(np.atleast_2d(np.cov(points[:, :4096])))
    return np.sqrt(np.maximum(squares, 1e-15 * squares[-1])), axes


def _whitened(points: Floats) -> Singles:
    spreads, axes = _axes(points)
    return np.asarray((axes / spreads).T @ (points - points[:, :4096].mean(axis=1, keepdims=True)), np.float32)


def _sort_into_cells(points: Singles, cells: int) -> Ints:
    """members[cell, place], by cutting each cell evenly across its longest axis. Siblings stay adjacent."""
    members = np.arange(points.shape[1])[None]
    while len(members) < cells:
        parts = 2 if (cells // len(members)).bit_length() % 2 == 0 else _MERGED
        own = points.take(members, 1).swapaxes(0, 1)
        few = own[:, :, :: max(own.shape[2] // 256, 1)]
        few = few - few.mean(axis=2, keepdims=True)
        longest = np.linalg.eigh(few @ few.swapaxes(1, 2))[1][:, None, :, -1]
        order = np.argsort((longest @ own)[:, 0]) + np.arange(0, members.size, members.shape[1])[:, None]
        members = members.take(order).reshape(len(members) * parts, -1)
    return members


def _without_trend(values: Singles, results: Singles) -> Singles:
    """values[cell, quantity, place], less their linear trend with results[cell, number, place].

    The trend is that of the bulk: other families of orbits often reach the same spot, and must not tilt it.
    """
    results = results - results.mean(axis=2, keepdims=True)
    results /= np.sqrt(np.einsum("cnp,cnp->cn", results, results) / results.shape[2] + 1e-30)[:, :, None]
    terms = np.concatenate([results, np.ones_like(results[:, :1])], axis=1)
    cells, size, _ = terms.shape
    products = (terms[:, :, None] * terms[:, None]).reshape(cells, size**2, -1).swapaxes(1, 2)
    moved = values
    for _ in range(_ROBUST_STEPS):
        low, high = np.array(shortest_of_sorted(np.sort(cast(Floats, moved)), LEVEL))[..., None]
        middle, width = (low + high) / 2, high - low
        bulk = (abs(moved - middle) <= width).astype(np.float32)
        normal = (bulk @ products).reshape(cells, -1, size, size) + 1e-3 * np.eye(size)
        slopes = np.linalg.solve(normal, ((bulk * (values - middle)) @ terms.swapaxes(1, 2))[..., None])
        moved = values - slopes[:, :, :-1, 0].astype(np.float32) @ results
    return moved


def _width(ordered: Any) -> Floats:
    low, high = shortest_of_sorted(ordered, LEVEL)
    return high - low
