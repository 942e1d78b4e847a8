"""The cases that are timed, and how."""

import json
import time
from pathlib import Path
from statistics import median

import fobos
from validation.paper_systems import SHARED

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


def cases():
    """Each case's keywords of `fit`: the shared reference cases, or else the two that the examples hold."""
    folder = SHARED / "cases"
    if not folder.is_dir():
        known = {"masses": ["1.321+-0.014"], "distance": "40.77+-0.059"}
        files = {"hd206893b-2": "hd206893b.csv", "hd206893b-4": "hd206893b-4.csv"}
        return {name: {"data": fobos.read(EXAMPLES / file), **known} for name, file in files.items()}
    found = {}
    for name, case in json.loads((folder / "expected.json").read_text()).items():
        given = list(zip(case["args"], [*case["args"][1:], None], strict=True))
        found[name] = {
            "data": fobos.read(folder / f"{name}.csv"),
            "masses": [value for option, value in given if option == "--mass"],
            "distance": dict(given)["--distance"],
            "prior": fobos.Prior(a=dict(given).get("--prior-a", "uniform")),
            "paper": "--paper" in case["args"],
        }
    return found


def timed(work, clock=time.process_time):
    began = clock()
    result = work()
    return clock() - began, result


def fit_cost(keywords, repeats=9):
    """The median CPU seconds of the whole call of `fit` on one thread, over several seeds, and the median ess."""
    fobos.fit(**{**keywords, "samples": 500}, seed=0, threads=1)
    runs = [timed(lambda seed=seed: fobos.fit(**keywords, seed=seed, threads=1)) for seed in range(1, repeats + 1)]
    return median(seconds for seconds, _ in runs), median(posterior.ess for _, posterior in runs)


def figures(number):
    return f"{float(f'{number:.3g}'):,.0f}" if number >= 100 else f"{number:.3g}"


def at_least(value, target):
    return f"≥ {target:,}" if value >= target else f"**≥ {target:,}**"


def at_most(value, target):
    return f"≤ {target:,}" if value <= target else f"**≤ {target:,}**"
