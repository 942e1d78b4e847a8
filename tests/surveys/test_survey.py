import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from astropy import units as u
from typer.testing import CliRunner

import fobos
from fobos.cli.app import app
from fobos.surveys import claim, refit, system_fit
from fobos.surveys.parquet import FORMAT_VERSION

ROOT = Path(__file__).parents[2]
FORMAT_1 = Path(__file__).with_name("format-1")


def by_name(survey, column):
    return dict(zip(survey.systems["system"], survey.systems[column], strict=True))


def test_a_system_is_what_fit_gives(run, binaries, write, tmp_path):
    survey = run(binaries("A", "B"), prior=fobos.Prior(a="log-uniform"), jitter=2)
    posterior = survey.posterior("B")
    data = fobos.read(write(binaries("B"), "one.csv"))
    alone = fobos.fit(data, prior=fobos.Prior(a="log-uniform"), jitter=2, samples=600, seed=posterior.seed)
    assert (posterior.samples == alone.samples).all()
    assert (posterior.observations.name, posterior.ess, posterior.warnings) == ("B", alone.ess, alone.warnings)
    row = pq.read_table(tmp_path / "out/summary.parquet").to_pylist()[1]
    for name, described in alone.summary()["parameters"].items():
        saved = [row[f"{name}_{part}"] for part in ("median", "low68", "high68", "low95", "high95")]
        assert saved == [described["median"], *described["interval68"], *described["interval95"]]
    assert (row["status"], row["folded"], row["seed"]) == ("ok", "node argp phi", posterior.seed)
    assert survey.systems["a_median"].unit == u.au


def test_results_depend_on_the_name_and_the_seed_but_not_on_the_order(run, binaries):
    header, *rows = binaries("A", "B", "C")
    first = by_name(run([header, *rows]), "a_median")
    assert by_name(run([header, *rows[::-2], *rows[::2]], "shuffled"), "a_median") == first
    assert len(set(first.values())) == 3
    assert by_name(run([header, *rows], "reseeded", seed=2), "a_median")["A"] != first["A"]


def test_the_seeds_of_systems_are_the_same_in_every_release():
    assert system_fit.system_seed(1, "B01") == fobos.load_survey(FORMAT_1).posterior("B01").seed


def test_odd_names_stay_as_they_are(run, binaries, tmp_path):
    names = ["007", "7", "../x", "=1+1", "4235732073427592704", "4235732073427592705", "α Cen", "NA", "x"]
    survey = run(binaries(*names))
    assert by_name(survey, "status") == dict.fromkeys(names, "ok")
    assert [survey.posterior(name).observations.name for name in names] == names
    assert survey.posterior(4235732073427592705).seed != survey.posterior(4235732073427592704).seed
    assert {path.name for path in tmp_path.iterdir()} == {"out", "catalogue.csv"}
    with pytest.raises(fobos.InputError, match="no system '07'"):
        survey.posterior("07")


def test_each_bad_system_gets_its_status_and_spoils_no_other(run, binaries, monkeypatch):
    def fit_record(observations, settings, real=system_fit.fit_record):
        return 1 / 0 if observations.name == "bug" else real(observations, settings)

    monkeypatch.setattr(system_fit, "fit_record", fit_record)
    survey = run(
        [
            *binaries("good", "bug", "twice"),
            "typo,2000.5,8o0,4,10,0.3,1.5,0.1,40",
            "short,2000.5,800,4,10",
            "massless,2000.5,800,4,10,0.3,,,40",
            "nowhere,2000.5,800,4,10,0.3,1.5,0.1,",
            "twice,2008.5,820,4,22,0.3,2.5,0.1,40",
            "fast,2000.5,8000,4,10,0.03,1.5,0.1,40",
            "fast,2001.5,8000,4,60,0.03,1.5,0.1,40",
            "above,2000.5,800,4,10,0.3,1.5,0.1,40",
            ",2004.5,815,4,16,0.3,1.5,0.1,40",
            "4.23573E+18,2000.5,800,4,10,0.3,1.5,0.1,40",
        ]
    )
    expected = {
        "good": ("ok", ""),
        "bug": ("failed", "ZeroDivisionError"),
        "twice": ("bad-input", "mass differs"),
        "typo": ("bad-input", "catalogue.csv, line 8.*'8o0' is not a number"),
        "short": ("bad-input", "line 9"),
        "massless": ("bad-input", "no mass"),
        "nowhere": ("bad-input", "no distance"),
        "fast": ("no-orbit", "escape speed"),
        "above": ("bad-input", "line 16: the column 'system' is empty"),
        "4.23573E+18": ("bad-input", "rounded"),
    }
    assert by_name(survey, "status") == {name: status for name, (status, _) in expected.items()}
    assert all(re.search(expected[name][1], message) for name, message in by_name(survey, "message").items())
    assert survey.summary()["status"] == {"ok": 1, "unreliable": 0, "no-orbit": 1, "bad-input": 7, "failed": 1}
    assert "7 systems had bad input. The first is twice" in repr(survey)
    with pytest.raises(fobos.InputError, match=r"status is no-orbit.*escape speed"):
        survey.posterior("fast")


