"""What is made of a result with many bodies. The samples are scattered about a truth, so that nothing is fitted."""

import importlib
from dataclasses import replace

import numpy as np
import pytest
from astropy.table import Table
from astropy.time import Time

import fobos
from fobos.followup import forecast
from fobos.model.build import build
from fobos.model.data.observations import columns_of
from fobos.model.settings import Settings
from fobos.results.record import Diagnostics, Record

DATES, ROWS = [2000.0, 2004.0, 2009.0], 4096
PLANETS = {"masses": [1.5, 0.02, 0.01, 0.03, 0.005], "hierarchy": "(((A,E),C),D),B"}
SIZES = [70, 25, 42, 14]
PAIRS = {"masses": [1.2, 0.8, 1.0, 0.5], "hierarchy": "(A,B),(C,D)", "flux_ratio": ["AB=0.25", "DC=0.5+-0.1"]}


def scattered(a, pairs=None, rows=ROWS, **model):
    model |= {"distance": 40, "stability": "none", "seed": 1}
    elements = {"a": a, "e": [0.2] * len(a)}
    seen, truth = fobos.simulate(DATES, elements=elements, pairs=pairs, noise=False, **model)
    settings, rng = Settings(**model), np.random.default_rng(0)
    system = build(seen, settings, settings.hierarchy)
    near = {
        name: value * (1 + 0.01 * rng.standard_normal(rows) * (np.arange(rows) > 0)) for name, value in truth.items()
    }
    orbits = system.table.orbits(near)  # the first row is the truth
    columns = dict(zip(system.table.names, system.table.tabulate(orbits), strict=True))
    return fobos.Posterior(Record(columns, seen, settings, Diagnostics(rows, True, (), 1, 1, 0, 0, 0, 0), system))


@pytest.fixture(scope="module")
def planets():
    return scattered(SIZES, **PLANETS)


@pytest.fixture(scope="module")
def pairs():
    return scattered([5, 120, 4], ["AB", "CD", "AB,CD"], **PAIRS)


def test_a_result_with_origins_and_blends_reads_back(pairs, tmp_path):
    pairs.save(tmp_path / "fit.h5")
    again = fobos.load(tmp_path / "fit.h5")
    assert again.settings == pairs.settings and again._record.bodies == pairs._record.bodies
    np.testing.assert_equal(columns_of(again.observations), columns_of(pairs.observations))
    np.testing.assert_equal(again._record.columns, pairs._record.columns)


def test_predict_gives_every_companion_and_every_measured_pair(pairs):
    prediction, seen = pairs.predict(DATES, velocities=True), pairs.observations
    for name, body in ((1, 1), ("AB,CD", 2), ("CD", 3)):
        assert prediction.positions(name)["sep"][:, 0] == pytest.approx(seen.sep[seen.object == body])
    entry = prediction.summary()[0]
    assert list(entry["pairs"]) == ["AB", "AC", "AD", "AB,CD", "CD"] and entry["pairs"]["AC"] == entry["tertiary"]
    assert "rv_4" in entry and "object 3 from object 2" in str(prediction)
    with pytest.raises(fobos.InputError, match="Use 1 to 3, or a pair: AB; AC"):
        prediction.positions(4)


def test_each_orbit_has_a_block_of_the_table(planets):
    assert [block.split()[0] for block in str(planets).split("\n\n")[2:6]] == ["a_2", "a_3", "a_4", "inc_mutual_1_3"]
    assert planets._repr_html_().count("<tbody") == 5


@pytest.mark.parametrize("suffix", ["ecsv", "fits"])
def test_exported_samples_say_which_orbit_is_whose(pairs, suffix, tmp_path):
    few = replace(pairs._record, columns={name: values[:9] for name, values in pairs._record.columns.items()})
    fobos.Posterior(few).save(tmp_path / f"samples.{suffix}")
    table = Table.read(tmp_path / f"samples.{suffix}")
    assert table.colnames == list(few.columns) and table["a_3"].unit == "au" and not table["flux_ratio_DC"].unit
    assert "2 is AB-CD" in " ".join(table.meta["comments"])


