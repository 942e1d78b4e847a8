import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import fobos
from fobos.results.intervals import describe, peaks, shortest_interval
from fobos.results.summary import cells, percent

SHARES = (np.arange(20_000) + 0.5) / 20_000
NORMAL = stats.norm.ppf(SHARES)


def test_the_interval_is_the_shortest():
    assert shortest_interval(NORMAL, 0.95) == pytest.approx((-1.96, 1.96), abs=0.01)
    assert shortest_interval(stats.expon.ppf(SHARES), 0.68) == pytest.approx((0, -math.log(0.32)), abs=0.01)


def test_an_arc_crosses_zero():
    described = describe((358 + 5 * NORMAL) % 360, "deg", circular=True)
    assert described["median"] == pytest.approx(358, abs=0.01)
    assert described["interval95"] == pytest.approx([348.2, 7.8], abs=0.05)


def test_peaks_are_split_with_their_shares_and_noise_is_not():
    found = peaks(np.concatenate([NORMAL[::3], NORMAL + 9]), 0.5, 0.8, 0.03)
    assert [peak.share for peak in found] == pytest.approx([0.25, 0.75], abs=0.001)
    assert len(peaks(np.random.default_rng(1).normal(size=2000), 0.25, 0.8, 0.03)) == 1


@pytest.mark.parametrize(
    ("label", "unit", "numbers", "expected"),
    [
        ("a", "au", (10.5432, 9.9971, 11.13), ("10.5", "10.0 to 11.1")),
        ("a", "au", (823.4, 1.6444, 1464), ("823", "1.64 to 1460")),
        ("e", "", (0.123456, 0.12301, 0.12391), ("0.12346", "0.12301 to 0.12391")),
        ("t_peri", "yr", (2020.1234, 2020.1, 2020.15), ("2020.123", "2020.100 to 2020.150")),
        ("node", "deg", (359.99, 350.2, 9.7), ("0", "350 to 10")),
    ],
)
def test_digits_follow_the_interval(label, unit, numbers, expected):
    described = {"unit": unit, "median": numbers[0], "interval68": numbers[1:], "interval95": numbers[1:]}
    assert cells(label, described, circular=label == "node")[2:4] == expected


def test_a_share_is_never_rounded_to_certainty():
    assert [percent(share) for share in (0.004, 0.5, 0.996, 0.9999)] == ["under 1%", "50%", "99.6%", "over 99.9%"]


def test_mirror_images_are_in_the_samples_and_folded_in_the_summary(fitted):
    posterior = fitted("whole orbit")
    node = posterior.samples["node"].value
    assert np.mean(abs(node - 180) < 90) == pytest.approx(0.5, abs=0.07)
    found = posterior.summary()["parameters"]
    assert found["node"]["folded"]
    # Either image may be shown, but the same one for both angles.
    angles = np.radians([found["node"]["median"] - 179.8, found["argp"]["median"] - 0.2])
    assert np.cos(angles).prod() > 0.999
    for name in ("node", "argp"):
        low, high = posterior.interval(name)
        assert [low, high] == found[name]["interval68"]
        assert (high - low) % 360 < 10
    assert "* Folded" in str(posterior)
    assert "runs up through 360" in str(posterior)


def test_only_what_was_given_is_called_fixed(fitted):
    posterior = fitted("whole orbit")
    assert str(posterior).count("fixed") == 2
    assert str(fobos.fit(posterior.observations, **posterior.settings | {"samples": 1})).count("fixed") == 2


@pytest.mark.parametrize("case", ["binary", "paper", "AB-C", "paper triple"])
def test_the_summary_is_strict_json_of_every_column(fitted, case):
    posterior = fitted(case)
    summary = json.loads(json.dumps(posterior.summary(), allow_nan=False))
    assert {"samples", "ess", "reliable", "warnings", "seed", "trials", "seconds", "log_evidence"} <= set(summary)
    assert list(summary["parameters"]) == posterior.samples.colnames
    name = posterior.samples.colnames[0]
    assert summary["parameters"][name]["median"] == pytest.approx(np.median(posterior.samples[name].value))


def test_json_survives_a_diagnostic_that_is_not_finite(fitted):
    record = fitted("binary")._record
    odd = fobos.Posterior(replace(record, diagnostics=replace(record.diagnostics, pareto_k=math.nan)))
    assert odd.summary()["pareto_k"] is None


@pytest.mark.parametrize(("column", "level", "words"), [("sma", 0.68, "no column 'sma'"), ("a", 68, "such as 0.68")])
def test_a_bad_request_for_an_interval(fitted, column, level, words):
    with pytest.raises(fobos.InputError, match=words):
        fitted("binary").interval(column, level)
