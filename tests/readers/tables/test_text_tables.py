"""Text tables as people save and type them."""

import gzip
import json
import time

import numpy as np
import pytest

import fobos
from fobos.model.data.values import Value
from fobos.readers.formats.clean import to_csv

CLEAN = "epoch,sep,sep_err,pa,pa_err\n2015.75,1270.4,2.6,69.95,0.55\n2018.5,1249.11,1.6,45.5,0.37\n"
HEADER = "epoch,sep,sep_err,pa,pa_err\n"
SIGNS = (
    "Year;Sep (mas);PA (°);Observer\n2015,75;1270,4 ± 2,6;69,95 ± 0,55;Peña\n2018,5;1249,11 ± 1,6;45,5 ± 0,37;Müller\n"
)

SAME_AS_CLEAN = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows code page": SIGNS.encode("cp1252"),
    "dos code page": SIGNS.encode("cp850"),
    "mac code page": SIGNS.encode("mac-roman"),
    "chinese code page": SIGNS.encode("gbk", errors="replace"),
    "aligned words": "Date   Sep (mas)   Sep error   Position angle   PA error\n"
    + CLEAN.removeprefix(HEADER).replace(",", " "),
    "column of units": "epoch,sep,sep_err,unit,pa,pa_err\n2015.75,1.2704,0.0026,arcsec,69.95,0.55\n"
    "2018.5,1249.11,1.6,mas,45.5,0.37",
    "stray byte": SIGNS.encode().replace(b"Pe", b"P\xff"),
    "gzip": gzip.compress(CLEAN.encode()),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "title and footer": "Date, separation, PA of HD 1\n\n" + CLEAN + "\nFrom Smith 2021, AJ 161, 5\n",
    "empty rows and columns": CLEAN.replace("\n", ",,\n,,,,,,\n"),
    "header twice": CLEAN.replace("2018.5", HEADER + "2018.5"),
    "case and order": " PA_Err , PA ,E_SEP,Sep, EPOCH\n0.37,45.5,1.6,1249.11,2018.5\n0.55,69.95,2.6,1270.4,2015.75",
    "angles out of range": CLEAN.replace("69.95", "−290.05").replace("45.5", "405.5"),
    "blanks": "# epoch sep sep_err pa pa_err\n2015.75 1270.4 2.6 69.95 0.55\n2018.5\t1249.11  1.6 45.5 0.37 # good",
    "blanks and words": "Year  Separation (mas)  Position angle [deg]  Ref\n---- ---\n"
    "2015.75 1270.4 +/- 2.6 69.95 ± 0.55 Smith et al.\n2018.5 1249.11+-1.6 45.5±0.37",
    "greek": "Epoch,ρ (″),σρ,θ (°),σ(θ)\n2015.75,1.2704,0.0026,69.95,0.55\n2018.5,1.24911,0.0016,45.5,0.37",
    "greek code page": "Epoch,ρ (mas),σρ,θ,σθ\n".encode("cp1253") + CLEAN.removeprefix(HEADER).encode(),
    "two units": "t,rho_arcsec,e_rho_mas,theta,e_theta\n2015.75,1.2704,2.6,69.95,0.55\n2018.5,1.24911,1.6,45.5,0.37",
    "plain errors": "Date,Sep,Error,PA,±\n" + CLEAN.removeprefix(HEADER),
    "row of units": HEADER + "yr,arcsec,mas,deg,deg\n2015.75,1.2704,2.6,69.95,0.55\n2018.5,1.24911,1.6,45.5,0.37",
    "units in cells": HEADER + '2015.75,1.2704",0.0026",69.95°,0.55°\n2018.5,1249.11 mas,±1.6,45.5,0.37',
    "thousands": CLEAN.replace("1270.4", '"1,270.4"').replace("1249.11", "1 249.11"),
    "markdown": "|epoch|sep|pa|\n|---|---|---|\n|2015.75|1270.4±2.6|69.95±0.55|\n|2018.5|1249.11±1.6|45.5±0.37|",
    "latex": "Epoch & $\\rho$ (mas) & $\\theta$ ($^\\circ$) \\\\\n\\hline\n"
    "2015.75 & $1270.4 \\pm 2.6$ & $69.95 \\pm 0.55$ \\\\\n2018.5 & $1249.11\\pm1.6$ & $45.5\\pm0.37$ \\\\",
    "cell of two lines": 'epoch,"sep\n(mas)",sep_err,pa,pa_err,note\n2015.75,1270.4,2.6,69.95,0.55,"a,\nb"\n'
    "2018.5,1249.11,1.6,45.5,0.37,",
    "ditto marks": 'epoch,sep,sep_err,pa,pa_err,ref\n2015.75,1270.4,2.6,69.95,0.55,"\n2018.5,1249.11,1.6,45.5,0.37,"',
    "separation in au too": "epoch,sep (au),sep,sep_err,pa,pa_err\n2015.75,51,1270.4,2.6,69.95,0.55\n"
    "2018.5,50,1249.11,1.6,45.5,0.37",
}


