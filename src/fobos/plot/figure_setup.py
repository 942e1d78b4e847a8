"""The start and the end of every figure of a posterior: its record, its title and its legend."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from fobos.errors import InputError
from fobos.model.columns import mass_names
from fobos.model.data.observations import rebuilt
from fobos.plot import canvas
from fobos.results.posterior import Posterior
from fobos.results.record import Record

_TITLE_LINE = 0.19  # inches
_LEGEND_SHARE = 0.95  # of the figure's width, since text comes out wider at some resolutions


def record_of(posterior: Any) -> Record:
    if not isinstance(posterior, Posterior):
        raise InputError(f"A figure needs the result of fobos.fit or fobos.load, not a {type(posterior).__name__}.")
    return posterior._record


def imaged_record_of(posterior: Any, shown: str) -> Record:
    """For a figure that cannot do without positions. `shown` says what it shows of them."""
    record = record_of(posterior)
    if not record.system.is_imaged:
        instead = "scans" if record.settings.scans else "velocities"
        raise InputError(f"This figure shows {shown}, and this fit has no positions. Draw its {instead} instead.")
    return record


def figure_of(record: Record, width: float, height: float) -> Figure:
    return canvas.new_figure(width, height, record.observations.name, record.diagnostics.reliable)


def measured_figure(record: Record, width: float, height: float) -> Figure:
    """For panels placed by `add_square`, with the title above `height`. Automatic layout lets squares overlap."""
    figure = figure_of(record, width, height)
    figure.set_layout_engine("none")
    figure.set_figheight(height + 0.05 + _TITLE_LINE * len(figure.get_suptitle().splitlines()))
    for title in figure.texts:
        title.set_y(1 - 0.06 / figure.get_figheight())
    return figure


def add_square(figure: Figure, left: float, bottom: float, side: float) -> Axes:
    """A panel, placed in inches."""
    width, height = figure.get_size_inches()
    return figure.add_axes((left / width, bottom / height, side / width, side / height))


def panels_across(count: int) -> int:
    return 2 if count == 4 else min(count, 3)


def panel_grid(record: Record, count: int, alone: tuple[float, float], height: float) -> tuple[Figure, list[Axes]]:
    """Panels in reading order. One has a figure of the size `alone`, and two have one of this `height`."""
    across = panels_across(count)
    down = math.ceil(count / across)
    if count > 2:
        height = 0.9 + down * (0.25 + canvas.PAGE_WIDTH / across * 0.9)
    figure = figure_of(record, *(alone if count == 1 else (canvas.PAGE_WIDTH, height)))
    grid = figure.add_gridspec(down, across)
    return figure, [figure.add_subplot(grid[divmod(place, across)]) for place in range(count)]


def square_grid(record: Record, wholes: int, zooms: int) -> tuple[Figure, list[Axes]]:
    """Views of the sky and then their zooms, in reading order. A lone view takes the room of four zooms."""
    across, gap = (3, 0.75) if wholes == 1 else (max(panels_across(wholes + zooms), 2), 1.15)
    step = (canvas.PAGE_WIDTH - 0.05) / across
    side = step - 0.58
    cells = [divmod(place, across) for place in range(wholes + zooms + 3 * (wholes == 1))]
    if wholes == 1:
        cells = [(1, 0), *[cell for cell in [*cells, (1, 2)] if max(cell) > 1][:zooms]]
    down = 1 + max(row for row, _ in cells)
    figure = measured_figure(record, canvas.PAGE_WIDTH, 0.45 + down * (side + gap))
    sides = [side + step * (wholes == 1), *[side] * (len(cells) - 1)]
    return figure, [
        add_square(figure, 0.5 + step * column, 0.9 + (down - 1 - row) * (side + gap), own)
        for (row, column), own in zip(cells, sides, strict=True)
    ]


def retitled(posterior: Posterior, title: str) -> Posterior:
    """The same result under another name, which its figures then bear."""
    return Posterior(
        replace(posterior._record, observations=rebuilt(posterior.observations, name=title, _may_be_empty=True))
    )


def chosen_columns(record: Record, given: str | Sequence[str] | None, usual: Sequence[str]) -> list[str]:
    """The columns that were asked for, as a list or with commas; or else those that suit the data."""
    if given is None:
        return _leading_columns(record, usual)
    names = given.replace(",", " ").split() if isinstance(given, str) else list(given)
    if not names:
        raise InputError(f"No columns were chosen. The columns are {', '.join(record.columns)}.")
    for name in names:
        record.column(name)
    return list(dict.fromkeys(names))


def _leading_columns(record: Record, imaged: Sequence[str]) -> list[str]:
    """With images, `imaged` of each orbit, and the masses that a star's own motion weighs."""
    if record.system.is_imaged:
        masses = mass_names(record.bodies)[1:] if record.settings.own_motion else []
        return of_each_orbit(record, imaged) + [name for name in masses if np.ptp(record.columns[name])]
    own = ("argp", "k_1", "k_2", "mass_2_sin_inc") if record.has_only_velocities else ("inc", "a0_mas", "mass_2")
    return [name for name in ("period", "e", *own) if name in record.columns]


def of_each_orbit(record: Record, quantities: Sequence[str]) -> list[str]:
    bodies = record.bodies
    return [shown_as(record, quantity) + bodies.suffixes[orbit] for orbit in bodies.listed for quantity in quantities]


def shown_as(record: Record, quantity: str) -> str:
    """A fit of the paper's model is shown in the paper's angles, and a size that only the prior decides as an angle."""
    if quantity == "a" and record.prior_only and not record.has_only_velocities:
        return "a_mas"
    return record.system.own_angles.get(quantity, quantity)


def add_legend(figure: Figure, columns: int = 4, **placing: Any) -> None:
    """One legend for all the panels, by default beneath them, where it can hide nothing."""
    entries = {
        label: handle for axes in figure.axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    placing = {"loc": "outside lower center" if figure.get_constrained_layout() else "lower center", **placing}
    if not entries:
        return
    legend = figure.legend(list(entries.values()), list(entries), ncols=columns, **placing)
    while columns > 1 and legend.get_window_extent().width > _LEGEND_SHARE * figure.bbox.width:
        legend.remove()
        columns -= 1
        legend = figure.legend(list(entries.values()), list(entries), ncols=columns, **placing)
    if placing["loc"].startswith("lower") and len(entries) > 2:
        _make_room(figure, legend.get_window_extent())


def _make_room(figure: Figure, legend: Bbox) -> None:
    """Lengthen a measured figure downwards, until its panels are clear of the legend."""
    boxes = [box for axes in figure.axes if (box := axes.get_tightbbox()) and box.overlaps(legend)]
    if not boxes:
        return
    height, added = figure.get_figheight(), (legend.y1 - min(box.y0 for box in boxes)) / figure.dpi + 0.05
    shrink = height / (height + added)
    figure.set_figheight(height + added)
    for axes in figure.axes:
        left, bottom, width, tall = axes.get_position(original=True).bounds
        axes.set_position((left, 1 - (1 - bottom) * shrink, width, tall * shrink))
