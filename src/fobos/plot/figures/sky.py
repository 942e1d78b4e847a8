"""The measurements on the sky."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fobos.arrays import Floats, Ints
from fobos.kernels.kepler import PROPER_MOTION
from fobos.model.data.measurements import Measurements
from fobos.model.data.values import Range
from fobos.plot import canvas, curves, figure_setup, naming
from fobos.plot.marks import Marks
from fobos.plot.positions import (
    View,
    by_origin,
    data_label,
    epoch_numbers,
    error_ellipses,
    known_parallax,
    mark_origin,
    positions_of,
)
from fobos.results.posterior import Posterior
from fobos.results.record import Record

# For one origin, by the number of zooms: the figure's size, and each panel's left, bottom and side, in inches.
_LAYOUTS = (
    ((4.4, 4.9), [(0.6, 0.8, 3.65)]),
    ((canvas.PAGE_WIDTH, 4.05), [(0.55, 0.8, 2.8), (4.05, 0.8, 2.8)]),
    ((canvas.PAGE_WIDTH, 5.1), [(0.55, 0.9, 3.75), (4.95, 3.0, 1.85), (4.95, 0.45, 1.85)]),
)
_ARROW = (0.02, 0.125)  # its tail and head, in sides of the view
_NUMBER_RADIUS = 0.1  # inches
_MOST_NUMBERS = 30
_ROWS = 1000
_AGREEMENT = 0.7  # the length of the samples' mean direction, from which they have one


@canvas.style()
def sky(posterior: Posterior) -> Figure:
    """Draw the measurements in mas, numbered by date, with their errors and an arrow of motion.

    North is up and east is left. Each origin from which rows were measured has its own view.

    Parameters
    ----------
    posterior : Posterior
        A fit with positions.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = fobos.plot.sky(posterior)
    """
    record = figure_setup.imaged_record_of(posterior, "the measured positions")
    bodies, origins = record.bodies, by_origin(record)
    seen = {origin: record.positions.take(np.isin(record.positions.body, own)) for origin, own in origins.items()}
    wholes = {origin: View.around(np.vstack([[0, 0], *error_ellipses(data)]), 0.18) for origin, data in seen.items()}
    zoomed = [
        place
        for origin, places in origins.items()
        for place in places
        if wholes[origin].is_too_wide_for(positions_of(record, place))
    ]
    figure, squares = _laid_out(record, len(origins), len(zoomed))
    closer = dict(zip(zoomed, squares[len(origins) :], strict=True))
    for main, (origin, places) in zip(squares, origins.items(), strict=False):
        whole = wholes[origin]
        whole.apply(main, origin)
        mark_origin(main, origin)
        if parallax := known_parallax(record):
            fitted = isinstance(record.system.scales.remoteness, Range)
            _add_au_axis(main, whole.mas / parallax, f"au at {1000 / parallax:.3g} pc" if fitted else "au")
        for place in places:
            panels = [(main, whole)]
            if axes := closer.get(place):
                zoom = View.zoomed_on(positions_of(record, place))
                zoom.apply(axes, origin)
                mark_origin(axes, origin)
                axes.set_title(naming.zoom_title(bodies, [place]))
                whole.outline(main, zoom)
                panels.append((axes, zoom))
            _draw_track(panels, record, place, seen[origin].sky)
    entries = sum(len(main.get_legend_handles_labels()[0]) for main in squares[: len(origins)])
    beside = {"loc": "lower left", "bbox_to_anchor": (0.07, 0)} if (len(origins), len(zoomed)) == (1, 2) else {}
    figure_setup.add_legend(figure, 3 if entries > 3 and not beside else 1, **beside)
    return figure


def _laid_out(record: Record, origins: int, zooms: int) -> tuple[Figure, list[Axes]]:
    if origins > 1 or zooms >= len(_LAYOUTS):
        return figure_setup.square_grid(record, origins, zooms)
    size, squares = _LAYOUTS[zooms]
    figure = figure_setup.measured_figure(record, *size)
    return figure, [figure_setup.add_square(figure, *square) for square in squares]


def _draw_track(panels: list[tuple[Axes, View]], record: Record, place: int, neighbours: Floats) -> None:
    """In each of its panels. The last and closest gets the numbers, which keep clear of the `neighbours`."""
    data, marks = positions_of(record, place), Marks.of(record, tinted=not record.bodies.multiple)
    direction = _direction(record, data)
    label = data_label(record, place) + "; direction of motion unknown" * (direction is None)
    # Among many companions, an arrow in the wide view would be longer than its arc.
    for axes, view in panels[-1:] if naming.has_many_orbits(record.bodies) else panels:
        if direction is not None:
            _draw_arrow(axes, view, data.sky[-1], direction)
    for axes, view in panels:
        view.draw(axes, data, marks, naming.track_colour(record.bodies, place), label)
    radius = _NUMBER_RADIUS / (axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi) * view.side
    arrow = [] if direction is None else data.sky[-1] + np.outer(np.linspace(*_ARROW, 6), direction) * view.side
    obstacles = np.vstack([neighbours, [0, 0], *arrow])
    for number, spot in _place_numbers(data, epoch_numbers(record)[data.row], obstacles, radius).items():
        x, y = view.xy(spot)
        axes.text(x, y, str(number), ha="center", va="center", zorder=9, gid="number")


def _add_au_axis(axes: Axes, au: float, unit: str) -> None:
    top = axes.secondary_xaxis("top", functions=(lambda angle: np.multiply(angle, au), lambda x: np.divide(x, au)))
    top.set_xlabel(f"East offset ({unit})")
    top.tick_params(labelsize="small")
    top.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))


def _direction(record: Record, data: Measurements) -> Floats | None:
    """Of the motion at the last epoch, if the samples agree on one. Two noisy positions would always give one."""
    velocity = curves.facing_the_data(record, _ROWS)[0].orbits().motion(data.time[-1:], data.body[0], PROPER_MOTION)[0]
    mean: Floats = (velocity / np.hypot(*velocity)).mean(axis=1)
    return mean / np.hypot(*mean) if np.hypot(*mean) > _AGREEMENT else None


def _draw_arrow(axes: Axes, view: View, start: Floats, direction: Floats) -> None:
    tail, head = (tuple(view.xy(start + direction * view.side * share)) for share in _ARROW)
    arrow = {"arrowstyle": "-|>", "color": canvas.INK, "shrinkA": 0, "shrinkB": 0, "linewidth": 1}
    axes.annotate("", head, tail, arrowprops=arrow, zorder=8, gid="motion")


def _place_numbers(data: Measurements, numbers: Ints, obstacles: Floats, radius: float) -> dict[int, Floats]:
    """Each on the clearest side of its measurement. One with no room is left out, but the first and last go first."""
    turns = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    around = np.column_stack([np.cos(turns), np.sin(turns)])
    places: dict[int, Floats] = {}
    for row in (0, len(data) - 1, *np.linspace(0, len(data) - 1, _MOST_NUMBERS).round().astype(int)):
        if numbers[row] in places:
            continue
        options = data.sky[row] + around * (1.1 * radius + min(data.blur[row], 1.5 * radius))
        others = obstacles[(obstacles != data.sky[row]).any(axis=1)]
        clearance = np.linalg.norm(options[:, None] - others, axis=2).min(axis=1)
        for place in places.values():
            clearance = np.minimum(clearance, np.linalg.norm(options - place, axis=1) - radius)
        if clearance.max() > 0.9 * radius or not places:
            places[int(numbers[row])] = options[clearance.argmax()]
    return places
