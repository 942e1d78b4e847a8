import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.table import QTable

import fobos
from fobos import InputError
from fobos.model.data.velocities import Velocities
from fobos.readers.own_motion.velocities import read_velocities, without_own_velocities
from fobos.readers.own_motion.writing import velocities_to_csv

EXAMPLES = Path(__file__).resolve().parents[3] / "examples"
# Every layout holds these two velocities, at J2000 and a Julian year later.
SAME = {
    "clean": ("epoch,body,rv,rv_err,instrument\n2001,0,-0.02,0.004,\n2000,0,0.01,0.003,\n", {}),
    "clean without body": ("epoch,rv,rv_err\n2000,0.01,0.003\n2001,-0.02,0.004\n", {}),
    "orvara": ("# Epoch[JD] RV[m/s] RV_err[m/s] InstrumentID\n2451545.0\t10 3\t0\r\n2451910.25 -20 4 0", {}),
    "orvara, three columns": ("# Epoch[JD] RV[m/s] RV_err[m/s] InstrumentID\n2451545.0 10 3\n2451910.25 -20 4", {}),
    "radvel": ("time mnvel errvel tel svalue\n2451545.0 10 3 k \\nodata\n2451910.25 -20 4 k 0.15\n", {}),
    "radvel csv": (",errvel,t,vel\n0,3,1545,10\n1,4,1910.25,-20\n", {"date_format": "jd-2450000"}),
    "bare": ("51545.0\t10\t 3\n51910.25\t-20\t 4\n", {"unit": "m/s", "date_format": "jd-2400000"}),
    "bare under prose": ("# RV and error of the star at each date\n2451545 10 3\n2451910.25 -20 4\n", {"unit": "m/s"}),
    "labelled header": ("# Columns: RV(m/s) err BJD tel\n10 3 2451545 a\n-20 4 2451910.25 a\n", {}),
    "rdb": ("rjd\tvrad\tsvrad\n---\t----\t-----\n51545\t0.01\t0.003\n51910.25\t-0.02\t0.004\n", {"unit": u.km / u.s}),
    "orbitize": ("epoch,object,sep,sep_err,pa,pa_err,rv,rv_err\n55000,1,400,2,30,1,,\n"
                 "51544.5,0,,,,,0.01,0.003\n51909.75,0,,,,,-0.02,0.004\n", {}),
    "old orbitize": ("epoch,object,quant1,quant1_err,quant2,quant2_err,quant_type\n55000,1,400,2,30,1,seppa\n"
                     "51544.5,0,0.01,0.003,nan,nan,rv\n51909.75,0,-0.02,0.004,nan,nan,rv\n", {}),
    "bh3": ("# ‘terms’\n 22989619581449144 2451545.0 0.01 0.003\n 22993711812243969 2451910.25 -0.02 0.004\n", {}),
    "two units": ("BJD,RV (km/s),e_RV (m/s)\n2451545,0.01,3\n2451910.25,-0.02,4\n", {}),
    "units in a remark": ("# Velocities in km/s, errors in m/s\nBJD RV err\n2451545 .01 3\n2451910.25 -.02 4\n", {}),
    "units in a row": ("BJD;Vel;Unc\nd;m/s;m/s\n2451545,0;10,0;3,0\n2451910,25;-20,0;4,0\n", {}),
    "units in names": ("bjd,rv_mps,rv_err_mps\n2451545,10,3\n2451910.25,-20,4\n", {}),
    "units in a column": ("bjd,rv,rv_err,unit\n2451545,10,3,m/s\n2451910.25,-0.02,0.004,km/s\n", {}),
    "plus or minus": ("Date,RV (cm/s)\n2000-01-01 12:00,1000 ± 300\n2000-12-31 18:00,-2000 ± 400\n", {}),
    "other errors": ("BJD,V,RV [m/s],err,FWHM,err\n2451545,7.1,10,3,7,9\n2451910.25,7.1,-20,4,7,9\n", {}),
    "flags": ("BJD,RV (m/s),err,reject\n2451545,10,3,0\n2451600,99,3,1\n2451700,,,0\n2451910.25,-20,4,0\n", {}),
    "latex": ("\\begin{tabular}{ccc}\nBJD & RV (m s$^{-1}$) & $\\sigma_{RV}$ \\\\\n2451545 & 10 & 3 \\\\\n"
              "2451910.25 & $-20$ & 4 \\\\\n\\end{tabular}\n", {}),
}  # fmt: skip
ORBIT = (
    "Object: X\nP 10\nT 2000\ne 0.1\nV0 -3\nC a comment 1 2 3 Va\n51545.0 1.5 0.1 Va COR\n51545.0 -2.5 0.2Vb COR\n"
    "51910.25 3.5 0.3 -4.5 0.4 V2 CfA\n51920 9 1 V: COR\n2001.0 275.6 0.21 0.04 I1 M1\n"
)
ORBITIZE = (
    "epoch,object,sep,sep_err,pa,pa_err,rv,rv_err,instrument\n55000,1,400,2,30,1,5,0.5,a\n55100,0,,,,,21,0.1,a\n"
    "55200,0,,,,,22,0.1,a\n55300,1,,,,,6,0.5,a\n55400,1,,,,,7,0.5,b\n"
)


