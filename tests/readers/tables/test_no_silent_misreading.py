"""Each kind of table that could be read wrongly without a word: in many spellings, it is read rightly or refused."""

import io
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from astropy.table import Table

import fobos
from fobos.model.bodies.tracks import tracks_of
from fobos.model.data.dates import to_mjd

POLAR = "sep,sep_err,pa,pa_err"
ROWS = ["412.6,2,203.4,0.3", "405.2,2,209.9,0.3", "398.7,2,215.6,0.3"]
YEARS = ["2014.5", "2017.5", "2019.5"]
MJDS = [56984, 57974, 58834]  # 2014-11-23, 2017-08-09 and 2019-12-17
SAVED = {
    "as typed": lambda text: text,
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "semicolons": lambda text: text.replace(",", ";").replace("\n", "\r\n").encode("utf-8-sig"),
    "lower case": str.lower,
    "upper case": str.upper,
}


@pytest.fixture(params=SAVED)
def read_saved(request, read_text):
    return lambda text, **options: read_text(SAVED[request.param](text), **options)


def table(*columns, above=""):
    """Each column is a heading and its cells."""
    return above + "\n".join(",".join(cells) for cells in zip(*columns, strict=True)) + "\n"


def dated(heading, *cells, above=""):
    return table([heading, *cells], [POLAR, *ROWS], above=above)


def beside(heading, *cells, above=""):
    return table(["epoch", *YEARS], [POLAR, *ROWS], [heading, *cells], above=above)


YMD = ["2014,11,23", "2017,8,9", "2019,12,17"]
SHORT = ["6984.5", "7974.5", "8834.5"]
DATES = {
    "prefixed parts": dated("UT Year,UT Month,UT Day", *YMD),
    "suffixed parts": dated("year_obs,month_obs,day_obs", *YMD),
    "letters": dated("yr,m,d", *YMD),
    "only letters": dated("Y,M,D", *YMD),
    "date for day": dated("Year,Month,Date", *YMD),
    "day first": dated("dd,mm,yyyy", "23,11,2014", "9,8,2017", "17,12,2019"),
    "month by its names": dated("year,mois,day", "2014,Nov,23", "2017,August,9", "2019,Dec,17"),
    "day of the year": dated("year,DOY", "2014,327", "2017,221", "2019,351"),
    "month and day in one": dated("Year,Date", "2014,Nov 23", "2017,Aug 9", "2019,17 Dec"),
    "night": dated("Year,when", "2014,23 Nov 2014", "2017,9 Aug 2017", "2019,17 Dec 2019"),
    "unnamed MJD": dated("epoch,tobs_mid", "2014,56984", "2017,57974", "2019,58834"),
    "packed night": dated("year,run", "2014,20141123", "2017,20170809", "2019,20191217"),
    "night as yymmdd": dated("year,night", "2014,141123", "2017,170809", "2019,191217"),
    "plural": dated("Epochs", *map(str, MJDS)),
    "yymmdd in the heading": dated("Date (yymmdd)", "141123", "170809", "191217"),
    "yymmdd in a comment": dated("date", "141123", "170809", "191217", above="# Dates as YYMMDD\n"),
    "offset with a plus": dated("HJD (2450000+)", *SHORT),
    "offset in brackets": dated("JD (-2450000)", *SHORT),
    "offset in a row of units": dated("Date", *SHORT).replace("\n", "\nJD-2450000,mas,mas,deg,deg\n", 1),
    "offset in a comment": dated("time", *SHORT, above="# Times are BJD minus 2 450 000\n"),
    "offset in a title": dated("JD", *SHORT, above="Measures of a pair (Julian Date - 2450000)\n"),
    "offset in a note": dated("Date", "56984.5", "57974.5", "58834.5") + "\nNote: dates are HJD−2400000.\n",
    "offset in a description": dated("t", *SHORT, above="# t: days after JD 2450000\n"),
    "offset and thousands": dated("date", "6 984.5", "7 974.5", "8 834.5", above="# JD-2450000\n"),
    "offset of an MJD": dated("MJD", "6984", "7974", "8834", above="# MJD-50000\n"),
    "year of the paper": dated("MJD,Year", "56984,2016", "57974,2021", "58834,2021"),
}


