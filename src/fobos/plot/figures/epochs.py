"""What each epoch added."""

from collections.abc import Iterable, Sequence

from matplotlib.figure import Figure

from fobos.plot import canvas, figure_setup, marginals, naming
from fobos.plot.epoch_pairs import Pair, choose_pairs, fit_rows, rows_of
from fobos.plot.marks import Marks
from fobos.plot.overlays import Columns, Overlay
from fobos.plot.scales import Scale, label
from fobos.results.posterior import Posterior
from fobos.results.record import Record

_DASHES = ("-", (0, (5, 1.5)), (0, (1, 1)), (0, (5, 1, 1, 1)), (0, (2.5, 1)), "-")  # for print without colour


@canvas.style()
def epochs(
    posterior: Posterior,
    *,
    pairs: Iterable[Sequence[int]] | None = None,
    truth: Columns = None,
    compare: Columns = None,
    compare_label: str = "Published",
) -> Figure:
    """Draw cumulative curves of a, e and the inclination from all the epochs, beside new fits of pairs of them.

    Parameters
    ----------
    posterior : Posterior
        A fit of positions on three dates or more.
    pairs : list of (int, int), optional
        Up to six pairs of epochs, numbered as `sky` does. By default they span the data.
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
    >>> figure = fobos.plot.epochs(posterior, pairs=[(1, 2)])
    """
    record = figure_setup.imaged_record_of(posterior, "what each position added")
    names = figure_setup.of_each_orbit(record, ("a", "e", "inc"))
    overlay = Overlay(record, names, truth, compare, compare_label)
    parts = dict(_fit_pair(record, pair) for pair in choose_pairs(record, pairs))
    row = 1.8 if naming.has_many_orbits(record.bodies) else 2.2
    figure = figure_setup.figure_of(record, canvas.PAGE_WIDTH, 1.1 + row * record.bodies.orbits)
    grid = figure.subplots(record.bodies.orbits, 3, sharey=True, squeeze=False)
    for axes, name in zip(grid.flat, names, strict=True):
        scale = Scale(record, name, overlay.marks(name), [part.summarised(name) for part in parts.values() if part])
        marginals.draw_cumulative(
            axes, scale.values, color=canvas.INK, linewidth=2, zorder=3, label="All epochs", gid="cumulative"
        )
        marginals.shade_interval(axes, scale, "68% interval of all epochs")
        for (title, part), colour, dashes in zip(parts.items(), canvas.SERIES, _DASHES, strict=False):
            if part:
                marginals.draw_cumulative(
                    axes, part.summarised(name), color=colour, linestyle=dashes, label=title, gid="pair"
                )
            else:
                axes.plot([], [], " ", label=title)
        overlay.draw(axes, scale)
        scale.apply(axes)
        axes.set_xlabel(label(record, name))
    for axes in grid[:, 0]:
        axes.set_ylabel("Cumulative probability")
    figure_setup.add_legend(figure, 4 if max(map(len, parts)) < 25 else 2)
    return figure


def _fit_pair(record: Record, pair: Pair) -> tuple[str, Record | None]:
    """The fit, under its title in the legend."""
    rows, borrowed = rows_of(record, pair)
    part = fit_rows(record, rows)
    verdict = ": no orbit found" if part is None else "" if part.diagnostics.reliable else ": not reliable"
    wild = any((row, "wild") in Marks.of(record).doubts for row in rows)
    return (
        f"Epochs {pair[0]} and {pair[1]}" + ", or the nearest" * borrowed + ", with a wild row" * wild + verdict,
        part,
    )
