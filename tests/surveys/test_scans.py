"""A survey of many stars' scans."""

import numpy as np
import pytest

import fobos
from fobos.readers.own_motion.scans import scans_to_csv

OPTIONS = {"masses": ["1+-0.05", "free"], "prior": fobos.Prior(a="log-uniform"), "samples": 600, "time_limit": 300}
BINARY, SINGLE, BROKEN = "1457486023639239296", "1457486023639239297", "33"


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    def star(source, mass, seed):
        given = {"elements": {"a": 1.4, "e": 0.3}, "scans": "gaia", "source": source, "seed": seed}
        return fobos.simulate(masses=[1, mass], parallax=25, **given).own_motion["scans"]

    too_few = scans_to_csv(star(BROKEN, 0.05, 3), header=False).splitlines(keepends=True)[:5]
    parts = [scans_to_csv(star(BINARY, 0.05, 1)), *too_few, scans_to_csv(star(SINGLE, 1e-9, 2), header=False)]
    path = tmp_path_factory.mktemp("scans") / "stars.csv"
    path.write_text("".join(parts))
    path.with_name("masses.csv").write_text(f"source,mass_1,mass_1_err\n{BINARY},0.9,0.02\n{BROKEN},1,\n")
    return path


@pytest.fixture(scope="module")
def again(client, table):
    def run(out="out", catalogue=None, **changes):
        options = {"scans": table, "client": client, "seed": 1} | OPTIONS | changes
        return fobos.survey(table.with_name(catalogue or "masses.csv"), table.with_name(out), **options)

    return run


@pytest.fixture(scope="module")
def survey(again):
    return again()


def test_each_star_has_its_status_and_odds(survey):
    systems = survey.systems
    assert list(systems["system"]) == [BINARY, BROKEN, SINGLE]
    assert list(systems["status"]) == ["ok", "bad-input", "ok"]
    assert "Too few scans" in systems["message"][1]
    assert systems["log10_odds"][0] > 10 and np.isnan(systems["log10_odds"][1]) and systems["log10_odds"][2] < 1


def test_a_catalogue_gives_masses_by_source(survey):
    assert survey.systems["mass_1_median"][[0, 2]].value == pytest.approx([0.9, 1], abs=0.02)
    assert ["--mass was used" in text for text in survey.systems["message"]] == [False, False, True]
    assert "lacks 1 star" in survey.warnings[0]


def test_a_star_is_its_direct_fit(survey, table):
    taken = survey.posterior(BINARY)
    options = OPTIONS | {"masses": ["0.9+-0.02", "free"], "seed": taken.seed, "threads": 1}
    direct = fobos.fit(scans=table, source=BINARY, **options)
    assert taken.settings["scans"] == direct.settings["scans"]
    assert taken.samples.colnames == direct.samples.colnames
    assert all(np.array_equal(taken.samples[name], direct.samples[name]) for name in direct.samples.colnames)
    assert survey.systems["log10_odds"][0] == taken.summary()["log10_odds"] == direct.summary()["log10_odds"]


def test_it_resumes_and_refuses_changes(survey, again, table):
    before, parts = survey.systems, sorted(table.with_name("out").glob("systems/*"))
    kept = parts[2].stat().st_mtime_ns
    parts[0].unlink()
    assert np.array_equal(again().systems["log10_odds"], before["log10_odds"], equal_nan=True)
    assert parts[2].stat().st_mtime_ns == kept
    with pytest.raises(fobos.InputError, match="flux_ratio"):
        again(flux_ratio=0.1)
    changed = table.with_name("changed.csv")
    changed.write_text(table.read_text().replace(",0.1\n", ",0.2\n", 1))
    with pytest.raises(fobos.InputError, match="another catalogue"):
        again(scans=changed)


def test_population_refuses_it(survey):
    with pytest.raises(fobos.InputError, match="survey of scans"):
        fobos.population(survey)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"masses": [1]}, "--mass twice"),
        ({"robust": True}, "--robust is about positions"),
        ({"sep_unit": "mas"}, "--sep-unit is about positions"),
        ({"catalogue": "stars.csv"}, "needs the columns source and mass_1"),
    ],
)
def test_what_would_spoil_every_star_is_refused(again, table, changes, said):
    with pytest.raises(fobos.InputError, match=said):
        again("refused", **changes)
    assert not table.with_name("refused").exists()
