from pathlib import Path

import numpy as np
import pytest

import fobos
from fobos.model.data.observations import rebuilt

PEER_FILES = Path(__file__).resolve().parents[3] / "shared" / "peer-files"
BINARY = {"a": 12, "e": 0.3, "inc": 50, "node": 40, "argp": 110, "mean_anomaly": 20}
OUTER = {"a_out": 200, "e_out": 0.2, "inc_out": 60, "node_out": 100, "argp_out": 200, "mean_anomaly_out": 40}
TRIPLE = {f"{name}_in": value for name, value in BINARY.items()} | OUTER


class Bench:
    """Exact measurements of a known system, and quick fits of them."""

    def __init__(self, elements, **system):
        self.elements, self.system = elements, system

    def observe(self, epochs, error=2, noise=False, seed=1, hierarchy="AB-C", paper=False, **elements):
        given = {"elements": self.elements | elements, "hierarchy": hierarchy, "paper": paper, **self.system}
        return fobos.simulate(epochs, error=error, noise=noise, seed=seed, **given).observations

    def fit(self, observations, **options):
        return fobos.fit(observations, **{**self.system, "samples": 1500, "seed": 1, "threads": 1, **options})

    @staticmethod
    def turned(observations, row):
        return rebuilt(observations, pa=observations.pa + 180 * (np.arange(len(observations)) == row))

    @staticmethod
    def scattered(observations, mas):
        """Separations alternately too long and too short, which no orbit can follow."""
        return rebuilt(observations, sep=observations.sep + mas * (-1) ** np.arange(len(observations)))


@pytest.fixture
def binary():
    return Bench(BINARY, mass=1.2, distance=40)


@pytest.fixture
def triple():
    return Bench(TRIPLE, masses=[1, 0.6, 0.4], distance=40)


@pytest.fixture
def peer_files():
    if not PEER_FILES.is_dir():
        pytest.skip("other programs' files are not part of this repository, and ../shared/peer-files is absent")
    return PEER_FILES
