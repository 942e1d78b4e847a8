"""Small files in the formats of other programs and catalogues."""

import numpy as np
import pytest

import fobos
from fobos.model.data.values import Value

ORBITIZE = """epoch,object,quant1,quant1_err,quant2,quant2_err,quant12_corr,quant_type,instrument
58849.5,1,5.5,0.1,30,1,0.25,seppa,A
2459215.25,2,-300,2,400,3,nan,radec,A
59580,1,-1.5,0.2,nan,nan,nan,rv,B
59581,0,0.1,0.01,nan,nan,nan,rv,B
59582,1,12,0.1,nan,nan,nan,brightness,C
"""
ORVARA = """# Date Sep Err_Sep PA Err_PA Sep_PA_Corr PlanetID
2020.0  12.5  0.005  30  0.3  0.1  0
2021.0  0.75  0.004  40  0.2  0    1  # the inner one
"""
TOKOVININ = """Object: Test 1
R.A.: 6.0000
Dec: -60.0000
Parallax: 25+-1
*P 10.0
T 2000.0
e 0.1
a 0.2
C a comment
50000.5  -3.0 0.5 Va
50000.5   4.0 0.5 Vb
1900.0   100.0 0.200 0.002 I1 ref
58850.0  120.0 0.250 0.005 I1
2021.0   130.0 0.250 9.000 I1
"""


def test_orbitize_second_set(read_text):
    data = read_text(ORBITIZE)
    assert data.epoch[:2] == pytest.approx([2020, 2021], abs=1e-12)
    assert data.object.tolist() == [1, 2, 1]
    assert (data.sep[0], data.sep_err[0], data.pa[0], data.seppa_corr[0]) == (5.5, 0.1, 30, 0.25)
    assert (data.raoff[1], data.decoff[1], data.decoff_err[1], data.rv[2], data.rv_err[2]) == (-300, 400, 3, -1.5, 0.2)
    warnings = " ".join(data._source.warnings)
    for words in ("barycentre", "1 radial velocity of the primary", "to --rv", "brightness"):
        assert words in warnings


def test_orbitize_first_set(read_text):
    data = read_text("epoch,object,sep,sep_err,pa,pa_err,rv,rv_err\n58849.5,1,400,2,10,1,,\n58850,0,,,,,0.1,0.01")
    assert (data._source.format, data.epoch.tolist(), data.sep.tolist()) == ("orbitize", [2020], [400])


def test_positions_of_object_zero_need_a_choice(read_text):
    text = ORBITIZE.replace(",2,-300", ",0,-300")
    with pytest.raises(fobos.InputError, match=r"absolute astrometry.*--pair"):
        read_text(text)
    assert read_text(text, pair=1).sep[0] == 5.5


def test_orvara(read_text):
    data = read_text(ORVARA)
    assert (data._source.format, data._source.warnings) == ("orvara", ())
    assert data.epoch[0] == pytest.approx(2020 - 0.5 / 365.25, abs=1e-12)
    assert [data.object.tolist(), data.sep.tolist(), data.sep_err.tolist()] == [[1, 2], [12500, 750], [5, 4]]
    assert data.seppa_corr[0] == 0.1
    assert read_text(ORVARA, pair=["1", "0"]).object.tolist() == [2, 1]
    rows = [f"2015.5 0.{n + 1} 0.01 10 1 0 {n}\n" for n in range(8)]
    assert read_text("".join(rows[:7])).object.tolist() == [1, 2, 3, 4, 5, 6, 7]
    with pytest.raises(fobos.InputError, match="up to 8 bodies"):
        read_text("".join(rows))
    with pytest.raises(fobos.InputError, match="line 3: it has fewer columns"):
        read_text(ORVARA.replace("0    1", ""))


def test_orvara_without_a_heading_is_a_stated_guess(read_text):
    text = "2458850.0 0.75 0.004 40 0.2\n"
    data = read_text(text)
    assert (data.epoch[0], data.sep[0], data.pa[0]) == (2020, 750, 40)
    assert "--format orvara" in data._source.warnings[0]
    assert read_text(text, format="orvara")._source.warnings == ()
    with pytest.raises(fobos.InputError, match="no header"):
        read_text(text.replace("0.75", "750"))


def test_a_commented_header_in_another_order_is_not_orvara(read_text):
    data = read_text("# date pa pa_err sep sep_err\n2020 4 0.2 750 4")
    assert (data.sep[0], data.pa[0]) == (750, 4)


