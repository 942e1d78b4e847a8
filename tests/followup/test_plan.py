import json
import math

import numpy as np
import pytest

import fobos
from fobos.followup.outcomes import Narrowing, entropy
from validation import followup


def plan(posterior, **options):
    return fobos.plan(posterior, **{"error": 2, "until": 2030, "steps": 1, "threads": 1, **options})


@pytest.mark.parametrize("case", [0, 3], ids=["one epoch", "two epochs"])
def test_widths_match_real_refits(case):
    for name, _, expected, widths in followup.plan_against_refits(followup.plan_cases()[case], side=12, seed=2):
        # The median of so few refits is itself only known to lie between these, at four standard errors.
        low, high = np.quantile(widths, 0.5 + np.array([-2, 2]) / math.sqrt(len(widths)))
        assert low / 1.2 < expected["width68"] < high * 1.2, name


@pytest.mark.parametrize("error", [3, 0.3, 0.003])
def test_a_normal_problem_has_its_known_answer(error):
    """The sharpest of these would leave less than one sample after reweighting."""
    true, noise = np.random.default_rng(1).standard_normal((2, 2, 65_536))
    results = true + error * noise
    after = Narrowing(true[:1] + 1e6, np.array([False]), 256, noise).after(results, results)
    assert after.median[0] == pytest.approx(1.989 * error / math.hypot(1, error), rel=0.04)
    assert after.settled[0]
    assert entropy(results) - entropy(error * noise) == pytest.approx(math.log2(1 + error**-2), abs=0.25)


def test_structure_finer_than_the_cells_gives_only_a_limit():
    true, noise = np.random.default_rng(1).standard_normal((2, 2, 65_536))
    results = true + 1e-3 * noise
    assert not Narrowing(np.sin(6 * true[:1]), np.array([False]), 256, noise).after(results, results).settled[0]


def test_a_limit_is_never_given_as_a_number(binary):
    planned = plan(binary, error=0.1, start=2032, until=2045, steps=6, samples=8192)
    unknown = np.isnan(planned.widths["a"])
    assert unknown.any()
    for entry, is_limit in zip(planned.summary()["dates"], unknown, strict=True):
        assert (entry["a"]["width68"] is None) == is_limit == (entry["a"]["width68_limit"] is not None)
    assert "Only an upper limit" in str(planned)


def test_a_useless_measurement_changes_nothing(binary):
    planned = plan(binary, error=1e5, steps=3)
    assert planned.information.max() < 0.05
    for name, now in planned.summary()["now"].items():
        assert planned.widths[name] == pytest.approx(now["width68"], rel=0.1)
    assert planned.best is planned.first_worthwhile is None
    assert "not worth going back" in str(planned)


def test_the_advice_waits_for_motion_after_one_epoch():
    data = fobos.Observations(epoch=2024.5, sep=3000, sep_err=5, pa=200, pa_err=0.1)
    planned = plan(fobos.fit(data, mass=0.8, distance=100, seed=1, threads=1), error=5, until=2044.5, steps=10)
    assert (np.diff(planned.information) > 0).all()
    assert 2027 < planned.first_worthwhile <= planned.best
    assert "It is worth going back from 20" in planned.summary()["advice"]


def test_jitter_is_added_to_the_new_error(fit_hd):
    posterior = fit_hd(jitter=4)
    fine, coarse = (plan(posterior, error=error, samples=8192).information[0] for error in (0.001, 4))
    assert fine - coarse == pytest.approx(1, abs=0.2)  # twice the variance along each of two axes


def test_velocities_are_kept_when_more_samples_are_drawn():
    position = {"epoch": 2016, "raoff": 3000, "decoff": 0, "raoff_err": 0.1, "decoff_err": 0.1}
    data = fobos.Observations(**position, pmra=1, pmdec=8, pmra_err=0.05, pmdec_err=0.05, rv=0.5, rv_err=0.05)
    planned = plan(fobos.fit(data, mass=1, distance=50, seed=1, threads=1), error=5, until=2020, samples=16_384)
    assert planned.information[0] < 0.1  # Gaia already says where it will be


def test_a_triple_has_both_orbits(fit_triple):
    planned = plan(fit_triple("AC-B")[0], until=2035, samples=8192).summary()
    assert list(planned["now"]) == ["a_in", "e_in", "inc_in", "a_out", "e_out", "inc_out"]
    after = planned["dates"][0]["inc_in"]
    assert (after["width68"] or after["width68_limit"]) < 0.75 * planned["now"]["inc_in"]["width68"]


def test_coarse_dates_are_pointed_out(binary):
    assert "better dates may lie between" in plan(binary, until=2100, steps=2, samples=4096).warnings[-1]


def test_the_paper_model_is_refused(fit_hd):
    with pytest.raises(fobos.InputError, match="without --paper"):
        plan(fit_hd(paper=True, samples=500))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"error": 0}, "--error must be"),
        ({"error": "nan"}, "--error must be"),
        ({"until": 2017}, "not after the last measurement"),
        ({"until": [2030, 2040]}, "one date"),
        ({"until": None}, "--until is missing"),
        ({"start": 2031}, "is after --until"),
        ({"steps": 0}, "--steps"),
        ({"steps": 10**6}, "--steps"),
        ({"samples": 100}, "--samples"),
    ],
)
def test_bad_input_is_refused(binary, options, message):
    with pytest.raises(fobos.InputError, match=message):
        plan(binary, **options)


def test_the_command_repeats_the_library(binary, command, tmp_path):
    binary.save(tmp_path / "fit.h5")
    status, out, _ = command("plan", tmp_path / "fit.h5", "--error", 2, "--until", 2030, "--steps", 2, "--json")
    assert status == 0
    assert json.loads(out) == plan(binary, steps=2).summary()
