import json

import numpy as np
import pytest
from astropy.time import Time

import fobos
from fobos.results.region import Region
from validation import followup


def test_held_out_epochs_fall_inside_as_often_as_claimed():
    hits = np.concatenate([followup.prediction_hits(40, epochs, False, seed=epochs) for epochs in (1, 2)])
    levels = np.array(followup.LEVELS)
    assert (abs(hits.mean(axis=0) - levels) < 4.5 * np.sqrt(levels * (1 - levels) / len(hits))).all()


def test_three_epochs_of_hd_206893_b_predict_the_fourth():
    assert followup.hd_206893_level(seed=2)[0] < 0.95


def test_a_measured_date_gives_the_measurement_back(binary):
    (entry,) = binary.predict(2018.46).summary()
    assert entry["sep"]["median"] == pytest.approx(249.11, abs=0.5)
    assert entry["sep"]["interval68"] == pytest.approx([247.5, 250.7], abs=0.5)
    assert entry["pa"]["median"] == pytest.approx(45.5, abs=0.1)


def test_offsets_are_east_and_north(binary):
    (entry,) = binary.predict(2015.7522).summary()
    assert [entry[name]["median"] for name in ("raoff", "decoff")] == pytest.approx([254.0, 92.7], abs=1.5)


def test_an_interval_of_angle_crosses_north():
    data = fobos.Observations(epoch=[2012, 2022], sep=800, sep_err=8, pa=[356, 4], pa_err=0.5)
    prediction = fobos.fit(data, mass=0.9, distance=62, samples=2000, seed=1, threads=1).predict(2017)
    pa = prediction.summary()[0]["pa"]
    assert 359 < pa["interval68"][0] < 360
    assert 0 < pa["interval68"][1] < 1
    assert min(pa["median"], 360 - pa["median"]) < 0.2


def test_dates_keep_their_order_and_repeats(binary):
    dates = ["2030-06-01", 2025, Time("2030-06-01", scale="tt"), "MJD 60000"]
    first, second, third, fourth = binary.predict(dates).summary()
    assert [first["date"], second["epoch"], fourth["date"]] == ["2030-06-01", 2025, "2023-02-25"]
    assert third["sep"]["median"] == pytest.approx(first["sep"]["median"])
    assert binary.predict(dates).positions()["sep"].shape == (4, len(binary))


@pytest.mark.parametrize("dates", [[], None, float("nan"), "soon", "J9999", float("inf")])
def test_bad_dates_are_refused(binary, dates):
    with pytest.raises(fobos.InputError, match="date"):
        binary.predict(dates)


def test_a_number_of_years_from_now_is_queried(binary):
    assert "year 5 is over 500 years" in binary.predict(5).warnings[-1]


def test_a_binary_has_no_second_object(binary):
    with pytest.raises(fobos.InputError, match="binary"):
        binary.predict(2030).positions(2)


@pytest.mark.parametrize(("hierarchy", "paper"), [("AB-C", False), ("AC-B", False), ("A-BC", False), ("AB-C", True)])
def test_each_companion_of_a_triple_is_predicted(fit_triple, hierarchy, paper):
    posterior, truth = fit_triple(hierarchy, paper)
    (entry,) = posterior.predict(2026).summary()
    for own, sep in zip((entry, entry["tertiary"]), truth.sep[4:], strict=True):
        low, high = own["sep"]["interval95"]
        assert low - 5 < sep < high + 5
        assert high - low < 200


def test_a_region_follows_a_ring():
    rng = np.random.default_rng(1)
    sep, pa = rng.normal(100, 2, 14_000), rng.uniform(0, 2 * np.pi, 14_000)
    north, east = sep * np.cos(pa), sep * np.sin(pa)
    region = Region(north[:10_000], east[:10_000])
    assert np.mean(region.level(north[10_000:], east[10_000:]) < 0.68) == pytest.approx(0.68, abs=0.04)
    assert (region.level(np.array([0.0, 0, 80]), np.array([0.0, 115, 0])) > 0.99).all()


def test_the_command_prints_a_list(binary, command, tmp_path):
    binary.save(tmp_path / "fit.h5")
    status, out, _ = command("predict", tmp_path / "fit.h5", "2030-06-01", "2025", "--json")
    assert status == 0
    assert json.loads(out) == binary.predict(["2030-06-01", 2025]).summary()
    assert set(json.loads(out)[0]["pa"]) == {"unit", "median", "interval68", "interval95"}


def test_an_unreliable_fit_stays_so(fit_hd, command, tmp_path):
    fit_hd(samples=100).save(tmp_path / "fit.h5")
    for arguments in (["predict", "2030"], ["plan", "--error", 2, "--until", 2030, "--steps", 1, "--threads", 1]):
        status, out, err = command(arguments[0], tmp_path / "fit.h5", *arguments[1:])
        assert status == 3
        assert "NOT RELIABLE" in out
        assert "effective samples" in err
