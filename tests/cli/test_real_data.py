"""The options for data as they really are, given wrongly."""

import pytest

import fobos
from fobos.results import export

FIT = "fit data.csv --seed 1 --samples 1200 --threads 1"
KNOWN = f"{FIT} --mass 1.32+-0.01 --distance 40.77+-0.06"


@pytest.fixture
def orbit(folder):
    """Most of an orbit of 38 years, from two instruments."""
    elements = {"a": 12, "e": 0.3, "inc": 50, "node": 40, "argp": 110, "mean_anomaly": 20}
    data, _ = fobos.simulate(range(2000, 2033, 4), elements=elements, mass=1.32, distance=40.77, error=2, seed=1)
    rows = zip(data.epoch, data.sep, data.sep_err, data.pa, data.pa_err, ["NACO", "SPHERE"] * 5, strict=False)
    lines = ["epoch,sep,sep_err,pa,pa_err,instrument", *(",".join(map(str, row)) for row in rows)]
    (folder / "data.csv").write_text("\n".join(lines))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{KNOWN} --assume incl=51+-8", "They are a, e, inc, node"),
        (f"{KNOWN} --jitter fit --assume jitter=..3", "jitter_NACO, jitter_SPHERE"),
        (f"{KNOWN} --assume 51+-8", "names no column"),
        (f"{KNOWN} --assume inc=51", "has no width"),
        (f"{KNOWN} --assume period=200..100", "empty range"),
        (f"{KNOWN} --assume e=1.5..", "e lies from 0 to 1"),
        (f"{KNOWN} --assume period=..", "empty range"),
        (f"{FIT} --mass uniform:2,1 --distance 40", "LOW must be under HIGH"),
        (f"{FIT} --mass 1 --parallax log-uniform:0,10", "above zero"),
        (f"{KNOWN} --north-error GPI=0.1", "only NACO, SPHERE"),
        (f"{KNOWN} --scale-error GPI=0.01", "only NACO, SPHERE"),
        (f"{KNOWN} --errors cauchy", "gaussian, student"),
        (f"{KNOWN} --ref-epoch soon", "soon"),
        (f"{KNOWN} --robust --jitter 2", "--robust fits the jitter"),
    ],
)
def test_bad_input_is_refused_with_the_choices(command, orbit, line, words):
    status, out, err = command(line)
    assert (status, out) == (2, "")
    assert words in err


@pytest.mark.parametrize(
    "option",
    [
        "--robust",
        "--jitter fit",
        "--errors student",
        "--flips",
        "--north-error 0.1",
        "--scale-error 0.01",
        "--assume inc=51+-8",
        "--mass free",
        "--mass uniform:1,2",
        "--parallax free",
        "--distance log-uniform:10,100",
    ],
)
@pytest.mark.parametrize("name", [FIT, "survey data.csv --out out"], ids=["fit", "survey"])
def test_the_papers_model_has_none_of_them(command, name, option):
    flag = option.split()[0]
    scales = "--mass 1.32" * (flag != "--mass") + " --distance 40.77" * (flag not in ("--distance", "--parallax"))
    status, out, err = command(f"{name} {scales} --paper {option}")
    assert (status, out) == (2, "")
    assert "--paper" in err and f"has no {flag}" in err


@pytest.mark.parametrize("more", ["", "--assume inc=0..90"])
def test_an_assumption_that_no_orbit_meets_is_named(command, orbit, more):
    status, out, err = command(f"{KNOWN} {more} --assume a=..1")
    assert (status, out) == (1, "")
    assert "meets --assume a=..1. " in err


def test_a_csv_has_no_room_for_the_notes_so_export_says_them(command):
    assert command(f"{KNOWN} --assume period=..200 --ref-epoch 2020 --out fit.h5").status == 0
    status, _, err = command("export fit.h5 samples.csv")
    assert status == 0
    assert "the anomalies hold on that date" in err


@pytest.mark.parametrize("samples", [1200, 100], ids=["reliable", "unreliable"])
def test_the_table_is_printed_though_saving_fails(command, monkeypatch, samples):
    def fill_the_disk(record, path):
        raise OSError(28, "No space left on device")

    monkeypatch.setitem(export._WRITERS, "h5", fill_the_disk)
    status, out, err = command(f"{KNOWN} --samples {samples} --out fit.h5")
    assert (status, out) == (2, command(f"{KNOWN} --samples {samples}").out)
    assert "68% interval" in out
    assert "Cannot write fit.h5: No space left" in err
