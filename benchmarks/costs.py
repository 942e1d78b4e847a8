"""What harder work costs, in units of the default fit of two epochs."""

import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median

import numpy as np

import fobos
from benchmarks.common import at_least, at_most, cases, figures, fit_cost, timed
from benchmarks.processes import RELEASE, release_unit
from fobos.kernels.elements import ellipse_from_elements
from fobos.kernels.kepler import add_motion
from fobos.model.options import usable_cores
from validation import paper_systems
from validation.markdown import table


def many_epochs(count):
    known = {"mass": (1.2, 0.1), "distance": (30, 0.1)}
    elements = {"a": 9, "e": 0.4, "inc": 50, "node": 30, "argp": 70, "mean_anomaly": 10}
    data, _ = fobos.simulate(np.linspace(2000, 2020, count), **known, elements=elements, error=3, seed=1)
    return {"data": data, **known}


def thread_gain(case):
    def seconds(threads):
        return timed(lambda: fobos.fit(**case, samples=1_000_000, seed=1, threads=threads), time.perf_counter)[0]

    seconds(2)
    return median(seconds(1) / seconds(2) for _ in range(9))


def machine_gain():
    """The same for one kernel that stays in the cache and seldom needs the GIL: the most that this machine gives."""
    ellipse, rows = ellipse_from_elements(*np.random.default_rng(0).random((7, 1024))), np.zeros(32, np.int64)

    def work(_):
        model, times, shares = np.zeros((32, 2, 1024)), np.ones(32), np.ones((1, 1024))
        for _ in range(500):
            add_motion(ellipse, times, rows, rows, shares, model)

    def seconds(threads):
        with ThreadPoolExecutor(threads) as pool:
            return timed(lambda: list(pool.map(work, range(2))), time.perf_counter)[0]

    return median(seconds(1) / seconds(2) for _ in range(9))


def sections():
    known = cases()
    plain = known["hd206893b-2"]
    released = release_unit()
    unit = released or fit_cost(plain, 41)[0]
    costs = {f"`{name}`": (fit_cost(case)[0], 100) for name, case in known.items()}
    triples = [fit_cost({"data": one.observe(), **one.keywords()}, 1)[0] for one in paper_systems.triples()]
    costs["The paper's 60 triples: the median"] = median(triples), 20
    costs["The costliest of those triples"] = max(triples), 90
    costs["10,000 measurements"] = fit_cost(many_epochs(10_000), 1)[0], 500
    posterior = fobos.fit(**plain, seed=1)
    plans = [timed(lambda: fobos.plan(posterior, error=2, until=2035, steps=50, threads=1))[0] for _ in range(3)]
    costs["`plan` over 50 dates"] = median(plans), 100
    rows = [
        (name, figures(1000 * cost), figures(cost / unit), at_most(cost / unit, most))
        for name, (cost, most) in costs.items()
    ]

    epochs = fit_cost(many_epochs(300))[0] / fit_cost(many_epochs(30))[0]
    samples = fit_cost({**plain, "samples": 1_000_000}, 5)[0] / fit_cost({**plain, "samples": 100_000})[0]
    scaling = [
        ("Time for 300 epochs over that for 30", figures(epochs), at_most(epochs, 10)),
        ("Time for a million samples over that for 100,000", figures(samples), at_most(samples, 10.5)),
    ]
    if usable_cores() > 1:
        gain, bare = thread_gain(plain), machine_gain()
        scaling.append(("Speed of two threads over one, for a million samples", figures(gain), ""))
        scaling.append(("The same for a bare kernel, which is this machine's limit", figures(bare), ""))
        scaling.append(("The first over the second", figures(gain / bare), at_least(gain / bare, 0.97)))
    return [
        "## The cost of a fit\n\nCPU time of the whole call for 10,000 samples on one thread: the median over "
        f"seeds, and its ratio to the {figures(1000 * unit)} ms "
        f"of `hd206893b-2`{f' in the release `{RELEASE}`' * bool(released)}.\n\n"
        + table(("Work", "ms", "Ratio", "Target"), rows),
        "## Scaling\n\n" + table(("Quantity", "Ratio", "Target"), scaling),
    ]


if __name__ == "__main__":
    print("\n\n".join(sections()))
