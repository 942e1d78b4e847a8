"""The paper's algorithm: draw from the prior, reject on the first separation, advance both ways, compare.

It is the plain reference for the anchored sampler, with which it shares only the likelihood. For a triple, each
inner orbit that matches is tried with many outer orbits, and all of those that match are kept.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels.brute import sift
from fobos.kernels.elements import ellipse_from_elements, state_from_ellipse
from fobos.kernels.kepler import GM_SUN, MOTION, PHASE, P, Q
from fobos.model.measurements import Measurements
from fobos.model.orbits import Orbits
from fobos.model.prior import a_measure, a_min, log_e_density
from fobos.model.system import System
from fobos.model.tracks import track
from fobos.sampling.outcome import Outcome
from fobos.sampling.reservoir import Chunk, Reservoir
from fobos.sampling.run import Run

_TRIALS = 2**21  # in a chunk
_OUTER_TRIALS = 2**18  # for each inner match
_MOST_MATCHES = 64  # that go on from one chunk, which cannot be interrupted
_SURVIVORS = 2**14
_SIGMAS = 6  # beyond which a Gaussian is taken to be zero


def sample(system: System, run: Run, rows: int) -> Outcome | None:
    """None if nothing matched in the time allowed."""
    search = _Search(system)
    log_unit, matches, trials = -math.inf, 0, 0
    while not (matches or run.stopped):
        run.report("Sampling", 0)
        for chunk in run.until_stopped(search.draw, run.keys(8)):
            matched = chunk.log_weight[(chunk.violation == 0) & np.isfinite(chunk.log_weight)]
            log_unit = max(log_unit, matched.max(initial=-math.inf))
            matches, trials = matches + len(matched), trials + chunk.trials
    run.trials += trials
    if not matches:
        return None
    reservoir = Reservoir(rows, log_unit, typical=0.0, efficiency=matches / trials)
    reservoir.fill(search.draw, trials // 8 or 1, run)
    run.trials += search.outer_trials
    return Outcome(system, reservoir) if reservoir.size else None


@dataclass
class _Target:
    """Where one orbit's first position lies, and the range of a that could reach it."""

    first: Measurements
    a_range: tuple[float, float]
    parallaxes: tuple[float, float]


