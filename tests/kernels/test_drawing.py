"""The mixture, thinning and picking, and the first step of brute force."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from fobos.kernels import mixture, resampling
from fobos.kernels.brute import sift
from fobos.kernels.random import normals
from fobos.sampling.coordinates.space import Points
from fobos.sampling.proposals.mixture import Mixture
from validation import reference

UNLIKELY = 7e-6  # 4.5σ


def random_mixture(rng, size):
    factor = np.tril(rng.normal(0, 0.2, (5, size, size)), -1) + np.eye(size) * rng.uniform(0.5, 2, (5, size, 1))
    return Mixture(rng.uniform(1, 3, 5), np.array([7, 0, 7, 2**33, 0]), rng.normal(size=(5, size)), factor)


def plain_parts(pool, points):
    """[component, point]"""
    return np.array(
        [
            share
            * (points.branch == branch)
            * stats.multivariate_t(mean, factor @ factor.T, mixture.FREEDOM).pdf(points.x.T)
            for share, branch, mean, factor in zip(pool.share, pool.branch, pool.mean, pool.factor, strict=True)
        ]
    )


@pytest.mark.parametrize("size", range(6, 17))
def test_mixture_density(rng, size):
    pool, points = (
        random_mixture(rng, size),
        Points(rng.normal(size=(size, 1500)), rng.choice([0, 3, 7, 2**33, 2**34], 1500)),
    )
    alive, density = np.where(rng.random(1500) < 0.2, np.nan, 0), np.zeros(1500)
    pool.add_density(points, alive, 0.7, density)
    assert_allclose(density, 0.7 * plain_parts(pool, points).sum(axis=0) * (alive == 0), rtol=1e-10)


@pytest.mark.parametrize("size", [6, 8, 15])
def test_mixture_moments(rng, size):
    pool, points = random_mixture(rng, size), Points(rng.normal(size=(size, 1500)), rng.choice([0, 3, 7, 2**33], 1500))
    parts, weight = plain_parts(pool, points), rng.random(1500)
    wide, moments = np.full(1500, parts.mean()), np.zeros((5, size + 1, size + 1))
    shared = weight * parts / (wide + parts.sum(axis=0))
    pool._visit(points, weight, 1.0, wide, weight, moments)
    for found, own, mean in zip(moments, shared, pool.mean, strict=True):
        offsets = np.vstack([points.x - mean[:, None], np.ones(1500)])
        assert_allclose(np.tril(found), np.tril(own * offsets @ offsets.T), rtol=1e-8, atol=1e-12)
        assert found[0, size] == pytest.approx((own**2).sum())


def test_mixture_draws_are_students_t(rng):
    pool, count = random_mixture(rng, 7), 50_000
    points = Points(normals(3, 7, count + 100), np.full(count + 100, -1))
    rest = points.x[:, count:].copy()
    pool.draw(4, 0.5, points, count)
    assert (points.x[:, count:] == rest).all()
    edges = (pool.cumulative * count + 0.5).astype(int)
    assert_allclose(np.diff(edges), pool.share * count, atol=1)
    white = []
    for k in range(5):
        own = slice(edges[k], edges[k + 1])
        assert (points.branch[own] == pool.branch[k]).all()
        white.append(np.linalg.solve(pool.factor[k], points.x[:, own] - pool.mean[k, :, None]))
    white = np.hstack(white)
    assert stats.kstest((white**2).mean(axis=0), stats.f(7, mixture.FREEDOM).cdf).pvalue > UNLIKELY
    assert stats.kstest(white.sum(axis=0) / np.sqrt(7), stats.t(mixture.FREEDOM).cdf).pvalue > UNLIKELY


def test_dead_trials_and_those_outside_a_limit_have_no_weight(rng):
    logs, violation, weight = rng.normal(0, 3, 1001), rng.choice([0, 0, 0, 1e-12, np.nan], 1001), np.empty(1001)
    logs[::7], logs[::11] = np.nan, -np.inf
    sums = resampling.exact_weights(logs, violation, 2.0, weight)
    plain = np.nan_to_num(np.exp(logs - 2)) * (violation == 0)
    assert_allclose(weight, plain, rtol=1e-13)
    assert_allclose(sums, [plain.sum(), (plain**2).sum()])


def test_thinning_keeps_each_trials_expected_weight(rng):
    weight, kept, counts = rng.exponential(size=200) * (rng.random(200) < 0.8), np.empty(200, np.int64), np.zeros(200)
    for phase in (np.arange(1000) + 0.5) / 1000:
        counts[kept[: resampling.thin(weight, 1.5, phase, kept)]] += 1
    assert_allclose(counts / 1000, np.minimum(weight / 1.5, 1), atol=1e-3)
    assert not counts[weight == 0].any()


@pytest.mark.parametrize("before", [0.01, 0.6, 12.3])
def test_picks_are_systematic(rng, before):
    weight, family, step = rng.exponential(size=300), np.sort(rng.integers(100, size=300)), 0.7
    running = before + weight.cumsum()
    marks = step * np.arange(np.floor(before / step) + 1, np.floor(running[-1] / step) + 1)
    picks = np.empty(len(marks), np.int64)
    squares = resampling.pick_rows(weight, family, before, step, picks)
    assert picks.tolist() == np.searchsorted(running, marks).tolist()
    assert squares == (np.bincount(family[picks]) ** 2).sum()


def test_moving_columns(rng):
    source, chosen, taken, table = rng.random((5, 40)), rng.permutation(40)[:9], np.empty((5, 9)), np.zeros((40, 5))
    resampling.take_columns(source, chosen, taken)
    resampling.scatter_rows(taken, chosen, table)
    assert (taken == source[:, chosen]).all()
    assert (table == source.T * np.isin(np.arange(40), chosen)[:, None]).all()


@pytest.mark.parametrize("logarithmic", [False, True])
def test_sifting_keeps_the_prior_orbits_at_the_separation(rng, logarithmic):
    def separation(a, e, cos_inc, argp, phase):
        return abs(reference.kepler_vector((a, e, np.arccos(cos_inc), 0, argp, phase), 1, 0)[0])

    count, out = 2**18, np.empty((5, 2**16))
    kept, tried = sift(9, count, (2.0, 100.0), logarithmic, (0.9, 1.0), np.array([8.0, 12.0]), out)
    assert (abs(separation(*out[:, :kept]) - 10) <= 2 + 1e-9).all()
    prior = rng.random((5, count)) * np.array([[1, 0.9, 1, reference.TAU, reference.TAU]]).T
    prior[0] = 2 * 50 ** prior[0] if logarithmic else 2 + 98 * prior[0]
    plain = prior[:, abs(separation(*prior) - 10) <= 2]
    assert tried == count
    assert abs(kept - plain.shape[1]) < 4.5 * np.sqrt(2 * kept)
    assert stats.ks_2samp(out[:, :kept], plain, axis=1, method="asymp").pvalue.min() > UNLIKELY


def test_sifting_stops_before_its_output_is_full():
    kept, tried = sift(9, 2**20, (9.0, 11.0), False, (0.1, 1.0), np.array([0.0, 20.0]), np.empty((5, 5000)))
    assert 0 < kept == tried <= 5000
