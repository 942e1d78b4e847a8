"""The posterior of the period with its aliases, and the companion's mass at each period."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.model.data.dates import DAYS_PER_YEAR
from fobos.plot import canvas, figure_setup
from fobos.results.own_motion import JUPITERS_A_SUN, SMALL_MASS
from fobos.results.periods import SHORT_PERIOD, families, mass_limits
from fobos.results.posterior import Posterior
from fobos.results.record import Record
from fobos.results.summary import percent

_MOST_DOTS, _MOST_ZOOMS = 5000, 3
_FINEST = 200  # bins, for aliases
_LOG_RATIO = 3  # of an axis's ends, from which it is logarithmic


@canvas.style()
def period(posterior: Posterior) -> Figure:
    """Draw a binary's period, with a zoom on its likeliest aliases, over the companion's mass at each period.

    For a star that shows no orbit, the masses get their upper limit.

    Parameters
    ----------
    posterior : Posterior
        A fit of a binary with ``rv``, ``hgca`` or ``scans``.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = fobos.plot.period(unseen)
    """
    record = figure_setup.record_of(posterior)
    if record.bodies.multiple or not record.settings.own_motion:
        raise InputError(
            "This figure is for one companion that --rv, --hgca or --scans weighs. For any other fit, draw the "
            "period in distributions, with --columns."
        )
    unit, factor = ("days", DAYS_PER_YEAR) if np.median(record.columns["period"]) < SHORT_PERIOD else ("yr", 1.0)
    periods, unseen = record.columns["period"] * factor, record.shows_no_orbit
    aliases = [] if unseen else families(record, 0)[:_MOST_ZOOMS]
    aliases = sorted(aliases, key=lambda family: family.values.min()) if len(aliases) > 1 else []
    figure = figure_setup.figure_of(record, canvas.PAGE_WIDTH if aliases else 5.2, 4.9 + 1.7 * bool(aliases))
    grid = figure.add_gridspec(2 + bool(aliases), len(aliases) or 1, height_ratios=[1] * bool(aliases) + [1, 1.5])
    upper = figure.add_subplot(grid[-2, :])
    lower = figure.add_subplot(grid[-1, :], sharex=upper)
    _draw_histogram(upper, periods, 1.0, _FINEST if aliases else 60)
    upper.set(ylabel="Probability per bin", title="No orbit is significant" * unseen)
    upper.tick_params(labelbottom=False, which="both")
    for place, (share, own) in enumerate(aliases):
        zoom, name = figure.add_subplot(grid[0, place]), "ABC"[place]
        _draw_histogram(zoom, own * factor, share, 30)
        zoom.set(title=f"{name}: {percent(share)}", xlabel=f"Period ({unit})")
        upper.text(np.median(own) * factor, 0.97, name, transform=upper.get_xaxis_transform(), ha="center", va="top")
    _draw_masses(lower, record, factor, unseen)
    lower.set_xlabel(f"Period ({unit})")
    figure_setup.add_legend(figure)
    figure.align_ylabels([upper, lower])
    return figure


def _draw_histogram(axes: Axes, periods: Floats, share: float, most_bins: int) -> None:
    """Of every sample, since a rare alias lies far out."""
    low, high = periods.min() * (1 - 1e-12), periods.max() * (1 + 1e-12)
    bins = most_bins if most_bins == _FINEST else int(np.clip(np.sqrt(len(periods)), 10, most_bins))
    counts, edges = np.histogram(
        periods, (np.geomspace if high > _LOG_RATIO * low else np.linspace)(low, high, bins + 1)
    )
    style: dict[str, Any] = {"facecolor": "#9CCBE8", "edgecolor": canvas.BLUE, "linewidth": 0.8}
    axes.stairs(share * counts / len(periods), edges, fill=True, gid="histogram", **style)
    axes.set_ylim(0, 1.2 * share * counts.max() / len(periods))
    _lay_out(axes, "x", periods)
    axes.use_sticky_edges = False


def _lay_out(axes: Axes, direction: str, values: Floats) -> None:
    axis = axes.xaxis if direction == "x" else axes.yaxis
    if values.max() > _LOG_RATIO * values.min():
        axes.set(**{f"{direction}scale": "log"})
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if values.max() < 100 * values.min() else (1,)))
        axis.set_major_formatter(
            "{x:g}" if values.min() > 1e-3 and values.max() < 1e5 else ticker.LogFormatterSciNotation()
        )
        axis.set_minor_formatter(ticker.NullFormatter())
    else:
        axis.set_major_locator(ticker.MaxNLocator(3 if np.ptp(values) < 0.01 * values.max() else 5))


def _draw_masses(axes: Axes, record: Record, factor: float, unseen: bool) -> None:
    tilted = unseen or not record.has_only_velocities  # the limits are on the mass itself
    masses = record.columns["mass_2" if tilted else "mass_2_sin_inc"]
    unit, scale = (r"\mathrm{Jup}", JUPITERS_A_SUN) if np.median(masses) < SMALL_MASS else (r"\odot", 1.0)
    dots = record.columns["period"][:_MOST_DOTS] * factor, masses[:_MOST_DOTS] * scale
    axes.plot(*dots, ".", color=canvas.INK, markersize=2.5, mew=0, alpha=0.5, rasterized=True, gid="masses")
    if unseen and (limits := mass_limits(record)):
        ends, masses = (np.array([limit[name] for limit in limits]) for name in ("period", "mass_2"))
        axes.hlines(masses * scale, *ends.T * factor, color=canvas.VERMILION, label="95% upper limit", gid="limits")
    _lay_out(axes, "y", dots[1])
    axes.set_ylabel(("Mass $m_2$" if tilted else r"Least mass $m_2 \sin i$") + rf" ($\mathrm{{M}}_{unit}$)")
