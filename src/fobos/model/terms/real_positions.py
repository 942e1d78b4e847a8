"""Positions as they really are: errors that are unknown, wild or shared, and swapped quadrants (docs/real-data.md)."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.errors import InputError
from fobos.kernels.kepler import SEP_PA
from fobos.kernels.likelihoods import wild as kernels
from fobos.kernels.likelihoods.wild import Errors
from fobos.model.bodies import Bodies
from fobos.model.data.measurements import Measurements
from fobos.model.data.observations import Observations
from fobos.model.orbits import Orbits
from fobos.model.terms.anchors import Anchors, LooseAnchors
from fobos.model.terms.positions import Positions
from fobos.model.terms.term import Score, column_suffixes

WILD_CHI2 = 25.0  # five errors
_UNKNOWN_ERROR = 0.05  # of the separation: the middle of the jitter's prior, where no error is stated


class Group(NamedTuple):
    """An instrument's rows that state their errors, or those that do not."""

    instrument: str
    stated: bool
    usual_jitter: float  # mas: the median of its prior
    suffix: str  # of its columns


class Shared(NamedTuple):
    """An error of north or of scale that all of an instrument's rows share."""

    instrument: str
    kind: str  # "north", in degrees, or "scale", a fraction
    error: float
    column: str


@dataclass(frozen=True, eq=False)
class RealPositions(Positions):
    """In `data`, a row that lacks either error has both as zero."""

    errors: Errors
    groups: tuple[Group, ...]
    group_of: Ints  # for each row of the observations
    shared: tuple[Shared, ...]

    can_misfit = False
    loose = fits_errors = True

    @classmethod
    def of(
        cls,
        observations: Observations,
        data: Measurements,
        bodies: Bodies,
        errors: Errors,
        shared: Mapping[str, Mapping[str | None, float]],
    ) -> "RealPositions":
        """`shared` has, for "north" and "scale", an error by instrument, and under None one for all the others."""
        stated, names = np.isfinite(data.error.sum(axis=1)), observations.instrument[data.row]
        data = replace(data, error=np.where(stated[:, None], data.error, 0.0), correlation=data.correlation * stated)
        instruments = sorted(set(names.tolist()))
        suffixes = dict(zip(instruments, column_suffixes(instruments), strict=True))
        groups: list[Group] = []
        group_of = np.full(len(observations), -1)
        for name, has_errors in sorted(set(zip(names.tolist(), stated.tolist(), strict=True))):
            own = data.take((names == name) & (stated == has_errors))
            offsets = own.error[own.kind != SEP_PA]
            usual = np.median([*own.error[own.kind == SEP_PA, 0].repeat(2), *offsets.ravel()])
            apart = "_no_errors" if not has_errors and stated[names == name].any() else ""
            group_of[own.row] = len(groups)
            jitter = float(usual if has_errors else _UNKNOWN_ERROR * np.median(own.sep))
            groups.append(Group(name, has_errors, jitter, suffixes[name] + apart))
        return cls(data, bodies, errors, tuple(groups), group_of, tuple(_shared(shared, suffixes)))

    @property
    def parameters(self) -> int:
        return len(self.shared)

    @property
    def flips(self) -> bool:
        return self.errors.flips

    @cached_property
    def apparent(self) -> Measurements:
        usual = np.array([group.usual_jitter for group in self.groups])[self.group_of[self.data.row]]
        return self.data.with_jitter(usual) if self.errors.jitter else self.data

    @cached_property
    def log_peak(self) -> float:
        return self.apparent.log_norm()

    def anchors(self, path: Measurements, rows: Sequence[int], mu: float) -> Anchors:
        return LooseAnchors(path, rows, self.errors.flips, self._row_calibration if self.shared else None)

    def smooth_anchors(self, path: Measurements, rows: Sequence[int], mu: float) -> Anchors:
        return self.anchors(path, rows, mu)

    def weigh(self, trials: Orbits, score: Score) -> None:
        leaders, total, whitened = slice(None, None, score.run), np.full(len(trials), self._log_norm), []
        for part in self._parts:
            log_likes, residuals = [], []
            for some in trials.batches(len(part.data), score.run):
                misses = self._misses(part, some)
                led = misses if score.run == 1 else misses[:, :, leaders].copy()
                drawn = part.weigh(led, some.seeds[leaders].copy(), score.steady)
                log_likes.append(drawn[0].repeat(score.run))
                if score.residuals is not None:
                    chance, both = part.judge(led, drawn)
                    chi2 = np.where(flipped := chance > 0.5, both[1], both[0])
                    weight = 6 / (4 + chi2) if self.errors.student else np.ones_like(chi2)
                    kernels.whiten_misses(misses, part.rows, drawn[1], flipped, weight)
                    residuals.append(misses.reshape(-1, len(some)))
            total += np.concatenate(log_likes)
            whitened += [np.hstack(residuals)] if residuals else []
        score.add_fitted(trials, total, self.log_peak, whitened)

    def rivals(self, trials: Orbits) -> list[Orbits]:
        """With flips, an orbit turned by 180° fits as well, at the price of flipping every row."""
        each = [(orbit,) for orbit in range(self.bodies.orbits)] if self.bodies.multiple else []
        return [trials.turned(orbits) for orbits in (*each, range(self.bodies.orbits))] if self.errors.flips else []

    @property
    def column_names(self) -> list[str]:
        jitters = [f"jitter{group.suffix}" for group in self.groups if self.errors.jitter]
        return [*jitters, *(one.column for one in self.shared)]

    def columns(self, trials: Orbits) -> list[Floats]:
        jitters = []
        for part in self._parts if self.errors.jitter else ():
            batches = trials.batches(len(part.data))
            jitters.append(
                np.concatenate([part.weigh(self._misses(part, some), some.seeds, False)[1] for some in batches])
            )
        return [*np.sqrt(jitters), *(one.error * trials.parameters[k] for k, one in enumerate(self.shared))]

    def findings(self, trials: Orbits) -> dict[str, Any]:
        """For each row of `data`: the chances that it is flipped and wild, and its least and its median χ²."""
        found = np.zeros((3, len(self.data)))
        best = np.zeros(len(trials))
        for part in self._parts:
            chances, chi2 = [], []
            for some in trials.batches(len(part.data)):
                misses = self._misses(part, some)
                chance, both = part.judge(misses, part.weigh(misses, some.seeds, False))
                wild = (1 - chance) * (both[0] > WILD_CHI2) + chance * (both[1] > WILD_CHI2)
                chances.append([chance.sum(axis=1), wild.sum(axis=1)])
                chi2.append(np.where(chance > 0.5, both[1], both[0]).astype(np.float32))
            squares = np.hstack(chi2)
            best += squares.sum(axis=0)
            found[:, part.places] = (*np.sum(chances, axis=0) / len(trials), np.median(squares, axis=1))
        rows = dict(zip(("flipped", "wild", "chi2"), found.tolist(), strict=True))
        return {"positions": rows | {"least_chi2": float(best.min())}}

    def as_fitted(self, columns: Mapping[str, Floats], findings: Mapping[str, Any]) -> Measurements:
        """With each group's median jitter and shared errors, and the rows that are probably flipped turned back."""
        data, group_of = self.data, self.group_of[self.data.row]
        if self.errors.jitter:
            jitters = np.array([np.median(columns[f"jitter{group.suffix}"]) for group in self.groups])
            data = data.with_jitter(jitters[group_of])
        factor = np.where(np.array(findings["positions"]["flipped"]) > 0.5, -1.0 + 0j, 1.0)
        for one in self.shared:
            own = np.array([group.instrument == one.instrument for group in self.groups])[group_of]
            factor[own] /= _factor(one.kind, np.median(columns[one.column]))
        return data.times(factor)

    def describe(self) -> Iterator[tuple[str, str]]:
        yield "Errors", "Student-t, with 4 degrees of freedom" if self.errors.student else "Gaussian"
        if self.errors.jitter:
            yield "Jitter", "fitted for each instrument's rows with errors, and for those without"
        if self.errors.flips:
            yield "Quadrants", "any position may be 180 deg out"
        for one in self.shared:
            whose = f", {one.instrument}" if one.instrument else ""
            yield f"Error of {one.kind}{whose}", f"{one.error:g}" + " deg" * (one.kind == "north")

    def _calibration(self, trials: Orbits, instrument: str) -> Any:
        """What an instrument multiplies north + i east by."""
        own = ((k, one) for k, one in enumerate(self.shared) if one.instrument == instrument)
        return math.prod(_factor(one.kind, one.error * trials.parameters[k]) for k, one in own)

    def _row_calibration(self, trials: Orbits, row: int) -> Any:
        return self._calibration(trials, self.groups[self.group_of[row]].instrument)

    def _misses(self, part: "_Part", trials: Orbits) -> Floats:
        model = trials.predict(part.data.time, part.data.kind, part.moved)
        if any(one.instrument == part.group.instrument for one in self.shared):
            seen = (model[:, 0] + 1j * model[:, 1]) * self._calibration(trials, part.group.instrument)
            model[:, 0], model[:, 1] = seen.real, seen.imag
        kernels.to_misses(model, part.rows)
        return model

    @cached_property
    def _parts(self) -> list["_Part"]:
        """The surest rows come first, so that the share of flips can be guessed before the doubtful are met."""
        order = np.argsort(self.apparent.blur / self.data.sep, kind="stable")
        each = (order[self.group_of[self.data.row[order]] == k] for k in range(len(self.groups)))
        return [
            _Part(
                self.data.take(places),
                places,
                [moved[places] for moved in self.moved_bodies],
                group,
                self.errors,
                k << 20,
            )
            for k, (group, places) in enumerate(zip(self.groups, each, strict=True))
            if len(places)
        ]

    @cached_property
    def _log_norm(self) -> float:
        """The constant that the kernels leave out: `log_peak` without its Σ ln √D at the usual jitter."""
        data = self.apparent
        return self.log_peak + float(np.log(data.error * data.lever).sum() + np.log1p(-(data.correlation**2)).sum() / 2)


