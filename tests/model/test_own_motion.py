"""The terms of the star's own motion, and the single star, against plain quadrature."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import fobos
from fobos.model.data.velocities import Velocities
from tests.model import plain

TRUTH = {"a": 2.5, "e": 0.45, "inc": 125, "node": 200, "argp": 70, "mean_anomaly": 10, "mass_1": 1, "mass_2": 0.4}
TRUTH |= {"distance": 40}
KNOWN = {"masses": [1, 0.4], "parallax": 25}
STILL = TRUTH | {"mass_2": 0}


def velocities(counts, truth=TRUTH, noise=2.0):
    """`counts` has the rows of each instrument and body."""
    rng = np.random.default_rng(0)
    instrument, body = (np.repeat(part, list(counts.values())) for part in zip(*counts, strict=True))
    years, error = np.array([0, *rng.uniform(0, 6, len(body) - 1)]), rng.uniform(0.02, 0.05, len(body)) * (1 + 3 * body)
    rv = plain.star_velocity(truth, years, body) + noise * error * rng.normal(size=len(body)) + 30 * (instrument == "A")
    return Velocities(epoch=2000 + years, rv=rv, rv_err=error, body=body, instrument=instrument)


def velocity_twin(data, truth=TRUTH, fixed=None):
    """ln L, and the posterior of each jitter and zero point on a grid."""
    misses, total, posteriors = data.rv - plain.star_velocity(truth, data.epoch - 2000, data.body), 0.0, {}
    for name in np.unique(data.instrument):
        body, error, miss = (values[data.instrument == name] for values in (data.body, data.rv_err, misses))
        bodies, place = np.unique(body, return_inverse=True)
        grids = [plain.jitter_grid(np.median(error[body == one]), 4001 if len(bodies) == 1 else 401) for one in bodies]
        grids = grids if fixed is None else [([fixed], [0.0])] * len(bodies)
        jitters, log_prior = (np.stack(np.meshgrid(*part, indexing="ij"), -1) for part in zip(*grids, strict=True))
        logs, best, variance = plain.over_zero_point(miss, error**2 + jitters[..., place] ** 2)
        logs = logs + log_prior.sum(axis=-1)
        total, shares = total + special.logsumexp(logs), plain.shares_of(logs)
        for axis, one in enumerate(bodies if fixed is None else ()):
            own = np.moveaxis(shares, axis, 0).reshape(len(shares), -1).sum(axis=1)
            posteriors[f"rv_jitter_{one + 1}_{name}"] = grids[axis][0], own
        likely = shares > 1e-7
        posteriors[f"rv_zero_{name}"] = best[likely], np.sqrt(variance[likely]), shares[likely]
    return total, posteriors


def assert_normal_mixture(values, weight, means, errors, shares):
    for pull in (-1.5, -0.5, 0.5, 1.5):
        value = shares @ (means + pull * errors)
        plain.assert_mean(weight * ((values < value) - shares @ special.ndtr((value - means) / errors)), 0, 1e-3)


SERIES = {
    "one star": {("A", 0): 20},
    "the companion": {("A", 1): 5},
    "two instruments": {("A", 0): 9, ("B", 0): 2, ("C", 0): 1},
    "both stars": {("A", 0): 7, ("A", 1): 4, ("B", 0): 2, ("B", 1): 3},
    "one row of each": {("A", 0): 1, ("A", 1): 1},
    "many rows": {("A", 0): 300},
}


@pytest.mark.parametrize("fixed", [None, 0.0, 0.07])
@pytest.mark.parametrize("case", SERIES)
def test_velocities(case, fixed):
    data = velocities(SERIES[case])
    system = plain.system_of(rv=data, rv_jitter=fixed, **KNOWN)
    (term,), trials, (total, posteriors) = system.others, plain.copies(system, TRUTH), velocity_twin(data, fixed=fixed)
    plain.assert_mean(weight := np.exp(plain.log_likelihood(term, trials) - total), 1)
    drawn = plain.columns_of(term, trials)
    assert {name for name in drawn if name.startswith("rv_")} == set(posteriors)
    for name, posterior in posteriors.items():
        (assert_normal_mixture if "zero" in name else plain.assert_drawn_from)(drawn[name], weight, *posterior)


def test_the_twins_zero_point_has_a_density_of_one():
    misses, variances, level = np.array([0.3, -0.1, 0.5]), np.array([0.04, 0.09, 0.01]), np.linspace(-3, 3, 601)
    summed = stats.norm.pdf(misses, level[:, None], variances**0.5).prod(axis=1).sum() * 0.01
    assert_allclose(plain.over_zero_point(misses, variances)[0], np.log(summed))
    assert_allclose(plain.over_flat_priors(np.ones((3, 1)), np.diag(variances), misses)[0], np.log(summed))


def test_the_amplitudes_are_half_of_each_stars_range():
    system = plain.system_of(rv=velocities(SERIES["both stars"]), **KNOWN)
    drawn = plain.columns_of(system.others[0], plain.copies(system, TRUTH, 1))
    for body in (0, 1):
        curve = plain.star_velocity(TRUTH, np.linspace(0, 4, 40_000), body)
        assert_allclose(drawn[f"k_{body + 1}"], np.ptp(curve) / 2, rtol=1e-6)
    assert_allclose(drawn["mass_2_sin_inc"], 0.4 * np.sin(np.radians(125)))


@pytest.mark.parametrize("stars", [2, 3])
def test_a_dead_trial_leaves_the_others_velocities_alone(stars):
    data = velocities({("A", body): 6 - body for body in range(stars)}, STILL)
    images = fobos.Observations(epoch=[2000, 2000], object=[1, 2], sep=[50, 900], sep_err=5, pa=10, pa_err=1)
    system = plain.system_of(images, "AB-C", rv=data, masses=[1, 0.4, 0.2], parallax=25)
    truth = {name + end: value for name, value in TRUTH.items() for end in ("", "_in", "_out")}
    (term,), trials = system.others, plain.copies(system, truth | {"a_out": 40, "mass_3": 0.2}, 200)
    logs, zero_points = plain.log_likelihood(term, trials), plain.columns_of(term, trials)["rv_zero_A"]
    trials.ellipses[:, :, ::64] = logs[::64] = zero_points[::64] = np.nan
    assert_allclose(plain.log_likelihood(term, trials), logs)
    assert_allclose(plain.columns_of(term, trials)["rv_zero_A"], zero_points)


def acceleration_twin(data, predicted):
    """ln L, and the mean and covariance of the barycentre's north and east, by a sum over a grid of them."""
    misses, steps = data.motion - predicted, np.linspace(-0.5, 0.5, 201)
    grid = misses[1] + np.stack(np.meshgrid(steps, steps), -1).reshape(-1, 2)
    logs = sum(
        stats.multivariate_normal(miss, np.outer(error, error) * [[1, r], [r, 1]]).logpdf(grid)
        for miss, error, r in zip(misses, data.error, data.correlation, strict=True)
    )
    shares = plain.shares_of(logs)
    return special.logsumexp(logs) + 2 * np.log(0.005), shares @ grid, np.cov(grid.T, aweights=shares, ddof=0)