def test_a_mass_option_serves_only_those_without_one_and_says_so(run, binaries):
    survey = run([*binaries("own"), "lacks,2000.5,800,4,10,0.3,,,"], mass=3, parallax=50)
    lacks, own = survey.posterior("lacks"), survey.posterior("own")
    assert (lacks.interval("mass"), lacks.interval("distance")) == ((3, 3), (20, 20))
    assert "--mass was used" in by_name(survey, "message")["lacks"]
    assert own.settings["masses"] == ((1.5, 0.1),)


def test_the_time_limit_is_marked_and_said(run, binaries):
    survey = run(binaries("A"), time_limit=1e-6, method="brute-force")
    assert survey.systems["stopped"][0] == "time-limit"
    assert survey.systems["status"][0] in ("unreliable", "no-orbit")
    assert any("depend on the machine's speed" in warning for warning in survey.warnings)


def test_binaries_and_triples_share_a_catalogue(run, tmp_path):
    lines = (ROOT / "examples/catalogue.csv").read_text().splitlines()
    survey = run(lines[:4] + lines[-4:])
    summary = pd.read_parquet(tmp_path / "out/summary.parquet").set_index("system")
    assert summary["a_median"].notna().to_dict() == {"B01": True, "T01": False}
    assert summary["a_out_median"].notna().to_dict() == {"B01": False, "T01": True}
    assert set(pd.read_parquet(tmp_path / "out/triples")["system"]) == {"T01"}
    assert survey.posterior("T01").summary()["triple"]["hierarchy"] == summary["hierarchy"]["T01"] == "AB-C"


def quadruple(name):
    """Two close pairs, of which the second is measured from the blended light of the first."""
    header = "system,epoch,object,origin,object_blend,origin_blend,sep,sep_err,pa,pa_err,distance"
    rows = [header + ",mass_1,mass_2,mass_3,mass_4"]
    for ends, sep, pa, turn in (("1,0,,", 300, 10, 9), ("2,0,,1", 9000, 100, 0.05), ("3,2,,", 400, 200, 5)):
        rows += [f"{name},{2000 + k},{ends},{sep},5,{pa + k * turn},1,30,1,0.8,0.7,0.5" for k in (0, 1)]
    return rows


