import gzip
import tracemalloc

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import MaskedColumn, Table
from astropy.time import Time

import fobos
from fobos.model.data.observations import columns_of
from fobos.model.settings import Settings
from fobos.readers.options import to_options
from fobos.surveys.catalogue import text, typed
from fobos.surveys.catalogue.systems import open_catalogue
from fobos.surveys.system_fit import Job
from validation import catalogues


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(text, "_LINES_AT_ONCE", 7)
    monkeypatch.setattr(typed, "_ROWS_AT_ONCE", 3)


def understood(source, **keywords):
    """Each system's measurements, masses and distance; or why it cannot be read."""
    systems = {}
    options = to_options(**keywords)
    with open_catalogue(source, options=options) as catalogue:
        job = Job(catalogue.head, "", options, Settings())
        for entry in catalogue.entries(0, len(catalogue)):
            try:
                systems[entry.name] = entry.problem or facts(job.read(entry))
            except fobos.InputError as error:
                systems[entry.name] = str(error)
    return systems


def facts(data):
    columns = {name: values.tolist() for name, values in columns_of(data).items()}
    return columns, data._source.masses, data._source.distance or data._source.parallax


def save(table, folder, name):
    if name in ("astropy", "pandas"):
        return table if name == "astropy" else table.to_pandas()
    plain = folder / name.removesuffix(".gz")
    table.write(plain)
    if name.endswith(".gz"):
        (folder / name).write_bytes(gzip.compress(plain.read_bytes()))
    return folder / name


FORMATS = ["c.csv", "c.csv.gz", "c.fits", "c.fits.gz", "c.parquet", "c.ecsv", "astropy", "pandas"]


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_systems(tmp_path, name):
    columns, _ = catalogues.two_epoch_binaries(5, 0, seed=1)
    table = Table(columns)
    table["system"] = np.tile(2**62 + np.arange(5), 2)
    systems = understood(save(table, tmp_path, name))
    assert list(systems) == [str(2**62 + number) for number in range(5)]
    for number, (data, masses, distance) in enumerate(systems.values()):
        assert data["raoff"] == columns["raoff"][[number, number + 5]].tolist()
        assert (masses, distance) == (
            ((columns["mass"][number], columns["mass_err"][number]),),
            (columns["distance"][number], 0),
        )


@pytest.mark.parametrize("name", ["c.fits", "c.parquet", "c.ecsv", "astropy"])
def test_units_and_masks_are_honoured(tmp_path, name):
    table = Table({"system": ["A", "B"], "epoch": [2000.0] * 2, "sep": [1.5, 2.5] * u.arcsec, "pa": [10.0, 20.0]})
    table["sep_err"], table["pa_err"], table["distance"] = 2 * u.mas, 0.1, 0.04 * u.kpc
    table["mass"] = MaskedColumn([1, 2], mask=[False, True])
    systems = understood(save(table, tmp_path, name))
    assert (systems["A"][0]["sep"], systems["A"][1:]) == ([1500], (((1, 0),), (40, 0)))
    assert systems["B"][1] == ()


@pytest.mark.parametrize("name", FORMATS)
def test_gaia_pairs_are_read_as_fit_reads_them(tmp_path, name):
    table = Table(catalogues.gaia_pairs(4, seed=1, with_rv=True)[0])
    table["phot_g_mean_mag1"] = 12.0
    table["radial_velocity2"][1] = 1e20
    table["pmra1"] = table["pmra1"].astype(np.float32)
    systems = understood(save(table, tmp_path, name))
    names = [f"{10**18 + number}-{2 * 10**18 + number}" for number in range(4)]
    assert list(systems) == names
    assert ["rv" in data for data, _, _ in systems.values()] == [True, False, True, True]
    for row, (data, masses, parallax) in enumerate(systems.values()):
        expected = facts(fobos.read(table[row : row + 1]))
        assert data["pmra"] == pytest.approx(expected[0]["pmra"], abs=1e-4)
        assert (data["raoff"], masses, parallax) == (expected[0]["raoff"], *expected[1:])


def test_gaia_units_repeats_and_sources_by_system(tmp_path):
    table = Table(catalogues.gaia_pairs(3, seed=1, with_rv=False)[0])
    first, second, third = understood(table).values()
    converted = table[[0, 1, 2, 1]]
    converted["parallax1"] = converted["parallax1"] / 1000 * u.arcsec
    found = list(understood(save(converted, tmp_path, "c.fits")).values())
    assert found[0][2] == pytest.approx(first[2])
    assert "row 4: the pair is also in row 2" in found[1]
    sources = Table(
        {name[:-1]: np.append(table[name], table[name[:-1] + "2"]) for name in table.colnames if "1" in name}
    )
    sources["system"] = ["a", "b", "c"] * 2
    assert [data for data, _, _ in understood(sources).values()] == [first[0], second[0], third[0]]


def small_catalogue(**changed):
    columns = {"system": list("aabbcc"), "epoch": [2010.0, 2015.0] * 3, "sep": [400.0] * 6, "sep_err": [2.0] * 6}
    return Table(columns | {"pa": [1.0, 1.1, 2.0, 2.1, 30.0, 31.0], "pa_err": [0.01] * 6} | changed)