@pytest.mark.parametrize("form", DATES)
def test_dates(read_saved, form):
    assert to_mjd(read_saved(DATES[form]).epoch) == pytest.approx(MJDS, abs=1e-6)


def test_a_time_of_day_and_a_year_without_its_century(read_saved):
    data = read_saved(dated("date,UT", "2014-11-23,06:00", "2017-08-09,18:00:00", "2019-12-17,"))
    assert to_mjd(data.epoch) - MJDS == pytest.approx([0.25, 0.75, 0], abs=1e-6)
    assert read_saved(dated("Date (+2000)", "14.5", "17.5", "19.5")).epoch.tolist() == [2014.5, 2017.5, 2019.5]


LIMITS = {
    "sign in the cell": dated("epoch", *YEARS).replace("405.2", "<30"),
    "sign before the value": table(["epoch,q", "2014.5,", "2017.5,≤", "2019.5,"], [POLAR, *ROWS]),
    "named flag": beside("f_sep", "", "<", ""),
    "flag at the end": beside("flag", "", "<", ""),
    "true or false": beside("is_upper_limit", "False", "True", "False"),
    "glued flag": beside("seplim", "0", "1", "0"),
    "one or zero": beside("UL", "0", "1", "0"),
    "detected": beside("detected", "yes", "no", "yes"),
    "remark": beside("notes", "good seeing", "upper limit", ""),
    "unresolved": beside("status", "ok", "Unresolved", "ok"),
    "outlier": beside("exclude", "", "x", ""),
}


@pytest.mark.parametrize("form", LIMITS)
def test_limits_are_skipped_aloud(read_saved, form):
    data = read_saved(LIMITS[form])
    assert data.sep.tolist() == [412.6, 398.7]
    assert data._source.warnings[0].startswith("Skipped 1 row")


HARMLESS = {
    "limit on a magnitude": beside("l_dmag,dmag", ",3.1", ">,4.0", ",3.3"),
    "sign before a magnitude": beside("x,dmag", ",3.1", ">,4.0", ",3.3"),
    "contrast limit": beside("limit", "5.5", "6.1", "7"),
    "filters": beside("band", "B", "V", "B"),
    "references": beside("ref", "a", "b", "a"),
    "row numbers": beside("id", "1", "2", "3"),
    "nights": table(["year,n", "2014,1", "2017,3", "2019,2"], [POLAR, *ROWS]),
    "residuals": beside("O-C rho,dRho", "0.3,0.1", "-0.2,0.4", "0.1,-0.5"),
    "a flag that is never raised": beside("flag", "0", "0", "0"),
    "sources": beside("source", "Smith", "Smith", "this work"),
    "other things in mas": dated(
        "epoch", *YEARS, above="# Parallax in mas. Plate scale in mas/pixel. Roll in radians\n"
    ),
    "a definition": dated("epoch", *YEARS, above="# MJD = JD - 2400000.5\n# T0 is in JD-2450000\n"),
}


