"""Surveys whose systems differ in their instruments, their masses and so their columns."""

import re

import numpy as np
import pyarrow.parquet as pq
import pytest
from astropy import units as u

import fobos
from fobos.surveys import run as running

HEADER = "system,epoch,sep,sep_err,pa,pa_err,instrument,mass,mass_1,mass_2 (Mjup),parallax"
ORBIT = {"a": 12, "e": 0.3, "inc": 50, "node": 40, "argp": 110, "mean_anomaly": 20}


def rows(name, instruments=("A",), scales="1.2,,,25", bare=(), flipped=(), count=12):
    epochs = np.linspace(2000, 2033, count)
    exact, _ = fobos.simulate(epochs, elements=ORBIT, mass=1.2, parallax=25, error=2, noise=False, seed=1)
    for k in range(count):
        errors = ("", "") if k in bare else (2, exact.pa_err[k])
        position = f"{exact.sep[k]},{errors[0]},{(exact.pa[k] + 180 * (k in flipped)) % 360},{errors[1]}"
        yield f"{name},{epochs[k]},{position},{instruments[k % len(instruments)]},{scales}"


@pytest.fixture(autouse=True)
def two_systems_a_part(monkeypatch):
    monkeypatch.setattr(running, "_LEAST_PARTS", 2)


def assert_as_direct(survey, catalogue, name, **options):
    posterior = survey.posterior(name)
    data = fobos.read(catalogue, pair=name, allow_missing_errors=True)
    alone = fobos.fit(data, **options, samples=600, seed=posterior.seed, threads=1)
    assert posterior.samples.colnames == alone.samples.colnames
    assert (posterior.samples == alone.samples).all()
    assert posterior.summary() | {"seconds": 0} == alone.summary() | {"seconds": 0}
    assert (repr(posterior), posterior.settings) == (repr(alone), alone.settings)
    (row,) = survey.systems[survey.systems["system"] == name]
    for column in (name.removesuffix("_median") for name in row.colnames if name.endswith("_median")):
        expected = alone.summary()["parameters"].get(column, {"median": np.nan})["median"]
        assert u.Quantity(row[f"{column}_median"]).value == pytest.approx(expected, nan_ok=True)


def test_each_system_has_its_own_columns_and_is_what_fit_gives(run, write, tmp_path):
    lines = [
        *rows("two", ("A", "B/2"), bare=(1, 3), flipped=(4,)),
        *rows("planet", scales=',1.19,"log-uniform:1,80",25'),
        *rows("unknown", ("",), "free,,,free", bare=range(12)),
        *rows("late", ("C",), '"uniform:0.5,3",,,25'),
    ]
    catalogue, options = write([HEADER, *lines]), {"robust": True, "assume": "period=..200", "ref_epoch": 2020}
    survey = run(catalogue, **options)
    for name in survey.systems["system"]:
        assert_as_direct(survey, catalogue, name, **options)
    assert survey.posterior("planet").settings["masses"][1].high == pytest.approx(80 * u.Mjup.to(u.Msun))
    assert re.search(r"Probably flipped.*2012.0000 \((over )?99\.\d%, line 6\)", str(survey.posterior("two")))
    summary = pq.read_table(tmp_path / "out/summary.parquet").to_pydict()
    assert list(summary) == survey.systems.colnames
    assert (summary["flipped_rows"], summary["prior_only"]) == ([1, 0, 0, 0], ["", "", "a mass distance", ""])
    assert survey.systems["jitter_C_median"].unit == u.mas
    assert any("In 1 system both the mass and the distance are unknown" in warning for warning in survey.warnings)
    samples = pq.read_table(tmp_path / "out/binaries/part-000000.parquet")
    assert [samples[name].null_count for name in ("jitter_A", "jitter_B_2", "mass_2")] == [0, 600, 600]
    survey.posterior("unknown").save(tmp_path / "unknown.h5")
    assert repr(fobos.load(tmp_path / "unknown.h5")) == repr(survey.posterior("unknown"))
    assert fobos.population(survey).summary()["systems"] == 4


def test_ranges_as_options_serve_the_systems_that_lack_a_value_and_resume(run, tmp_path):
    lines = [HEADER, *rows("own"), *rows("lacks", scales=",,,")]
    options = {"mass": "free", "parallax": "uniform:24.9,25.1", "assume": {"node": "0..90"}}
    whole = run(lines, **options).systems
    assert whole["mass_median"].value == pytest.approx([1.2, 1.2], rel=0.05)
    assert list(whole["folded"]) == ["", ""]
    (tmp_path / "out/systems/part-000001.parquet").unlink()
    with pytest.raises(fobos.InputError, match=r"assume is \['node=0\.\.90'\] there"):
        run(lines, **options | {"assume": None})
    assert list(run(lines, **options).systems["mass_median"]) == list(whole["mass_median"])


def test_an_instruments_error_applies_to_the_systems_that_have_it(run, write):
    catalogue = write([HEADER, *rows("without", count=4), *rows("with", ("A", "Old one"), count=4)])
    survey = run(catalogue, north_error={"old one": 0.5})
    assert_as_direct(survey, catalogue, "with", north_error={"old one": 0.5})
    assert_as_direct(survey, catalogue, "without")


def test_a_survey_of_short_arcs_says_what_its_population_leans_on(run):
    lines = [line for name in "AB" for line in list(rows(name, scales="free,,,25", count=200))[:3]]
    population = fobos.population(run([HEADER, *lines], jitter="fit"))
    assert not population.reliable
    assert "In 2 of the 2 binaries the mass or the distance is free" in " ".join(population.warnings)
    assert "eccentricities of 2 of the 2 binaries depend on the priors" in " ".join(population.warnings)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"assume": "incl=50+-5"}, "names no column.*inc, .*mass_2"),
        ({"assume": "period=200..100"}, "empty range"),
        ({"scale_error": ["A=0.01", "Z=0.01"]}, "--scale-error names the instrument 'Z'.* has only A; B"),
        ({"paper": True, "robust": True}, "--paper"),
    ],
)
def test_an_option_that_suits_no_system_is_refused_at_once(run, tmp_path, options, words):
    with pytest.raises(fobos.InputError, match=words):
        run([HEADER, *rows("one"), *rows("two", ("B",), ",1.19,10,25")], **options)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("system", "options", "words"),
    [
        ({"bare": (0,)}, {}, "line 5.*--robust"),
        ({"scales": '"uniform:3,1",,,25'}, {}, "empty or endless range"),
        ({"scales": "uniform:1,3,,,25"}, {}, "line 5"),
        ({"scales": "1.2,free,free,25"}, {}, "a total mass, and also"),
        ({"scales": "free,,,25"}, {"paper": True}, "--paper.*--mass free"),
        ({"scales": "1.2,,,25"}, {"assume": "mass_2=..1"}, "names no column"),
    ],
)
def test_a_system_that_the_options_do_not_suit_is_bad_input_alone(run, system, options, words):
    good, bad = (
        list(rows(name, count=30, **own))[:3] for name, own in (("good", {"scales": ",1.19,10,25"}), ("bad", system))
    )
    survey = run([HEADER, *good, *bad], **options)
    assert list(survey.systems["status"]) == ["ok", "bad-input"]
    with pytest.raises(fobos.InputError, match=words):
        survey.posterior("bad")
