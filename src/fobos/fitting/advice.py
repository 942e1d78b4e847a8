"""Warnings about the sampling and about the posterior's shape, in plain words."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.kepler import PROPER_MOTION
from fobos.model.data.dates import DAYS_PER_YEAR
from fobos.model.data.measurements import Measurements
from fobos.model.data.values import Range, Value
from fobos.model.goodness import significance
from fobos.model.prior import Prior, a_min, e_shape
from fobos.model.settings import Settings
from fobos.model.system import System
from fobos.results.intervals import Peak, shortest_interval
from fobos.results.periods import SHORT_PERIOD, families
from fobos.results.record import Record
from fobos.results.summary import percent, rounded
from fobos.sampling.outcome import Outcome
from fobos.sampling.reservoir import HEAVY_PARETO_K
from fobos.sampling.run import Run

LEAST_ESS, WANTED_ESS = 300, 1000  # the paper's numbers of matches
UNBOUND_ADVICE = (
    "Check the units, the mass and the distance. If the errors are too small or a row is wrong, fit with --robust; "
    "if this may be a background star, try `fobos bound`."
)
_MOST_ROWS = 20_000  # that the shape of the posterior is judged on
_LEAST_FOR_SHAPE = 100  # effective samples; among fewer, repeated rows look like peaks
_MOST_LISTED = 8
_OUTWEIGHING = 5.0  # times the primary's mass
_STEEPEST = 0.4  # A of a prior ∝ e^(A - 1), below which weights that are not levelled have no useful variance
_SELDOM_STABLE = 0.02  # the share of the posterior that each pair of neighbouring orbits keeps


class Concern(NamedTuple):
    text: str
    grave: bool = False  # it makes the result unreliable


GIVEN_UP = Concern("No bound orbit can pass through all of the measurements, so the fit was kept brief.", True)


def is_gross(chi2: float, freedom: float) -> bool:
    """Whether a fit is so bad that its intervals mean nothing: far beyond chance, and not by a mere tenth."""
    return significance(chi2, freedom) > 4.5 and chi2 > 2 * freedom


def in_brief(given: Value | Range) -> str:
    """As it would be typed, less the digits that a change of unit brings."""
    return re.sub(r"\d+\.\d+(e[-+]?\d+)?", lambda number: f"{float(number[0]):.6g}", str(given))


def nothing_in_time(run: Run, settings: Settings) -> str:
    if not run.hurried:
        return f"No orbit that fits was found. {UNBOUND_ADVICE}"
    if run.interrupted:
        return "The fit was interrupted before it had found any orbit."
    other = " or use the default method" if settings.method == "brute-force" else ""
    if len(settings.masses) > 2 and settings.stability != "none":
        other += ". If --stability none finds orbits at once, those that fit are probably all unstable"
    return f"No orbit was found within the time limit of {settings.time_limit:g} s. Raise --time-limit{other}."


def of_sampling(record: Record, outcome: Outcome) -> Iterator[Concern]:
    found, settings = record.diagnostics, record.settings
    if found.stopped == "interrupt":
        yield Concern("The fit was interrupted; the result holds what had been found.")
    elif found.stopped:
        yield Concern(
            f"The fit stopped at its time limit of {settings.time_limit:g} s; the result holds what had been found."
        )
    fix = (
        "Raise --time-limit."
        if found.stopped == "time-limit"
        else "Let it finish."
        if found.stopped
        else "Raise --samples."
    )
    count = min(round(found.ess), (LEAST_ESS if found.ess < LEAST_ESS else WANTED_ESS) - 1)
    only = f"There are only {count} effective samples" if count > 1 else "There is only 1 effective sample"
    if found.ess < LEAST_ESS:
        yield Concern(f"{only}, and under {LEAST_ESS} are not reliable. {fix}", True)
    elif found.ess < WANTED_ESS:
        yield Concern(f"{only}; under {WANTED_ESS:,} the intervals are rough. {fix}")
    if outcome.reservoir.heavy_tail:
        yield Concern(
            f"The weights' tail is too heavy (Pareto k = {found.pareto_k:.2f}, above {HEAVY_PARETO_K}), so part of the "
            "posterior may be missing. Compare fits with other seeds and more --samples.",
            True,
        )
    if settings.method == "anchored" and record.system.positions.has_edges and e_shape(settings.prior)[0] < _STEEPEST:
        yield Concern(
            f"--prior-e {settings.prior.e} peaks so sharply at e = 0 that within the windows of --paper too few "
            "circular orbits are drawn. Use --method brute-force, or leave out --paper.",
            True,
        )
    if not outcome.agreed:
        yield Concern(
            "Independent populations did not agree on which orbits fit, so a family of solutions may be missing. "
            + (
                fix
                if found.stopped
                else "Another epoch close to one of these, or --jitter, would make the search easier."
            ),
            True,
        )


def of_masses(settings: Settings) -> Iterator[Concern]:
    """A planet's mass that lacks its unit still lets an orbit fit two positions."""
    primary, *companions = settings.masses
    for mass in companions:
        if isinstance(primary, Value) and isinstance(mass, Value) and mass.value > _OUTWEIGHING * primary.value:
            yield Concern(
                f"A companion was given {mass.value:.6g} solar masses, far more than the primary. If you meant Jupiter "
                f"masses, write {in_brief(mass)}Mjup."
            )


