"""Effective orbits per CPU second beside orbitize's OFTI and MCMC."""

import math
import tempfile
import time
from pathlib import Path

import numpy as np

import fobos
from benchmarks.common import at_least, cases, figures, fit_cost, timed
from fobos.model.data.dates import to_mjd
from fobos.model.data.values import to_value
from validation.markdown import table

WALKERS, STEPS = 32, 4000


def peer_system(case):
    import orbitize
    from astropy.table import Table
    from orbitize import priors, read_input, system

    assert orbitize.cext, "orbitize was built without its compiled Kepler solver"
    data = case["data"]
    columns = {name: getattr(data, name) for name in ("object", "sep", "sep_err", "pa", "pa_err")}
    with tempfile.TemporaryDirectory() as folder:
        Table({"epoch": to_mjd(data.epoch), **columns}).write(Path(folder, "data.csv"))
        read = read_input.read_file(str(Path(folder, "data.csv")))
    mass, distance = to_value(case["masses"][0], "solMass", "mass"), to_value(case["distance"], "pc", "distance")
    parallax = 1000 / distance.value
    made = system.System(
        1, read, mass.value, parallax, mass_err=mass.error, plx_err=parallax * distance.error / distance.value
    )
    made.sys_priors[1] = priors.UniformPrior(0, 0.99)
    return made


def ofti(case, seconds):
    """Orbits accepted, trials and CPU seconds, at the batch size that it runs fastest with."""
    from orbitize.sampler import OFTI

    sampler = OFTI(peer_system(case))

    def run(batch, seconds):
        accepted, trials, began = 0, 0, time.process_time()
        while time.process_time() - began < seconds:
            accepted, trials = accepted + len(sampler.reject(sampler.prepare_samples(batch))[0]), trials + batch
        return accepted, trials, time.process_time() - began

    pace = {batch: np.divide(*run(batch, 1)[1:]) for batch in (3000, 10_000, 30_000, 100_000)}
    return run(max(pace, key=pace.get), seconds)


def walk(made, start):
    """orbitize's MCMC, as chain[step, walker, (a, e, inclination)], and its CPU seconds.

    Its `run_sampler` gives the same function to emcee through a child process, whose time this clock would miss.
    """
    import emcee
    from orbitize.sampler import MCMC

    log_posterior = MCMC(made, num_temps=1, num_walkers=WALKERS, num_threads=1)._logl
    sampler = emcee.EnsembleSampler(WALKERS, start.shape[1], log_posterior, kwargs={"include_logp": True})
    seconds, _ = timed(lambda: sampler.run_mcmc(start, STEPS))
    return sampler.get_chain()[:, :, :3], seconds


def mcmc(case):
    """Effective samples, CPU seconds and the autocorrelation time. It starts in our posterior, so needs no burn-in."""
    import emcee
    import h5py
    from orbitize import priors

    made = peer_system(case)
    made.sys_priors[0] = priors.UniformPrior(0, 1e5)
    with tempfile.TemporaryDirectory() as folder:
        fobos.fit(**case, seed=1).save(Path(folder, "start.h5"), format="orbitize")
        with h5py.File(Path(folder, "start.h5")) as file:
            start = file["post"][()]
    chain, seconds = walk(made, start[start[:, 4] < math.pi][:WALKERS])  # one mirror image
    tau = emcee.autocorr.integrated_time(chain, tol=0).max()
    return WALKERS * STEPS / tau, seconds, tau


def row(work, ours, peer, target):
    return work, figures(ours), figures(peer), figures(ours / peer), at_least(ours / peer, target)


def sections():
    known, rows, counts = cases(), [], {}
    for name, seconds, target in (("hd206893b-2", 20, 120_000), ("hd206893b-4", 100, 300_000)):
        counts[name] = accepted, _, spent = ofti(known[name], seconds)
        for prior in ("log-uniform", "uniform"):
            cost, ess = fit_cost({**known[name], "samples": 100_000, "prior": fobos.Prior(a=prior)})
            rows.append(row(f"`{name}`, a {prior}, against OFTI", ess / cost, max(accepted, 1) / spent, target))
    notes = (
        "OFTI runs with its compiled solver at its fastest batch size. Its scaling step makes its prior on a "
        "log-uniform, "
        "so ours is timed with that prior as well as the case's own, for 100,000 samples. It accepted "
        + " and ".join(str(accepted) for accepted, _, _ in counts.values())
        + " orbits, so its rates are good to "
        + " and ".join(f"{max(accepted, 1) ** -0.5:.0%}" for accepted, _, _ in counts.values())
        + "."
    )
    if "betapicb" in known:
        effective, seconds, tau = mcmc(known["betapicb"])
        cost, ess = fit_cost(known["betapicb"])
        rows.append(row("`betapicb`, against MCMC", ess / cost, effective / seconds, 10_000))
        notes += (
            f" The MCMC has one temperature and {WALKERS} walkers, which start in our posterior so that none of its "
            f"{STEPS:,} steps is burn-in. The longest autocorrelation time of a, e and inclination was "
            f"{tau:.0f} steps; "
            "so short a chain tends to underestimate it, in the peer's favour."
        )
    brute = {**known["hd206893b-2"], "method": "brute-force", "threads": 1, "seed": 1, "paper": True, "samples": 3000}
    fobos.fit(**{**brute, "samples": 10})
    seconds, posterior = timed(lambda: fobos.fit(**brute))
    _, trials, spent = counts["hd206893b-2"]
    rows.append(
        row(
            "Trials of `--paper --method brute-force`, against OFTI's",
            posterior.summary()["trials"] / seconds,
            trials / spent,
            150,
        )
    )
    return [
        "## Beside orbitize\n\nEffective orbits per CPU second on one thread. Ours counts the whole call of `fit`.\n\n"
        + table(("Work", "fobos", "orbitize", "Ratio", "Target"), rows)
        + f"\n\n{notes}"
    ]


if __name__ == "__main__":
    print("\n\n".join(sections()))
