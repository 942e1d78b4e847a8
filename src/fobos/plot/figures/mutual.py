"""The angle between neighbouring orbits."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fobos.errors import InputError
from fobos.plot import canvas, figure_setup, naming
from fobos.plot.overlays import Columns, Overlay
from fobos.plot.scales import Scale, label
from fobos.results.posterior import Posterior
from fobos.results.summary import KOZAI_LIDOV, mutual_summary, percent

_ISOTROPIC_KOZAI = math.cos(math.radians(KOZAI_LIDOV[0]))


@canvas.style()
def mutual(
    posterior: Posterior, *, truth: Columns = None, compare: Columns = None, compare_label: str = "Published"
) -> Figure:
    """Draw each mutual inclination in degrees, against that of random planes and with the Kozai-Lidov range.

    Parameters
    ----------
    posterior : Posterior
        A fit of three bodies or more.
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
    >>> system = {"masses": [1, 0.5, 0.3], "distance": 50, "seed": 1}
    >>> data, truth = fobos.simulate([2012, 2017, 2022], elements={"a": [20, 400]}, **system)
    >>> figure = fobos.plot.mutual(fobos.fit(data, **system, samples=1000), truth=truth)
    """
    record = figure_setup.record_of(posterior)
    if not record.bodies.multiple:
        raise InputError("A mutual inclination needs two orbits, and this is a binary.")
    names = sorted(record.system.table.mutual)
    overlay = Overlay(record, names, truth, compare, compare_label)
    figure, panels = figure_setup.panel_grid(record, len(names), (5.2, 3.8), 3.8)
    for axes, name in zip(panels, names, strict=True):
        _draw_pair(axes, Scale(record, name), overlay)
    figure_setup.add_legend(figure, 2 if len(names) == 1 else 4)
    return figure


def _draw_pair(axes: Axes, scale: Scale, overlay: Overlay) -> None:
    record, name = scale.record, scale.column
    chance, expected = percent(mutual_summary(record, name)["p_kozai_lidov"]), percent(_ISOTROPIC_KOZAI)
    kozai, widest = f"Kozai–Lidov range: {chance} (isotropic: {expected})", 180
    if small := naming.has_many_orbits(record.bodies):
        orbits = " and ".join(name.split("_")[2:])
        axes.set_title(f"Orbits {orbits}\nKozai–Lidov: {chance}")
        kozai = f"Kozai–Lidov range (isotropic: {expected})"
        # Planets are often nearly coplanar, and would fill one bin.
        widest = next((end for end in (15, 30, 90) if end >= max([scale.values.max(), *overlay.marks(name)])), 180)
    bins = 18 if record.diagnostics.ess < 1000 else 45 if record.diagnostics.ess < 20_000 else 90
    density, edges = np.histogram(scale.values, bins, (0, widest), density=True)
    axes.stairs(density, edges, color=canvas.BLUE, linewidth=1.4, label="Posterior", gid="histogram")
    angles = np.linspace(0, 180, 181)
    isotropic = np.sin(np.radians(angles)) * np.pi / 360
    axes.plot(angles, isotropic, color=canvas.INK, linestyle=":", label="Isotropic orbits", gid="isotropic")
    axes.axvspan(*KOZAI_LIDOV, color=canvas.ORANGE, alpha=0.18, linewidth=0, zorder=0, label=kozai, gid="kozai-lidov")
    overlay.draw(axes, scale)
    axes.set(xlim=(0, widest), ylim=(0, None), xticks=np.linspace(0, widest, 4 if small else 7))
    axes.set(xlabel=label(record, name, brief=small), ylabel="Probability per degree")
