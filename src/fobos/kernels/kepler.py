"""Where a Keplerian orbit puts a body.

Kernels hold many orbits as the columns of an `ellipse` array, whose rows are named below. With eccentric anomaly
E, the position (north, east, away) is P (cos E - e) + Q sin E. Lengths are in mas and times in years.
"""

import math

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels.compiling import inlined, kernel
from fobos.kernels.elementary import PI, inverse_cbrt, sincos, wrap

GM_SUN = 39.476926408897626  # au³/yr², from the IAU's nominal solar mass parameter and the Julian year
KM_S = 4.740470463533348  # km/s in one au/yr

AXIS, MOTION, ECCENTRICITY, PHASE, P, Q, ELLIPSE_ROWS = 0, 1, 2, 3, 4, 7, 10  # PHASE: mean anomaly at time zero
SEP_PA, OFFSETS, PROPER_MOTION, RADIAL_VELOCITY = 0, 1, 2, 3  # what a measurement is of


@inlined
def _cubic(m: float, e: float) -> tuple[float, float, float]:
    """Markley's (1995, eqs. 5-10) d, q and r, for a mean anomaly from 0 to π."""
    alpha = (3 * PI * PI + 1.6 * PI * (PI - m) / (1 + e)) / (PI * PI - 6)
    d = 3 * (1 - e) + alpha * e
    return d, 2 * alpha * d * (1 - e) - m * m, 3 * alpha * d * (d - 1 + e) * m + m * m * m


@inlined
def _guess(m: float, d: float, q: float, r: float) -> float:
    """The cubic's root (eqs. 14, 15), which is within 1e-3 of E."""
    w = r + math.sqrt(q * q * q + r * r)
    w *= inverse_cbrt(w)
    return (2 * r * w / (w * w + w * q + q * q) + m) / d


@inlined
def _corrected(wrapped: float, e: float, guess: float, sine: float, cosine: float) -> tuple[float, float, float]:
    """One step of the fifth order (eqs. 20-29), from the guess and its sine and cosine."""
    f0, f1, f2, f3 = guess - e * sine - abs(wrapped), 1 - e * cosine, e * sine, e * cosine
    step = -f0 * f1 / (f1 * f1 - f0 * f2 / 2)
    step = -f0 / (f1 + step * (f2 / 2 + step * f3 / 6))
    step = -f0 / (f1 + step * (f2 / 2 + step * (f3 / 6 - step * f2 / 24)))

    # The step is so small that a few terms turn the sine and cosine with it.
    square = step * step
    sin_step, cos_step = step * (1 - square / 6), 1 - square / 2 * (1 - square / 12)
    sign = math.copysign(1.0, wrapped)
    return sign * (guess + step), sign * (sine * cos_step + cosine * sin_step), cosine * cos_step - sine * sin_step


@inlined
def solve_kepler(mean_anomaly: float, e: float) -> tuple[float, float, float]:
    """E in -π to π, sin E and cos E, with no iteration."""
    wrapped = wrap(mean_anomaly)
    d, q, r = _cubic(abs(wrapped), e)
    guess = _guess(abs(wrapped), d, q, r)
    sine, cosine = sincos(guess)
    return _corrected(wrapped, e, guess, sine, cosine)


@kernel
def fill_curves(motion: Floats, e: Floats, phase: Floats, time: float, moving: bool, work: Floats) -> None:
    """work[0] and work[1] become what multiplies P and Q in a position, or if `moving` in a velocity.

    work[2] becomes the mean anomaly, in -π to π, and work[3] is for working.
    This is `solve_kepler` in short loops, since a processor overlaps their turns but not those of one long loop.
    A constant for `moving` would compile it again, so callers pass a comparison.
    """
    x, y, wrapped, guess = work[0], work[1], work[2], work[3]
    for i in range(len(e)):
        wrapped[i] = wrap(phase[i] + motion[i] * time)
    for i in range(len(e)):
        guess[i], x[i], y[i] = _cubic(abs(wrapped[i]), e[i])
    for i in range(len(e)):
        guess[i] = _guess(abs(wrapped[i]), guess[i], x[i], y[i])
    for i in range(len(e)):
        y[i], x[i] = sincos(guess[i])
    for i in range(len(e)):
        _, y[i], x[i] = _corrected(wrapped[i], e[i], guess[i], y[i], x[i])
    for i in range(len(e) if moving else 0):
        rate = motion[i] / (1 - e[i] * x[i])
        x[i], y[i] = -rate * y[i], rate * x[i]
    for i in range(0 if moving else len(e)):
        x[i] -= e[i]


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
    An ellipse with one column serves every trial.
    """
    work = np.empty((4, ellipse.shape[1]))
    x, y = work[0], work[1]
    for row in range(len(times)):
        if bodies[row] < 0:
            continue
        share, moving = shares[bodies[row]], kinds[row] >= PROPER_MOTION
        fill_curves(ellipse[MOTION], ellipse[ECCENTRICITY], ellipse[PHASE], times[row], moving, work)
        for k in range(2):
            axis = 2 if kinds[row] == RADIAL_VELOCITY and k == 0 else k
            own, p, q = model[row, k], ellipse[P + axis], ellipse[Q + axis]
            if len(x) == len(share):
                for i in range(len(share)):
                    own[i] += share[i] * (x[i] * p[i] + y[i] * q[i])
            else:
                common = x[0] * p[0] + y[0] * q[0]
                for i in range(len(share)):
                    own[i] += share[i] * common
