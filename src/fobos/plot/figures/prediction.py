"""The regions of the sky in which each companion will probably be."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fobos.errors import InputError
from fobos.model.data.dates import to_iso
from fobos.plot import canvas, figure_setup, naming
from fobos.plot.marks import Marks
from fobos.plot.positions import View, data_label, error_ellipses, mark_origin, positions_of
from fobos.results import reach
from fobos.results.prediction import Prediction
from fobos.results.region import Region

_LEVELS = (0.68, 0.95)
_TITLE_LETTERS = 26  # a line
_NEAR = 3  # sides of the view, within which the origin is brought into it


@canvas.style()
def prediction(predicted: Prediction) -> Figure:
    """Draw the 68% and 95% regions on the sky in mas, with the measurements, for each pair that is predicted.

    Parameters
    ----------
    predicted : Prediction
        From `Posterior.predict`, for up to six dates.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = fobos.plot.prediction(posterior.predict([2022, 2024]))
    """
    if not isinstance(predicted, Prediction):
        raise InputError(f"This figure needs the result of posterior.predict, not a {type(predicted).__name__}.")
    record, dates = predicted._record, len(np.unique(predicted.epoch))
    if not (reach.knows_angle(record) and reach.knows_scale(record)):
        lacking = "position angle" if reach.knows_scale(record) else "place in mas"
        raise InputError(f"The data do not tell the companion's {lacking}, so there is no map. Leave out --plot.")
    if dates > len(canvas.SERIES):
        raise InputError(f"The figure has room for {len(canvas.SERIES)} dates, not {dates}. Draw fewer at a time.")
    if (count := len(predicted._tracks)) > 2:
        figure, panels = figure_setup.square_grid(record, count, 0)
    else:
        figure, panels = figure_setup.panel_grid(record, count, (5.0, 5.4), 4.3)
    for place, axes in zip(predicted._tracks, panels, strict=True):
        _draw_track(axes, predicted, place)
        axes.set_title(textwrap.fill(naming.track_title(record.bodies, place), _TITLE_LETTERS))
    figure_setup.add_legend(figure, 3, title="68% (dark) and 95% regions", title_fontsize="small")
    return figure


def _draw_track(axes: Axes, predicted: Prediction, place: int) -> None:
    record, epochs = predicted._record, np.unique(predicted.epoch)
    data, grids = positions_of(record, place), [Region(*one).grid() for one in record.offsets(epochs, place)]
    covered = [np.column_stack([north[level < _LEVELS[-1]], east[level < _LEVELS[-1]]]) for north, east, level in grids]
    points = np.vstack([*covered, *error_ellipses(data)])
    view = View.around(points, 0.07)
    if np.hypot(*view.centre) < _NEAR * view.side:
        view = View.around(np.vstack([points, [0, 0]]), 0.07)
    # Later regions are as a rule larger, so they go underneath.
    for depth, (epoch, colour, (north, east, level)) in enumerate(zip(epochs, canvas.SERIES, grids, strict=False)):
        x, y, height = east / view.mas, north / view.mas, 2 - depth / 10
        axes.contourf(x, y, level, [-1, *_LEVELS], colors=[(colour, 0.7), (colour, 0.25)], zorder=height)
        axes.fill([], [], color=colour, alpha=0.7, linewidth=0, label=to_iso(epoch))
    origin = record.bodies.tracks[place].origin
    mark_origin(axes, origin)
    view.draw(axes, data, Marks.of(record, tinted=False), canvas.INK, data_label(record))
    view.apply(axes, origin)