NOISE = np.add([[0.5, -0.9], [0.02, 0.05], [-0.1, 0.04]], [120, -45])


@pytest.mark.parametrize("a", [2.5, 12, 300])
def test_accelerations(a):
    predicted = plain.three_motions(plain.primary_track(truth := TRUTH | {"a": a}, 2000))
    data, image = (
        plain.acceleration(predicted + NOISE),
        fobos.Observations(epoch=2000, raoff=9, decoff=9, default_error=1),
    )
    system = plain.system_of(image, hgca=data, **KNOWN)
    (term,), trials = system.others, plain.copies(system, truth)
    total, mean, covariance = acceleration_twin(data, predicted)
    assert_allclose(plain.log_likelihood(term, trials), total, atol=1e-3)
    drawn = plain.columns_of(term, trials)
    pulls = np.linalg.solve(np.linalg.cholesky(covariance), [drawn["pm_dec"] - mean[0], drawn["pm_ra"] - mean[1]])
    for one, other in itertools.combinations_with_replacement((0, 1), 2):
        plain.assert_mean(pulls[one], 0)
        plain.assert_mean(pulls[one] * pulls[other], float(one == other))


def measured_point(offset, ratio, mission):
    """From the primary, for a companion at `offset` along the scan."""
    xi = offset / 90
    if mission == "hipparcos" or abs(xi) <= 0.1:
        return offset * ratio / (1 + ratio)
    if abs(xi) > 3 - ratio or not ratio:
        return 0.0
    return 90 * optimize.brentq(lambda b: ratio * xi / (ratio + np.exp(xi**2 / 2 - xi * b)) - b, 0, xi / 2)


