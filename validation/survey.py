"""Surveys and populations against known answers, each through a catalogue file and a local cluster.

`python -m validation.survey DIR` prints only the populations, and keeps their surveys in DIR for the next time.
"""

import csv
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import stats

import fobos
from validation import catalogues
from validation.markdown import table

REAL_PAIRS = Path(__file__).resolve().parents[2] / "shared" / "peer-files" / "gaia" / "chae_2026_gaia.csv"
RANKED = ("a", "e", "inc", "node", "argp", "mean_anomaly", "mass")
BINARIES, PAIRS, MANY_PAIRS, MIXED_PAIRS = 2000, 1000, 20_000, 5000
SLOPE = -0.6  # of p(ln a), for the Gaia pairs


def run(columns, folder, prior_a="log-uniform", **options):
    catalogue = catalogues.write_csv(folder.with_suffix(".csv"), columns)
    return fobos.survey(catalogue, folder, prior=fobos.Prior(a=prior_a), seed=1, time_limit=60, **options)


def recover(count, alpha, folder, prior_a="log-uniform", **cluster):
    """The survey of a simulated population, and what is inferred from it."""
    columns, _ = catalogues.two_epoch_binaries(count, alpha, seed=alpha)
    survey = run(columns, folder, prior_a, lean=True, **cluster)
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


def _statuses(survey):
    return ", ".join(f"{count:,} {status}" for status, count in survey.summary()["status"].items() if count)


def _estimate(population, name, truth):
    if name not in population.samples.colnames:
        return ""
    found = np.array(population.samples[name])
    return f"{np.median(found):.2f} ± {found.std():.2f} ({(np.median(found) - truth) / found.std():+.1f}σ)"


def _estimates(population, alpha, slope):
    return _estimate(population, "alpha", alpha), _estimate(population, "a_slope", slope)


def _two_epochs(scratch):
    rows = []
    for alpha, prior_a in ((0, "log-uniform"), (1, "log-uniform"), (1, "uniform")):
        survey, population = recover(BINARIES, alpha, scratch / f"{alpha}-{prior_a}", prior_a)
        rows.append((alpha, prior_a, "", *_estimates(population, alpha, 0), _statuses(survey)))
    rows.append((1, "uniform", "`--a-slope prior`", *_estimates(fobos.population(survey, a_slope="prior"), 1, 0), ""))
    return (
        f"Each survey here is of {BINARIES:,} simulated binaries with p(e) ∝ e^alpha and log-uniform a, which is a "
        f"slope of 0. They are {catalogues.two_epoch_binaries.__doc__} In brackets is the distance from the truth.\n\n"
        + table(("True alpha", "Prior on a", "Option", "`alpha`", "`a_slope`", "Fits"), rows)
        + "\n\nThe last row takes the wrong prior for the population, to show how much that matters. "
        "At alpha = 0 so few pairs [hardly measure the slope](population.md#the-semi-major-axes)."
    )


def _under_the_cut(scratch):
    columns, _ = catalogues.cut_gaia_pairs(MANY_PAIRS, 1, 1.0, slope=SLOPE, masses=(2, 8))
    survey = run(columns, scratch / "cut", "uniform", lean=True)
    whole = fobos.population(survey, speed_cut="gaia", bins=(100, 200, 500, 1500, 5000))
    cases = {"`--speed-cut gaia`": whole}
    cases |= {f"the same, {low:,.0f} to {high:,.0f} au": own for (low, high), own in whole.bins.items()}
    cases["no allowance for the cut"] = fobos.population(survey)
    cases["none for a: `--speed-cut gaia --a-slope 1`"] = fobos.population(survey, speed_cut="gaia", a_slope=1)
    cases["none for either: `--a-slope prior`"] = fobos.population(survey, a_slope="prior")
    rows = [(name, f"{one.summary()['systems']:,}", *_estimates(one, 1, SLOPE)) for name, one in cases.items()]
    return (
        f"Next, {MANY_PAIRS:,} simulated Gaia pairs, 100 to 5,000 au apart, with alpha = 1 and a slope of {SLOPE}. "
        "They passed Gaia's cut on speed, which spares bound pairs under 2.5 solar masses, so these weigh 2 to 8. "
        f"The survey is `--lean`, with the wrong prior on a, uniform: {_statuses(survey)}.\n\n"
        + table(("Population", "Pairs", "`alpha`", "`a_slope`"), rows)
    )


def _contaminated(scratch):
    columns, kinds = catalogues.cut_gaia_pairs(MIXED_PAIRS, 2, 1.0, triples=0.3, chance=0.05, slope=SLOPE)
    survey, rows = run(columns, scratch / "mixed", lean=True), []
    shares = {"triple_share": np.mean(kinds[kinds != "chance"] == "triple"), "chance_share": np.mean(kinds == "chance")}
    for name, wanted in (("`--speed-cut gaia --contaminants`", True), ("`--speed-cut gaia`", False)):
        found = fobos.population(survey, speed_cut="gaia", contaminants=wanted)
        rows.append((name, *_estimates(found, 1, SLOPE), *(_estimate(found, *share) for share in shares.items())))
    return (
        f"Last, {MIXED_PAIRS:,} such pairs of 0.8 to 2.2 solar masses: {_statuses(survey)}. "
        f"{shares['chance_share']:.1%} are unrelated, and {shares['triple_share']:.0%} of the rest hide a third star "
        "on an orbit of its own. The model's spread of wobbles was chosen with such triples in view, so real ones may "
        "suit it less well.\n\n" + table(("Population", "`alpha`", "`a_slope`", *map("`{}`".format, shares)), rows)
    )


def _population_section(scratch):
    return f"## Populations\n\n{_two_epochs(scratch)}\n\n{_under_the_cut(scratch)}\n\n{_contaminated(scratch)}"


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
    print(_population_section(Path(sys.argv[1])) if sys.argv[1:] else "\n\n".join(sections()))
