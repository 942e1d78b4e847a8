"""How measurements are told apart: by instrument, and by whether the fit took them for flipped or wild."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from fobos.arrays import Bools, Floats
from fobos.model.data.measurements import Measurements
from fobos.model.data.observations import Observations
from fobos.plot import canvas
from fobos.results.record import Record

MANY = 50  # points, from which they are drawn smaller
_MARKERS = "os^DvP<h"
_COLOURS = (
    canvas.INK,
    canvas.ORANGE,
    canvas.GREEN,
    canvas.PURPLE,
    canvas.BLUE,
    canvas.BROWN,
    canvas.SKY_BLUE,
    canvas.GREY,
)
_LONGEST_NAME = 24
_DOUBTS: dict[str, dict[str, Any]] = {
    "flipped": {"marker": "o", "mfc": "none", "mec": canvas.VERMILION, "mew": 0.7, "label": "Flipped, and turned back"},
    "wild": {"marker": "x", "mec": canvas.VERMILION, "mew": 1.1, "label": "Wild"},
}


def by_instrument(every: NDArray[np.str_], own: NDArray[np.str_]) -> Iterator[tuple[Bools, dict[str, Any]]]:
    """The rows of `own` that look alike, styled by their rank among `every` row. The rarest of many share a style."""
    names, counts = np.unique(every, return_counts=True)
    order = np.argsort(-counts, kind="stable")
    ranks = np.minimum(np.argsort(order), len(_MARKERS) - 1)[np.searchsorted(names, own)]
    for rank in np.unique(ranks):
        name = "Others" if rank + 1 == len(_MARKERS) < len(names) else str(names[order[rank]])
        name = name or ("Measurements" if len(names) == 1 else "Unnamed")
        name = "Instrument " * name.isdigit() + name  # some files only number them
        name = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
        yield ranks == rank, {"marker": _MARKERS[rank], "color": _COLOURS[rank], "label": canvas.legend_label(name)}


@dataclass(frozen=True)
class Marks:
    instrument: NDArray[np.str_]  # for each row of the observations
    doubts: tuple[tuple[int, str], ...] = ()  # such rows, each with "flipped" or "wild"
    tinted: bool = True  # whether instruments may differ in colour, which some figures need for something else

    @classmethod
    def of(cls, record: Record, tinted: bool = True) -> "Marks":
        return cls.found(record.observations, record.positions, record.diagnostics.findings, tinted)

    @classmethod
    def found(
        cls, observations: Observations, data: Measurements, findings: Mapping[str, Any], tinted: bool
    ) -> "Marks":
        """From what a term of positions found in its `data`."""
        chances = findings.get("positions", {})
        doubts = ((int(data.row[k]), word) for word in _DOUBTS for k, p in enumerate(chances.get(word, ())) if p > 0.5)
        return cls(observations.instrument, tuple(doubts), tinted)

    def rows(self, data: Measurements, word: str) -> Bools:
        return np.isin(data.row, [row for row, own in self.doubts if own == word])

    def series(self, data: Measurements, colour: str, label: str) -> Iterator[tuple[Bools, dict[str, Any]]]:
        """The rows that look alike, with their marker, colour and label."""
        if len(np.unique(self.instrument)) <= 1:
            for place in np.unique(data.body):
                marker = _MARKERS[(place - 1) % len(_MARKERS)]
                yield data.body == place, {"marker": marker, "color": colour, "label": label}
            return
        yield data.row < 0, {"marker": "+", "color": colour, "mec": colour, "mew": 0.8, "label": label}
        for rows, style in by_instrument(self.instrument, self.instrument[data.row]):
            yield rows, style | ({} if self.tinted else {"color": colour})

    def size(self, data: Measurements, usual: float) -> float:
        """Of a marker. Among many it shrinks, but not so far that an instrument's shape is lost."""
        return usual if len(data) < MANY else 3.2 if (self.instrument != self.instrument[0]).any() else 1.8

    def draw_doubts(self, axes: Axes, data: Measurements, x: Floats, y: Floats) -> None:
        for word, style in _DOUBTS.items():
            if (rows := self.rows(data, word)).any():
                size = 8 if len(data) < MANY else 6
                axes.plot(x[rows], y[rows], linestyle="", markersize=size, zorder=8, gid=word, **style)