def test_a_hierarchy_and_a_flux_ratio_serve_the_systems_that_they_suit(run, tmp_path):
    pair = [f"pair,{2000 + k},1,0,,,800,4,{10 + k},0.3,40,1,0.5,," for k in (0, 4)]
    options = {"hierarchy": "(A,B),(C,D)", "flux_ratio": ["AB=0.3+-0.03", "CD=0.5"], "stability": "none"}
    survey = run([*quadruple("four"), *pair], **options, samples=350)
    assert [warning.split(" suits")[0] for warning in survey.warnings] == ["--flux-ratio CD=0.5"]
    assert by_name(survey, "status") == {"four": "ok", "pair": "ok"}
    four, summary = survey.posterior("four"), pq.read_table(tmp_path / "out/summary.parquet").to_pylist()
    assert summary[0]["hierarchy"] == "(A,B),(C,D)"
    assert list(four.observations.origin[:3]) == [0, 0, 2]
    assert np.mean(four.samples["flux_ratio_AB"]) == pytest.approx(0.3, abs=0.01)
    assert pq.read_table(tmp_path / "out/multiples").column_names == ["system", *four.samples.colnames]
    for name, described in four.summary()["parameters"].items():
        assert [summary[0][f"{name}_median"], summary[0][f"{name}_low68"]] == pytest.approx(
            [described["median"], described["interval68"][0]]
        )
    assert (summary[1]["a_3_median"], summary[0]["a_median"]) == (None, None)
    assert fobos.population(survey).summary()["left_out"] == {"multiple": 1}


def test_by_default_each_system_has_enough_effective_samples(run, binaries, write, client, tmp_path):
    catalogue = write(binaries("A", "B", "C"))
    survey = fobos.survey(catalogue, tmp_path / "default", seed=1, time_limit=300, client=client)
    assert min(survey.systems["ess"]) >= 1000
    assert not any(survey.systems["message"])
    assert len(run(catalogue, samples=1000).posterior("A")) == 1000
    for folder, rows in (("default", 1112), ("out", 1000)):  # the second is like an earlier release's default
        arguments = ["survey", str(catalogue), "--out", str(tmp_path / folder), "--time-limit", "300", "--json"]
        assert json.loads(CliRunner().invoke(app, arguments).stdout)["samples"] == rows


def test_a_lean_survey_refits_the_same_posteriors_or_says_that_it_cannot(run, binaries, tmp_path, monkeypatch):
    lines = binaries("A", "B")
    whole, lean = run(lines), run(lines, "lean", lean=True)
    assert pq.read_table(tmp_path / "lean/summary.parquet") == pq.read_table(tmp_path / "out/summary.parquet")
    again, stored = lean.posterior("B"), whole.posterior("B")
    assert (again.samples == stored.samples).all()
    assert (again.warnings, again.settings) == (stored.warnings, stored.settings)
    with pytest.raises(fobos.InputError, match="lean is True there"):
        run(lines, "lean")
    monkeypatch.setattr(refit, "__version__", "99")
    monkeypatch.setattr(refit, "fit_record", lambda data, settings: system_fit.fit_record(data, settings.but(seed=0)))
    with pytest.warns(UserWarning, match="did not reproduce.*this is 99"):
        assert "did not reproduce" in lean.posterior("B").warnings[0]


def test_resuming_refits_only_what_is_missing_or_damaged(run, binaries, tmp_path):
    lines, out = binaries("A", "B", "C", "D"), tmp_path / "out"
    run(lines, seed=None)
    whole, kept = pq.read_table(out / "summary.parquet"), (out / "binaries/part-000000.parquet").stat()
    (out / "systems/part-000001.parquet").unlink()
    (out / "binaries/part-000002.parquet").write_bytes(b"PAR1")
    (out / "binaries/.fobos-left.parquet").touch()
    unfinished = fobos.load_survey(out)
    assert list(unfinished.systems["system"]) == ["A", "C", "D"]
    assert "unfinished, with 1 system to go" in unfinished.warnings[0]
    with pytest.raises(fobos.InputError, match="damaged"):
        unfinished.posterior("C")
    assert len(run(["# A comment changes nothing", *lines], seed=None).posterior("C")) == 600
    assert pq.read_table(out / "summary.parquet") == whole
    assert (out / "binaries/part-000000.parquet").stat().st_ino == kept.st_ino
    assert not list(out.rglob(".fobos-*"))


def test_a_changed_sample_is_noticed(run, binaries, tmp_path):
    survey, path = run(binaries("A")), tmp_path / "out/binaries/part-000000.parquet"
    content = bytearray(path.read_bytes())
    content[2000] ^= 1
    path.write_bytes(content)
    with pytest.raises(fobos.InputError, match="damaged"):
        survey.posterior("A")


