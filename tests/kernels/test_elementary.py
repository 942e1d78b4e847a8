"""The polynomials against libm, and the random numbers against their definition."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from fobos.kernels import elementary, random

UNLIKELY = 7e-6  # 4.5σ


def test_exp(over, rng):
    x = np.concatenate([rng.uniform(-700, 700, 5000), rng.normal(0, 1, 5000), [0, 700, -700]])
    assert_allclose(over(elementary.exp, x), np.exp(x), rtol=1e-13)
    assert_allclose(over(elementary.exp, [-701, -np.inf, 800, np.nan]), [0, 0, np.exp(700), np.nan])


def test_log(over, rng):
    x = np.concatenate([10 ** rng.uniform(-300, 300, 5000), 1 + rng.normal(0, 1e-6, 500), rng.uniform(0.5, 2, 5000)])
    assert_allclose(over(elementary.log, x), np.log(x), rtol=2e-15)
    assert np.isnan(over(elementary.log, [0, -1, np.nan])).all()


def test_sine_and_cosine(over, rng):
    x = np.concatenate([rng.uniform(-100, 100, 10_000), np.arange(-16, 17) * np.pi / 4])
    assert (abs(over(elementary.sincos, x) - [np.sin(x), np.cos(x)]) < 5e-16 * (1 + abs(x))).all()


def test_arctangent(over, rng):
    y, x = rng.normal(size=(2, 10_000)) * 10 ** rng.uniform(-3, 3, (2, 10_000))
    y, x = np.append(y, [0, 0, 1, -1, 0, 1, -1]), np.append(x, [1, -1, 0, 0, 0, 1, -1])
    assert_allclose(over(elementary.atan2, y, x), np.arctan2(y, x), rtol=2e-15)


def test_inverse_cube_root(over, rng):
    x = 10 ** rng.uniform(-100, 100, 10_000)
    assert_allclose(over(elementary.inverse_cbrt, x), 1 / np.cbrt(x), rtol=1e-7)


def test_hyperbolic_functions(over, rng):
    x = rng.normal(0, 8, 10_000)
    assert_allclose(over(elementary.sinh_cosh, x), [np.sinh(x), np.cosh(x)], rtol=1e-14, atol=1e-15)
    assert_allclose(over(elementary.asinh, np.sinh(x)), x, rtol=1e-14, atol=1e-15)


def test_wrap(over, rng):
    x = rng.uniform(-100, 100, 1000)
    assert_allclose(over(elementary.wrap, x), np.angle(np.exp(1j * x)), atol=1e-13)


def splitmix64(state):
    z = state % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


@pytest.mark.parametrize("key", [0, 1234567, 2**63 - 1, -(2**63)])
def test_uniform_numbers_are_splitmix64(over, key):
    counters = [*range(-3, 200), 2**40]
    plain = [((splitmix64(key + counter * 0x9E3779B97F4A7C15) >> 12) + 0.5) / 2**52 for counter in counters]
    assert over(random.uniform, np.full(len(counters), key), counters).tolist() == plain


def test_normal_numbers_are_normal_and_independent():
    count = 50_000
    rows = np.vstack([random.normals(key, 3, count) for key in (5, 6, random.subkey(5, 1), random.subkey(5, 2))])
    assert stats.kstest(rows.ravel(), "norm").pvalue > UNLIKELY
    assert abs((rows**4).mean() - 3) < 4.5 * np.sqrt(96 / rows.size)
    for values in (rows, rows**2, np.vstack([rows[:3, 1:], rows[:3, :-1]])):
        assert abs(np.corrcoef(values) - np.eye(len(values))).max() < 5 / np.sqrt(count)
