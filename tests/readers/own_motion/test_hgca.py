import gzip
import json
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table

from fobos import InputError
from fobos.model.data.acceleration import Acceleration
from fobos.readers.own_motion.hgca import read_acceleration
from fobos.readers.own_motion.writing import acceleration_to_csv

EXAMPLE = Path(__file__).resolve().parents[3] / "examples/own-motion/acceleration.csv"
COLUMNS = [
    ("hip_id", "HIP", 77), ("parallax_gaia", "plx", 32.5), ("parallax_gaia_error", "e_plx", 0.03),
    ("epoch_ra_hip", "EpochRAhip", 1991.1), ("epoch_dec_hip", "EpochDEhip", 1991.4),
    ("epoch_ra_gaia", "EpochRAgaia", 2016.1), ("epoch_dec_gaia", "EpochDEgaia", 2015.8),
    ("pmra_hip", "pmRAhip", 1.5), ("pmdec_hip", "pmDEhip", -2.5), ("pmra_pmdec_hip", "pmRApmDEhip", 0.1),
    ("pmra_hg", "pmRAhg", 3.5), ("pmdec_hg", "pmDEhg", -4.5), ("pmra_pmdec_hg", "pmRApmDEhg", 0.2),
    ("pmra_gaia", "pmRA", 5.5), ("pmdec_gaia", "pmDE", -6.5), ("pmra_pmdec_gaia", "pmRApmDEcor", 0.3),
    ("pmra_hip_error", "e_pmRAhip", 0.7), ("pmdec_hip_error", "e_pmDEhip", 0.6),
    ("pmra_hg_error", "e_pmRAhg", 0.02), ("pmdec_hg_error", "e_pmDEhg", 0.01),
    ("pmra_gaia_error", "e_pmRA", 0.04), ("pmdec_gaia_error", "e_pmDE", 0.03),
]  # fmt: skip
ROW = {own: value for own, _, value in COLUMNS}
STAR = Acceleration(
    hip=77,
    parallax=(32.5, 0.03),
    epochs=[[1991.4, 1991.1], [2015.8, 2016.1]],
    motion=[[-2.5, 1.5], [-4.5, 3.5], [-6.5, 5.5]],
    error=[[0.6, 0.7], [0.01, 0.02], [0.03, 0.04]],
    correlation=[0.1, 0.2, 0.3],
)


def catalogue(count=3, name=lambda index, own, vizier: own):
    """The star is in the last row but one."""
    table = Table(
        {name(k, own, vizier): np.full(count, value * 1.0001) for k, (own, vizier, value) in enumerate(COLUMNS)}
    )
    table[table.colnames[0]] = np.arange(count) + 100
    table[-2] = list(ROW.values())
    return table


@pytest.mark.parametrize(
    "format", ["fits", "ascii.csv", "votable", "ascii.ecsv", "ascii.tab", "ascii.commented_header"]
)
@pytest.mark.parametrize("names", ["own", "vizier", "mixed"])
def test_every_form_gives_the_same_star(format, names, tmp_path):
    table = catalogue(name=lambda k, own, vizier: {"own": own, "vizier": vizier}.get(names, (own, vizier)[k % 2]))
    table.write(tmp_path / "hgca", format=format)
    read = read_acceleration(tmp_path / "hgca", "HIP 77")
    assert read == STAR
    assert (read.keywords, read.warnings) == ({"hip": 77}, ())


@pytest.mark.parametrize(("format", "count"), [("fits", 115_346), ("ascii.csv", 6000), ("votable", 2000)])
def test_a_whole_catalogue(format, count, tmp_path):
    path = tmp_path / "hgca"
    catalogue(count).write(path, format=format)
    assert path.stat().st_size > 1e6
    assert read_acceleration(path, 77) == STAR
    with pytest.raises(InputError, match="HIP 78 is not in"):
        read_acceleration(path, 78)
    with pytest.raises(InputError, match=r"several stars\. Choose with --hip"):
        read_acceleration(path)


def test_tables_in_memory_and_extracts(saved):
    table = catalogue()
    frame = table.to_pandas()
    for given in (table, frame, frame.set_index("hip_id"), frame.iloc[1], table[1], table.as_array(), dict(table)):
        assert read_acceleration(given, 77) == STAR
    text = acceleration_to_csv(STAR)
    for given in (
        ROW,
        saved(text),
        saved(gzip.compress(text.encode()), "a.gz"),
        json.loads(json.dumps(STAR.to_json())),
    ):
        assert read_acceleration(given) == STAR
    assert read_acceleration(STAR, 77) is STAR


def test_units_are_converted():
    table = catalogue()
    table["pmra_hg"] /= 1000
    table["pmra_hg"].unit = "arcsec/yr"
    assert read_acceleration(table, 77) == STAR


def test_lost_correlations_and_parallaxes_are_said():
    lost = {name: value for name, value in ROW.items() if not name.startswith(("pmra_pmdec", "parallax"))}
    for given in (lost, lost | {f"pmra_pmdec_{motion}": 0 for motion in ("hip", "hg", "gaia")}):
        read = read_acceleration(given)
        assert "lost the correlations" in read.warnings[0]
        assert read.parallax is None
        assert "no parallax" in read.notes[-1]


@pytest.mark.parametrize(
    ("given", "hip", "advice"),
    [
        ({name: value for name, value in ROW.items() if name != "pmra_hg"}, 77, r"lacks pmra_hg \(or pmRAhg\)"),
        (ROW | {"pmdec_hip": np.nan}, 77, "no value in the column 'pmdec_hip'"),
        (ROW | {"pmra_hg_error": 0}, 77, "'hg' needs an error above zero"),
        (ROW | {"pmra_pmdec_gaia": 1}, 77, "between -1 and 1"),
        (ROW | {"epoch_ra_gaia": 57388}, 77, "Give them as years"),
        ({name: [value, value + (name == "pmra_hg")] for name, value in ROW.items()}, 77, "2 rows that differ"),
        (ROW, "Vega", "--hip must be"),
        (ROW, 78, "HIP 78 is not in"),
        (STAR, 78, "that of HIP 77"),
        ("absent.fits", 77, "does not exist"),
        (3, 77, "cannot be read"),
    ],
)
def test_faults_are_named(given, hip, advice):
    with pytest.raises(InputError, match=advice):
        read_acceleration(given, hip)


def test_a_damaged_file_is_read_or_refused(saved, damaged, tmp_path):
    catalogue().write(tmp_path / "hgca.fits")
    outcomes = set()
    for path, hip in ((EXAMPLE, None), (tmp_path / "hgca.fits", 77)):
        for content in damaged(path.read_bytes(), 60):
            try:
                outcomes.add(type(read_acceleration(saved(content), hip)))
            except InputError:
                outcomes.add(InputError)
    assert outcomes == {Acceleration, InputError}


def test_real_rows_give_the_catalogues_own_chi_squared(peer_files):
    star = read_acceleration(peer_files / "hgca/hgca_edr3_rows.csv", 3850)
    covariance = sum(np.outer(star.error[k], star.error[k]) * [[1, c := star.correlation[k]], [c, 1]] for k in (1, 2))
    change = star.motion[2] - star.motion[1]
    assert change @ np.linalg.solve(covariance, change) == pytest.approx(12979.485, rel=1e-4)
    rounded = read_acceleration(peer_files / "hgca/hgca_rounded_rows.csv", 3850)
    assert rounded.motion == pytest.approx(star.motion, abs=1e-3)
    assert rounded.warnings
