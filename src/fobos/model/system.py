"""A binary or a triple, with everything that decides how probable an orbit of it is."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels import density, stability
from fobos.kernels.kepler import AXIS, ECCENTRICITY, GM_SUN, RADIAL_VELOCITY, add_motion
from fobos.model import hierarchy as hierarchies
from fobos.model.measurements import Measurements
from fobos.model.observations import Observations
from fobos.model.orbits import Orbits
from fobos.model.prior import Prior, a_measure, a_min, e_shape, log_e_norm
from fobos.model.settings import Settings
from fobos.model.values import Value

_ROWS_AT_ONCE = 4  # of measurements: their model stays in the cache


@dataclass(frozen=True)
class System:
    """The model. Lengths are angles in mas, so that the positions depend on mass and distance only through μ."""

    settings: Settings
    measurements: Measurements
    hierarchy: str
    stability: str
    priors: tuple[Prior, ...]  # one for each orbit

    @classmethod
    def of(
        cls,
        observations: Observations,
        settings: Settings,
        hierarchy: str = hierarchies.BINARY,
        stability: str = "none",
    ) -> "System":
        measurements = Measurements.of(observations)
        if settings.jitter:
            measurements = measurements.with_jitter(settings.jitter)
        if settings.paper:
            measurements = measurements.as_boxes(settings.remoteness.error / settings.remoteness.value)
        system = cls(settings, measurements, hierarchy, stability, (settings.prior,) * (2 if hierarchy else 1))
        if settings.paper:
            return replace(system, priors=tuple(system._paper_prior(orbit) for orbit in range(system.orbits)))
        return system

    @property
    def orbits(self) -> int:
        return len(self.priors)

    @property
    def paper(self) -> bool:
        return self.settings.paper

    @cached_property
    def scales(self) -> tuple[Value, ...]:
        """The masses, then the distance or parallax. The paper fixes them all."""
        given = (*self.settings.masses, self.settings.remoteness)
        return tuple(Value(one.value) for one in given) if self.paper else given

    @cached_property
    def members(self) -> tuple[tuple[int, ...], ...]:
        return hierarchies.members(self.hierarchy, len(self.settings.masses))

    @cached_property
    def followers(self) -> tuple[tuple[int, ...], ...]:
        return hierarchies.followers(self.hierarchy, self.paper)

    @cached_property
    def symmetric(self) -> tuple[bool, ...]:
        """For each orbit, whether its mirror image fits as well: true unless a radial velocity depends on it."""
        seen = set(self.measurements.body[self.measurements.kind == RADIAL_VELOCITY].tolist())
        return tuple(seen.isdisjoint(bodies) for bodies in self.followers)

    @property
    def parallax(self) -> float:
        return float(self.settings.to_parallax(self.settings.remoteness.value))

    def mass(self, orbit: int) -> Value:
        masses = [self.scales[body] for body in self.members[orbit]]
        return Value(sum(mass.value for mass in masses), math.hypot(*(mass.error for mass in masses)))

    def nominal_mu(self, orbit: int) -> float:
        return GM_SUN * self.mass(orbit).value * self.parallax**3

    def mu(self, orbit: int, trials: Orbits) -> Floats:
        mu = trials.parallax * trials.parallax
        mu *= trials.parallax
        mu *= GM_SUN
        first, *others = self.members[orbit]
        mu *= sum((trials.masses[body] for body in others), trials.masses[first])
        return mu

    def empty(self, count: int) -> Orbits:
        return Orbits.empty(self.orbits, len(self.settings.masses), count)

    def view(self, block: Floats) -> Orbits:
        return Orbits(block, self.orbits)

    def shares(self, trials: Orbits) -> Floats:
        return hierarchies.shares(self.hierarchy, self.paper, trials.masses)

    @cached_property
    def kernel_priors(self) -> tuple[Floats, ...]:
        def pack(prior: Prior) -> Floats:
            log_norm = log_e_norm(prior) - math.log(a_measure(prior, a_min(prior), prior.a_max))
            power = -1.0 if prior.a == "log-uniform" else 0.0
            return np.array(
                density.OrbitPrior(a_min(prior), prior.a_max, power, prior.e_max, *e_shape(prior), log_norm)
            )

        return tuple(pack(prior) for prior in self.priors)

    @cached_property
    def log_cut(self) -> float:
        """The logarithm of the share of the normal priors that lies above zero."""
        return sum(math.log(math.erfc(-one.value / one.error / math.sqrt(2)) / 2) for one in self.scales if one.error)

    @cached_property
    def log_peak(self) -> float:
        return self.measurements.log_norm(box=self.paper)

    @cached_property
    def _moved_bodies(self) -> tuple[Ints, ...]:
        body = self.measurements.body
        return tuple(np.where(np.isin(body, bodies), body, -1) for bodies in self.followers)

    def residuals(self, trials: Orbits, shares: Floats, chi2: Floats, violation: Floats) -> Iterator[Floats]:
        """Yield the whitened residuals[measurement, 2, trial], a few measurements at a time, and add up `chi2`."""
        data, count = self.measurements, len(trials)
        last_angle = np.zeros((3, count)) if self.paper else None
        step = max(_ROWS_AT_ONCE, 16384 // count)
        for start in range(0, len(data), step):
            rows = slice(start, start + step)
            times, kinds, whitening = data.time[rows], data.kind[rows], data.whitening[rows]
            model = np.zeros((len(times), 2, count))
            for orbit in range(self.orbits):
                add_motion(trials.ellipses[orbit], times, kinds, self._moved_bodies[orbit][rows], shares[orbit], model)
            if last_angle is None:
                density.add_misfit(model, kinds, whitening, trials.parallax, chi2)
            else:
                density.add_misfit(model, kinds, whitening, trials.parallax, np.zeros(count))
                density.add_box_misfit(model, kinds, data.body[rows], whitening, last_angle, chi2, violation)
            yield model

    def weigh(
        self, trials: Orbits, shares: Floats, log_density: Floats, violation: Floats, keep: list[Floats] | None = None
    ) -> None:
        """Add the likelihood and stability to `log_density` and `violation`. `keep` collects the residuals."""
        chi2 = np.zeros(len(trials))
        for residuals in self.residuals(trials, shares, chi2, violation):
            if keep is not None:
                keep.append(residuals.reshape(-1, len(trials)))
        trials.misfit += chi2
        chi2 *= 0.0 if self.paper else -0.5
        chi2 += self.log_peak
        log_density += chi2
        if self.hierarchy:
            self.fill_strain(trials)
            stability.add_stability(trials.strain, log_density, violation)

    def least_radius(self, orbit: int, trials: Orbits) -> Floats:
        """A bound on the outer periastron, given the inner orbit, that any stable triple obeys."""
        if orbit == 0 or self.stability == "none":
            return np.zeros(len(trials))
        if self.stability == "petrovich":
            return np.asarray(1.15 * trials.ellipses[0, AXIS] * (1 + trials.ellipses[0, ECCENTRICITY]))
        return np.asarray(2.8 * 0.7 * (1 + self._outer_mass_ratio(trials)) ** 0.4 * trials.ellipses[0, AXIS])

    def _outer_mass_ratio(self, trials: Orbits) -> Floats:
        first, second = self.members[0]
        return np.asarray(trials.masses[3 - first - second] / (trials.masses[first] + trials.masses[second]))

    def fill_strain(self, trials: Orbits) -> None:
        inner, outer = trials.ellipses
        if self.stability == "none":
            trials.strain[:] = 0.5
        elif self.stability == "petrovich":
            stability.petrovich(inner, outer, trials.masses[1:].max(axis=0) / trials.masses[0], trials.strain)
        else:
            angles = np.empty((2, len(trials)))
            stability.mutual_inclinations(inner, outer, self.paper, angles)
            stability.mardling_aarseth(inner, outer, self._outer_mass_ratio(trials), angles, trials.strain)
        if not (self.paper or any(self.symmetric)):
            trials.strain[1] = trials.strain[0]

    def _paper_prior(self, orbit: int) -> Prior:
        """a ≤ 100 GM/v², with the upper mass limit and the slowest sky speed between consecutive epochs."""
        prior = self.settings.prior
        data = self.measurements.take(
            self.measurements.is_position & (self.measurements.body == self.followers[orbit][0])
        )
        gaps = np.diff(data.time)
        speeds = np.hypot(*np.diff(data.sky, axis=0).T)[gaps > 0] / gaps[gaps > 0] / self.parallax
        if len(speeds) == 0 or speeds.min() == 0:
            return prior
        mass = sum(sum(self.settings.masses[body]) for body in self.members[orbit])
        limit = 100 * GM_SUN * mass / speeds.min() ** 2
        return replace(prior, a_max=min(prior.a_max, max(limit, 2 * a_min(prior))))

    def lifted(self) -> "System":
        """Without the paper's limit on a, nor the default limit on e."""
        prior = self.settings.prior
        return replace(self, priors=(replace(prior, e_max=1.0) if prior.e_max == Prior.e_max else prior,) * self.orbits)
