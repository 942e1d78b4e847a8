"""A background star whose errors may be unknown, wild, shared or 180° out, weighed by the orbit's own terms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.errors import InputError
from fobos.followup.annealing import anneal
from fobos.followup.background import NUMBERS, PLACE, Background, Evidence
from fobos.model.data.measurements import Measurements
from fobos.model.goodness import BAD_FIT_SIGMA, is_suspect, significance
from fobos.model.orbits import Orbits
from fobos.model.system import System
from fobos.model.terms.real_positions import RealPositions
from fobos.model.terms.term import Score

_RUNS, _POINTS, _ANCHORS = 6, 1024, 8


def is_plausible(system: System, misfit: float, freedom: int) -> bool:
    """Whether either hypothesis fits. With only shared errors the misfit is a χ²; otherwise it is far rougher."""
    assert isinstance(system.positions, RealPositions)
    return (
        not is_suspect(system, misfit)
        if any(system.positions.errors)
        else significance(misfit, freedom) <= BAD_FIT_SIGMA
    )


@dataclass(frozen=True)
class RealBackground(Background):
    """`data` has the errors that the rows probably have, which only steer the sampling.

    A star is its five numbers, followed by the standard normal parameters of the shared errors.
    """

    system: System
    seed: int

    @property
    def fits(self) -> bool:
        return is_plausible(self.system, float(self._misfits.min()), self.freedom)

    @property
    def chi2(self) -> float:
        """Of the positions, with the jitters and flips that suit the star."""
        return float(self.findings["positions"]["least_chi2"])

    @property
    def best(self) -> Floats:
        return np.asarray(self._stars[:NUMBERS, self._misfits.argmin()])

    @cached_property
    def findings(self) -> dict[str, Any]:
        return self.system.positions.findings(self._trials(self._stars, self._rng()))

    @cached_property
    def positions(self) -> Measurements:
        term = self.system.positions
        columns = term.columns(self._trials(self._stars, self._rng()))
        return term.as_fitted(dict(zip(term.column_names, columns, strict=True)), self.findings)

    def evidence(self, rng: np.random.Generator) -> Evidence:
        """Its error is the scatter of independent runs. They follow `seed`, as all else here does."""
        logs = np.array([log for log, _ in self._runs])
        each = np.exp(logs - logs.max())
        return Evidence(float(logs.max() + np.log(each.mean())), float(each.std(ddof=1) / each.mean() / _RUNS**0.5))

    def _rng(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, 2])

    @cached_property
    def _runs(self) -> list[tuple[float, Floats]]:
        rng = self._rng()
        return [
            anneal(self._draw_start(rng), self._log_start, lambda at: self._log_target(at, rng), rng)
            for _ in range(_RUNS)
        ]

    @cached_property
    def _stars(self) -> Floats:
        return np.hstack([stars[:, ::3] for _, stars in self._runs])

    @cached_property
    def _misfits(self) -> Floats:
        peak = self.system.positions.log_peak + self.system.motions.log_peak
        return -2 * (self._log_likelihood(self._stars, self._rng()) - peak) + (self._stars[PLACE:] ** 2).sum(axis=0)  # type: ignore[no-any-return]

    def _log_likelihood(self, stars: Floats, rng: np.random.Generator) -> Floats:
        trials, score = self._trials(stars, rng), Score.blank(stars.shape[1])
        for term in (self.system.positions, self.system.motions):
            term.weigh(trials, score)
        return score.log_density

    def _log_target(self, stars: Floats, rng: np.random.Generator) -> Floats:
        return self._log_likelihood(stars, rng) + _log_normal(stars[PLACE:])

    def _trials(self, stars: Floats, rng: np.random.Generator) -> Orbits:
        block = np.vstack([self.physical(stars[:NUMBERS]), stars[NUMBERS:], rng.random(stars.shape[1])])
        return _Trials(block, self._designs)

    @cached_property
    def _designs(self) -> dict[tuple[float, int], Floats]:
        designs: dict[tuple[float, int], Floats] = {}
        for time, kind, design in zip(self.data.time.tolist(), self.data.kind.tolist(), self.design, strict=True):
            if not np.array_equal(designs.setdefault((time, kind), design), design):
                raise InputError(
                    f"{self.first_epoch + time:.4f} has a catalogue's position, with a proper motion, and another "
                    "without one. Give the second its own date."
                )
        return designs

    @cached_property
    def _anchors(self) -> tuple[Floats, Floats, Floats]:
        """Any row may be the sound one: some rows' places, both ways round if they may be flipped; errors; designs."""
        rows = np.flatnonzero(self.data.is_position)
        rows = rows[self.data.take(rows).representatives(_ANCHORS)]
        signs = np.repeat([1, -1] if self.system.positions.flips else [1], len(rows))
        rows = np.resize(rows, len(signs))
        return self.data.sky[rows] * signs[:, None], 2 * self.data.blur[rows], self.design[rows]

    def _gaps(self, stars: Floats) -> Floats:
        """[anchor, (north, east), star]"""
        places, _, design = self._anchors
        return np.asarray(design @ self.physical(stars[:NUMBERS]) - places[:, :, None])

    def _draw_start(self, rng: np.random.Generator) -> Floats:
        """Motions from the prior, on tracks that miss one anchor by a bivariate Student-t with 2 degrees of freedom."""
        stars = rng.standard_normal((NUMBERS + self.system.parameters, _POINTS))
        widths = self._anchors[1]
        anchor = rng.integers(len(widths), size=_POINTS)
        miss = rng.standard_normal((PLACE, _POINTS)) * widths[anchor] / np.sqrt(rng.exponential(size=_POINTS))
        stars[:PLACE] += miss - self._gaps(stars)[anchor, :, np.arange(_POINTS)].T
        return stars

    def _log_start(self, stars: Floats) -> Floats:
        variances = self._anchors[1][:, None] ** 2
        each = (1 + (self._gaps(stars) ** 2).sum(axis=1) / (2 * variances)) ** -2 / (math.tau * variances)
        return np.asarray(np.log(each.mean(axis=0)) + _log_normal(stars[PLACE:]))


class _Trials(Orbits):
    """Stars, with as much of `Orbits` as the terms of positions and proper motions use."""

    def __init__(self, block: Floats, designs: dict[tuple[float, int], Floats]) -> None:
        self.block, self.designs = block, designs
        self.parallax, self.parameters, self.misfit = block[NUMBERS - 1], block[NUMBERS:-1], np.zeros(block.shape[1])

    @property
    def seeds(self) -> Floats:
        return np.asarray(self.block[-1])

    def take(self, chosen: Any) -> "_Trials":
        return _Trials(self.block[:, chosen].copy(), self.designs)

    def predict(self, times: Floats, kinds: Ints, moved: Sequence[Ints], shares: Floats | None = None) -> Floats:
        design = np.array([self.designs[key] for key in zip(times.tolist(), kinds.tolist(), strict=True)])
        return np.asarray(design @ self.block[:NUMBERS])


def _log_normal(values: Floats) -> Floats:
    return np.asarray(-((values**2).sum(axis=0) + len(values) * math.log(math.tau)) / 2)
