"""The model of the published program (docs/conventions.md): fixed masses, hard windows and centred orbits."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.coordinates import sky as kernels
from fobos.kernels.kepler import GM_SUN
from fobos.kernels.likelihoods import density
from fobos.kernels.likelihoods.stability import tilt_differences
from fobos.kernels.random import subkey
from fobos.model.bodies import Bodies
from fobos.model.data.measurements import Measurements
from fobos.model.orbits import Images, Orbits
from fobos.model.placing import Densities, Wide
from fobos.model.prior import Prior, a_min
from fobos.model.system import System
from fobos.model.terms.anchors import Anchors, longest_step
from fobos.model.terms.motions import Motions
from fobos.model.terms.positions import Positions
from fobos.model.terms.relative import Relative
from fobos.model.terms.stability import Stability
from fobos.model.terms.term import Score


def as_in_paper(usual: System) -> System:
    bodies, scales = _Centred(usual.bodies.hierarchy, usual.bodies.masses), usual.scales
    motions = replace(usual.motions.data, correlation=np.zeros(len(usual.motions.data)))
    system = _PaperSystem(
        bodies,
        scales.widened(0),
        usual.priors,
        _PositionWindows(
            _windows(usual.positions.data, scales.parallax_error / scales.parallax), bodies, usual.positions.data
        ),
        _MotionWindows(motions, bodies),
        usual.others,
        usual.stability,
        usual.first_epoch,
        usual.ref_epoch,
    )
    heaviest = [
        sum(scales.masses[body].value + scales.masses[body].error for body in members) for members in bodies.members
    ]
    return replace(system, priors=tuple(_limited(system, orbit, mass) for orbit, mass in enumerate(heaviest)))


def _windows(positions: Measurements, relative_distance_error: float) -> Measurements:
    """An angle's error becomes that of its change since the body's previous epoch."""
    polar = positions.as_sep_pa()
    error = polar.error.copy()
    for body in set(polar.body.tolist()):
        rows = np.flatnonzero(polar.body == body)
        error[rows, 0] = np.hypot(error[rows, 0], relative_distance_error * polar.value[rows, 0])
        error[rows[1:], 1] += polar.error[rows[:-1], 1]
        error[rows, 1] = np.minimum(error[rows, 1], math.pi)
    return replace(polar, error=error, correlation=np.zeros(len(polar)))


def _limited(system: System, orbit: int, mass: float) -> Prior:
    """a ≤ 100 GM/v², with the upper mass limit and the slowest sky speed between consecutive epochs."""
    prior, path = system.priors[orbit], system.clues[orbit].path
    gaps = np.diff(path.time)
    speeds = np.hypot(*np.diff(path.sky, axis=0).T)[gaps > 0] / gaps[gaps > 0] / system.parallax
    if len(speeds) == 0 or speeds.min() == 0:
        return prior
    limit = 100 * GM_SUN * mass / speeds.min() ** 2
    return replace(prior, a_max=min(prior.a_max, max(limit, 2 * a_min(prior))))


class _Centred(Bodies):
    """Every orbit is about the primary itself."""

    def fraction(self, orbit: int, masses: Floats) -> Floats:
        return np.zeros(masses.shape[1])


class _Windows(Relative):
    """An orbit matches when every number is within its error, and all matches weigh the same."""

    @cached_property
    def log_peak(self) -> float:
        return self.data.log_norm(width=2.0)

    def weigh(self, trials: Orbits, score: Score) -> None:
        data, chi2, last_angle = self.data, np.zeros(len(trials)), np.zeros((len(self.bodies.tracks), len(trials)))
        for rows, model in self.predictions(trials):
            kinds, whitening = data.kind[rows], data.whitening[rows]
            density.add_misfit(model, kinds, whitening, trials.parallax, np.zeros(len(trials)))
            density.add_box_misfit(model, kinds, data.body[rows], whitening, last_angle, chi2, score.violation)
            if score.residuals is not None:
                score.residuals.append(model.reshape(-1, len(trials)))
        trials.misfit += chi2
        score.log_density += 0 * chi2 + self.log_peak  # a dead trial stays NaN
        score.lean = score.lean - chi2 / 2


class _MotionWindows(_Windows, Motions):
    pass


@dataclass(frozen=True)
class _PositionWindows(_Windows, Positions):
    measured: Measurements

    reach = 1.0
    angle_share = 0.5
    has_edges = True
    can_misfit = False

    def anchors(self, path: Measurements, rows: Sequence[int], mu: float) -> Anchors:
        return _WindowAnchors(path, rows, mu)

    def least_turn(self, path: Measurements) -> float:
        """The windows on the angles are not tethered."""
        return float(path.error[:, 1].min())

    def as_fitted(self, columns: Mapping[str, Floats], findings: Mapping[str, Any]) -> Measurements:
        """The windows are of changes in angle, which cannot be drawn."""
        return self.measured

    def margins(self, path: Measurements) -> tuple[Floats, Floats]:
        """An angle may drift from one window to the next."""
        return path.error[:, 0], np.full(len(path), np.inf)

    def draw_turn(self, error: float, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        return rng.uniform(-error, error, count), np.full(count, -math.log(2 * error))

    def describe(self) -> Iterator[tuple[str, str]]:
        yield "Errors", "the paper's hard windows, with masses and distance fixed"


class _WindowAnchors(Anchors):
    """The offsets are uniform in the paper's windows. An angle may drift by the sum of the windows before it."""

    width = 1.6
    circular_share = 0.25  # within windows, no orbit can be made rounder

    def __init__(self, track: Measurements, rows: Sequence[int], mu: float) -> None:
        super().__init__(track, rows)
        self.turns = (-math.inf, math.inf)
        drift = np.append(0, track.error[:, 1].cumsum()[list(rows)])
        self.centres[:, 4] = np.minimum(np.diff(drift), math.pi)
        # For each offset: the earlier one that it follows, its slope and shift from that, and how far it may stray.
        self.links = np.array([[k, 0, 0, np.inf] for k in range(2 * len(rows))])
        self.ranges = np.tile([-1.0, 1.0], (2 * len(rows), 1))
        if len(rows) == 2:
            (sep_1, _, error_1, _, turn_1), (sep_2, _, error_2, _, turn_2) = self.centres
            step = longest_step(mu, self.times[1] - self.times[0], max(sep_1 - error_1, sep_2 - error_2))
            self.ranges[0] = np.clip((sep_2 - sep_1 + (error_2 + step) * np.array([-1, 1])) / error_1, -1, 1)
            self.links[2] = 0, error_1 / error_2, (sep_1 - sep_2) / error_2, step / error_2
            self.links[3], self.ranges[3] = (1, turn_1 / turn_2, 0, 1), (-np.inf, np.inf)

    def _limits(self, k: int, unit: Floats) -> tuple[Floats, Floats]:
        leader, slope, shift, stray = self.links[k]
        centre = slope * unit[int(leader)] + shift
        return np.maximum(centre - stray, self.ranges[k, 0]), np.minimum(centre + stray, self.ranges[k, 1])

    def _offsets(self, x: Floats, wide: Wide, wobbles: list[Floats | None], logs: Densities) -> Floats:
        unit = np.zeros_like(x)
        for k, ((leader, *link), limits) in enumerate(zip(self.links.tolist(), self.ranges.tolist(), strict=True)):
            following = unit[int(leader) if k > 1 else len(x) - 1 - k]
            kernels.squash(
                subkey(wide.key, 16 + 4 * k),
                wide.start,
                x[k],
                following,
                (*link, *limits),
                unit[k],
                logs.target,
                logs.wide,
            )
        return unit

    def _coordinates(self, unit: Floats, wobbles: list[Floats | None]) -> Floats:
        """A position outside its window is moved well inside it."""
        x = np.empty_like(unit)
        for k in range(len(unit)):
            low, high = self._limits(k, unit)
            share = (2 * unit[k] - low - high) / (high - low)
            share = np.where(abs(share) < 1, share, 0.8 * np.sign(share))
            x[k], unit[k] = np.arctanh(share) / kernels.BOX_SLOPE, (low + high + share * (high - low)) / 2
        return x


