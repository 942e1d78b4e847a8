import numpy as np
import pytest
from astropy import units as u

import fobos

CIRCLE = {"a": 1, "e": 0, "inc": 0, "node": 0, "argp": 0, "mean_anomaly": 0}
SUN = {"mass": 1, "distance": 10}


def test_the_earth_from_ten_parsecs():
    observations, truth = fobos.simulate([2000.25, 2000.5, 2000.125], elements=CIRCLE, noise=False, **SUN)
    assert observations.sep == pytest.approx(100)
    assert observations.pa[1:] == pytest.approx([45, 135], abs=0.01)
    assert truth["period"] == pytest.approx(1, abs=1e-4)


def test_the_noise_is_as_stated():
    epochs = np.linspace(2000, 2001, 4000)
    exact, noisy = (
        fobos.simulate(epochs, elements=CIRCLE, error=2, noise=noise, seed=1, **SUN).observations
        for noise in (False, True)
    )
    turn = (noisy.pa - exact.pa + 180) % 360 - 180
    assert np.std([(noisy.sep - exact.sep) / noisy.sep_err, turn / noisy.pa_err], axis=1) == pytest.approx(1, abs=0.06)


def test_each_error_stays_with_its_epoch():
    observations, _ = fobos.simulate([2002, 2001], error=[0.002, 0.001] * u.arcsec, elements=CIRCLE, **SUN)
    assert observations.sep_err == pytest.approx([1, 2])


def test_missing_elements_come_from_the_prior():
    prior = fobos.Prior(e="thermal", a_max=50)
    truths = [fobos.simulate([2000], prior=prior, elements={"inc": 30}, seed=seed, **SUN).truth for seed in range(300)]
    assert np.mean([truth["a"] for truth in truths]) == pytest.approx(25, abs=4)
    assert np.mean([truth["e"] for truth in truths]) == pytest.approx(0.66, abs=0.07)
    assert [truth["inc"] for truth in truths] == pytest.approx([30] * 300)


def test_a_triple_from_the_prior_is_stable_and_its_outer_period_uses_every_mass():
    for seed in range(10):
        observations, truth = fobos.simulate([2000, 2001], masses=[1, 0.5, 0.3], distance=100, seed=seed)
        assert observations.object.tolist() == [1, 2, 1, 2]
        assert truth["a_out"] * (1 - truth["e_out"]) > 1.96 * truth["a_in"]
        assert truth["a_out"] ** 3 / truth["period_out"] ** 2 == pytest.approx(1.8, rel=1e-4)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"error": 0}, "--no-noise"),
        ({"error": [1, 2, 3]}, "3 values for 2 epochs"),
        ({"elements": {"e": 1}}, "e cannot be 1"),
        ({"elements": {"a_in": 1}}, "not an element of a binary"),
        ({"elements": {"a": 1e12}}, "too wide"),
        ({"mass": None, "masses": [1, 1, 1], "elements": {"a_in": 5, "a_out": 6}}, "No stable triple"),
        ({"mass": None, "masses": [1, 1, 1], "hierarchy": "A-BC", "paper": True}, "--paper"),
    ],
)
def test_refusals(given, words):
    with pytest.raises(fobos.InputError, match=words):
        fobos.simulate([2000, 2001], **SUN | given)
