"""The prior, the misfit, the paper's boxes and stability, against their formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from fobos.kernels import kepler
from fobos.kernels.elements import ellipse_from_elements
from fobos.kernels.likelihoods import density, stability
from validation import reference
from validation.reference import GM_SUN, TAU, wrapped

COUNT = 501


def orbits(rng, low, high):
    sizes = np.exp(rng.uniform(np.log(low), np.log(high), COUNT)), rng.random(COUNT)
    return np.array([*sizes, np.arccos(rng.uniform(-1, 1, COUNT)), *rng.uniform(0, TAU, (3, COUNT))])


@pytest.mark.parametrize(("a_power", "alpha", "beta"), [(0, 1, 1), (-1, 2, 1), (0, 0.87, 3.03), (-1, 1, 0.5)])
def test_prior_of_position_and_velocity(rng, a_power, alpha, beta):
    elements, parallax = orbits(rng, 0.1, 1000), rng.uniform(5, 50, COUNT)
    (a, e), mu = elements[:2], GM_SUN * rng.uniform(0.5, 2, COUNT)
    ellipse = ellipse_from_elements(a * parallax, *elements[1:], mu * parallax**3)
    prior = np.array(density.OrbitPrior(0.5, 300, a_power, 0.9, alpha, beta, -1.5))
    log_density, violation = np.ones(COUNT), np.zeros(COUNT)
    density.add_orbit_prior(ellipse, mu * parallax**3, parallax, prior, log_density, violation)
    in_au = np.exp(-1.5) * a**a_power * e ** (alpha - 1) * (1 - e) ** (beta - 1) / (TAU**3 * mu**1.5 * np.sqrt(a) * e)
    assert_allclose(log_density, 1 + np.log(in_au / parallax**6), atol=1e-12)
    assert ((violation == 0) == ((a > 0.5) & (a < 300) & (e < 0.9))).all()


def test_misfit_of_every_kind(rng):
    kinds = np.array([kepler.SEP_PA, kepler.OFFSETS, kepler.PROPER_MOTION, kepler.RADIAL_VELOCITY])
    model, parallax = rng.normal(0, 10, (4, 2, COUNT)), rng.uniform(5, 50, COUNT)
    values, covariance = np.array([[12, 6.2], [3, -4], [-1, 2], [5, 0]]), np.array([[4, -0.42], [-0.42, 0.09]])
    measured = np.column_stack(
        [values, np.tile(np.linalg.inv(np.linalg.cholesky(covariance))[np.tril_indices(2)], (4, 1))]
    )
    measured[3, 3:] = 0
    misses = model - values[:, :, None]
    misses[0] = np.hypot(*model[0]) - 12, wrapped(np.arctan2(model[0, 1], model[0, 0]) - 6.2)
    normal = stats.multivariate_normal(cov=covariance)
    plain = sum(2 * (normal.logpdf([0, 0]) - normal.logpdf(miss.T)) for miss in misses[:3])
    plain += ((model[3, 0] / parallax * reference.KM_S - 5) / 2) ** 2
    chi2 = np.ones(COUNT)
    density.add_misfit(model, kinds, measured, parallax, chi2)
    assert_allclose(chi2, 1 + plain, rtol=1e-12)
    assert_allclose((model**2).sum(axis=(0, 1)), plain, rtol=1e-12)


def test_the_papers_boxes_follow_each_body_across_calls(rng):
    bodies, windows = np.array([1, 2, 1, 1, 2]), np.array([0.2, 0.3, 0.4, 0.5, 2.0])
    seps, angles = rng.uniform(-1.1, 1.1, (5, 20_000)), rng.normal(0, 0.2, (5, 20_000))
    angles[4] = rng.uniform(-np.pi, np.pi, 20_000)
    changes = wrapped(
        np.array([angles[0], angles[1], angles[2] - angles[0], angles[3] - angles[2], angles[4] - angles[1]])
    )
    plain = ((abs(seps) <= 1) & (abs(changes) <= windows[:, None])).all(axis=0)
    residuals, measured = np.stack([seps, angles / windows[:, None]], axis=1), np.zeros((5, 5))
    measured[:, 4], kinds = 1 / windows, np.full(5, kepler.SEP_PA)
    last, (chi2, violation) = np.zeros((3, 20_000)), np.zeros((2, 20_000))
    for rows in (slice(0, 3), slice(3, 5)):
        density.add_box_misfit(residuals[rows], kinds[rows], bodies[rows], measured[rows], last, chi2, violation)
    assert 0.05 < plain.mean() < 0.95
    assert ((violation == 0) == plain).all()


def test_stability(rng):
    inner, outer, q = orbits(rng, 1, 2), orbits(rng, 3, 100), rng.uniform(0.01, 2, COUNT)
    ellipses = [ellipse_from_elements(*orbit, GM_SUN) for orbit in (inner, outer)]
    angles, strain = np.empty((2, 2, COUNT))

    stability.tilt_differences(*ellipses, angles)
    tilts = abs(np.pi / 2 - inner[2]), abs(np.pi / 2 - outer[2])
    assert_allclose(angles, [abs(tilts[0] - tilts[1]), tilts[0] + tilts[1]], atol=1e-7)

    stability.mutual_inclinations(*ellipses, angles)
    mirrored = outer + np.array([[0, 0, 0, np.pi, np.pi, 0]]).T
    assert_allclose(angles, [reference.mutual_inclination(inner, image) for image in (outer, mirrored)], atol=1e-7)

    stability.petrovich(*ellipses, q / 200, strain)
    assert_allclose(strain, [reference.petrovich(inner, outer, q / 200)] * 2, rtol=1e-12)

    stability.mardling_aarseth(*ellipses, q, angles, strain)
    assert_allclose(strain, reference.mardling_aarseth(inner, outer, q, angles), rtol=1e-12)

    log_density, violation = np.zeros((2, COUNT))
    stability.add_stability(strain, log_density, violation)
    assert set((strain < 1).sum(axis=0)) == {0, 1, 2}
    assert_allclose(np.exp(log_density) * (violation == 0), (strain < 1).mean(axis=0))
