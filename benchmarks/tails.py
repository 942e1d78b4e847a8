"""The slowest fits among binaries that are drawn from the prior, hard ones included."""

import runpy

from benchmarks.common import at_most, figures
from validation.markdown import table
from validation.paper_systems import SHARED

SEEDS, SYSTEMS = (1, 2, 3), 300


def row(seed):
    found = runpy.run_path(str(SHARED / "stress.py"))["run"](SYSTEMS, seed)
    slowest, flagged = found["99% cost"], found["flagged"]
    costs = (figures(found[name]) for name in ("median cost", "90% cost", "99% cost"))
    return seed, *costs, at_most(slowest, 100), flagged, at_most(flagged, 1), f"{found['least K-S p']:.2f}"


def sections():
    if not (SHARED / "stress.py").exists():
        return []
    headings = ("Seed", "Median", "90%", "99%", "Target", "Flagged", "Target", "Uniform ranks (least K-S p of 4)")
    return [
        f"## The slowest fits\n\nEach seed draws {SYSTEMS} binaries with 2 to 30 epochs, separations from 2.5 errors "
        "upwards, and up to 50 turns of a circular orbit. Each fit has 10,000 samples and 20 s. Costs are percentiles "
        "of CPU time on one thread, over that of today's `hd206893b-2`.\n\n" + table(headings, map(row, SEEDS))
    ]


if __name__ == "__main__":
    print("\n\n".join(sections()))
