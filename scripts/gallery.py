"""Draw the figures of docs/figures.md and the README: python scripts/gallery.py [FOLDER]."""

import sys
from pathlib import Path

import fobos
from fobos.model.data.observations import rebuilt

ROOT = Path(__file__).resolve().parents[1]
TRIPLE = {
    **{"a_in": 20, "e_in": 0.3, "inc_in": 40, "node_in": 60, "argp_in": 100, "mean_anomaly_in": 40},
    **{"a_out": 220, "e_out": 0.2, "inc_out": 55, "node_out": 80, "argp_out": 250, "mean_anomaly_out": 120},
}
PLANETS = {
    f"{name}_{number}": value
    for number, own in enumerate([(16, 0.1, 300), (27, 0.05, 170), (42, 0.03, 270), (70, 0.02, 0)], 1)
    for name, value in (*zip(("a", "e", "mean_anomaly"), own, strict=True), ("inc", 28), ("node", 60), ("argp", 0))
}


def figures():
    named = rebuilt(fobos.read(ROOT / "examples" / "hd206893b-4.csv"), name="HD 206893 B")
    binary = fobos.fit(named, mass=(1.32, 0.014), distance=(40.77, 0.06), seed=1)
    for kind in ("sky", "orbits", "residuals", "distributions", "corner", "phase", "epochs"):
        yield kind, getattr(fobos.plot, kind)(binary)

    raw = fobos.fit(ROOT / "examples" / "raw-century.csv", mass="free", parallax=(20, 0.3), robust=True, seed=1)
    yield "raw", fobos.plot.residuals(raw)

    own, quick = ROOT / "examples" / "own-motion", {"prior": fobos.Prior(a="log-uniform"), "seed": 1}
    data = {"rv": own / "velocities.csv", "hgca": own / "acceleration.csv"}
    weighed = fobos.fit(own / "images.csv", **data, masses=[(1, 0.05), "free"], **quick)
    unseen = fobos.fit(scans=own / "scans.csv", masses=[(1, 0.05), "free"], **quick)
    single = fobos.fit(scans=own / "scans-hipparcos.d", masses=[(1, 0.05), "free"], **quick)
    for kind, posterior in (("velocities", weighed), ("acceleration", weighed), ("scans", unseen), ("period", single)):
        yield kind, getattr(fobos.plot, kind)(posterior)

    yield "planets", four_planets()

    system = {"masses": [1.0, 0.7, 0.5], "distance": 60, "seed": 1}
    observations, truth = fobos.simulate([2004, 2014, 2024], error=2, elements=TRIPLE, **system)
    triple = fobos.fit(observations, **system)
    yield "mutual", fobos.plot.mutual(triple, truth=truth)
    yield "triple-orbits", fobos.plot.orbits(triple, truth=truth)
    yield (
        "overlays",
        fobos.plot.distributions(
            triple,
            ["a_in", "e_in", "inc_in"],
            truth=truth,
            compare={"a_in": (22, 26, 31), "e_in": (0.35, 0.5)},
            compare_label="An invented paper",
        ),
    )


def four_planets():
    system = {"masses": [(1.5, 0.1), *[0.005] * 4], "distance": 41, "stability": "non-crossing", "seed": 1}
    observations, _ = fobos.simulate(range(2005, 2025, 2), error=4, elements=PLANETS, **system)
    return fobos.plot.orbits(fobos.fit(observations, assume="e=..0.3", samples=2000, **system))


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in figures():
        fobos.plot.save(figure, folder / f"{name}.png", dpi=100)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "docs" / "figures")
