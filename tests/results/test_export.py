import csv
import os
import shutil
import subprocess
import sys

import h5py
import numpy as np
import pytest
from astropy.table import Table
from astropy.time import Time

import fobos
from fobos.results.files import replacing

AWKWARD = '=1+1,@A1;"\\input{x} 50% $a_b$ #&~^\nβ Pic é 北'


@pytest.mark.parametrize("suffix", ["csv", "ecsv", "fits"])
@pytest.mark.parametrize("case", ["binary", "AB-C"])
def test_the_samples_read_back_exactly(fitted, case, suffix, tmp_path):
    posterior = fitted(case, AWKWARD)
    posterior.save(tmp_path / f"samples.{suffix}")
    table = Table.read(tmp_path / f"samples.{suffix}")
    assert table.colnames == posterior.samples.colnames
    for name, column in Table(posterior.samples).columns.items():
        assert np.array_equal(table[name].value, column.value)
        assert suffix == "csv" or table[name].unit == column.unit


@pytest.mark.parametrize("suffix", ["csv", "ecsv"])
def test_a_name_is_no_formula(fitted, suffix, tmp_path):
    fitted("binary", AWKWARD).save(tmp_path / f"samples.{suffix}")
    lines = (tmp_path / f"samples.{suffix}").read_text(encoding="ascii").splitlines()
    for delimiter in ",;\t":
        assert not any(
            cell.startswith(("=", "@", "+")) for row in csv.reader(lines, delimiter=delimiter) for cell in row
        )


def test_latex_keeps_a_name_as_text(fitted, tmp_path):
    fitted("AB-C", AWKWARD).save(tmp_path / "table.tex")
    text = (tmp_path / "table.tex").read_text(encoding="utf-8")
    assert r"\textbackslash{}input\{x\} 50\% \$a\_b\$ \#\&\textasciitilde{}\textasciicircum{} $\beta$ Pic é" in text
    assert "(U+5317)" in text
    assert {line.count("&") for line in text.splitlines() if line.endswith(r"\\")} == {4}


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles(fitted, tmp_path):
    fitted("AB-C", AWKWARD).save(tmp_path / "table.tex")
    (tmp_path / "paper.tex").write_text(r"\documentclass{article}\begin{document}\input{table}\end{document}")
    subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], cwd=tmp_path, check=True, stdin=subprocess.DEVNULL)


def load_in_orbitize(posterior, path):
    results = pytest.importorskip("orbitize.results").Results()
    posterior.save(path, format="orbitize")
    results.load_results(str(path))
    return results


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("case", ["binary", "paper", "AB-C", "AC-B"])
def test_orbitize_puts_the_bodies_where_we_do(fitted, case, tmp_path):
    posterior, years = fitted(case), np.array([1995.0, 2010.0, 2016.3, 2040.0])
    results = load_in_orbitize(posterior, tmp_path / "theirs.hdf5")
    dates = Time(years, format="jyear").mjd
    for row in range(50):  # given several triples at once, orbitize adds up all of their masses
        east, north, *_ = results.system.compute_all_orbits(results.post[row], dates)
        for body in posterior._record.bodies.companions:
            ours = posterior._record.offsets(years, body, [row])
            assert np.hypot(north[:, body] - ours[:, 0], east[:, body] - ours[:, 1]).max() < 0.01
    assert np.array_equal(results.data["quant1"], posterior.observations.sep)
    with h5py.File(tmp_path / "theirs.hdf5") as file:
        assert list(file.attrs["parameter_labels"]) == list(results.labels)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("case", ["binary", "AB-C"])
def test_orbitize_plots_the_export(fitted, case, tmp_path):
    results = load_in_orbitize(fitted(case), tmp_path / "theirs.hdf5")
    from matplotlib import pyplot

    figure = results.plot_orbits(num_orbits_to_plot=3, num_epochs_to_plot=20, start_mjd=55000)
    assert figure.axes[0].collections
    pyplot.close(figure)


@pytest.mark.parametrize("case", ["A-BC", "paper triple"])
def test_a_model_that_orbitize_lacks_is_refused(fitted, case, tmp_path):
    with pytest.raises(fobos.InputError, match="orbitize has no model"):
        fitted(case).save(tmp_path / "theirs.hdf5", format="orbitize")
    assert list(tmp_path.iterdir()) == []


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "fit.csv"
    path.write_text("old")
    with pytest.raises(fobos.InputError, match="No space left"), replacing(path) as temporary:
        temporary.write_text("half")
        raise OSError(28, "No space left on device")
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


FULL_DISK = """
import resource, sys, fobos
posterior = fobos.load("fit.h5")
for limit in (0, 500, 5000, 50_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, 50_000))
    for format in sys.argv[1:]:
        try:
            posterior.save("old", format)
        except fobos.InputError as error:
            print(error)
"""


@pytest.mark.skipif(os.name != "posix", reason="limits the size of files")
def test_a_disk_that_fills_at_any_point_gives_a_clear_error(fitted, tmp_path):
    fitted("binary").save(tmp_path / "fit.h5")
    (tmp_path / "old").write_text("old")
    formats = ["h5", "orbitize", "csv", "ecsv", "fits"]
    command = [sys.executable, "-B", "-c", FULL_DISK, *formats]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert [line[:17] for line in done.stdout.splitlines()] == ["Cannot write old:"] * 4 * len(formats)
    assert (tmp_path / "old").read_text() == "old"
    assert {path.name for path in tmp_path.iterdir()} == {"fit.h5", "old"}


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="there are no named pipes here")
def test_a_pipe_is_not_replaced(fitted, tmp_path):
    os.mkfifo(tmp_path / "pipe.csv")
    with pytest.raises(fobos.InputError, match="not an ordinary file"):
        fitted("binary").save(tmp_path / "pipe.csv")
