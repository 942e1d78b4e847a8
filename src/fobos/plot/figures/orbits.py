"""Orbits from the posterior, over the data."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.model.data.measurements import Measurements
from fobos.model.data.values import to_count
from fobos.plot import canvas, curves, figure_setup
from fobos.plot.marks import Marks
from fobos.plot.overlays import TRUTH_STYLE, Columns, true_orbit
from fobos.plot.positions import View, data_label, error_ellipses, path_of, positions_of
from fobos.plot.scales import label
from fobos.results.posterior import Posterior
from fobos.results.record import Record

_HELD = 0.85  # the share of the orbits that each edge of the view holds; the widest would dwarf the rest


@canvas.style()
def orbits(posterior: Posterior, *, count: int = 200, truth: Columns = None) -> Figure:
    """`count` orbits over the data, coloured by inclination, with a zoom on the data where the arc is short.

    `truth` gives a whole orbit by column, as `simulate` returns it.
    """
    record = figure_setup.record_of(posterior)
    if record.has_only_velocities:
        raise InputError(
            "Velocities alone give neither the direction nor the tilt of an orbit on the sky, so it would show only "
            "the prior. Draw the velocities instead."
        )
    sample, left_out = curves.facing_the_data(record, to_count(count, "--count", 1))
    true = true_orbit(record, truth)
    names = record.bodies.suffixes
    tracks = [_track(record, orbit) for orbit in range(len(names))]
    ellipses = [curves.ellipses(sample, orbit) for orbit in range(len(names))]
    views = [_whole_view(*pair) for pair in zip(ellipses, tracks, strict=True)]
    zoomed = [view.is_too_wide_for(tracks[k]) or curves.wobbles(record, k) for k, view in enumerate(views)]
    width, side = (canvas.PAGE_WIDTH, 2.45) if any(zoomed) else (5.0, 3.4)
    figure = figure_setup.measured_figure(record, width, 0.25 + (side + 0.75) * len(names))
    for orbit, (suffix, data, view) in enumerate(zip(names, tracks, views, strict=True)):
        bottom = 0.75 + (side + 0.75) * (len(names) - 1 - orbit)
        main = figure_setup.add_square(figure, 2.1 if any(zoomed) and not zoomed[orbit] else 0.55, bottom, side)
        about_object_1 = record.bodies.multiple and not record.system.clues[orbit].is_direct
        main.set_title(figure_setup.ORBIT_TITLES[suffix] + ": object 2 about object 1" * about_object_1)
        panels = [(main, view, curves.ellipses)]
        if zoomed[orbit]:
            close, zoom = figure_setup.add_square(figure, 3.6, bottom, side), View.zoomed_on(data)
            wobbling = curves.wobbles(record, orbit)
            close.set_title("Zoom, with the inner orbit's wobble" if wobbling else "Zoom")
            view.outline(main, zoom)
            panels.append((close, zoom, curves.wobbling_paths if wobbling else curves.ellipses))
        column = figure_setup.shown_as(record, "inc") + suffix
        inclinations = abs(sample.columns[column])
        for axes, shown, paths_of in panels:
            lines = _draw_paths(axes, shown, paths_of(sample, orbit), inclinations)
            for path in paths_of(true, orbit) if true else ():
                axes.plot(*shown.xy(path).T, **TRUTH_STYLE, zorder=3)
            shown.draw(axes, data, Marks.of(record), canvas.INK, data_label(record))
            canvas.mark_primary(axes)
            shown.apply(axes)
        figure.colorbar(lines, cax=axes.inset_axes((1.04, 0, 0.05, 1)), label=label(record, column, brief=bool(suffix)))
    main.plot([], [], " ", label=left_out)
    figure_setup.add_legend(figure)
    return figure


def _track(record: Record, orbit: int) -> Measurements:
    if not record.system.is_imaged:
        return record.positions
    traced = path_of(record, orbit)
    if not record.system.clues[0].is_direct:
        return traced
    return positions_of(record, int(traced.body[0]))


def _whole_view(ellipses: Floats, data: Measurements) -> View:
    low, high = np.quantile(ellipses.min(axis=1), 1 - _HELD, axis=0), np.quantile(ellipses.max(axis=1), _HELD, axis=0)
    return View.around(np.vstack([low, high, [0, 0], *error_ellipses(data)]), 0.07)


def _draw_paths(axes: Axes, view: View, paths: Floats, inclinations: Floats) -> LineCollection:
    lines = LineCollection(
        list(view.xy(paths)),
        array=np.resize(inclinations, len(paths)),
        cmap=canvas.COLOUR_MAP,
        norm=Normalize(inclinations.min(), inclinations.max()),
        linewidth=0.45,
        alpha=0.7,
        gid="orbits",
    )
    axes.add_collection(lines, autolim=False)
    return lines
