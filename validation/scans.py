"""Epoch astrometry: calibration on stars simulated with no code of the product, and real stars."""

import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

import fobos
from fobos.readers.own_motion.scans import iter_scans
from validation.calibration import TIME_LIMIT, log_uniform, section, verdict_of
from validation.known_stars import GAIA, known_section
from validation.real_data import GM, draw_elements, events_table, state

COLUMNS = ("period", "e", "inc", "node", "argp", "mean_anomaly", "mass_2", "distance", "scan_jitter_gaia")
PERIODS = (10 / 365.25, 30.0)
A_MAX = 12  # au: above that of any such period


@cache
def schedules(real=True):
    """Stars whose times, angles, parallax factors and errors are borrowed: Gaia's own, if they are at hand."""
    path = GAIA if real and GAIA.is_file() else Path(__file__).parents[1] / "examples" / "own-motion" / "scans.csv"
    return [scans for _, scans in iter_scans(path)]


def draw_star(seed, real=True):
    """Scans, and the truth. A fifth of the stars have no companion, which a mass_2 of zero marks."""
    rng, truth = np.random.default_rng([16, seed]), {"period": 0}
    while not PERIODS[0] < truth["period"] < PERIODS[1]:
        truth = draw_elements(rng) | {"a": log_uniform(rng, 1e-3, A_MAX), "mass_2": log_uniform(rng, 1e-4, 1)}
        truth["mass"] = rng.normal(1, 0.05) + truth["mass_2"]
        truth["period"] = math.tau * math.sqrt(truth["a"] ** 3 / (GM * truth["mass"]))
    truth["mass_2"] *= seed % 5 > 0
    like, parallax = schedules(real)[rng.integers(len(schedules(real)))], log_uniform(rng, 1, 100)
    truth |= {"distance": 1000 / parallax, "scan_jitter_gaia": np.median(like.error) * math.exp(1.5 * rng.normal())}
    years, (place, motion) = like.epoch - like.epoch[0], rng.normal(0, 50, (2, 2)) @ [1, 1j]
    path = place + motion * years - state(truth, years)[0] * parallax * truth["mass_2"] / truth["mass"]
    along = path.real * np.cos(like.angle) + path.imag * np.sin(like.angle) + parallax * like.parallax_factor
    noise = rng.normal(0, np.hypot(like.error, truth["scan_jitter_gaia"]))
    return replace(like, abscissa=along + noise, source="", warnings=()), truth


def judge(seed, samples=1000, real=True, change=dict):
    """`change` may alter the keywords of the fit."""
    scans, truth = draw_star(seed, real)
    known = {
        "scans": scans,
        "masses": [(1, 0.05), "log-uniform:0.0001,1"],
        "parallax": "log-uniform:1,100",
        "prior": fobos.Prior(a="log-uniform", a_max=A_MAX),
        "assume": f"period={PERIODS[0]}..{PERIODS[1]}",
    }
    posterior = fobos.fit(**change(known), samples=samples, seed=seed, threads=1, time_limit=TIME_LIMIT)
    verdict = verdict_of(posterior, truth, COLUMNS if truth["mass_2"] else (), np.ptp(scans.epoch) / truth["period"])
    odds = 4 * 10 ** min(posterior.summary()["log10_odds"], 30)  # four stars have an orbit for each that has none
    verdict.event = odds / (1 + odds), truth["mass_2"] > 0
    return verdict


def calibrate(count, mapper=map, **keywords):
    return list(mapper(partial(judge, **keywords), range(count)))


def sections():
    with ProcessPoolExecutor() as pool:
        verdicts = calibrate(2000, pool.map)
    calibration = section(
        "Calibration with scans",
        "The stars borrow the times, angles and errors of three stars in Gaia's pre-release (ESA/Gaia/DPAC). Periods "
        "run from 10 days to 30 years, which the fits `--assume`; the companion's mass is log-uniform from 0.0001 to "
        "1 solar mass, the parallax from 1 to 100 mas, and the jitter follows its prior. No star is left out. Each "
        "fit has 1,000 samples.",
        [verdict for verdict in verdicts if verdict.ranks],
    )
    odds = events_table(verdicts, (0, 0.6, 0.7, 0.8, 0.9, 0.99, 1), "Stars", "With an orbit")
    single = [verdict for verdict in verdicts if not verdict.ranks]
    flagged = sum(not one.reliable for one in single)
    return [
        f"{calibration}\n\nAnother {len(single)} stars have no companion, and {flagged} of those were flagged. For all "
        f"the stars, this is the probability of an orbit that follows from `log10_odds`:\n\n{odds}",
        *known_section("Companions that were not imaged", imaged=False),
    ]