def assert_the_two(velocities):
    assert velocities.epoch == pytest.approx([2000, 2001], abs=1e-9)
    assert (velocities.rv.tolist(), velocities.rv_err.tolist()) == ([0.01, -0.02], [0.003, 0.004])
    assert velocities.body.tolist() == [0, 0]


@pytest.mark.parametrize("layout", SAME)
def test_every_layout_gives_the_same_velocities(layout, saved):
    text, options = SAME[layout]
    assert_the_two(read_velocities(saved(text), **options))


@pytest.mark.parametrize("suffix", ["fits", "ecsv", "xml", "xlsx", "table", "pandas", "mapping"])
def test_typed_tables(suffix, tmp_path):
    table = QTable({"BJD": [2451545, 2451910.25], "vel": [10.0, -20] * u.m / u.s, "errvel": [3e-3, 4e-3] * u.km / u.s})
    frame = table.to_pandas().rename(columns={"vel": "vel (m/s)", "errvel": "errvel (km/s)"})
    path = tmp_path / f"rv.{suffix}"
    if suffix == "xlsx":
        frame.to_excel(path)
    elif suffix in ("fits", "ecsv", "xml"):
        table.write(path, format="votable" if suffix == "xml" else None)
    assert_the_two(read_velocities({"table": table, "pandas": frame, "mapping": dict(table)}.get(suffix, path)))


@pytest.mark.parametrize(
    ("text", "options", "advice"),
    [
        ("2451545 10 3\n2451546 11 3\n", {}, "--rv-unit m/s or"),
        ("epoch,rv,rv_err\n2000,10,3\n", {}, "--rv-unit m/s or"),
        ("BJD,RV,err (m/s)\n2451545,10,3\n", {}, "--rv-unit m/s or"),
        ("# precise to 3 m/s\nepoch,body,rv,rv_err\n2000,0,10,3\n", {}, "--rv-unit m/s or"),
        ("BJD,RV (m/s),err\n2451545,10,3\n", {"unit": "km/s"}, "Leave out --rv-unit"),
        ("BJD,RV (mag),err\n2451545,10,3\n", {}, "not a unit of velocity"),
        ("BJD,RV,err\n2451545,10,3\n", {"unit": "furlongs"}, "--rv-unit must be"),
        ("51545.1 10 3\n", {"unit": "m/s"}, "--rv-date-format mjd or jd-2400000"),
        ("time,mnvel,errvel\n2015.3,10,3\n", {}, "--rv-date-format year, or"),
        ("BJD,mnvel,errvel\n51545.3,10,3\n", {}, "--rv-date-format"),
        ("epoch,mnvel,errvel\n2364.8,10,3\n", {}, "--rv-date-format"),
        ("BJD,mnvel,errvel\n2451545,10,3\n", {"date_format": "soon"}, "--rv-date-format must be"),
        ("2451545 10 0.3 -12 0.5\n", {"unit": "km/s"}, "5 columns have no names"),
        ("2451545 10 -12 0.5\n", {"unit": "km/s"}, "4 columns have no names"),
        ("BJD,RV (m/s),FWHM,err\n2451545,10,7,1\n", {}, "no column holds the errors"),
        ("BJD,RV (m/s),vrad (m/s),err\n2451545,10,11,1\n", {}, "several columns may hold"),
        ("BJD,mnvel,errvel\n2451545,10,3\n2451546,10,0\n", {}, "line 3: the velocity needs an error"),
        ("BJD,mnvel,errvel\n2451545,10,5,3\n", {}, "line 2: it has 4 cells"),
        ("BJD,rv_rel (km/s),err\n2451545,10,3\n", {}, "belongs in DATA"),
        ("target,BJD,mnvel,errvel\nHD 1,2451545,10,3\nHD 2,2451546,10,3\n", {}, "several stars: HD 1; HD 2"),
        ("epoch,body,rv,rv_err\n2000,8,1,1\n", {}, "'8' in the column 'body' is no body"),
        ("BJD,mnvel,errvel,flag\n2451545,10,3,0\n2451546,10,3,7\n", {}, "Rename or remove that column"),
        (ORBIT.replace("Vb", "Vc"), {}, "the tag Vc"),
        (ORBIT.replace("-4.5 ", ""), {}, "needs 5 numbers"),
        ("Dear colleague,\nhere they are.\n", {}, "holds no table"),
    ],
)
def test_what_is_unclear_is_refused_with_its_fix(text, options, advice, saved):
    with pytest.raises(InputError, match=advice):
        read_velocities(saved(text), **options)