@pytest.mark.parametrize(
    ("mission", "count", "a", "flux_ratio"),
    [
        ("gaia", 12, 2.5, 0),
        ("gaia", 90, 2.5, 0),
        ("gaia", 40, 2.5, 0.3),
        ("gaia", 40, 12, 0.3),
        ("gaia", 40, 2.5, (0.2, 0.3)),
        ("hipparcos", 40, 12, 0.6),
    ],
)
def test_scans(mission, count, a, flux_ratio):
    truth, ratio = TRUTH | {"a": a}, np.dot(flux_ratio, [1, 0.5]) if np.ndim(flux_ratio) else flux_ratio
    bare = plain.scans(np.random.default_rng(0), np.zeros_like, 25, count, mission=mission)
    apart = (25 * plain.relative(truth, bare.epoch - bare.epoch[0])[0] * np.exp(-1j * bare.angle)).real
    wobble = apart * plain.about_barycentre(truth, 0) + [measured_point(one, ratio, mission) for one in apart]
    rows = {name: getattr(bare, name) for name in ("mission", "epoch", "angle", "parallax_factor", "error")}
    system = plain.system_of(scans=type(bare)(**rows, abscissa=bare.abscissa + wobble), flux_ratio=flux_ratio, **KNOWN)
    (term,), trials = system.others, plain.copies(system, truth, parameters=[0.5] * np.ndim(flux_ratio))
    jitters, logs, best, spread = plain.over_scan_jitter(bare, bare.abscissa - 25 * bare.parallax_factor)
    cut = stats.norm.logsf(0, *flux_ratio) if np.ndim(flux_ratio) else 0
    plain.assert_mean(weight := np.exp(plain.log_likelihood(term, trials) - special.logsumexp(logs) + cut), 1)
    drawn, shares = plain.columns_of(term, trials), plain.shares_of(logs)
    plain.assert_drawn_from(drawn[f"scan_jitter_{mission}"], weight, jitters, shares)
    for k, name in ((2, "pm_ra"), (3, "pm_dec")):
        assert_normal_mixture(drawn[f"{name}_{mission}"], weight, best[:, k], spread[:, k, k] ** 0.5, shares)
    assert_allclose(drawn["a0_mas"], 25 * a * abs(0.4 / 1.4 - ratio / (1 + ratio)))
    assert_allclose(drawn.get("flux_ratio", ratio), ratio)


def test_a_negative_flux_ratio_has_no_weight():
    data = plain.scans(np.random.default_rng(0), np.zeros_like, 25)
    for flux_ratio in ((0.2, 0.3), (0, 0.3)):
        system = plain.system_of(scans=data, flux_ratio=flux_ratio, **KNOWN)
        assert not np.isfinite(plain.log_likelihood(system.others[0], plain.copies(system, TRUTH, 9, [-1]))).any()


def assert_single_star(system, expected):
    with np.errstate(all="ignore"):
        assert system.single_star.log_evidence == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    ("parallax", "given", "density"),
    [
        (25, {}, stats.loguniform(1e-3, 1e3).pdf),
        (0.01, {}, stats.loguniform(1e-3, 1e3).pdf),
        (25, {"parallax": (24, 2)}, stats.norm(24, 2).pdf),
        (25, {"parallax": (25.1, 0.01)}, stats.norm(25.1, 0.01).pdf),
        (0.1, {"parallax": (0.2, 0.3)}, stats.truncnorm(-2 / 3, np.inf, 0.2, 0.3).pdf),
        (25, {"distance": (42, 3)}, lambda x: stats.norm(42, 3).pdf(1000 / x) * 1000 / x**2),
        (25, {"distance": "uniform:10,200"}, lambda x: 1000 / x**2 / 190),
    ],
)
def test_the_evidence_of_a_single_star_with_scans(parallax, given, density):
    data = plain.scans(np.random.default_rng(1), np.zeros_like, parallax, 20)
    edges = np.geomspace(*((24, 26) if parallax > 1 else (1e-3 if not given else 1e-5, 2)), 401)
    grid = (edges[1:] + edges[:-1]) / 2
    logs = plain.over_scan_jitter(data, data.abscissa[:, None] - np.outer(data.parallax_factor, grid))[1]
    expected = special.logsumexp(logs, b=density(grid) * np.diff(edges))
    assert_single_star(plain.system_of(scans=data, masses=[1, "free"], **given), expected)


def test_the_evidence_of_a_single_star_with_scans_velocities_and_a_flux_ratio():
    data, rv = plain.scans(np.random.default_rng(1), np.zeros_like, 25), velocities(SERIES["two instruments"], STILL)
    expected = special.logsumexp(plain.over_scan_jitter(data, data.abscissa - 25 * data.parallax_factor)[1])
    system = plain.system_of(scans=data, rv=rv, flux_ratio=(0.1, 0.2), assume={"e": "0.5+-0.1"}, **KNOWN)
    assumed = np.log(0.1 * np.sqrt(2 * np.pi) / 0.99)  # the share of the prior that an orbit's evidence loses too
    assert_single_star(system, expected + velocity_twin(rv, STILL)[0] + assumed)


def test_the_evidence_of_a_single_star_counts_its_acceleration():
    rv, data = velocities(SERIES["one star"], STILL), plain.acceleration(NOISE + np.array([[0], [0], [0.3]]))
    expected = velocity_twin(rv, STILL)[0] + acceleration_twin(data, 0)[0]
    assert_single_star(plain.system_of(rv=rv, hgca=data, prior=fobos.Prior(a="log-uniform"), **KNOWN), expected)
