"""The two factors of the posterior: the prior of an orbit and the misfit of the measurements.

Hard limits are reported as a `violation`, zero inside them and growing outside, so that a search can feel its
way in. A trial with any violation has no weight.
"""

import math
from typing import NamedTuple

from fobos.arrays import Floats, Ints
from fobos.kernels.compiling import kernel
from fobos.kernels.elementary import LOG_TAU, atan2, greater, log, wrap
from fobos.kernels.kepler import AXIS, ECCENTRICITY, KM_S, RADIAL_VELOCITY, SEP_PA, halves

_BOX_STIFFNESS = 0.05


class OrbitPrior(NamedTuple):
    """p(a) p(e) = exp(log_norm) a^a_power e^(alpha - 1) (1 - e)^(beta - 1) within the limits, with a in au."""

    a_min: float
    a_max: float
    a_power: float
    e_max: float
    alpha: float
    beta: float
    log_norm: float


@kernel
def add_orbit_prior(
    ellipse: Floats, mu: Floats, parallax: Floats, prior: Floats, log_density: Floats, violation: Floats
) -> None:
    """The density of position and velocity: p(a) p(e) / [(2π)³ μ^(3/2) a^(1/2) e], by Delaunay's variables."""
    a_min, a_max, a_power, e_max = prior[0], prior[1], prior[2], prior[3]
    alpha, beta, constant = prior[4], prior[5], prior[6] - 3 * LOG_TAU
    for i in range(len(mu)):
        a, e = ellipse[AXIS, i] / parallax[i], ellipse[ECCENTRICITY, i]
        per_mas = (1 / a if a_power else 1.0) / parallax[i]
        log_density[i] += (
            constant
            + log(per_mas * per_mas / (mu[i] * mu[i] * mu[i] * ellipse[AXIS, i])) / 2
            + (alpha - 2) * log(e)
            + (beta - 1) * log(1 - e)
        )
        violation[i] += (
            greater((e - e_max) / (1.02 - e_max), 0.0) + greater(1 - a_max / a, 0.0) + greater(a_min / a - 1, 0.0)
        )


@kernel
def add_misfit(model: Floats, kinds: Ints, measured: Floats, parallax: Floats, chi2: Floats) -> None:
    """Turn model[measurement, 2, trial] into whitened residuals, and add their squares to `chi2`.

    A row of `measured` is two values and the lower triangle of the matrix that whitens their errors.
    """
    for row in range(len(model)):
        first, second = halves(model, kinds, row)
        value_1, value_2, w11, w21, w22 = measured[row]
        if kinds[row] == SEP_PA:
            for i in range(len(chi2)):
                north, east = first[i], second[i]
                first[i] = math.sqrt(north * north + east * east)
                second[i] = value_2 + wrap(atan2(east, north) - value_2)
        elif kinds[row] == RADIAL_VELOCITY:
            for i in range(len(chi2)):
                first[i] *= KM_S / parallax[i]
        for i in range(len(chi2)):
            miss_1, miss_2 = first[i] - value_1, second[i] - value_2
            one, two = w11 * miss_1, w21 * miss_1 + w22 * miss_2
            first[i], second[i] = one, two
            chi2[i] += one * one + two * two


@kernel
def add_box_misfit(
    residuals: Floats, kinds: Ints, bodies: Ints, measured: Floats, last_angle: Floats, chi2: Floats, violation: Floats
) -> None:
    """The paper's test: turn each angle's residual into that of the change since the body's previous epoch.

    `last_angle` carries each body's residual on from one call to the next.
    """
    for row in range(len(residuals)):
        (first, second), w22 = halves(residuals, kinds, row), measured[row, 4]
        if kinds[row] == SEP_PA:
            last = last_angle[bodies[row]]
            for i in range(len(chi2)):
                angle = second[i] / w22
                second[i] = wrap(angle - last[i]) * w22
                last[i] = angle
        for i in range(len(chi2)):
            chi2[i] += first[i] * first[i] + second[i] * second[i]
            violation[i] += _BOX_STIFFNESS * (greater(abs(first[i]) - 1, 0.0) + greater(abs(second[i]) - 1, 0.0))