@pytest.mark.parametrize(
    "text",
    [
        "JD rv1 rv1_err rv2 rv2_err\n2451545 1 .1 -2 .2\n2451546 3 .3 nan nan\n",
        "JD,V_A,V_B,e_V_A,e_V_B\n2451545,1,-2,.1,.2\n2451546,3,,.3,\n",
        "JD,RV secondary,error,RV primary,error\n2451545,-2,.2,1,.1\n2451546,,,3,.3\n",
        "JD,RV1,σ1,RV2,σ2\n2451545,1,.1,-2,.2\n2451546,3,.3,,\n",
        "JD,comp,RV,err\n2451545,1,1,.1\n2451545,2,-2,.2\n2451546,1,3,.3\n",
        "JD,star,RV,err\n2451545,A,1,.1\n2451545,B,-2,.2\n2451546,A,3,.3\n",
    ],
)
def test_two_stars(text, saved):
    read = read_velocities(saved(text), unit="km/s")
    assert (read.body.tolist(), read.rv.tolist(), read.rv_err.tolist()) == ([0, 1, 0], [1, -2, 3], [0.1, 0.2, 0.3])
    assert not read.warnings
    assert not any("not used" in note for note in read.notes)


def test_orbit_files(saved):
    path = saved(ORBIT)
    read = read_velocities(path)
    assert read.epoch == pytest.approx([2000, 2000, 2001, 2001])
    assert (read.rv.tolist(), read.rv_err.tolist()) == ([1.5, -2.5, 3.5, -4.5], [0.1, 0.2, 0.3, 0.4])
    assert (read.body.tolist(), read.line.tolist()) == ([0, 1, 0, 1], [7, 8, 9, 9])
    assert read.instrument.tolist() == ["COR", "COR", "CfA", "CfA"]
    assert "marked V:" in read.warnings[0]
    data = fobos.read(path)
    assert "radial velocit" in str(data._source.warnings)
    assert "radial velocit" not in str(without_own_velocities(data, read)._source)


@pytest.mark.parametrize("in_memory", [False, True])
def test_an_orbitize_file_as_both_counts_each_velocity_once(in_memory, saved):
    given = pd.read_csv(saved(ORBITIZE)) if in_memory else saved(ORBITIZE)
    own = read_velocities(given)
    assert own.rv.tolist() == [5, 21, 22, 6]
    assert own.instrument.tolist() == ["a object 1", "a", "a", "a object 1"]
    rest = without_own_velocities(fobos.read(given), own)
    assert np.array_equal(rest.rv, [np.nan, 7], equal_nan=True)  # a lone one would only set its own zero point
    assert rest.sep[0] == 400
    assert not any("Skipped" in text for text in rest._source.warnings)


def test_other_data_are_left_as_they_are(saved):
    data = fobos.read(saved(ORBITIZE))
    assert without_own_velocities(data, read_velocities(EXAMPLES / "own-motion/velocities.csv")) is data
    only = saved("epoch,object,rv,rv_err\n55000,1,5,0.5\n55100,1,6,0.5\n", "only.csv")
    assert without_own_velocities(fobos.read(only), read_velocities(only)) is None


def test_several_files_keep_their_instruments_apart_and_share_the_options(saved):
    paths = [
        saved("51545 10 3 0\n51546 11 3 0\n", "a/keck.dat"),
        saved("2451547 12 3 0\n2451548 13 3 0\n", "b/keck.dat"),
        saved("epoch,body,rv,rv_err,instrument\n2001,0,1,1,X\n2002,0,2,1,X\n", "clean.csv"),
        saved("BJD,RV (km/s),err\n2453000,3,1\n2453001,4,1\n", "lick.csv"),
        {"epoch": [2010, 2011], "body": 0, "rv": [5, 6], "rv_err": 1},
    ]
    read = read_velocities(paths, unit="m/s", date_format="jd-2400000")
    assert read.rv.tolist() == [0.01, 0.011, 0.012, 0.013, 1, 2, 3, 4, 5, 6]
    assert read.instrument[::2].tolist() == [f"{paths[0]} 0", f"{paths[1]} 0", "X", "lick", "table 5"]
    assert read_velocities(list(read.paths[:4]), **read.keywords).rv.tolist() == read.rv.tolist()[:8]


