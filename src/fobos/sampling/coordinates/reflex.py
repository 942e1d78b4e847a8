"""An orbit by the motion that it gives its primary: period, e and phase, with the rest linear (docs/method.md).

The linear constants count from their least-squares values, in errors, so that they are nearly standard normal at any
period. Their size gives the companion's mass, which is why there are seven coordinates.
"""

import math

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels.elements import ELEMENTS, elements_from_ellipse, ellipse_from_elements, ellipse_from_projection
from fobos.kernels.kepler import AXIS, ECCENTRICITY, GM_SUN, MOTION, PHASE, P, Q
from fobos.model.data.values import Range
from fobos.model.orbits import Orbits
from fobos.model.placing import Densities, Surroundings, Wide
from fobos.model.system import System
from fobos.model.wobble import Wobble
from fobos.sampling.coordinates.coordinates import Coordinates, Seam
from fobos.sampling.coordinates.periodogram import PeriodDensity

_SKY, _DEPTH = [P, P + 1, Q, Q + 1], [P + 2, Q + 2]
_BREADTH = 1.1  # of the constants' unit, in errors
_SQUEEZE = 0.85  # tanh of this many times a normal number is nearly uniform
_MASS_SPREAD = 3.0  # of wide draws of ln(m₁ sin³ inc), about one solar mass
_MIRRORED, _OUTSHONE = 1, 2  # bits of a branch; in the second, the light lies on the companion's side of the barycentre


