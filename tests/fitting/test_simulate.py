import numpy as np
import pytest
from astropy import units as u

import fobos
from fobos.cli.app import app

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
        ({"error": {"ccd": 1}, "instrument": "eye"}, "--instrument gives eye"),
        ({"instrument": ["a", "b", "c"]}, "3 names for 2 epochs"),
        ({"instrument": {"a": "1990..1995"}}, "none of the dates"),
        ({"unstated": "eye"}, "--unstated names"),
        ({"outliers": 2}, "from 0 to 1"),
        ({"north_error": "eye=1"}, "--north-error names"),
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


MANY = np.linspace(2000, 2001, 4000)


def misses(**faults):
    """Of each position from the true one, as complex numbers: the ratio and the difference. And the truth."""
    (exact, _), (seen, truth) = (
        fobos.simulate(MANY, elements=CIRCLE, seed=1, **SUN, **own) for own in ({"noise": False}, faults)
    )
    true, got = (one.sep * np.exp(1j * np.radians(one.pa)) for one in (exact, seen))
    return got / true, got - true, truth


def test_a_seed_keeps_giving_the_same_data():
    observations, truth = fobos.simulate([2000, 2003], masses=[(1, 0.1), 0.5, 0.3], distance=(50, 1), seed=7)
    assert observations.sep == pytest.approx([22458.9302214, 1022101.3439, 22458.1956932, 1022106.15742], rel=1e-10)
    assert not {"flipped", "wild", "jitter"} & truth.keys()


def test_the_truth_lists_the_flipped_rows_and_the_outliers():
    ratio, _, truth = misses(flip_share=0.3)
    assert truth["flipped"] == np.flatnonzero(ratio.real < 0).tolist()
    assert len(truth["flipped"]) == pytest.approx(1200, abs=120)
    _, miss, truth = misses(outliers=0.1, error=0.1)
    assert truth["wild"] == np.flatnonzero(abs(miss) > 0.5).tolist()
    assert len(truth["wild"]) == pytest.approx(400, abs=80)


def test_the_rows_of_a_triple_are_listed_in_their_sorted_order():
    system = {"masses": [1, 0.5, 0.3], "distance": 50, "seed": 2, "noise": False}
    exact, (seen, truth) = (fobos.simulate(MANY[::-200], **system, flip_share=share) for share in (0, 0.5))
    assert truth["flipped"] == np.flatnonzero(abs(seen.pa - exact.observations.pa) > 90).tolist() != []


def test_jitter_and_heavy_tails_are_those_of_the_fit():
    _, miss, truth = misses(error=0.3, jitter=0.4, errors="student")
    chi2 = abs(miss / 0.5) ** 2
    assert [np.mean(chi2 > edge) for edge in (1, 4, 25)] == pytest.approx([0.64, 0.25, 0.019], abs=0.03)
    assert truth["jitter"] == 0.4 and len(truth["wild"]) == pytest.approx(76, abs=35)


def test_robust_draws_the_jitter_and_the_share_of_flips_from_their_priors():
    truths = [fobos.simulate(MANY[:20], robust=True, error=2, seed=seed, **SUN).truth for seed in range(300)]
    logs = np.log([truth["jitter"] / 2 for truth in truths])
    assert (logs.mean(), logs.std()) == pytest.approx((0, 1.5), abs=0.35)
    assert np.mean([len(truth["flipped"]) / 20 for truth in truths]) == pytest.approx(0.2, abs=0.06)


def test_shared_errors_move_only_their_instrument():
    eras = {"old": "..", "new": "2000.5.."}
    ratio, _, truth = misses(noise=False, instrument=eras, north_error={"old": 2}, scale_error="new=0.05")
    assert ratio[MANY < 2000.5] == pytest.approx(np.exp(1j * np.radians(truth["north_error_old"])))
    assert ratio[MANY > 2000.5] == pytest.approx(1 + truth["scale_error_new"])
    assert truth["north_error_old"] and truth["scale_error_new"]


def test_a_range_is_drawn_from():
    ranges = {"mass": "log-uniform:0.1,10", "distance": "uniform:10,30"}
    truths = [fobos.simulate([2000], **ranges, seed=seed).truth for seed in range(200)]
    assert np.std([np.log10(truth["mass"]) for truth in truths]) == pytest.approx(3**-0.5, abs=0.08)
    assert np.mean([truth["distance"] for truth in truths]) == pytest.approx(20, abs=1.7)


def test_the_commands_file_reads_back_with_its_instruments(tmp_path):
    line = "simulate 1950 1960 1990 2000 --mass 1 --distance 10 --a 9 --seed 1 --flip-share 1 --outliers 0.01 --error 2"
    more = ["--instrument", 'by "eye", 1=..1970', "--instrument", "ccd=1980..", "--error", "ccd=0.5"]
    path = tmp_path / "fake.csv"
    app([*line.split(), *more, "--unstated", 'by "eye", 1', "--out", str(path)], standalone_mode=False)
    data = fobos.read(path, allow_missing_errors=True)
    assert data.instrument.tolist() == ['by "eye", 1'] * 2 + ["ccd"] * 2
    assert data.sep_err == pytest.approx([np.nan, np.nan, 0.5, 0.5], nan_ok=True)
    assert "# jitter_by_eye_1 = 2\n# The flipped rows, counted from 1: 1 (1950.0000), 2 (" in path.read_text()
