"""predict, plan and bound with fitted errors, unknown masses and outside knowledge."""

import numpy as np
import pytest

import fobos
from fobos.followup.new_position import NewPosition

ORBIT = {"a": 12, "e": 0.3, "inc": 50, "node": 40, "argp": 110, "mean_anomaly": 20}


@pytest.fixture(scope="module")
def raw():
    data, _ = fobos.simulate(
        np.linspace(1970, 2020, 16), elements=ORBIT, mass=1.2, distance=40, instrument={"eye": "..", "ccd": "1995.."},
        error={"eye": 15, "ccd": 1}, unstated="eye", jitter=3, seed=1,
    )  # fmt: skip
    options = {"robust": True, "north_error": "ccd=0.3", "ref_epoch": 2005}
    return fobos.fit(data, mass="free", parallax="free", **options, samples=6000, seed=1, threads=1)


def test_a_prediction_holds_the_truth_without_a_mass_or_a_distance(raw):
    true = fobos.simulate([1970, 2030], elements=ORBIT, mass=1.2, distance=40, noise=False).observations
    predicted = raw.predict(2030).positions()
    for name, scale in (("sep", true.sep[1]), ("pa", np.degrees(1))):
        low, middle, high = np.quantile(predicted[name], [0.16, 0.5, 0.84])
        assert abs(middle - getattr(true, name)[1]) < 2 * (high - low) < 0.1 * scale


def test_a_plan_takes_the_latest_instrument_with_its_jitter_and_judges_by_angles(raw):
    latest, eye = (
        fobos.plan(raw, until=2035, steps=2, samples=4096, instrument=name, threads=1) for name in (None, "EYE")
    )
    for planned, name, error in ((latest, "ccd", 1), (eye, "eye", 0)):
        told = planned.summary()
        assert (told["instrument"], told["error"]) == (name, error)
        assert told["jitter"] == np.median(raw.samples[f"jitter_{name}"].value)
    assert list(latest.widths) == ["a_mas", "e", "inc"] and "good to 1 mas, plus the fit's jitter of" in str(latest)
    assert latest.information[-1] > eye.information[-1] + 0.3
    assert fobos.plot.plan(latest).axes[1].get_title().endswith("(mas)")
    with pytest.raises(fobos.InputError, match="only ccd, eye"):
        fobos.plan(raw, until=2035, instrument="radar")


def test_a_new_position_follows_the_fits_errors(raw):
    new, columns = NewPosition.of(raw._record, 2, None), raw._record.columns
    chi2 = (new.noise(columns, np.random.default_rng(1)) ** 2).sum(axis=0) / (4 + columns["jitter_ccd"] ** 2)
    assert [np.mean(chi2 > edge) for edge in (1, 4)] == pytest.approx([0.64, 0.25], abs=0.03)
    north, east = new.calibrated(np.tile([[1.0], [0]], len(raw)), columns)
    assert np.degrees(np.arctan2(east, north)) == pytest.approx(columns["north_error_ccd"])
