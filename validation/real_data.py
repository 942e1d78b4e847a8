"""The model of real data: its calibration, on systems simulated with no code of the product, and real WDS pairs."""

import csv
import math
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import fobos
from validation.calibration import log_uniform, section, verdict_of
from validation.markdown import table
from validation.paper_systems import SHARED
from validation.reference import eccentric_anomaly

GM = 39.476926408897626
A_MAX = 3000
TIME_LIMIT = 300  # the default: three doubtful rows over several turns can take minutes
COLUMNS = ("a", "e", "inc", "node", "argp", "mean_anomaly", "period", "mass")
WDS = SHARED / "peer-files" / "wds"


def draw_elements(rng):
    angles = dict(zip(("node", "argp", "mean_anomaly"), rng.uniform(0, 360, 3), strict=True))
    inc = math.degrees(math.acos(rng.uniform(-1, 1)))
    return {"a": log_uniform(rng, 1e-3, A_MAX), "e": rng.uniform(0, 0.99), "inc": inc, **angles}


def state(truth, years):
    """North + i east in au, and the radial velocity in au/yr, at times since that of the mean anomaly."""
    e, (inc, node, argp, phase) = truth["e"], np.radians([truth[k] for k in ("inc", "node", "argp", "mean_anomaly")])
    motion = math.sqrt(GM * truth["mass"] / truth["a"] ** 3)
    anomaly = eccentric_anomaly(phase + motion * np.asarray(years), e)
    place = truth["a"] * (np.cos(anomaly) - e + 1j * math.sqrt(1 - e * e) * np.sin(anomaly)) * np.exp(1j * argp)
    velocity = truth["a"] * (1j * math.sqrt(1 - e * e) * np.cos(anomaly) - np.sin(anomaly)) * np.exp(1j * argp)
    receding = velocity.imag * math.sin(inc) * motion / (1 - e * np.cos(anomaly))
    return (place.real + 1j * place.imag * math.cos(inc)) * np.exp(1j * node), receding


