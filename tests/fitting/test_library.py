import pickle
import random
import signal
import subprocess
import sys

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Column

import fobos


@pytest.fixture
def data(binary):
    return binary.observe([2000, 2003])


@pytest.mark.parametrize(
    "given",
    [
        {"mass": [1.2, 0.1] * u.solMass, "distance": (0.04 * u.kpc, 1 * u.pc)},
        {"mass": "1.2±0.1", "distance": "0.04+/-0.001 kPc"},
        {"mass": np.array([1.2, 0.1]), "distance": Column([0.04, 0.001], unit="kpc")},
        {"mass": None, "masses": ["1.2 +- 0.1 Msun"], "distance": [40, 1]},
    ],
)
def test_every_way_to_give_a_value(binary, data, given):
    settings = binary.fit(data, **given).settings
    assert [*settings["masses"][0], *settings["distance"]] == pytest.approx([1.2, 0.1, 40, 1])


def test_units_are_converted(binary, data):
    settings = binary.fit(
        data,
        mass=None,
        masses=Column([1257, 13], unit="Mjup"),
        distance=None,
        parallax=0.025 * u.arcsec,
        jitter="0.002arcsec",
        time_limit=1 * u.min,
    ).settings
    assert [mass.value for mass in settings["masses"]] == pytest.approx([1.2, 0.01241], rel=1e-3)
    assert (settings["parallax"].value, settings["jitter"], settings["time_limit"]) == pytest.approx((25, 2, 60))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"mass": (1, 2, 3)}, "pair"),
        ({"mass": (1 * u.solMass, 0.1)}, "unit on only one"),
        ({"mass": 1 * u.pc}, "--mass must be a number in solMass"),
        ({"mass": np.nan}, "finite"),
        ({"masses": [1, 1]}, "not both"),
        ({"mass": None, "masses": 1.2}, "list"),
        ({"prior": "log-uniform"}, "fobos.Prior"),
        ({"samples": 2.5}, "whole number"),
        ({"threads": 0}, "--threads"),
    ],
)
def test_bad_values(binary, data, given, words):
    with pytest.raises(fobos.InputError, match=words):
        binary.fit(data, **given)


def test_a_fresh_seed_is_recorded_and_repeats_the_fit(binary, data):
    first, second = binary.fit(data, seed=None), binary.fit(data, seed=None)
    assert first.seed != second.seed
    assert np.array_equal(binary.fit(data, seed=first.seed, threads=2).samples["a"], first.samples["a"])


def test_global_state_is_left_alone(binary, data, capsys):
    def state():
        return pickle.dumps((np.random.get_state(), random.getstate(), np.geterr()))  # noqa: NPY002

    before, handler = state(), signal.getsignal(signal.SIGINT)
    binary.fit(binary.observe([2000, 2003], noise=True, seed=None), seed=None)
    assert state() == before
    assert signal.getsignal(signal.SIGINT) is handler
    assert capsys.readouterr() == ("", "")


def test_importing_prints_nothing():
    done = subprocess.run([sys.executable, "-W", "error", "-c", "import fobos; fobos.fit"], capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


def test_too_many_measurements():
    with pytest.raises(fobos.InputError, match="limit is 10,000"):
        fobos.Observations(epoch=np.linspace(2000, 2020, 10_001), sep=100, sep_err=1, pa=10, pa_err=1)
