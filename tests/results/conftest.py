from functools import cache

import numpy as np
import pytest

import fobos
from fobos.model.data.observations import rebuilt

BINARY = {"a": 12, "e": 0.3, "inc": 50, "node": 40, "argp": 110, "mean_anomaly": 20}
OUTER = {"a_out": 200, "e_out": 0.2, "inc_out": 60, "node_out": 100, "argp_out": 200, "mean_anomaly_out": 40}
TRIPLE = {f"{name}_in": value for name, value in BINARY.items()} | OUTER
ONE_STAR = {"mass": (1.2, 0.05), "distance": (40, 0.5)}
THREE_STARS = {"masses": [(1, 0.05), 0.6, (0.4, 0.02)], "parallax": (25, 0.1)}
CASES = {
    "binary": ([2010, 2012, 2014], BINARY, ONE_STAR),
    "paper": ([2010, 2014], BINARY, {**ONE_STAR, "paper": True}),
    "whole orbit": (np.linspace(2000, 2035, 12), BINARY | {"node": 179.8, "argp": 0.2}, {"mass": 1.2, "distance": 40}),
    "paper triple": ([2010, 2014], TRIPLE, {**THREE_STARS, "paper": True}),
    **{name: ([2010, 2013, 2016], TRIPLE, {**THREE_STARS, "hierarchy": name}) for name in ("AB-C", "AC-B", "A-BC")},
}


@cache
def fit_case(case, name=""):
    epochs, elements, system = CASES[case]
    observations, _ = fobos.simulate(epochs, elements=elements, error=3, noise=False, seed=1, **system)
    return fobos.fit(rebuilt(observations, name=name), **system, samples=1500, seed=1, threads=1)


@pytest.fixture
def fitted():
    return fit_case
