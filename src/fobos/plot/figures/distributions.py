"""Histograms over cumulative curves."""

import math
from collections.abc import Sequence

from matplotlib.figure import Figure

from fobos.model.columns import split_name
from fobos.plot import canvas, figure_setup, marginals, naming
from fobos.plot.marks import Marks
from fobos.plot.overlays import Columns, Overlay
from fobos.plot.positions import known_parallax, path_of
from fobos.plot.scales import Scale, label
from fobos.results.posterior import Posterior
from fobos.results.record import Record

_ACROSS = 3


@canvas.style()
def distributions(
    posterior: Posterior,
    columns: str | Sequence[str] | None = None,
    *,
    truth: Columns = None,
    compare: Columns = None,
    compare_label: str = "Published",
) -> Figure:
    """Draw histograms over cumulative curves, each in its column's unit and with the 68% interval shaded.

    Parameters
    ----------
    posterior : Posterior
        Any fit.
    columns : str or list of str, optional
        By default a, e and the inclination of each orbit.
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
    >>> figure = fobos.plot.distributions(posterior, "e", compare={"e": (0.1, 0.4)})
    """
    record = figure_setup.record_of(posterior)
    names = figure_setup.chosen_columns(record, columns, ("a", "e", "inc"))
    overlay = Overlay(record, names, truth, compare, compare_label)
    across, blocks = min(len(names), _ACROSS), math.ceil(len(names) / _ACROSS)
    small = naming.has_many_orbits(record.bodies) and blocks > 2
    height = 0.6 + (2.3 if small else 3.3) * blocks
    figure = figure_setup.figure_of(record, canvas.COLUMN_WIDTH if across == 1 else canvas.PAGE_WIDTH, height)
    grid = figure.add_gridspec(2 * blocks, across)
    for place, name in enumerate(names):
        block, column = divmod(place, across)
        upper = figure.add_subplot(grid[2 * block, column])
        lower = figure.add_subplot(grid[2 * block + 1, column], sharex=upper)
        separations = _projected_separation(record, name)
        scale = Scale(record, name, [*separations, *overlay.marks(name)])
        scale.apply(lower)
        marginals.draw_histogram(upper, scale)
        marginals.draw_cumulative(lower, scale.values, color=scale.colour, gid="cumulative")
        for axes in (upper, lower):
            marginals.shade_interval(axes, scale)
            for separation in separations:
                axes.axvline(
                    separation, color=canvas.INK, linestyle=":", label="Widest projected separation", gid="separation"
                )
            overlay.draw(axes, scale)
        upper.tick_params(labelbottom=False)
        upper.locator_params(axis="y", nbins=5)  # ticks that changed with the layout would outgrow its margin
        lower.set_xlabel(label(record, name))
        if column == 0:
            upper.set_ylabel("Probability" if small else "Probability per bin")
            lower.set_ylabel("Cumulative")
    figure_setup.add_legend(figure, 1 if across == 1 else 4)
    figure.align_ylabels()
    return figure


def _projected_separation(record: Record, column: str) -> list[float]:
    """In the column's unit; none unless it is a semi-major axis. Wild rows do not count."""
    quantity, suffix = split_name(column)
    mas = 1.0 if quantity == "a_mas" else known_parallax(record) if quantity == "a" else None
    if mas is None or not record.system.is_imaged:
        return []
    path = path_of(record, record.bodies.suffixes.index(suffix))
    tame = path.sep[~Marks.of(record).rows(path, "wild")]
    if not len(tame):
        return []
    widest, samples = float(tame.max()) / mas, record.summarised(column)
    # A mark far from a sharp posterior would squeeze it into a spike.
    return [widest] if abs(widest - samples.mean()) < 2 * (samples.max() - samples.min()) else []