def test_another_survey_in_the_folder_is_refused_and_nothing_is_lost(run, binaries, tmp_path, monkeypatch):
    run(binaries("A", "B"))
    (tmp_path / "out/systems/part-000001.parquet").unlink()

    def files():
        return {path: path.read_bytes() for path in (tmp_path / "out").rglob("*") if path.is_file()}

    before = files()
    for options, words in (
        ({"samples": 700}, "samples is 600 there and 700 here"),
        ({"seed": 2}, "seed is 1 there"),
        ({"prior": fobos.Prior(e="thermal")}, "prior's e is uniform there"),
        ({"mass": 2}, "masses"),
        ({"sep_unit": "arcsec"}, "sep_unit"),
    ):
        with pytest.raises(fobos.InputError, match=words):
            run(binaries("A", "B"), **options)
    with pytest.raises(fobos.InputError, match="another catalogue"):
        run([line.replace("815.5", "815.6") for line in binaries("A", "B")])
    with claim.claimed(tmp_path / "out"), pytest.raises(fobos.InputError, match="Another survey is running"):
        run(binaries("A", "B"))
    monkeypatch.setattr("fobos.surveys.run.__version__", "0.0.9")
    with pytest.raises(fobos.InputError, match="Finish it with that version"):
        run(binaries("A", "B"))
    assert files() == before


def test_a_worker_with_another_version_stops_the_run(run, binaries, monkeypatch):
    monkeypatch.setattr("fobos.surveys.tasks.__version__", "99")
    with pytest.raises(fobos.InputError, match="A worker has fobos 99"):
        run(binaries("A"))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"out": "."}, "holds other files"),
        ({"out": "catalogue.csv"}, "is a file"),
        ({"workers": 2}, "only one of"),
        ({"client": "tcp://127.0.0.1:1"}, "use scheduler"),
        ({"client": None, "workers": 0}, "--workers"),
        ({"samples": 0}, "--samples"),
        ({"hierarchy": "(A,B),(C,D)"}, "no column mass_4"),
        ({"flux_ratio": "AB=0.3"}, "no column that could say so"),
    ],
)
def test_bad_options_are_refused_and_leave_nothing(run, binaries, tmp_path, options, words):
    with pytest.raises(fobos.InputError, match=words):
        run(binaries("A"), **options)
    assert [path.name for path in tmp_path.iterdir()] == ["catalogue.csv"]


def test_a_folder_of_format_1_opens_whole():
    survey = fobos.load_survey(FORMAT_1)
    assert by_name(survey, "status") == {"B01": "unreliable", "T01": "unreliable", "bad": "bad-input"}
    summary = pd.read_parquet(FORMAT_1 / "summary.parquet")
    assert list(summary) == survey.systems.colnames
    for place, (name, column) in enumerate((("B01", "a"), ("T01", "a_out"))):
        posterior = survey.posterior(name)
        assert posterior.interval(column) == (summary[f"{column}_low68"][place], summary[f"{column}_high68"][place])
        assert posterior.observations.epoch[0] == 2010
        assert " ".join(posterior.warnings) == summary["message"][place]
    assert np.isfinite(fobos.population(survey).interval("alpha")).all()


def test_what_is_not_a_survey_of_a_known_format_is_refused(tmp_path):
    with pytest.raises(fobos.InputError, match="not a survey"):
        fobos.load_survey(tmp_path)
    for content, words in (
        ("{", "damaged"),
        (json.dumps({"format_version": FORMAT_VERSION + 1, "fobos_version": "9"}), "upgrade"),
    ):
        (tmp_path / "survey.json").write_text(content)
        with pytest.raises(fobos.InputError, match=words):
            fobos.load_survey(tmp_path)


def test_without_the_extra_the_command_says_how_to_install_it(tmp_path):
    script = "import sys; sys.modules['pyarrow'] = None; from fobos import *; from fobos.cli.app import main; main()"
    command = [sys.executable, "-c", script, "survey", "x.csv", "--out", tmp_path / "out"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert 'pip install ".[survey]"' in done.stderr
