import math

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.table import Table

import fobos
from fobos.model.data.values import Value
from fobos.readers.formats.clean import to_csv
from fobos.readers.formats.gaia.pair import is_pair_table, pair_name, pair_observations

A = {
    "source_id": 4000000000000000001, "ref_epoch": 2016.0, "ra": 359.9999, "dec": 60.0, "ra_error": 0.03,
    "dec_error": 0.06, "ra_dec_corr": 0.5, "parallax": 20.0, "parallax_error": 0.03, "pmra": 1.0, "pmra_error": 0.03,
    "pmdec": -2.0, "pmdec_error": 0.03, "pmra_pmdec_corr": -0.5, "radial_velocity": 1.0,
    "radial_velocity_error": 0.3, "ruwe": 1.0,
}  # fmt: skip
B = A | {
    "source_id": 4000000000000000003, "ra": 0.0001, "dec": 60.0002, "ra_error": 0.04, "dec_error": 0.08,
    "parallax": 20.05, "parallax_error": 0.04, "pmra": 2.5, "pmra_error": 0.04, "pmdec": -2.5, "pmdec_error": 0.04,
    "radial_velocity": 1.75, "radial_velocity_error": 0.4,
}  # fmt: skip
NAME = "4000000000000000001-4000000000000000003"


def pair(a=A, b=B, marks="12", **shared):
    return {
        f"{name}{mark}": value for mark, star in zip(marks, (a, b), strict=True) for name, value in star.items()
    } | shared


def without(star, *names):
    return {name: value for name, value in star.items() if name not in names}


@pytest.mark.parametrize(
    ("extra", "about", "epoch"),
    [
        ({}, "", 2016.0),
        ({"designation": "Gaia DR2 1"}, "Not DR3", 2015.5),
        ({"DR2Name": "Gaia DR2 1", "source_id": None}, "", 2015.5),
        ({"teff_val": 5000}, "", 2015.5),
        ({}, "# SELECT * FROM gaiadr2.gaia_source", 2015.5),
        ({}, "#Name: I/345/gaia2", 2015.5),
        ({"dr2_source_id": 7, "dr2_radial_velocity": 1}, "Radial velocities from DR2", 2016.0),
        ({"designation": "Gaia DR4 1"}, "", 2017.5),
    ],
)
def test_the_release_dates_a_pair_without_ref_epoch(extra, about, epoch):
    stars = [{k: v for k, v in (without(star, "ref_epoch") | extra).items() if v is not None} for star in (A, B)]
    assert pair_observations(pair(*stars), about=about).epoch[0] == epoch
    assert fobos.read(Table(stars, meta={"comments": [about]})).epoch[0] == epoch


@pytest.mark.parametrize("case", [str, str.lower, str.upper, lambda names: names.replace("_", " ").title()])
def test_vizier_bounds_on_a_mass(read_text, case):
    row = pair(*(star | {"Mass-Flame": 1.0, "b_Mass-Flame": 0.9, "B_Mass-Flame": 1.3} for star in (A, B)))
    data = read_text(case(",".join(row)) + "\n" + ",".join(map(str, row.values())))
    assert np.ravel(data._source.masses) == pytest.approx([1, 0.2, 1, 0.2])


def test_differences_and_covariances():
    data = pair_observations(pair())
    assert (data.name, data.epoch.tolist()) == (NAME, [2016])
    assert (data.raoff[0], data.decoff[0]) == pytest.approx((360, 720), abs=0.01)
    assert (data.raoff_err[0], data.decoff_err[0], data.radec_corr[0]) == pytest.approx((0.05, 0.1, 0.5))
    assert (data.pmra[0], data.pmdec[0], data.rv[0], data.rv_err[0]) == pytest.approx((1.5, -0.5, 0.75, 0.5), abs=1e-4)
    assert (data.pmra_err[0], data.pmdec_err[0], data.pm_corr[0]) == pytest.approx((0.05, 0.05, -0.5), rel=1e-5)
    assert data._source.parallax == pytest.approx((20.018, 0.024))
    assert data._source.warnings == ()


