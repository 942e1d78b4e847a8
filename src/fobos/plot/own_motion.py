"""What the figures of a star's own motion share: the orbits that they draw, and panels against time."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from fobos.arrays import Floats
from fobos.plot import canvas, naming
from fobos.results.intervals import shortest_interval
from fobos.results.record import Record

Kind = TypeVar("Kind")

CURVES = 50
MOST_TURNS = 30  # that a curve across a panel can show
_CANDIDATES, _LIKELIEST = 300, 0.4
_DATES_A_TURN, _FEWEST_DATES = 100, 600


def terms_of(record: Record, kind: type[Kind]) -> list[Kind]:
    return [term for term in record.system.terms if isinstance(term, kind)]


def rows(record: Record, chosen: Any) -> Record:
    return replace(record, columns={name: values[chosen] for name, values in record.columns.items()})


def candidates(record: Record) -> Record:
    """Some rows from around the likeliest period, so that a figure does not rest on a rare alias."""
    periods = np.log(record.columns[naming.fastest_period(record)])
    low, high = shortest_interval(periods, _LIKELIEST)
    return rows(record, np.flatnonzero((low <= periods) & (periods <= high))[:_CANDIDATES])


def best_first(record: Record, among: Record, chi2: Floats) -> Record:
    """The row of `among` with the least χ², and then a random choice of all."""
    best = chi2.argmin()
    columns = {name: np.append(among.columns[name][best], values[:CURVES]) for name, values in record.columns.items()}
    return replace(record, columns=columns)


def dates_over(start: float, end: float, period: float) -> Floats:
    turns = min((end - start) / period, MOST_TURNS)
    return np.linspace(start, end, max(int(_DATES_A_TURN * turns), _FEWEST_DATES))


def draw_orbits(axes: Axes, paths: Floats) -> None:
    """Faint paths[curve, vertex, (x, y)], which leave the view as it is."""
    lines = LineCollection(list(paths), color=canvas.SKY_BLUE, linewidth=0.5, alpha=0.4, zorder=1, gid="orbits")
    axes.add_collection(lines, autolim=False)
    if len(paths):
        axes.plot([], [], color=canvas.SKY_BLUE, linewidth=0.7, label="Posterior orbits")


def draw_curves(axes: Axes, x: Floats, curves: Floats) -> None:
    """The same for curves[x, curve]."""
    draw_orbits(axes, np.stack(np.broadcast_arrays(x, curves.T), axis=-1))


def draw_best(axes: Axes, x: Floats, y: Floats) -> None:
    axes.plot(x, y, color=canvas.BLUE, linewidth=1, zorder=1.5, label="Best orbit", gid="best")


def draw_points(axes: Axes, x: Floats, y: Floats, errors: Floats, many: bool, **style: Any) -> None:
    sizes: dict[str, Any] = {"markersize": 2.2 if many else 3.5, "elinewidth": 0.4 if many else 0.9, "mew": 0}
    axes.errorbar(x, y, errors, ls="", zorder=3, **(sizes | style)).lines[0].set_gid("measurements")


def centre_on_zero(axes: Axes, residuals: Floats, errors: Floats) -> None:
    reach = 1.1 * float((abs(residuals) + errors).max())
    axes.axhline(0, color=canvas.BLUE, linewidth=0.8, zorder=1.5)
    axes.set_ylim(-reach, reach)


def date_axis(axes: Axes, start: float, end: float) -> None:
    axes.set(xlabel="Date (Julian year)", xlim=(start, end))
    axes.xaxis.set_major_locator(MaxNLocator(4 if end - start > 2 else 3, steps=[1, 2, 5, 10]))
