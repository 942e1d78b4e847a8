"""The star's own motion with images: calibration on systems simulated with no code of the product, and real stars."""

import math
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import fobos
from validation.calibration import TIME_LIMIT, log_uniform, section, verdict_of
from validation.known_stars import known_section
from validation.real_data import A_MAX, GM, draw_elements, state

KM_S = 4.740470463533348
COLUMNS = ("a", "e", "inc", "node", "argp", "mean_anomaly", "period", "mass_1", "mass_2")
WINDOWS = {"hip": (1991.25, 3.36), "gaia": (2016.0, 2.76)}
MOTION_ERRORS = {"hip": 0.7, "hg": 0.025, "gaia": 0.03}


def draw_velocities(rng, truth, first_epoch, double_lined):
    count, years = int(log_uniform(rng, 4, 61)), log_uniform(rng, 2, 25)
    epoch = np.sort(2021 - years * rng.random(count))
    instrument = np.array(["old", "new"])[(np.arange(count) >= rng.choice([0, count // 2])).astype(int)]
    relative, share = state(truth, epoch - first_epoch)[1] * KM_S, truth["mass_2"] / truth["mass"]
    zero, parts = {name: rng.normal(0, 20) for name in ("old", "new")}, []
    for body, size in enumerate([log_uniform(rng, 0.002, 0.5), 0.5][: 1 + double_lined]):
        for name in np.unique(instrument):
            rows = instrument == name
            error = size * log_uniform(rng, 0.7, 1.4, rows.sum())
            jitter = truth[f"rv_jitter_{body + 1}_{name}"] = np.median(error) * math.exp(1.5 * rng.normal())
            rv = (body - share) * relative[rows] + zero[name] + rng.normal(0, np.hypot(error, jitter))
            parts.append((epoch[rows], np.full(rows.sum(), body), rv, error, instrument[rows]))
    columns = map(np.concatenate, zip(*parts, strict=True))
    return dict(zip(("epoch", "body", "rv", "rv_err", "instrument"), columns, strict=True))


def draw_acceleration(rng, truth, first_epoch, parallax):
    row, place, motion = {"hip_id": 1}, {}, {}
    for mission, (middle, length) in WINDOWS.items():
        for axis, part in (("dec", np.real), ("ra", np.imag)):
            row[f"epoch_{axis}_{mission}"] = epoch = middle + rng.uniform(-0.3, 0.3)
            offsets = length * ((np.arange(1000) + 0.5) / 1000 - 0.5)
            path = -part(state(truth, epoch + offsets - first_epoch)[0]) * parallax * truth["mass_2"] / truth["mass"]
            place[axis, mission], motion[axis, mission] = path.mean(), (path * offsets).sum() / (offsets**2).sum()
    for axis in ("dec", "ra"):
        gap = row[f"epoch_{axis}_gaia"] - row[f"epoch_{axis}_hip"]
        motion[axis, "hg"] = (place[axis, "gaia"] - place[axis, "hip"]) / gap
    barycentre = rng.normal(0, 100, 2)
    for name, error in MOTION_ERRORS.items():
        row[f"pmra_pmdec_{name}"] = correlation = rng.uniform(-0.6, 0.6)
        noise = error * rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]])
        for axis, steady, miss in zip(("dec", "ra"), barycentre, noise, strict=True):
            row[f"pm{axis}_{name}"], row[f"pm{axis}_{name}_error"] = steady + motion[axis, name] + miss, error
    return {name: [value] for name, value in row.items()}


def draw_system(seed):
    """The truth, the years that the data span, and the keywords of a fit."""
    rng = np.random.default_rng([15, seed])
    count, kind = int(log_uniform(rng, 1, 11)), rng.choice(["rv", "hgca", "both"])
    while True:
        epoch, error = np.sort(2022 - log_uniform(rng, 1, 20) * rng.random(count)), log_uniform(rng, 1, 10)
        truth = draw_elements(rng) | {"mass_1": rng.normal(1, 0.05), "mass_2": log_uniform(rng, 1e-3, 1)}
        truth["mass"], stated = truth["mass_1"] + truth["mass_2"], log_uniform(rng, 15, 80)
        parallax = stated * (1 + 0.002 * rng.normal())
        seen = state(truth, epoch - epoch[0])[0] * parallax + error * rng.normal(size=(count, 2)) @ [1, 1j]
        if 15 * error < abs(seen).min() and 3 * stated < abs(seen).max() < 5000:
            break
    truth["period"] = math.tau * math.sqrt(truth["a"] ** 3 / (GM * truth["mass"]))
    known = {
        "data": fobos.Observations(epoch=epoch, raoff=seen.imag, decoff=seen.real, raoff_err=error, decoff_err=error),
        "masses": [(1, 0.05), "log-uniform:0.001,1"],
        "parallax": (stated, stated * 0.002),
        "prior": fobos.Prior(a="log-uniform", a_max=A_MAX),
    }
    if kind != "hgca":
        known |= {"rv": draw_velocities(rng, truth, epoch[0], rng.random() < 0.2), "rv_unit": "km/s"}
    if kind != "rv":
        known["hgca"] = draw_acceleration(rng, truth, epoch[0], parallax)
    return truth, 2022 - min(epoch[0], *known.get("rv", {"epoch": [1991]})["epoch"]), known


def judge(seed, samples=1000, change=dict):
    """`change` may alter the keywords of the fit."""
    truth, span, known = draw_system(seed)
    posterior = fobos.fit(**change(known), samples=samples, seed=seed, threads=1, time_limit=TIME_LIMIT)
    jitters = [name for name in ("rv_jitter_1_new", "rv_jitter_2_new") if name in posterior._record.columns]
    return verdict_of(posterior, truth, [*COLUMNS, *jitters], span / truth["period"])


def calibrate(count, mapper=map, **keywords):
    return list(mapper(partial(judge, **keywords), range(count)))


def sections():
    with ProcessPoolExecutor() as pool:
        verdicts = calibrate(1000, pool.map)
    calibration = section(
        "Calibration with velocities and accelerations",
        "Each binary has 1 to 10 images, and with equal chances velocities, an acceleration, or both. The companion's "
        "mass is log-uniform from 0.001 to 1 solar mass. There are 4 to 60 velocities from one or two instruments, "
        "with jitters from their prior, and a fifth of those binaries are double-lined. A system is kept if every "
        "image is over 15 errors from the primary, and the widest is over 3 au and under 5 arcseconds. Each fit has "
        "1,000 samples.",
        verdicts,
    )
    return [calibration, *known_section("Companions that were imaged", imaged=True)]
