"""Judging a fit of the star's own motion: whether there is an orbit, and what the companions leave unexplained."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fobos.arrays import Floats
from fobos.fitting.advice import Concern, is_gross
from fobos.model.columns import mass_names
from fobos.model.data.values import Value
from fobos.model.goodness import BAD_FIT_SIGMA, significance
from fobos.model.terms.acceleration import ProperMotions
from fobos.model.terms.scans import ScanAstrometry
from fobos.model.terms.velocities import Series, StarVelocities
from fobos.model.wobble import SHORTEST_DAYS
from fobos.results.own_motion import SMALL_MASS, odds_in_words
from fobos.results.record import Record
from fobos.results.summary import percent

_HINTED_ODDS, _FIRM_ODDS = 0.5, 3.0  # common logarithms
_LARGE_JITTER = 5.0  # median stated errors; the prior puts one jitter in seven above this
_WILD = 5.0  # errors that include the other rows' scatter
_NAMED = 5
_BRIGHT_IN_HGCA = 0.35  # the mass ratio from which a dwarf's light takes some 5% off the primary's motion
_BRIGHT_IN_SCANS = 0.25  # and some 2%
_SHORT_FOR_HGCA = 10.0  # years
_CAUSES = f"another companion, or a period under {SHORTEST_DAYS} days, which the search does not cover"


class _Rows(NamedTuple):
    """Measurements that share a jitter."""

    whose: str
    unit: str
    residual: Floats
    error: Floats
    jitter: Floats  # its samples, or the one value that was fixed
    epoch: Floats
    places: list[str]  # such as "line 7"; empty if unknown
    causes: str


def concerns(record: Record) -> Iterator[Concern]:
    fails = f"these {record.bodies.orbits} companions do not" if record.bodies.multiple else "one companion does not"
    if not record.system.is_imaged:
        yield from _of_detection(record)
    for term in record.system.others:
        if isinstance(term, StarVelocities):
            for series in term.series:
                rows = _velocities(record, term, series)
                yield from _of_rows(rows, fails) if series.jitter_column else _of_fixed_jitter(rows, fails)
        elif isinstance(term, ScanAstrometry):
            yield from _of_rows(_scans(record, term), fails)
            yield from _of_given_parallax(record, term)
        elif isinstance(term, ProperMotions):
            yield from _of_acceleration(record, term)
    if record.settings.scans and record.settings.flux_ratio is None and (bright := _bright(record, _BRIGHT_IN_SCANS)):
        yield Concern(
            f"{bright} The scans are fitted as if it were dark: if it shines, its mass is too low. "
            + ("" if record.bodies.multiple else "Give --flux-ratio, which is 0 for a white dwarf or a black hole.")
        )


def _of_detection(record: Record) -> Iterator[Concern]:
    odds = record.log10_odds
    if odds is not None and odds < _FIRM_ODDS:
        verdict = "There is no significant orbit" if record.shows_no_orbit else "The evidence for an orbit is weak"
        wasted = record.settings.prior.a == "uniform"
        yield Concern(
            f"{verdict}: its odds against a single star are {odds_in_words(odds)}."
            + " The samples hold the candidates, which more data may confirm." * (odds > _HINTED_ODDS)
            + " The uniform prior on a favours orbits too wide to be seen: fit with --prior-a log-uniform." * wasted
        )
    period, span = record.columns["period"], record.system.span
    low, middle, high = np.quantile(period, [0.025, 0.5, 0.975])
    if not record.shows_no_orbit and middle > 2 * span and high > 1.5 * low:  # a sharp arc can fix a long period
        yield Concern(
            f"The period is probably over twice the {span:.3g} years that the data span. They show only part of the "
            "orbit, so its size and the companion's mass depend on the prior."
        )


def _velocities(record: Record, term: StarVelocities, series: Series) -> _Rows:
    data, rows = term.data, series.rows
    word = "line" if any(data.paths) else "row"
    return _Rows(
        f"the velocities of {f'body {series.body}' if series.body else 'the primary'}"
        + f" by instrument {series.instrument}" * bool(series.instrument),
        "km/s",
        np.array(record.diagnostics.findings["velocities"]["residual"])[rows],
        data.rv_err[rows],
        record.columns[series.jitter_column] if series.jitter_column else np.array([term.jitter]),
        data.epoch[rows],
        [f"{word} {line}" * bool(line) for line in data.line[rows].tolist()],
        f"the star's activity, errors that are too small, {_CAUSES}",
    )


def _scans(record: Record, term: ScanAstrometry) -> _Rows:
    data, is_given = term.data, isinstance(record.system.scales.remoteness, Value)
    return _Rows(
        f"the scans by {data.mission.title()}",
        "mas",
        np.array(record.diagnostics.findings[f"scans_{data.mission}"]["residual"]),
        data.error,
        record.columns[f"scan_jitter_{data.mission}"],
        data.epoch,
        [""] * len(data),
        f"{'the parallax or distance that was given, ' * is_given}a neighbour's light, {_CAUSES}",
    )


def _of_given_parallax(record: Record, term: ScanAstrometry) -> Iterator[Concern]:
    """One that is too sharp to be pulled leaves a yearly signal, which an orbit will take up."""
    scales, own = record.system.scales, term.parallax_hint
    if not isinstance(scales.remoteness, Value):
        return
    if abs(own.value - scales.parallax) > _WILD * np.hypot(own.error, scales.parallax_error):
        yield Concern(
            f"As a single star's, the scans by {term.data.mission.title()} give a parallax of {own.value:.4g} mas, far "
            f"from the {scales.parallax:.4g} that was given. A wrong parallax can pass for an orbit of one year. "
            "Check it, or leave it out."
        )


def _worst(rows: _Rows, count: int, misses: Floats) -> str:
    named = []
    for k in np.argsort(-abs(misses))[: min(count, _NAMED)].tolist():
        aside = filter(None, [rows.places[k], f"{abs(rows.residual[k]) / rows.error[k]:.0f} errors off"])
        named.append(f"{rows.epoch[k]:.4f} ({', '.join(aside)})")
    return ", ".join(named) + f", and {count - _NAMED} more" * (count > _NAMED)


def _of_rows(rows: _Rows, fails: str) -> Iterator[Concern]:
    # A wild row raises the jitter and moves the zero point, so each row is held against the median and its scatter.
    centred = rows.residual - np.median(rows.residual)
    scatter = 1.48 * np.median(abs(centred)) * (1 + 4 / len(centred))
    misses, usual = centred / np.hypot(rows.error, scatter), float(np.median(rows.error))
    jitter = float(np.median(rows.jitter))
    if wild := int(np.sum(abs(misses) > _WILD)):
        yield Concern(
            f"Of {rows.whose}, {wild} {'lie' if wild > 1 else 'lies'} far from the orbit and from the rest: "
            f"{_worst(rows, wild, misses)}. Such rows raise the jitter, here {jitter:.2g} {rows.unit}, and can pull "
            f"the orbit. Check them, and fit again without them. If they are sound, the cause may be {_CAUSES}."
        )
    if np.quantile(rows.jitter, 0.05) > _LARGE_JITTER * usual and (not wild or scatter > _LARGE_JITTER * usual):
        yield Concern(
            f"{fails.capitalize()} explain {rows.whose}: they need a jitter of {jitter:.2g} {rows.unit}, "
            f"{jitter / usual:.0f} times their median error. The worst are "
            f"{_worst(rows, 3, rows.residual / rows.error)}. The cause may be {rows.causes}."
        )


def _of_fixed_jitter(rows: _Rows, fails: str) -> Iterator[Concern]:
    misses = rows.residual / np.hypot(rows.error, rows.jitter)
    chi2, count = float((misses**2).sum()), len(misses)
    if significance(chi2, count) > BAD_FIT_SIGMA or abs(misses).max() > _WILD:
        yield Concern(
            f"With --rv-jitter {rows.jitter[0]:g}, {fails} explain {rows.whose} (chi-square {chi2:,.0f} "
            f"for {count:,}). The worst are {_worst(rows, 3, misses)}. The cause may be {rows.causes}. "
            "Leave out --rv-jitter to fit the jitter.",
            is_gross(chi2, count),
        )


def _of_acceleration(record: Record, term: ProperMotions) -> Iterator[Concern]:
    chi2 = record.diagnostics.findings["acceleration"]["least_chi2"]
    if significance(chi2, term.numbers) > BAD_FIT_SIGMA:
        yield Concern(
            f"No orbit that suits the other data fits the acceleration of HIP {term.data.hip} (chi-square {chi2:,.0f} "
            f"for {term.numbers} measured numbers). Check --hip and the masses; another companion may pull the star.",
            is_gross(chi2, term.numbers),
        )
    if bright := _bright(record, _BRIGHT_IN_HGCA):
        yield Concern(
            f"{bright} --hgca takes it to be dark. Unless it is a white dwarf or the missions resolved it, its light "
            "hides part of the star's motion, and its mass is too low."
        )
    pulling = [end for end, (first, _) in zip(record.bodies.suffixes, record.bodies.pairs, strict=True) if 0 in first]
    shortest = np.min([record.columns[f"period{suffix}"] for suffix in pulling], axis=0)
    if (share := float(np.mean(shortest < _SHORT_FOR_HGCA))) > 0.05:
        yield Concern(
            f"The period is under {_SHORT_FOR_HGCA:g} years in {percent(share)} of the orbits. --hgca takes each "
            "mission as an even window, which is some 5% off at 10 years and 15% at 5. Fit --scans instead."
        )


def _bright(record: Record, least_ratio: float) -> str:
    """A sentence, if a companion is probably heavy enough for its light to matter."""
    primary, *companions = (record.columns[name] for name in mass_names(record.bodies))
    mass = max(companions, key=np.median)
    if record.shows_no_orbit or np.mean((mass > SMALL_MASS) & (mass > least_ratio * primary)) < 0.5:
        return ""
    return f"A companion of {np.median(mass):.2g} solar masses would be a luminous star, if it is an ordinary one."
