"""predict, plan and bound with the star's own motion."""

import json

import numpy as np
import pytest

import fobos

ELEMENTS = {"a": 1.4, "e": 0.3, "inc": 60, "node": 40, "argp": 110, "mean_anomaly": 20}
SYSTEM = {"masses": [1, 0.05], "parallax": 25, "elements": ELEMENTS, "ref_epoch": 2016, "seed": 1}
FIT = {"masses": [(1, 0.02), "free"], "prior": fobos.Prior(a="log-uniform"), "seed": 1, "threads": 1}
LATER = 2021.3
PLAN = {"start": 2021, "until": 2022.4, "steps": 8, "samples": 4096}


@pytest.fixture(scope="module")
def true():
    exact = fobos.simulate([LATER], **SYSTEM, rv_dates=[LATER], rv_of=[0, 1], rv_zero=0, noise=False)
    rows, velocities = exact.observations, exact.own_motion["rv"].rv
    return {"sep": rows.sep[0], "pa": rows.pa[0], "rv_1": velocities[0], "rv_2": velocities[1]}


@pytest.fixture(scope="module")
def data():
    asked = {"rv_dates": "2015..2020", "rv_count": 16, "rv_error": 0.05, "rv_instrument": "A", "scans": "gaia"}
    return fobos.simulate(**SYSTEM, **asked).own_motion


@pytest.fixture(scope="module")
def both(data):
    return fobos.fit(**data, **FIT, samples=1000)


@pytest.fixture(scope="module")
def spectroscopic(data):
    return fobos.fit(rv=data["rv"], parallax=25, rv_jitter=0, **FIT, samples=5000)


@pytest.fixture(scope="module")
def no_distance(data):
    return fobos.fit(rv=data["rv"], **FIT, samples=300)


def test_an_unseen_companion_is_where_it_is_predicted(both, true):
    prediction = both.predict(LATER)
    drawn = prediction.positions() | {"rv_1": prediction.velocities(0), "rv_2": prediction.velocities(1)}
    (entry,) = prediction.summary()
    for name, value in true.items():
        assert abs(entry[name]["median"] - value) < 4 * drawn[name].std() < 0.5 * abs(value), name
    assert list(entry)[-4:] == ["reliable", "sep_au", "rv_1", "rv_2"]
    assert "is dark" in str(prediction)


def test_velocities_tell_no_angle_and_need_a_distance_for_mas(spectroscopic, no_distance):
    for posterior, unknown in ((spectroscopic, []), (no_distance, ["sep"])):
        prediction, unknown = posterior.predict(LATER), [*unknown, "pa", "raoff", "decoff"]
        assert [name for name, value in prediction.summary()[0].items() if value is None] == unknown
        assert [name for name, values in prediction.positions().items() if np.isnan(values).all()] == unknown
        assert "raoff" not in str(prediction) and "cannot tell the position angle" in str(prediction)
        assert ("distance is unknown" in str(prediction)) == ("sep" in unknown)
        with pytest.raises(fobos.InputError, match="no map"):
            fobos.plot.prediction(prediction)


def test_a_star_with_no_orbit_is_not_said_to_have_a_companion():
    alone = fobos.simulate(**SYSTEM | {"masses": [1, 1e-9]}, rv_dates="2015..2020").own_motion
    warnings = fobos.fit(**alone, **FIT, samples=300).predict(LATER).warnings
    assert "do not establish a companion" in warnings[-1]


def test_other_fits_give_velocities_only_if_asked(binary, hd_data):
    posterior = fobos.fit(hd_data, masses=[1.3, 0.02], distance=40.77, samples=300, seed=1, threads=1)
    assert "rv_1" not in posterior.predict(2030).summary()[0]
    asked = posterior.predict(2030, velocities=True)
    assert "rv_2" in asked.summary()[0] and "either sign" in str(asked)
    assert 1.3 * asked.velocities(0) == pytest.approx(-0.02 * asked.velocities(1))
    with pytest.raises(fobos.InputError, match="only the total"):
        binary.predict(2030, velocities=True)


def test_a_velocity_brings_what_a_normal_prediction_would(spectroscopic):
    plan = fobos.plan(spectroscopic, rv_error=0.01, **PLAN)
    seen = spectroscopic.predict(plan.epoch).velocities(0) + spectroscopic.samples["rv_zero_A"].value
    assert plan.information == pytest.approx(np.log2(1 + seen.var(axis=1) / 0.01**2) / 2, abs=0.2)
    assert plan.summary()["most_informative"] == plan.epoch[plan.information.argmax()]
    assert plan.summary()["instrument"] == "A" and "mass_2_sin_inc" in plan.widths
    assert len(fobos.plot.plan(plan).axes) == 7


def test_a_new_instrument_measures_only_a_change(spectroscopic):
    plan = fobos.plan(spectroscopic, rv_error=0.01, new_instrument=True, **PLAN)
    seen = spectroscopic.predict(plan.epoch).velocities(0)
    assert plan.information == pytest.approx(np.log2(1 + (seen - seen[0]).var(axis=1) / 2e-4) / 2, abs=0.2)
    assert plan.summary()["first_velocity"] == 2021


def test_both_stars_velocities_need_only_the_total_mass(binary):
    plan = fobos.plan(binary, rv_of=[0, 1], rv_error=0.01, **PLAN)
    assert plan.information.min() > 3
    with pytest.raises(fobos.InputError, match="only the total"):
        fobos.plan(binary, rv_error=0.01, **PLAN)


def test_a_first_image_weighs_the_companion(spectroscopic):
    sharp, blurred = (fobos.plan(spectroscopic, error=error, **PLAN) for error in (0.3, 1e4))
    now = sharp.summary()["now"]["mass_2"]["width68"]
    assert np.nanmin(sharp.widths["mass_2"]) < now / 3
    assert blurred.widths["mass_2"] == pytest.approx(now, rel=0.1) and blurred.best is None


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({}, "give --error"),
        ({"error": 1}, "distance is unknown"),
        ({"error": 1, "rv_of": 0}, "--rv-error"),
        ({"rv_of": 2}, "no body of this fit"),
        ({"rv_of": 0, "instrument": "B"}, "--new-instrument"),
        ({"new_instrument": True}, "Give --rv-error"),
        ({"new_instrument": True, "rv_error": 1, "steps": 1}, "tells nothing"),
        ({"rv_of": 0, "start": None, "until": 2016}, "last measurement"),
    ],
)
def test_plans_that_cannot_be_made(no_distance, options, said):
    with pytest.raises(fobos.InputError, match=said):
        fobos.plan(no_distance, **PLAN | options)


def test_the_commands(spectroscopic, command, tmp_path):
    spectroscopic.save(path := tmp_path / "fit.h5")
    status, out, _ = command("plan", path, "--rv-of", 1, "--until", 2021, "--steps", 2, "--samples", 4096, "--json")
    assert status == 0 and json.loads(out)["rv_of"] == [1]
    assert json.loads(command("predict", path, LATER, "--json")[1]) == spectroscopic.predict(LATER).summary()
    for flag in ("--rv", "--hgca", "--scans"):
        status, _, said = command("bound", "x.csv", "--ra", 1, "--dec", 1, "--pm-ra", 1, "--pm-dec", 1, flag, "y")
        assert status == 2 and f"bound takes no {flag}" in said
