"""Elementary functions as Taylor polynomials with no branches. A loop that calls libm cannot be vectorised."""

import math

import numpy as np

from fobos.kernels.compiling import inlined

PI = math.pi
TAU = math.tau
NAN = math.nan
LOG_TAU = math.log(TAU)

_LN2 = math.log(2)
_LN2_HEAD = float(np.float32(_LN2))
_LN2_TAIL = -1.9046543e-09  # ln 2 - _LN2_HEAD
_HALF_PI_TAIL = 6.123233995736766e-17  # what the float π/2 leaves out
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ONE_BITS = float(np.float64(1.0).view(np.int64))
_TAN_16TH, _TAN_8TH, _TAN_3_16THS = (math.tan(k * PI / 16) for k in (1, 2, 3))

# Coefficients, highest power first. Equal lengths let numba compile `polynomial` once for each half of them.
_EXP = tuple(1 / math.factorial(k) for k in range(12, 1, -1))
_ATANH = tuple(1 / (2 * k + 1) for k in range(10, -1, -1))
_ATAN = tuple((-1) ** k / (2 * k + 1) for k in range(10, -1, -1))
_SIN = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8, 0, -1))
_COS = tuple((-1) ** k / math.factorial(2 * k) for k in range(8, 0, -1))


@inlined
def polynomial(x: float, coefficients: tuple[float, ...]) -> float:
    total = coefficients[0]
    for k in range(1, len(coefficients)):
        total = total * x + coefficients[k]
    return total


@inlined
def to_bits(x: float) -> int:
    return np.float64(x).view(np.int64)  # type: ignore[return-value]


@inlined
def from_bits(bits: int) -> float:
    return np.int64(bits).view(np.float64)


@inlined
def exp(x: float) -> float:
    """Zero below -700, and level above 700."""
    bounded = 700.0 if x > 700.0 else x
    twos = np.rint(bounded / _LN2)
    rest = bounded - twos * _LN2_HEAD - twos * _LN2_TAIL
    power = from_bits(to_bits(twos + (2.0**52 + 1023)) << 52)
    return 0.0 if x < -700.0 else power * (1 + rest + rest * rest * polynomial(rest, _EXP))


@inlined
def log(x: float) -> float:
    """NaN unless x is above zero."""
    twos = (to_bits(x) - _ROOT_HALF_BITS) >> 52
    mantissa = from_bits(to_bits(x) - (twos << 52))
    s = (mantissa - 1) / (mantissa + 1)
    return float(np.int32(twos)) * _LN2 + 2 * s * polynomial(s * s, _ATANH) if x > 0 else NAN


@inlined
def sincos(x: float) -> tuple[float, float]:
    quarters = np.rint(x * (2 / PI))
    rest = x - quarters * (PI / 2) - quarters * _HALF_PI_TAIL
    square = rest * rest
    sine = rest + rest * square * polynomial(square, _SIN)
    cosine = 1 + square * polynomial(square, _COS)
    quarter = quarters - 4 * np.rint(quarters / 4)  # -2 to 2
    along, across = 1 - abs(quarter), quarter * (2 - abs(quarter))  # its cosine and sine
    return sine * along + cosine * across, cosine * along - sine * across


@inlined
def atan2(y: float, x: float) -> float:
    steep = abs(y) > abs(x)
    small = abs(x) if steep else abs(y)
    large = abs(y) if steep else abs(x)
    # Measure from the nearest multiple of π/8, so that the series is short.
    past_first, past_second = small > _TAN_16TH * large, small > _TAN_3_16THS * large
    tangent = 1.0 if past_second else (_TAN_8TH if past_first else 0.0)
    start = PI / 4 if past_second else (PI / 8 if past_first else 0.0)
    t = (small - tangent * large) / (large + tangent * small + 1e-300)
    angle = start + t * polynomial(t * t, _ATAN)
    angle = PI / 2 - angle if steep else angle
    return math.copysign(PI - angle if x < 0 else angle, y)


@inlined
def inverse_cbrt(x: float) -> float:
    """x^(-1/3) to one part in 1e7: a third of the exponent, then three Newton steps."""
    y = from_bits(int(_ONE_BITS * (4 / 3) - 3e14 - float(to_bits(x)) / 3))
    y += y * (1 - x * y * y * y) / 3
    y += y * (1 - x * y * y * y) / 3
    return y + y * (1 - x * y * y * y) / 3


@inlined
def sinh_cosh(x: float) -> tuple[float, float]:
    grown = exp(x)
    return (grown - 1 / grown) / 2, (grown + 1 / grown) / 2


@inlined
def asinh(x: float) -> float:
    return math.copysign(log(abs(x) + math.sqrt(1 + x * x)), x)


@inlined
def wrap(angle: float) -> float:
    """Into -π to π."""
    return float(angle - TAU * np.rint(angle / TAU))


@inlined
def lesser(a: float, b: float) -> float:
    """NaN if `a` is."""
    return b if b < a else a


@inlined
def greater(a: float, b: float) -> float:
    """NaN if `a` is."""
    return b if b > a else a
