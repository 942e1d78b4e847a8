"""Lambert's problem for bound orbits, in the variables of Izzo (2015, Celest. Mech. Dyn. Astron. 121, 1).

With chord c and semi-perimeter s: λ² = 1 - c/s, negative the long way round; the time of flight T is in units of
√(s³/2μ); and the unknown x, between -1 and 1, gives a = s / 2(1 - x²).

A branch is 2j + (1 if the long way), where j is 0 for under one revolution, and 2N - 1 (left root) or 2N (right
root) after N whole revolutions.
"""

import math

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels.compiling import inlined, kernel
from fobos.kernels.elementary import NAN, PI, atan2, exp, greater, lesser, log

_VECTOR_STEPS = 3
_LN2 = math.log(2)


@inlined
def triangle(state: Floats, end: Floats, i: int | np.uint64) -> tuple[float, float, float]:
    """The first position's radius, the chord and the semi-perimeter. A signed `i` would compile it again."""
    x, y, z = state[0, i], state[1, i], state[2, i]
    dx, dy, dz = end[0, i] - x, end[1, i] - y, end[2, i] - z
    r1, chord = math.sqrt(x * x + y * y + z * z), math.sqrt(dx * dx + dy * dy + dz * dz)
    r2 = math.sqrt(end[0, i] * end[0, i] + end[1, i] * end[1, i] + end[2, i] * end[2, i])
    return r1, chord, (r1 + r2 + chord) / 2


@inlined
def parabolic_time(lam: float) -> float:
    """The time of flight at escape speed: a bound orbit takes longer (eq. 21)."""
    return 2 / 3 * (1 - lam * lam * lam)


@inlined
def revolutions_of(branch: int) -> float:
    return float((branch + 2) >> 2)


@inlined
def _rising(branch: int) -> bool:
    """Whether this is a right root, where T grows with x."""
    return (branch > 3) & ((branch & 2) == 0)


@inlined
def y_eta(x: float, lam: float) -> tuple[float, float]:
    """y and η = y - λx, which a short arc would otherwise lose to cancellation."""
    y = math.sqrt(1 - lam * lam * (1 - x * x))
    return y, (1 - lam * lam) / (y + lam * x) if lam * x > 0 else y - lam * x


@inlined
def _householder(x: float, lam: float, revolutions: float, time: float) -> tuple[float, float, float]:
    """T(x) - time, dT/dx and the third-order step towards the root (eqs. 18 and 22)."""
    y, eta = y_eta(x, lam)
    gap, lam2 = 1 - x * x, lam * lam
    root = math.sqrt(gap)
    flight = ((atan2(eta * root, x * y + lam * gap) + revolutions * PI) / root - x + lam * y) / gap
    cubed = lam2 * lam / y
    d1 = (3 * flight * x - 2 + 2 * cubed * x) / gap
    bend = (1 - lam2) * cubed / (y * y)
    d2 = (3 * flight + 5 * x * d1 + 2 * bend) / gap
    d3 = (7 * x * d2 + 8 * d1 - 6 * bend * lam2 * x / (y * y)) / gap
    miss = flight - time
    return miss, d1, -miss * (d1 * d1 - miss * d2 / 2) / (d1 * (d1 * d1 - miss * d2) + d3 * miss * miss / 6)


@inlined
def _first_guess(lam: float, time: float, branch: int) -> float:
    """Eqs. 30 and 31; NaN where the time is too short for the branch."""
    revolutions, across = revolutions_of(branch), math.sqrt(1 - lam * lam)
    least_energy, parabolic = atan2(across, lam) + lam * across, parabolic_time(lam)
    turning = 8 * time / (revolutions * PI) if _rising(branch) else (revolutions + 1) * PI / (8 * time)
    power = _LN2 / log(least_energy / parabolic) if (branch < 2) & (time < least_energy) else 2 / 3
    q = exp(power * log(least_energy / time if branch < 2 else turning))
    x = q - 1 if branch < 2 else (q - 1) / (q + 1)
    # A short arc has T ≈ 2λη + 0.7η³, which starts much closer.
    eta = time / (2 * lam + 0.18 * time * time)
    x = (
        lesser((1 - lam * lam - eta * eta) / (2 * lam * eta), 0.9999)
        if (branch == 0) & (lam > 0.75) & (time < 1)
        else x
    )
    return x if time > greater(parabolic, revolutions * PI) else NAN


