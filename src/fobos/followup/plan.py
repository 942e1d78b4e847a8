"""When one more epoch is worth taking."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.fitting.fit import fit_record
from fobos.followup.forecast import Forecast, New, Plan, today
from fobos.followup.new_position import NewPosition
from fobos.followup.new_velocity import NewVelocity
from fobos.followup.outcomes import FEWEST_CELLS, ROWS_A_CELL, Narrowing, Widths, cell_count, entropy
from fobos.model.columns import split_name
from fobos.model.data.dates import to_iso
from fobos.model.data.values import to_count
from fobos.results import reach
from fobos.results.posterior import Posterior
from fobos.results.prediction import read_dates
from fobos.results.record import Record
from fobos.sampling.run import Progress

_MOST_STEPS = 1000


def plan(
    posterior: Posterior,
    *,
    error: Any = None,
    until: Any,
    instrument: str | None = None,
    start: Any = None,
    steps: int = 20,
    samples: int = 32_768,
    threads: int | None = None,
    time_limit: float = 300.0,
    rv_of: Any = None,
    rv_error: Any = None,
    new_instrument: bool = False,
    _progress: Progress | None = None,
) -> Plan:
    """Forecast what one more position, or one more radial velocity, would bring on each of a range of dates.

    :doc:`/plan` says how to read the result.

    Parameters
    ----------
    posterior : Posterior
        What is known now.
    error : float, optional
        The new position's error along each axis, in mas; by default its instrument's median. The fit's jitter is added.
    until : date
        The last date to try: a Julian year, text such as ``"2032-01-01"``, or an astropy Time.
    instrument : str, optional
        The one of the fit's instruments that will measure; by default that of the latest row.
    start : date or "today", optional
        The first date to try; by default one step after the last measurement.
    steps : int
        The number of evenly spaced dates.
    samples : int
        A posterior with fewer rows is first fitted again, with its own seed. More may turn upper limits into numbers.
    threads, time_limit
        For that fit, as for `fit`; the limit is in seconds.
    rv_of : int or list of int, optional
        Plans a radial velocity of these bodies in place of a position. The primary is 0.
    rv_error : float, optional
        That velocity's error, in km/s. Given alone, it plans one of the primary.
    new_instrument : bool
        The velocity's instrument is not in the fit, so its zero point is unknown and only a difference counts.

    Returns
    -------
    Plan

    Examples
    --------
    >>> import fobos
    >>> posterior = fobos.fit("examples/hd206893b.csv", mass=(1.32, 0.01), distance=(40.77, 0.06))
    >>> plan = fobos.plan(posterior, error=2, start=2027, until=2031, steps=3, samples=10_000)
    >>> plan.first_worthwhile
    2027.0
    """
    if not isinstance(posterior, Posterior):
        raise InputError("plan needs the result of fobos.fit. Open a saved one with fobos.load.")
    given = posterior._record
    if given.settings.paper:
        raise InputError(
            "plan cannot use a --paper fit, whose error windows and prior would change with the new epoch. "
            "Fit again without --paper."
        )
    epochs = _candidate_dates(given, start, until, to_count(steps, "--steps", 1))
    new: New
    if rv_of is None and rv_error is None and not new_instrument:
        new = NewPosition.of(given, error, instrument)
    elif error is None:
        new = NewVelocity.of(given, rv_of, rv_error, instrument, new_instrument, epochs)
    else:
        raise InputError("--error is that of a position, in mas. For a velocity, give --rv-error in km/s.")
    samples = to_count(samples, "--samples", FEWEST_CELLS * ROWS_A_CELL)
    record = _with_enough_samples(given, samples, threads, time_limit, _progress)
    forecast = _forecast(record, min(samples, len(record)), epochs, new, _progress)
    warnings = [*posterior.warnings, *_too_coarse(record, epochs), *reach.doubts(given)]
    if posterior.reliable and not record.diagnostics.reliable:
        warnings += [f"On fitting again with more samples: {warning}" for warning in record.diagnostics.warnings]
    return Plan(given, new, forecast, posterior.reliable and record.diagnostics.reliable, warnings)


def _candidate_dates(record: Record, start: Any, until: Any, steps: int) -> Floats:
    if steps > _MOST_STEPS:
        raise InputError(f"--steps is limited to {_MOST_STEPS:,}. For finer steps, narrow --start and --until.")
    last = _one_date(until, "--until")
    if start is None:
        measured = reach.measured_dates(record)[1]
        if last <= measured:
            raise InputError(
                f"--until {to_iso(last)} is not after the last measurement, {to_iso(measured)}. Give a later date; "
                "or add --start to look at earlier ones, as for an archive."
            )
        return np.linspace(measured, last, steps + 1)[1:]
    is_today = isinstance(start, str) and start.strip().lower() == "today"
    first = _one_date(today() if is_today else start, "--start")
    if first > last:
        advice = "Give a later --until" if is_today else "Swap them"
        raise InputError(f"--start {to_iso(first)} is after --until {to_iso(last)}. {advice}.")
    return np.linspace(first, last, steps) if steps > 1 and first < last else np.array([last])


def _one_date(given: Any, name: str) -> float:
    dates = read_dates(given, name)
    if len(dates) > 1:
        raise InputError(f"{name} takes one date, not {len(dates)}. Set the number of candidates with --steps.")
    return float(dates[0])


def _with_enough_samples(
    record: Record, samples: int, threads: Any, time_limit: Any, progress: Progress | None
) -> Record:
    settings = record.settings.but(
        method="anchored", samples=samples, threads=threads, time_limit=time_limit,
        hierarchy=record.bodies.hierarchy or "auto",
    )  # fmt: skip
    if record.diagnostics.ess < 0.9 * samples:
        record = fit_record(record.observations, settings, progress)
    if cell_count(record.diagnostics.ess) < FEWEST_CELLS:
        raise InputError(
            f"Only {record.diagnostics.ess:,.0f} effective samples were found in time, too few to plan with. "
            f"Raise --time-limit from {settings.time_limit:g} s, and let it finish."
        )
    return record


def _forecast(record: Record, rows: int, epochs: Floats, new: New, progress: Progress | None) -> Forecast:
    cells = cell_count(min(record.diagnostics.ess, rows))
    columns = {name: values[: rows // cells * cells] for name, values in record.columns.items()}
    orbits = record.orbits(slice(rows // cells * cells))
    # The same noise on every date keeps the comparison between dates clean.
    noise = new.noise(columns, np.random.default_rng([record.settings.seed, 1]))
    names = [_quantities(record, orbit) for orbit in record.bodies.listed]
    narrowings = [
        Narrowing(
            np.array([columns[name] for name in own]),
            np.array([split_name(name)[0] not in ("e", "inc") for name in own]),
            cells,
            useless / noise.std(),
        )
        for own, (useless, _) in zip(names, new.telling(noise, orbits), strict=True)
    ]

    entropies, widths = [], []
    for done, time in enumerate(epochs - record.first_epoch):
        if progress:
            progress("Trying dates", done / len(epochs))
        results = new.true(orbits, time, columns) + noise
        entropies.append(entropy(results))
        each = (own.after(*told) for own, told in zip(narrowings, new.telling(results, orbits), strict=True))
        widths.append([np.concatenate(parts) for parts in zip(*each, strict=True)])
    return Forecast(
        epochs,
        # The mutual information between the orbit and the measurement.
        np.maximum(np.array(entropies) - entropy(noise), 0),
        [name for own in names for name in own],
        np.concatenate([own.now for own in narrowings]),
        Widths(*map(np.array, zip(*widths, strict=True))),
    )


def _quantities(record: Record, orbit: int) -> list[str]:
    """The star's own motion is measured for the period and the companion's mass, so such a fit has those too."""
    suffix, (companion, *_) = record.bodies.suffixes[orbit], record.bodies.pairs[orbit][1]
    names = [quantity + suffix for quantity in ("a_mas" if f"a{suffix}" in record.prior_only else "a", "e", "inc")]
    more = ["period" + suffix, f"mass_{companion + 1}", "mass_2_sin_inc"] if record.settings.own_motion else []
    varying = [name for name in more if name in record.columns and np.ptp(record.columns[name]) > 0]
    return [*names, *(name for name in varying if name not in record.prior_only)]


def _too_coarse(record: Record, epochs: Floats) -> Iterator[str]:
    period = min(float(np.median(record.columns["period" + suffix])) for suffix in record.bodies.suffixes)
    if len(epochs) > 1 and (step := epochs[1] - epochs[0]) > period / 6:
        whose = "the shortest period" if record.bodies.multiple else "the period"
        yield (
            f"The dates are {step:.3g} yr apart and {whose} is about {period:.3g} yr, so better dates may lie "
            "between them. Raise --steps, or narrow --start and --until."
        )
