import sys
from pathlib import Path

import pytest

import fobos
from fobos.cli.app import main

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


@pytest.fixture(scope="session")
def hd_data():
    return fobos.read(EXAMPLES / "hd206893b-4.csv")


@pytest.fixture(scope="session")
def fit_hd(hd_data):
    """Fit some of the epochs of HD 206893 B; by default the first and the last."""

    def fit(rows=(0, 3), **options):
        return fobos.fit(hd_data[list(rows)], mass=(1.32, 0.01), distance=(40.77, 0.06), seed=1, threads=1, **options)

    return fit


@pytest.fixture(scope="session")
def binary(fit_hd):
    return fit_hd()


@pytest.fixture(scope="session")
def fit_triple():
    """Returns the posterior from two epochs, and the true positions at those and at a third."""

    def fit(hierarchy="AB-C", paper=False):
        model = {"masses": [1, 0.7, 0.5], "distance": 60, "hierarchy": hierarchy, "paper": paper}
        elements = {"a_in": 22, "e_in": 0.3, "inc_in": 40, "a_out": 400, "e_out": 0.2, "inc_out": 30}
        truth, _ = fobos.simulate([2012, 2022, 2026], **model, error=3, elements=elements, noise=False, seed=1)
        return fobos.fit(truth[:4], **model, samples=2000, seed=1, threads=1), truth

    return fit


@pytest.fixture
def command(monkeypatch, capsys):
    """Run `fobos`, and return its exit status, output and messages."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["fobos", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or 0, *capsys.readouterr()

    return run
