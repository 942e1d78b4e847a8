import gzip
import io
import json
import pickle
import tracemalloc
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits, votable
from astropy.table import Table, vstack
from numpy.testing import assert_allclose

from fobos import InputError
from fobos.model.data.scans import Scans
from fobos.readers.own_motion.scans import iter_scans, read_missions, read_scans, scans_to_csv, stars

EXAMPLES = Path(__file__).resolve().parents[3] / "examples/own-motion"
STAR = np.array([1.0, -2.0, 25.0, 100.0, -50.0])  # east, north, parallax and the two motions
FIRST, SECOND = 2**60 + 1, 2**60 + 2  # equal as floats
YEAR = 365.25 * 86400e9  # ns
UNITS = {"obs_time_tcb": "ns", "scan_pos_angle": "deg", "centroid_pos_al": "mas", "centroid_pos_error_al": "mas"}


def along(time, angle, factor):
    east, north, parallax, pm_east, pm_north = STAR
    return (east + pm_east * time) * np.sin(angle) + (north + pm_north * time) * np.cos(angle) + parallax * factor


def solve(scans):
    return np.linalg.lstsq(scans.design() / scans.error[:, None], scans.abscissa / scans.error)[0]


def gaia(source=FIRST, count=15):
    """Exact scans of STAR in the archive's layout. Each transit's first CCD is an unused outlier."""
    rng = np.random.default_rng(count)
    time = rng.uniform(-2.5, 2.5, (count, 1)) + np.arange(10) * 5e9 / YEAR
    degrees = rng.uniform(-180, 180, (count, 1)) + np.arange(10) * 5e-5
    degrees[0] = (179.9998 + np.arange(10) * 5e-5 + 180) % 360 - 180  # it wraps within the transit
    factor, correction = rng.uniform(-0.7, 0.7, count), rng.uniform(-4e11, 4e11, count)
    columns = {
        "source_id": np.full(count, source),
        "obs_time_tcb": ((time + 7.5) * YEAR - correction[:, None]).astype(np.int64),
        "obs_time_bary_corr": correction,
        "scan_pos_angle": degrees,
        "parallax_factor_al": factor,
        "centroid_pos_al": along(time, np.radians(degrees), factor[:, None]) + 500 * (np.arange(10) == 0),
        "centroid_pos_error_al": np.full((count, 10), 0.3),
        "used_by_agis_al": np.tile(np.arange(10) > 0, (count, 1)),
    }
    return Table(columns, units=UNITS)


def ragged(table):
    """With arrays of varying length, as the archive's are."""
    table = table.copy()
    for column in [column for column in table.itercols() if column.ndim > 1]:
        cells = np.empty(len(table), object)
        cells[:] = list(np.ma.array(column.value, mask=False))
        table[column.name] = Table.Column(cells, unit=column.unit)
    return table


def serialised(table, format):
    file = io.BytesIO()
    if format == "csv":
        rows = [[str(tuple(cell.tolist())).lower() if cell.ndim else str(cell) for cell in row] for row in table]
        return "".join('"' + '","'.join(row) + '"\n' for row in [table.colnames, *rows]).encode()
    if format == "ecsv":
        table.write(text := io.StringIO(), format="ascii.ecsv")
        return text.getvalue().encode()
    if format == "parquet":
        pyarrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
        parquet.write_table(pyarrow.table({name: table[name].tolist() for name in table.colnames}), file)
    elif format == "fits":
        table.write(file, format="fits")
    else:
        votable.from_table(table).to_xml(file, tabledata_format=format)
    return file.getvalue()


FORMATS = ["csv", "ecsv", "fits", "parquet", "tabledata", "binary", "binary2"]


def test_a_transit_becomes_one_row_that_keeps_the_stars_solution():
    scans = read_scans(gaia())
    assert (len(scans), scans.mission, scans.source, scans.reference_epoch) == (15, "gaia", str(FIRST), 2017.5)
    assert_allclose(solve(scans), STAR, atol=1e-6)
    assert_allclose(scans.error, 0.1)


def test_ccds_are_weighted_by_their_errors():
    table = gaia()
    table["centroid_pos_al"][:, 1] += 1
    table["centroid_pos_error_al"][:, 1] = 0.15
    assert_allclose(read_scans(table).abscissa - read_scans(gaia()).abscissa, 4 / 12, atol=1e-3)


