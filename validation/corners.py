"""Two hard corners: companions within four errors of their primary, and priors that peak steeply at e = 0."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import fobos
from validation.calibration import BINARY_COLUMNS, TIME_LIMIT, log_uniform, section, verdict_of
from validation.markdown import table

STEEP = ("power:-0.7", "power:-0.9", "beta:0.3,2")
KNOWN = {"mass": (1.2, 0.1), "distance": 50}
LEVELS = np.array([0.05, 0.16, 0.5, 0.84, 0.95])


def draw_system(seed, corner):
    """Observations, the truth and the prior. The errors are round on the sky, as a separation may be near zero."""
    rng = np.random.default_rng([len(corner), seed])
    prior = fobos.Prior(a="log-uniform", a_max=300, e=STEEP[seed % 3] if corner == "steep" else "uniform")
    count = rng.choice([2, 2, 3, 4, 6, 12])
    while True:
        dates, error = 2000 + log_uniform(rng, 1, 20) * np.sort(rng.random(count)), log_uniform(rng, 0.3, 30)
        exact, truth = fobos.simulate(dates, prior=prior, noise=False, seed=rng.integers(2**32), **KNOWN)
        sky = exact.sep * np.exp(1j * np.radians(exact.pa)) + error * rng.standard_normal((count, 2)) @ [1, 1j]
        size = np.median(abs(sky))
        turns = np.ptp(dates) / (max(size, error) * KNOWN["distance"] / 1000) ** 1.5
        if turns < 30 and (size > 4 * error if corner == "steep" else 1.5 * error < size < abs(sky).max() < 4 * error):
            data = fobos.Observations(epoch=dates, raoff=sky.imag, decoff=sky.real, raoff_err=error, decoff_err=error)
            return data, truth, prior


def judge(seed, corner, samples=1000):
    data, truth, prior = draw_system(seed, corner)
    posterior = fobos.fit(data, **KNOWN, prior=prior, samples=samples, seed=seed, threads=1, time_limit=TIME_LIMIT)
    return verdict_of(posterior, truth, BINARY_COLUMNS, np.ptp(data.epoch) / truth["period"])


def calibrate(count, corner, mapper=map):
    return list(mapper(partial(judge, corner=corner), range(count)))


def cases():
    """The keywords of fits that brute force can finish too."""

    def near(error):
        return fobos.Observations(
            epoch=[2000, 2003], raoff=[45, -22], decoff=[60, 72], raoff_err=error, decoff_err=error
        )

    arc = fobos.Observations(epoch=[2000, 2005], sep=[500, 520], sep_err=10, pa=[40, 52], pa_err=1.2)
    close = {f"{75 / error:.1f} errors from the primary": (near(error), "uniform") for error in (50, 30, 20)}
    steep = {f"`--prior-e {e}`": (arc, e) for e in ("power:-0.7", "power:-0.9")}
    return {
        name: {"data": data, "prior": fobos.Prior(a="log-uniform", e=e), "mass": 1, "distance": 50, "threads": 1}
        for name, (data, e) in (close | steep).items()
    }


def gaps(case, samples):
    """From brute force, in their errors: the worst of the shares under five quantiles of a, e and inc; and ln Z."""
    ours, plain = (fobos.fit(**case, method=method, samples=samples, seed=1) for method in ("anchored", "brute-force"))
    error, worst = np.sqrt(LEVELS * (1 - LEVELS) * (1 / ours.ess + 1 / plain.ess)), 0.0
    for name in ("a", "e", "inc"):
        edges = np.quantile(plain._record.columns[name], LEVELS)
        worst = max(worst, (abs((ours._record.columns[name][:, None] < edges).mean(axis=0) - LEVELS) / error).max())
    one, other = ours.summary(), plain.summary()
    evidence = (one["log_evidence"] - other["log_evidence"]) / np.hypot(
        one["log_evidence_err"], other["log_evidence_err"]
    )
    return worst, evidence, ours.reliable


def beside_brute_force():
    rows = [(name, *gaps(case, 3000)) for name, case in cases().items()]
    cells = [
        (name, f"{worst:.1f}σ", f"{evidence:+.1f}σ", "yes" if ok else "**no**") for name, worst, evidence, ok in rows
    ]
    return (
        "## The hard corners beside brute force\n\nTwo epochs, a log-uniform prior on a, and 3,000 samples by each "
        "method. The first gap is the worst of 15: the shares under five quantiles of a, e and the inclination.\n\n"
        + table(("Case", "Quantiles", "Evidence", "Reliable"), cells)
    )


def mean_log_e(seed):
    data = fobos.Observations(epoch=[2010], sep=2000, sep_err=5, pa=10, pa_err=0.15)
    fitted = fobos.fit(data, **KNOWN, prior=fobos.Prior(a="log-uniform"), samples=1000, seed=seed, threads=1)
    return np.log(fitted._record.columns["e"]).mean()


def lean(fits, mapper):
    """One position says nothing of e under a log-uniform prior on a, so the answer is known."""
    gaps = np.array(list(mapper(mean_log_e, range(fits)))) - (np.log(fobos.Prior.e_max) - 1)
    return (
        "## The lean of small fits\n\nA population adds up any lean that is too slight to show in one fit, and "
        f"stopping at a target size can cause one where weights are heavy. In {fits:,} fits of 1,000 samples to data "
        f"that say nothing of e, the mean of ln e was {gaps.mean():+.4f} ± {gaps.std() / np.sqrt(fits):.4f} from the "
        "prior's."
    )


def sections():
    with ProcessPoolExecutor() as pool:
        close, steep = (calibrate(300, corner, pool.map) for corner in ("unresolved", "steep"))
        leaning = lean(8000, partial(pool.map, chunksize=100))
    return [
        section(
            "Calibration near the primary",
            "Binaries are drawn from a log-uniform prior on a, with 2 to 12 epochs. One is kept if every separation is "
            "under 4 errors and their median over 1.5, and a circular orbit of that size would turn under 30 times. "
            "Each fit has 1,000 samples.",
            close,
        ),
        section(
            "Calibration under steep priors on e",
            f"The same, with the priors {', '.join(f'`{e}`' for e in STEEP)} in turn, and separations over 4 errors.",
            steep,
        ),
        beside_brute_force(),
        leaning,
    ]


if __name__ == "__main__":
    print("\n\n".join(sections()))
