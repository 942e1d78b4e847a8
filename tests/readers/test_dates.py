import warnings
from datetime import date, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.time import Time

import fobos
from fobos.model.data.dates import to_iso, to_mjd, to_years

NEW_YEAR_2020 = 2020 - 0.5 / 365.25


@pytest.mark.parametrize(
    "given",
    [
        58849, 2458849.5, 20200101, "58849", "MJD 58849", "mjd=58849.0", "JD 2458849.5", "BJD2458849.5", "2020-01-01",
        "2020/1/1", "2020.01.01", "2020-01-01T00:00:00Z", "2020-01-01 02:00+02:00", "2019-12-31T19:00:00-05:00",
        "1 Jan 2020", "01-JAN-2020", "1st January 2020", "Jan. 1, 2020", "2020 Jan 1", "01/01/2020", b"2020-01-01",
        "1/1/2020 12:00 AM", date(2020, 1, 1), datetime(2020, 1, 1), np.datetime64("2020-01-01"),
        datetime(2020, 1, 1, 1, tzinfo=timezone(timedelta(hours=1))), pd.Timestamp("2020-01-01"), Time("2020-01-01"),
        58849 * u.day, np.array(["2020-01-01"], dtype="M8[ns]"), pd.Series(pd.to_datetime(["2020-01-01"])),
    ],
    ids=repr,
)  # fmt: skip
def test_one_instant_in_every_form(given):
    assert to_years(given) == pytest.approx([NEW_YEAR_2020], abs=1e-11)


@pytest.mark.parametrize("given", [2020, "2020.0", "J2020.0", "2020-01-01 12:00", "2020 Jan 1.5", 2020 * u.yr])
def test_a_julian_year_starts_at_noon(given):
    assert to_years(given) == pytest.approx([2020], abs=1e-11)


def test_besselian_years_and_old_dates_agree_with_astropy_without_warnings():
    expected = [Time(1950, format="byear", scale="tt").jyear, Time("1780-03-05", scale="tt").jyear]
    with warnings.catch_warnings(action="error"):
        assert to_years(["B1950", "1780-03-05"]) == pytest.approx(expected, abs=1e-9)


def test_many_dates_of_mixed_kinds_and_missing_ones():
    years = to_years([2015.5, "2020-01-01", 58849 * u.day, Time(2010, format="jyear"), None, pd.NaT])
    np.testing.assert_allclose(years, [2015.5, NEW_YEAR_2020, NEW_YEAR_2020, 2010, np.nan, np.nan], rtol=1e-14)
    np.testing.assert_array_equal(to_years(np.ma.array([2015.0, 1.0], mask=[False, True])), [2015, np.nan])
    times = Time([2015.0, 2016.0], format="jyear")
    times[1] = np.ma.masked
    np.testing.assert_allclose(to_years(times), [2015, np.nan])


def test_the_given_array_is_left_alone():
    given = np.array([58849.0])
    to_years(given)
    assert given[0] == 58849


@pytest.mark.parametrize(
    "given",
    [7298.3, 1e9, np.inf, "03/04/2015", "2015-02-30", "4 Oct 15", "4 Foo 2015", "JD 57298", "soon", "", True, 3 * u.m,
     300 * u.day, [[2015, 2016]], {}],
    ids=repr,
)  # fmt: skip
def test_what_is_not_plainly_a_date_is_refused(given):
    with pytest.raises(fobos.InputError):
        to_years(given)


def test_back_to_mjd_and_calendar():
    assert to_mjd(2020.0) == 58849.5
    days = ["1780-03-05", "1999-12-31", "2030-06-01", "2024-02-29"]
    assert [to_iso(year) for year in to_years(days)] == days