def test_latex_has_symbols_and_fits_its_pages(pairs, tmp_path):
    pairs.save(tmp_path / "pairs.tex")
    symbols = {line.split(" & ")[0] for line in (tmp_path / "pairs.tex").read_text().splitlines()}
    assert {"$a_{3}$", r"$T_{\mathrm{peri},2}$", r"$i_{\mathrm{mut},1,2}$", r"$F_\mathrm{C}/F_\mathrm{D}$"} < symbols
    seven = scattered([2**k for k in range(7)], rows=50, masses=[1] * 8, hierarchy="((((((A,B),C),D),E),F),G),H")
    seven.save(tmp_path / "seven.tex")
    text = (tmp_path / "seven.tex").read_text()
    assert (text.count(r"\begin{table}"), text.count("$P_{")) == (2, 7)


@pytest.mark.filterwarnings("ignore")
def test_orbitize_puts_four_planets_where_we_do(planets, tmp_path):
    results, years = pytest.importorskip("orbitize.results").Results(), np.array([1995.0, 2016.3, 2040.0])
    planets.save(tmp_path / "theirs.hdf5", format="orbitize")
    results.load_results(str(tmp_path / "theirs.hdf5"))
    for row in range(5):
        east, north, *_ = results.system.compute_all_orbits(results.post[row], Time(years, format="jyear").mjd)
        for body in range(1, 5):
            ours = planets._record.offsets(years, body, [row])
            assert np.hypot(north[:, body] - ours[:, 0], east[:, body] - ours[:, 1]).max() < 0.01


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"a": [5, 120, 4], **PAIRS, "flux_ratio": None}, "no model for the hierarchy"),
        ({"a": SIZES, **PLANETS, "pairs": ["AB", "AC", "CD", "AE"]}, "another origin"),
        ({"a": SIZES[::-1], **PLANETS}, "nests orbits by their size"),
    ],
)
def test_what_orbitize_cannot_hold_is_refused(given, words, tmp_path):
    with pytest.raises(fobos.InputError, match=words):
        scattered(rows=9, **given).save(tmp_path / "theirs.hdf5", format="orbitize")


def test_a_plan_measures_what_the_rows_did(pairs):
    plan = fobos.plan(pairs, error=30, until=2012, steps=1, samples=ROWS)
    assert plan.summary()["pairs"] == ["AB", "AB,CD", "CD"]
    places = (pairs.predict(2012).positions(name) for name in plan.summary()["pairs"])
    spread = np.cov([own[axis][0] for own in places for axis in ("raoff", "decoff")]) / 30**2
    assert plan.information[0] == pytest.approx(np.log2(np.linalg.det(np.eye(6) + spread)) / 2, abs=0.4)  # if normal
    assert [line.split()[-3] for line in str(plan).splitlines() if line.startswith("date")] == ["a_2", "a_3"]


def test_a_plan_leaves_out_a_pair_that_the_others_imply():
    triple = scattered([5, 50], ["AB", "AC", "BC"], masses=[1, 1, 1], hierarchy="AB-C")
    assert len(fobos.plan(triple, until=2012, steps=1, samples=ROWS).summary()["pairs"]) == 2


def test_a_plans_refit_keeps_the_hierarchy(planets, monkeypatch):
    asked, record = [], replace(planets._record, settings=planets._record.settings.but(hierarchy="auto"))
    refit = lambda _, settings, __: asked.append(settings.hierarchy) or record  # noqa: E731
    monkeypatch.setattr(importlib.import_module("fobos.followup.plan"), "fit_record", refit)
    fobos.plan(fobos.Posterior(record), until=2012, steps=1)
    assert asked == [PLANETS["hierarchy"]]


def test_a_plan_says_when_it_names_a_past_date():
    binary = scattered([5], masses=[1, 1], hierarchy="A,B")
    given = {"error": 0.01, "steps": 2, "samples": ROWS}
    advice = fobos.plan(binary, until=2012, **given).summary()["advice"]
    assert advice.endswith("in the past. For dates still to come, give --start today and a later --until.")
    coming = fobos.plan(binary, start="today", until=2200, **given).summary()
    assert coming["dates"][0]["date"] == forecast.today() and coming["best"] and "past" not in coming["advice"]
    with pytest.raises(fobos.InputError, match="Give a later --until"):
        fobos.plan(binary, start="today", until=2012)
