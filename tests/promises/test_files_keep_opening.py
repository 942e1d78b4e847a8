"""A result file or survey folder that a release wrote opens whole."""

import json
import shutil

import h5py
import numpy as np
import pyarrow.parquet as pq
import pytest
from astropy.table import Table

import fobos
from fobos.surveys.parquet import FORMAT_VERSION
from scripts.record_release.contents import differences, of_result, of_survey
from scripts.record_release.interface import command

FIGURES = {
    "binary": ("sky", "distributions", "corner", "orbits", "phase", "epochs", "residuals"),
    "paper": ("orbits", "distributions"),
    "triple": ("orbits", "mutual"),
    "gaia": ("sky", "orbits"),
}


@pytest.fixture
def recorded(release):
    return json.loads((release / "contents.json").read_text("utf-8"))


@pytest.fixture
def copy(release, tmp_path, monkeypatch):
    """The current folder, with the release's data, results and survey to use and to spoil."""
    for folder in ("data", "results"):
        shutil.copytree(release / folder, tmp_path, dirs_exist_ok=True)
    shutil.copytree(release / "survey", tmp_path / "survey")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("case", FIGURES)
def test_a_result_gives_what_it_gave_then_and_so_does_its_copy(recorded, copy, case):
    fobos.load(f"{case}.h5").save("again.h5")
    for path in (f"{case}.h5", "again.h5"):
        assert differences(recorded["contents"][case], of_result(path, copy)) == []


@pytest.mark.parametrize("case", FIGURES)
def test_a_result_is_exported_and_drawn(copy, case):
    samples = Table.read(f"{case}.h5", path="samples")
    for ending in ("csv", "ecsv", "fits"):
        command(f"export {case}.h5 out.{ending}")
        exported = Table.read(f"out.{ending}")
        for name in samples.colnames:
            np.testing.assert_allclose(exported[name], samples[name], rtol=1e-15)
    command(f"export {case}.h5 out.tex")
    assert r"\begin{tabular}" in (copy / "out.tex").read_text("utf-8")
    for kind in FIGURES[case]:
        command(f"plot {case}.h5 --kind {kind} --out {kind}.png")
        assert (copy / f"{kind}.png").read_bytes().startswith(b"\x89PNG")


def test_a_result_has_its_report(copy):
    command("report gaia.h5 --out report.html")
    assert "fobos fit gaia.csv --mass 1.5+-0.2" in (copy / "report.html").read_text("utf-8")


@pytest.mark.parametrize("case", FIGURES)
def test_a_result_repeats_its_fit(copy, case):
    """The samples may differ between versions. The evidence is that of the model, and may not."""
    then = fobos.load(f"{case}.h5")
    now = fobos.fit(then.observations, **then.settings)
    assert now.samples.colnames[: len(then.samples.colnames)] == then.samples.colnames
    error = np.hypot(then.summary()["log_evidence_err"], now.summary()["log_evidence_err"])
    assert abs(now.log_evidence - then.log_evidence) < 5 * error


def test_a_survey_gives_what_it_gave_then(recorded, copy):
    assert differences(recorded["contents"]["survey"], of_survey("survey", copy)) == []
    command("population survey --plot population.png")
    assert (copy / "population.png").read_bytes().startswith(b"\x89PNG")


def test_a_finished_survey_is_left_as_it_is(recorded, copy):
    files = {path: path.read_bytes() for path in (copy / "survey").rglob("*.*")}
    command(recorded["commands"]["survey"])
    assert {path: path.read_bytes() for path in files} == files


def test_an_unfinished_survey_resumes_in_a_later_version(recorded, copy):
    manifest, then = copy / "survey" / "survey.json", recorded["contents"]["survey"]
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"fobos_version": "0.0.9"}))
    for lost in ("summary.parquet", "systems/part-000000.parquet", "binaries/part-000000.parquet"):
        (copy / "survey" / lost).unlink()
    command(recorded["commands"]["survey"])
    now = of_survey("survey", copy)
    refitted, *kept = then["posteriors"]
    assert differences({name: then["posteriors"][name] for name in kept}, now["posteriors"]) == []
    same = {part: then["posteriors"][refitted][part] for part in ("observations", "settings")}
    assert differences(same, now["posteriors"][refitted]) == []
    assert pq.read_table("survey/summary.parquet")["status"].to_pylist() == then["systems"]["status"]
    assert list(now["systems"])[: len(then["systems"])] == list(then["systems"])
    assert [value is None for value in now["systems"]["a_mas_median"]] == [False, True, True, True]
    saved = json.loads(manifest.read_text())
    assert (saved["format_version"], saved["fobos_version"]) == (FORMAT_VERSION, fobos.__version__)


@pytest.mark.parametrize(
    ("table", "column", "noticed"),
    [("samples", "node", ("/samples/node", "/predictions")), ("observations", "sep_err", ("/observations", "/lnlike"))],
)
def test_one_changed_number_would_be_noticed(recorded, copy, table, column, noticed):
    with h5py.File("binary.h5", "r+") as file:
        rows = file[table][()]
        rows[column][0] += 90
        file[table][...] = rows
    found = " ".join(differences(recorded["contents"]["binary"], of_result("binary.h5", copy)))
    assert all(place in found for place in noticed)


def test_a_lost_value_is_a_difference_and_a_new_one_is_not():
    assert differences({"a": [1.0, None]}, {"a": [1.0 + 1e-12, None], "new": 2}) == []
    for now in ({}, {"a": [1.0]}, {"a": [1.000001, None]}, {"a": [1.0, 0.0]}):
        assert differences({"a": [1.0, None]}, now)