def test_every_layout_gives_the_same(read_text, tmp_path):
    expected = to_csv(pair_observations(pair()))
    vizier = ["Source{}", "Epoch{}", "RA{}deg", "DE{}deg", "e_RA{}deg", "e_DE{}deg", "RADEcor{}", "Plx{}", "e_Plx{}",
              "pmRA{}", "e_pmRA{}", "pmDE{}", "e_pmDE{}", "pmRApmDEcor{}", "RV{}", "e_RV{}", "RUWE{}"]  # fmt: skip
    renamed = {
        name.format(mark).replace("1deg", "deg"): value
        for mark, star in (("1", A), ("2", B))
        for name, value in zip(vizier, star.values(), strict=True)
    }
    sources = Table([A, B], units={"ra": "deg", "ra_error": "mas", "pmra": "mas/yr", "radial_velocity": "km/s"})
    sources.write(tmp_path / "sources.fits")
    tables = [pd.DataFrame([row]) for row in (pair(), pair(marks=("_a", "_b")), renamed)] + [pd.DataFrame([A, B])]
    found = [fobos.read(table) for table in (*tables, sources, tmp_path / "sources.fits")]
    found += [read_text(table.to_csv(index=False)) for table in tables]
    assert {(to_csv(data), data.name, data._source.format) for data in found} == {(expected, NAME, "gaia")}
    assert is_pair_table(renamed)
    assert not is_pair_table(A)


def as_gaia(coordinate):
    return A | {
        "ra": coordinate.ra.deg,
        "dec": coordinate.dec.deg,
        "parallax": 1000 / coordinate.distance.to_value(u.pc),
        "pmra": (coordinate.pm_ra * np.cos(coordinate.dec)).to_value(u.mas / u.yr),
        "pmdec": coordinate.pm_dec.to_value(u.mas / u.yr),
        "radial_velocity": coordinate.radial_velocity.to_value(u.km / u.s),
    }


@pytest.mark.parametrize("dec", [-85, 0, 40])
def test_the_space_velocity_of_astropy_is_recovered(dec):
    first = SkyCoord(30 * u.deg, dec * u.deg)
    second = first.directional_offset_by(70 * u.deg, 0.5 * u.deg)
    outward = first.cartesian.xyz.value
    east = np.cross([0, 0, 1], outward) / math.cos(math.radians(dec))
    system, relative = np.array([40.0, -70.0, 25.0]), 0.3 * east - 0.2 * np.cross(outward, east) + 0.1 * outward
    stars = []
    for place, velocity in ((first, system), (second, system + relative)):
        state = dict(zip(("x", "y", "z"), place.cartesian.xyz * 5 * u.pc, strict=True))
        state |= dict(zip(("v_x", "v_y", "v_z"), velocity * u.km / u.s, strict=True))
        star = SkyCoord(**state, representation_type="cartesian", differential_type="cartesian")
        star.set_representation_cls("spherical", s="spherical")
        stars.append(as_gaia(star))
    data = pair_observations(pair(*stars))
    per_km_s = (1 * u.km / u.s / (5 * u.pc)).to_value(u.mas / u.yr, u.dimensionless_angles())
    assert (data.pmra[0] / per_km_s, data.pmdec[0] / per_km_s, data.rv[0]) == pytest.approx((0.3, -0.2, 0.1), abs=1e-8)
    turn = math.radians(70)
    assert (data.raoff[0], data.decoff[0]) == pytest.approx((1.8e6 * math.sin(turn), 1.8e6 * math.cos(turn)), abs=1e-4)


def like_61_cyg(**changes):
    a = A | {"ra": 316.7485, "dec": 38.7639, "parallax": 286.0, "pmra": 4164.0, "pmdec": 3250.0}
    a |= {"radial_velocity": -66.0} | changes
    return pair(a, a | {"ra": a["ra"] + 0.00518, "dec": a["dec"] - 0.00780})


def test_perspective_of_61_cyg():
    data = pair_observations(like_61_cyg())
    assert (data.pmra[0], data.pmdec[0]) == pytest.approx((-0.46, 0.78), abs=0.01)
    assert data.rv[0] == pytest.approx(0.0025, abs=1e-4)
    depth = math.hypot(4164, 3250) * math.radians(31.6 / 3600)
    assert math.hypot(data.pmra_err[0], data.pmdec_err[0]) == pytest.approx(math.hypot(depth, 0.06), rel=0.01)


