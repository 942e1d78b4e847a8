"""What a fit assumed and made of its data reaches the table, the JSON and every file."""

import csv
import json
import re
from dataclasses import replace

import h5py
import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table
from astropy.time import Time

import fobos

FLIPPED = r"Probably flipped, that is 180 deg out: 2008\.0000 \(100%, line 6\)\."
WILD = r"Probably wild, that is over 5 errors from the orbit: 2018\.0000 \(100%, line 11\)\."
SAID = {
    "raw": (FLIPPED, WILD, r"jitter_B_no_errors, the 3 rows of B", r"periastron nearest to 2031\.5"),
    "unknown": (r"Only the prior decides a, mass, distance", r"Positions measure only mass"),
    "calibrated": (r"Assumed: inc=51\+-0\.3 deg\.", r"Error of north, B .*: 0\.2 deg"),
}


def rows_of(posterior):
    return [line.split() for line in str(posterior).split("\n\n")[1].splitlines()[1:]]


def text_of(posterior, form, folder):
    if form == "table":
        return str(posterior)
    if form == "html":
        return posterior._repr_html_()
    path = folder / {"latex": "out.tex", "orbitize": "out.hdf5"}.get(form, f"out.{form}")
    posterior.save(path, form)
    if form == "latex":
        return path.read_text("utf-8").replace("\\", "")
    if form == "orbitize":
        with h5py.File(path) as file:
            return " ".join(file["fobos_notes"].asstr()[()])
    return " ".join(Table.read(path).meta["comments"])


@pytest.mark.parametrize("form", ["table", "html", "latex", "ecsv", "fits", "orbitize"])
@pytest.mark.parametrize("case", SAID)
def test_every_form_says_what_was_assumed_and_found(fitted_raw, case, form, tmp_path):
    text = text_of(fitted_raw(case), form, tmp_path)
    assert [words for words in SAID[case] if not re.search(words, text)] == []


def test_the_json_has_every_group_and_row(fitted_raw):
    summary = json.loads(json.dumps(fitted_raw("raw").summary(), allow_nan=False))
    groups = [(group["instrument"], group["errors_stated"], group["rows"]) for group in summary["groups"]]
    assert groups == [("B & 北", False, 3), ("B & 北", True, 8), ("x,=1", True, 12)]
    assert all(group["jitter"] == summary["parameters"][group["column"]] for group in summary["groups"])
    assert [row["line"] for row in summary["rows"]] == list(range(2, 25))
    assert [[row["line"] for row in summary["rows"] if row[key] > 0.5] for key in ("p_flipped", "p_wild")] == [
        [6],
        [11],
    ]
    assert fitted_raw("calibrated").summary()["assumptions"] == ["inc=51+-0.3"]


def test_many_doubtful_rows_are_given_by_their_lines(fitted_raw, tmp_path):
    record = fitted_raw("raw")._record
    flipped = [0.99] * 6 + [0.8, 0.7, 0.6, 0.1, 0.9] + [0] * 12
    found = {"positions": record.diagnostics.findings["positions"] | {"flipped": flipped}}
    many = fobos.Posterior(replace(record, diagnostics=replace(record.diagnostics, findings=found)))
    assert "2010.0000 (99%, line 7); and 4 more (the least sure 60%), in lines 8-10, 12. The JSON" in str(many)
    assert text_of(many, "ecsv", tmp_path).count("Probably flipped") == 10


def test_a_small_companion_is_also_in_jupiter_masses(fitted_raw, tmp_path):
    posterior = fitted_raw("raw")
    masses = [row[:3] for row in rows_of(posterior) if row[0].startswith("mass_")]
    assert [row[:2] for row in masses] == [["mass_1", "Msun"], ["mass_2", "Msun"], ["mass_2", "Mjup"]]
    median = np.median(posterior.samples["mass_2"]).to_value(u.Mjup)
    assert float(masses[2][2]) == pytest.approx(median, abs=0.5)
    assert posterior.summary()["parameters"]["mass_2"]["in_jupiter_masses"]["median"] == pytest.approx(median)
    assert "$M_2$ & $M_mathrm{Jup}$" in text_of(posterior, "latex", tmp_path)


