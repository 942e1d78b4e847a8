"""The paper's 60 binaries and 60 triples, observed as it observed them: twice, without noise, with 5% errors."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

import fobos

SHARED = Path(__file__).resolve().parents[2] / "shared"
TABLES = SHARED / "paper-tables"
DISTANCE = 100.0
ELEMENTS = ("a", "e", "inc", "argp", "mean_anomaly")


@dataclass
class PaperSystem:
    name: str
    elements: dict
    masses: list
    span: float
    published: dict  # for each column, the 68% and 95% intervals; empty where the paper gives none

    def truth(self, column):
        name = column.replace("inc_paper", "inc")
        return self.elements[name] if name == column else abs(90 - self.elements[name])

    def observe(self, gaps=None):
        epochs = 2010 + np.cumsum([0, *(gaps or [self.span])])
        exact, _ = fobos.simulate(
            epochs, masses=self.masses, distance=DISTANCE, elements=self.elements, noise=False, paper=True
        )
        pa_err = np.empty(len(exact))
        for body in np.unique(exact.object):
            changes = abs((np.diff(exact.pa[exact.object == body]) + 180) % 360 - 180)
            pa_err[exact.object == body] = 0.025 * np.append(changes, changes[-1])
        columns = {name: getattr(exact, name) for name in ("epoch", "object", "sep", "pa")}
        return fobos.Observations(**columns, sep_err=0.05 * exact.sep, pa_err=pa_err, name=self.name)

    def keywords(self):
        return {"masses": self.masses, "distance": DISTANCE, "paper": True}


def _rows(file):
    lines = (line.split(",") for line in (TABLES / file).read_text().splitlines())
    return {line[0]: np.array(line[1:], dtype=float) for line in lines if len(line) > 5 and line[0][1:].isdigit()}


def _orbit(a, e, tilt, argp, mean_anomaly, suffix=""):
    values = dict(zip(ELEMENTS, (a, e, 90 - tilt, argp, mean_anomaly), strict=True), node=0.0)
    return {name + suffix: float(value) for name, value in values.items()}


def _intervals(row, suffix=""):
    ranges = row.reshape(3, 5)[:, 1:].reshape(3, 2, 2)
    return dict(zip((name + suffix for name in ("a", "e", "inc_paper")), ranges, strict=True)) if ranges.any() else {}


def binaries():
    if not TABLES.is_dir():
        return drawn(60, bodies=2)
    ranges = _rows("B2_binranges.csv")
    return [
        PaperSystem(name, _orbit(*row[:2], *np.degrees(row[2:5])), [row[5] + row[6]], row[7], _intervals(ranges[name]))
        for name, row in _rows("B1_binparams.csv").items()
    ]


def triples():
    if not TABLES.is_dir():
        return drawn(60, bodies=3)
    inner, outer = _rows("B4_tripsecranges.csv"), _rows("B5_tripterranges.csv")
    return [
        PaperSystem(
            name,
            _orbit(*row[:5], "_in") | _orbit(*row[5:10], "_out"),
            list(row[10:13]),
            row[13],
            _intervals(inner[name], "_in") | _intervals(outer[name], "_out"),
        )
        for name, row in _rows("B3_tripparams.csv").items()
    ]


def drawn(count, bodies, seed=0):
    """Systems of our own from the paper's ranges, kept as there if each companion moves by 1% of its separation."""
    rng, systems = np.random.default_rng([bodies, seed]), []
    while len(systems) < count:
        masses = [rng.uniform(0.2, 1.4), *rng.uniform(0.016, 0.7, bodies - 1)]
        size = {"a": rng.uniform(4, 450)} if bodies == 2 else {"a_in": rng.uniform(4, 100)}
        span = rng.uniform(2, 12)
        known = {"masses": masses, "distance": DISTANCE, "prior": fobos.Prior(a_max=3000), "paper": True}
        data, truth = fobos.simulate([0, span], **known, elements=size, noise=False, seed=rng.integers(2**32))
        first, last = (data.sep * np.exp(1j * np.radians(data.pa))).reshape(2, -1)
        if (abs(last - first) > 0.01 * abs(first)).all():
            names = [name + suffix for name in (*ELEMENTS, "node") for suffix in ("", "_in", "_out")]
            elements = {name: truth[name] for name in names if name in truth}
            systems.append(PaperSystem(f"S{len(systems) + 1}", elements, masses, span, {}))
    return systems
