"""The start and the end of every figure of a posterior: its record, its title and its legend."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fobos.errors import InputError
from fobos.model.data.observations import rebuilt
from fobos.plot import canvas
from fobos.results.posterior import Posterior
from fobos.results.record import Record

ORBIT_TITLES = {"": "", "_in": "Inner orbit", "_out": "Outer orbit"}
_TITLE_LINE = 0.19  # inches


def record_of(posterior: Any) -> Record:
    if not isinstance(posterior, Posterior):
        raise InputError(f"A figure needs the result of fobos.fit or fobos.load, not a {type(posterior).__name__}.")
    return posterior._record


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


def retitled(posterior: Posterior, title: str) -> Posterior:
    """The same result under another name, which its figures then bear."""
    return Posterior(replace(posterior._record, observations=rebuilt(posterior.observations, name=title)))


def chosen_columns(record: Record, given: str | Sequence[str] | None, usual: Sequence[str]) -> list[str]:
    """The columns that were asked for, as a list or with commas; or else the `usual` ones, for each orbit."""
    if given is None:
        return [in_own_angles(record, quantity) + suffix for suffix in record.bodies.suffixes for quantity in usual]
    names = given.replace(",", " ").split() if isinstance(given, str) else list(given)
    if not names:
        raise InputError(f"No columns were chosen. The columns are {', '.join(record.columns)}.")
    for name in names:
        record.column(name)
    return list(dict.fromkeys(names))


def in_own_angles(record: Record, quantity: str) -> str:
    """A fit of the paper's model is shown in the paper's angles."""
    return record.system.own_angles.get(quantity, quantity)


def add_legend(figure: Figure, columns: int = 4, **placing: Any) -> None:
    """One legend for all the panels, by default beneath them, where it can hide nothing."""
    entries = {
        label: handle for axes in figure.axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    placing = {"loc": "outside lower center" if figure.get_constrained_layout() else "lower center", **placing}
    if entries:
        figure.legend(list(entries.values()), list(entries), ncols=columns, **placing)
