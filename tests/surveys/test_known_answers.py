"""Small slices of validation/survey.py, with bounds that a right sampler all but never crosses."""

import numpy as np
import pytest
from scipy import stats

import fobos
from validation import survey as validation


def test_uniform_and_thermal_populations_are_recovered(client, tmp_path):
    medians = []
    for alpha in (0, 1):
        _, population = validation.recover(200, alpha, tmp_path / str(alpha), client=client)
        found = population.samples["alpha"]
        assert abs(np.median(found) - alpha) < 4 * found.std() < 2
        medians.append(np.median(found))
    assert medians[1] > medians[0]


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
