"""Our results beside those of Houghton & Goodwin, under the paper's own model."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import fobos
from validation import paper_systems
from validation.markdown import table

QUANTITIES = ("a", "e", "inc_paper")
# By the number of masses. The shortest interval of a flat posterior is noisy, so binaries get many rows.
ROWS = {1: 200_000, 2: 200_000, 3: 11_200}
UNSOLVED = ("T5", "T18", "T42", "T46", "T50", "T56")
HD_206893_B = {"a": (8.8, 11.9), "e": (0.02, 0.34), "inc_paper": (45.0, 58.1)}


@dataclass
class Fitted:
    system: paper_systems.PaperSystem
    intervals: dict  # for each column, the 68% and 95% intervals
    ess: float
    reliable: bool

    def overlap(self, column):
        return overlap(self.intervals[column][0], self.system.published[column][0])


def overlap(one, other):
    """Intersection over union."""
    return max(min(one[1], other[1]) - max(one[0], other[0]), 0) / (max(one[1], other[1]) - min(one[0], other[0]))


def columns_of(system):
    return [name + suffix for suffix in (("_in", "_out") if len(system.masses) == 3 else ("",)) for name in QUANTITIES]


def fit(system, data=None):
    posterior = fobos.fit(
        data or system.observe(), **system.keywords(), samples=ROWS[len(system.masses)], seed=1, threads=1
    )
    intervals = {name: [posterior.interval(name, level) for level in (0.68, 0.95)] for name in columns_of(system)}
    return Fitted(system, intervals, posterior.ess, posterior.reliable)


def holding(systems, intervals, column):
    """How many of the systems have the truth inside their 68% and their 95% intervals."""
    inside = [
        [low <= one.truth(column) <= high for low, high in own[column]]
        for one, own in zip(systems, intervals, strict=True)
    ]
    return " / ".join(str(count) for count in np.sum(inside, axis=0)) + f" of {len(systems)}"


def comparison(fits):
    published = [one for one in fits if one.system.published]
    rows = []
    for column in columns_of(fits[0].system):
        row = [f"`{column}`", holding([one.system for one in fits], [one.intervals for one in fits], column), "–", "–"]
        if published:
            row[2] = holding([one.system for one in published], [one.system.published for one in published], column)
            row[3] = f"{np.median([one.overlap(column) for one in published]):.2f}"
        rows.append(row)
    return table(("Column", "Truth in our 68% / 95%", "In the paper's", "Median overlap at 68%"), rows)


def tightness(intervals):
    factors = np.array([own["a"][0][1] / own["a"][0][0] for own in intervals])
    tilts = np.array([np.ptp(own["inc_paper"][0]) for own in intervals])
    return (factors < 3).sum(), (factors < 5).sum(), (tilts < 20).sum()


def one_step_separation(system, time):
    """In au, when Kepler's equation stops after one Newton step if that step goes up, as the paper's program does."""
    a, e, inc, argp, phase = (system.elements[name] for name in paper_systems.ELEMENTS)
    mean = (np.radians(phase) + 2 * np.pi * time * np.sqrt(system.masses[0] / a**3)) % (2 * np.pi)
    anomaly = mean
    for _ in range(200):
        step = (mean - anomaly + e * np.sin(anomaly)) / (1 - e * np.cos(anomaly))
        anomaly += step
        if step > 0:
            break
    plane = a * (np.cos(anomaly) - e + 1j * np.sqrt(1 - e * e) * np.sin(anomaly)) * np.exp(1j * np.radians(argp))
    return np.hypot(plane.real, plane.imag * np.cos(np.radians(inc)))


def solver_evidence(fits):
    exact = np.array([one.system.observe().sep * paper_systems.DISTANCE / 1000 for one in fits])
    stepped = np.array([[one_step_separation(one.system, time) for time in (0, one.system.span)] for one in fits])
    moved = abs(stepped / exact - 1).max(axis=1) > 0.05
    overlaps = np.array([one.overlap("a") for one in fits])
    b4 = [one.system.name for one in fits].index("B4")
    return (
        "**Why we differ.** The paper's program stops solving Kepler's equation after one Newton step whenever "
        "that step "
        f"goes up, and made its test observations that way. That rule puts B4 at {stepped[b4].max():.2f} au, where the "
        f"paper prints 24.2 and the exact value is {exact[b4].max():.2f}. It moves a separation by over its 5% "
        f"error in "
        f"{moved.sum()} binaries, whose median overlap in a is {np.median(overlaps[moved]):.2f}, against "
        f"{np.median(overlaps[~moved]):.2f} for the rest. Its tables also leave out the direction of motion, so some "
        "second epochs are not the ones that it fitted."
    )


def binaries(fits):
    published = [one.system.published for one in fits if one.system.published]
    counts = [("Ours", *tightness([one.intervals for one in fits]))] + [("The paper's", *tightness(published))] * bool(
        published
    )
    source = "its own 60 binaries" if published else "60 binaries drawn from its ranges, since its tables are absent"
    parts = [
        f"## The paper's binaries\n\nWe fit {source} with `--paper`. Each is observed twice without noise, with a 5% "
        "error on each separation and on the change of angle. Overlap is the intersection of two intervals over "
        "their union.",
        comparison(fits),
        table(("68% interval", "a within a factor of 3", "Of 5", "Inclination within 20°"), counts),
    ]
    return "\n\n".join([*parts, solver_evidence(fits)] if published else parts)


def triples(fits):
    solved = [one for one in fits if one.reliable and one.ess >= 10_000]
    unsolved = [one.system.name for one in solved if one.system.name in UNSOLVED]
    including = f", including {', '.join(unsolved)}, which the paper gave up on" if unsolved else ""
    return "\n\n".join(
        [
            f"## The paper's triples\n\n{len(solved)} of {len(fits)} reach 10,000 effective samples and are "
            f"reliable{including}.",
            comparison(fits),
            "**Why we differ.** Besides its Kepler solver, the paper's program keeps only the first outer orbit that "
            "matches each inner one, and draws the outer a from a range that depends on the inner orbit. "
            "Neither is its "
            "stated prior. Our `--method brute-force`, which keeps every match, agrees with our default method "
            "in the tests.",
        ]
    )


def span(interval):
    return "–".join(
        f"{end:.0f}" if end >= 100 else f"{end:.2f}" if interval[1] <= 1 else f"{end:.1f}" for end in interval
    )


def examples(fits):
    rows = [
        (
            one.system.name,
            f"`{name}`",
            f"{one.system.truth(name):.3g}",
            span(own[0]),
            span(one.system.published[name][0]),
            f"{one.overlap(name):.2f}",
        )
        for one in fits
        if one.system.name in ("B17", "B4", "T19", "T25")
        for name, own in one.intervals.items()
    ]
    data = Path(__file__).resolve().parents[1] / "examples" / "hd206893b-4.csv"
    known = {"masses": [(1.31, 0.01), (0.011, 0.01)], "distance": (40.77, 0.059)}
    posterior = fobos.fit(data, **known, paper=True, seed=1)
    for name, published in HD_206893_B.items():
        own = posterior.interval(name)
        rows.append(("HD 206893 B", f"`{name}`", "–", span(own), span(published), f"{overlap(own, published):.2f}"))
    others = [fobos.fit(data, **known, paper=True, samples=1000, seed=seed).interval("a") for seed in range(30)]
    (low, high), (low_spread, high_spread) = np.mean(others, axis=0), np.std(others, axis=0)
    return (
        "## The paper's worked examples\n\n"
        + table(("System", "Column", "Truth", "Our 68% interval", "The paper's", "Overlap"), rows)
        + "\n\nHD 206893 B is fitted from its four SPHERE epochs. The paper had about 1,000 matches; thirty "
        "fits of that size "
        f"put the ends of our interval of a at {low:.1f} ± {low_spread:.1f} and {high:.1f} ± {high_spread:.1f} au. "
        "A shift beyond that is not noise. The paper's Kepler solver is the likely cause, which we have not shown."
    )


def three_epochs(pool):
    systems = paper_systems.drawn(20, bodies=2, seed=3)
    gaps = np.random.default_rng(3).uniform(2, 12, len(systems))
    two = list(pool.map(fit, systems))
    three = list(pool.map(fit, systems, [one.observe([one.span, gap]) for one, gap in zip(systems, gaps, strict=True)]))
    rows = []
    for name in QUANTITIES:
        ratios = [
            np.ptp(more.intervals[name][0]) / np.ptp(fewer.intervals[name][0])
            for fewer, more in zip(two, three, strict=True)
        ]
        rows.append(
            (
                f"`{name}`",
                holding(systems, [one.intervals for one in three], name),
                f"{np.median(ratios):.2f}",
                f"{min(ratios):.2f}",
            )
        )
    return (
        "## A third epoch\n\nThe paper does not list its twenty three-epoch systems, so these are drawn from "
        "its ranges. "
        "The widths are those of the 68% interval from three epochs over that from the first two.\n\n"
        + table(("Column", "Truth in the 68% / 95% interval", "Median width", "Narrowest"), rows)
    )


def sections():
    with ProcessPoolExecutor() as pool:
        pairs, trios = (list(pool.map(fit, systems)) for systems in (paper_systems.binaries(), paper_systems.triples()))
        return [binaries(pairs), triples(trios), examples([*pairs, *trios]), three_epochs(pool)]


if __name__ == "__main__":
    print("\n\n".join(sections()))
