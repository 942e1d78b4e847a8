import inspect
import json

import numpy as np
import pytest

import fobos
from fobos.cli.commands import fit as fit_command

FIT = "fit data.csv --mass 1.32+-0.01 --distance 40.77+-0.06 --seed 1"


def test_fit_show_and_export_agree_with_the_library(command, folder):
    fitted = command(f"{FIT} --out fit.h5")
    posterior = fobos.fit("data.csv", mass=(1.32, 0.01), distance=(40.77, 0.06), seed=1)
    assert fitted == command("show fit.h5") == (0, f"{posterior}\n", "")
    assert json.loads(command("show fit.h5 --json").out)["parameters"] == posterior.summary()["parameters"]
    assert command("export fit.h5 samples.csv") == (0, "", "")
    assert np.array_equal(np.genfromtxt("samples.csv", delimiter=",", names=True)["a"], posterior.samples["a"].value)


def test_nothing_is_written_unasked(command, folder):
    assert json.loads(command(f"{FIT} --json --samples 2e3").out)["samples"] == 2000
    assert [path.name for path in folder.iterdir()] == ["data.csv"]


def test_the_defaults_are_the_librarys():
    ours, library = (inspect.signature(function).parameters for function in (fit_command.fit, fobos.fit))
    for name in ("samples", "seed", "method", "paper", "threads", "time_limit", "stability", "hierarchy"):
        assert ours[name].default == library[name].default
    assert fobos.Prior(*(ours[name].default for name in ("prior_a", "prior_e", "a_max", "e_max"))) == fobos.Prior()


def test_an_unreliable_result_is_kept_and_exits_3(command, folder):
    for line in (f"{FIT} --samples 100 --out fit.h5", "show fit.h5", "export fit.h5 table.tex"):
        status, out, err = command(line)
        assert status == 3
        assert "NOT RELIABLE" in out + err
        assert err.startswith("Warning: There are only")
    assert "NOT RELIABLE" in (folder / "table.tex").read_text()
    assert json.loads(command("show fit.h5 --json").out)["reliable"] is False


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--distance 40", "No mass"),
        ("--mass 1", "No distance"),
        ("", "give --mass free. No distance"),
        ("--mass -1 --distance 40", "--mass must be above zero"),
        ("--mass 1,3 --distance 40", "--mass '1,3' is not a number"),
        ("--mass 1+--1 --distance 40", "cannot be negative"),
        ("--mass 1 --distance 40mas", "does not convert to pc"),
        ("--mass 1 --distance 40 --parallax 25", "not both"),
        ("--mass 1 --mass 1 --mass 1 --distance 40", "one companion"),
        *(
            (f"--mass 1 --distance 40 {option}", words)
            for option, words in [
                ("--a-max 1", "The prior is impossible"),
                ("--a-max 0", "--a-max"),
                ("--e-max 1.1", "--e-max"),
                ("--prior-a gaussian", "uniform, log-uniform"),
                ("--prior-e power:-1", "cannot be normalised"),
                ("--prior-e beta:1", "beta:A,B"),
                ("--samples 0", "--samples"),
                ("--samples 10000001", "limited to 10,000,000"),
                ("--seed -1", "--seed"),
                ("--time-limit 0", "--time-limit"),
                ("--jitter -1", "--jitter"),
                ("--jitter 2kg", "--jitter"),
                ("--method mcmc", "anchored, brute-force"),
                ("--out fit.txt", "Cannot tell the format"),
                ("--out nowhere/fit.h5", "no folder"),
                ("--out data.csv", "is the input"),
                ("--out .", "is a folder"),
                ("--out ''", "empty"),
                (f"--out {'x' * 300}.csv", "Cannot write"),
            ]
        ),
    ],
    ids=lambda text: text[-24:],
)
def test_bad_input_gets_one_message_and_spares_the_output(command, folder, options, words):
    (folder / "old.h5").write_text("old")
    status, out, err = command(f"fit data.csv --out old.h5 {options}")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("Error: ")
    assert words in err
    assert (folder / "old.h5").read_text() == "old"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("show missing.h5", "no file missing.h5"),
        ("show data.csv", "not a fobos result"),
        ("export fit.h5 fit.h5 --format orbitize", "is the input"),
        ("export fit.h5 out.csv --format orbitize", "End the name in .h5"),
        ("export fit.h5 out.dat --format votable", "--format must be one of"),
        ("simulate 2020 --mass 1 --distance 10 --out fit.h5", "End the name in .csv"),
        ("simulate 2020 --mass 1 --distance 10 --a 1 --a 2", "once for a binary"),
        (f"{FIT} --samples 2.5", "not a whole number"),
    ],
)
def test_other_refusals(command, line, words):
    command(f"{FIT} --samples 1500 --out fit.h5")
    status, _, err = command(line)
    assert status == 2
    assert words in err
    assert len(fobos.load("fit.h5")) == 1500


@pytest.mark.parametrize("options", ["", "--paper", "--method brute-force"])
def test_a_companion_that_cannot_be_bound(command, folder, options):
    (folder / "fast.csv").write_text("epoch,sep,sep_err,pa,pa_err\n2020,500,2,10,0.2\n2021,5000,2,10,0.2\n")
    status, out, err = command(f"fit fast.csv --mass 1 --distance 50 {options}")
    assert (status, out) == (1, "")
    # 225 au in a year; escape from 137.5 au; and a radial parabola from 25 to 250 au.
    assert all(words in err for words in ("1,070 km/s", "3.59 km/s", "82,500 solar masses"))
    assert "180°" not in err


@pytest.mark.parametrize(
    ("system", "elements", "column"),
    [("--mass 1.2", "--a 12", "a"), ("--mass 1 --mass 0.6 --mass 0.4", "--a 12 --a 300", "a_in")],
)
def test_what_is_simulated_can_be_fitted(command, folder, system, elements, column):
    phase = " --e 0.2 --inc 40 --node 10 --argp 20 --mean-anomaly 30" * elements.count("--a")
    line = f"simulate 2000 2005 2010-06-01 2015 {system} --distance 40 {elements}{phase} --no-noise --seed 3"
    assert command(f"{line} --out fake.csv") == (0, "", "")
    assert command(line).out == (folder / "fake.csv").read_text()
    assert f"# {column} = 12\n" in command(line).out
    status, out, _ = command(f"fit fake.csv {system} --distance 40 --samples 1500 --json")
    low, high = json.loads(out)["parameters"][column]["interval95"]
    assert status == 0
    assert low < 12 < high


@pytest.mark.parametrize(("line", "missing"), [("show", "argument 'RESULT'"), ("survey data.csv", "option '--out'")])
def test_what_is_required_and_missing_is_named(command, line, missing):
    ran = command(line)
    assert ran.status == 2
    assert f"Missing {missing}." in ran.err
