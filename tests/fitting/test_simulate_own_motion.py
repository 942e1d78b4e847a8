"""Fake velocities, accelerations and scans: their files fit to their truth, and their noise is what they state."""

import re
import sys

import numpy as np
import pytest
from astropy import units
from astropy.coordinates import SkyCoord, get_body_barycentric
from astropy.time import Time

import fobos
from fobos.cli.app import main

SYSTEM = {"masses": [1, 0.3], "parallax": 25, "elements": {"a": 1.4, "e": 0.3, "inc": 60}, "seed": 1}
TYPED = "--mass 1 --mass 0.3 --parallax 25 --e 0.3 --inc 60 --seed 1 "


@pytest.fixture
def command(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["fobos", "simulate", *(TYPED + line).split()])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or 0

    return run


@pytest.mark.parametrize(
    ("line", "keywords", "measured"),
    [
        (
            "--a 1.4 --rv-out f.csv --rv-dates 2015..2020 --rv-of 0 --rv-of 1 --rv-error 0.05 --rv-jitter 0.1 "
            "--rv-instrument A=..2018 --rv-instrument B=2018.. --rv-zero A=-7",
            {"rv": "f.csv"},
            "k_1 k_2 rv_zero_A rv_zero_B argp",
        ),
        (
            "2018 2021 2024 --a 12 --out p.csv --hgca-out f.csv",
            {"data": "p.csv", "hgca": "f.csv"},
            "mass_2 pm_ra pm_dec distance",
        ),
        (
            "--a 1.4 --scans-out f.csv --flux-ratio 0.05 --scan-jitter 0.2",
            {"scans": "f.csv", "flux_ratio": 0.05},
            "mass_2 a0_mas inc distance pm_ra_gaia pm_dec_gaia scan_jitter_gaia",
        ),
        ("--a 1.4 --scans-out f.csv --scans hipparcos --scan-error 0.3", {"scans": "f.csv"}, "a0_mas pm_ra_hipparcos"),
    ],
    ids=["velocities", "acceleration", "gaia", "hipparcos"],
)
def test_a_file_fits_to_its_truth(command, tmp_path, line, keywords, measured):
    assert command(line) == 0
    truth = {name: float(value) for name, value in re.findall(r"# (\w+) = (.*)", (tmp_path / "f.csv").read_text())}
    prior = fobos.Prior(a="log-uniform")
    columns = fobos.fit(**keywords, masses=[(1, 0.02), "free"], prior=prior, samples=600, seed=1, threads=1)
    for name in ["period", *measured.split()]:
        values = columns.samples[name].value
        assert abs(np.median(values) - truth[name]) < 4 * values.std(), name
        assert values.std() < 0.3 * abs(truth[name]), name


def test_positions_do_not_change_with_the_other_data():
    plain = fobos.simulate([2015, 2016], **SYSTEM, robust=True)
    more = fobos.simulate([2015, 2016], **SYSTEM, robust=True, rv_dates="2010..2020", scans="gaia")
    assert np.array_equal(plain.observations.sep, more.observations.sep)
    assert list(more.truth.items())[: len(plain.truth)] == list(plain.truth.items())
    assert not plain.own_motion


def test_velocities_scatter_by_their_errors_and_jitter():
    asked = {"rv_dates": "2010..2020", "rv_count": 2000, "rv_of": [0, 1], "rv_error": 0.3, "rv_zero": 5}
    noisy, exact = (fobos.simulate(**SYSTEM, **asked, rv_jitter=0.4, noise=on).own_motion["rv"] for on in (True, False))
    assert (noisy.rv - exact.rv).std() == pytest.approx(0.5, rel=0.05)
    momentum = (exact.rv[exact.body == 0] - 5) + 0.3 * (exact.rv[exact.body == 1] - 5)
    assert abs(momentum).max() < 1e-9


def test_parallax_factors_are_those_of_the_sky():
    scans = fobos.simulate(**SYSTEM, scans="gaia", ra=200, dec=-35).own_motion["scans"]
    star = SkyCoord(200 * units.deg, -35 * units.deg, distance=1 * units.pc)
    observer = 1.01 * get_body_barycentric("earth", Time(scans.epoch, format="jyear", scale="tdb"))
    seen = SkyCoord(star.cartesian - observer, frame="icrs")
    east, north = (offset.arcsec for offset in star.spherical_offsets_to(seen))
    assert scans.parallax_factor == pytest.approx(east * np.sin(scans.angle) + north * np.cos(scans.angle), abs=1e-4)
    assert 40 < len(scans) < 250
    assert abs(scans.parallax_factor).max() < 0.76  # a scan never points within 45 degrees of the Sun


def test_scans_can_copy_a_real_schedule():
    given = fobos.simulate(**SYSTEM, scans="hipparcos").own_motion["scans"]
    copied = fobos.simulate(**SYSTEM | {"seed": 2}, scans=given).own_motion["scans"]
    assert np.array_equal(copied.design(), given.design()) and copied.mission == "hipparcos"
    assert not np.allclose(copied.abscissa, given.abscissa)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("", "nothing to observe"),
        ("--hgca-out f.csv", "nothing to observe"),
        ("--rv-out f.csv", "needs dates"),
        ("2020 --rv-dates 2020", "--rv-out"),
        ("--rv-out f.csv --rv-dates 2020..2010", "FROM..TO"),
        ("--rv-out f.csv --rv-dates 2020 --rv-of 2", "body 2"),
        ("--rv-out f.csv --rv-dates 2020 --rv-zero X=1", "--rv-instrument gives none"),
        ("2020 --scans-out f.csv --hgca-out g.csv", "count twice"),
        ("2020 --scans-out f.csv --out f.csv", "same name"),
        ("--scans-out f.csv --dec 100", "--dec"),
    ],
)
def test_bad_input_writes_nothing(command, capsys, tmp_path, line, said):
    assert command(line) == 2
    assert said in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
