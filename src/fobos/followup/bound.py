"""A bound companion, weighed against an unrelated background star."""

import math
from collections.abc import Iterator
from typing import Any, Unpack

import numpy as np

from fobos.errors import InputError
from fobos.followup.background import Background, Evidence
from fobos.followup.companion import for_one_date, weigh_companion
from fobos.followup.odds import Odds
from fobos.followup.primary import Primary
from fobos.followup.real_background import RealBackground
from fobos.model.bodies.tracks import tracks_of
from fobos.model.build import build
from fobos.model.candidates import Candidates
from fobos.model.data.measurements import Measurements
from fobos.model.data.observations import Observations, columns_of, is_from_primary, rebuilt
from fobos.model.data.values import Range, to_number
from fobos.model.options import BoundOptions
from fobos.model.settings import Settings, taking
from fobos.model.speed import excess_speed
from fobos.model.terms.assumptions import Assumption
from fobos.readers import read
from fobos.sampling.run import Progress

_SAMPLES = 4000  # which give the odds to about 1%
_EARLIEST_YEAR = 1600
_WIDEST_SPREAD = 1e5  # mas/yr


@taking(BoundOptions)
def bound(
    data: Any,
    *,
    ra: Any,
    dec: Any,
    pm_ra: Any,
    pm_dec: Any,
    field_spread: Any = 10.0,
    object: int | None = None,
    _progress: Progress | None = None,
    **options: Unpack[BoundOptions],
) -> Odds:
    """Weigh a bound companion against a background star, from how the candidate moved.

    A candidate that is too fast for any orbit is an answer, and raises no error. :doc:`/bound` has the two hypotheses.

    Parameters
    ----------
    data : path, table or Observations
        Positions on two dates or more, or one with a relative proper motion: anything that `read` takes.
    ra, dec : float
        The primary's place, in degrees.
    pm_ra, pm_dec : float or (value, error)
        Its proper motion, in mas/yr. The first includes cos(dec).
    field_spread : float
        The standard deviation of field stars' own proper motions along each axis, in mas/yr.
    object : int, optional
        The candidate to weigh, if the data hold several.
    mass, masses, distance, parallax
        As for `fit`, in solar masses, pc and mas. None may be free, and only a mass may be a range.
    prior, assume, jitter, robust, errors, flips, north_error, scale_error, seed, threads, time_limit
        As for `fit`.

    Returns
    -------
    Odds

    Examples
    --------
    >>> import fobos
    >>> primary = {"ra": 326.34, "dec": -12.78, "pm_ra": 94.1, "pm_dec": -0.5, "parallax": (24.53, 0.04)}
    >>> odds = fobos.bound("examples/hd206893b.csv", mass=(1.32, 0.01), **primary)
    >>> odds.verdict
    'companion'
    """
    settings = Settings(**options, samples=_SAMPLES)
    everything = read(data, allow_missing_errors=settings.fits_jitter)
    source, candidate = everything._source, _one_candidate(everything, object)
    settings = settings.completed(source)
    if len(settings.masses) > 2:
        raise InputError("bound weighs one candidate. Give --mass once, for it and the primary together, or twice.")
    _check_knowledge(candidate, settings)
    primary = Primary.read(ra, dec, pm_ra, pm_dec, Candidates(candidate, settings).first.scales)
    spread = to_number(field_spread, "mas / yr", "--field-spread")
    if not 0 <= spread <= _WIDEST_SPREAD:
        raise InputError(f"--field-spread must be from 0 to {_WIDEST_SPREAD:g} mas/yr, not {spread:g}.")

    observations = _without(candidate, "rv")
    first = _without(observations, "rv", "pmra", "pmdec")[:1]
    _check_dates(observations)
    background = _star(primary, spread, observations, settings)
    rng = np.random.default_rng([settings.seed, 1])
    whole, given = background.evidence(rng), _star(primary, spread, first, for_one_date(settings)).evidence(rng)
    later = Evidence(whole.log - given.log, math.hypot(whole.err, given.err))
    companion = weigh_companion(observations, first, settings, later.log, _progress)
    warnings = [*source.warnings, *_cautions(everything, observations, background)]
    return Odds(
        observations,
        settings,
        companion,
        background,
        later,
        warnings,
        _radial_objection(candidate, settings) if not companion.too_fast else "",
    )


def _star(primary: Primary, spread: float, observations: Observations, settings: Settings) -> Background:
    """With the errors that an orbit would be fitted with."""
    system = build(observations, settings)
    if not settings.real_errors:
        return Background(primary, spread, system.measurements, system.first_epoch)
    data = Measurements.join([system.positions.apparent, system.motions.data])
    return RealBackground(primary, spread, data, system.first_epoch, system, settings.seed)


