"""Orbits from the posterior, over the data."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.model.bodies import Track
from fobos.model.bodies.hierarchy import Group
from fobos.model.data.measurements import Measurements
from fobos.model.data.values import to_count
from fobos.plot import canvas, curves, figure_setup, naming
from fobos.plot.marks import Marks
from fobos.plot.overlays import TRUTH_STYLE, Columns, true_orbit
from fobos.plot.positions import View, by_origin, data_label, error_ellipses, mark_origin, path_of
from fobos.plot.scales import label
from fobos.results.posterior import Posterior
from fobos.results.record import Record

_HELD = 0.85  # the share of the orbits that each edge of the view holds; the widest would dwarf the rest
_MARGIN = 0.07


class _Trace(NamedTuple):
    """One orbit as it is seen from one origin, with the positions that were measured so."""

    orbit: int
    origin: Group
    places: list[int]  # in `bodies.tracks`
    data: Measurements
    pieced: bool = False  # whether the data are sums of other pairs' rows

    def wobbles(self, record: Record) -> bool:
        return any(curves.inner_orbits(record, place) for place in self.places)

    def ellipses(self, record: Record) -> Floats:
        return curves.ellipses_along(record, self.places[0])

    def close_paths(self, record: Record) -> Floats:
        return curves.wobbling_paths(record, self.places) if self.wobbles(record) else self.ellipses(record)


@canvas.style()
def orbits(posterior: Posterior, *, count: int = 200, truth: Columns = None) -> Figure:
    """Draw orbits of the posterior over the data, in mas, with a zoom on the data where the arc is short.

    One or two orbits are coloured by inclination. More share a view for each origin, with a colour each.

    Parameters
    ----------
    posterior : Posterior
        A fit of more than velocities.
    count : int
        How many samples to draw.
    truth : dict, optional
        A whole orbit by column, in the columns' units, as `simulate` returns it.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = fobos.plot.orbits(posterior, count=50)
    """
    record = figure_setup.record_of(posterior)
    if record.has_only_velocities:
        raise InputError(
            "Velocities alone give neither the direction nor the tilt of an orbit on the sky, so it would show only "
            "the prior. Draw the velocities instead."
        )
    sample, left_out = curves.facing_the_data(record, to_count(count, "--count", 1))
    draw = _together if naming.has_many_orbits(record.bodies) else _one_by_one
    figure = draw(record, sample, true_orbit(record, truth), list(_traces(record)))
    figure.axes[-1].plot([], [], " ", label=left_out)
    figure_setup.add_legend(figure)
    return figure


def _traces(record: Record) -> Iterator[_Trace]:
    bodies, data = record.bodies, record.positions
    if not record.system.is_imaged:
        yield _Trace(0, naming.PRIMARY, [1], data)
        return
    for orbit in bodies.listed:
        for origin, places in by_origin(record).items():
            if own := [place for place in places if bodies.orbit_of(bodies.tracks[place]) == orbit]:
                yield _Trace(orbit, origin, own, data.take(np.isin(data.body, own)))
        if record.system.clues[orbit].takes_detour:
            track = Track(bodies.detours[orbit][0].origin, bodies.detours[orbit][-1].body)
            yield _Trace(orbit, track.origin, [bodies.tracks.index(track)], path_of(record, orbit), pieced=True)


def _one_by_one(record: Record, sample: Record, true: Record | None, traces: list[_Trace]) -> Figure:
    """A row for each trace."""
    views = [View.around(_extent(trace.ellipses(sample), trace.data), _MARGIN) for trace in traces]
    zoomed = [_needs_zoom(record, *pair) for pair in zip(traces, views, strict=True)]
    width, side = (canvas.PAGE_WIDTH, 2.45) if any(zoomed) else (5.0, 3.4)
    figure = figure_setup.measured_figure(record, width, 0.25 + (side + 0.75) * len(traces))
    for row, (trace, view) in enumerate(zip(traces, views, strict=True)):
        bottom = 0.75 + (side + 0.75) * (len(traces) - 1 - row)
        main = figure_setup.add_square(figure, 2.1 if any(zoomed) and not zoomed[row] else 0.55, bottom, side)
        main.set_title(_row_title(record, trace))
        panels = [(main, view, trace.ellipses)]
        if zoomed[row]:
            close, zoom = figure_setup.add_square(figure, 3.6, bottom, side), View.zoomed_on(trace.data)
            close.set_title("Zoom, with the inner orbit's wobble" if trace.wobbles(record) else "Zoom")
            view.outline(main, zoom)
            panels.append((close, zoom, trace.close_paths))
        suffix = record.bodies.suffixes[trace.orbit]
        column = figure_setup.shown_as(record, "inc") + suffix
        inclinations = abs(sample.columns[column])
        for axes, shown, paths_of in panels:
            lines = _draw_paths(axes, shown, paths_of(sample), paths_of(true) if true else [])
            lines.set(array=np.resize(inclinations, len(lines.get_paths())), cmap=canvas.COLOUR_MAP, alpha=0.7)
            lines.set_norm(Normalize(inclinations.min(), inclinations.max()))
            shown.draw(axes, trace.data, Marks.of(record), canvas.INK, data_label(record))
            mark_origin(axes, trace.origin)
            shown.apply(axes, trace.origin)
        figure.colorbar(lines, cax=axes.inset_axes((1.04, 0, 0.05, 1)), label=label(record, column, brief=bool(suffix)))
    return figure


def _row_title(record: Record, trace: _Trace) -> str:
    bodies = record.bodies
    title, tracks = naming.orbit_title(bodies, trace.orbit), [bodies.tracks[place] for place in trace.places]
    if trace.pieced:
        return f"{title}: {str(tracks[0]).replace(' from ', ' about ')}" + ", from other pairs" * (
            trace.origin == naming.PRIMARY
        )
    if all(naming.is_companion(bodies, place) for place in trace.places):
        return title
    return f"{title or 'The orbit'}, measured as {' and '.join(track.label for track in tracks)}"


def _together(record: Record, sample: Record, true: Record | None, traces: list[_Trace]) -> Figure:
    """A view for each origin, and then the zooms."""
    wholes = {}
    for origin in dict.fromkeys(trace.origin for trace in traces):
        own = [_extent(trace.ellipses(sample), trace.data) for trace in traces if trace.origin == origin]
        wholes[origin] = View.around(np.vstack(own), _MARGIN)
    zoomed = [_needs_zoom(record, trace, wholes[trace.origin]) for trace in traces]
    figure, squares = figure_setup.square_grid(record, len(wholes), sum(zoomed))
    mains, closer = dict(zip(wholes, squares, strict=False)), iter(squares[len(wholes) :])
    for orbit in record.bodies.listed:
        squares[0].plot(
            [], [], color=naming.orbit_colour(record.bodies, orbit), label=naming.orbit_title(record.bodies, orbit)
        )
    for trace, has_zoom in zip(traces, zoomed, strict=True):
        main, whole = mains[trace.origin], wholes[trace.origin]
        colour = naming.orbit_colour(record.bodies, trace.orbit)
        panels = [(main, whole, trace.ellipses)]
        if has_zoom:
            close, zoom = next(closer), View.zoomed_on(trace.data)
            close.set_title(naming.zoom_title(record.bodies, trace.places))
            panels.append((close, zoom, trace.close_paths))
        for axes, shown, paths_of in panels:
            lines = _draw_paths(axes, shown, paths_of(sample), paths_of(true) if true else [])
            lines.set(color=colour, alpha=float(np.clip(30 / len(sample), 0.1, 0.7)))
            ink, words = (
                (canvas.GREY, "Differences of other pairs' rows") if trace.pieced else (canvas.INK, data_label(record))
            )
            shown.draw(axes, trace.data, Marks.of(record, tinted=False), ink, words)
            shown.apply(axes, trace.origin)
        if has_zoom:
            mark_origin(close, trace.origin)
    for origin, main in mains.items():
        mark_origin(main, origin)
    return figure


def _needs_zoom(record: Record, trace: _Trace, view: View) -> bool:
    return len(trace.data) > 0 and (view.is_too_wide_for(trace.data) or trace.wobbles(record))


def _extent(ellipses: Floats, data: Measurements) -> Floats:
    """The points that a whole view has to hold."""
    low, high = np.quantile(ellipses.min(axis=1), 1 - _HELD, axis=0), np.quantile(ellipses.max(axis=1), _HELD, axis=0)
    return np.vstack([low, high, [0, 0], *error_ellipses(data)])


def _draw_paths(axes: Axes, view: View, paths: Floats, true_paths: Iterable[Floats]) -> LineCollection:
    lines = LineCollection(list(view.xy(paths)), linewidth=0.45, gid="orbits")
    axes.add_collection(lines, autolim=False)
    for path in true_paths:
        axes.plot(*view.xy(path).T, **TRUTH_STYLE, zorder=3)
    return lines
