"""A survey's rate against a plain loop of `fit`, and its time and memory: `python -m benchmarks.survey [SIZE]`.

A SIZE of 4000 takes under two minutes.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import psutil

import fobos
from benchmarks.common import at_least, at_most
from fobos.model.options import usable_cores
from validation import catalogues
from validation.markdown import table

GAIA_PAIRS = 1_817_594  # El-Badry, Rix & Heintz (2021)
ROWS = 1112  # of a default survey, for 1,000 effective samples


class Cost(NamedTuple):
    systems: int
    seconds: float
    memory: int  # bytes, at the peak of all processes together
    disk: int
    ok: int
    cpu: float  # seconds, of all processes together


def run_survey(columns, folder, *flags):
    return survey_cost([catalogues.write_csv(folder.with_suffix(".csv"), columns), *flags], folder)


def _cpu_of_children():
    return os.times().children_user + os.times().children_system


def survey_cost(arguments, folder):
    """That of the whole command, from its start to its end."""
    command = [sys.executable, "-m", "fobos", "survey", *arguments, "--out", folder, "--seed", "1", "--json"]
    began, cpu, peak = time.perf_counter(), _cpu_of_children(), 0
    with psutil.Popen(command, stdout=subprocess.PIPE) as process:
        while process.poll() is None:
            with suppress(psutil.Error):  # one has just ended
                peak = max(peak, sum(one.memory_info().rss for one in [process, *process.children(recursive=True)]))
            time.sleep(0.25)
        seconds = time.perf_counter() - began
        summary = json.load(process.stdout)
    disk = sum(file.stat().st_size for file in folder.rglob("*.parquet"))
    return Cost(summary["systems"], seconds, peak, disk, summary["status"]["ok"], _cpu_of_children() - cpu)


def _loop(columns, share, shares):
    """Seconds and CPU seconds for one core's share. The clocks start after a first fit, and nothing is kept."""
    count = len(columns["system"]) // 2

    def fit(row):
        rows = [row, row + count]
        data = {name: columns[name][rows] for name in ("epoch", "raoff", "raoff_err", "decoff", "decoff_err")}
        known = {"mass": (columns["mass"][row], columns["mass_err"][row]), "distance": columns["distance"][row]}
        with suppress(fobos.NoOrbitError):
            fobos.fit(fobos.Observations(**data), **known, samples=ROWS, seed=row, threads=1, time_limit=10)

    fit(0)
    began, cpu = time.perf_counter(), time.process_time()
    for row in range(share, count, shares):
        fit(row)
    return time.perf_counter() - began, time.process_time() - cpu


def loop_seconds(columns, cores):
    before = dict(os.environ)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as for a survey's workers
    try:
        with ProcessPoolExecutor(cores, get_context("spawn")) as pool:
            seconds, cpu = zip(*pool.map(_loop, [columns] * cores, range(cores), [cores] * cores), strict=True)
            return sum(seconds) / cores, sum(cpu)
    finally:
        os.environ.clear()
        os.environ.update(before)


def sections(size: int = 20_000) -> list[str]:
    cores, tenth = usable_cores(), size // 10
    many, few = (catalogues.two_epoch_binaries(count, 0, seed=1)[0] for count in (size, tenth))
    pairs = catalogues.gaia_pairs(size // 2, seed=1, with_rv=False)[0]
    with tempfile.TemporaryDirectory() as scratch:
        run_survey(catalogues.two_epoch_binaries(20, 0, seed=1)[0], Path(scratch, "compiling"))
        small, large = run_survey(few, Path(scratch, "few")), run_survey(many, Path(scratch, "many"))
        gaia = run_survey(pairs, Path(scratch, "gaia"), "--lean")
    loop, loop_cpu = loop_seconds(many, cores)
    rows = [
        (f"`fobos survey`, {what}", f"{cost.systems:,}", f"{cost.ok:,}", f"{cost.seconds:.1f}",
         f"{cost.systems / cost.seconds:.0f}", f"{cost.memory / 1e6:,.0f}", f"{cost.disk / 1e6:,.0f}")
        for what, cost in (("two epochs", small), ("two epochs", large), ("Gaia pairs, `--lean`", gaia))
    ]  # fmt: skip
    rows.insert(2, ("loop of `fit`, two epochs", f"{size:,}", "", f"{loop:.1f}", f"{size / loop:.0f}", "", ""))
    added = 1 - tenth / size  # the share of the systems by which the two surveys differ
    core_seconds, disk = gaia.seconds * cores / gaia.systems, gaia.disk / gaia.systems
    rate, longer, larger = loop / large.seconds, large.seconds / small.seconds, large.memory / small.memory
    targets = [
        ("Rate, over the loop's", f"{rate:.2f}", at_least(rate, 0.9)),
        ("The same, without starting and ending", f"{loop * added / (large.seconds - small.seconds):.2f}", ""),
        ("That, in CPU time", f"{loop_cpu * added / (large.cpu - small.cpu):.2f}", ""),
        ("Disk a system, in kB", f"{large.disk / size / 1000:.0f}", ""),
        ("The same, with `--lean`", f"{disk / 1000:.1f}", at_most(disk / 1000, 10)),
        ("Time, over that for a tenth of the systems", f"{longer:.1f}", at_most(longer, 11)),
        ("Memory, over that for a tenth of the systems", f"{larger:.2f}", at_most(larger, 1.5)),
    ]
    return [
        f"## Surveys\n\nSimulated binaries, with the default {ROWS:,} samples each, on {cores} cores. "
        "A survey's time is that of the whole command: starting the cluster, reading the catalogue, fitting, "
        "summarising and writing. Its memory is "
        "the peak resident size of all its processes together. The loop runs in one process a core, is timed after "
        "its first fit, and summarises and saves nothing.\n\n"
        + table(("Run", "Systems", "ok", "Seconds", "Systems a second", "Memory (MB)", "Disk (MB)"), rows)
        + "\n\n"
        + table(("Quantity", "Value", "Target"), targets)
        + f"\n\nA Gaia pair costs {core_seconds * 1000:.1f} ms of one core, start-up included, and "
        f"{disk / 1000:.1f} kB in a lean survey. So the "
        f"{GAIA_PAIRS:,} pairs of Gaia's wide-binary catalogue would take {core_seconds * GAIA_PAIRS / 3600:.1f} "
        f"core-hours and {disk * GAIA_PAIRS / 1e9:.0f} GB. The simulated pairs are all bound, and real ones that "
        "barely are can take longer."
    ]


if __name__ == "__main__":
    print("\n\n".join(sections(*map(int, sys.argv[1:]))))
