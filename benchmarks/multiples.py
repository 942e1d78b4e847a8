"""Many planets: what their fits cost, and the rate beside orbitize's MCMC."""

import math
import pickle
import tempfile
from pathlib import Path

import numpy as np

import fobos
from benchmarks.common import at_most, cases, figures, fit_cost, timed
from benchmarks.processes import memory
from benchmarks.real_systems import FIT
from fobos.model.data.dates import to_mjd
from validation.markdown import table

WALKERS, SECONDS = 64, 60
ONE_PLANET_TAU = 330  # steps, as benchmarks/peers.py finds for β Pictoris b
STAR, PLANET, DISTANCE = (1.5, 0.1), (0.004, 0.0008), (41, 0.1)


def planets(count):
    """Like those of HR 8799: nearly circular, nearly coplanar, and each 1.8 times as far out as the last."""
    rng, elements = np.random.default_rng(0), {}
    for k in range(1, count + 1):
        own = {"a": 16 * 1.8 ** (k - 1), "e": rng.uniform(0, 0.08), "inc": rng.normal(28, 2), "node": rng.normal(60, 3)}
        elements |= {f"{name}_{k}": value for name, value in own.items()}
    known = {"masses": [STAR, *[PLANET] * count], "distance": DISTANCE}
    dates = 2005 + 15 * np.sort(rng.random(15))
    return {"data": fobos.simulate(dates, error=3, elements=elements, stability="none", seed=0, **known)[0], **known}


def mcmc_rate(case):
    """Steps of single walkers per CPU second. They start in our answer."""
    import emcee
    import h5py
    from astropy.table import Table
    from orbitize import priors, read_input, system
    from orbitize.sampler import MCMC

    data, count, parallax = case["data"], len(case["masses"]) - 1, 1000 / DISTANCE[0]
    columns = {name: getattr(data, name) for name in ("object", "sep", "sep_err", "pa", "pa_err")}
    with tempfile.TemporaryDirectory() as folder:
        Table({"epoch": to_mjd(data.epoch), **columns}).write(Path(folder, "data.csv"))
        read = read_input.read_file(str(Path(folder, "data.csv")))
        ordered = fobos.fit(**case, stability="non-crossing", samples=3000, seed=1)  # orbitize nests orbits by size
        ordered.save(Path(folder, "start.h5"), format="orbitize")
        with h5py.File(Path(folder, "start.h5")) as file:
            start = file["post"][()]
    errors = {"mass_err": STAR[1], "plx_err": parallax * DISTANCE[1] / DISTANCE[0]}
    made = system.System(count, read, STAR[0], parallax, **errors, fit_secondary_mass=True)
    for k in range(count):
        made.sys_priors[6 * k : 6 * k + 2] = priors.UniformPrior(0, 1e5), priors.UniformPrior(0, 0.99)
        made.sys_priors[6 * count + 1 + k] = priors.GaussianPrior(*PLANET)
    start = start[(start[:, 4 : 6 * count : 6] < math.pi).all(axis=1)][:WALKERS]  # one mirror image of each
    log_posterior = MCMC(made, num_temps=1, num_walkers=WALKERS, num_threads=1)._logl
    sampler = emcee.EnsembleSampler(WALKERS, start.shape[1], log_posterior, kwargs={"include_logp": True})
    seconds = timed(lambda: sampler.run_mcmc(start, 1))[0]
    while seconds < SECONDS:
        seconds += timed(lambda: sampler.run_mcmc(None, 5))[0]
    return WALKERS * sampler.iteration / seconds


def peak_memory(case):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case").write_bytes(pickle.dumps(case))
        return memory(["-c", FIT, Path(folder, "case")])


def sections():
    unit, four, seven = fit_cost(cases()["hd206893b-2"], 41)[0], planets(4), planets(7)
    (cost, _), (more, _), (free, ess) = fit_cost(four, 3), fit_cost(seven, 3), fit_cost(four | {"stability": "none"}, 3)
    steps = mcmc_rate(four)
    rows = [
        ("Four planets, over the plain fit", cost / unit, 200),
        ("Seven planets, over four", more / cost, 4),
        ("Peak memory with seven, in MB", peak_memory(seven), 1000),
    ]
    return [
        "## Many planets\n\nSimulated planets like those of HR 8799, with 15 epochs each over 15 years and errors of "
        "3 mas. Every option has its default, so the fits choose the hierarchy, require stability and give 10,000 "
        f"samples. Costs are CPU time on one thread; `hd206893b-2` took {figures(1000 * unit)} ms.\n\n"
        + table(("Quantity", "Value", "Target"), [(name, figures(x), at_most(x, most)) for name, x, most in rows])
        + f"\n\norbitize has no condition of stability. Without it, fobos gives {figures(ess / free)} effective "
        f"samples of the four a second. orbitize's MCMC takes {figures(steps)} steps of a walker a second, too few to "
        f"measure its autocorrelation time. With the {ONE_PLANET_TAU} steps that it needs for one planet, which "
        f"flatters it, the ratio is {figures(ess / free * ONE_PLANET_TAU / steps)}."
    ]


if __name__ == "__main__":
    print("\n\n".join(sections()))