def test_what_only_the_prior_decides_is_left_out_of_the_table_and_marked_in_the_json(fitted_raw, tmp_path):
    posterior = fitted_raw("unknown")
    assert [row[0] for row in rows_of(posterior)] == ["a_mas", "e", "inc", "node*", "argp*", "period", "t_peri"]
    marked = [name for name, own in posterior.summary()["parameters"].items() if own.get("prior_only")]
    assert marked == ["a", "mass", "distance"]
    assert "U+" not in text_of(posterior, "latex", tmp_path)


def test_an_instrument_stays_text(fitted_raw, tmp_path):
    posterior = fitted_raw("raw")
    assert "B &amp; 北" in posterior._repr_html_()
    posterior.save(tmp_path / "out.tex")
    assert r"B \& (U+5317)" in (tmp_path / "out.tex").read_text("utf-8")
    for ending in ("csv", "ecsv", "fits"):
        posterior.save(tmp_path / f"out.{ending}")
        assert np.array_equal(
            Table.read(tmp_path / f"out.{ending}")["jitter_x_1"], posterior.samples["jitter_x_1"].value
        )
    lines = (tmp_path / "out.ecsv").read_text("ascii").splitlines()
    assert not any(cell.startswith("=") for row in csv.reader(lines) for cell in row)


@pytest.mark.parametrize("case", SAID)
def test_the_file_holds_it_all_and_repeats_the_fit(fitted_raw, case, tmp_path):
    posterior = fitted_raw(case)
    posterior.save(tmp_path / "fit.h5")
    loaded = fobos.load(tmp_path / "fit.h5")
    assert (loaded.summary(), loaded.settings) == (posterior.summary(), posterior.settings)
    again = fobos.fit(loaded.observations, **loaded.settings)
    for other in (loaded, again):
        assert repr(other) == repr(posterior)
        assert (other.samples == posterior.samples).all()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("case", SAID)
def test_orbitize_puts_the_orbits_through_the_rows_as_they_were_fitted(fitted_raw, case, tmp_path):
    results, posterior = pytest.importorskip("orbitize.results").Results(), fitted_raw(case)
    posterior.save(tmp_path / "theirs.hdf5", "orbitize")
    results.load_results(str(tmp_path / "theirs.hdf5"))
    data, years = results.data, posterior.observations.epoch
    east, north, *_ = results.system.compute_all_orbits(results.post[:50].T, Time(years, format="jyear").mjd)
    theirs, ours = north[:, 1] + 1j * east[:, 1], posterior._record.offsets(years, 1, slice(50))
    assert abs(theirs - ours[:, 0] - 1j * ours[:, 1]).max() < 0.01
    misses = abs(theirs.mean(axis=1) - data["quant1"] * np.exp(1j * np.radians(data["quant2"])))
    assert np.flatnonzero(misses > 1).tolist() == [9] * (case == "raw")  # the wild row, but not the flipped one
    assert np.isfinite([*data["quant1_err"], *data["quant2_err"], *results.lnlike]).all()
    with h5py.File(tmp_path / "theirs.hdf5") as file:
        for name, column in (("plx", 6), ("stellar_or_system_mass", 7)):
            assert file.attrs[name] == pytest.approx(np.median(results.post[:, column]), rel=0.05)


def test_orbitize_gets_the_likelihood_with_the_shared_errors_and_without_the_assumptions(fitted_raw, tmp_path):
    posterior = fitted_raw("calibrated")
    posterior.save(tmp_path / "theirs.hdf5", "orbitize")
    data, columns = posterior.observations, posterior._record.columns
    north, east = posterior._record.offsets(data.epoch).transpose(1, 0, 2)
    is_b = (data.instrument == "B & 北")[:, None]
    sep = np.hypot(north, east) * (1 + np.where(is_b, columns["scale_error_B"], columns["scale_error_x_1"]))
    turn = (np.degrees(np.arctan2(east, north)) + is_b * columns["north_error_B"] - data.pa[:, None] + 180) % 360 - 180
    chi2 = (((sep - data.sep[:, None]) / 0.3) ** 2 + (turn / data.pa_err[:, None]) ** 2).sum(axis=0)
    with h5py.File(tmp_path / "theirs.hdf5") as file:
        assert file["lnlike"][()] == pytest.approx(-chi2 / 2 - np.log(2 * np.pi * 0.3 * data.pa_err).sum(), abs=0.01)
