"""The figure of a population."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter

from fobos.arrays import Floats
from fobos.plot.canvas import BLUE, GREY, INK, PAGE_WIDTH, new_figure, style
from fobos.readers.wording import counted
from fobos.surveys.population.likelihood import log_norm

_CURVES = 4000
_BANDS = ((95, 0.2), (68, 0.45))  # per cent, and opacity


@style()
def draw(columns: dict[str, Floats], summary: dict[str, Any]) -> Figure:
    title = f"Eccentricities of {counted(summary['systems'], 'binary', 'binaries')}"
    panels = [["e", "parameters"], ["bins", "bins"]][: 1 + ("bins" in summary)]
    figure = new_figure(PAGE_WIDTH, 0.6 + 2.6 * len(panels), title, summary["reliable"])
    left, right, *below = figure.subplot_mosaic(panels, width_ratios=(3, 2)).values()  # type: ignore[arg-type]
    for axes in below:
        _by_separation(axes, summary["bins"])
    first = columns["alpha"] + 1
    _distribution(left, first[:_CURVES], columns.get("B", np.ones_like(first))[:_CURVES], summary["e_max"])
    if "B" in columns:
        _shapes(right, first, columns["B"])
    else:
        _slope(right, columns["alpha"], summary["parameters"]["alpha"])
    return figure


def _distribution(axes: Axes, first: Floats, second: Floats, e_max: float) -> None:
    e = (np.arange(200)[:, None] + 0.5) / 200 * e_max
    density = np.exp(log_norm(first, second, e_max) + (first - 1) * np.log(e) + (second - 1) * np.log1p(-e))
    axes.plot(e, np.median(density, axis=1), color=BLUE, label="median", gid="median")
    for share, opacity in _BANDS:
        low, high = np.percentile(density, (50 - share / 2, 50 + share / 2), axis=1)
        axes.fill_between(e[:, 0], low, high, color=BLUE, alpha=opacity, linewidth=0, label=f"{share}%")
    axes.plot((0, e_max), (1 / e_max, 1 / e_max), "--", color=GREY, label="uniform")
    axes.plot((0, e_max), (0, 2 / e_max), ":", color=INK, label="thermal")
    top = max(np.percentile(density[4:-4], 97.5, axis=1).max(), 2 / e_max)  # the ends may be infinite
    axes.set(xlabel="Eccentricity", ylabel="Probability density", xlim=(0, e_max), ylim=(0, 1.3 * top))
    axes.legend(loc="upper left", ncols=3)


def _by_separation(axes: Axes, bins: list[dict[str, Any]]) -> None:
    for one in bins:
        (low, high), alpha = one["separation"], one["parameters"]["alpha"]
        ends = (low or high / 10, high)
        for share, opacity in _BANDS:
            axes.fill_between(ends, *alpha[f"interval{share}"], color=BLUE, alpha=opacity, linewidth=0)
        axes.plot(ends, [alpha["median"]] * 2, color=BLUE, gid="bin")
    axes.axhline(0, linestyle="--", color=GREY)
    axes.axhline(1, linestyle=":", color=INK)
    axes.set(xlabel="Projected separation (au)", ylabel=r"$\alpha$", xscale="log")


def _slope(axes: Axes, alpha: Floats, described: dict[str, Any]) -> None:
    density, edges = np.histogram(alpha, 200, density=True)
    centres, density = (edges[1:] + edges[:-1]) / 2, gaussian_filter(density, 2)
    axes.plot(centres, density, color=BLUE)
    for share, opacity in _BANDS:
        low, high = described[f"interval{share}"]
        inside = np.linspace(low, high, 200)
        axes.fill_between(inside, np.interp(inside, centres, density), color=BLUE, alpha=opacity, linewidth=0)
    axes.set(xlabel=r"$\alpha$, in $p(e) \propto e^\alpha$", ylabel="Posterior density", xlim=edges[[0, -1]])
    axes.axvline(0, linestyle="--", color=GREY)
    axes.axvline(1, linestyle=":", color=INK)
    axes.set_ylim(bottom=0)


def _shapes(axes: Axes, first: Floats, second: Floats) -> None:
    counts, *edges = np.histogram2d(np.log(first), np.log(second), 80)
    counts = gaussian_filter(counts, 1)
    ordered = np.sort(counts, axis=None)[::-1]
    x, y = (np.exp((side[1:] + side[:-1]) / 2) for side in edges)
    for share, opacity in _BANDS:
        level = ordered[np.searchsorted(ordered.cumsum(), share / 100 * ordered.sum())]
        axes.contourf(x, y, counts.T, [level, ordered[0] + 1], colors=BLUE, alpha=opacity)
    axes.plot(1, 1, "s", color=GREY, markersize=4, label="uniform")
    axes.plot(2, 1, "o", color=INK, markersize=4, label="thermal")
    scales = ["log" if side[-1] > 30 * side[0] else "linear" for side in (x, y)]
    axes.set(xlabel=r"$A$, in $p(e) \propto e^{A-1} (1-e)^{B-1}$", ylabel="$B$", xscale=scales[0], yscale=scales[1])
    axes.use_sticky_edges = False
    axes.legend()
