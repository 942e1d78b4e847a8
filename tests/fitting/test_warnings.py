import re

import numpy as np
import pytest

import fobos
from fobos.sampling.run import Run


def only(posterior):
    (warning,) = posterior.warnings
    return warning


@pytest.mark.parametrize("epochs", [[2000, 2003], np.linspace(2000, 2010, 5), np.linspace(2000, 2090, 25)])
def test_clean_data_raise_no_alarm(binary, epochs):
    posterior = binary.fit(binary.observe(epochs))
    assert posterior.reliable
    assert posterior.warnings == []


def test_noise_seldom_raises_an_alarm(binary):
    fits = [binary.fit(binary.observe([2000, 2002, 2004, 2006], noise=True, seed=seed)) for seed in range(30)]
    assert sum(bool(posterior.warnings) for posterior in fits) <= 2


@pytest.mark.parametrize(("epochs", "words"), [([2000], "only one epoch"), ([2000, 2000.01], "no significant motion")])
def test_lack_of_motion(binary, epochs, words):
    posterior = binary.fit(binary.observe(epochs))
    assert words in only(posterior)
    assert "hardly constrain the orbit" in only(posterior)
    assert posterior.reliable


@pytest.mark.parametrize(("limit", "option"), [({"a_max": 14}, "--a-max"), ({"e_max": 0.2}, "--e-max")])
def test_a_posterior_against_a_limit(binary, limit, option):
    observations = binary.observe(np.linspace(2000, 2030, 8), error=15) if "e_max" in limit else None
    posterior = binary.fit(observations or binary.observe([2000, 2003]), prior=fobos.Prior(**limit))
    assert any("against the prior's limit" in warning and option in warning for warning in posterior.warnings)


def test_a_limit_that_is_near_but_not_reached_is_no_alarm(binary):
    observations = binary.observe(np.linspace(2000, 2040, 12), error=0.2)
    assert binary.fit(observations, prior=fobos.Prior(a_max=15, e_max=0.31)).warnings == []


def test_several_periods_are_listed_with_their_shares(binary):
    posterior = binary.fit(binary.observe([2000, 2060]), samples=4000)
    listed = re.findall(r"([\d.]+) yr \((\d+)%\)", only(posterior))
    assert len(listed) >= 2
    turns = 60 / posterior.samples["period"].value
    period, share = map(float, listed[0])
    assert np.mean(abs(turns - 60 / period) < 0.45) == pytest.approx(share / 100, abs=0.1)


@pytest.mark.parametrize(("samples", "reliable", "words"), [(200, False, "not reliable"), (700, True, "rough")])
def test_few_effective_samples(binary, samples, reliable, words):
    posterior = binary.fit(binary.observe([2000, 2003]), samples=samples)
    assert posterior.reliable is reliable
    assert words in only(posterior)


@pytest.mark.parametrize("row", [0, 3, 7])
def test_a_turned_angle_is_named(binary, row):
    observations = binary.observe(np.linspace(2000, 2014, 8))
    try:
        posterior = binary.fit(binary.turned(observations, row), samples=400)
        assert not posterior.reliable
        advice = " ".join(posterior.warnings)
    except fobos.NoOrbitError as error:  # the brief search may find no orbit at all
        advice = str(error)
    assert f"position angle of {observations.epoch[row]:.4f} by 180°" in advice
    assert "--time-limit" not in advice


def test_a_turned_angle_of_two_is_suggested(binary):
    with pytest.raises(fobos.NoOrbitError, match=r"2000\.0000 or 2002\.0000 by 180°"):
        binary.fit(binary.turned(binary.observe([2000, 2002]), 1))


@pytest.mark.parametrize("jitter", [0, 2])
def test_the_advice_for_errors_that_are_too_small_mends_the_fit(binary, jitter):
    observations = binary.scattered(binary.observe(np.linspace(2000, 2014, 12), error=1), 12)
    posterior = binary.fit(observations, jitter=jitter)
    assert not posterior.reliable
    assert "fits badly" in only(posterior)
    assert "180°" not in only(posterior)
    assert "Fit with --robust" in only(posterior)
    mended = binary.fit(observations, robust=True)
    assert mended.warnings == []
    assert 6 < np.median(mended.samples["jitter"].value) < 14


def test_the_worst_epoch_is_named(binary):
    observations = binary.observe(np.linspace(2000, 2014, 15))
    shift = 25 * (observations.epoch == 2006)
    columns = {name: getattr(observations, name) for name in ("epoch", "sep_err", "pa", "pa_err")}
    posterior = binary.fit(fobos.Observations(sep=observations.sep + shift, **columns))
    assert re.search(r"The worst epochs? (is|are) 2006\.0000", only(posterior))


def test_a_mass_that_the_orbit_contradicts(binary):
    observations = binary.observe(np.linspace(2000, 2040, 30), error=0.5)
    assert "errors from the 1+-0.05 that was given" in binary.fit(observations, mass=(1, 0.05)).warnings[0]


def test_an_orbit_that_needs_a_fraction_of_the_distance_is_not_reliable(binary):
    posterior = binary.fit(binary.observe(np.linspace(2000, 2040, 12)), distance=(400, 100))
    assert not posterior.reliable
    assert "needs a distance of" in " ".join(posterior.warnings)


def test_the_papers_limits_are_lifted_when_nothing_matches(binary):
    observations = binary.observe([2000, 2002], error=0.02, a=2e4, e=0.9995, inc=0, mean_anomaly=0)
    posterior = binary.fit(observations, paper=True)
    assert "lifted" in posterior.warnings[0]
    assert posterior.samples["e"].min() > 0.99


@pytest.mark.parametrize("method", ["anchored", "brute-force"])
def test_the_time_limit_keeps_what_was_found(binary, method, monkeypatch):
    monkeypatch.setattr(Run, "seconds", property(lambda run: run.trials / 1e6))  # a clock that no load can change
    posterior = binary.fit(binary.observe([2000, 2003], error=15), method=method, samples=500_000, time_limit=0.4)
    assert posterior.summary()["stopped"] == "time-limit"
    assert "time limit" in posterior.warnings[0]
    assert 1 <= posterior.ess < 450_000
    assert not any("fits badly" in warning for warning in posterior.warnings)


def test_a_short_brute_force_run_does_not_blame_the_data(binary, monkeypatch):
    monkeypatch.setattr(Run, "seconds", property(lambda run: run.trials / 1e6))
    posterior = binary.fit(binary.observe([2000, 2002, 2004, 2006], error=3), method="brute-force", time_limit=3)
    assert not posterior.reliable
    assert not any("fits badly" in warning for warning in posterior.warnings)
