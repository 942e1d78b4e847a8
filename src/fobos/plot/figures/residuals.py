"""Separation and position angle against time."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fobos.arrays import Floats
from fobos.model.data.measurements import Measurements
from fobos.plot import canvas, curves, figure_setup, naming
from fobos.plot.marks import MANY, Marks
from fobos.plot.overlays import TRUTH_STYLE, Columns, true_orbit
from fobos.plot.positions import angular_unit, data_label, positions_of
from fobos.plot.scales import wrapped_degrees
from fobos.results.posterior import Posterior
from fobos.results.record import Record

_ROWS = 1000
_FLATTENING = 40  # the ratio of an axis's reach to an error bar that can no longer be seen
_QUANTILES = (0.025, 0.16, 0.5, 0.84, 0.975)


class _Series(NamedTuple):
    """One quantity of one track. An angle is unwrapped, so that it runs on through north."""

    dates: Floats
    bands: Floats  # [quantile, date]
    truth: Floats | None  # [date]
    measured_at: Any  # places in `dates`
    residual: Floats  # from the median
    error: Floats


class _Points(NamedTuple):
    """One track's measurements, and how they look."""

    data: Measurements
    marks: Marks
    colour: str
    label: str


@canvas.style()
def residuals(posterior: Posterior, *, truth: Columns = None) -> Figure:
    """Draw the separation in mas and the position angle in degrees against time, each over its residuals.

    Parameters
    ----------
    posterior : Posterior
        A fit with positions.
    truth : dict, optional
        A whole orbit by column, in the columns' units, as `simulate` returns it.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = fobos.plot.residuals(posterior)
    """
    record = figure_setup.imaged_record_of(posterior, "the residuals of positions")
    true, (sample, left_out) = true_orbit(record, truth), curves.facing_the_data(record, _ROWS)
    bodies, places = record.bodies, np.unique(record.positions.body).tolist()
    many = naming.has_many_orbits(bodies)
    figure = figure_setup.figure_of(record, canvas.PAGE_WIDTH, 0.6 + (3.3 if len(places) < 3 else 2.8) * len(places))
    grid = figure.subplots(2 * len(places), 2, sharex=True, height_ratios=[2, 1] * len(places))
    for place, panels in zip(places, grid.reshape(-1, 2, 2), strict=True):
        sep, angle = _series(record, sample, place, true)
        unit, mas = angular_unit(sep.bands[2].max())
        colour = naming.track_colour(bodies, place) if many else canvas.INK
        points = _Points(positions_of(record, place), Marks.of(record, not many), colour, data_label(record, place))
        wild = points.marks.rows(points.data, "wild")
        _draw(panels[0, 0], sep, 0.0, mas, points)
        _draw_angles(panels[0, 1], angle, points)
        panels[0, 0].set_ylabel(f"Separation ({unit})")
        panels[0, 1].set_ylabel("Position angle (deg)")
        for upper, lower, series, own_unit in zip(panels[0], panels[1], (sep, angle), ("mas", "deg"), strict=True):
            spread = np.ptp(series.bands[:, series.measured_at], axis=0) / 2
            reach = 1.3 * float(np.maximum(abs(series.residual) * ~wild + series.error, spread).max())
            # A wild row would flatten all the others, so it is held at the edge.
            beyond = abs(series.residual) > reach
            held = series._replace(
                residual=np.where(beyond, np.copysign(0.9 * reach, series.residual), series.residual),
                error=series.error * ~beyond,
            )
            _draw(lower, held, series.bands[2], 1.0, points)
            _point_outwards(lower, series.dates[series.measured_at][beyond], held.residual[beyond])
            _spread_the_small(lower, series.error, reach)
            lower.set(ylim=(-reach, reach), ylabel=f"Residual ({own_unit})", xlim=series.dates[[0, -1]])
            upper.set_title(naming.track_title(bodies, place))
    for axes in grid[-1]:
        axes.set_xlabel("Date (Julian year)")
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    grid[-1, -1].plot([], [], " ", label=left_out)
    figure_setup.add_legend(figure, 3 if true or record.bodies.multiple else 4)
    figure.align_ylabels()
    return figure


