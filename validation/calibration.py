"""Simulation-based calibration: draw systems from the prior, observe them, fit them, and rank the truth.

Systems are selected by their observed data only, which leaves the posterior exact.
"""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import stats

import fobos
from fobos.model.columns import is_circular
from fobos.results.intervals import shortest_interval
from validation.markdown import table

BINARY_COLUMNS = ("a", "e", "inc", "node", "argp", "mean_anomaly", "mass")
TRIPLE_COLUMNS = ("a_in", "e_in", "inc_in", "a_out", "e_out", "inc_out", "inc_mutual")
LEVELS = (0.68, 0.95)
TIME_LIMIT = 60  # seconds
MOST_TURNS = 30  # of a circular orbit at the widest observed separation


@dataclass
class Verdict:
    ranks: dict
    inside: dict
    reliable: bool
    turns: float
    seconds: float
    event: tuple = ()  # a probability that the fit stated, and whether the thing is so


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def draw_system(seed, bodies, epochs):
    """Observations, the truth and the keywords of a fit. `epochs` is the least and the most."""
    rng = np.random.default_rng([bodies, *epochs, seed])
    count = int(log_uniform(rng, epochs[0], epochs[1] + 1))
    # Short arcs would otherwise be most of the sample. One epoch spans no turns at all.
    least_turns = rng.choice([0, 0.003, 0.1, 1 if bodies == 2 else 0.03, 3 if bodies == 2 else 1]) * (count > 1)
    while True:
        dates = 2000 + log_uniform(rng, 1, 30) * np.sort(rng.random(count))
        # A third of the systems mix instruments.
        error = log_uniform(rng, 0.05, 10, count if rng.random() < 1 / 3 else None)
        masses = rng.uniform(0.3, 1.5, 3 if bodies == 3 else 1)
        distance = log_uniform(rng, 10, 150)
        known = {
            "masses": [(mass, mass * rng.choice([0, 0.02, 0.1])) for mass in masses],
            "distance": (distance, distance * rng.choice([0, 0.002, 0.03])),
            "prior": fobos.Prior(a="log-uniform", a_max=3000),
        }
        data, truth = fobos.simulate(dates, error=error, seed=rng.integers(2**32), **known)
        widest = data.sep[data.object == 1].max() * distance / 1000
        turns = (dates[-1] - dates[0]) * np.sqrt(masses[:2].sum() / widest**3)
        if (data.sep > 4 * data.sep_err).all() and data.sep.min() > 3 and least_turns <= turns < MOST_TURNS:
            return data, truth, {**known, "hierarchy": "AB-C"}


def judge(seed, bodies, epochs, samples):
    data, truth, known = draw_system(seed, bodies, epochs)
    posterior = fobos.fit(data, **known, samples=samples, seed=seed, threads=1, time_limit=TIME_LIMIT)
    turns = np.ptp(data.epoch) / truth["period_in" if bodies == 3 else "period"]
    return verdict_of(posterior, truth, TRIPLE_COLUMNS if bodies == 3 else BINARY_COLUMNS, turns)


def verdict_of(posterior, truth, columns, turns):
    ranks, inside = {}, {}
    for name in columns:
        values = posterior._record.columns[name]
        if np.ptp(values) > 0:
            ranks[name] = float(np.mean(values < truth[name]))
            arcs = [shortest_interval(values, level, is_circular(name)) for level in LEVELS]
            inside[name] = [(low <= truth[name]) ^ (high < truth[name]) ^ (high < low) for low, high in arcs]
    return Verdict(ranks, inside, posterior.reliable, turns, posterior._record.diagnostics.seconds)


def calibrate(count, bodies=2, epochs=(1, 30), samples=1000, mapper=map):
    return list(mapper(partial(judge, bodies=bodies, epochs=epochs, samples=samples), range(count)))


def scores(verdicts):
    """For each column: the systems, the chance of ranks this uneven, and each level's coverage and its sigma."""
    result = {}
    for name in dict.fromkeys(name for verdict in verdicts for name in verdict.ranks):
        ranks = [verdict.ranks[name] for verdict in verdicts if name in verdict.ranks]
        coverage = np.mean([verdict.inside[name] for verdict in verdicts if name in verdict.inside], axis=0)
        levels = np.array(LEVELS)
        sigmas = (coverage - levels) / np.sqrt(levels * (1 - levels) / len(ranks))
        result[name] = len(ranks), stats.kstest(ranks, "uniform").pvalue, coverage, sigmas
    return result


def section(title, description, verdicts, time_limit=TIME_LIMIT):
    rows = [
        (f"`{name}`", count, f"{p:.2f}", *(f"{share:.1%} ({sigma:+.1f}σ)" for share, sigma in zip(*cover, strict=True)))
        for name, (count, p, *cover) in scores(verdicts).items()
    ]
    turns = np.array([verdict.turns for verdict in verdicts])
    flagged = sum(not verdict.reliable for verdict in verdicts)
    return (
        f"## {title}\n\n{description}\n\n"
        + table(("Column", "Systems", "Uniform ranks (K-S p)", "In the 68% interval", "In the 95% interval"), rows)
        + f"\n\n{flagged} of {len(verdicts):,} fits were flagged unreliable, and they are counted above. The data span "
        f"under a hundredth of a revolution in {np.mean(turns < 0.01):.0%} of the systems, over one in "
        f"{np.mean(turns > 1):.0%}, and {turns.max():,.0f} at the most. Each fit had one thread and "
        f"{time_limit} s; the default is 300."
    )


def sections():
    with ProcessPoolExecutor() as pool:
        binaries = calibrate(1000, samples=5000, mapper=pool.map)
        triples = calibrate(500, bodies=3, epochs=(2, 5), samples=2000, mapper=pool.map)
    return [
        section(
            "Calibration of binaries",
            "Systems are drawn from a log-uniform prior on a, with 1 to 30 epochs over 1 to 30 years and errors of "
            "0.05 to 10 mas, mixed in a third of them. One is kept if every measured separation is over 4 errors and "
            f"3 mas, and a circular orbit at the widest would turn under {MOST_TURNS} times; four fifths must also "
            "pass a floor on that number, so that short arcs do not crowd out the rest. Each fit has 5,000 samples.",
            binaries,
        ),
        section(
            "Calibration of triples",
            "Stable triples are drawn and selected in the same way, with 2 to 5 epochs, and fitted with their true "
            "hierarchy and 2,000 samples.",
            triples,
        ),
    ]


if __name__ == "__main__":
    print("\n\n".join(sections()))
