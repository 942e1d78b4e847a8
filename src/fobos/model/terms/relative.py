"""What positions and relative motions share: each row measures one body less another."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels.likelihoods.density import add_misfit
from fobos.model.bodies import Bodies, Part
from fobos.model.data.measurements import Measurements
from fobos.model.orbits import Orbits
from fobos.model.terms.term import Score, Term

SEARCH_ROWS = 32  # of each body, until a search's last step
_ROWS_AT_ONCE = 4  # their predictions stay in the cache


@dataclass(frozen=True)
class Relative(Term):
    """With Gaussian errors."""

    data: Measurements
    bodies: Bodies

    @property
    def numbers(self) -> int:
        return self.data.numbers

    @property
    def times(self) -> Floats:
        return self.data.time

    @property
    def apparent(self) -> Measurements:
        """The data with the errors that they probably have."""
        return self.data

    @cached_property
    def log_peak(self) -> float:
        return self.data.log_norm()

    def weigh(self, trials: Orbits, score: Score) -> None:
        chi2 = np.zeros(len(trials))
        for rows, model in self.predictions(trials):
            add_misfit(model, self.data.kind[rows], self.data.whitening[rows], trials.parallax, chi2)
            if score.residuals is not None:
                score.residuals.append(model.reshape(-1, len(trials)))
        trials.misfit += chi2
        chi2 *= -0.5
        chi2 += self.log_peak
        score.log_density += chi2

    def predictions(self, trials: Orbits) -> Iterator[tuple[slice, Floats]]:
        """Yield a few rows at a time, with what the trials predict for them as [row, 2, trial]."""
        step = max(_ROWS_AT_ONCE, 16384 // len(trials))
        for start in range(0, len(self.data), step):
            rows = slice(start, start + step)
            yield (
                rows,
                trials.predict(self.data.time[rows], self.data.kind[rows], [own[rows] for own in self.moved_bodies]),
            )

    def squares(self, orbit: Orbits) -> Floats:
        """Each row's χ², for one orbit."""
        score = Score.blank(1, residuals=True)
        self.weigh(orbit.take([0]), score)
        return np.asarray(
            (np.concatenate([np.empty((0, 1)), *(score.residuals or ())]).reshape(-1, 2) ** 2).sum(axis=1)
        )

    @property
    def sees_all(self) -> bool:
        return False

    def of_part(self, part: Part) -> Self:
        own = [place for place, track in enumerate(part.tracks) if place and part.whole.orbit_of(track) in part.drawn]
        return replace(self, data=self.data.take(np.isin(self.data.body, own)), bodies=part)

    def thinned(self, rng: np.random.Generator) -> Self:
        """With a few rows of each body."""
        each = [np.flatnonzero(self.data.body == body) for body in np.unique(self.data.body)]
        chosen = [rows[self.apparent.take(rows).representatives(SEARCH_ROWS, rng)] for rows in each]
        return replace(self, data=self.data.take(np.sort(np.concatenate(chosen))))

    @cached_property
    def moved_bodies(self) -> tuple[Ints, ...]:
        body = self.data.body
        return tuple(np.where(np.isin(body, followers), body, -1) for followers in self.bodies.followers)
