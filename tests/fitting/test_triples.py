import numpy as np
import pytest

import fobos

EPOCHS = [2010, 2013, 2016]


@pytest.mark.parametrize("hierarchy", ["AB-C", "AC-B", "A-BC"])
def test_the_closest_pair_is_the_inner_one(triple, hierarchy):
    posterior = triple.fit(triple.observe(EPOCHS, hierarchy=hierarchy))
    assert posterior.summary()["triple"]["hierarchy"] == hierarchy
    assert f"Hierarchy {hierarchy}" in str(posterior)
    assert posterior.reliable
    assert not any("hierarchy" in warning for warning in posterior.warnings)
    low, high = posterior.interval("a_in", 0.999)
    assert low < 12 < high


def test_another_hierarchy_is_used_when_the_closest_pair_cannot_be_bound(triple):
    # C passes behind B, far too fast for their two masses alone.
    inner = {"a_in": 8, "e_in": 0, "inc_in": 0, "node_in": 0, "argp_in": 0, "mean_anomaly_in": 0}
    outer = {"a_out": 60, "e_out": 0, "inc_out": 90, "node_out": 0, "argp_out": 80, "mean_anomaly_out": 0}
    triple.system["masses"] = [1, 0.02, 0.02]
    observations = triple.observe([2010, 2010.5, 2011], error=0.3, **inner, **outer)
    posterior = triple.fit(observations)
    assert posterior.summary()["triple"]["hierarchy"] == "AB-C"
    assert "No stable orbit fits the hierarchy A-BC" in posterior.warnings[0]


@pytest.mark.parametrize(
    ("masses", "asked", "used", "words"),
    [
        ([1, 0.6, 0.4], "auto", "mardling-aarseth", "Mardling & Aarseth (1999), chosen by the mass ratios"),
        ([1, 0.002, 0.005], "auto", "petrovich", "Petrovich (2015), chosen by the mass ratios"),
        ([1, 0.002, 0.005], "mardling-aarseth", "mardling-aarseth", "Mardling & Aarseth (1999) removed"),
        ([1, 0.6, 0.4], "none", "none", "Stability was not required"),
    ],
)
def test_the_criterion_is_chosen_and_named(triple, masses, asked, used, words):
    triple.system["masses"] = masses
    posterior = triple.fit(triple.observe(EPOCHS), stability=asked)
    assert posterior.summary()["triple"]["stability"] == used
    assert words in str(posterior)


def test_the_share_that_stability_removed(triple):
    observations = triple.observe(EPOCHS, a_out=120)
    free = triple.fit(observations, stability="none", samples=6000).samples
    e, ratio = free["e_out"], (free["a_out"] / free["a_in"]).value
    limit = 2.8 / (1 - e) * (1 - 0.3 * free["inc_mutual"].value / 180) * (1.25 * (1 + e) / np.sqrt(1 - e)) ** 0.4
    removed = triple.fit(observations).summary()["triple"]["stability_removed"]
    assert removed == pytest.approx(np.mean(ratio < limit), abs=0.1)
    assert triple.fit(triple.observe(EPOCHS, a_out=20_000)).summary()["triple"]["stability_removed"] < 0.02


def test_both_peaks_of_the_mutual_inclination(triple):
    outer = {"a_out": 40, "e_out": 0.1, "inc_out": 50, "node_out": 50}
    posterior = triple.fit(triple.observe(1950 + 100 * np.linspace(0, 1, 24) ** 1.3, a_in=5, **outer))
    found = posterior.summary()["triple"]
    cos, sin = np.cos(np.radians(50)) ** 2, np.sin(np.radians(50)) ** 2 * np.cos(np.radians(10))
    expected = np.degrees(np.arccos([cos + sin, cos - sin]))
    assert [peak["median"] for peak in found["inc_mutual_peaks"]] == pytest.approx(expected, abs=1)
    shares = [peak["share"] for peak in found["inc_mutual_peaks"]]
    assert shares == pytest.approx([0.5, 0.5], abs=0.07)
    assert [found["p_aligned"], found["p_kozai_lidov"]] == pytest.approx(shares)
    assert "Kozai-Lidov" in str(posterior)


def test_even_dates_leave_the_inner_orbit_an_alias_that_runs_backwards(triple):
    dates, period = np.linspace(1950, 2050, 24), np.sqrt(5**3 / 1.6)
    posterior = triple.fit(triple.observe(dates, a_in=5, a_out=40, e_out=0.1), samples=500)
    alias = 1 / (1 / (dates[1] - dates[0]) - 1 / period)
    assert 0.2 < np.mean(abs(posterior._record.columns["period_in"] - alias) < 0.05) < 0.8


def test_an_outer_pair_that_has_not_moved(triple):
    posterior = triple.fit(triple.observe([2010, 2010.01], hierarchy="A-BC"))
    assert any("hardly constrain the outer orbit" in warning for warning in posterior.warnings)


def test_nothing_stable(triple):
    observations = triple.observe([2000, 2010, 2020, 2030], error=3, a_out=20, paper=True)
    with pytest.raises(fobos.NoOrbitError, match=r"all are unstable.*--hierarchy auto.*--stability none"):
        triple.fit(observations, hierarchy="AB-C", paper=True)


def test_a_companion_too_fast_for_every_hierarchy(triple):
    observations = fobos.Observations(
        epoch=[2010, 2011] * 2, object=[1, 1, 2, 2], sep=[100, 100, 3000, 9000], sep_err=2, pa=10, pa_err=0.5
    )
    with pytest.raises(fobos.NoOrbitError, match=r"No stable hierarchy fits.*outer companion.*escape speed"):
        triple.fit(observations)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"masses": [2]}, "one total mass.*three times"),
        ({"masses": [1, 1]}, "two masses"),
        ({"masses": [1, 1, 1, 1]}, "4 masses were given"),
        ({"hierarchy": "A-BC", "paper": True}, "--paper"),
        ({"hierarchy": "A-BC", "stability": "petrovich"}, "planets of one star"),
    ],
)
def test_refusals(triple, options, words):
    with pytest.raises(fobos.InputError, match=words):
        triple.fit(triple.observe(EPOCHS), **options)
