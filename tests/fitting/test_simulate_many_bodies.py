import numpy as np
import pytest

import fobos
from fobos.cli.app import app
from fobos.simulation import drawing

DATES = [2000, 2004, 2009]
PAIRS = {"masses": [1.2, 0.8, 1.0, 0.5], "distance": 40, "hierarchy": "(A,B),(C,D)", "seed": 1}
PLANETS = {"masses": [1.5, *[0.002] * 4], "distance": 40}


def places(**given):
    """North + i east of one pair, and the truth."""
    seen, truth = fobos.simulate(DATES, noise=False, elements={"a": [5, 120, 4]}, **PAIRS, **given)
    return seen.sep * np.exp(1j * np.radians(seen.pa)), truth


def test_origins_and_blends_are_sums_of_places_from_the_primary():
    b, c, d = places()[0].reshape(-1, 3).T
    assert places(pairs="DB")[0] == pytest.approx(b - d)
    wide, truth = places(pairs=["AB,CD"], flux_ratio={"AB": 0.25, "DC": "0.5+-0.1"})
    ratio = truth["flux_ratio_DC"]
    assert wide == pytest.approx((d + ratio * c) / (1 + ratio) - 0.2 * b)
    assert truth["flux_ratio_AB"] == 0.25 and 0 < abs(ratio - 0.5) < 0.5


def test_a_system_is_an_exact_draw_from_the_prior_times_stability():
    prior = fobos.Prior(a_max=100)
    system = {"masses": [1, 0.001, 0.001, 0.001], "distance": 40, "prior": prior, "stability": "non-crossing"}
    truths = [fobos.simulate([2000], **system, seed=seed).truth for seed in range(200)]
    a, e = np.random.default_rng(0).random((2, 3, 400_000)) * [[[100]], [[0.99]]]
    kept = ((a * (1 + e))[:-1] < (a * (1 - e))[1:]).all(axis=0)
    for name, plain in (("a", a[:, kept]), ("e", e[:, kept])):
        means = np.array([np.mean([truth[f"{name}_{k}"] for truth in truths]) for k in (1, 2, 3)])
        assert (abs(means - plain.mean(axis=1)) < 4 * plain.std(axis=1) / len(truths) ** 0.5).all()


def test_planets_move_their_star_in_every_kind_of_data():
    still = {"elements": {"a": [1, 2, 4, 8], "e": [0] * 4, "inc": [90] * 4}, "noise": False, "seed": 1}
    fake = fobos.simulate(DATES, **PLANETS, **still, rv_dates="2000..2020", rv_zero=0, scans="gaia")
    truth, rv = fake.truth, fake.own_motion["rv"]
    turns = {k: (rv.epoch - 2000) / truth[f"period_{k}"] for k in range(1, 5)}
    angles = {k: np.radians(truth[f"argp_{k}"] + truth[f"mean_anomaly_{k}"] + 360 * own) for k, own in turns.items()}
    assert rv.rv == pytest.approx(-sum(truth[f"k_1_{k}"] * np.cos(own) for k, own in angles.items()))
    assert truth["a0_mas_4"] == pytest.approx(8 * 25 * 0.002 / 1.508)
    assert "hgca" in fobos.simulate(DATES, **PLANETS, **still, hgca=True).own_motion


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"pairs": "ABC"}, "is not a pair"),
        ({"pairs": "AB,B"}, "is not a pair"),
        ({"pairs": "AE"}, "the bodies end at D"),
        ({"pairs": "A,BC"}, "they are no pair"),
        ({"pairs": ["AB", "a,b"]}, "given twice"),
        ({"flux_ratio": "AB=0.5"}, "rows that see AB as one point"),
        ({"elements": {"a": [1, 2]}}, "Give --a 3 times"),
        ({"elements": {"a_in": 1}}, "ending in one of _1, _2, _3"),
        ({"elements": {"a": [5, 4, 120]}}, "1 in 2, 3 in 2"),
        ({"masses": [1, 1]}, "only 2 bodies"),
        ({"masses": [1] * 5}, "omits E"),
        ({"masses": [1] + [0.001] * 7, "hierarchy": "AB-C"}, "Give --a once for each orbit"),
        ({"masses": [1] * 3, "hierarchy": "AB-C", "pairs": "BC", "paper": True}, "--paper needs"),
    ],
)
def test_refusals(given, words, monkeypatch):
    monkeypatch.setattr(drawing, "_MOST_SIZED", 10_000)
    with pytest.raises(fobos.InputError, match=words):
        fobos.simulate(DATES, **PAIRS | given)


def test_the_command_takes_elements_in_the_order_of_the_columns(capsys):
    line = "simulate 2000 --mass 1 --mass 1 --mass 1 --mass 1 --distance 40 --hierarchy (A,B),(C,D) --a 5 --a 120 --a 4"
    app([*line.split(), "--pair", "CD", "--pair", "AB,C", "--flux-ratio", "0.3"], standalone_mode=False)
    assert {"# a_2 = 120", "# a_3 = 4", "# flux_ratio_AB = 0.3"} < set(capsys.readouterr().out.splitlines())