def rows_of(data):
    return np.column_stack([data.epoch, data.sep, data.sep_err, data.pa, data.pa_err]).tolist()


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_every_form_gives_the_same_numbers(read_text, form):
    data = read_text(SAME_AS_CLEAN[form])
    assert rows_of(data) == [[2015.75, 1270.4, 2.6, 69.95, 0.55], [2018.5, 1249.11, 1.6, 45.5, 0.37]]
    assert data._source.warnings == ()


REFUSED = {
    "arcseconds": (HEADER + "2015,1.4,0.01,10,1", "--sep-unit"),
    "wide arcseconds": (HEADER + "2015,31.6,0.01,10,1", "--sep-unit"),
    "rho": ("epoch,rho,rho_err,pa,pa_err\n2015,31.6,0.3,10,1", "--sep-unit"),
    "arcseconds in a comment": ("# converted from arcsec\n" + HEADER + "2015,131.6,0.3,10,1", "--sep-unit"),
    "small offsets": ("epoch,dRA,e_dRA,dDec,e_dDec\n2015,0.3,0.01,-0.4,0.01", "--sep-unit"),
    "arcseconds among blanks": ("# epoch sep sep_err pa pa_err\n2015 1.4 0.01 10 1", "--sep-unit"),
    "day of the year": ("year,day,sep,sep_err,pa,pa_err\n2015,277,400,2,10,1", "not a date"),
    "unknown error": (CLEAN.replace("sep_err", "dsep"), "sep_err.*--default-error.*dsep"),
    "long line": ("date sep pa\n" + "1" * 19_000, "line 2"),
    "pixels": (CLEAN.replace("sep,", "sep (px),"), "'px'"),
    "angle as a length": (CLEAN.replace("pa,", "pa (mas),"), "'mas' of pa"),
    "day or month": (HEADER + "03/04/2015,400,2,10,1", "line 2.*--date-format dmy"),
    "both orders": (HEADER + "13/04/2015,400,2,10,1\n04/13/2015,400,2,10,1", "line 2.*line 3"),
    "spreadsheet day": (HEADER + "42281,400,2,10,1", "2015-10-04.*--date-format excel"),
    "short JD": (HEADER.replace("epoch", "JD") + "57298.3,400,2,10,1", "jd-2400000"),
    "year under MJD": (HEADER.replace("epoch", "MJD") + "2015.5,400,2,10,1", "--date-format"),
    "days from somewhere": (HEADER + "1325.5,400,2,10,1", "--date-format"),
    "slip in a year": (CLEAN.replace("2018.5", "18.5"), "line 3"),
    "no date": (CLEAN.replace("2018.5", "#N/A"), "line 3: The date is missing"),
    "no date column": (CLEAN.replace("epoch", "when"), "no column holds the date.*when"),
    "no angle column": (CLEAN.replace("pa", "q"), "none for pa"),
    "no header": ("2015.75,1270.4,2.6,69.95,0.55", "no header"),
    "negative": (CLEAN.replace("1249.11", "-1249.11"), "line 3: sep is -1249.11"),
    "fraction or thousands": (CLEAN.replace("1270.4", '"1,270"'), "line 2.*thousands"),
    "thousands point": (SIGNS.replace("1270,4", "1.270"), "line 2.*thousands"),
    "bare decimal comma": (CLEAN.replace("1270.4", "1270,4"), "line 2: it has 6 cells under 5"),
    "slip into empty cell": (CLEAN.replace("\n", ",\n").replace("err,\n", "err,ref\n").replace("0.4", "0,4"), "line 2"),
    "lost cell": (CLEAN.replace("1270.4,2.6", "1270.4"), "line 2: it has 4 cells"),
    "lost cell among blanks": (CLEAN.replace("1270.4,2.6", "1270.4").replace(",", " "), "line 2: it has 4 cells"),
    "heading between rows": (CLEAN.replace("2018.5", "Companion c\n2018.5"), "line 3"),
    "second table": ("# " + CLEAN + "# epoch,pa,pa_err,sep,sep_err\n2019,40,1,1240,2", "line 4: a second table"),
    "last row split otherwise": ("ref," + CLEAN.replace("\n2", "\nA,2") + "B;2019.5;1240;2;40;1", "line 4"),
    "row above the header": ("2014.5,1280,2,80,1\n" + CLEAN, "line 1|no header"),
    "one meaning twice": ("epoch,sep,rho,sep_err,pa,pa_err\n2015,400,410,2,10,1", "'sep' and 'rho'"),
    "errors on the left": ("ref,Error,PA,Error,Sep,Date\nA,1,10,2,400,2015", "not clear"),
    "ninth body": (
        "object," + HEADER + "".join(f"{n},2015,400,2,10,1\n" for n in range(1, 9)),
        "8 bodies.*--pair: 1; 2",
    ),
    "blank object": ("object," + HEADER + "2,2015,400,2,10,1\n,2016,400,2,10,1", "line 3"),
    "empty": ("\n", "empty"),
    "binary": (bytes(range(256)), "not text"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_doubt_is_refused_with_the_file_and_the_fix(read_text, fault):
    content, message = REFUSED[fault]
    with pytest.raises(fobos.InputError, match=f"data.csv.*(?:{message})"):
        read_text(content)


@pytest.mark.parametrize(
    ("heading", "cell", "options", "mjd"),
    [
        ("date", "4 Oct 2015", {}, 57299),
        ("UT Date", "2015-10-04 06:00", {}, 57299.25),
        ("MJD-OBS", "42281", {}, 42281),
        ("epoch", "2457299.5", {}, 57299),
        ("BJD_TDB - 2450000", "7299.5", {}, 57299),
        ("Epoch (JD-2400000)", "57299.5", {}, 57299),
        ("Date (dd/mm/yyyy)", "04/10/2015", {}, 57299),
        ("Besselian year", "1950.0", {}, 33281.92346),
        ("year,month,day", "2015,Oct,4.25", {}, 57299.25),
        ("epoch,date", "1,2015-10-04", {}, 57299),
        ("year,MJD", "2015.8,57299", {}, 57299),
        ("date", "04.10.2015", {"date_format": "dmy"}, 57299),
        ("date", "10/04/2015", {"date_format": "mdy"}, 57299),
        ("date", "42281", {"date_format": "excel"}, 57299),
        ("date", "4-Oct-15", {"date_format": "%d-%b-%y"}, 57299),
        ("JD", "57299.5", {"date_format": "JD-2400000"}, 57299),
    ],
)
def test_dates(read_text, heading, cell, options, mjd):
    data = read_text(f"{heading},sep,sep_err,pa,pa_err\n{cell},400,2,10,1", **options)
    assert 51544.5 + 365.25 * (data.epoch[0] - 2000) == pytest.approx(mjd, abs=1e-5)


def test_one_row_settles_day_and_month_for_all(read_text):
    data = read_text(HEADER + "03/04/2015,400,2,10,1\n25/04/2015,400,2,11,1")
    assert np.diff(data.epoch) * 365.25 == pytest.approx([22])


def test_written_dates_among_blanks(read_text):
    data = read_text("date sep sep_err pa pa_err\n4 Oct 2015 400 2 10 1\n2015-10-05 12:00 401 2 11 1")
    assert np.diff(data.epoch) * 365.25 == pytest.approx([1.5])
    assert data.sep.tolist() == [400, 401]


@pytest.mark.parametrize("start", ["", "# "])
def test_september_is_not_a_heading(read_text, start):
    data = read_text(f"{start}date\tsep\tpa\n4 Sep 2015\t400 ± 2\t10 ± 1\n5 Sep 2015\t401 ± 2\t11 ± 1")
    assert data.sep.tolist() == [400, 401]


def test_sep_unit_settles_but_does_not_override(read_text):
    assert rows_of(read_text(HEADER + "2015,1.4,0.01,10,1", sep_unit="arcsec")) == [[2015, 1400, 10, 10, 1]]
    assert rows_of(read_text(HEADER + "2015,1.4,0.01,10,1", sep_unit="mas")) == [[2015, 1.4, 0.01, 10, 1]]
    with pytest.raises(fobos.InputError, match="is in mas, not arcsec"):
        read_text(SIGNS, sep_unit="arcsec")


@pytest.mark.parametrize("missing", ["", "X", ".", "0", "nan", "--"])
def test_missing_errors_need_a_default(read_text, missing):
    text = f"{HEADER}2015,500,{missing},10,{missing}\n2016,500,3,12,1"
    with pytest.raises(fobos.InputError, match=r"line 2.*--default-error"):
        read_text(text)
    data = read_text(text, default_error="0.002arcsec")
    assert data.sep_err.tolist() == [2, 3]
    assert data.pa_err == pytest.approx([0.2292, 1], abs=1e-4)
    assert data._source.warnings == ("An error of 2 mas was assumed for 1 position.",)


@pytest.mark.parametrize(
    "names", ["dRA,e_dRA,dDec,e_dDec", "Δα cos(δ),σ,Δδ,σ", "RA (mas),RA err,Dec (mas),Dec err", "east,err,north,err"]
)
def test_offsets(read_text, names):
    data = read_text(f"epoch,{names},corr\n2015,300,2,-400,3,0.5")
    assert [data.raoff, data.raoff_err, data.decoff, data.decoff_err, data.radec_corr] == [300, 2, -400, 3, 0.5]


def test_a_position_given_both_ways_counts_once(read_text):
    header = "epoch,sep,sep_err,pa,pa_err,raoff,raoff_err,decoff,decoff_err\n"
    data = read_text(header + "2015,500,2,36.87,0.2,300,2,400,2\n2016,500,2,36.87,0.2,300,,400,")
    np.testing.assert_array_equal([data.raoff, data.sep], [[300, np.nan], [np.nan, 500]])


def test_what_was_left_out_is_recorded(read_text):
    data = read_text("epoch,sep,sep_err,pa,pa_err,dmag\n2015,400,2,10,1,3\n2016,,,,,3\n", sep_unit="mas")
    source = data._source
    assert {"Columns not used: dmag.", "Skipped line 3: no position or velocity."} <= set(source.notes)
    assert source.warnings == ("Skipped 1 row: no position or velocity (1).",)
    assert (source.name, source.format, json.dumps(source.options)) == ("data", "csv", '{"sep_unit": "mas"}')


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("2015,400,2,10,1\n2015,400,2,10,1", "counts twice"),
        ("2015,1400,2,10,1\n2016,1.4,0.002,10,1", "one unit"),
        ("2015,400,2000,10,1", "larger than the separation"),
        ("0,400,2,10,1\n2.5,400,2,12,1", "arbitrary origin"),
    ],
)
def test_likely_slips_are_warned_of(read_text, rows, warning):
    (given,) = read_text(HEADER + rows)._source.warnings
    assert warning in given


