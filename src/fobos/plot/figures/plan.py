"""What one more epoch would bring, against its date."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fobos.errors import InputError
from fobos.followup.forecast import Forecast, Plan
from fobos.plot import canvas, figure_setup, naming
from fobos.plot.scales import label


@canvas.style()
def plan(planned: Plan) -> Figure:
    """Draw the expected information in bits, and the expected width of each 68% interval, on each date.

    Parameters
    ----------
    planned : Plan
        From `fobos.plan`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = fobos.plot.plan(fobos.plan(posterior, until=2030, steps=2, samples=10_000))
    """
    if not isinstance(planned, Plan):
        raise InputError(f"This figure needs the result of fobos.plan, not a {type(planned).__name__}.")
    record, forecast = planned._record, planned._forecast
    names = [*forecast.names, *["."] * (-len(forecast.names) % 3)]  # a dot is a panel left empty
    rows: list[Any] = [["bits"] * 3, *np.reshape(names, (-1, 3)).tolist()]
    height = 0.7 + (1.6 if naming.has_many_orbits(record.bodies) else 1.9) * len(rows)
    figure = canvas.new_figure(canvas.PAGE_WIDTH, height, record.observations.name, planned.reliable)
    panels = figure.subplot_mosaic(rows)
    panels["bits"].plot(forecast.epochs, forecast.bits, ".-", color=canvas.BLUE)
    panels["bits"].set(
        ylabel="Information (bits)", title=canvas.plain(f"{planned._new.what.capitalize()}, {planned._new}")
    )
    for quantity, name in enumerate(forecast.names):
        _draw_widths(panels[name], forecast, quantity, naming.column_colour(record.bodies, name))
        panels[name].set(title=label(record, name), ylabel="68% width" if quantity % 3 == 0 else "")
    for name, axes in panels.items():
        if planned.best is not None:
            axes.axvline(planned.best, color=canvas.GREEN, linewidth=0.8, label="Best date")
        axes.set(xlabel="Year", ylim=(0, None))
        axes.locator_params("x", nbins=8 if name == "bits" else 4, steps=[1, 2, 5, 10])
    figure_setup.add_legend(figure, 5)
    return figure


def _draw_widths(axes: Axes, forecast: Forecast, quantity: int, colour: str) -> None:
    epochs, settled = forecast.epochs, forecast.after.settled[:, quantity]
    median, lucky, unlucky = (np.where(settled, part[:, quantity], np.nan) for part in forecast.after[:3])
    axes.axhline(forecast.now[quantity], color=canvas.GREY, linestyle="--", label="Now")
    axes.vlines(epochs, lucky, unlucky, color=colour, alpha=0.25, linewidth=3, label="68% of outcomes")
    axes.plot(epochs, median, ".-", color=colour, label="Median afterwards", gid="widths")
    if not settled.all():
        limits = forecast.after.median[~settled, quantity]
        axes.plot(epochs[~settled], limits, "v", color=canvas.VERMILION, fillstyle="none", ms=4, label="Upper limit")
    axes.update_datalim([(epochs[0], 0)])