@pytest.mark.parametrize("form", HARMLESS)
def test_what_changes_nothing_is_not_refused(read_saved, form):
    data = read_saved(HARMLESS[form])
    assert [data.sep.tolist(), data.pa.tolist()] == [[412.6, 405.2, 398.7], [203.4, 209.9, 215.6]]
    assert (data.epoch // 1).tolist() == [2014, 2017, 2019]
    assert data._source.warnings == ()


@pytest.mark.parametrize(
    "names",
    [
        "err_maj,err_min,err_PA",
        "σ_maj,σ_min,σ_PA",
        "sigma_a,sigma_b,psi",
        "Major axis,Minor axis,Angle",
        "emax,emin,theta_err",
        "a,b,φ",
        "semimajor (mas),semiminor (mas),PA_ellipse (deg)",
        "majErr,minErr,PA",
        "sig_major,sig_minor,incl (deg)",
    ],
)
def test_an_ellipse_gives_the_covariance_of_its_own_points(read_saved, names):
    data = read_saved(f"epoch,sep (mas),pa,{names}\n2015.5,20,30,0.08,0.03,125", default_error=1)
    turn, along = np.radians(125), np.linspace(0, 2 * np.pi, 360, endpoint=False)
    outline = np.exp(1j * turn) * (0.08 * np.cos(along) + 0.03j * np.sin(along)) * np.sqrt(2)  # north + i east
    expected = [10, 17.320508, outline.imag.std(), outline.real.std(), np.corrcoef(outline.imag, outline.real)[0, 1]]
    found = [data.raoff, data.decoff, data.raoff_err, data.decoff_err, data.radec_corr]
    assert np.ravel(found) == pytest.approx(expected)


@pytest.mark.parametrize(
    "names",
    ["e_rho (mas),e_theta (mas)", "σρ (mas),ρσθ", "sep_err_mas,rho*sigma_theta (mas)", "err_rad (mas),err_tan (mas)",
     "Radial error [mas],Tangential error [mas]", "sigma_r (mas),sigma_t (mas)"],
)  # fmt: skip
def test_a_tangential_error(read_saved, names):
    data = read_saved(f"epoch,rho (arcsec),theta,{names}\n2015.5,0.2,30,0.9,2")
    assert [data.sep[0], data.sep_err[0], data.pa_err[0]] == pytest.approx([200, 0.9, np.degrees(0.01)])


@pytest.mark.parametrize(
    "name", ["cor", "correl", "ρ", "rho", "rho_xy", "r_radec", "Corr. coeff.", "corr(RA Dec)", "ρ_ΔRAΔDec", "RADEcor"]
)
def test_a_correlation(read_saved, name):
    assert read_saved(f"epoch,dRA,e_dRA,dDec,e_dDec,{name}\n2015.5,300,2,-400,3,-0.6").radec_corr.tolist() == [-0.6]


def test_rho_may_be_either_beside_offsets(read_text):
    assert np.isnan(read_text("epoch,dRA,e_dRA,dDec,e_dDec,rho\n2015.5,300,2,-400,3,0.5").radec_corr[0])
    assert read_text(f"epoch,{POLAR},ρ\n2015.5,300,2,40,1,0.6").seppa_corr[0] == 0.6


RADIANS, ARCSEC = "287.5,2,1.5,0.01", "287.5,2,1.5,1"
UNITS = {
    "# Angles in radians\n": (RADIANS, 1, 57.29578),
    "# PA and its error are given in rad\n": (RADIANS, 1, 57.29578),
    "# pa: position angle east of north [rad]\n": (RADIANS, 1, 57.29578),
    "# units: yr mas mas rad rad\n": (RADIANS, 1, 57.29578),
    "# mas for separations and radians for angles\n": (RADIANS, 1, 57.29578),
    "# Column 2: separation of the pair (seconds of arc)\n": (ARCSEC, 1000, 1),
    "All separations and their errors are in arcseconds\n": (ARCSEC, 1000, 1),
    '# Separation (") and position angle (deg)\n': (ARCSEC, 1000, 1),
    "# Units: arcsec and degrees\n": (ARCSEC, 1000, 1),
    "# ρ in arcmin\n": (ARCSEC, 60_000, 1),
    "# Seeing 0.8 arcsec. Separations in milliarcseconds\n": (ARCSEC, 1, 1),
}


@pytest.mark.parametrize("remark", UNITS)
def test_units_in_remarks(read_saved, remark):
    row, to_mas, to_deg = UNITS[remark]
    data = read_saved(f"{remark}epoch,{POLAR}\n2015.5,{row}")
    found = np.ravel([data.sep, data.sep_err, data.pa, data.pa_err])
    assert found == pytest.approx(np.array(row.split(","), float) * [to_mas, to_mas, to_deg, to_deg])


def test_errors_may_have_their_own_unit_in_a_remark(read_saved):
    remark = "# Separations in arcsec (errors in mas); RVs in m/s"
    data = read_saved(f"{remark}\nepoch,{POLAR},rv_rel,rv_rel_err\n2015.5,1.5,2,30,1,900,50")
    assert [data.sep[0], data.sep_err[0], data.rv[0], data.rv_err[0]] == [1500, 2, 0.9, 0.05]


@pytest.mark.parametrize("format", ["ascii.ecsv", "votable", "ascii.mrt", "fits"])
def test_descriptions_of_typed_columns(read_text, format):
    typed = Table({"Date": [1968.5], "rho": [21.5], "e_rho": [0.1], "theta": [1.5], "e_theta": [0.01]})
    described = {"Date": "Date (HJD - 2450000)", "rho": "Separation in arcsec", "theta": "Angle in radians"}
    for name, description in described.items():
        typed[name].description = description
    if format == "fits":
        typed = Table(typed.as_array(), meta={f"TCOMM{typed.colnames.index(k) + 1}": v for k, v in described.items()})
    file = io.StringIO() if "ascii" in format else io.BytesIO()
    typed.write(file, format=format)
    data = read_text(file.getvalue())
    assert [to_mjd(data.epoch[0]), data.sep[0], data.pa[0]] == pytest.approx([51968, 21500, np.degrees(1.5)])
    assert data._lines[0] == (len(file.getvalue().rstrip().splitlines()) if "ascii" in format else 1)


@pytest.mark.parametrize(("heading", "cell"), [("units", "arcsec/rad"), ("u_sep,pa_unit", "arcsec,rad")])
def test_a_column_of_units(read_saved, heading, cell):
    data = read_saved(f"epoch,{POLAR},{heading}\n2015.5,400,2,1,0.01,{cell}")
    assert [data.sep[0], data.sep_err[0], data.pa[0]] == pytest.approx([400_000, 2000, np.degrees(1)])


def test_octofitter(read_text):
    polar = read_text("epoch,sep,pa,σ_sep,σ_pa,cor\n57000,450,3.0,2,0.005,0.1")
    assert [polar.pa[0], polar.pa_err[0], polar.seppa_corr[0]] == pytest.approx([171.887, 0.28648, 0.1], rel=1e-4)
    assert read_text("epoch,sep,pa,σ_sep,σ_pa\n57000,450,3.0,2,0.3").pa[0] == 3
    assert read_text("epoch,ra,dec,σ_ra,σ_dec\n57000,45,30,2,2").raoff[0] == 45
    assert read_text("epoch,ra,ra_err,dec,dec_err\n57000,-45,2,30,2").raoff[0] == -45


@pytest.mark.parametrize("heading", ["rv_mjd", "MJD_RV", "RV epoch", "Date (RV)", "t_rv", "epoch", "MJD", "epoch2"])
def test_velocities_keep_their_own_dates(read_saved, heading):
    data = read_saved(beside(f"{heading},rv_rel,rv_rel_err", "57600,-3.8,0.1", "58400,-4.6,0.1", ",,"))
    assert data.epoch[np.isfinite(data.sep)].tolist() == [2014.5, 2017.5, 2019.5]
    assert to_mjd(data.epoch[np.isfinite(data.rv)]) == pytest.approx([57600, 58400])


TWO = ["2015.3,712,3,48,0.3", "2015.6,1391,4,301,0.2", "2018.4,707,3,54,0.2", "2018.8,1394,4,303,0.2"]


def two_bodies(heading, first, second):
    return table([heading, first, second, first, second], [f"epoch,{POLAR}", *TWO])


SIX = [*TWO, "2021.3,700,3,60,0.3", "2021.6,1396,4,305,0.2"]
NO_ERRORS = "epoch,sep (mas),pa,{}\n2015.5,20,30,0.08,0.03,125"
# The table, a part of the message, and options that settle it.
DOUBTS = {
    "parts in another language": (
        dated("year,mes,dia", *YMD),
        "part of the date",
        {"column": ["month=mes", "day=dia"]},
    ),
    "a day in another language": (dated("year,month,Tag", *YMD), "part of the date", {"column": "day=Tag"}),
    "packed month and day": (dated("year,night", "2014,1123", "2017,0809", "2019,1217"), "part of the date", None),
    "a rough date for velocities": (
        beside("year2,rv_rel,rv_rel_err", *["2001,1,1"] * 3),
        "two dates",
        {"column": "rv_epoch=6"},
    ),
    "errors perhaps in mas": (
        "# Errors were found by us in mas\nepoch,sep (arcsec),sep_err,pa,pa_err\n2015,14,2,10,1",
        "errors in mas",
        {"column": "sep_err (mas)=3"},
    ),
    "arcminutes somewhere": (
        dated("epoch", *YEARS, above="# Wide pairs use arcminutes\n"),
        "arcmin",
        {"sep_unit": "mas"},
    ),
    "unnamed correlation": (beside("k", "0.3", "-0.2", "0.1"), "correlation", {"ignore": "k"}),
    "titled sections": (f"epoch,{POLAR}\n# Planet b\n{TWO[0]}\n# Planet c\n{TWO[1]}", "another body", None),
    "no century": (dated("year,month,day", *(date[2:] for date in YMD)), "no century", None),
    "unclear night": (
        dated("year,night", "2014,03/11/2014", "2017,09/08/2017", "2019,07/12/2019"),
        "dmy",
        {"date_format": "dmy"},
    ),
    "yymmdd": (dated("date", "141123", "170809", "191217"), "YYMMDD", {"date_format": "yymmdd"}),
    "yymmdd without its zero": (dated("date", "50917", "61103", "80822"), "YYMMDD", {"date_format": "%y%m%d"}),
    "a year shown as a date": (
        dated("date", "2014-11-23", "1905-07-10", "2019-12-17"),
        "spreadsheet",
        {"date_format": "year"},
    ),
    "two dates": (
        dated("date,MJD", "2014-11-23,56984", "2017-08-09,57000", "2019-12-17,58834"),
        "two dates",
        {"ignore": "MJD"},
    ),
    "unknown flag": (beside("flag", "0", "4", "0"), "--column limit=", {"ignore": "flag"}),
    "unknown mark": (beside("f_rho", "", "U", ""), "--column limit=", {"column": {"limit": "f_rho"}}),
    "limit in a remark": (beside("note", "", "sep is an upper limit", ""), "limit", {"ignore": "note"}),
    "covariance": (beside("cov", "0.3", "-0.2", "0.1"), "covariance", {"ignore": "cov"}),
    "perhaps a correlation": (beside("r", "0.3", "-0.2", "0.1"), "correlation", {"column": "seppa_corr=r"}),
    "correlation of the other pair": (beside("radec_corr", "0.3", "-0.2", "0.1"), "correlation", {"ignore": 6}),
    "unknown ellipse": (
        NO_ERRORS.format("w1,w2,err_PA"),
        "ellipse",
        {"column": {"ellipse_major": 4, "ellipse_minor": 5}},
    ),
    "ellipse without an angle": (NO_ERRORS.format("err_maj,err_min,q"), "ellipse_pa", {"column": "ellipse_pa=q"}),
    "unknown errors": (
        NO_ERRORS.format("sigma_1st,sigma_2nd,q"),
        "not understood",
        {"column": ["sep_err=4", "pa_err=5"]},
    ),
    "radians": (f"epoch,{POLAR}\n2015,400,2,1.2,0.005\n2016,400,2,-1.3,0.005", "radians", {"pa_unit": "rad"}),
    "radians without errors": ("epoch,sep,pa\n2015,400,1.2\n2016,400,1.3", "radians", {"pa_unit": "deg"}),
    "radians beside their errors": (f"epoch,{POLAR} (rad)\n2015,400,2,1.2,0.005", "radians", {"pa_unit": "rad"}),
    "old and small": (f"epoch,{POLAR}\n1924.6,27.8,0.3,143,1", "arcsec", {"sep_unit": "arcsec"}),
    "two units": (
        f"# sep in mas\n# Separations in arcsec\nepoch,{POLAR}\n2015,400,2,10,1",
        "in arcsec and in mas",
        {"sep_unit": "mas"},
    ),
    "letters": (two_bodies("which one", "b", "c"), "several bodies", {"column": "object=1"}),
    "numbers": (two_bodies("cand", "1", "2"), "several bodies", {"column": "object=cand"}),
    "words": (two_bodies("tag", "red", "blue"), "several bodies", {"column": "object=tag", "pair": ["red", "blue"]}),
    "sections": (f"epoch,{POLAR}\n" + "\n".join([*SIX[::2], "# The other one", *SIX[1::2]]), "another body", None),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_doubts_are_refused_and_options_settle_them(read_saved, doubt):
    text, message, settling = DOUBTS[doubt]
    with pytest.raises(fobos.InputError, match=f"data.csv.*{message}"):
        read_saved(text, default_error=1)
    if settling:
        assert len(read_saved(text, default_error=1, **settling))


@pytest.mark.parametrize("rows", [SIX, SIX[::2] + SIX[1::2]])
def test_two_bodies_without_labels_are_warned_of(read_text, rows):
    assert "more than one body" in read_text("\n".join([f"epoch,{POLAR}", *rows]))._source.warnings[0]


@pytest.mark.parametrize(
    ("text", "pair", "tracks"),
    [
        (two_bodies("pair", "A-B", "B-C"), ["A-B", "B-C"], "AB BC"),
        (two_bodies("comp", "AB", "Ba-Bb"), ["AB", "Ba-Bb"], "A,BC BC"),
        (two_bodies("comp", "A-B", "Aa-Ab"), None, "AB,C AB"),
        (two_bodies("pair", "AB", "AB-C"), None, "AB AB,C"),
        (two_bodies("object", "STF 12AB", "STF 12BC"), ["STF 12AB", "STF 12BC"], "AB BC"),
        (two_bodies("object", "B wrt A", "C wrt B"), None, "AB BC"),
        (two_bodies("object,relative_to", "B,A", "C,B"), None, "AB BC"),
        (two_bodies("object,origin", "1,0", "2,1"), None, "AB BC"),
        (two_bodies("object,origin", "1,", "2,AB"), None, "AB AB,C"),
        (two_bodies("object,origin", "0,1", "2,1"), None, "BA BC"),
        (two_bodies("object,origin", "1,Keck", "2,VLT"), None, "AB AC"),
        (two_bodies("object,origin,object_blend", "1,0,2", "2,1,"), None, "A,BC BC"),
        (two_bodies("object,origin,origin_blend", "1,0,", "2,1,0"), ["1", "2"], "AB AB,C"),
        (two_bodies("pair", "Ba-Bb", "Bb-C"), ["Ba-Bb", "Bb-C"], "AB BC"),
        (two_bodies("Ref,Comp", "A,B", "B,C"), ["AB", "BC"], "AB BC"),
    ],
)
def test_a_pair_that_is_not_measured_from_the_primary(read_saved, text, pair, tracks):
    assert [track.label for track in tracks_of(read_saved(text, pair=pair))] == tracks.split() * 2


@pytest.mark.parametrize(
    ("text", "pair", "message"),
    [
        (two_bodies("pair", "Ab", "Bc"), ["Ab", "Bc"], "not clear which Ab and Bc"),
        (two_bodies("object,origin", "b,A", "c,B"), None, "not clear which B and b"),
        (two_bodies("pair", "HD 1 AB", "HD 2 BC"), None, "Choose with --pair"),
        (f"epoch,{POLAR}\n", None, "no usable measurement"),
        (two_bodies("origin", "A", "B"), None, "column named object"),
        ("# C is measured relative to B\n" + two_bodies("object", "B", "C"), None, "column named origin"),
    ],
)
def test_origins_that_are_not_clear(read_text, text, pair, message):
    with pytest.raises(fobos.InputError, match=message):
        read_text(text, pair=pair)


def test_pairs_from_one_star_are_read(read_saved):
    assert read_saved(two_bodies("RComp,Comp", "A,B", "A,C")).object.tolist() == [1, 2, 1, 2]
    assert read_saved(two_bodies("pair", "A-B", "A-C"), pair=["A-C", "A-B"]).object.tolist() == [2, 1, 2, 1]
    assert read_saved(two_bodies("RComp,Comp", "A,B", "B,C"), pair="BC").sep.tolist() == [1391, 1394]


@pytest.mark.parametrize(("serial", "option", "mjd"), [(2020, "year", 58849.5), (57299, "mjd", 57299)])
def test_a_number_in_a_cell_formatted_as_a_date(tmp_path, serial, option, mjd):
    book = openpyxl.Workbook()
    book.active.append(["Date", *POLAR.split(",")])
    book.active.append([datetime(1899, 12, 30) + timedelta(serial), 400, 2, 10, 1])
    book.save(tmp_path / "data.xlsx")
    with pytest.raises(fobos.InputError, match=f"row 2.*spreadsheet.*--date-format {option}"):
        fobos.read(tmp_path / "data.xlsx")
    assert to_mjd(fobos.read(tmp_path / "data.xlsx", date_format=option).epoch[0]) == pytest.approx(mjd)


@pytest.mark.parametrize("sign", ["+or-", " + or - ", "+/−", " +/- ", " plus or minus ", "+ -"])
def test_plus_or_minus(read_saved, sign):
    data = read_saved(f"epoch, sep (mas), pa, file name\n2015.5, 316.7{sign}2.8, 233.1{sign}0.5, a b")
    assert [data.sep_err[0], data.pa_err[0]] == [2.8, 0.5]


@pytest.mark.parametrize("header", ["when,r [arcsec],dr,w,dw\n", "# when r_arcsec dr w dw\n", ""])
def test_any_table_can_be_read_by_naming_its_columns(read_text, header):
    rows = "2015.5,1.5,0.002,1.0,0.01\n2016.5,1.6,0.002,1.1,0.01\n".replace(",", " " if "#" in header else ",")
    length = "r_arcsec" if "#" in header else "R"
    named = {"epoch": "when", "sep": length, "sep_err": "dr", "pa (rad)": "w", "pa_err": "dw"}
    by_number = ["epoch=1", "sep (arcsec)=2", "sep_err=3", "pa_rad=4", "pa_err=5"]
    for column in [named, by_number] if header else [by_number]:
        data = read_text(header + rows, column=column)
        assert [*data.sep, data.sep_err[0], data.pa[0]] == pytest.approx([1500, 1600, 2, np.degrees(1)])
        assert read_text(header + rows, **data._source.options).sep.tolist() == data.sep.tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"column": "sep"}, "NAME=HEADING"),
        ({"column": "size=sep"}, "knows no 'size'"),
        ({"column": "sep=r"}, "heads no column.*epoch; sep"),
        ({"column": ["sep=2", "rho=3"]}, "two columns for sep"),
        ({"column": "sep=2", "ignore": "sep"}, "named twice"),
        ({"ignore": "9"}, "heads no column"),
        ({"pa_unit": "mas"}, "deg or rad"),
    ],
)
def test_faulty_choices(read_text, options, message):
    with pytest.raises(fobos.InputError, match=message):
        read_text(dated("epoch", *YEARS), **options)
