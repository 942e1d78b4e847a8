"""Surveys and populations against known answers, each through a catalogue file and a local cluster."""

import csv
import tempfile
from pathlib import Path

import numpy as np
from scipy import stats

import fobos
from validation import catalogues
from validation.markdown import table

REAL_PAIRS = Path(__file__).resolve().parents[2] / "shared" / "peer-files" / "gaia" / "chae_2026_gaia.csv"
RANKED = ("a", "e", "inc", "node", "argp", "mean_anomaly", "mass")
BINARIES, PAIRS = 2000, 1000


def run(columns, folder, prior_a="log-uniform", **cluster):
    catalogue = catalogues.write_csv(folder.with_suffix(".csv"), columns)
    return fobos.survey(catalogue, folder, prior=fobos.Prior(a=prior_a), seed=1, time_limit=60, **cluster)


def recover(count, alpha, folder, prior_a="log-uniform", **cluster):
    """The survey of a simulated population, and what is inferred from it."""
    columns, _ = catalogues.two_epoch_binaries(count, alpha, seed=alpha)
    survey = run(columns, folder, prior_a, **cluster)
    return survey, fobos.population(survey)


def gaia_ranks(count, with_rv, folder, **cluster):
    """The survey of simulated pairs, and for each column the share of the samples below the truth, by pair."""
    columns, truth = catalogues.gaia_pairs(count, seed=int(with_rv), with_rv=with_rv)
    survey = run(columns, folder, **cluster)
    ranks = {name: [] for name in RANKED}
    for place in np.flatnonzero(np.isfinite(survey.systems["ess"])):
        samples = survey.posterior(survey.systems["system"][place])._record.columns
        for name in RANKED:
            ranks[name].append(np.mean(samples[name] < truth[name][place]))
    return survey, {name: np.array(values) for name, values in ranks.items()}


def sampler_lean(fits):
    """How far the mean of ln e is from the prior's, and the error of that, where the data say nothing of e."""
    data = fobos.Observations(epoch=[2010], sep=2000, sep_err=5, pa=10, pa_err=0.15)
    known = {"mass": (1.5, 0.075), "distance": 50, "prior": fobos.Prior(a="log-uniform"), "samples": 1000}
    means = [np.log(fobos.fit(data, **known, seed=seed, threads=1).samples["e"]).mean() for seed in range(fits)]
    return np.mean(means) - (np.log(catalogues.E_MAX) - 1), stats.sem(means)


def _statuses(survey):
    return ", ".join(f"{count:,} {status}" for status, count in survey.summary()["status"].items() if count)


def _population_section(scratch):
    rows, draws = [], []
    for alpha, prior_a in ((0, "log-uniform"), (1, "log-uniform"), (1, "uniform")):
        survey, population = recover(BINARIES, alpha, scratch / f"{alpha}-{prior_a}", prior_a)
        found = np.array(population.samples["alpha"])
        still = np.mean(["no significant motion" in message for message in survey.systems["message"]])
        ranges = ("{:.2f} to {:.2f}".format(*population.interval("alpha", level)) for level in (0.68, 0.95))
        miss = f"{(np.median(found) - alpha) / found.std():+.1f}σ"
        rows.append((alpha, prior_a, f"{np.median(found):.2f}", *ranges, miss, f"{still:.0%}", _statuses(survey)))
        draws.append(found)
    apart = (draws[1].mean() - draws[0].mean()) / np.hypot(draws[0].std(), draws[1].std())
    lean, error = sampler_lean(400)
    headings = ("True alpha", "Prior on a", "Median", "68%", "95%", "Off by", "No significant motion", "Fits")
    return (
        f"## Populations\n\nEach row is a survey of {BINARIES:,} simulated binaries with p(e) ∝ e^alpha and "
        f"log-uniform a, with 1,000 samples each. They are {catalogues.two_epoch_binaries.__doc__}\n\n"
        f"{table(headings, rows)}\n\n"
        f"The first two results are {apart:.0f}σ apart. The last row fits the binaries of the second with the wrong "
        "prior on a, to show how much that matters.\n\nA population adds up any lean of the sampler that is too "
        "slight to matter for one system. With one epoch, the posterior of e must be its prior. Over 400 such fits "
        f"of 1,000 samples, the mean of ln e is off by {lean:+.3f} ± {error:.3f}. A lean that all systems share "
        "shifts alpha by the lean, times the number of systems, times alpha's variance."
    )


def _gaia_section(scratch):
    rows, fits = [], []
    for with_rv in (False, True):
        survey, ranks = gaia_ranks(PAIRS, with_rv, scratch / f"gaia-{with_rv}")
        fits.append(_statuses(survey))
        for name, rank in ranks.items():
            cover = [(np.mean(abs(rank - 0.5) < level / 2), level) for level in (0.68, 0.95)]
            cells = (f"{seen:.1%} ({(seen - p) / np.sqrt(p * (1 - p) / len(rank)):+.1f}σ)" for seen, p in cover)
            rows.append(
                ("yes" if with_rv else "no", f"`{name}`", f"{stats.kstest(rank, 'uniform').pvalue:.2f}", *cells)
            )
    headings = ("Radial velocity", "Column", "Uniform ranks (K-S p)", "In the central 68%", "In the central 95%")
    return (
        f"## Calibration of Gaia pairs\n\nTwo surveys of {PAIRS:,} simulated pairs, written as Gaia's columns and read "
        f"as any such table. They are {catalogues.gaia_pairs.__doc__} So the perspective correction and the unknown "
        f"depth are tested too.\n\n{table(headings, rows)}\n\n"
        f"Without radial velocities: {fits[0]}. With them: {fits[1]}."
    )


def _real_section(scratch):
    title = "## Real Gaia pairs\n\n"
    if not REAL_PAIRS.exists():
        return (
            title + "Skipped: the table of Chae's (2026) wide binaries is not part of this repository, and is absent."
        )
    with REAL_PAIRS.open() as file:
        given = list(csv.DictReader(file))
    systems = fobos.survey(REAL_PAIRS, scratch / "real", seed=1).systems
    massless = sum("no mass" in message for message in systems["message"])
    rows = [
        (row["system"], f"{pair['v_obs_over_vesc']} ± {pair['v_obs_over_vesc_err']}", row["status"], _gist(row))
        for pair, row in zip(given, systems, strict=True)
        if float(pair["v_obs_over_vesc"]) > 1 or row["status"] in ("no-orbit", "unreliable", "failed")
    ]
    return (
        f"{title}The {len(given)} wide binaries of Chae (2026): {_statuses(fobos.load_survey(scratch / 'real'))}. "
        f"{massless} are bad input because the table lacks a mass. It has no position errors, so 1 mas is assumed for "
        "each offset, and every fit says so. These are the pairs that the table itself puts above the escape speed, "
        "and any others that have a mass but are not ok:\n\n"
        + table(("Pair", "Speed over escape speed, in the table", "Status", "Finding"), rows)
    )


def _gist(row):
    if np.isfinite(row["chi2"]):
        return f"The best bound orbit has χ² = {row['chi2']:.1f}."
    return ". ".join(row["message"].split(". ")[: 2 if row["status"] == "no-orbit" else 1]) + "."


def sections() -> list[str]:
    with tempfile.TemporaryDirectory() as scratch:
        return [section(Path(scratch)) for section in (_population_section, _gaia_section, _real_section)]


if __name__ == "__main__":
    print("\n\n".join(sections()))