def _series(record: Record, sample: Record, place: int, true: Record | None) -> tuple[_Series, _Series]:
    data = positions_of(record, place).as_sep_pa()
    epochs = record.observations.epoch[data.row]
    dates = np.union1d(curves.dates_around(record, 0.08), epochs)
    at = np.searchsorted(dates, epochs)
    seps, angles = _polar(sample, dates, place)
    sep_bands = np.quantile(seps, _QUANTILES, axis=1)
    centre = np.angle(np.exp(1j * np.radians(angles)).mean(axis=1), deg=True)
    centre = np.unwrap(centre % 360, period=360)
    angle_bands = centre + np.quantile(_wrap(angles - centre[:, None]), _QUANTILES, axis=1)
    true_sep = true_angle = None
    if true:
        true_sep, true_angle = (values[:, 0] for values in _polar(true, dates, place))
        true_angle = centre + _wrap(true_angle - centre)
    angle_residual = _wrap(np.degrees(data.value[:, 1]) - angle_bands[2, at])
    return (
        _Series(dates, sep_bands, true_sep, at, data.value[:, 0] - sep_bands[2, at], data.error[:, 0]),
        _Series(dates, angle_bands, true_angle, at, angle_residual, np.degrees(data.error[:, 1])),
    )


def _polar(record: Record, dates: Floats, place: int) -> tuple[Floats, Floats]:
    north, east = record.offsets(dates, place).transpose(1, 0, 2)
    return np.hypot(north, east), np.degrees(np.arctan2(east, north))


def _wrap(angles: Floats) -> Floats:
    return (angles + 180) % 360 - 180


def _draw(axes: Axes, series: _Series, zero: Floats | float, unit: float, points: _Points) -> None:
    """The series less `zero`, in some unit."""
    truth = None if series.truth is None else (series.truth - zero) / unit
    bands = (series.bands - zero) / unit
    _draw_bands(axes, series.dates, bands, truth)
    _draw_points(axes, series, bands[2, series.measured_at] + series.residual / unit, series.error / unit, points)


def _draw_angles(axes: Axes, series: _Series, points: _Points) -> None:
    """A short arc is one unbroken curve, even across north. A long one is cut there."""
    if np.ptp(series.bands) <= 180:
        _draw(axes, series, 0.0, 1.0, points)
        axes.yaxis.set_major_formatter(wrapped_degrees())
        return
    # Every turn's stretch of the curves, one after another, with a gap between them.
    places, shifts = [], []
    for turn in range(int(series.bands.min() // 360), int(series.bands.max() // 360) + 1):
        near = np.flatnonzero(abs(series.bands[2] - 360 * turn - 180) < 540)
        if len(near):
            places += [*range(near[0], near[-1] + 1), 0]
            shifts += [*[360.0 * turn] * (near[-1] + 1 - near[0]), np.nan]
    truth = None if series.truth is None else series.truth[places] - shifts
    _draw_bands(axes, series.dates[places], series.bands[:, places] - shifts, truth)
    _draw_points(axes, series, (series.bands[2, series.measured_at] + series.residual) % 360, series.error, points)
    axes.set(ylim=(0, 360), yticks=range(0, 361, 90))


def _draw_bands(axes: Axes, dates: Floats, bands: Floats, truth: Floats | None) -> None:
    axes.plot(dates, bands[2], color=canvas.BLUE, linewidth=0.9, label="Median", gid="median")
    axes.fill_between(dates, bands[1], bands[3], color="#9CCBE8", linewidth=0, zorder=1, label="68% band", gid="band")
    axes.fill_between(dates, bands[0], bands[4], color="#DCEDF8", linewidth=0, zorder=0.5, label="95% band")
    if truth is not None:
        axes.plot(dates, truth, **TRUTH_STYLE, linewidth=1)


def _draw_points(axes: Axes, series: _Series, values: Floats, errors: Floats, points: _Points) -> None:
    data, marks, colour, label = points
    dates = series.dates[series.measured_at]
    sizes: dict[str, Any] = {"markersize": marks.size(data, 3.5), "elinewidth": 0.9 if len(data) < MANY else 0.4}
    for rows, style in marks.series(data, colour, label):
        axes.errorbar(dates[rows], values[rows], errors[rows], ls="", **sizes, **style).lines[0].set_gid("measurements")
    marks.draw_doubts(axes, data, dates, values)


def _spread_the_small(axes: Axes, errors: Floats, reach: float) -> None:
    """Beside crude measures, the precise ones that fix the orbit would lie flat along zero."""
    small = float(np.quantile(errors, 0.25))
    if reach > _FLATTENING * small > 0:
        linear = 10 ** np.round(np.log10(3 * small))
        axes.set_yscale("symlog", linthresh=linear, linscale=1.5)
        decades = np.log10(reach / linear)
        ticks = linear * 10 ** np.arange(0, decades, np.ceil(decades / 2))
        axes.set_yticks([*-ticks, 0, *ticks])
        axes.yaxis.set_major_formatter("{x:g}")


def _point_outwards(axes: Axes, dates: Floats, values: Floats) -> None:
    for date, value in zip(dates, values, strict=True):
        arrow = {"arrowstyle": "->", "color": canvas.VERMILION, "shrinkA": 0, "shrinkB": 4, "linewidth": 0.8}
        axes.annotate("", (date, value), (date, 0.55 * value), arrowprops=arrow, gid="beyond")
