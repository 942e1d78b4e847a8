"""Where a Keplerian orbit puts a body.

Kernels hold many orbits as the columns of an `ellipse` array, whose rows are named below. With eccentric anomaly
E, the position (north, east, away) is P (cos E - e) + Q sin E. Lengths are in mas and times in years.
"""

import math

from fobos.arrays import Floats, Ints
from fobos.kernels.compiling import inlined, kernel
from fobos.kernels.elementary import PI, inverse_cbrt, sincos, wrap

GM_SUN = 39.476926408897626  # au³/yr², from the IAU's nominal solar mass parameter and the Julian year
KM_S = 4.740470463533348  # km/s in one au/yr

AXIS, MOTION, ECCENTRICITY, PHASE, P, Q, ELLIPSE_ROWS = 0, 1, 2, 3, 4, 7, 10  # PHASE: mean anomaly at time zero
SEP_PA, OFFSETS, PROPER_MOTION, RADIAL_VELOCITY = 0, 1, 2, 3  # what a measurement is of


@inlined
def solve_kepler(mean_anomaly: float, e: float) -> tuple[float, float, float]:
    """E in -π to π, sin E and cos E, with no iteration (Markley 1995, eqs. 5-29)."""
    wrapped = wrap(mean_anomaly)
    m = abs(wrapped)
    alpha = (3 * PI * PI + 1.6 * PI * (PI - m) / (1 + e)) / (PI * PI - 6)
    d = 3 * (1 - e) + alpha * e
    q = 2 * alpha * d * (1 - e) - m * m
    r = 3 * alpha * d * (d - 1 + e) * m + m * m * m
    w = r + math.sqrt(q * q * q + r * r)
    w *= inverse_cbrt(w)
    guess = (2 * r * w / (w * w + w * q + q * q) + m) / d

    sine, cosine = sincos(guess)
    f0, f1, f2, f3 = guess - e * sine - m, 1 - e * cosine, e * sine, e * cosine
    step = -f0 * f1 / (f1 * f1 - f0 * f2 / 2)
    step = -f0 / (f1 + step * (f2 / 2 + step * f3 / 6))
    step = -f0 / (f1 + step * (f2 / 2 + step * (f3 / 6 - step * f2 / 24)))

    # The step is under 1e-3, so a few terms turn the sine and cosine with it.
    square = step * step
    sin_step, cos_step = step * (1 - square / 6), 1 - square / 2 * (1 - square / 12)
    sign = math.copysign(1.0, wrapped)
    return sign * (guess + step), sign * (sine * cos_step + cosine * sin_step), cosine * cos_step - sine * sin_step


@inlined
def halves(model: Floats, kinds: Ints, row: int) -> tuple[Floats, Floats]:
    """model[row, 0] and model[row, 1].

    The index adds a zero that LLVM cannot foresee. Otherwise it would test the two for overlap over all rows at
    once, find that they interleave, and run its scalar loop.
    """
    both = model[row + min(kinds[row], 0)]
    return both[0], both[1]


@kernel
def add_motion(ellipse: Floats, times: Floats, kinds: Ints, bodies: Ints, shares: Floats, model: Floats) -> None:
    """Add one orbit's part in each measurement to model[measurement, 2, trial].

    A position or proper motion is (north, east); a radial velocity is the first of the two, in mas/yr.
    shares[body, trial] is how much of the orbit a body follows, and a negative body follows none of it.
    """
    for row in range(len(times)):
        if bodies[row] < 0:
            continue
        time, share, moving = times[row], shares[bodies[row]], kinds[row] >= PROPER_MOTION
        axis = 2 if kinds[row] == RADIAL_VELOCITY else 0
        p_first, q_first = ellipse[P + axis], ellipse[Q + axis]
        first, second = halves(model, kinds, row)
        for i in range(len(share)):
            e, motion = ellipse[ECCENTRICITY, i], ellipse[MOTION, i]
            _, sine, cosine = solve_kepler(ellipse[PHASE, i] + motion * time, e)
            rate = motion / (1 - e * cosine)
            along_p = share[i] * (-rate * sine if moving else cosine - e)
            along_q = share[i] * (rate * cosine if moving else sine)
            first[i] += along_p * p_first[i] + along_q * q_first[i]
            second[i] += along_p * ellipse[P + 1, i] + along_q * ellipse[Q + 1, i]
