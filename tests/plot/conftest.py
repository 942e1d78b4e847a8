from functools import cache

import numpy as np
import pytest

import fobos

BINARY = {"a": 12, "e": 0.3, "inc": 50, "node": 40, "argp": 110, "mean_anomaly": 20}
TRIPLE = {name + "_in": value for name, value in BINARY.items()} | {
    **{"a_out": 200, "e_out": 0.2, "inc_out": 60, "node_out": 100, "argp_out": 200, "mean_anomaly_out": 40}
}
ONE_STAR, THREE_STARS = {"mass": 1.2, "distance": 40}, {"masses": [1, 0.6, 0.4], "distance": 40}


def simulated(epochs, elements, system, error=2, **more):
    return *fobos.simulate(epochs, elements=elements, error=error, noise=False, **system, **more), system


def typed(system=ONE_STAR, **columns):
    return fobos.Observations(**columns), None, system


CASES = {
    "binary": lambda: simulated([2010, 2012, 2014], BINARY, ONE_STAR),
    "paper": lambda: simulated([2010, 2012], BINARY, {**ONE_STAR, "paper": True}, error=5),
    "wide": lambda: simulated([2000, 2020], {**BINARY, "a": 5e4}, {"mass": 1, "distance": 20}),
    "many": lambda: simulated(np.linspace(1950, 2020, 120), BINARY, ONE_STAR, error=8),
    "triple": lambda: simulated([2010, 2014], TRIPLE, THREE_STARS, error=4),
    "outer pair": lambda: simulated([2010, 2014], TRIPLE, {**THREE_STARS, "hierarchy": "A-BC"}, error=4),
    "one epoch": lambda: typed(epoch=2024.5, sep=450, sep_err=5, pa=200, pa_err=0.6, name=r"$\no_{such$ <b>_1"),
    "north": lambda: typed(epoch=[2012, 2017, 2022], sep=[820, 806, 790], sep_err=8, pa=[357, 1, 5], pa_err=0.5),
    # Offsets, twice on one date, and a row of velocities alone.
    "moving": lambda: typed(
        epoch=[2016, 2016, 2016.5],
        raoff=[7000, 7001, np.nan],
        decoff=[4000, 4001, np.nan],
        raoff_err=1,
        decoff_err=2,
        radec_corr=0.6,
        pmra=[np.nan, np.nan, 3.5],
        pmdec=[np.nan, np.nan, -4.5],
        pmra_err=0.1,
        pmdec_err=0.1,
        rv=[np.nan, np.nan, 0.5],
        rv_err=0.2,
    ),
}


@cache
def fit_case(name):
    observations, truth, system = CASES[name]()
    return fobos.fit(observations, **system, samples=2000, seed=1, threads=1), truth


@pytest.fixture
def fitted():
    return lambda name: fit_case(name)[0]


@pytest.fixture
def truth_of():
    return lambda name: fit_case(name)[1]


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Run `fobos` in a scratch folder, and return its exit status and standard error."""
    from fobos.cli.app import main

    monkeypatch.chdir(tmp_path)

    def run(*words):
        monkeypatch.setattr("sys.argv", ["fobos", *words])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, capsys.readouterr().err

    return run