def draw_system(seed, epochs):
    """Observations, the truth, which rows are flipped, and the keywords of a fit."""
    rng = np.random.default_rng([14, *epochs, seed])
    count = int(log_uniform(rng, epochs[0], epochs[1] + 1))
    kind = rng.choice(["normal", "range", "free"] if count >= 6 else ["normal", "range"])
    least_turn = rng.choice([0, 0.2, 1.0])  # radians between the rows, flips apart: short arcs would be most
    while True:
        years = np.sort(rng.random(count)) * log_uniform(rng, max(count / 2, 3), 110)
        mass, heaviest = {
            "normal": ((1.5, 0.15), 2),
            "range": ("log-uniform:0.2,10", 10),
            "free": ("free", 1000),
        }[kind]
        drawn = {
            "normal": rng.normal(1.5, 0.15),
            "range": log_uniform(rng, 0.2, 10),
            "free": log_uniform(rng, 1e-6, 1e3),
        }
        parallax, truth = log_uniform(rng, 8, 80), draw_elements(rng) | {"mass": drawn[kind]}
        true = state(truth, years - years[0])[0] * parallax * (1 + 0.01 * rng.normal())
        instrument = np.array(list("ABC"))[np.sort(rng.integers(min(1 + count // 5, rng.integers(1, 4)), size=count))]
        seen, error, flipped = np.empty(count, complex), np.empty(count), np.empty(count, bool)
        for name in np.unique(instrument):
            rows = instrument == name
            error[rows] = log_uniform(rng, 0.5, 10) * log_uniform(rng, 0.7, 1.4, rows.sum())
            truth[f"jitter_{name}"] = jitter = np.median(error[rows]) * math.exp(1.5 * rng.normal())
            noise = rng.normal(size=(rows.sum(), 2)) @ [1, 1j] / np.sqrt(rng.chisquare(4, rows.sum()) / 4)
            flipped[rows] = rng.random(rows.sum()) < rng.beta(0.25, 1)
            seen[rows] = (true[rows] + np.hypot(error[rows], jitter) * noise) * np.where(flipped[rows], -1, 1)
        size = np.median(abs(seen))
        turns = np.ptp(years) * math.sqrt(heaviest * (parallax / size) ** 3)
        turned = math.sqrt(-2 * math.log(abs(np.mean((seen / abs(seen)) ** 2)))) if size < 1e6 else 0
        if 40 * np.median(error) < size < 3000 and turns < min(3 * count, 60) and turned >= least_turn:
            data = fobos.Observations(
                epoch=1910 + years, raoff=seen.imag, decoff=seen.real, raoff_err=error, decoff_err=error,
                instrument=instrument,
            )  # fmt: skip
            truth["period"] = math.tau * math.sqrt(truth["a"] ** 3 / (GM * truth["mass"]))
            prior = fobos.Prior(a="log-uniform", a_max=A_MAX)
            return data, truth, flipped, {"mass": mass, "parallax": (parallax, parallax / 100), "prior": prior}


def judge(seed, epochs=(3, 80), samples=1000, change=dict):
    """`change` may alter the keywords of the fit."""
    data, truth, flipped, known = draw_system(seed, epochs)
    posterior = fobos.fit(
        data, **change(known | {"robust": True}), samples=samples, seed=seed, threads=1, time_limit=TIME_LIMIT
    )
    columns = [*COLUMNS, *(name for name in truth if name.startswith("jitter") and name in posterior._record.columns)]
    verdict = verdict_of(posterior, truth, columns, np.ptp(data.epoch) / truth["period"])
    chances = [row["p_flipped"] for row in posterior.summary()["rows"]]
    one = np.random.default_rng(seed).integers(len(data))  # a system's rows flip together, so only one is independent
    verdict.event = chances[one], bool(flipped[one])
    return verdict


def calibrate(count, mapper=map, **keywords):
    return list(mapper(partial(judge, **keywords), range(count)))


def events(verdicts, edges):
    """For each range of the stated probability: its events, how many were expected and happened, and the gap in σ."""
    chance, happened = np.array([verdict.event for verdict in verdicts]).T
    rows = []
    for k in np.unique(places := np.digitize(chance, edges[1:-1])):
        own = chance[places == k]
        seen, spread = happened[places == k].sum(), math.sqrt(max((own * (1 - own)).sum(), 1))
        rows.append((edges[k], edges[k + 1], len(own), own.sum(), int(seen), (seen - own.sum()) / spread))
    return rows


def events_table(verdicts, edges, unit, word):
    rows = [
        (f"{low:.0%} to {high:.0%}", count, f"{expected:.1f}", seen, f"{gap:+.1f}σ")
        for low, high, count, expected, seen, gap in events(verdicts, edges)
    ]
    return table(("Stated probability", unit, "Expected", word, "Gap"), rows)


def wds_pairs():
    """Each pair's row of the Sixth Orbit Catalog, with the keywords that fit its raw measures."""
    rows = list(csv.DictReader((WDS / "orbits.csv").read_text().splitlines())) if WDS.is_dir() else []
    raw = {"mass": "free", "parallax": "free", "robust": True}
    read = partial(fobos.read, allow_missing_errors=True)
    return [(row, {"data": read(WDS / "replies" / row["file"], pair=row["pair"]), **raw}) for row in rows]


def beside_catalogue(pair):
    row, keywords = pair
    posterior = fobos.fit(**keywords, seed=1, threads=1)
    period, a, e = (posterior.summary()["parameters"][name]["median"] for name in ("period", "a_mas", "e"))
    return (
        row["pair"],
        len(keywords["data"]),
        f"{period:.4g} ({period / float(row['period']) - 1:+.1%})",
        f"{a:.4g} ({a / float(row['a_mas']) - 1:+.1%})",
        f"{e:.3f} ({e - float(row['e']):+.3f})",
        "yes" if posterior.reliable else "**no**",
    )


def sections():
    with ProcessPoolExecutor() as pool:
        verdicts = calibrate(1000, mapper=pool.map)
        pairs = list(pool.map(beside_catalogue, wds_pairs()))
    calibration = section(
        "Calibration with `--robust`",
        "Binaries have 3 to 80 epochs over 3 to 110 years, from up to three instruments, with jitters, Student-t "
        "noise and flips drawn from the model's priors. The mass is known to 10%, or log-uniform from 0.2 to 10 solar "
        "masses, or, with six epochs or more, `free`. A system is kept if its median separation is over 40 stated "
        "errors, and a circular orbit of that size at the highest mass would turn under 60 times and under 3 times an "
        "epoch. Two thirds must also show their angle changing. Each fit has 1,000 samples. The jitters are by "
        "instrument.",
        verdicts,
        TIME_LIMIT,
    )
    flips = events_table(verdicts, (0, 0.02, 0.1, 0.3, 0.7, 0.9, 1), "Rows", "Flipped")
    found = [f"{calibration}\n\nThe probabilities of a flip, for one row of each system:\n\n{flips}"]
    if pairs:
        found.append(
            "## Raw WDS measures\n\nEach pair's whole reply from the Washington Double Star catalogue (USNO) is fitted "
            "with `--mass free --parallax free --robust`. The medians are followed by their differences from the Sixth "
            "Orbit Catalog, whose orbits rest on other weights and often on fewer years.\n\n"
            + table(("Pair", "Measures", "Period (yr)", "a (mas)", "e", "Reliable"), pairs)
        )
    return found
