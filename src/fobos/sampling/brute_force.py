"""The paper's algorithm: draw from the prior, reject on the first separation, advance both ways, compare.

It is the plain reference for the anchored sampler, with which it shares only the model. With several orbits, each
match so far is tried with many draws of the next orbit, and all of those that match are kept.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels.brute import sift
from fobos.kernels.elements import ellipse_from_elements, state_from_ellipse
from fobos.kernels.kepler import GM_SUN, MOTION, PHASE, P, Q
from fobos.model.data.measurements import Measurements
from fobos.model.orbits import Orbits
from fobos.model.prior import Prior, a_measure, a_min, e_shape, log_e_density
from fobos.model.system import System
from fobos.model.terms.term import Score
from fobos.sampling.outcome import Outcome
from fobos.sampling.reservoir import Chunk, Reservoir
from fobos.sampling.run import Run

_TRIALS = 2**21  # in a chunk
_OUTER_TRIALS = 2**18  # for each match so far
_MOST_MATCHES = 64  # that go on from one chunk, which cannot be interrupted
_SURVIVORS = 2**14
_SIGMAS = 6  # beyond which a normal prior is taken to be zero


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
        self.earlier = [system.inside(orbit) for orbit in range(1, system.orbits)]

    def draw(self, key: int) -> Chunk:
        rng, system = np.random.default_rng(key), self.system
        elements, tried = self._sift(0, rng, _TRIALS, self.targets[0].first, self.targets[0].parallaxes)
        trials = system.empty(elements.shape[1])
        *trials.masses[:], trials.parallax[:] = system.scales.draw(rng, len(trials))
        trials.misfit += (system.scales.pulls(trials.masses, trials.parallax) ** 2).sum(axis=0)
        log_weight, family = self._orient(0, trials, elements, self.targets[0].first, rng), np.arange(len(trials))
        for orbit in range(1, system.orbits):
            trials, log_weight, family = self._extend(orbit, trials, log_weight, family, rng)
        score = Score(log_weight, np.zeros(len(trials)))
        if len(trials):
            system.weigh(trials, score)
        return Chunk(tried, trials.block, log_weight, score.violation, family)

    def _sift(
        self, orbit: int, rng: np.random.Generator, count: int, first: Measurements, parallaxes: tuple[float, float]
    ) -> tuple[Floats, int]:
        """The elements that pass the first separation, each in both directions, and the number tried."""
        prior, margin = self.system.priors[orbit], first.error[0, 0] * self.system.positions.reach
        window = np.array([(first.sep[0] - margin) / parallaxes[1], (first.sep[0] + margin) / parallaxes[0]])
        out, logarithmic = np.empty((5, _SURVIVORS)), prior.a == "log-uniform"
        kept, tried = sift(
            int(rng.integers(2**63)), count, self.targets[orbit].a_range, logarithmic, _e_law(prior), window, out
        )
        # Running backwards looks the same from the other side of the orbit's plane.
        return np.hstack([out[:, :kept], out[:, :kept] * np.array([[1], [1], [-1], [1], [1]])]), tried

    def _orient(
        self, orbit: int, trials: Orbits, elements: Floats, first: Measurements, rng: np.random.Generator
    ) -> Floats:
        """Fill in one orbit, turned to the first position angle. Returns the logarithm of prior over proposal."""
        system, prior, count = self.system, self.system.priors[orbit], len(trials)
        a, e, cos_inc, argp, phase = elements
        ellipse, mu = trials.ellipses[orbit], trials.mu(orbit)
        ellipse[:] = ellipse_from_elements(a * trials.parallax, e, np.arccos(cos_inc), np.zeros(count), argp, phase, mu)
        north, east = state_from_ellipse(ellipse, 0.0)[:2] if count else np.empty((2, 0))
        turn, log_turn = system.positions.draw_turn(first.error[0, 1], rng, count)
        node = first.value[0, 1] + turn - np.arctan2(east, north)
        for row in (P, Q):
            turned = (ellipse[row] + 1j * ellipse[row + 1]) * np.exp(1j * node)
            ellipse[row], ellipse[row + 1] = turned.real, turned.imag
        if not system.symmetric[orbit]:
            ellipse[[P + 2, Q + 2]] *= rng.choice([-1.0, 1.0], count)
        ellipse[PHASE] -= ellipse[MOTION] * first.time[0]
        a_share = a_measure(prior, *self.targets[orbit].a_range) / a_measure(prior, a_min(prior), prior.a_max)
        e_max, shape = _e_law(prior)
        log_drawn = math.log(shape / e_max) + (shape - 1) * np.log(e / e_max) + log_turn
        return np.asarray(math.log(a_share / (2 * math.tau)) + log_e_density(prior, e) - log_drawn)

    def _extend(
        self, orbit: int, known: Orbits, log_known: Floats, family: Ints, rng: np.random.Generator
    ) -> tuple[Orbits, Floats, Ints]:
        """Many draws of one more orbit, for some of the trials that match so far."""
        parts = [(known.block[:, :0], log_known[:0], family[:0])]
        chance = self._chance_of_match(orbit, known)
        chance /= max(chance.sum() / _MOST_MATCHES, 1)
        for match in np.flatnonzero(rng.random(len(known)) < chance):
            one = known.take([match])
            first = self._unshaken(orbit, one)
            elements, tried = self._sift(orbit, rng, _OUTER_TRIALS, first, (one.parallax[0],) * 2)
            self.outer_trials += tried
            trials = self.system.view(one.block.repeat(elements.shape[1], axis=1))
            log_weight = self._orient(orbit, trials, elements, first, rng)
            log_weight += log_known[match] - math.log(chance[match] * tried)
            parts.append((trials.block, log_weight, np.full(len(trials), family[match])))
        block, log_weight, family = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
        return self.system.view(np.ascontiguousarray(block)), log_weight, family

    def _chance_of_match(self, orbit: int, known: Orbits) -> Floats:
        """With which a trial goes on, by the measurements of the orbits before `orbit`. It divides the weight."""
        if len(known) == 0:
            return np.empty(0)
        earlier, trials, score = self.earlier[orbit - 1], known.take(slice(None)), Score.blank(len(known))
        if earlier.numbers:
            trials.ellipses[orbit:] = trials.ellipses[0]
            earlier.weigh(trials, score)
            numbers, log_fit = earlier.numbers, score.log_density - earlier.log_peak
        else:  # no measurement is of the last orbit alone
            path = self.system.clues[orbit - 1].path
            numbers, log_fit = path.numbers, score.log_density
            for time, sky, blur in zip(path.time, path.sky, path.blur, strict=True):
                miss = state_from_ellipse(trials.ellipses[orbit - 1], time)[:2] - sky[:, None]
                log_fit -= (miss**2).sum(axis=0) / (4 * blur**2)
        chance = np.minimum(np.exp(max(numbers - 6 * orbit, 0) / 2 + log_fit), 1)
        return np.where(score.violation == 0, np.nan_to_num(chance), 0.0)

    def _unshaken(self, orbit: int, one: Orbits) -> Measurements:
        """An orbit's first position, less the wobble that the earlier orbits give its body."""
        first, inner = self.targets[orbit].first, self.system.bodies.shaken_by(orbit)
        if not inner:
            return first
        north, east = first.sky[0] - one.motion(first.time, first.body[0], orbits=inner)[0, :, 0]
        sep, blur = math.hypot(north, east), first.blur[0]
        return replace(first, value=np.array([[sep, math.atan2(east, north)]]), error=np.array([[blur, blur / sep]]))