def _one_candidate(observations: Observations, chosen: Any) -> Observations:
    whose = np.where(observations.object == 0, observations.origin, observations.object)
    present = sorted(set(whose.tolist()))
    choices = " or ".join(f"--object {number}" for number in present)
    if chosen is None and len(present) > 1:
        raise InputError(f"The data hold {len(present)} candidates. Weigh one at a time, with {choices}.")
    if chosen is not None and chosen not in present:
        raise InputError(f"The data hold no object {chosen!r}. Use {choices}.")
    own = observations[whose == (chosen or present[0])]
    if len(others := np.flatnonzero(~is_from_primary(own))):
        raise InputError(
            f"The row of {own.epoch[others[0]]:.4f} measures {tracks_of(own)[others[0]]}. bound needs the candidate "
            "alone, from the primary alone: a background star's track is the primary's motion reversed, and any other "
            "point has an orbit of its own. Leave out such rows."
        )
    return rebuilt(own, object=1)


def _without(observations: Observations, *dropped: str) -> Observations:
    """With some measured columns taken out, and the rows that held nothing else."""
    columns = {name: values for name, values in columns_of(observations).items() if name not in dropped}
    kept = np.any([np.isfinite(columns[name]) for name in ("sep", "raoff", "pmra") if name in columns], axis=0)
    rows: dict[str, Any] = {name: values[kept] for name, values in (columns | {"_lines": observations._lines}).items()}
    return Observations(**rows, allow_missing_errors=True, _source=observations._source)


def _check_knowledge(candidate: Observations, settings: Settings) -> None:
    """Refuse a prior that makes the odds arbitrary, or that only one of the two hypotheses would follow."""
    if any(isinstance(mass, Range) and mass.free for mass in settings.masses):
        raise InputError(
            "With --mass free nearly any motion is bound, and the odds would only reflect the limits of that prior. "
            "Give the mass, or a plausible range such as log-uniform:0.5,3."
        )
    if isinstance(settings.distance or settings.parallax, Range):
        raise InputError(
            "A background star's track follows the primary's parallax, so bound cannot take it as free or as a range. "
            "Give --parallax or --distance as a value, with its error."
        )
    table = build(candidate, settings).table
    for one in (Assumption.read(text, table.names) for text in settings.assume):
        if one.column == "distance" or one.column not in table.of_orbits:
            raise InputError(
                f"--assume {one.text} would hold for the orbit but not for the background star, which would bias the "
                "odds. In bound, assume only the orbit's elements or masses."
            )


def _check_dates(observations: Observations) -> None:
    if np.ptp(observations.epoch) == 0 and np.isnan(observations.pmra).all():
        raise InputError(
            "One epoch shows no motion, so it cannot tell a companion from a background star. "
            "Add a position on another date, or a relative proper motion."
        )
    if observations.epoch[0] < _EARLIEST_YEAR:
        raise InputError(
            f"The parallax depends on the true date, and the first epoch is the year {observations.epoch[0]:g}. "
            "Give each date in full, such as 2015.75."
        )


def _cautions(everything: Observations, observations: Observations, background: Background) -> Iterator[str]:
    if others := len(np.unique(everything.object)) - 1:
        left_out = "candidates are left out. If one" if others > 1 else "candidate is left out. If it"
        yield f"The other {left_out} is bound, its pull on the primary or on this one is ignored."
    if np.isfinite(everything.rv).any():
        yield "Radial velocities are left out of the odds, since nothing is assumed about a field star's."
    data = background.data
    whole_years = (observations.epoch % 1 == 0).all() and np.isnan(observations.pmra).all()
    if whole_years and background.primary.parallax.value > data.blur[data.is_position].min():
        yield "Every date is a whole year, and is taken as 1 January. The parallax needs the true days."


def _radial_objection(candidate: Observations, settings: Settings) -> str:
    """What the radial velocities, which the odds leave out, have against any orbit."""
    if np.isnan(candidate.rv).all():
        return ""
    parts = [candidate]
    if settings.real_errors:  # the speed between two positions is then never certain
        placed = candidate.epoch[np.isfinite(candidate.sep) | np.isfinite(candidate.raoff)]
        dates = np.intersect1d(candidate.epoch[np.isfinite(candidate.rv)], placed)
        parts = [candidate[candidate.epoch == date] for date in dates]
    each = (excess_speed(build(part, for_one_date(settings)), float(part.epoch[0])) for part in parts)
    excess = next((one for one in each if one and one.certain), None)
    return f"With its radial velocity the candidate cannot be bound. {excess.description}" if excess else ""