class _Search:
    def __init__(self, system: System) -> None:
        self.system = system
        self.targets = [_target(system, orbit) for orbit in range(system.orbits)]
        self.outer_trials = 0
        data = system.measurements
        inner_only = data.take(~np.isin(data.body, system.followers[-1]))
        self.inner = replace(system, measurements=inner_only)

    def draw(self, key: int) -> Chunk:
        rng = np.random.default_rng(key)
        elements, tried = self._sift(0, rng, _TRIALS, self.targets[0].first, self.targets[0].parallaxes)
        trials = self.system.empty(elements.shape[1])
        self._draw_scales(trials, rng)
        log_weight = self._orient(0, trials, elements, self.targets[0].first, rng)
        if self.system.hierarchy:
            return self._add_outer(trials, log_weight, tried, rng)
        return Chunk(tried, trials.block, log_weight, self._compare(self.system, trials, log_weight))

    def _sift(
        self, orbit: int, rng: np.random.Generator, count: int, first: Measurements, parallaxes: tuple[float, float]
    ) -> tuple[Floats, int]:
        """The elements that pass the first separation, each in both directions, and the number tried."""
        prior, margin = self.system.priors[orbit], first.error[0, 0] * (1 if self.system.paper else _SIGMAS)
        window = np.array([(first.sep[0] - margin) / parallaxes[1], (first.sep[0] + margin) / parallaxes[0]])
        out, logarithmic = np.empty((5, _SURVIVORS)), prior.a == "log-uniform"
        kept, tried = sift(
            int(rng.integers(2**63)), count, self.targets[orbit].a_range, logarithmic, prior.e_max, window, out
        )
        # Running backwards looks the same from the other side of the orbit's plane.
        return np.hstack([out[:, :kept], out[:, :kept] * np.array([[1], [1], [-1], [1], [1]])]), tried

    def _draw_scales(self, trials: Orbits, rng: np.random.Generator) -> None:
        for value, given in zip([*trials.masses, trials.parallax], self.system.scales, strict=True):
            pull = rng.standard_normal(len(trials)) if given.error else np.zeros(len(trials))
            value[:] = np.where(given.value + given.error * pull > 0, given.value + given.error * pull, np.nan)
            trials.misfit += pull**2
        trials.parallax[:] = self.system.settings.to_parallax(trials.parallax)

    def _orient(
        self, orbit: int, trials: Orbits, elements: Floats, first: Measurements, rng: np.random.Generator
    ) -> Floats:
        """Fill in one orbit, turned to the first position angle. Returns the logarithm of prior over proposal."""
        system, prior, count = self.system, self.system.priors[orbit], len(trials)
        a, e, cos_inc, argp, phase = elements
        ellipse = trials.ellipses[orbit]
        mu = system.mu(orbit, trials)
        ellipse[:] = ellipse_from_elements(a * trials.parallax, e, np.arccos(cos_inc), np.zeros(count), argp, phase, mu)
        north, east = state_from_ellipse(ellipse, 0.0)[:2] if count else np.empty((2, 0))
        spread = first.error[0, 1]
        if system.paper or spread > 0.5:
            spread = spread if system.paper else math.pi
            turn, log_turn = rng.uniform(-spread, spread, count), np.full(count, -math.log(2 * spread))
        else:
            turn = rng.normal(0, spread, count)
            log_turn = -((turn / spread) ** 2) / 2 - math.log(spread * math.sqrt(math.tau))
        node = first.value[0, 1] + turn - np.arctan2(east, north)
        for row in (P, Q):
            turned = (ellipse[row] + 1j * ellipse[row + 1]) * np.exp(1j * node)
            ellipse[row], ellipse[row + 1] = turned.real, turned.imag
        if not system.symmetric[orbit]:
            ellipse[[P + 2, Q + 2]] *= rng.choice([-1.0, 1.0], count)
        ellipse[PHASE] -= ellipse[MOTION] * first.time[0]
        a_share = a_measure(prior, *self.targets[orbit].a_range) / a_measure(prior, a_min(prior), prior.a_max)
        constant = math.log(a_share * prior.e_max / (2 * math.tau)) - (0 if orbit else system.log_cut)
        return np.asarray(constant + log_e_density(prior, e) - log_turn)

    @staticmethod
    def _compare(system: System, trials: Orbits, log_weight: Floats) -> Floats:
        violation = np.zeros(len(trials))
        if len(trials):
            system.weigh(trials, system.shares(trials), log_weight, violation)
        return violation

    def _add_outer(self, inner: Orbits, log_inner: Floats, tried: int, rng: np.random.Generator) -> Chunk:
        system = self.system
        parts: list[tuple[Floats, Floats, Ints]] = []
        chance = self._chance_of_match(inner)
        chance /= max(chance.sum() / _MOST_MATCHES, 1)
        for match in np.flatnonzero(rng.random(len(inner)) < chance):
            one = inner.take([match])
            first = self._outer_first(one)
            elements, outer_tried = self._sift(1, rng, _OUTER_TRIALS, first, (one.parallax[0],) * 2)
            self.outer_trials += outer_tried
            trials = system.view(one.block.repeat(elements.shape[1], axis=1))
            log_weight = self._orient(1, trials, elements, first, rng)
            log_weight += log_inner[match] - math.log(chance[match] * outer_tried)
            matches = (self._compare(system, trials, log_weight) == 0) & np.isfinite(log_weight)
            parts.append((trials.block[:, matches], log_weight[matches], np.full(matches.sum(), len(parts))))
        parts.append((inner.block[:, :0], log_inner[:0], np.empty(0, np.int64)))
        block, log_weight, family = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
        return Chunk(tried, np.ascontiguousarray(block), log_weight, np.zeros(len(log_weight)), family)

    def _chance_of_match(self, trials: Orbits) -> Floats:
        """With which an inner orbit goes on, by its own measurements. Its weight is divided by this."""
        if len(trials) == 0:
            return np.empty(0)
        data = self.inner.measurements
        chi2, violation = np.zeros((2, len(trials)))
        if len(data) == 0:  # B and C orbit each other, and no measurement is of their orbit alone
            path = track(self.system, 0)
            for time, sky, blur in zip(path.time, path.sky, path.blur, strict=True):
                chi2 += ((state_from_ellipse(trials.ellipses[0], time)[:2] - sky[:, None]) ** 2).sum(axis=0) / (
                    2 * blur**2
                )
            data = path
        else:
            trials.ellipses[1] = trials.ellipses[0]
            list(self.inner.residuals(trials, self.system.shares(trials), chi2, violation))
        if self.system.paper:
            return np.asarray((violation == 0) & np.isfinite(chi2), dtype=float)
        return np.nan_to_num(np.minimum(np.exp((max(data.numbers - 6, 0) - chi2) / 2), 1))

    def _outer_first(self, one: Orbits) -> Measurements:
        """The first position, less the wobble that this inner orbit gives its body."""
        first = self.targets[1].first
        if self.system.paper:
            return first
        share = self.system.shares(one)[0, first.body[0], 0]
        north, east = first.sky[0] - share * state_from_ellipse(one.ellipses[0], float(first.time[0]))[:2, 0]
        sep, blur = math.hypot(north, east), first.blur[0]
        return replace(first, value=np.array([[sep, math.atan2(east, north)]]), error=np.array([[blur, blur / sep]]))


def _target(system: System, orbit: int) -> _Target:
    """The limits on a are only a shortcut, so they allow for every error and for the wobble."""
    prior, path, remoteness = system.priors[orbit], track(system, orbit), system.scales[-1]
    ends = np.maximum(remoteness.value + _SIGMAS * remoteness.error * np.array([-1, 1]), 1e-3 * remoteness.value)
    least_parallax, most_parallax = sorted(system.settings.to_parallax(ends))
    margin = path.error[:, 0] if system.paper else _SIGMAS * path.blur
    if orbit and not system.paper:
        margin = np.full(len(path), np.inf)  # the wobble between measurements has no useful bound
    low = max(float((path.sep - margin).max()) / most_parallax / (1 + prior.e_max), a_min(prior), 1e-9)

    high = prior.a_max
    first, second = np.nonzero(path.time[:64, None] < path.time[:64])
    if len(first) and not system.paper and prior.e_max < 1:
        chord = np.hypot(*(path.sky[second] - path.sky[first]).T) - np.hypot(margin[first], margin[second])
        speed = (chord / (path.time[second] - path.time[first])).max() / most_parallax
        if speed > 0:  # no faster than at periastron (eq. 5 of the paper)
            mass = system.mass(orbit)
            high = min(
                high, GM_SUN * (mass.value + _SIGMAS * mass.error) * (1 + prior.e_max) / (1 - prior.e_max) / speed**2
            )
    return _Target(path.take([0]).as_sep_pa(), (min(low, high / 2), high), (least_parallax, most_parallax))
