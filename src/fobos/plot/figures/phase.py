"""Size against shape, by where the companion is on its orbit."""

import numpy as np
from matplotlib.figure import Figure

from fobos.plot import canvas, figure_setup, naming
from fobos.plot.overlays import Columns, Overlay
from fobos.plot.scales import Scale, label
from fobos.results.posterior import Posterior
from fobos.results.summary import percent

_MOST_DOTS = 5000


@canvas.style()
def phase(
    posterior: Posterior, *, truth: Columns = None, compare: Columns = None, compare_label: str = "Published"
) -> Figure:
    """Draw a in au against e, coloured by whether the companion was nearer to periastron or to apastron.

    Parameters
    ----------
    posterior : Posterior
        Any fit.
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
    >>> figure = fobos.plot.phase(posterior)
    """
    record = figure_setup.record_of(posterior)
    overlay = Overlay(record, figure_setup.of_each_orbit(record, ("a", "e")), truth, compare, compare_label)
    bodies = record.bodies
    figure, panels = figure_setup.panel_grid(record, bodies.orbits, (4.6, 4.2), 4.2)
    for axes, orbit in zip(panels, bodies.listed, strict=True):
        suffix = bodies.suffixes[orbit]
        names = (figure_setup.shown_as(record, quantity) + suffix for quantity in ("a", "e"))
        a, e = (Scale(record, name, overlay.marks(name)) for name in names)
        far = abs(record.columns[f"mean_anomaly{suffix}"] % 360 - 180) < 90
        # One scatter in the samples' random order, so that neither colour lies on top.
        colours = np.where(far[:_MOST_DOTS], canvas.ORANGE, canvas.BLUE).tolist()
        size = float(np.clip(5000 / len(colours), 3, 12))
        axes.scatter(a.values[:_MOST_DOTS], e.values[:_MOST_DOTS], size, colours, linewidths=0, rasterized=True)
        for apsis, colour in (("periastron", canvas.BLUE), ("apastron", canvas.ORANGE)):
            axes.plot([], [], "o", color=colour, markersize=4, label=f"Nearer {apsis} in {record.ref_epoch:.1f}")
        shares = f"{percent(float(np.mean(~far)))} nearer periastron"
        joint = "\n" if naming.has_many_orbits(bodies) else ": "
        axes.set_title(joint.join(filter(None, [naming.orbit_title(bodies, orbit), shares])))
        overlay.draw(axes, a)
        overlay.draw(axes, e, "y")
        a.apply(axes)
        e.apply(axes, "y")
        axes.set(xlabel=label(record, a.column), ylabel=label(record, e.column))
    figure_setup.add_legend(figure, 2)
    return figure