class _Tilts(Stability):
    """The paper knows no nodes. Each tilt from edge-on takes a random sign, and their difference is what counts."""

    def angles(self, inner: Floats, outer: Floats) -> Floats:
        angles = np.empty((2, inner.shape[1]))
        tilt_differences(inner, outer, angles)
        return angles

    def choose_images(self, trials: Orbits, images: Images, rng: np.random.Generator) -> None:
        images.signs[self.outer] = images.signs[self.inner] * np.where(self.opposed(trials, rng), -1, 1)


@dataclass(frozen=True)
class _PaperSystem(System):
    name: ClassVar[str] = "the paper's model"
    own_angles: ClassVar[Mapping[str, str]] = {"inc": "inc_paper", "argp": "phi", "inc_mutual": "inc_rel_paper"}
    unmatched: ClassVar[str] = (
        "No orbit passes within the errors of every measurement, as --paper demands, even with its limits "
        "lifted. With more than a few epochs that is usual: fit without --paper, or widen the errors with --jitter."
    )
    _stability_term: ClassVar[type[Stability]] = _Tilts

    def draw_signs(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.choice([-1.0, 1.0], (self.orbits, count)) if self.bodies.multiple else np.ones((1, 1))

    def relaxed(self, asked: Prior) -> tuple[System, str] | None:
        """Without the paper's limit on a, nor the default limit on e."""
        priors = (replace(asked, e_max=1.0) if asked.e_max == Prior.e_max else asked,) * self.orbits
        warning = (
            "No orbit matched within the paper's limits, so those on a (100 GM/v²) and on e were lifted. "
            "Only very eccentric orbits may fit."
        )
        return (replace(self, priors=priors), warning) if priors != self.priors else None
