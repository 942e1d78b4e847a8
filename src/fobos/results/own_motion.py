"""What the star's own motion adds to a summary: the odds of an orbit, a single star's solution, and limits."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fobos.model.data.dates import DAYS_PER_YEAR
from fobos.results import periods
from fobos.results.intervals import describe
from fobos.results.record import Record

SMALL_MASS = 0.08  # solar masses: about the least that burns hydrogen
JUPITERS_A_SUN = 1047.5655146604772  # the ratio of the IAU's nominal values of GM
_FIVE = {"ra_offset": "mas", "dec_offset": "mas", "parallax": "mas", "pm_ra": "mas/yr", "pm_dec": "mas/yr"}


def summary(record: Record) -> dict[str, Any]:
    settings, found = record.settings, dict[str, Any]()
    if settings.scans or not record.system.is_imaged:
        found["log10_odds"] = record.log10_odds
        found |= {"no_odds_because": record.no_odds_because} if record.no_odds_because else {}
    if settings.scans:
        found["single_star"] = single_star(record)
    if record.shows_no_orbit:
        found["mass_limits"] = periods.mass_limits(record)
    elif settings.own_motion:
        found["periods"] = periods.aliases(record)
    return found


def single_star(record: Record) -> dict[str, dict[str, Any]]:
    """For each mission, the five parameters that fit its scans best with no companion and the stated errors."""
    found = {}
    for scans in record.settings.scans or ():
        own = record.diagnostics.findings[f"scans_{scans.mission}"]["single_star"]
        five = {name: {"unit": unit, "value": own[name][0], "error": own[name][1]} for name, unit in _FIVE.items()}
        found[scans.mission] = five | {"epoch": scans.reference_epoch, "chi2": own["chi2"], "scans": len(scans)}
    return found


def counted_data(record: Record) -> list[str]:
    settings = record.settings
    counts = [f"{len(settings.rv):,} velocit{'ies' if len(settings.rv) > 1 else 'y'}"] if settings.rv else []
    counts += ["an acceleration"] if settings.hgca else []
    return counts + [f"{len(scans):,} scans by {scans.mission.title()}" for scans in settings.scans or ()]


def odds_in_words(log10_odds: float) -> str:
    size = abs(log10_odds)
    ratio = f"{float(f'{10**size:.2g}'):,g}" if size < 5 else f"10^{size:.0f}"
    return f"{ratio} to 1" if log10_odds >= 0 else f"1 to {ratio}"


def notes(record: Record) -> Iterator[str]:
    """The sentences under the table."""
    if record.settings.rv:
        yield _velocity_columns(record)
    if (odds := record.log10_odds) is not None:
        yield f"The odds of an orbit against a single star are {odds_in_words(odds)} (log10_odds {odds:.1f})."
    elif record.settings.scans or not record.system.is_imaged:
        yield f"There are no odds against a single star: {record.no_odds_because}."
    for mission, own in single_star(record).items():
        five = ", ".join(f"{name} {_with_error(own[name])}" for name in _FIVE)
        yield (
            f"As a single star at {own['epoch']:g}, by {mission.title()}: {five}; "
            f"chi-square {own['chi2']:,.0f} for {own['scans']:,} scans."
        )
    if record.shows_no_orbit:
        yield "No orbit is significant, so the elements are left out: they mostly reflect the prior."
        if limits := periods.mass_limits(record):
            each = "; ".join(f"{_mass(own['mass_2'])} at {_periods(*own['period'])}" for own in limits)
            yield f"Upper limits (95%) on a companion's mass, under this prior: {each}."


def _velocity_columns(record: Record) -> str:
    said = [] if record.shows_no_orbit else ["k is a star's semi-amplitude"]
    said.append("rv_zero is the barycentre's velocity by an instrument")
    if any(name.startswith("rv_jitter") for name in record.columns):
        said.append("rv_jitter is the scatter beyond the stated errors")
    return f"In the columns, {'; '.join(said)}."


def left_to_prior(record: Record, whole: bool) -> str:
    """Of a fit to velocities alone."""
    columns = record.columns
    text = (
        f"Velocities alone do not show the orbit on the sky, so only the prior decides {', '.join(record.prior_only)}."
        f"{'' if whole else ' The table leaves that out.'}"
    )
    if "inc" not in record.prior_only or record.shows_no_orbit:
        return text
    if not {"k_1", "k_2"} <= columns.keys():
        return f"{text} A free mass rests on the isotropic prior of inc."
    least = (describe(columns[f"mass_{body}"] * np.sin(np.radians(columns["inc"])) ** 3, "") for body in (1, 2))
    both = " and ".join("{:.4g} ({:.4g} to {:.4g})".format(own["median"], *own["interval68"]) for own in least)
    return f"{text} The masses and a depend on the inclination: what is measured is each mass × sin³ inc, {both} Msun."


def _with_error(own: dict[str, Any]) -> str:
    decimals = max(1 - math.floor(math.log10(own["error"])), 0)
    return f"{own['value']:.{decimals}f} ± {own['error']:.{decimals}f} {own['unit']}"


def _mass(mass: float) -> str:
    value, unit = (mass * JUPITERS_A_SUN, "Mjup") if mass < SMALL_MASS else (mass, "Msun")
    return f"{float(f'{value:.2g}'):g} {unit}"


def _periods(low: float, high: float) -> str:
    if high < periods.SHORT_PERIOD:
        return f"{low * DAYS_PER_YEAR:.0f} to {high * DAYS_PER_YEAR:.0f} d"
    return f"{float(f'{low:.2g}'):g} to {high:g} yr"
