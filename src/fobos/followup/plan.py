"""When one more epoch is worth taking."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.fitting.fit import fit_record
from fobos.followup.forecast import Forecast, Plan
from fobos.followup.new_position import NewPosition
from fobos.followup.outcomes import FEWEST_CELLS, ROWS_A_CELL, Narrowing, Widths, cell_count, entropy
from fobos.model.data.dates import to_iso
from fobos.model.data.values import to_count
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
    _progress: Progress | None = None,
) -> Plan:
    """What one more position of each companion would bring, on `steps` evenly spaced dates up to `until`.

    The new position is taken with `instrument`, by default that of the latest one. `error` is the error that it will
    state along each axis, in mas, by default that instrument's usual one; the fit's jitter is added to it.

    The dates begin at `start`, or one step after the last
    measurement. A posterior with fewer than `samples` rows is first fitted again, with its own seed, on `threads`
    and within `time_limit` seconds. More samples may turn upper limits into numbers (docs/plan.md).
    """
    if not isinstance(posterior, Posterior):
        raise InputError("plan needs the result of fobos.fit. Open a saved one with fobos.load.")
    given = posterior._record
    if given.settings.paper:
        raise InputError(
            "plan cannot use a --paper fit, whose error windows and prior would change with the new epoch. "
            "Fit again without --paper."
        )
    new = NewPosition.of(given, error, instrument)
    epochs = _candidate_dates(given, start, until, to_count(steps, "--steps", 1))
    samples = to_count(samples, "--samples", FEWEST_CELLS * ROWS_A_CELL)
    record = _with_enough_samples(given, samples, threads, time_limit, _progress)
    forecast = _forecast(record, min(samples, len(record)), epochs, new, _progress)
    warnings = [*posterior.warnings, *_too_coarse(record, epochs)]
    if posterior.reliable and not record.diagnostics.reliable:
        warnings += [f"On fitting again with more samples: {warning}" for warning in record.diagnostics.warnings]
    return Plan(given, new, forecast, posterior.reliable and record.diagnostics.reliable, warnings)


def _candidate_dates(record: Record, start: Any, until: Any, steps: int) -> Floats:
    if steps > _MOST_STEPS:
        raise InputError(f"--steps is limited to {_MOST_STEPS:,}. For finer steps, narrow --start and --until.")
    last = _one_date(until, "--until")
    if start is None:
        measured = float(record.observations.epoch[-1])
        if last <= measured:
            raise InputError(
                f"--until {to_iso(last)} is not after the last measurement, {to_iso(measured)}. Give a later date; "
                "or add --start to look at earlier ones, as for an archive."
            )
        return np.linspace(measured, last, steps + 1)[1:]
    first = _one_date(start, "--start")
    if first > last:
        raise InputError(f"--start {to_iso(first)} is after --until {to_iso(last)}. Swap them.")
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


def _forecast(record: Record, rows: int, epochs: Floats, new: NewPosition, progress: Progress | None) -> Forecast:
    cells = cell_count(min(record.diagnostics.ess, rows))
    columns = {name: values[: rows // cells * cells] for name, values in record.columns.items()}
    orbits = record.orbits(slice(rows // cells * cells))
    # The same noise on every date keeps the comparison between dates clean.
    noise = new.noise(columns, record.bodies.orbits, np.random.default_rng([record.settings.seed, 1]))
    quantities = ("a_mas" if record.prior_only else "a", "e", "inc")
    names = [[quantity + suffix for quantity in quantities] for suffix in record.bodies.suffixes]
    logarithmic = np.array([True, False, False])
    narrowings = [
        Narrowing(np.array([columns[name] for name in own]), logarithmic, cells, noise / noise.std()) for own in names
    ]
    # From the companions' positions to each orbit's own vector, which tells most about that orbit.
    shares = record.bodies.shares(orbits.masses.mean(axis=1, keepdims=True))[:, 1:, 0]
    to_vectors = np.kron(np.linalg.inv(shares.T), np.eye(2)).reshape(len(names), 2, -1)

    entropies, widths = [], []
    for done, time in enumerate(epochs - record.first_epoch):
        if progress:
            progress("Trying dates", done / len(epochs))
        true = [new.calibrated(orbits.motion(time, body)[0], columns) for body in record.bodies.companions]
        results = np.concatenate(true) + noise
        entropies.append(entropy(results))
        each = (own.after(results, to_vector @ results) for own, to_vector in zip(narrowings, to_vectors, strict=True))
        widths.append([np.concatenate(parts) for parts in zip(*each, strict=True)])
    return Forecast(
        epochs,
        # The mutual information between the orbit and the measurement.
        np.maximum(np.array(entropies) - entropy(noise), 0),
        [name for own in names for name in own],
        np.concatenate([own.now for own in narrowings]),
        Widths(*map(np.array, zip(*widths, strict=True))),
    )


def _too_coarse(record: Record, epochs: Floats) -> Iterator[str]:
    period = float(np.median(record.columns["period" + record.bodies.suffixes[0]]))
    if len(epochs) > 1 and (step := epochs[1] - epochs[0]) > period / 6:
        yield (
            f"The dates are {step:.3g} yr apart and the period is about {period:.3g} yr, so better dates may lie "
            "between them. Raise --steps, or narrow --start and --until."
        )
