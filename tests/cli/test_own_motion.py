"""`fobos fit` with the star's own motion: DATA left out, the files' notes, and bad input."""

import json
import shutil
from pathlib import Path

import pytest

MASSES = "--mass 1+-0.05 --mass free"
QUICK = f"{MASSES} --prior-a log-uniform --samples 1500 --threads 1 --seed 1"


@pytest.fixture(autouse=True)
def files(folder):
    shutil.copytree(Path(__file__).resolve().parents[2] / "examples" / "own-motion", folder, dirs_exist_ok=True)
    header, *rows = (line for line in (folder / "scans.csv").read_text().splitlines() if not line.startswith("#"))
    hipparcos = (folder / "scans-hipparcos.d").read_text()
    for name, lines in {
        "few.csv": [header, *rows[:8]],
        "many.csv": [f"{header},source", *(f"{row},{star}" for star in (11, 22) for row in rows)],
        "bare.txt": [f"{2455000 + 30 * k} {k} 1.5" for k in range(9)],
        "corrupt.d": [hipparcos[: len(hipparcos) * 2 // 3]],
    }.items():
        (folder / name).write_text("\n".join(lines) + "\n")


def test_scans_need_no_data_and_show_prints_the_same(command):
    fitted = command(f"fit --scans many.csv --source 22 {QUICK} --out fit.h5")
    assert fitted.status == 0 and fitted.out.startswith("22: 37 scans by Gaia")
    assert command("show fit.h5").out == fitted.out
    assert json.loads(command("show fit.h5 --json").out)["log10_odds"] > 10
    assert "odds of an orbit" in command("export fit.h5 samples.csv").err
    assert command("export fit.h5 theirs.hdf5 --format orbitize").status == 2


def test_each_files_notes_go_to_standard_error(command, folder):
    lines = [line for line in (folder / "velocities.csv").read_text().splitlines() if not line.startswith("#")]
    (folder / "rv.csv").write_text("\n".join([lines[0] + ",airmass", *(line + ",1.2" for line in lines[1:])]))
    ran = command(f"fit images.csv --rv rv.csv --hgca acceleration.csv {QUICK} --json")
    assert ran.status == 0 and "k_1" in json.loads(ran.out)["parameters"]
    assert "--rv: Columns not used: airmass" in ran.err and "--hgca: Proper motions are in mas/yr" in ran.err


def test_velocities_in_data_are_skipped_unless_rv_names_it(command, folder):
    rows = [
        "epoch,object,raoff,raoff_err,decoff,decoff_err,rv,rv_err",
        "58338,1,-398.2,3,329.2,3,,",
        "60201,1,-234.6,3,427.4,3,,",
    ]
    rows += [f"{mjd},0,,,,,{rv},0.003" for mjd, rv in ((52852, -0.4704), (53668, -0.4009), (54201, -0.284))]
    (folder / "both.csv").write_text("\n".join(rows))
    skipped = command(f"fit both.csv --parallax 40 {QUICK}")
    assert "Skipped 3 radial velocities" in skipped.err and "--rv" in skipped.err
    used = command(f"fit both.csv --rv both.csv --parallax 40 {QUICK}")
    assert "2 measurements, 3 velocities" in used.out and "Skipped 3 radial" not in used.err


@pytest.mark.parametrize("option", ["--out", "--report"])
@pytest.mark.parametrize("name", ["images.csv", "velocities.csv", "acceleration.csv", "scans.csv"])
def test_no_input_is_overwritten(command, folder, option, name):
    before = (folder / name).read_bytes()
    other = "--scans scans.csv" if name == "scans.csv" else "--hgca acceleration.csv"
    ran = command(f"fit images.csv --rv velocities.csv {other} {MASSES} {option} ./{name}")
    assert (ran.status, (folder / name).read_bytes()) == (2, before) and "would be overwritten" in ran.err


@pytest.mark.parametrize(
    ("arguments", "cause", "fix"),
    [
        (MASSES, "nothing to fit", "--rv or --scans"),
        (f"--hgca acceleration.csv {MASSES}", "acceleration alone", "DATA"),
        (f"--rv bare.txt {MASSES}", "unit", "--rv-unit"),
        (f"--rv bare.txt --rv-unit furlong {MASSES}", "furlong", "m/s or km/s"),
        (f"images.csv --hgca acceleration.csv --hip 7 {MASSES}", "HIP 7 is not in", "Check the number"),
        ("--rv velocities.csv --mass 1", "one total is not enough", "--mass free"),
        (f"--scans many.csv {MASSES}", "11", "--source"),
        (f"--scans few.csv {MASSES}", "Too few scans", "Give all"),
        (f"--scans corrupt.d {MASSES}", "corrupt.d", "again"),
        (f"--scans scans.csv --scans scans.csv {MASSES}", "Gaia", "twice"),
        (f"--scans scans.csv --hgca acceleration.csv {MASSES}", "count twice", "Give one"),
        ("images.csv --rv velocities.csv --mass 1 --mass 0.06 --parallax 40 --paper", "has no --rv", "Leave out"),
        (f"--scans scans.csv --sep-unit mas {MASSES}", "--sep-unit says how to read DATA", "Leave it out"),
        (f"--scans scans.csv --precess {MASSES}", "--precess", "Leave it out"),
        (f"--rv velocities.csv --date-format jd {MASSES}", "none was given", "--rv-date-format"),
        (f"--rv velocities.csv --jitter 3 {MASSES}", "about positions", "--rv-jitter"),
        (f"--rv velocities.csv --robust {MASSES}", "about positions", "Leave it out"),
    ],
)
def test_bad_input_names_the_cause_and_the_fix(command, arguments, cause, fix):
    ran = command(f"fit {arguments}")
    assert (ran.status, ran.out) == (2, "")
    assert cause in ran.err and fix in ran.err, ran.err