def test_objects_with_names(read_text):
    def table(*names):
        return "object," + HEADER + "".join(f"{name},2015,{100 * n},2,10,1\n" for n, name in enumerate(names, 1))

    one = read_text(table("HD 1 B", "HD 1 B"))
    assert (one.name, one.object.tolist()) == ("HD 1 B", [1, 1])
    assert read_text(table("C", "B")).sep.tolist() == [200, 100]
    for names in ("ecbd", "4213", [f"HR 8799 {letter}" for letter in "ecbd"]):
        assert read_text(table(*names)).sep.tolist() == [300, 200, 400, 100]
    with pytest.raises(fobos.InputError, match=r"--pair.*b; c; e"):
        read_text(table("b", "c", "e"))
    with pytest.raises(fobos.InputError, match="up to 8 bodies"):
        read_text(table(*"bcdefghi"))
    triple = read_text(table("b", "c", "d"), pair=["d", "b"])
    assert (triple.object.tolist(), triple.sep.tolist()) == ([1, 2], [300, 100])
    assert "object 1 is 'd' and object 2 is 'b'. That is the order of --mass" in triple._source.warnings[0]
    with pytest.raises(fobos.InputError, match="'e'"):
        read_text(table("b", "c", "d"), pair=["b", "e"])


def test_a_catalogue_gives_a_mass_for_each_body(read_text):
    text = "system,mass_1,mass_2,mass_3,mass_4," + HEADER + "one,4,3,2,1,2015,400,2,10,1"
    assert read_text(text)._source.masses == tuple(map(Value, (4, 3, 2, 1)))
    with pytest.raises(fobos.InputError, match="mass_3 is missing"):
        read_text(text.replace("3,2,1", "3,,1"))