@kernel
def _pose(state: Floats, end: Floats, mu: Floats, duration: float, branch: Ints, work: Floats) -> None:
    """Fill the rows of `work` with λ, T and a first x."""
    for i in range(len(mu)):
        _, chord, s = triangle(state, end, np.uint64(i))
        work[0, i] = math.sqrt(1 - chord / s) * (1 - 2 * float(branch[i] & 1))
        work[1, i] = duration * math.sqrt(2 * mu[i] / s) / s
    for i in range(len(mu)):
        work[2, i] = _first_guess(work[0, i], work[1, i], branch[i])


@kernel
def _iterate(lam: Floats, time: Floats, branch: Ints, x: Floats, error: Floats) -> None:
    """A fixed number of steps for every trial at once. `error` is the last step's size, or 1 on the wrong root."""
    for _ in range(_VECTOR_STEPS):
        for i in range(len(x)):
            miss, slope, step = _householder(x[i], lam[i], revolutions_of(branch[i]), time[i])
            size = abs(miss) / time[i] + abs(step) / (1 - x[i] * x[i])
            error[i] = size if (slope > 0) == _rising(branch[i]) else 1.0
            x[i] = lesser(greater(x[i] + step, (x[i] - 1) / 2), (x[i] + 1) / 2)


@kernel
def _finish(lam: Floats, time: Floats, branch: Ints, x: Floats, error: Floats) -> None:
    """Bracket the few roots that have not converged, one at a time. NaN where the branch has none."""
    for i in range(len(x)):
        if error[i] < 2e-5 or math.isnan(x[i]):
            continue
        low, high, guess, rising = -1.0, 1.0, x[i], _rising(branch[i])
        x[i] = NAN
        for _ in range(60):
            miss, slope, step = _householder(guess, lam[i], revolutions_of(branch[i]), time[i])
            on_side = (slope > 0) == rising
            if on_side and abs(miss) < 1e-7 * time[i] and abs(step) < 1e-7:
                x[i] = guess + step
                break
            # T has one minimum, at a positive x, and lies above its tangent from there on.
            if slope > 0 and miss > slope * (guess - greater(low, 0.0)):
                break
            if (on_side and miss > 0) == rising:
                high = guess
            else:
                low = guess
            guess = guess + step if on_side and low < guess + step < high else (low + high) / 2


@kernel
def _depart(state: Floats, end: Floats, mu: Floats, duration: float, work: Floats, log_density: Floats) -> None:
    """The velocity along the chord and the radius (Battin 1999, §7.1), and the Jacobian.

    The determinant follows from the orbit equation, which gives the miss in radius, and dT/dx, which gives the
    miss in time: det ∂r₂/∂v₁ = 4 (s³/2μ)^(3/2) λ η² y dT/dx.
    """
    for i in range(len(mu)):
        lam, time, x = work[0, i], work[1, i], work[2, i]
        r1, chord, s = triangle(state, end, np.uint64(i))
        y, eta = y_eta(x, lam)
        speed = math.sqrt(mu[i] / (2 * s))
        along_chord, along_radius = speed * (1 - lam * lam) / (eta * lam * chord), speed * eta / (lam * r1)
        state[3, i] = along_chord * (end[0, i] - state[0, i]) + along_radius * state[0, i]
        state[4, i] = along_chord * (end[1, i] - state[1, i]) + along_radius * state[1, i]
        state[5, i] = along_chord * (end[2, i] - state[2, i]) + along_radius * state[2, i]
        slope = (3 * time * x - 2 + 2 * lam * lam * lam * x / y) / (1 - x * x)
        work[3, i] = abs(4 * lam * eta * eta * y * slope / (time * time * time))
        log_density[i] -= log(work[3, i] * duration * duration * duration)


def solve_lambert(state: Floats, end: Floats, mu: Floats, duration: float, branch: Ints, log_density: Floats) -> Floats:
    """Fill rows 3-5 of `state` with the velocity that carries rows 0-2 to `end`, or NaN if no bound orbit does.

    Takes log |det ∂r₂/∂v₁| from `log_density`. Returns the rows λ, T, x and |det ∂r₂/∂v₁| / Δt³.
    """
    work = np.empty((4, len(mu)))
    lam, time, x, error = work
    _pose(state, end, mu, duration, branch, work)
    _iterate(lam, time, branch, x, error)
    _finish(lam, time, branch, x, error)
    _depart(state, end, mu, duration, work, log_density)
    return work
