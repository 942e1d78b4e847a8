import json
import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table

import fobos
from fobos.results.storage import FORMAT_VERSION

FORMAT_1 = Path(__file__).parent / "format-1"


def same_rows(one, other):
    return one.colnames == other.colnames and all(np.array_equal(one[name], other[name]) for name in one.colnames)


@pytest.mark.parametrize("case", ["binary", "paper", "A-BC", "paper triple"])
def test_the_file_holds_the_result_and_repeats_the_fit(fitted, case, tmp_path):
    posterior = fitted(case, "β Pic")
    posterior.save(tmp_path / "fit.h5")
    loaded = fobos.load(tmp_path / "fit.h5")
    assert (loaded.summary(), repr(loaded), loaded.settings) == (
        posterior.summary(),
        repr(posterior),
        posterior.settings,
    )
    assert same_rows(loaded.samples, posterior.samples)
    assert same_rows(fobos.fit(loaded.observations, **loaded.settings).samples, posterior.samples)


def test_astropy_opens_it_with_units(fitted, tmp_path):
    fitted("binary").save(tmp_path / "fit.h5")
    table = Table.read(tmp_path / "fit.h5", path="samples")
    assert [table[name].unit for name in ("a", "e", "inc", "period", "mass")] == [u.au, None, u.deg, u.yr, u.solMass]
    assert Table.read(tmp_path / "fit.h5", path="observations")["sep"].unit == u.mas


def test_no_time_limit_is_stored_as_strict_json(fitted, tmp_path):
    posterior = fitted("binary")
    fobos.fit(posterior.observations, **posterior.settings | {"time_limit": math.inf}).save(tmp_path / "fit.h5")
    with h5py.File(tmp_path / "fit.h5") as file:
        assert json.loads(file["settings"][()])["time_limit"] is None
    assert fobos.load(tmp_path / "fit.h5").settings["time_limit"] == math.inf


@pytest.mark.parametrize("name", ["binary", "triple"])
def test_files_of_format_1_open_whole(name, tmp_path):
    """These files are never to be made again: users hold others like them."""
    posterior = fobos.load(FORMAT_1 / f"{name}.h5")
    stored, samples = Table.read(FORMAT_1 / f"{name}.h5", path="samples"), Table(posterior.samples)
    assert same_rows(samples[samples.colnames[: len(stored.colnames)]], stored)
    suffix = "_out" * (name == "triple")
    np.testing.assert_allclose(samples[f"a_mas{suffix}"], stored[f"a{suffix}"] * 1000 / stored["distance"].value)
    assert (len(posterior), posterior.seed, posterior.reliable) == (50, 7, False)
    assert "effective samples" in posterior.warnings[0]
    assert posterior.settings["prior"] == fobos.Prior(a="log-uniform", e="thermal")
    assert posterior.settings["masses"][0] == (1, 0.05)
    assert ("Hierarchy AC-B" in str(posterior)) == (name == "triple")
    # The columns still mean what they did: the orbits pass through the measurements.
    data = posterior.observations
    for row in range(len(data)):
        north, east = posterior._record.offsets(data.epoch[row], data.object[row])[0].mean(axis=1)
        assert abs(north + 1j * east - data.sep[row] * np.exp(1j * np.radians(data.pa[row]))) < 3
    assert fobos.fit(data, **posterior.settings).samples.colnames[: len(samples.colnames)] == samples.colnames
    posterior.save(tmp_path / "again.h5")
    assert same_rows(fobos.load(tmp_path / "again.h5").samples, posterior.samples)


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    path = shutil.copy(FORMAT_1 / "binary.h5", tmp_path)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = FORMAT_VERSION + 1
    with pytest.raises(fobos.InputError, match="upgrade fobos"):
        fobos.load(path)


@pytest.mark.parametrize("kept", [0, 100, 5000])
def test_a_damaged_file(kept, tmp_path):
    (tmp_path / "cut.h5").write_bytes((FORMAT_1 / "binary.h5").read_bytes()[:kept])
    with pytest.raises(fobos.InputError, match="damaged"):
        fobos.load(tmp_path / "cut.h5")


@pytest.mark.skipif(os.name != "posix", reason="Windows enforces its locks")
@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_another_process_holds_is_read_and_replaced(mode, tmp_path):
    path = shutil.copy(FORMAT_1 / "binary.h5", tmp_path)
    holder = f"import h5py, sys; file = h5py.File(sys.argv[1], {mode!r}); print(flush=True); sys.stdin.read()"
    with subprocess.Popen([sys.executable, "-c", holder, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        assert other.stdout.readline()
        assert fobos.load(path).summary() == fobos.load(FORMAT_1 / "binary.h5").summary()
        fobos.load(FORMAT_1 / "triple.h5").save(path)
        assert "triple" in fobos.load(path).summary()