def test_one_system_of_a_catalogue_brings_its_mass_and_parallax(read_text):
    text = "system,mass,mass_err,parallax," + HEADER + "one,1,0.1,20,2015,400,2,10,1\ntwo,2,0.2,30,2015,500,2,10,1"
    with pytest.raises(fobos.InputError, match=r"--pair: one; two"):
        read_text(text)
    data = read_text(text, pair="two")
    assert (data.name, data.sep.tolist()) == ("two", [500])
    assert (data._source.masses, data._source.parallax) == ((Value(2, 0.2),), Value(30))


MOVING = "epoch,sep,sep_err,pa,pa_err,pmra,pmra_err,pmdec,pmdec_err,rv (m/s),rv_err"


def test_velocities_are_kept_with_a_warning_unless_named_relative(read_text):
    row = "\n2016,900,2,10,1,3,0.1,-4,0.2,1500,100"
    data = read_text(MOVING + row)
    assert [data.pmra, data.pmdec, data.pmdec_err, data.rv, data.rv_err] == [3, -4, 0.2, 1.5, 0.1]
    assert len(data._source.warnings) == 2
    named = read_text(MOVING.replace("pm", "dpm").replace("rv", "rv_rel") + row)
    assert (to_csv(named), named._source.warnings) == (to_csv(data), ())


