"""Radial velocities against time and against each orbit's phase."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from fobos.arrays import Floats, Ints
from fobos.errors import InputError
from fobos.kernels.kepler import KM_S, RADIAL_VELOCITY
from fobos.model.data.dates import DAYS_PER_YEAR
from fobos.model.terms.velocities import StarVelocities
from fobos.plot import canvas, figure_setup, naming, own_motion
from fobos.plot.marks import MANY, by_instrument
from fobos.results.periods import SHORT_PERIOD
from fobos.results.posterior import Posterior
from fobos.results.record import Record

_MOST_M_S = 2.0  # km/s; a faster star is shown in km/s
_PHASES = np.linspace(-0.5, 0.5, 601)

_Cell = tuple[Axes, Axes]  # the velocities, over their residuals


@dataclass(frozen=True)
class _Track:
    """The velocities of one body, in km/s: its own, or those relative to another."""

    body: int  # if relative, a place in `bodies.tracks`
    relative: bool
    epoch: Floats
    value: Floats
    error: Floats  # with the median jitter
    instrument: NDArray[np.str_]
    zero_column: NDArray[np.str_]  # empty for a relative velocity

    def parts(self, record: Record, dates: Floats) -> Floats:
        """[orbit, date, row]: what each orbit adds."""
        orbits, away = record.orbits(), np.tile([0.0, 0.0, 1.0], (len(dates), 1))
        shares = (orbits.shares if self.relative else orbits.barycentric) * (KM_S / orbits.parallax)
        alone = np.eye(record.bodies.orbits)[:, :, None, None]
        return np.array(
            [orbits.along(dates - record.first_epoch, away, self.body, shares * one, True) for one in alone]
        )

    def zero_points(self, record: Record) -> Floats:
        """[measurement, row]"""
        return np.array([record.columns[name] if name else np.zeros(len(record)) for name in self.zero_column])

    def residuals(self, record: Record) -> Floats:
        return np.asarray(self.value[:, None] - self.zero_points(record) - self.parts(record, self.epoch).sum(axis=0))

    def moved_by(self, record: Record, orbit: int) -> bool:
        bodies = record.bodies
        return self.body in (bodies.followers[orbit] if self.relative else sum(bodies.pairs[orbit], ()))

    def title(self, record: Record) -> str:
        def name(body: int) -> str:
            return "primary" if not body else f"object {body}" if record.bodies.multiple else "companion"

        (origin,), (body,) = record.bodies.tracks[self.body]
        return name(body).capitalize() + f" less {name(origin)}" * self.relative


@canvas.style()
def velocities(posterior: Posterior) -> Figure:
    """Draw each star's radial velocities, and any relative ones, against time and phase, over their residuals.

    Parameters
    ----------
    posterior : Posterior
        A fit with ``rv``, or whose data have an ``rv`` column.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = fobos.plot.velocities(weighed)
    """
    record = figure_setup.record_of(posterior)
    if not (tracks := list(_tracks(record))):
        raise InputError("This fit has no radial velocities. Fit with --rv, or with an rv column in DATA.")
    if record.shows_no_orbit:  # any one orbit would only be a draw from the prior
        return _without_orbit(record, tracks)
    among = own_motion.candidates(record)
    chi2 = np.sum([((track.residuals(among) / track.error[:, None]) ** 2).sum(axis=0) for track in tracks], axis=0)
    sample = own_motion.best_first(record, among, chi2)
    moving = [[orbit for orbit in record.bodies.listed if track.moved_by(record, orbit)] for track in tracks]
    figure, cells = (_stacked if naming.has_many_orbits(record.bodies) else _side_by_side)(record, moving)
    instruments = np.concatenate([track.instrument for track in tracks])
    epochs = np.concatenate([track.epoch for track in tracks])
    margin = 0.06 * np.ptp(epochs) or 0.5 * record.system.span or 1.0
    for track, orbits, (first, *others) in zip(tracks, moving, cells, strict=True):
        panels = _Panels(track, sample, instruments)
        panels.against_time(*first, epochs.min() - margin, epochs.max() + margin)
        for orbit, cell in zip(orbits, others, strict=True):
            panels.against_phase(*cell, orbit)
    return _finished(figure, record)


def _side_by_side(record: Record, moving: list[list[int]]) -> tuple[Figure, list[list[_Cell]]]:
    """For each track, a cell for time and one for each orbit that moves it. Here they make a row."""
    figure = figure_setup.figure_of(record, canvas.PAGE_WIDTH, 0.8 + (3.1 if len(moving) < 3 else 2.4) * len(moving))
    grid = figure.subplots(2 * len(moving), 1 + record.bodies.orbits, height_ratios=[2.4, 1] * len(moving))
    cells = []
    for orbits, (upper, lower) in zip(moving, grid.reshape(len(moving), 2, -1), strict=True):
        columns = [0, *(1 + orbit for orbit in orbits)]
        cells.append([(upper[column], lower[column]) for column in columns])
        for unused in (*np.delete(upper, columns), *np.delete(lower, columns)):
            unused.remove()
    return figure, cells


def _stacked(record: Record, moving: list[list[int]]) -> tuple[Figure, list[list[_Cell]]]:
    """The same, with time across the page and the orbits beneath it."""
    across = figure_setup.panels_across(max(map(len, moving)))
    rows = [1 + math.ceil(len(orbits) / across) for orbits in moving]
    figure = figure_setup.figure_of(record, canvas.PAGE_WIDTH, 0.8 + 2.8 * sum(rows))
    grid = figure.add_gridspec(2 * sum(rows), across, height_ratios=[2.4, 1] * sum(rows))

    def cell(row: int, columns: int | slice) -> _Cell:
        return figure.add_subplot(grid[2 * row, columns]), figure.add_subplot(grid[2 * row + 1, columns])

    return figure, [
        [cell(top, slice(None)), *(cell(top + 1 + k // across, k % across) for k in range(len(orbits)))]
        for top, orbits in zip(accumulate(rows, initial=0), moving, strict=False)
    ]


def _without_orbit(record: Record, tracks: list[_Track]) -> Figure:
    figure = figure_setup.figure_of(record, canvas.PAGE_WIDTH, 0.9 + 2.2 * len(tracks))
    instruments = np.concatenate([track.instrument for track in tracks])
    for axes, track in zip(figure.subplots(len(tracks), squeeze=False)[:, 0], tracks, strict=True):
        weights = (track.zero_column[:, None] == np.unique(track.zero_column)) / track.error[:, None] ** 2
        values = track.value - (track.value @ weights / weights.sum(axis=0))[weights.argmax(axis=1)]
        unit, factor = _unit(values)
        values, errors, margin = values * factor, track.error * factor, 0.06 * np.ptp(track.epoch) or 1.0
        for own, style in by_instrument(instruments, track.instrument):
            own_motion.draw_points(axes, track.epoch[own], values[own], errors[own], len(values) >= MANY, **style)
        own_motion.centre_on_zero(axes, values, errors)
        own_motion.date_axis(axes, track.epoch[0] - margin, track.epoch[-1] + margin)
        title = f"{track.title(record)}, less each instrument's mean: no orbit is significant"
        axes.set(title=title, ylabel=f"Velocity ({unit})")
    return _finished(figure, record)


def _finished(figure: Figure, record: Record) -> Figure:
    jitter = " and jitter" * (record.settings.rv is not None and record.settings.rv_jitter != 0)
    figure_setup.add_legend(figure, 5, title=f"With 1σ errors{jitter}", title_fontsize="small")
    figure.align_ylabels()
    return figure


def _unit(values: Floats) -> tuple[str, float]:
    """The unit that suits them, and how many of it make a km/s."""
    return ("m/s", 1000.0) if abs(values).max() < _MOST_M_S else ("km/s", 1.0)


def has_velocities(record: Record) -> bool:
    return any(True for _ in _tracks(record))


def _tracks(record: Record) -> Iterator[_Track]:
    for term in own_motion.terms_of(record, StarVelocities):
        data, jitter, zero = term.data, np.empty(len(term.data)), np.empty(len(term.data), object)
        for own in term.series:
            jitter[own.rows] = np.median(record.columns[own.jitter_column]) if own.jitter_column else term.jitter
            zero[own.rows] = own.zero_column
        columns = (data.epoch, data.rv, np.hypot(data.rv_err, jitter), data.instrument, zero.astype(str))
        for body in np.unique(data.body).tolist():
            yield _Track(body, False, *(column[data.body == body] for column in columns))
    motions, observations = record.system.motions.data, record.observations
    radial = motions.take(motions.kind == RADIAL_VELOCITY)
    for place in np.unique(radial.body).tolist():
        rows: Ints = radial.row[radial.body == place]
        seen = (getattr(observations, name)[rows] for name in ("epoch", "rv", "rv_err", "instrument"))
        yield _Track(place, True, *(*seen, np.full(len(rows), "")))


class _Panels:
    """Those of one track. The first row of `sample` is the best orbit, whose zero points are taken off the data."""

    def __init__(self, track: _Track, sample: Record, instruments: NDArray[np.str_]) -> None:
        self.track, self.sample, self.instruments = track, sample, instruments
        self.best = own_motion.rows(sample, [0])
        self.periods = np.array([sample.columns[f"period{suffix}"] for suffix in sample.bodies.suffixes])
        self.residuals = track.residuals(self.best)[:, 0]
        # On a short arc the zero point trades with the orbit, so each curve moves by what its own would take off.
        zero_points = track.zero_points(sample)
        self.shifts = np.average(zero_points - zero_points[:, :1], axis=0, weights=track.error**-2.0)
        self.fitted = track.parts(self.best, track.epoch)[:, :, 0]
        self.unit, self.factor = _unit(self.fitted.sum(axis=0) + self.residuals)

    def against_time(self, upper: Axes, lower: Axes, start: float, end: float) -> None:
        moving = [orbit for orbit in range(len(self.periods)) if self.track.moved_by(self.sample, orbit)]
        blurred = (end - start) / self.periods > own_motion.MOST_TURNS
        blurred[np.setdiff1d(range(len(blurred)), moving)] = False
        dates = own_motion.dates_over(start, end, self.periods[moving, 0].min())
        parts = self.track.parts(self.sample, dates)
        if blurred[:, 0].any():
            turns = (self.track.parts(self.best, start + self.periods[k, 0] * _PHASES)[k] for k in moving)
            fast = [turn for k, turn in zip(moving, turns, strict=True) if blurred[k, 0]]
            slow = parts[~blurred[:, 0], :, 0].sum(axis=0)
            low, high = ((slow + sum(map(extreme, fast))) * self.factor for extreme in (np.min, np.max))
            upper.fill_between(
                dates, low, high, color="#DCEDF8", linewidth=0, label="Range of the best orbit", gid="range"
            )
        else:
            self._draw_curves(upper, dates, parts.sum(axis=0) + self.shifts, blurred.sum(axis=0) == 0)
        self._draw_data(upper, lower, self.track.epoch, self.fitted.sum(axis=0))
        own_motion.date_axis(lower, start, end)
        upper.set(ylabel=f"Velocity ({self.unit})", title=self.track.title(self.sample))
        lower.set_ylabel(f"Residual ({self.unit})")

    def against_phase(self, upper: Axes, lower: Axes, orbit: int) -> None:
        """Less the other orbits. The curves are those of the turn around the middle of the data."""
        suffix, period = self.sample.bodies.suffixes[orbit], self.periods[orbit, 0]
        turns = (self.track.epoch - self.best.columns[f"t_peri{suffix}"][0]) / period
        turns -= np.round(middle := (turns.min() + turns.max()) / 2)
        centre = middle - np.round(middle) if np.ptp(turns) < 1 else 0.0  # a partial turn stays in one piece
        dates = self.track.epoch[0] + period * (centre + _PHASES - turns[0])
        curves = self.track.parts(self.sample, dates)[orbit] + self.shifts
        # What another row's other orbits take from this one is likewise no fault of the fit.
        others = np.delete(self.track.parts(self.sample, self.track.epoch), orbit, axis=0).sum(axis=0)
        curves += np.average(others - others[:, :1], axis=0, weights=self.track.error**-2.0)
        self._draw_curves(upper, centre + _PHASES, curves, period / self.periods[orbit] <= own_motion.MOST_TURNS)
        self._draw_data(upper, lower, turns - np.round(turns - centre), self.fitted[orbit])
        lower.set(xlim=(centre - 0.5, centre + 0.5), xlabel="Turns since periastron")
        length = f"{period:.4g} yr" if period >= SHORT_PERIOD else f"{period * DAYS_PER_YEAR:.5g} days"
        upper.set_title(f"{naming.orbit_title(self.sample.bodies, orbit)}\nFolded at {length}".strip())

    def _draw_curves(self, axes: Axes, x: Floats, curves: Floats, resolved: NDArray[np.bool_]) -> None:
        own_motion.draw_curves(axes, x, curves[:, 1:][:, resolved[1:]] * self.factor)
        own_motion.draw_best(axes, x, curves[:, 0] * self.factor)

    def _draw_data(self, upper: Axes, lower: Axes, x: Floats, fitted: Floats) -> None:
        residuals, errors = self.residuals * self.factor, self.track.error * self.factor
        for own, style in by_instrument(self.instruments, self.track.instrument):
            for axes, y in ((upper, fitted * self.factor + residuals), (lower, residuals)):
                own_motion.draw_points(axes, x[own], y[own], errors[own], len(x) >= MANY, **style)
        own_motion.centre_on_zero(lower, residuals, errors)
        upper.sharex(lower)
        upper.tick_params(labelbottom=False)
