"""The measured positions, and the square views of the sky that they are drawn in."""

from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from fobos.arrays import Floats, Ints
from fobos.kernels.kepler import SEP_PA
from fobos.model.bodies.hierarchy import Group
from fobos.model.bodies.tracks import letters
from fobos.model.data.measurements import Measurements
from fobos.model.data.values import Range
from fobos.model.terms.positions import Positions
from fobos.plot import canvas, naming
from fobos.plot.marks import MANY, Marks
from fobos.results.record import Record

_KNOWN_DISTANCE = 1.5  # the greatest ratio of its 95% interval's ends at which angles are also given in au
_MOST_MAS = 5000  # wider views are in arcseconds
_SHORT_ARC = 0.3  # data that span less of a view get a zoom


def positions_of(record: Record, place: int | None = None) -> Measurements:
    """All of them, or those of one place in `bodies.tracks`."""
    data = record.positions
    return data.take(data.body == (place or data.body))


def by_origin(record: Record) -> dict[Group, list[int]]:
    """The places in `bodies.tracks` that have positions. Only those with one origin can share a view."""
    groups: dict[Group, list[int]] = {}
    for place in np.unique(record.positions.body).tolist():
        groups.setdefault(record.bodies.tracks[place].origin, []).append(place)
    return groups


def path_of(record: Record, orbit: int) -> Measurements:
    """The positions of an orbit's own vector, as the fit took them."""
    clues = replace(record.system.clues[orbit], positions=Positions(record.positions, record.bodies))
    # A detour that reaches a body and goes on from a blend is good enough to steer by, but not to show.
    gaps = any(one.body != other.origin for one, other in pairwise(record.bodies.detours[orbit]))
    return clues.path.take(slice(0)) if gaps and clues.takes_detour else clues.path


def known_parallax(record: Record) -> float | None:
    """The mas in one au; or None if the distance was given as a range, and the data left it open."""
    if not isinstance(record.system.scales.remoteness, Range):
        return record.system.parallax
    low, middle, high = np.quantile(1000 / record.columns["distance"], [0.025, 0.5, 0.975])
    return float(middle) if high < _KNOWN_DISTANCE * low else None


def epoch_numbers(record: Record) -> Ints:
    """For each row of the observations, the number of its date among the dates of positions, from 1; or else 0."""
    epochs = record.observations.epoch
    dates = np.unique(epochs[positions_of(record).row])
    return np.where(np.isin(epochs, dates), np.searchsorted(dates, epochs) + 1, 0)


def angular_unit(largest: float) -> tuple[str, float]:
    """The unit for angles up to `largest` mas, and the mas in it."""
    return ("mas", 1.0) if largest < _MOST_MAS else ("arcsec", 1000.0)


def error_ellipses(data: Measurements) -> Floats:
    """[measurement, vertex, (north, east)] at one standard error, in the quantities that were measured."""
    turn = np.linspace(0, 2 * np.pi, 40)
    correlation = data.correlation[:, None]
    first = data.value[:, :1] + data.error[:, :1] * np.cos(turn)
    second = data.value[:, 1:] + data.error[:, 1:] * (
        correlation * np.cos(turn) + np.sqrt(1 - correlation**2) * np.sin(turn)
    )
    polar = np.stack([first * np.cos(second), first * np.sin(second)], axis=-1)
    return np.where((data.kind == SEP_PA)[:, None, None], polar, np.stack([first, second], axis=-1))


class View(NamedTuple):
    """A square of sky. Its methods take points as [..., (north, east)] in mas."""

    centre: Floats
    side: float
    unit: str
    mas: float  # in the unit

    @classmethod
    def around(cls, points: Floats, margin: float) -> "View":
        low, high = points.reshape(-1, 2).min(axis=0), points.reshape(-1, 2).max(axis=0)
        return cls((low + high) / 2, float((high - low).max()) * (1 + 2 * margin), *angular_unit(abs(points).max()))

    @classmethod
    def zoomed_on(cls, data: Measurements) -> "View":
        return cls.around(error_ellipses(data), 0.3)

    def is_too_wide_for(self, data: Measurements) -> bool:
        return len(data) > 0 and View.around(error_ellipses(data), 0).side < _SHORT_ARC * self.side

    def xy(self, points: Floats) -> Floats:
        return points[..., ::-1] / self.mas

    def apply(self, axes: Axes, origin: Group = naming.PRIMARY) -> None:
        canvas.sky_axes(axes, self.unit, naming.point_name(origin) * (origin != naming.PRIMARY))
        (west, south), (east, north) = self.xy(self.centre - self.side / 2), self.xy(self.centre + self.side / 2)
        axes.set(xlim=(east, west), ylim=(south, north))
        long_labels = self.side < 0.03 * abs(self.centre).max()
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(3 if long_labels else 4, steps=[1, 2, 2.5, 3, 5, 10]))
        axes.tick_params(labelsize="small")
        # Along the axis, labels of any length take the same room.
        axes.tick_params("y", labelrotation=90)
        for label in axes.get_yticklabels():
            label.set_verticalalignment("center")

    def outline(self, axes: Axes, zoom: "View") -> None:
        """Box the place of a zoom, at a size that can be seen."""
        side = max(zoom.side, 0.05 * self.side)
        x, y = self.xy(zoom.centre - side / 2)
        axes.add_patch(Rectangle((x, y), side / self.mas, side / self.mas, fill=False, linewidth=0.7, zorder=4,
                                 edgecolor=canvas.INK))  # fmt: skip

    def draw(self, axes: Axes, data: Measurements, marks: Marks, colour: str, label: str) -> None:
        """Measurements, each with its error ellipse."""
        few, (x, y), outlines = len(data) < MANY, self.xy(data.sky).T, self.xy(error_ellipses(data))
        dots: dict[str, Any] = {"linestyle": "", "markersize": marks.size(data, 4.5), "mec": "white", "mew": 0.4 * few}
        for rows, style in marks.series(data, colour, label):
            own = style["color"]
            ellipses = PolyCollection(list(outlines[rows]), zorder=6, gid="errors")
            ellipses.set(facecolor=(own, 0.15 * few), edgecolor=(own, 1 if few else 0.35), lw=0.6 if few else 0.4)
            ellipses.set_linestyle("-" if few else ":")  # large empty ones would pass for orbits
            axes.add_collection(ellipses)
            axes.plot(x[rows], y[rows], zorder=7, gid="measurements", **(dots | style))
        marks.draw_doubts(axes, data, x, y)


def mark_origin(axes: Axes, origin: Group) -> None:
    """The star is kept for the primary."""
    if origin == naming.PRIMARY:
        canvas.mark_primary(axes)
        return
    axes.plot(0, 0, "P", color="white", mec=canvas.INK, mew=0.7, markersize=8, zorder=5, gid="origin")
    axes.annotate(letters(origin), (0, 0), (5, 4), textcoords="offset points", fontsize="small", zorder=5)


def data_label(record: Record, place: int | None = None) -> str:
    whose = (place and naming.track_title(record.bodies, place)) or "Measurements"
    return f"{whose}, with 1σ errors" + " and jitter" * bool(record.settings.jitter or record.settings.fits_jitter)