@pytest.mark.parametrize(
    "text",
    [
        MOVING + "\n2016,900,2,10,1,93,0.1,-4,0.2,1500,100\n2018,900,2,11,1,93,0.1,-4,0.2,1500,100",
        MOVING + ",ra,dec\n2016,900,2,10,1,93,0.1,-4,0.2,1500,100,326.3,-12.8",
    ],
)
def test_the_systems_own_motion_is_left_out(read_text, text):
    data = read_text(text)
    assert np.isnan([data.pmra, data.pmdec, data.rv]).all()
    assert ["system's own" in warning for warning in data._source.warnings] == [True, True]


@pytest.mark.parametrize(
    "options",
    [{"format": "doc"}, {"sep_unit": "au"}, {"date_format": "soon"}, {"date_format": "%d"}, {"default_error": -1},
     {"pair": "AB"}, {"precess": True}, {"format": "fobos"}, {"format": "wds"}, {"format": "gaia"}, {"format": "fits"}],
    ids=str,
)  # fmt: skip
def test_no_option_is_ignored(read_text, options):
    with pytest.raises(fobos.InputError):
        read_text(CLEAN, **options)


def test_huge_files_are_refused_at_once(read_text, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(5 * 10**9)
    packed = gzip.compress(b"0" * 10**7, 1) * 100
    start = time.process_time()
    with pytest.raises(fobos.InputError, match="16 MB"):
        fobos.read(tmp_path / "huge.csv")
    with pytest.raises(fobos.InputError, match="16 MB"):
        read_text(packed)
    with pytest.raises(fobos.InputError, match="50,000 rows"):
        read_text(HEADER + "2015,400,2,10,1\n" * 500_000)
    assert time.process_time() - start < 2