def test_an_instrument_spelled_in_two_ways_is_one():
    names = ["HARPS", "HARPS", "Harps.", "k", "k", "K", "K"]
    read = read_velocities({"BJD": 2451545 + np.arange(7), "RV（m/s）": 1, "err": 1, "tel": names})
    assert read.instrument.tolist() == ["HARPS"] * 3 + names[3:]
    assert read.warnings == ("The instrument 'Harps.' is taken to be 'HARPS'.",)


def test_the_same_rows_twice_are_refused_and_the_same_spectra_doubted(saved):
    with pytest.raises(InputError, match="line 2 are the same velocity"):
        read_velocities([saved(SAME["orvara"][0], "a.dat"), saved(SAME["radvel"][0], "b.txt")])
    tables = [{"BJD": [2451545, 2451546, 2451547], "mnvel": np.arange(3) + shift, "errvel": 1} for shift in (0, 9)]
    assert "two reductions" in read_velocities(tables).warnings[0]


def test_csv_json_and_pickle_give_the_same_again(saved):
    names = ["NA", 'a "b", c # d', "", "1.0"]
    made = Velocities(
        epoch=[3, 0.1, 1, 2], rv=[1, 2, 3, 4e-7] * u.m / u.s, rv_err=2, body=[0, 1, 2, 0], instrument=names
    )
    assert (made.epoch.tolist(), made.rv[0], len(made)) == ([0.1, 1, 2, 3], 0.002, 4)
    read = read_velocities(saved(velocities_to_csv(made)))
    assert read == made != Velocities(epoch=made.epoch, rv=made.rv, rv_err=made.rv_err)
    assert read_velocities(read) is read
    for again in (read_velocities(json.loads(json.dumps(read.to_json()))), pickle.loads(pickle.dumps(read))):
        assert again.to_json() == read.to_json()
        assert hash(again) == hash(read)
        assert not again.rv.flags.writeable


@pytest.mark.parametrize(
    "fault", [{"rv": [1, np.nan]}, {"rv_err": 0}, {"body": 0.5}, {"epoch": [2451545, 2451546]}, {"rv": [1, 2, 3]}]
)
def test_velocities_are_checked_when_made(fault):
    with pytest.raises(InputError, match=r"Row \d|shape"):
        Velocities(**{"epoch": [2000, 2001], "rv": [1, 2], "rv_err": 1} | fault)


def test_the_readers_are_light_to_import():
    code = "import sys, fobos.readers.own_motion.velocities, fobos.readers.own_motion.hgca; print(list(sys.modules))"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "'astropy'" not in loaded
    assert "'numba'" not in loaded


def test_a_damaged_file_is_read_or_refused(saved, damaged):
    outcomes = set()
    for text, options in [*SAME.values(), (ORBIT, {}), (ORBITIZE, {})]:
        for content in damaged(text.encode(), 25):
            try:
                outcomes.add(type(read_velocities(saved(content), **options)))
            except InputError:
                outcomes.add(InputError)
    assert outcomes == {Velocities, InputError}


@pytest.mark.parametrize(
    ("name", "options", "count", "first", "instruments"),
    [
        ("orvara/Gl758_RV.dat", {}, 630, 0.02988, 3),
        ("orvara/HD4747_RV.dat", {}, 49, -0.70662, 1),
        ("radvel/164922_fixed.txt", {}, 401, 0.010865898802, 3),
        ("radvel/51Peg.rv", {"unit": "m/s", "date_format": "jd-2400000"}, 256, -0.0529, 1),
        ("radvel/HD106252_joined.txt", {"unit": "m/s"}, 110, 15.673, 4),
        ("radvel/epic203771098.csv", {"date_format": "jd-2454833"}, 32, 0.00695906630745, 1),
        ("orbitize/HD4747.csv", {}, 56, -0.54103, 1),
        ("tokovinin/GL765_Test1.inp", {}, 88, -10.69, 1),
        ("gaia-bh3/epochrv.dat", {}, 17, -338.62, 1),
    ],
)
def test_real_files(name, options, count, first, instruments, peer_files):
    read = read_velocities(peer_files / name, **options)
    assert (len(read), read.rv[0], len(set(read.instrument))) == (count, first, instruments)


@pytest.mark.parametrize(
    "table",
    [{"body": [3, 7]}, {"component": [4, 8]}, {"star": ["D", "H"]}],
)
def test_velocities_of_up_to_eight_bodies(table):
    columns = {"BJD": [2455000, 2455001], "rv (km/s)": [1, 2], "rv_err": [0.1, 0.1]}
    assert read_velocities(columns | table).body.tolist() == [3, 7]
