"""Calibration of four planets and of two pairs, and a real triple as it was published.

The systems are drawn here, with stability in plain numpy, and are selected by their observed data only.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import fobos
from fobos.model.build import build
from fobos.model.settings import Settings
from fobos.results.summary import cells
from validation.calibration import TIME_LIMIT, Verdict, log_uniform, section, verdict_of
from validation.markdown import table
from validation.real_data import WDS

PLANETS, PAIRS = "(((A,B),C),D),E", "(A,B),(C,D)"
MOST_TURNS = 3  # of a circular orbit at the widest observed separation of any track
# Each track: object, origin, and the bodies blended with them.
LAYOUTS = (
    [(1, 0, None, None), (2, 0, None, None), (3, 0, None, None)],
    [(1, 0, None, None), (3, 2, None, None), (2, 0, None, None)],
    [(1, 0, None, None), (3, 2, None, None), (2, 0, 3, 1)],
)
# Hartkopf, Mason & McAlister 1996 and Drummond 2014, by way of the Sixth Orbit Catalog.
CATALOGUE = {"period_in": "15.0507 ± 0.0064", "a_mas_in": "254.7 ± 0.9", "e_in": "0.6558 ± 0.0018"}
CATALOGUE |= {"inc_in": "50.01 ± 0.27", "node_in": "107.99 ± 0.35", "period_out": "589 ± 5", "a_mas_out": "3370 ± 10"}
CATALOGUE |= {"e_out": "0", "inc_out": "33.2 ± 0.4", "node_out": "34.5 ± 1.7"}
_BATCH = 20_000


def stable_planets(rng, prior, masses, least_a):
    """Petrovich (2015). The prior is the same for every orbit, so sorting a draws it within one order."""
    while True:
        a = np.sort(log_uniform(rng, least_a, prior.a_max, (4, _BATCH)), axis=0)
        e, each = prior.e_max * rng.random((4, _BATCH)), masses(_BATCH)
        ratio = np.maximum(each[1:-1], each[2:]) / each[0]
        room = a[1:] * (1 - e[1:]) / (a[:-1] * (1 + e[:-1]))
        for k in np.flatnonzero((room > 2.4 * np.cbrt(ratio) * np.sqrt(a[1:] / a[:-1]) + 1.15).all(axis=0)):
            yield each[:, k], a[:, k], e[:, k], np.arccos(rng.uniform(-1, 1, 4)), rng.uniform(0, 2 * np.pi, 4)


def stable_pairs(rng, prior, masses, least_a):
    """Mardling & Aarseth (1999), for each pair. The orbits are AB, the wide one and CD."""
    while True:
        a, e = log_uniform(rng, least_a, prior.a_max, (3, _BATCH)), prior.e_max * rng.random((3, _BATCH))
        inc, node = np.arccos(rng.uniform(-1, 1, (3, _BATCH))), rng.uniform(0, 2 * np.pi, (3, _BATCH))
        each, stable = masses(_BATCH), True
        for k, q in ((0, each[2:].sum(0) / each[:2].sum(0)), (2, each[:2].sum(0) / each[2:].sum(0))):
            cosine = np.cos(inc[k]) * np.cos(inc[1]) + np.sin(inc[k]) * np.sin(inc[1]) * np.cos(node[k] - node[1])
            least = 2.8 / (1 - e[1]) * ((1 + q) * (1 + e[1]) / np.sqrt(1 - e[1])) ** 0.4
            stable &= a[1] / a[k] > least * (1 - 0.3 * np.arccos(cosine) / np.pi)
        for k in np.flatnonzero(stable):
            yield each[:, k], a[:, k], e[:, k], inc[:, k], node[:, k]


def blank_rows(rng, tracks, most_epochs):
    """Half of the systems have every track on the same dates, and so do all whose C and D are both from A."""
    span, error = log_uniform(rng, 3, 25), log_uniform(rng, 0.3, 6)
    dates = [span * rng.random(int(log_uniform(rng, 2, most_epochs + 1))) for _ in tracks]
    dates = dates[:1] * len(tracks) if rng.random() < 0.5 or tracks == LAYOUTS[0] else dates
    ends = np.repeat(np.array(tracks, dtype=float), list(map(len, dates)), axis=0).T
    errors = np.repeat(error * log_uniform(rng, 0.7, 1.4, len(tracks)), list(map(len, dates)))
    columns = dict(zip(("object", "origin", "object_blend", "origin_blend"), ends, strict=True))
    return columns | {"epoch": 2000 + np.concatenate(dates), "raoff_err": errors, "decoff_err": errors}


def draw_system(seed, hierarchy, most_epochs=15):
    """Observations, the truth and the keywords of a fit."""
    planets, rng = hierarchy == PLANETS, np.random.default_rng([len(hierarchy), most_epochs, seed])
    tracks = [(body, 0, None, None) for body in range(1, 5)] if planets else LAYOUTS[seed % 3]
    usual = np.array([rng.uniform(0.7, 1.8), *log_uniform(rng, 1e-3, 6e-3, 4)] if planets else rng.uniform(0.4, 1.4, 4))
    spread, distance = usual * rng.choice([0, 0.02, 0.1], len(usual)), log_uniform(rng, 15, 80)
    prior = fobos.Prior(a="log-uniform", a_max=300 if planets else 3000)
    known = {"masses": list(zip(usual, spread, strict=True)), "distance": (distance, distance * rng.choice([0, 0.005]))}
    known |= {"prior": prior, "hierarchy": hierarchy}
    blank = fobos.Observations(**blank_rows(rng, tracks, most_epochs), raoff=1.0, decoff=1.0)
    system = build(blank, Settings(**known), hierarchy)
    rows, columns_of = system.positions.data, system.table
    nearest = np.cbrt(usual[0] * (np.ptp(blank.epoch) / MOST_TURNS) ** 2)  # au

    def masses(count):
        return rng.normal(usual[:, None], spread[:, None], (len(usual), count))

    # No orbit under a tenth of `nearest` passes the selection below, so none is drawn.
    for each, a, e, inc, node in (stable_planets if planets else stable_pairs)(rng, prior, masses, nearest / 10):
        columns = {f"mass_{k}": mass for k, mass in enumerate(each, 1)} | {"distance": rng.normal(*known["distance"])}
        columns |= {name: rng.random() for name in columns_of.names if name.startswith("flux_ratio")}
        for k, own in enumerate(
            zip(a, e, np.degrees(inc), np.degrees(node), *rng.uniform(0, 360, (2, len(a))), strict=True), 1
        ):
            columns |= dict(
                zip((f"{name}_{k}" for name in ("a", "e", "inc", "node", "argp", "mean_anomaly")), own, strict=True)
            )
        orbit = columns_of.orbits({name: np.array([value]) for name, value in columns.items()})
        sky = orbit.predict(rows.time, rows.kind, system.positions.moved_bodies)[:, :, 0]
        sky += rows.error * rng.standard_normal(sky.shape)
        sep = np.hypot(*sky.T)
        widest = [sep[rows.body == track].max() for track in np.unique(rows.body)]
        if tracks == LAYOUTS[0]:
            widest.append(np.hypot(*(sky[rows.body == 3] - sky[rows.body == 2]).T).max())
        if (sep > 4 * blank.raoff_err).all() and min(widest) > max(nearest * 1000 / distance, 12 * rows.error.max()):
            kept = ("epoch", "object", "origin", "object_blend", "origin_blend", "raoff_err", "decoff_err")
            data = fobos.Observations(
                **{name: getattr(blank, name) for name in kept}, decoff=sky[:, 0], raoff=sky[:, 1]
            )
            return data, dict(zip(columns_of.names, columns_of.tabulate(orbit)[:, 0], strict=True)), known
    raise AssertionError("the draws never end")


def judge(seed, hierarchy, most_epochs=15, samples=1000, **wrong):
    data, truth, known = draw_system(seed, hierarchy, most_epochs)
    try:
        posterior = fobos.fit(data, **known | wrong, samples=samples, seed=seed, threads=1, time_limit=TIME_LIMIT)
    except fobos.NoOrbitError:  # it counts as flagged
        return Verdict({}, {}, False, np.ptp(data.epoch) / truth["period_1"], TIME_LIMIT)
    judged = [name for name in truth if name.rstrip("_1234ABCD") in ("a", "e", "inc", "inc_mutual", "flux_ratio")]
    return verdict_of(posterior, truth, [*judged, "mass", "mass_2"], np.ptp(data.epoch) / truth["period_1"])


def calibrate(count, hierarchy, mapper=map, **options):
    return list(mapper(partial(judge, hierarchy=hierarchy, **options), range(count)))


def real_triple():
    """ε Hydrae's whole reply from the WDS, beside the two orbits that the reply lists."""
    data = fobos.read(WDS / "replies" / "wds08468+0625.txt", pair=["AB", "AB,C"], allow_missing_errors=True)
    raw = {"masses": ["free"] * 3, "parallax": "25.23+-0.98", "robust": True, "prior": fobos.Prior(a="log-uniform")}
    posterior = fobos.fit(data, **raw, samples=2000, seed=1)
    rows = [
        (*cells(f"`{name}`", posterior.summary()["parameters"][name], name.startswith("node"))[:4], listed)
        for name, listed in CATALOGUE.items()
    ]
    return (
        f"## A real triple\n\nε Hydrae (WDS 08468+0625) has {len(data)} usable measures of AB and AB,C in the "
        "USNO's reply. They are fitted as published, with `--robust`, three free masses, a fitted flux ratio and the "
        f"Hipparcos parallax. The fit is {'reliable' if posterior.reliable else '**not reliable**'}. The Sixth Orbit "
        "Catalog's inner orbit is of grade 1, from 1996. Its outer one is of grade 4, and assumes a circle.\n\n"
        + table(("Column", "Unit", "Median", "68% interval", "Catalogue"), rows)
    )


def sections():
    with ProcessPoolExecutor() as pool:
        planets, pairs = (calibrate(300, hierarchy, pool.map) for hierarchy in (PLANETS, PAIRS))
    return [
        section(
            "Calibration of four planets",
            "Planets of 1 to 6 Jupiter masses are drawn from a log-uniform prior on a up to 300 au, with isotropic "
            "planes, until they are stable. Each has 2 to 15 epochs over 3 to 25 years, on shared dates in half of the "
            "systems, with errors of 0.2 to 8 mas. A system is kept if every separation is over 4 errors, and each "
            f"planet's widest is over 12 and allows a circular orbit under {MOST_TURNS} turns. Each fit has the true "
            "hierarchy and 1,000 samples.",
            planets,
        ),
        section(
            "Calibration of two pairs",
            "Four stars are drawn and selected in the same way, with a up to 3,000 au. A third are measured from A "
            "alone; a third as AB, CD and AC; and a third as AB, CD and the two photocentres, with fitted flux ratios.",
            pairs,
        ),
        *([real_triple()] if WDS.is_dir() else []),
    ]


if __name__ == "__main__":
    print("\n\n".join(sections()))
