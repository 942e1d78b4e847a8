"""The terms for a, for the cut on speed and for contaminants, against orbits that are simulated without fobos."""

import json

import numpy as np
import pytest
from scipy import special, stats

import fobos
from fobos.surveys.parquet import _to_json
from fobos.surveys.population import geometry
from fobos.surveys.population.contaminants import contaminants
from fobos.surveys.population.likelihood import Likelihood, Prepared
from fobos.surveys.population.model import Model
from fobos.surveys.population.pair import Draws, Motion, Pair, Place, motion_of, place_of
from fobos.surveys.population.selection import GAIA, SpeedCut, read_cut
from validation import catalogues

PLACE = Place(10_000.0, 0.0, 0.0, 1000.0)


def moving(along=0.0, across=0.0, error=0.01):
    return Motion(1.0, 0.0, along, across, error**2, error**2, 0.0, np.nan, np.nan, 0.0)


def shapes(alpha, slope):
    return geometry.Shapes(np.array([alpha + 1.0]), np.ones(1), np.array([slope]), catalogues.E_MAX)


@pytest.fixture(scope="module")
def views():
    """Of thermal orbits: e, s / a, and the velocity along the separation and across it over the circular speed."""
    rng, count = np.random.default_rng(1), 100_000
    orbit = {name: rng.uniform(0, 360, count) for name in ("node", "argp", "mean_anomaly")} | {"a": 1.0, "mass": 1.0}
    orbit |= {"e": catalogues.E_MAX * rng.random(count) ** 0.5, "inc": np.degrees(np.arccos(rng.uniform(-1, 1, count)))}
    place, velocity = (north + 1j * east for north, east, _ in catalogues.state(orbit))
    return orbit["e"], abs(place), velocity / place * abs(place) ** 1.5 / (2 * np.pi)


@pytest.mark.parametrize("slope", [-2, 0.5, 1])
def test_the_lattice_is_exact_enough_for_a_million_pairs(slope):
    e, anomaly = (np.arange(400) + 0.5) / 400 * catalogues.E_MAX, (np.arange(200) + 0.5) / 200 * np.pi
    by_radius = np.average(np.mean((1 - e[:, None] * np.cos(anomaly)) ** (1 - slope), axis=1), weights=e)
    seen = geometry.Seen(shapes(1, slope), False).at(1e-9, np.ones(1)).item()
    assert seen == pytest.approx(by_radius * special.beta(1 - slope / 2, 0.5) / 2, rel=5e-5)


@pytest.mark.parametrize(("slope", "least", "error"), [(-1.5, 1e-9, 0.01), (0.7, 1e-9, 0.3), (1.0, 0.3, 0.1)])
def test_the_share_that_is_seen_and_passes_a_cut(views, slope, least, error):
    _, ratio, velocity = views
    noise, cut = np.random.default_rng(2).normal(0, error, (len(ratio), 2)) @ (1, 1j), SpeedCut(0.6, 1)
    counted = ratio**-slope * (ratio > least) * (abs(velocity + noise) < 0.6 + error)
    seen = geometry.Seen(shapes(1, slope), True).at(least, cut.keeps(PLACE, moving(error=error), geometry.SPEEDS))
    assert seen.item() == pytest.approx(counted.mean(), abs=4 * stats.sem(counted))


def test_known_orbits_under_a_cut_give_their_population_only_if_it_is_allowed_for(views):
    e, ratio, velocity = views
    at_one_separation = np.random.default_rng(3).random(len(e)) < ratio / 2  # for a slope of -1
    kept = np.flatnonzero(at_one_separation & (abs(velocity) < 0.6))[:1500]
    axes = [np.linspace(1.2, 5, 39), np.ones(1), np.linspace(-3, 0, 31), np.zeros(1), np.zeros(1)]
    falls = []
    for cut in (0.6, None):
        model = Model.read("power", "fit", cut, False, None)
        likelihood = Likelihood(model, axes, fobos.Prior())
        for own in np.log([e, 1 - e, 1 / ratio]).T[kept, :, None]:
            likelihood.add(Prepared(Pair(PLACE, moving(), Draws(*own, np.zeros(1), 1, 1, 0)), model))
        falls.append(likelihood.plain.max() - likelihood.plain[8, 0, 20].item())  # at the truth
    assert falls[0] < stats.chi2(2).isf(1e-4) / 2 < 50 < falls[1]


@pytest.mark.parametrize(
    "data",
    [
        {"epoch": [2016], "raoff": 6000, "decoff": 8000, "raoff_err": 1, "decoff_err": 1, "pmra": 1.2, "pmdec": -0.3}
        | {"pmra_err": 0.5, "pmdec_err": 0.4, "pm_corr": 0.5},
        {"epoch": [2000, 2010, 2020], "sep": [10000, 10009, 10011], "sep_err": 7, "pa": [30, 30.02, 30.11]}
        | {"pa_err": 0.04},
    ],
)
def test_a_binarys_evidence_is_on_the_contaminants_scale(views, data):
    """It must come out as the density of the measured velocity."""
    prior = fobos.Prior(a="log-uniform", e="thermal")
    record = fobos.fit(fobos.Observations(**data), mass=1, parallax=10, prior=prior, samples=2000, seed=1)._record
    saved = json.loads(_to_json(record))
    motion = motion_of(saved, place_of(saved))
    found = record.diagnostics.log_evidence + np.log(np.log(1e8)) - motion.log_volume
    covariance = [[motion.along_variance, motion.covariance], [motion.covariance, motion.across_variance]]
    noise = stats.multivariate_normal([motion.along, motion.across], covariance)
    assert np.exp(found) == pytest.approx(noise.pdf(np.c_[views[2].real, views[2].imag]).mean(), rel=0.08)


def test_the_contaminants_densities_are_normalised_within_the_cut():
    shares, cut = geometry.velocities(shapes(1, -0.5)).ravel(), SpeedCut(1.3, 2)
    points = (np.arange(12) + 0.5) / 12
    grid = 1.5 * points[:, None] * np.exp(0.5j * np.pi * points[1::3])  # one quadrant of the disc that is kept
    each = [contaminants(PLACE, moving(one.real, one.imag, 0.1), cut) for one in grid.ravel()]
    densities = [(shares @ one.triple / (shares @ one.triple_kept), np.exp(one.log_chance)) for one in each]
    assert 2 * np.pi * 1.5 * abs(grid).ravel() @ densities / grid.size == pytest.approx([1, 1], abs=0.01)


def test_gaias_cut_is_the_published_one():
    """0.44428 mas/yr × (parallax / mas)^3/2 × (separation / arcsec)^-1/2, at 20 mas and 30 arcseconds."""
    limit = GAIA.limit(PLACE._replace(au=1500.0), moving(error=0.0)) * 20 / 4.74047
    assert limit == pytest.approx(0.44428 * 20**1.5 / 30**0.5, rel=1e-4)
    assert [read_cut(given) for given in ("Gaia", "2.1061, 2", (2.1061, 2), 3)] == [GAIA, GAIA, GAIA, (3, 0)]
