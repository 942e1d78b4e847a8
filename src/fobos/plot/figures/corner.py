"""Every pair of some columns against each other."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter

from fobos.plot import canvas, figure_setup, marginals, naming
from fobos.plot.overlays import Columns, Overlay
from fobos.plot.scales import Scale, label
from fobos.results.posterior import Posterior

PAPERS_FIVE = ("a", "e", "inc", "argp", "mean_anomaly")
_MOST_ELEMENTS = 10  # by default
_LEVELS = (0.95, 0.68)
_TINTS = (to_rgba(canvas.SKY_BLUE, 0.35), to_rgba(canvas.BLUE, 0.55))
_MOST_DOTS = 2000
_LEAST_FOR_CONTOURS = 300  # effective samples
_MARGIN, _LABELS_AT, _GAP = 0.8, 0.57, 0.09  # inches


@canvas.style()
def corner(
    posterior: Posterior,
    columns: str | Sequence[str] | None = None,
    *,
    truth: Columns = None,
    compare: Columns = None,
    compare_label: str = "Published",
) -> Figure:
    """Draw a corner plot, with the 68% intervals shaded and contours around 68% and 95% of the samples.

    Parameters
    ----------
    posterior : Posterior
        Any fit.
    columns : str or list of str, optional
        By default a, e, inc, argp and mean_anomaly of each orbit; or of many orbits, as many as make ten columns.
    truth : dict, optional
        True values by column, in the columns' units.
    compare : dict, optional
        Another paper's intervals by column, each as (low, high) or (low, value, high).
    compare_label : str
        Their name in the legend.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = fobos.plot.corner(posterior, ["a", "e"], truth={"a": 10.2})
    """
    record = figure_setup.record_of(posterior)
    if columns is None and naming.has_many_orbits(record.bodies):
        columns = figure_setup.of_each_orbit(record, PAPERS_FIVE[: _MOST_ELEMENTS // record.bodies.orbits])
    names = figure_setup.chosen_columns(record, columns, PAPERS_FIVE)
    overlay = Overlay(record, names, truth, compare, compare_label)
    scales = [Scale(record, name, overlay.marks(name)) for name in names]
    count = len(scales)
    step = float(np.clip((canvas.PAGE_WIDTH - _MARGIN - 0.1) / count, 1.05, 2.6))
    side = _MARGIN + step * count
    figure = figure_setup.measured_figure(record, side + 0.1, side)
    lettering = "medium" if count <= 5 else "small"
    for row, y in enumerate(scales):
        for column, x in enumerate(scales[: row + 1]):
            axes = figure_setup.add_square(figure, _MARGIN + step * column, side - step * (row + 1), step - _GAP)
            if row == column:
                marginals.draw_histogram(axes, x)
                marginals.shade_interval(axes, x)
                overlay.draw(axes, x)
                axes.set_yticks([])
            else:
                _draw_pair(axes, x, y)
                overlay.draw_truth(axes, x)
                overlay.draw_truth(axes, y, "y")
                y.apply(axes, "y", ticks=4)
            x.apply(axes, "x", ticks=4)
            axes.tick_params(labelsize="small", labelleft=column == 0, labelbottom=row == count - 1)
            if row == count - 1:
                axes.tick_params("x", labelrotation=45, pad=1)
                for tick_label in axes.get_xticklabels():
                    tick_label.set(horizontalalignment="right", rotation_mode="anchor")
                axes.set_xlabel(label(record, x.column, brief=True), fontsize=lettering)
                axes.xaxis.set_label_coords(0.5, -_LABELS_AT / (step - _GAP))
            if column == 0 and row:
                axes.set_ylabel(label(record, y.column, brief=True), fontsize=lettering)
                axes.yaxis.set_label_coords(-_LABELS_AT / (step - _GAP), 0.5)
    corner_of_grid = (side - _GAP) / figure.get_size_inches()
    figure_setup.add_legend(figure, 1, loc="upper right", bbox_to_anchor=tuple(corner_of_grid))
    return figure


def _draw_pair(axes: Axes, x: Scale, y: Scale) -> None:
    """The dots show what smoothing would hide: thin ridges, and families of few samples."""
    ess = x.record.diagnostics.ess
    smooth = ess >= _LEAST_FOR_CONTOURS and not (x.fixed or y.fixed)
    dots = x.values[:_MOST_DOTS], y.values[:_MOST_DOTS]
    axes.plot(*dots, ".", color=canvas.INK, markersize=1.4 if smooth else 2.5, markeredgewidth=0,
              alpha=0.3 if smooth else 0.7, rasterized=True, zorder=0.5)  # fmt: skip
    if not smooth:
        return
    bins = int(np.clip(np.sqrt(ess) / 2, 20, 60))
    counts = np.histogram2d(x.values, y.values, (x.edges(bins), y.edges(bins)))[0]
    density = gaussian_filter(counts, 1.0)
    # Thresholds count the samples themselves, so that smoothing does not widen what a contour holds.
    order = np.argsort(-density, axis=None)
    held = counts.flat[order].cumsum() / len(x.values)
    levels = [density.flat[order[min(int(np.searchsorted(held, level)), len(order) - 1)]] for level in _LEVELS]
    if levels[0] < levels[1] < density.max():
        centres = [scale.edges(2 * bins)[[0, *range(1, 2 * bins, 2), -1]] for scale in (x, y)]
        contours = axes.contourf(*centres, np.pad(density.T, 1, "edge"), [*levels, density.max()], colors=_TINTS)
        contours.set_gid("contours")
        for level, tint in zip(_LEVELS[::-1], _TINTS[::-1], strict=True):
            axes.fill([], [], facecolor=tint, label=f"{level:.0%} of the samples")