@pytest.mark.parametrize("format", FORMATS)
def test_every_serialisation_gives_the_same_scans(saved, format):
    table = vstack([gaia(FIRST, 14), gaia(SECOND)])[np.random.default_rng(1).permutation(29)]
    contents = [serialised(table, format)]
    if format in ("ecsv", "tabledata", "binary", "binary2"):
        contents.append(serialised(ragged(table), format))
    if format != "parquet":
        contents.append(gzip.compress(contents[0]))
    for content in contents:
        assert read_scans(saved(content), f"Gaia DR4 {SECOND}") == read_scans(gaia(SECOND))
        assert dict(iter_scans(saved(content))) == {
            str(FIRST): read_scans(gaia(FIRST, 14)),
            str(SECOND): read_scans(gaia(SECOND)),
        }


def test_a_fits_file_may_have_a_table_a_star(tmp_path):
    tables = [fits.table_to_hdu(gaia(source)) for source in (FIRST, SECOND)]
    fits.HDUList([fits.PrimaryHDU(), *tables]).writeto(tmp_path / "two.fits")
    assert read_scans(tmp_path / "two.fits", SECOND) == read_scans(gaia(SECOND))


@pytest.mark.parametrize("format", ["ecsv", "fits", "binary2"])
def test_stated_units_are_converted(saved, format):
    table = gaia()
    table["scan_pos_angle"].convert_unit_to("rad")
    table["centroid_pos_al"].convert_unit_to("arcsec")
    for given in (table, saved(serialised(table, format))):
        assert_allclose(solve(read_scans(given)), STAR, atol=1e-6)


def test_the_table_of_gaia_bh3(saved):
    lines = ["# A comment with ‘quotes’"]
    for number, row in enumerate(gaia()):
        days = 2455197.5 + (row["obs_time_tcb"] + row["obs_time_bary_corr"]) / 86400e9
        lines += [
            f" {20114916805338633 + number} {k} {days[k]:.6f} {row['centroid_pos_al'][k]:.3f} 0.300 "
            f"{row['parallax_factor_al']:.8f} {row['scan_pos_angle'][k]:.8f} {int(k == 0)}"
            for k in range(10)
        ]
    scans = read_scans(saved("\n".join(lines)))
    assert len(scans) == 15
    assert_allclose(solve(scans), STAR, atol=1e-3)


def test_scans_come_back_from_the_clean_form_json_and_pickle(saved):
    scans = replace(read_scans(gaia()), source='HD 1, "A"', reference_epoch=2016.0)
    path = saved(scans_to_csv(scans))
    stored = json.loads(json.dumps(scans.to_json()))
    for given in (path, Table.read(path, format="csv"), stored, pickle.loads(pickle.dumps(scans))):
        assert read_scans(given) == scans
    other = replace(scans, source="2")
    both = saved(scans_to_csv(scans) + scans_to_csv([other], header=False))
    assert [star for _, star in iter_scans(both)] == [scans, other]


def test_the_clean_form_may_have_degrees_and_one_value_for_a_column():
    scans = read_scans(gaia())
    columns = {"mission": "Gaia", "epoch": scans.epoch, "angle_deg": np.degrees(scans.angle) % 360, "error_mas": 0.1}
    columns |= {"parallax_factor": scans.parallax_factor, "abscissa_mas": scans.abscissa}
    assert_allclose(solve(read_scans(columns)), STAR, atol=1e-6)


def changed(name, change):
    table = gaia()
    table[name] = change(table[name].value)
    return table


@pytest.mark.parametrize(
    ("given", "source", "message"),
    [
        (vstack([gaia(), gaia(SECOND)]), None, f"2 sources. Choose with --source: {FIRST}; {SECOND}"),
        (vstack([gaia(), gaia(SECOND)]), 5, f"source 5 is not in .* {FIRST}; {SECOND}"),
        (gaia(), 5, "source 5 is not in"),
        (gaia(), float(FIRST), "floating-point"),
        (changed("source_id", np.float64), None, "floating-point"),
        (gaia(count=11), None, "Too few scans are usable: 11,"),
        (changed("used_by_agis_al", np.zeros_like), None, "Too few scans are usable: 0,"),
        (changed("used_by_agis_al", lambda used: used & (np.arange(150).reshape(15, 10) < 10)), None, "usable: 1,"),
        (gaia()[:0], None, "no rows"),
        (gaia()[gaia().colnames[:-2]], None, "lacks centroid_pos_error_al, used_by_agis_al of Gaia's"),
        (vstack([gaia(), gaia()[:1]]), None, "twice"),
        (changed("obs_time_tcb", lambda time: time / 1000), None, "nanoseconds"),
        (changed("centroid_pos_al", lambda cells: cells[:, :9]), None, "9 values of centroid_pos_al for its 10"),
        (changed("parallax_factor_al", np.zeros_like), None, "too alike"),
        (changed("scan_pos_angle", np.radians), None, "radians"),
        ({"epoch": [2000], "sep": [1]}, None, "no epoch astrometry"),
        (3, None, "cannot be read as scans"),
        ("no-such-file.xml", None, "does not exist"),
    ],
)
def test_bad_input_is_named(given, source, message):
    with pytest.raises(InputError, match=message):
        read_scans(given, source)