def test_tokovinin(read_text):
    data = read_text(TOKOVININ)
    assert (data.name, data._source.parallax) == ("Test 1", Value(25, 1))
    assert data.epoch == pytest.approx([1900 + 0.31352 / 365.25, 2020], abs=1e-9)
    assert [data.sep.tolist(), data.sep_err.tolist(), data.pa.tolist()] == [[200, 250], [2, 5], [100, 120]]
    assert data.pa_err == pytest.approx(np.degrees([0.01, 0.02]))
    warnings = " ".join(data._source.warnings)
    for words in ("of the primary", "of the secondary", "dropping a point", "--precess"):
        assert words in warnings


@pytest.mark.parametrize("parallax", ["Parallax: 25 1", "Parallax: 25, 1.0", "PARALLAX: 25 +/- 1 mas", "par 25\t1"])
def test_tokovinin_as_typed(read_text, parallax):
    data = read_text(TOKOVININ.replace("Parallax: 25+-1", parallax).replace(" I1", "I1").replace(" Va", "Va"))
    assert (data._source.parallax, data.sep_err.tolist()) == (Value(25, 1), [2, 5])
    assert "1 radial velocity of the primary" in " ".join(data._source.warnings)


def test_an_option_may_repeat_a_format_but_not_contradict_it(read_text):
    assert read_text(TOKOVININ, sep_unit="arcsec").sep.tolist() == [200, 250]
    with pytest.raises(fobos.InputError, match="--sep-unit does not apply"):
        read_text(TOKOVININ, sep_unit="mas")


@pytest.mark.parametrize("dec", [-60, 0, 89, -89])
def test_precession_agrees_with_astropy(read_text, dec):
    from astropy import units as u
    from astropy.coordinates import FK5, SkyCoord

    primary = SkyCoord(90 * u.deg, dec * u.deg, frame=FK5(equinox="J2000"))
    then = primary.transform_to(FK5(equinox="J1900"))
    companion = then.directional_offset_by(100 * u.deg, 1 * u.arcsec).transform_to(FK5(equinox="J2000"))
    data = read_text(TOKOVININ.replace("-60.0000", f"{dec}.0000"), precess=True)
    assert data.pa[0] == pytest.approx(primary.position_angle(companion).deg, abs=0.005)
    assert not any("--precess" in warning for warning in data._source.warnings)


def folder(path, measurements, masses, suffix=""):
    for name, text in (("input", measurements), ("mass-dist", masses), ("sys-name", "Test")):
        (path / f"{name}{suffix}").write_text(text)
    return path


@pytest.mark.parametrize(
    ("measurements", "suffix"),
    [
        ("0 400 2 10 1\n2.5 410 3 12 0.5\n", ""),
        ("Time Sep Error PA Error\n-----\n0,400,2,10,1\n2.5d0\t410 3\n12 0.5\n\nNote: 2 epochs (2021).", ".txt"),
    ],
)
def test_fortran_binary(tmp_path, measurements, suffix):
    path = folder(tmp_path, measurements, "M1 Error\n1.0 0.1 0.5 0.05 40 1", suffix)
    for data in (fobos.read(path), fobos.read(path / f"input{suffix}")):
        assert [data.epoch.tolist(), data.sep.tolist(), data.pa_err.tolist()] == [[0, 2.5], [400, 410], [1, 0.5]]
        source = data._source
        assert (source.name, source.masses, source.distance) == (
            "Test",
            (Value(1, 0.1), Value(0.5, 0.05)),
            Value(40, 1),
        )
        assert "arbitrary origin" in source.warnings[0]


def test_fortran_triple(tmp_path):
    data = fobos.read(folder(tmp_path, "0 100 1 900 2 10 3 200 4\n5 110 1 910 2 20 3 201 4", "1 0 .7 0 .5 0 60 1"))
    rows = np.column_stack([data.object, data.sep, data.sep_err, data.pa, data.pa_err])
    assert rows[:2].tolist() == [[1, 100, 1, 10, 3], [2, 900, 2, 200, 4]]
    assert [mass.value for mass in data._source.masses] == [1, 0.7, 0.5]


@pytest.mark.parametrize(
    ("measurements", "masses", "message"),
    [
        ("0 100 1 900 2 10 3 200 4\n" * 5, "1 0 1 0 60 1", "input, line 1"),
        ("0 400 2 10\n2.5 410 3 12 0.5 1", "1 0 1 0 60 1", "input, line 2"),
        ("0 400 2 10 1\n2.5 41O 3 12 0.5", "1 0 1 0 60 1", "line 2: '41O'"),
        ("0,0 400,5 2,1 10,2 1,0", "1 0 1 0 60 1", "decimal"),
        ("0 400 2 10 1", "1 0 60 1", "mass-dist has 4 numbers"),
        ("0 400 2 10 1", "1 0 1 0 -60 1", "distance in .*mass-dist"),
    ],
)
def test_fortran_slips(tmp_path, measurements, masses, message):
    with pytest.raises(fobos.InputError, match=message):
        fobos.read(folder(tmp_path, measurements, masses))
