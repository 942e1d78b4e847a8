"""Judging a fit of data as they really are: errors that were fitted, a mass that was free, and assumptions."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fobos.errors import NoOrbitError
from fobos.fitting.advice import Concern, in_brief, is_gross
from fobos.fitting.attempts import BRIEF_SECONDS, Attempt
from fobos.model.columns import mass_names
from fobos.model.data.values import Range
from fobos.model.goodness import BAD_FIT_SIGMA, freedom, is_suspect, rules_out, significance
from fobos.model.terms.assumptions import Assumptions
from fobos.model.terms.real_positions import RealPositions
from fobos.results import findings
from fobos.results.record import Record
from fobos.sampling.run import Run
from fobos.sampling.sampler import adapt

_ASTRAY = 0.25  # of a group's median separation: a jitter beyond which its rows do not follow the orbit
_MEASURED = 10.0  # the greatest ratio of a 95% interval's ends for which a free value counts as measured
_WILD_SHARE = 0.019  # of rows that a Student-t density puts beyond five errors


def concerns(record: Record, chosen: Attempt) -> Iterator[Concern]:
    positions = record.system.positions
    if isinstance(positions, RealPositions):
        yield from _of_jitters(record, chosen) if positions.errors.jitter else _of_stated_errors(record, positions)
    yield from _of_ranges(record)


def _of_jitters(record: Record, chosen: Attempt) -> Iterator[Concern]:
    groups = findings.groups(record)
    astray = [group for group in groups if group["jitter"]["median"] > _ASTRAY * group["median_sep"]]
    if astray:
        each = "; ".join(
            f"{findings.group_name(group)}, {group['jitter']['median']:.3g} mas at {group['median_sep']:.3g} mas"
            for group in astray
        )
        yield Concern(
            f"Some rows do not follow this orbit, since their jitter is over a quarter of their median separation: "
            f"{each}. That is common in the crudest measures. If they are the better ones, the orbit is "
            "wrong: check them, and fit a copy of the file without the others."
        )
    if 2 * sum(group["rows"] for group in astray) > len(record.positions):
        yield Concern("Most rows do not follow this orbit. Check the units, the mass and the distance.")
    elif chosen.excess and chosen.excess.certain and not chosen.excess.outliers and not findings.doubtful_rows(record):
        yield Concern(
            f"At the errors that were stated or assumed the companion is too fast, and only a larger jitter lets an "
            f"orbit fit. {chosen.excess.description} If this may be a background star, try `fobos bound`."
        )


def _of_stated_errors(record: Record, positions: RealPositions) -> Iterator[Concern]:
    """With no jitter fitted, the errors can still be too small."""
    found, rows = record.diagnostics.findings["positions"], len(positions.data)
    if positions.errors.student:
        wild, usual = int(np.sum(np.array(found["wild"]) > 0.5)), _WILD_SHARE * rows
        if wild > max(usual + 4 * math.sqrt(usual), 2):
            yield Concern(
                f"{wild} of the {rows} positions miss the orbit by over 5 errors, which is too many to be wild ones. "
                "If the errors are too small, fit with --robust.",
                3 * wild > rows,
            )
        return
    # Other data may fix the orbit, and their numbers lend the positions no freedom.
    free = 2 * rows if record.settings.own_motion else freedom(record.system)
    if significance(found["least_chi2"], free) > BAD_FIT_SIGMA:
        worst = ", ".join(findings.row_name(record, k) for k in np.argsort(found["chi2"])[:-4:-1])
        yield Concern(
            f"The best orbit fits badly (chi-square {found['least_chi2']:,.0f} for {2 * rows:,} measured numbers). The "
            f"worst epochs are {worst}. If the errors are too small or some rows are wild, fit with --robust.",
            is_gross(found["least_chi2"], free),
        )


def _of_ranges(record: Record) -> Iterator[Concern]:
    """A range matters where the data leave much of it open, or where the posterior piles up against an end."""
    scales, columns = record.system.scales, record.columns
    if "mass" in record.prior_only:
        product = columns["mass"] / columns["distance"] ** 3
        if _spread(product) > _MEASURED:
            yield Concern(
                "The arc is too short to measure even mass × parallax³, so the period and a_mas depend on the priors "
                "on the mass and the distance. Give either, if it is known."
            )
        return
    values = [*(columns[name] for name in mass_names(record.bodies)), scales.to_parallax(1000 / columns["distance"])]
    names = [*mass_names(record.bodies), "distance" if scales.is_distance else "parallax"]
    # Other sentences say that these are not measured.
    unseen = names[-1:] * ("distance" in record.prior_only) + names[1:-1] * record.shows_no_orbit
    for name, own, given in zip(names, values, scales.all, strict=True):
        if not isinstance(given, Range) or name in unseen:
            continue
        low, high = np.quantile(own, [0.025, 0.975])
        places = np.log(own / given.low) / math.log(given.high / given.low) if given.low else own / given.high
        if high > _MEASURED * low or np.ptp(np.quantile(places, [0.025, 0.975])) > 0.8:
            yield Concern(
                f"The data do not measure the {name}: from {low:.3g} to {high:.3g} (95%), it mostly reflects its prior "
                f"({in_brief(given)}), and so does whatever depends on it. Give it, if it is known."
            )
        elif min(low - own.min(), own.max() - high) < 0.04 * (high - low) and (
            own.min() - given.low < 0.01 * (high - low) or given.high - own.max() < 0.01 * (high - low)
        ):
            yield Concern(
                f"The posterior of the {name} lies against a limit of its prior ({in_brief(given)}). Widen the range."
            )


def _spread(values: np.ndarray) -> float:
    low, high = np.quantile(values, [0.025, 0.975])
    return float(high / low)


def check_assumptions(attempt: Attempt, run: Run) -> None:
    """Raise NoOrbitError if orbits fit the data, but none of those meets the assumptions."""
    system = attempt.system
    term = next((term for term in system.others if isinstance(term, Assumptions)), None)
    hopeless = attempt.adapted is None or rules_out(system, attempt.misfit)
    if term is None or not (hopeless or (system.positions.loose and is_suspect(system, attempt.misfit))):
        return
    free = replace(system, others=tuple(other for other in system.others if other is not term))
    with run.allowing(BRIEF_SECONDS + run.seconds):
        found = adapt(free, run, 1, rough=True).draws
        if not found.size or is_suspect(free, found.best_misfit):
            return
        alone = [replace(free, others=(*free.others, replace(term, each=(one,)))) for one in term.each]
        misfits = [adapt(one, run, 1, rough=True).draws.best_misfit for one in alone] if len(alone) > 1 else [math.inf]
    unmet = [one.text for one, own, misfit in zip(term.each, alone, misfits, strict=True) if is_suspect(own, misfit)]
    named = " or ".join(f"--assume {text}" for text in unmet)
    together = " together with ".join(f"--assume {one.text}" for one in term.each)
    raise NoOrbitError(
        f"No orbit that fits the data meets {named or together}. Orbits do fit without assumptions: "
        "fit so to see what they allow, then widen or drop it."
    )
