"""Tables in memory, and the files that astropy and openpyxl parse."""

import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time

import fobos

EPOCHS = [2020 - 0.5 / 365.25, 2020 + 365.5 / 365.25]  # the first days of 2020 and 2021


def measured():
    return QTable(
        {
            "MJD": [58849.0, 59215.0] * u.day,
            "rho": [1.25, 1.5] * u.arcsec,
            "e_rho": [2.0, 3.0] * u.mas,
            "theta": [10.0, 20.0] * u.deg,
            "e_theta": [30.0, 15.0] * u.arcmin,
        }
    )


def check(data):
    assert data.epoch == pytest.approx(EPOCHS, abs=1e-10)
    columns = [data.sep, data.sep_err, data.pa, data.pa_err]
    np.testing.assert_allclose(columns, [[1250, 1500], [2, 3], [10, 20], [0.5, 0.25]], rtol=1e-13)


@pytest.mark.parametrize(
    ("writer", "format"), [("ascii.ecsv", "ecsv"), ("fits", "fits"), ("votable", "votable"), ("ascii.mrt", "mrt")]
)
def test_files_are_recognised_by_content_and_keep_their_units(tmp_path, writer, format):
    path = tmp_path / "data.dat"
    Table(measured()).write(path, format=writer)
    data = fobos.read(path)
    check(data)
    assert data._source.format == format
    path.write_bytes(path.read_bytes()[:330])
    with pytest.raises(fobos.InputError, match=r"data\.dat"):
        fobos.read(path)


@pytest.mark.parametrize("writer", ["ascii.ecsv", "fits"])
def test_a_time_column_survives_a_file(tmp_path, writer):
    table = measured()
    table["MJD"] = Time(["2020-01-01", "2021-01-01"])
    table.rename_column("MJD", "date")
    table.write(tmp_path / "data", format=writer)
    check(fobos.read(tmp_path / "data"))


def test_tables_in_memory():
    table = measured()
    check(fobos.read(table))
    check(fobos.read(Table(table)))
    check(
        fobos.read(
            {name: list(table[name]) for name in table.colnames[1:]} | {"date": Time(table["MJD"], format="mjd")}
        )
    )
    frame = pd.DataFrame({"sep": [1250, 1500], "sep_err": [2, 3], "pa": [10, 20], "pa_err": [0.5, 0.25]})
    frame["date"] = pd.to_datetime(["2020-01-01", "2021-01-01"])
    check(fobos.read(frame))
    check(fobos.read(frame.set_index("date")))
    check(fobos.read(frame.to_records(index=False)))


def test_observations_come_back_as_they_are():
    data = fobos.read({"epoch": [2015, 2016], "sep": [400, 410], "sep_err": 2, "pa": [10, 12], "pa_err": 1})
    assert data.sep_err.tolist() == [2, 2]
    assert fobos.read(data) is data


def test_a_masked_value_is_missing():
    table = Table(measured())
    table["e_rho"] = MaskedColumn([2.0, 99.0], mask=[False, True], unit="mas")
    for given in (table, QTable(table)):
        with pytest.raises(fobos.InputError, match="row 2: sep_err is missing"):
            fobos.read(given)
        check(fobos.read(given, default_error=3 * u.mas))


@pytest.mark.parametrize("given", [None, 3, [1, 2], b"x", {}, {"epoch": [1, 2], "sep": [1]}, "a\nb", "", "no/such.csv"])
def test_other_things_are_refused(given):
    with pytest.raises(fobos.InputError):
        fobos.read(given)


def test_one_of_several_fits_tables(tmp_path):
    units = [fits.table_to_hdu(Table(table)) for table in (measured()[:1], measured())]
    units[0].name, units[1].name = "ONE", "TWO"
    fits.HDUList([fits.PrimaryHDU(), *units]).writeto(tmp_path / "data.fits")
    with pytest.raises(fobos.InputError, match="--pair: ONE; TWO"):
        fobos.read(tmp_path / "data.fits")
    check(fobos.read(tmp_path / "data.fits", pair="two"))


def test_a_votable_is_not_followed_to_other_files(read_text):
    text = '<VOTABLE><RESOURCE><TABLE><DATA><FITS><STREAM href="rows.fits"/></FITS></DATA></TABLE></RESOURCE></VOTABLE>'
    with pytest.raises(fobos.InputError, match="fetches nothing"):
        read_text(text)


def test_workbook(tmp_path):
    path = tmp_path / "data.xlsx"
    book = openpyxl.Workbook()
    book.active.append(["Notes on the run"])
    sheet = book.create_sheet("HD 1")
    sheet.append(["Astrometry"])
    sheet.append([])
    sheet.append([None, "Date", "Sep (arcsec)", "Error", "PA [deg]"])
    sheet.append([None, datetime(2020, 1, 1), 1.25, 0.002, "10 ± 0.5"])
    sheet.append([None, "1 Jan 2021", "1,5", 0.003, "20 ± 0.25"])
    book.save(path)
    check(fobos.read(path))
    book.copy_worksheet(sheet)["C5"] = "oops"
    book.save(path)
    check(fobos.read(path, pair="HD 1"))
    with pytest.raises(fobos.InputError, match=r"--pair: HD 1; HD 1 Copy"):
        fobos.read(path)
    with pytest.raises(fobos.InputError, match=r"row 5.*oops"):
        fobos.read(path, pair="HD 1 Copy")


def test_a_huge_workbook_is_refused_unopened(tmp_path):
    with zipfile.ZipFile(tmp_path / "data.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 20_000_000)
    with pytest.raises(fobos.InputError, match="16 MB"):
        fobos.read(tmp_path / "data.xlsx")
