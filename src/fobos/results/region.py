"""The smallest region of the sky that holds a given share of predicted positions.

Density is judged by the distance to the nearest of half the positions, and the other half set the levels. So a
region holds its share however rough that density is, even where the positions form an arc or a ring.
"""

import numpy as np
from scipy.spatial import KDTree

from fobos.arrays import Floats
from fobos.errors import InputError

_MOST_POSITIONS, _FEWEST_POSITIONS = 10_000, 20
_GRID = 120


class Region:
    """`north` and `east` are equally probable positions, in random order."""

    def __init__(self, north: Floats, east: Floats) -> None:
        if len(north) < _FEWEST_POSITIONS:
            raise InputError(f"{len(north)} samples are too few to outline a region. Fit with more --samples.")
        north, east = north[:_MOST_POSITIONS], east[:_MOST_POSITIONS]
        self._middle = float(np.arctan2(east.mean(), north.mean()))
        # An arc about the primary is straight in separation and angle, and so far easier to outline.
        spreads = [np.cov(self._unrolled(north, east, polar).T) for polar in (False, True)]
        self._polar = bool(np.linalg.det(spreads[1]) * np.mean(north**2 + east**2) < np.linalg.det(spreads[0]))
        sizes, axes = np.linalg.eigh(spreads[self._polar])
        self._to_round = axes / np.sqrt(np.maximum(sizes, 1e-24))
        self._points = self._unrolled(north, east, self._polar) @ self._to_round
        half, self._sep = len(north) // 2, np.hypot(north, east)
        self._tree, self._neighbours = KDTree(self._points[:half]), max(round(half**0.5), 2)
        self._ladder = np.sort(self._sparseness(self._points[half:]))

    def level(self, north: Floats, east: Floats) -> Floats:
        """The share held by the smallest region that reaches each position: under 0.68 is inside the 68% region."""
        return self._level(self._unrolled(north, east, self._polar) @ self._to_round)

    def grid(self) -> tuple[Floats, Floats, Floats]:
        """North, east and level on a mesh that covers the 95% region, for drawing contours."""
        half = len(self._points) - len(self._ladder)
        inside = self._points[half:][self._level(self._points[half:]) < 0.98]
        margin = 0.1 * np.ptp(inside, axis=0)
        axes = np.linspace(inside.min(axis=0) - margin, inside.max(axis=0) + margin, _GRID).T
        mesh = np.stack(np.meshgrid(*axes), axis=-1)
        first, second = np.moveaxis(mesh @ np.linalg.inv(self._to_round), -1, 0)
        if not self._polar:
            return first, second, self._level(mesh)
        # Clipped, so that no part of the sky is covered twice.
        sep, pa = np.maximum(first, 0), np.clip(second, -np.pi, np.pi)
        level = self._level(np.stack([sep, pa], axis=-1) @ self._to_round)
        return sep * np.cos(pa + self._middle), sep * np.sin(pa + self._middle), level

    def _unrolled(self, north: Floats, east: Floats, polar: bool) -> Floats:
        turn = (np.arctan2(east, north) - self._middle + np.pi) % (2 * np.pi) - np.pi
        return np.stack([np.hypot(north, east), turn] if polar else [north, east], axis=-1)

    def _sparseness(self, points: Floats) -> Floats:
        distances, nearest = self._tree.query(points, self._neighbours)
        # A cell of separation and angle spans more sky the farther out it lies.
        area = self._sep[nearest].mean(axis=-1) if self._polar else 1.0
        return np.asarray((distances**2).mean(axis=-1) * area)

    def _level(self, points: Floats) -> Floats:
        return np.asarray(np.searchsorted(self._ladder, self._sparseness(points)) / len(self._ladder))
