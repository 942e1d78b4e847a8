"""A survey of scans: its rate, and its time and memory at two sizes. `python -m benchmarks.scan_survey [SIZE]`."""

import sys
import tempfile
from pathlib import Path

import numpy as np

import fobos
from benchmarks.survey import survey_cost
from fobos.model.options import usable_cores
from fobos.readers.own_motion.scans import scans_to_csv
from validation.markdown import table

OPTIONS = ["--mass", "1+-0.1", "--mass", "free", "--prior-a", "log-uniform"]


def write_stars(path, count):
    """Periods from 10 days to 30 years, and companions from too light to show to half the star's mass."""
    rng = np.random.default_rng(1)
    with path.open("w", encoding="utf-8") as file:
        for number in range(1, count + 1):
            period, mass, parallax = np.exp(rng.uniform(np.log([10 / 365.25, 1e-4, 2]), np.log([30, 0.5, 50])))
            elements = {"a": np.cbrt((1 + mass) * period**2), "e": rng.uniform(0, 0.8)}
            star = fobos.simulate(
                masses=[1, mass], parallax=parallax, elements=elements, scans="gaia", source=number, seed=number
            )
            file.write(scans_to_csv(star.own_motion["scans"], header=number == 1))
    return path


def sections(size: int = 400) -> list[str]:
    with tempfile.TemporaryDirectory() as scratch:
        _, small, large = (  # the first compiles
            survey_cost(["--scans", write_stars(Path(scratch, f"{name}.csv"), count), *OPTIONS], Path(scratch, name))
            for name, count in (("compiling", 2), ("few", max(size // 10, 1)), ("many", size))
        )
    rows = [
        (f"{cost.systems:,}", f"{cost.ok:,}", f"{cost.seconds:.1f}", f"{cost.systems / cost.seconds:.2f}",
         f"{cost.memory / 1e6:,.0f}", f"{cost.disk / 1e6:,.1f}")
        for cost in (small, large)
    ]  # fmt: skip
    return [
        f"## Surveys of scans\n\nSimulated stars with Gaia's scans, and default samples, on {usable_cores()} cores. "
        "Their periods run from 10 days to 30 years, and their signals from none to strong. The time is that of the "
        "whole command, and the memory is the peak resident size of all its processes together.\n\n"
        + table(("Stars", "ok", "Seconds", "Stars a second", "Memory (MB)", "Disk (MB)"), rows)
        + f"\n\n{large.systems / small.systems:.0f} times the stars take {large.seconds / small.seconds:.1f} times as "
        f"long, and {large.memory / small.memory:.2f} times the memory."
    ]


if __name__ == "__main__":
    print("\n\n".join(sections(*map(int, sys.argv[1:]))))