def _e_law(prior: Prior) -> tuple[float, float]:
    """Uniform; or as steep as a prior that peaks at zero."""
    return prior.e_max, min(e_shape(prior)[0], 1.0)


def _target(system: System, orbit: int) -> _Target:
    """The limits on a are only a shortcut, so they allow for every error and for the wobble."""
    prior, path, remoteness = system.priors[orbit], system.clues[orbit].path, system.scales.remoteness
    ends = np.maximum(remoteness.value + _SIGMAS * remoteness.error * np.array([-1, 1]), 1e-3 * remoteness.value)
    least_parallax, most_parallax = sorted(system.scales.to_parallax(ends))
    along, margin = system.positions.margins(path)
    if system.bodies.shaken_by(orbit):
        along = margin = np.full(len(path), np.inf)  # the wobble between measurements has no useful bound
    low = max(float((path.sep - along).max()) / most_parallax / (1 + prior.e_max), a_min(prior), 1e-9)

    high = prior.a_max
    first, second = np.nonzero(path.time[:64, None] < path.time[:64])
    if len(first) and prior.e_max < 1:
        chord = np.hypot(*(path.sky[second] - path.sky[first]).T) - np.hypot(margin[first], margin[second])
        speed = (chord / (path.time[second] - path.time[first])).max() / most_parallax
        if speed > 0:  # no faster than at periastron (eq. 5 of the paper)
            mass = system.mass(orbit)
            high = min(
                high, GM_SUN * (mass.value + _SIGMAS * mass.error) * (1 + prior.e_max) / (1 - prior.e_max) / speed**2
            )
    return _Target(path.take([0]).as_sep_pa(), (min(low, high / 2), high), (least_parallax, most_parallax))
