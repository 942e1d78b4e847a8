"""Small slices of validation/survey.py, with bounds that a right sampler all but never crosses."""

import numpy as np
import pytest
from scipy import stats

import fobos
from validation import catalogues
from validation import survey as validation


def is_near(population, name, truth):
    return abs(np.median(found := population.samples[name]) - truth) < 4 * found.std() < 4


def test_a_population_is_recovered_under_a_wrong_prior_and_lean_or_not(client, tmp_path):
    _, lean = validation.recover(100, 1, tmp_path / "lean", "uniform", client=client)
    assert is_near(lean, "alpha", 1)
    assert is_near(lean, "a_slope", 0)
    whole = fobos.population(
        validation.run(catalogues.two_epoch_binaries(100, 1, 1)[0], tmp_path / "whole", "uniform", client=client)
    )
    for name in ("alpha", "a_slope"):
        assert lean.interval(name) == pytest.approx(whole.interval(name), abs=0.02 * whole.samples[name].std())


def test_contaminants_are_found_among_pairs_that_passed_the_cut(client, tmp_path):
    columns, kinds = catalogues.cut_gaia_pairs(120, 1, 0.0, chance=0.5)
    survey = validation.run(columns, tmp_path / "mixed", client=client, samples=400)
    mixed, plain = (fobos.population(survey, speed_cut="gaia", contaminants=wanted) for wanted in (True, False))
    assert plain.summary()["left_out"] == {"no-orbit": survey.summary()["status"]["no-orbit"]}
    assert mixed.summary()["systems"] == 120
    assert is_near(mixed, "alpha", 0)
    assert is_near(mixed, "chance_share", np.mean(kinds == "chance"))
    plain_share = (1 - mixed.samples["chance_share"]) * (1 - mixed.samples["triple_share"])
    assert np.quantile(plain_share, 0.999) < 0.95  # so few cannot tell which of the two the fast pairs are
    assert "not this catalogue's cut" in " ".join(fobos.population(survey, speed_cut=0.5, a_slope=0).warnings)


@pytest.mark.parametrize("with_rv", [False, True])
def test_gaia_pairs_are_calibrated(client, tmp_path, with_rv):
    survey, ranks = validation.gaia_ranks(100, with_rv, tmp_path / "pairs", client=client)
    assert len(ranks["e"]) >= 98
    assert min(stats.kstest(values, "uniform").pvalue for values in ranks.values()) > 1e-5
    assert ("node" in survey.systems["folded"][0]) != with_rv


@pytest.mark.skipif(not validation.REAL_PAIRS.exists(), reason="the real pairs are not part of this repository")
def test_real_pairs_run_and_say_what_they_lack(client, tmp_path):
    systems = fobos.survey(validation.REAL_PAIRS, tmp_path / "real", client=client, time_limit=300).systems
    assert len(systems) == 36
    words = {"ok": "1 mas is assumed", "unreliable": "1 mas", "bad-input": "no mass", "no-orbit": "escape speed"}
    assert all(words[row["status"]] in row["message"] for row in systems)
    assert list(systems["status"]).count("bad-input") == 11
    (fastest,) = systems[systems["system"] == "4235732073427592704-4235731867269159680"]
    assert fastest["status"] != "ok"
