"""The measurements on the sky."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fobos.arrays import Floats, Ints
from fobos.kernels.kepler import PROPER_MOTION
from fobos.model.data.measurements import Measurements
from fobos.model.data.values import Range
from fobos.plot import canvas, curves, figure_setup
from fobos.plot.marks import Marks
from fobos.plot.positions import View, data_label, epoch_numbers, error_ellipses, known_parallax, positions_of
from fobos.results.posterior import Posterior
from fobos.results.record import Record

_COLOURS = {1: canvas.BLUE, 2: canvas.GREEN}
# By the number of zooms: the figure's size, and each panel's left, bottom and side, in inches.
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
    """The measurements, numbered by date, with their errors and an arrow of motion. North is up and east left."""
    record = figure_setup.imaged_record_of(posterior, "the measured positions")
    tracks = {body: positions_of(record, body) for body in record.bodies.companions}
    whole = View.around(np.vstack([[0, 0], *error_ellipses(positions_of(record))]), 0.18)
    zoomed = [body for body, data in tracks.items() if whole.is_too_wide_for(data)]
    size, squares = _LAYOUTS[len(zoomed)]
    figure = figure_setup.measured_figure(record, *size)
    main, *closer = (figure_setup.add_square(figure, *square) for square in squares)
    whole.apply(main)
    for axes in figure.axes:
        canvas.mark_primary(axes)
    if parallax := known_parallax(record):
        fitted = isinstance(record.system.scales.remoteness, Range)
        _add_au_axis(main, whole.mas / parallax, f"au at {1000 / parallax:.3g} pc" if fitted else "au")
    marks = Marks.of(record, tinted=not record.bodies.multiple)
    for body, data in tracks.items():
        direction = _direction(record, data)
        remark = "; direction of motion unknown" if direction is None else ""
        panels = [(main, whole)]
        if body in zoomed:
            axes, zoom = closer[zoomed.index(body)], View.zoomed_on(data)
            zoom.apply(axes)
            axes.set_title(f"Zoom on object {body}" if record.bodies.multiple else "Zoom")
            whole.outline(main, zoom)
            panels.append((axes, zoom))
        for axes, view in panels:
            view.draw(axes, data, marks, _COLOURS[body], data_label(record, body) + remark)
            if direction is not None:
                _draw_arrow(axes, view, data.sky[-1], direction)
        axes, view = panels[-1]
        radius = _NUMBER_RADIUS / (axes.get_position().width * figure.get_figwidth()) * view.side
        arrow = [] if direction is None else data.sky[-1] + np.outer(np.linspace(*_ARROW, 6), direction) * view.side
        obstacles = np.vstack([positions_of(record).sky, [0, 0], *arrow])
        for number, place in _place_numbers(data, epoch_numbers(record)[data.row], obstacles, radius).items():
            x, y = view.xy(place)
            axes.text(x, y, str(number), ha="center", va="center", zorder=9, gid="number")
    beside = {"loc": "lower left", "bbox_to_anchor": (0.07, 0)} if len(zoomed) == 2 else {}
    figure_setup.add_legend(figure, 3 if len(main.get_legend_handles_labels()[0]) > 3 and not beside else 1, **beside)
    return figure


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