@pytest.mark.parametrize("name", ["c.fits", "c.fits.gz", "c.parquet", "c.ecsv", "astropy"])
def test_a_time_column(tmp_path, name):
    times = Time([2010.25, 2015.5] * 3, format="jyear", scale="tt")
    found = understood(save(small_catalogue(epoch=times), tmp_path, name))
    assert [found[system][0]["epoch"] for system in "abc"] == [pytest.approx([2010.25, 2015.5], abs=1e-9)] * 3


def test_times_from_a_reference_date_are_read_without_downloads(tmp_path, monkeypatch):
    from astropy.utils import iers

    allowed = []
    add = Time.__add__  # which is where astropy looks for leap seconds
    monkeypatch.setattr(Time, "__add__", lambda *times: allowed.append(iers.conf.auto_download) or add(*times))
    unit = fits.table_to_hdu(small_catalogue(epoch=[0.0, 365.25 * 86400] * 3))
    unit.columns.change_name("epoch", "TIME")
    unit.columns.change_unit("TIME", "s")
    unit.header.update(MJDREF=58849.5, TIMESYS="UTC")
    unit.writeto(tmp_path / "c.fits")
    with iers.conf.set_temp("auto_download", True):
        assert understood(tmp_path / "c.fits")["c"][0]["epoch"] == pytest.approx([2020, 2021])
        assert fobos.read(tmp_path / "c.fits", pair="c").epoch == pytest.approx([2020, 2021])
    assert allowed
    assert not any(allowed)


@pytest.mark.parametrize("name", FORMATS)
def test_columns_may_be_named_and_ignored(tmp_path, name):
    table = small_catalogue(flag=[0, 4] * 3)
    expected = understood(small_catalogue())
    table.rename_columns(["system", "sep", "pa"], ["who", "r", "w"])
    chosen = {"system": "who", "sep": "r", "pa": "w"}
    assert understood(save(table, tmp_path, name), column=chosen, ignore="flag") == expected


def test_the_whole_catalogue_shows_whether_angles_are_radians():
    assert understood(small_catalogue())["a"][0]["pa"] == [1.0, 1.1]
    small = small_catalogue(pa=[1.0] * 6, pa_err=[0.5] * 6)
    with pytest.raises(fobos.InputError, match="--pa-unit"):
        understood(small)
    assert understood(small, pa_unit="rad")["a"][0]["pa"] == pytest.approx([57.29578] * 2)


def test_a_fits_table_behind_other_units_and_with_arrays(tmp_path, binaries):
    table = Table.read(binaries("A", "B"), format="csv")
    table["bands"] = np.ones((4, 3))
    table["ragged"] = np.array([np.ones(size) for size in (1, 2, 3, 4)], dtype=object)
    units = [fits.PrimaryHDU(np.ones((40, 40))), fits.table_to_hdu(Table({"x": [1]})), fits.table_to_hdu(table)]
    fits.HDUList(units).writeto(tmp_path / "c.fits")
    assert [data["sep"] for data, _, _ in understood(tmp_path / "c.fits").values()] == [[800.5, 815.5]] * 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_a_spreadsheets_file_is_read_to_its_end(tmp_path, binaries, write, encoding, ending):
    lines = binaries(*(f"S{number}" for number in range(130)), "Müller 1")
    saved = [line.replace(",", ";").replace(".", ",") for line in lines]
    saved = ["Our survey", "", saved[0].replace("system", "Star"), *saved[1:], ";;;", "From the 2020 season"]
    (tmp_path / "saved.csv").write_bytes(ending.join(saved).encode(encoding))
    assert understood(tmp_path / "saved.csv") == understood(write(lines))


def test_joined_files_and_line_numbers(binaries, write):
    lines = binaries(*map(str, range(130))) + binaries("last")
    assert understood(write(lines))["last"] == understood(write(lines))["0"]
    assert f"line {len(lines) + 1}:" in understood(write([*lines, "bad,2000.5,oops,4,10,0.3,1,0,40"]))["bad"]
    with pytest.raises(fobos.InputError, match=f"line {len(lines) + 1}: a second table"):
        understood(write([*lines, "system,epoch,pa,pa_err,sep,sep_err,mass,mass_err,distance"]))


def test_memory_does_not_grow_with_the_catalogue(binaries, write):
    def peak(count):
        path = write(binaries(*map(str, range(count))))
        tracemalloc.start()
        with open_catalogue(path) as catalogue:
            assert len(catalogue) == count
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(1000) * 1.5 > peak(5000)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda lines: [], "is empty"),
        (lambda lines: lines[:1], "no rows"),
        (lambda lines: lines[1:], "no header"),
        (lambda lines: [line.partition(",")[2] for line in lines], "no column names the systems"),
        (lambda lines: [line.replace("mass", "weight") for line in lines], "no masses"),
        (lambda lines: [line.replace("distance", "far") for line in lines], "no distances"),
        (lambda lines: [line.replace("epoch", "when") for line in lines], "no column holds the date"),
        (lambda lines: [*lines, "close,2000.5,0.8,0.004,10,0.3,1,0,40"], "--sep-unit"),
    ],
)
def test_a_catalogue_that_cannot_be_used_is_refused_at_once(run, binaries, tmp_path, change, words):
    with pytest.raises(fobos.InputError, match=words):
        run(change(binaries("A", "B")))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["c.fits", "c.fits.gz", "c.csv.gz", "c.parquet"])
def test_a_file_cut_short_is_refused(tmp_path, name):
    path = save(Table(catalogues.two_epoch_binaries(200, 0, seed=1)[0]), tmp_path, name)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(fobos.InputError, match=r"[Cc]opy"):
        understood(path)