class Reflex(Coordinates):
    """Coordinates: one of the period, √e cos M and √e sin M, then four constants of scans.

    Velocities have only two, and then come one of the inclination and one of the node. If both stars have
    them, and nothing else limits the primary's mass, an eighth is ln(m₁ sin³ inc). `near` are orbits that fit.
    """

    e_order = 1

    def __init__(self, system: System, near: Orbits | None = None, wobble: Wobble | None = None) -> None:
        wobble = wobble or system.wobble
        assert wobble
        self.wobble, self.span, self.e_max = wobble, system.span, system.priors[0].e_max
        self.tells_images, self.light = not system.symmetric[0], wobble.rows.light
        self.on_sky, self.periods = wobble.constants == 4, PeriodDensity.of(system, wobble)
        self.double = wobble.rows.double_lined and not system.is_imaged and isinstance(system.scales.masses[0], Range)
        self.weighs, self.widths = (0, 1) if self.double else (1,), (0.4, 0.25, 0.25, *[1.0] * (4 + self.double))
        self.shape = tuple(range(len(self.widths)))
        best = near.ellipses[0][:, [near.misfit.argmin()]] if near else None
        self.depth = np.array([[1.0], [0.0]]) if best is None else best[_DEPTH]
        self.node = 0.0 if best is None else float(_angles(best)[1][0])
        self.identity = ("Reflex", wobble is system.wobble, *self.depth.ravel().tolist())

    def seams(self, fold: bool) -> list[Seam]:
        return []

    def place(self, x: Floats, branch: Ints, wide: Wide, fold: bool, around: Surroundings, logs: Densities) -> None:
        if wide.start < len(branch):
            self._draw(np.random.default_rng(wide.key % 2**63), x[:, wide.start :], branch[wide.start :], fold)
        turns, e = np.logaddexp(0, x[0]), x[1] ** 2 + x[2] ** 2
        motion, e = math.tau * turns / self.span, np.where(e < 1, e, np.nan)
        nodes = np.array([motion, e, np.arctan2(x[2], x[1]) - motion * self.wobble.middle])
        solution, size = self.wobble.solve(nodes, around.parallax), self.wobble.constants
        constants = solution.constants(_BREADTH * x[3 : 3 + size])
        side = np.where(branch & _OUTSHONE, -1.0, 1.0)
        if self.on_sky:
            ellipse, amplitude, stretch = self._from_sky(nodes, -side * constants, branch, around.parallax)
        else:
            ellipse, amplitude, stretch = self._from_depth(nodes, -constants, x[5:7])
        unit = np.cbrt(GM_SUN / motion**2)  # a in au, for one solar mass
        primary = around.trials.masses[0]
        if self.double:
            primary[:] = np.exp(x[7]) * np.cosh(_SQUEEZE * x[5]) ** 3
            logs.target += np.log(primary)
        mass = around.trials.masses[1] = _companion_mass(primary, side * amplitude / unit, self.light)
        total, light = primary + mass, self.light
        growth = unit * ((1 - light) * (primary + mass / 3) + 2 / 3 * light * primary) / (total * np.cbrt(total) ** 2)
        around.mu = around.trials.mu(0)
        ellipse[[AXIS, *_SKY, *_DEPTH]] *= unit * np.cbrt(total) * around.parallax / ellipse[AXIS]
        around.ellipse[:] = ellipse
        # Delaunay's volume (kernels/coordinates/periods.py); de dM = 2 dx dy; and d ln n = (1 - e^-turns) dx / turns.
        volume = 2 * around.mu**2 * e / (3 * motion) * -np.expm1(-turns) / turns / (stretch * growth)
        logs.target += np.log(volume) + solution.log_volume + size * math.log(_BREADTH)
        if wide.weighing:
            logs.wide += self._log_wide(x, e)

    def _from_sky(self, nodes: Floats, sky: Floats, branch: Ints, parallax: Floats) -> tuple[Floats, Floats, Floats]:
        """The ellipse at any size, the primary's semi-major axis in au, and ∂(constants)/∂(that, cos inc, ω, Ω)."""
        ellipse, squash = ellipse_from_projection(nodes, sky), 1 - nodes[1] ** 2
        is_mirrored = (ellipse[_DEPTH] * self.depth).sum(axis=0) < 0
        ellipse[_DEPTH] *= np.where(is_mirrored == (branch & _MIRRORED > 0), 1.0, -1.0)
        stretch = (squash * ellipse[P + 2] ** 2 + ellipse[Q + 2] ** 2) * ellipse[AXIS] * parallax
        return ellipse, ellipse[AXIS] / parallax, stretch

    def _from_depth(self, nodes: Floats, depth: Floats, x: Floats) -> tuple[Floats, Floats, Floats]:
        """The same from the constants along the line of sight, and the coordinates of the inclination and the node."""
        (cos_inc, turn), squash, ones = np.tanh(_SQUEEZE * x), np.sqrt(1 - nodes[1] ** 2), np.ones(x.shape[1])
        argp, node = np.arctan2(depth[0], depth[1] / squash), self.node + math.pi * turn
        ellipse = ellipse_from_elements(ones, nodes[1], np.arccos(cos_inc), node, argp, nodes[2], ones)
        ellipse[MOTION] = nodes[0]
        amplitude = np.hypot(depth[0], depth[1] / squash) / np.sqrt(1 - cos_inc**2)
        return ellipse, amplitude, squash * amplitude / (math.pi * _SQUEEZE**2 * (1 - turn**2))

    def locate(self, around: Surroundings) -> tuple[Floats, Ints]:
        ellipse, masses = around.ellipse, around.trials.masses
        share = masses[1] / masses.sum(axis=0) - self.light
        solution = self.wobble.solve(ellipse[[MOTION, ECCENTRICITY, PHASE]], around.parallax)
        x = np.zeros((len(self.widths), len(share)))
        x[:3] = self.of_nodes(ellipse[[MOTION, ECCENTRICITY, PHASE]])
        if self.on_sky:
            x[3:] = solution.pulls(-share * ellipse[_SKY]) / _BREADTH
            is_mirrored = ((ellipse[_DEPTH] * self.depth).sum(axis=0) < 0) & self.tells_images
            return x, _MIRRORED * is_mirrored + _OUTSHONE * (share < 0)
        inc, node = _angles(ellipse)
        x[3:5] = solution.pulls(-share * ellipse[_DEPTH] / around.parallax) / _BREADTH
        x[7:] = np.log(masses[0] * np.sin(inc) ** 3)
        x[5:7] = np.arctanh([np.cos(inc), ((node - self.node) / math.pi + 1) % 2 - 1]) / _SQUEEZE
        return x, np.zeros(len(share), np.int64)

    def of_nodes(self, nodes: Floats) -> Floats:
        """The first three coordinates, from nodes[(mean motion, e, phase), node]."""
        turns, anomaly = nodes[0] * self.span / math.tau, nodes[2] + nodes[0] * self.wobble.middle
        return np.array([turns + np.log(-np.expm1(-turns)), *(np.sqrt(nodes[1]) * [np.cos(anomaly), np.sin(anomaly)])])

    def _draw(self, rng: np.random.Generator, x: Floats, branch: Ints, fold: bool) -> None:
        count = len(branch)
        radius, anomaly = np.sqrt(self.e_max * rng.random(count)), math.tau * rng.random(count)
        x[:3] = self.periods.draw(rng, count), radius * np.cos(anomaly), radius * np.sin(anomaly)
        branch[:] = 0
        if self.on_sky:
            branch += _MIRRORED * rng.integers(1 if fold else 2, size=count)
            branch += _OUTSHONE * rng.integers(2 if self.light else 1, size=count)
        else:
            x[5:7] = np.arctanh(rng.uniform(-1, 1, (2, count))) / _SQUEEZE
            x[7:] *= _MASS_SPREAD

    def _log_wide(self, x: Floats, e: Floats) -> Floats:
        size = self.wobble.constants
        logs = self.periods.log_density(x[0]) + np.where(e < self.e_max, -math.log(math.pi * self.e_max), -np.inf)
        logs -= ((x[3 : 3 + size] ** 2).sum(axis=0) + size * math.log(math.tau)) / 2
        if self.on_sky:
            return np.asarray(logs - math.log(4 if self.light else 2))
        logs -= ((x[7:] / _MASS_SPREAD) ** 2 + math.log(math.tau * _MASS_SPREAD**2)).sum(axis=0) / 2
        return np.asarray(logs + np.log(_SQUEEZE / 2 / np.cosh(_SQUEEZE * x[5:7]) ** 2).sum(axis=0))


def _angles(ellipse: Floats) -> Floats:
    """The inclination and the node."""
    ones, elements = np.ones(ellipse.shape[1]), np.empty((len(ELEMENTS), ellipse.shape[1]))
    elements_from_ellipse(np.ascontiguousarray(ellipse), ones, 0 * ones, 0.0, elements)
    return np.radians(elements[2:4])


def _companion_mass(primary: Floats, reach: Floats, light: float) -> Floats:
    """From reach = M^(1/3) (m₂/M - light), a cubic in M^(1/3) that Newton's method descends. NaN if it has none."""
    root = (np.maximum(reach, 0) + np.cbrt(primary * (1 - light) ** 2)) / (1 - light)
    for _ in range(7):
        root -= (((1 - light) * root - reach) * root**2 - primary) / (root * (3 * (1 - light) * root - 2 * reach))
    mass = (reach * root**2 + light * primary) / (1 - light)
    return np.where(mass > 0, mass, np.nan)
