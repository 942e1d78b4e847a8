"""An orbit by its period, shape, phase and orientation: for data that span turns, or that fix the period sharply."""

import math
from dataclasses import replace

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels.coordinates import periods as kernels
from fobos.kernels.elements import ELEMENTS, elements_from_ellipse
from fobos.kernels.kepler import MOTION, PHASE
from fobos.kernels.likelihoods.density import add_orbit_prior
from fobos.model.orbits import Orbits
from fobos.model.placing import Densities, Surroundings, Wide
from fobos.model.prior import a_min, draw_a_e, kernel_prior
from fobos.model.system import System
from fobos.sampling.coordinates.coordinates import Coordinates, Seam

_SMALL = 4.0  # errors


class Classical(Coordinates):
    """Coordinates: ln n, e, M, cos inc, the node and ω + M. The angles count from those of the orbits `near`.

    The wide proposal is the prior, which suits data that say little.
    """

    shape = (0, 1, 2, 3, 4, 5)
    e_order = 1

    def __init__(self, system: System, orbit: int, near: Orbits | None = None) -> None:
        self.prior, self.kernel_prior, self.time = system.priors[orbit], system.kernel_priors[orbit], system.middle
        self.origin, self.sense, turn = np.zeros(3), 1.0, 0.0
        if near:
            turn = float(np.median(near.ellipses[orbit, MOTION])) * system.span
            self._centre_on(near.ellipses[orbit])
        self.widths = (0.5 / (1 + turn / 2), *self._other_widths)
        self.identity = (type(self).__name__, *self.origin.tolist())

    def _centre_on(self, ellipse: Floats) -> None:
        _, _, phase, cos_inc, node, u = self._classical(ellipse)
        self.sense = 1.0 if np.median(cos_inc) > 0 else -1.0
        axis = _mean_angle(2 * node) / 2
        axis += math.pi * (np.cos(node - axis).sum() < 0)
        u = u + math.pi * (np.cos(node - axis) < 0)  # as in the mirror image that lies along the axis
        self.origin = np.array([_mean_angle(phase), axis, _mean_angle(u)])

    _other_widths = (0.2, 0.6, 0.3, 0.6, 0.6)

    def seams(self, fold: bool) -> list[Seam]:
        node = Seam.around(4, math.pi, also={5: math.pi}) if fold else Seam.around(4, math.tau)
        return [*node, *Seam.around(2, math.tau), *Seam.around(5, math.tau)]

    def place(self, x: Floats, branch: Ints, wide: Wide, fold: bool, around: Surroundings, logs: Densities) -> None:
        if wide.start < len(branch):
            x[:, wide.start :], branch[wide.start :] = self._draw(wide, fold, around), 0
        classical = self._to_classical(x, logs.both)
        kernels.place_classical(classical, self.origin, self.time, around.mu, around.ellipse, logs.both)
        if wide.weighing:
            self._add_wide(x, around, logs.wide)

    def _add_wide(self, x: Floats, around: Surroundings, log_wide: Floats) -> None:
        outside = np.zeros(len(log_wide))
        add_orbit_prior(around.ellipse, around.mu, around.parallax, self.kernel_prior, log_wide, outside)
        log_wide[outside > 0] = -np.inf

    def locate(self, around: Surroundings) -> tuple[Floats, Ints]:
        return self._from_classical(self._classical(around.ellipse)), np.zeros(len(around.mu), np.int64)

    def _draw(self, wide: Wide, fold: bool, around: Surroundings) -> Floats:
        rng, mu = np.random.default_rng(wide.key % 2**63), around.mu[wide.start :]
        a, e = draw_a_e(self.prior, rng, len(mu))
        log_motion = np.log(mu / (a * around.parallax[wide.start :]) ** 3) / 2
        phase, cos_inc, node, u = rng.uniform(-1, 1, (4, len(mu))) * np.array([[math.pi], [1], [math.pi], [math.pi]])
        return self._from_classical(np.array([log_motion, e, phase, cos_inc, node / (2 if fold else 1), u]))

    def _classical(self, ellipse: Floats) -> Floats:
        ones, elements = np.ones(ellipse.shape[1]), np.empty((len(ELEMENTS), ellipse.shape[1]))
        elements_from_ellipse(ellipse, ones, 0 * ones, 0.0, elements)
        (inc, node, argp), phase = np.radians(elements[2:5]), ellipse[PHASE] + ellipse[MOTION] * self.time
        phase, node, u = _wrapped(np.array([phase, node, argp + phase]) - self.origin[:, None])
        return np.array([np.log(ellipse[MOTION]), elements[1], phase, np.cos(inc), node, u])

    def _to_classical(self, x: Floats, log_jacobian: Floats) -> Floats:
        return x

    def _from_classical(self, classical: Floats) -> Floats:
        return classical


class Small(Classical):
    """The same, with wide draws only of orbits that are at most a few times as large as their errors."""

    def __init__(self, system: System, orbit: int) -> None:
        super().__init__(system, orbit)
        largest = _SMALL * float(system.clues[orbit].path.blur.min()) / system.parallax
        self.prior = replace(self.prior, a_max=min(max(largest, 2 * a_min(self.prior)), self.prior.a_max))
        self.kernel_prior = kernel_prior(self.prior)


class Equinoctial(Classical):
    """The same, combined so that they stay smooth where the orbit is circular or face-on."""

    _other_widths = (0.2, 0.2, 0.5, 0.3, 0.3)
    e_order = 2

    def seams(self, fold: bool) -> list[Seam]:
        return [*([Seam.mirror(4, 5)] if fold else []), *Seam.around(3, math.tau)]

    def _to_classical(self, x: Floats, log_jacobian: Floats) -> Floats:
        classical = np.empty_like(x)
        kernels.from_equinoctial(x, self.sense, classical, log_jacobian)
        return classical

    def _from_classical(self, classical: Floats) -> Floats:
        log_motion, e, phase, cos_inc, node, u = classical
        tilt = np.sqrt((1 - self.sense * cos_inc) / (1 + self.sense * cos_inc))
        longitude = _wrapped(node + self.sense * u)
        return np.array(
            [log_motion, e * np.cos(phase), e * np.sin(phase), longitude, tilt * np.cos(node), tilt * np.sin(node)]
        )


def _wrapped(angles: Floats) -> Floats:
    return np.asarray(angles - math.tau * np.rint(angles / math.tau))


def _mean_angle(angles: Floats) -> float:
    return math.atan2(np.nansum(np.sin(angles)), np.nansum(np.cos(angles)))
