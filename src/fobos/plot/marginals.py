"""One column of the samples on one panel: its histogram, its cumulative curve and its interval."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from fobos.arrays import Floats
from fobos.plot import canvas
from fobos.plot.scales import Scale

_MOST_STEPS = 1000


def shade_interval(axes: Axes, scale: Scale, label: str = "68% interval") -> None:
    for span in () if scale.fixed else scale.spans(*scale.interval):
        axes.axvspan(*span, color=canvas.SHADE, linewidth=0, zorder=0, label=label, gid="interval")


def draw_histogram(axes: Axes, scale: Scale) -> None:
    """The share of all the samples in each bin."""
    if scale.fixed:
        axes.axvline(scale.values[0], color=scale.colour)
        axes.text(0.97, 0.93, "fixed", transform=axes.transAxes, ha="right", va="top", color=canvas.GREY)
        return
    bins = int(np.clip(np.sqrt(scale.record.diagnostics.ess) / 2, 10, 60))
    counts, edges = np.histogram(scale.values, scale.edges(bins))
    shares = counts / len(scale.values)
    axes.stairs(shares, edges, color=scale.colour, linewidth=1.2, gid="histogram")
    axes.set_ylim(0, 1.08 * shares.max())


def draw_cumulative(axes: Axes, values: Floats, **style: Any) -> None:
    ranks = np.unique(np.linspace(0, len(values) - 1, _MOST_STEPS).astype(int))
    ordered = np.sort(values)[ranks]
    axes.step(np.append(ordered[0], ordered), np.append(0, (ranks + 1) / len(values)), where="post", **style)
    axes.set_ylim(0, 1.02)
