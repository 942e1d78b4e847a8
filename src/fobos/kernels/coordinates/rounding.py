"""Making nearly circular orbits rounder still (sampling/coordinates/rounding.py says why)."""

import math

from fobos.arrays import Floats
from fobos.kernels.compiling import kernel
from fobos.kernels.kepler import AXIS, ECCENTRICITY, ELLIPSE_ROWS, MOTION, PHASE, P, Q

_LOG_LEAST_E = -690.0


@kernel
def round_orbits(
    ellipse: Floats, power: float, shape: float, widest: float, reach: float, time: float, log_jacobian: Floats
) -> None:
    """Turn each e under R into R (e/R)^power, with the Jacobian in position and velocity.

    The position at `time` is kept, and R is `reach` over the circular speed there. If `time` is NaN, the period and
    the mean longitude are kept, and R is `reach` over a. R is at most `widest`. The prior is ∝ e^(shape - 1).
    """
    short = time == time
    for i in range(len(log_jacobian)):
        e, motion = ellipse[ECCENTRICITY, i], ellipse[MOTION, i]
        size = ellipse[AXIS, i] * (motion if short else 1.0)
        if not (0 < e < widest and e * size < 1.1 * reach):
            continue
        cosine, sine, distance = 0.0, 0.0, 1.0  # of the true anomaly; and r/a
        if short:
            anomaly = mean = ellipse[PHASE, i] + motion * time
            for _ in range(4):
                anomaly -= (anomaly - e * math.sin(anomaly) - mean) / (1 - e * math.cos(anomaly))
            distance = 1 - e * math.cos(anomaly)
            cosine, sine = (math.cos(anomaly) - e) / distance, math.sqrt(1 - e * e) * math.sin(anomaly) / distance
        radius = min(reach * math.sqrt(distance) / size, widest)
        if e >= radius:
            continue
        exact = math.log(radius) + power * math.log(e / radius)
        held = max(exact, _LOG_LEAST_E)  # where e' is too small to hold, the last term makes good the prior
        new = math.exp(held)
        squeeze, swell = (1 - new * new) / (1 - e * e), (1 + new * cosine) / (1 + e * cosine)
        log_jacobian[i] += math.log(power / math.sqrt(swell)) + 2 * (held - math.log(e)) + shape * (exact - held)
        growth = swell / squeeze if short else 1.0
        ellipse[AXIS, i] *= growth
        ellipse[MOTION, i] /= growth * math.sqrt(growth)
        ellipse[ECCENTRICITY, i] = new
        for row in range(P, ELLIPSE_ROWS):
            ellipse[row, i] *= growth * (math.sqrt(squeeze) if row >= Q else 1.0)
        if short:
            anomaly = math.atan2(math.sqrt(1 - new * new) * sine, new + cosine)
            ellipse[PHASE, i] = anomaly - new * math.sin(anomaly) - ellipse[MOTION, i] * time
