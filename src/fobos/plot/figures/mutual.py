"""The angle between a triple's two orbits."""

import numpy as np
from matplotlib.figure import Figure

from fobos.errors import InputError
from fobos.plot import canvas, figure_setup
from fobos.plot.overlays import Columns, Overlay
from fobos.plot.scales import Scale, label
from fobos.results.posterior import Posterior
from fobos.results.summary import KOZAI_LIDOV, percent, triple_summary


@canvas.style()
def mutual(
    posterior: Posterior, *, truth: Columns = None, compare: Columns = None, compare_label: str = "Published"
) -> Figure:
    """A triple's mutual inclination against that of randomly oriented orbits, with the Kozai-Lidov range.

    `truth` may give a value of inc_mutual, and `compare` its (low, high) or (low, value, high).
    """
    record = figure_setup.record_of(posterior)
    if not record.bodies.multiple:
        raise InputError("A mutual inclination needs the two orbits of a triple, and this is a binary.")
    overlay = Overlay(record, ["inc_mutual"], truth, compare, compare_label)
    figure = figure_setup.figure_of(record, 5.2, 3.8)
    axes = figure.subplots()
    scale = Scale(record, "inc_mutual")
    bins = 18 if record.diagnostics.ess < 1000 else 45 if record.diagnostics.ess < 20_000 else 90
    density, edges = np.histogram(scale.values, bins, (0, 180), density=True)
    axes.stairs(density, edges, color=canvas.BLUE, linewidth=1.4, label="Posterior", gid="histogram")
    angles = np.linspace(0, 180, 181)
    isotropic = np.sin(np.radians(angles)) * np.pi / 360
    axes.plot(angles, isotropic, color=canvas.INK, linestyle=":", label="Isotropic orbits", gid="isotropic")
    chance, expected = triple_summary(record)["p_kozai_lidov"], float(np.cos(np.radians(KOZAI_LIDOV[0])))
    kozai = f"Kozai–Lidov range: {percent(chance)} (isotropic: {percent(expected)})"
    axes.axvspan(*KOZAI_LIDOV, color=canvas.ORANGE, alpha=0.18, linewidth=0, zorder=0, label=kozai, gid="kozai-lidov")
    overlay.draw(axes, scale)
    axes.set(xlim=(0, 180), ylim=(0, None), xticks=range(0, 181, 30))
    axes.set(xlabel=label(record, "inc_mutual"), ylabel="Probability per degree")
    figure_setup.add_legend(figure, 2)
    return figure
