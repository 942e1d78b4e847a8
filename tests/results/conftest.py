from functools import cache, partial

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


# Files whose positions are exact but for the spoilt ones. With the header, row k is on line k + 2.
RAW = {
    "raw": {"masses": [(1.17, 0.005), "free"], "distance": 40, "robust": True, "ref_epoch": 2031.5},
    "unknown": {"mass": "free", "parallax": "free", "ref_epoch": "1990-01-01"},
    "calibrated": {**ONE_STAR, "north_error": {"B & 北": 0.2}, "scale_error": 0.002, "assume": {"inc": "51+-0.3"}},
}


@cache
def fit_raw(case, folder):
    epochs = np.linspace(2000, 2044, 23)
    exact, _ = fobos.simulate(epochs, elements=BINARY, mass=1.2, distance=40, error=0.3, noise=False, seed=1)
    lines = ["epoch,sep,sep_err,pa,pa_err,instrument"]
    for k, (epoch, sep, pa, pa_err) in enumerate(zip(epochs, exact.sep, exact.pa, exact.pa_err, strict=True)):
        spoilt, instrument = case == "raw", "B & 北" if k % 2 else '"x,=1"'
        sep, pa = sep + 60 * (spoilt and k == 9), (pa + 180 * (spoilt and k == 4)) % 360
        errors = ("", "") if spoilt and k in (1, 3, 5) else (0.3, pa_err)
        lines.append(f"{epoch},{sep},{errors[0]},{pa},{errors[1]},{instrument}")
    (folder / f"{case}.csv").write_text("\n".join(lines), encoding="utf-8")
    return fobos.fit(folder / f"{case}.csv", **RAW[case], samples=1200, seed=1, threads=1)


@pytest.fixture(scope="session")
def fitted_raw(tmp_path_factory):
    return partial(fit_raw, folder=tmp_path_factory.mktemp("raw"))


@pytest.fixture
def fitted():
    return fit_case
