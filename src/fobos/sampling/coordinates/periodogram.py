"""Where in period a star's own motion may hold an orbit: one scan of all periods, and a density that follows it."""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from fobos.arrays import Floats
from fobos.model.system import System
from fobos.model.wobble import Wobble

STRIDES = np.array([1.22074408460576**-k for k in (1, 2, 3)])[:, None]  # an evenly spread sequence (Roberts 2018)
_CELL, _LOWEST = 0.25, -14.0  # in the coordinate of the period, which is ln(e^turns - 1)
_FEW_TURNS, _SHAPES = 12, 24  # up to so many turns, each cell is tried with so many shapes and phases
_ROUND = 0.25  # beyond, with one e under this: a circle takes up most of any orbit's signal
_FEWEST_NODES = 4096
_BLIND_SHARE = 0.25
_KNOWN: "WeakKeyDictionary[Wobble, PeriodDensity]" = WeakKeyDictionary()


@dataclass(frozen=True)
class PeriodDensity:
    """Even within each cell. `nodes[(mean motion, e, phase), node]` were tried, and gave `misfit`."""

    shares: Floats
    nodes: Floats
    misfit: Floats

    @classmethod
    def of(cls, system: System, wobble: Wobble) -> "PeriodDensity":
        if wobble not in _KNOWN:
            _KNOWN[wobble] = cls._scanned(system, wobble)
        return _KNOWN[wobble]

    @classmethod
    def _scanned(cls, system: System, wobble: Wobble) -> "PeriodDensity":
        fewest, most = system.turn_limits(0)
        edges = np.arange(_LOWEST, max(most, 1.0) + _CELL, _CELL)
        wanted = (np.logaddexp(0, edges + _CELL) >= min(fewest, most)) & (np.logaddexp(0, edges) <= max(most, 1e-5))
        shapes = np.where(edges < _FEW_TURNS, _SHAPES, np.clip(_FEWEST_NODES // wanted.sum(), 1, _SHAPES))
        cell = np.arange(len(edges)).repeat(shapes * wanted)
        along, shape, phase = (0.5 + STRIDES * np.arange(len(cell))) % 1
        few = shapes[cell] > 4
        turns = np.logaddexp(0, edges[cell] + _CELL * np.where(few, along, 0.5))
        motion, e = math.tau * turns / system.span, shape * min(system.priors[0].e_max, 0.95) * np.where(few, 1, _ROUND)
        nodes = np.array([motion, e, math.tau * phase - motion * wobble.middle])
        misfit = np.nan_to_num(wobble.misfit(nodes), nan=np.inf)
        width = -np.expm1(-turns) / turns  # in ln n
        evidence = (
            np.exp((misfit.min() - misfit) / 2) * width * (turns ** (-2 / 3) if system.priors[0].a == "uniform" else 1)
        )
        informed, blind = (np.bincount(cell, own, len(edges)) / shapes for own in (evidence**0.8, width))
        informed = np.convolve(informed, [0.15, 0.7, 0.15], "same")
        return cls((1 - _BLIND_SHARE) * informed / informed.sum() + _BLIND_SHARE * blind / blind.sum(), nodes, misfit)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        cell = np.searchsorted(self.shares.cumsum(), rng.random(count)).clip(max=len(self.shares) - 1)
        return np.asarray(_LOWEST + _CELL * (cell + rng.random(count)))

    def log_density(self, x: Floats) -> Floats:
        cell = np.floor((np.nan_to_num(x, nan=-1e9) - _LOWEST) / _CELL).clip(-1, len(self.shares)).astype(np.int64)
        return np.asarray(np.log(np.append(self.shares, 0.0)[cell] / _CELL))