def of_posterior(record: Record) -> Iterator[Concern]:
    system = record.system
    if record.shows_no_orbit:
        return
    kept = 1 - (record.diagnostics.stability_removed or 0)
    if system.orbits > 2 and kept < _SELDOM_STABLE ** (system.orbits - 1) and system.stability != "non-crossing":
        yield Concern(
            "Hardly any orbits that fit the data are stable, so the criterion shapes the intervals as much as the data "
            "do. It rejects resonant systems that do survive: compare a fit with --stability non-crossing."
        )
    for orbit, suffix in enumerate(system.bodies.suffixes):
        whose = system.bodies.title(orbit)
        a, e = (np.array(record.columns[name + suffix][:_MOST_ROWS]) for name in ("a", "e"))
        lack = "" if record.settings.own_motion else _lack_of_motion(system, orbit)
        if lack:
            yield Concern(f"{lack}, so the data hardly constrain {whose}: its intervals mostly reflect the prior.")
        if record.diagnostics.ess < _LEAST_FOR_SHAPE:
            continue
        a = np.full(1, np.nan) if f"a{suffix}" in record.prior_only else a
        yield from _against_limits(a, e, system.priors[orbit], record.settings.prior, whose)
        if not lack:
            yield from _several_periods(families(record, orbit), whose, suffix, bool(record.settings.own_motion))


def _lack_of_motion(system: System, orbit: int) -> str:
    path, data = system.clues[orbit].path, system.motions.data
    motions = (data.kind == PROPER_MOTION) & np.isin(data.body, path.body)
    if path.time[0] == path.time[-1] and not motions.any():
        return "There is only one epoch"
    bodies = np.unique(path.body)  # both B and C trace the outer orbit of A-BC
    parts = [path.take(path.body == body) for body in bodies]
    chi2 = sum(_chi2_at_rest(part, system.positions.angle_share) for part in parts)
    chi2 += ((data.value[motions] / data.error[motions]) ** 2).sum()
    freedom = 2 * (len(path) - len(parts) + motions.sum())
    return "" if freedom and significance(chi2, freedom) >= 2.5 else "There is no significant motion"


def _chi2_at_rest(path: Measurements, angle_share: float) -> float:
    """Of the offsets from the best fixed position, along and across the line to the primary."""
    polar = path.as_sep_pa()
    value = polar.value.copy()
    value[:, 1] = (value[:, 1] - value[0, 1] + np.pi) % (2 * np.pi)
    weight = (polar.error * (1, angle_share)) ** -2.0
    return float((weight * (value - (weight * value).sum(axis=0) / weight.sum(axis=0)) ** 2).sum())


def _against_limits(a: Floats, e: Floats, prior: Prior, asked: Prior, whose: str) -> Iterator[Concern]:
    """A limit matters when many samples lie on its side of the posterior, and they reach right up to it."""

    def crowded(gap: Floats, near: float, share: float) -> bool:
        return bool(np.mean(gap < near) > share and np.mean(gap < near / 10) > share / 25)

    a_option = "--a-max" if prior.a_max == asked.a_max else "the paper's rule that a is under 100 GM/v²"
    for against, limit, option in (
        (crowded(prior.a_max - a, prior.a_max / 2, 0.05), f"a = {prior.a_max:.6g} au", a_option),
        (crowded(a - a_min(prior), a_min(prior), 0.05), f"a = {a_min(prior):g} au", "--prior-a"),
        (prior.e_max < 1 and crowded(prior.e_max - e, prior.e_max / 20, 0.2), f"e = {prior.e_max:g}", "--e-max"),
    ):
        if against:
            yield Concern(
                f"The posterior of {whose} lies against the prior's limit of {limit}, so it depends on {option}."
            )


def _several_periods(found: list[Peak], whose: str, suffix: str, in_days: bool) -> Iterator[Concern]:
    strays = 1 - sum(family.share for family in found)
    if found[0].share > 0.99 or (len(found) < 2 and strays < 0.05):
        return
    listed = []
    for share, period in found[:_MOST_LISTED]:
        scale, unit = (DAYS_PER_YEAR, "d") if np.median(period) < SHORT_PERIOD and in_days else (1.0, "yr")
        low, high = shortest_interval(period * scale, 0.68)
        listed.append(f"{rounded(float(np.median(period)) * scale, high - low, 'period')} {unit} ({percent(share)})")
    if rest := found[_MOST_LISTED:]:
        listed.append(f"and {len(rest)} more ({percent(sum(family.share for family in rest))})")
    if strays > 0.005:
        listed.append(f"with {percent(strays)} scattered over others")
    first = found[0].values
    limits = "..".join(rounded(float(end), float(np.ptp(first)) / 10, "period") for end in (first.min(), first.max()))
    yield Concern(
        f"Several periods fit {whose}: {', '.join(listed)}. The intervals span them all, so quote each by itself: "
        f"--assume period{suffix}={limits} fits the first alone."
    )