@pytest.mark.parametrize("cell", ["(0.5)", "0,5", "0.5-"])
def test_a_cell_is_never_taken_for_another_number(cell):
    table = changed("parallax_factor_al", lambda factors: [cell, *map(str, factors[1:])])
    with pytest.raises(InputError, match=r"parallax_factor_al, .* is not a number"):
        read_scans(table)


def test_the_archives_zip_file_must_be_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "result.zip", "w") as archive:
        archive.writestr("EPOCH_ASTROMETRY.csv", serialised(gaia(), "csv"))
    with pytest.raises(InputError, match="Unpack"):
        read_scans(tmp_path / "result.zip")


def test_missions_combine_and_none_counts_twice():
    hipparcos = EXAMPLES / "scans-hipparcos.d"
    found = read_missions([hipparcos, vstack([gaia(), gaia(SECOND)])], SECOND)
    assert found == (read_scans(hipparcos), read_scans(gaia(SECOND)))
    with pytest.raises(InputError, match="count twice"):
        read_missions([gaia(), EXAMPLES / "scans.csv"])


def test_a_faulty_star_does_not_stop_the_others():
    found = dict(iter_scans(vstack([gaia(1), gaia(2, count=5), gaia(3)])))
    assert [type(each) for each in found.values()] == [Scans, InputError, Scans]
    assert "source 2: Too few" in str(found["2"])


@pytest.mark.parametrize("format", ["csv", "binary2"])
def test_memory_does_not_grow_with_the_table(saved, format, monkeypatch):
    monkeypatch.setattr(stars.streams, "HEAD", 10_000)
    monkeypatch.setattr(stars.streams.votable, "_BLOCK", 10_000)
    peaks = []
    for count in (5, 5, 40):  # the first warms the caches
        path = saved(serialised(vstack([gaia(source) for source in range(count)]), format))
        tracemalloc.start()
        assert sum(isinstance(scans, Scans) for _, scans in iter_scans(path)) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 2 * peaks[1]


def test_a_table_too_shuffled_for_blocks_is_refused(monkeypatch):
    monkeypatch.setattr(stars, "_MOST_WAITING", 20)
    table = vstack([gaia(source) for source in range(3)])
    assert len(list(iter_scans(table))) == 3
    table.sort("parallax_factor_al")
    with pytest.raises(InputError, match="Sort it by source"):
        list(iter_scans(table))


@pytest.mark.parametrize("kind", [*FORMATS, "scans.csv", "scans-hipparcos.d"])
def test_a_damaged_file_gives_scans_or_an_input_error(saved, damaged, kind):
    content = serialised(gaia(), kind) if kind in FORMATS else (EXAMPLES / kind).read_bytes()
    refused = 0
    for copy in damaged(content, 40):
        try:
            assert np.isfinite(solve(read_scans(saved(copy)))).all()
        except InputError:
            refused += 1
    assert refused > 10


def test_gaias_own_files(peer_files):
    found = dict(iter_scans(peer_files / "gaia-dr4/epoch_astrometry_3_sources.xml"))
    assert_allclose(solve(found["1663617687609809280"])[2:], [10.1051, -124.5727, -135.8241], atol=5e-5)
    assert found == dict(iter_scans(Table.read(peer_files / "gaia-dr4/epoch_astrometry_3_sources.xml")))
    bh3 = read_scans(peer_files / "gaia-bh3/epochast.dat")
    assert len(bh3) == 71
    assert_allclose(solve(bh3), [1.50624, -0.03341, 0.71520, -30.29679, -148.62246], atol=1e-5)
    first, *others = (solve(read_scans(path)) for path in peer_files.glob("gaia-dr4/datalink_sample_int2.*"))
    assert_allclose(others, [first] * 3, atol=1e-5)