@dataclass
class _Part:
    """One group's rows, as the kernels take them."""

    data: Measurements
    places: Ints  # in the term's data
    moved: list[Ints]
    group: Group
    errors: Errors
    salt: int  # keeps its random numbers apart from the other groups'

    def __post_init__(self) -> None:
        data = self.data
        (one, two), lever = (data.error * data.lever).T, data.lever[:, 1] * (data.kind == SEP_PA)
        self.rows = np.column_stack([data.value, lever, one**2, two**2, data.correlation * one * two])

    def weigh(self, misses: Floats, seeds: Floats, steady: bool) -> Floats:
        out, centre = np.zeros((3, len(seeds))), math.log(self.group.usual_jitter)
        shares = kernels.share_nodes(len(self.data) if self.errors.flips else 1)
        kernels.weigh_group(misses, self.rows, centre, self.errors, shares, seeds, self.salt, steady, out)
        return out

    def judge(self, misses: Floats, drawn: Floats) -> tuple[Floats, Floats]:
        judged = np.empty((3, len(self.data), drawn.shape[1]))
        kernels.judge_rows(misses, self.rows, drawn, self.errors.student, judged[0], judged[1:])
        return judged[0], judged[1:]


def _factor(kind: str, error: Any) -> Any:
    return np.exp(1j * np.radians(error)) if kind == "north" else 1.0 + error


def _shared(given: Mapping[str, Mapping[str | None, float]], suffixes: Mapping[str, str]) -> Iterator[Shared]:
    for kind, errors in given.items():
        known = {name.casefold(): name for name in suffixes} | {name: name for name in suffixes}
        own = {}
        for name, error in errors.items():
            if name is not None and name not in known and name.casefold() not in known:
                choices = ", ".join(filter(None, suffixes))
                raise InputError(
                    f"--{kind}-error names the instrument {name!r}, but "
                    + (f"the data have only {choices}." if choices else "the data name none. Leave the name out.")
                )
            own[name and known.get(name, known.get(name.casefold()))] = error
        for name, suffix in suffixes.items():
            if error := own.get(name, own.get(None, 0.0)):
                yield Shared(name, kind, error, f"{kind}_error{suffix}")
