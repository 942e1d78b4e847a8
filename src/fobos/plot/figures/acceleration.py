"""The primary's three proper motions of Hipparcos and Gaia, over the posterior's tracks."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.model.terms.acceleration import WINDOWS, ProperMotions, seen_motions
from fobos.plot import canvas, curves, figure_setup, naming, own_motion
from fobos.results.posterior import Posterior
from fobos.results.record import Record

_ROWS = 1000
_MARGIN = 4.0  # years
_AXES = ((1, "pm_ra", "east"), (0, "pm_dec", "north"))
_MOTIONS: tuple[dict[str, Any], ...] = (
    {"label": "Hipparcos", "marker": "o", "color": canvas.INK},
    {"label": "Mean from Hipparcos to Gaia", "marker": "D", "color": canvas.VERMILION},
    {"label": "Gaia", "marker": "s", "color": canvas.GREEN},
)


@canvas.style()
def acceleration(posterior: Posterior) -> Figure:
    """Draw the three proper motions on each axis in mas/yr, each as a bar over the years that it averages.

    Parameters
    ----------
    posterior : Posterior
        A fit with ``hgca``.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = fobos.plot.acceleration(weighed)
    """
    record = figure_setup.record_of(posterior)
    if not (terms := own_motion.terms_of(record, ProperMotions)):
        raise InputError("This fit has no proper motions of Hipparcos and Gaia. Fit with --hgca and --hip.")
    data, sample = terms[0].data, curves.first_rows(record, _ROWS)
    predicted = seen_motions(sample.orbits(), terms[0].times)
    start, end = data.epochs.min() - _MARGIN, data.epochs.max() + _MARGIN
    periods = sample.columns[naming.fastest_period(record)]
    resolved = np.flatnonzero((end - start) / periods <= own_motion.MOST_TURNS)[: own_motion.CURVES]
    dates = own_motion.dates_over(start, end, periods[resolved].min(initial=np.inf))
    figure = figure_setup.figure_of(record, canvas.PAGE_WIDTH, 4.2)
    grid = figure.subplots(2, 2, sharex=True, height_ratios=[2.4, 1])
    for (axis, column, direction), (upper, lower) in zip(_AXES, grid.T, strict=True):
        first, last = data.epochs[:, axis]
        middles = np.array([first, (first + last) / 2, last])
        reaches = np.array([WINDOWS[0], last - first, WINDOWS[1]]) / 2
        bands = np.quantile(predicted[:, axis] + sample.columns[column], [0.16, 0.5, 0.84], axis=1)
        measured, errors = data.motion[:, axis], data.error[:, axis]
        _draw_motions(upper, middles, reaches, measured, errors)
        # Hipparcos's errors are tens of times the others, so residuals are in units of each one's own.
        sigmas, (low, _, high) = (measured - bands[1]) / errors, (bands - bands[1]) / errors
        _draw_motions(lower, middles, reaches, sigmas, np.ones(3))
        if len(resolved):
            tracks = _tracks(own_motion.rows(sample, resolved), dates, axis) + sample.columns[column][resolved]
            own_motion.draw_curves(upper, dates, tracks)
            upper.update_datalim([(start, np.median(tracks.min(axis=0))), (end, np.median(tracks.max(axis=0)))])
        style: dict[str, Any] = {"color": "#DCEDF8", "zorder": 1, "label": "68% of the predictions"}
        lower.bar(middles, high - low, 2 * reaches, low, gid="predicted", **style)
        own_motion.centre_on_zero(lower, sigmas, np.ones(3))
        own_motion.date_axis(lower, start, end)
        upper.set_ylabel(f"Proper motion {direction} (mas/yr)")
        lower.set_ylabel("Residual (σ)")
    figure_setup.add_legend(figure, 3)
    figure.align_ylabels()
    return figure


def _tracks(record: Record, dates: Floats, axis: int) -> Floats:
    """[date, row]: the primary's motion about the barycentre."""
    orbits = record.orbits()
    return orbits.along(dates - record.first_epoch, np.eye(3)[np.full(len(dates), axis)], 0, orbits.barycentric, True)


def _draw_motions(axes: Axes, middles: Floats, reaches: Floats, values: Floats, errors: Floats) -> None:
    for date, value, error, reach, style in zip(middles, values, errors, reaches, _MOTIONS, strict=True):
        bars = axes.errorbar(date, value, error, reach, ls="", markersize=4, elinewidth=1, zorder=3, **style)
        bars.lines[0].set_gid("measurements")