def test_an_unknown_system_velocity_widens_the_errors_along_the_pair():
    data = pair_observations(like_61_cyg(radial_velocity=1e20, pmra=0.0, pmdec=0.0))
    spread = 35 * 286 / 4.74047 * math.radians(31.6 / 3600)
    assert np.isnan(data.rv[0])
    assert math.hypot(data.pmra_err[0], data.pmdec_err[0]) == pytest.approx(math.hypot(spread, 0.06), rel=0.01)
    assert data.pm_corr[0] < -0.9


def test_the_sign_of_a_velocity_difference():
    assert pair_observations(pair(rv_rel=0.7, rv_rel_err=0.01)).rv[0] == pytest.approx(0.7, abs=1e-4)
    data = pair_observations(pair(rv_diff=-0.7, rv_sigma=0.01))
    assert (data.rv[0], data.rv_err[0]) == pytest.approx((0.7, 0.01), abs=1e-4)
    assert "primary's radial velocity minus the secondary's" in data._source.warnings[0]
    with pytest.raises(fobos.InputError, match="show the opposite"):
        pair_observations(pair(b=B | {"radial_velocity": 4.0}, rv_diff=3.0, rv_sigma=0.01))


def test_masses():
    flame = {"mass_flame": 1.0, "mass_flame_lower": 0.75, "mass_flame_upper": 1.25}
    both = pair(A | flame, B | {"mass": 0.5, "mass_err": 0.1})
    assert pair_observations(both)._source.masses == (Value(1, 0.25), Value(0.5, 0.1))
    assert pair_observations(pair(A | flame))._source.masses == ()
    assert pair_observations(pair(mass=1.5, mass_err=0.2))._source.masses == (Value(1.5, 0.2),)


@pytest.mark.parametrize(
    ("b", "warning"),
    [
        (B | {"ruwe": 2.5}, "secondary's RUWE is 2.50"),
        (B | {"parallax": 21.0}, "parallaxes differ by 20.0"),
        (without(B, "ra_error"), "1 mas is assumed"),
        (B | {"pmra": None, "pmdec": np.ma.masked, "parallax": np.float32(1e20)}, "only the position"),
    ],
)
def test_warnings(b, warning):
    (given,) = pair_observations(pair(b=b))._source.warnings
    assert warning in given


@pytest.mark.parametrize(
    ("b", "message"),
    [
        (A, "coincide"),
        (B | {"dec": 91}, "ra or dec"),
        (B | {"pmra_error": 0}, "error of the secondary's pmra"),
        (B | {"ref_epoch": 2015.5}, "reference epochs"),
        (B | {"parallax": -100}, "no distance"),
        (B | {"pmra": "fast"}, "'pmra2'"),
    ],
)
def test_refusals(b, message):
    with pytest.raises(fobos.InputError, match=message):
        pair_observations(pair(b=b))


def test_an_id_that_lost_digits_is_not_a_name():
    assert pair_name(pair(A | {"source_id": np.int64(A["source_id"])})) == NAME
    assert pair_name(pair(A | {"source_id": float(A["source_id"])})) == ""
    assert pair_name(pair(system=b"HD 1")) == "HD 1"


def test_choosing_among_pairs_and_sources():
    other = B | {"source_id": 7, "pmra": 4.0}
    pairs = pd.DataFrame([pair(), pair(b=other)])
    with pytest.raises(fobos.InputError, match=f"--pair: {NAME}; 4000000000000000001-7"):
        fobos.read(pairs)
    assert fobos.read(pairs, pair=7).pmra[0] == pytest.approx(3, abs=1e-4)
    sources = pd.DataFrame([A, B, other])
    with pytest.raises(fobos.InputError, match="--pair twice"):
        fobos.read(sources)
    assert fobos.read(sources, pair=[7, A["source_id"]]).pmra[0] == pytest.approx(-3, abs=1e-4)
