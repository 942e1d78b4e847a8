"""A background star's track against the measurements."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.followup.background import Background
from fobos.followup.odds import Odds
from fobos.model.data.measurements import Measurements
from fobos.plot import canvas, curves, figure_setup
from fobos.plot.marks import Marks
from fobos.plot.positions import View, error_ellipses
from fobos.plot.scales import wrapped_degrees
from fobos.results.prediction import sep_and_pa

_DRAWS = 500
_DATES_A_YEAR, _FEWEST_DATES, _MOST_DATES = 40, 200, 2000
_TITLES = {"companion": "a companion", "background": "a background star", "neither": "neither fits"}


@canvas.style()
def bound(odds: Odds) -> Figure:
    """Draw where a background star would have gone from the first position, on the sky and against time.

    Parameters
    ----------
    odds : Odds
        From `fobos.bound`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> primary = {"ra": 326.34, "dec": -12.78, "pm_ra": 94.1, "pm_dec": -0.5, "parallax": 24.53}
    >>> figure = fobos.plot.bound(fobos.bound("examples/hd206893b.csv", mass=1.32, **primary))
    """
    if not isinstance(odds, Odds):
        raise InputError(f"This figure needs the result of fobos.bound, not a {type(odds).__name__}.")
    background, (data, marks) = odds._background, _as_favoured(odds)
    sound = int(marks.rows(data, "wild").argmin())
    start = Background(background.primary, background.field_spread, data.take([sound]), background.first_epoch)
    measured = background.first_epoch + data.time
    beyond = 0.05 * np.ptp(measured) or 1.0
    count = int(np.clip(_DATES_A_YEAR * np.ptp(measured), _FEWEST_DATES, _MOST_DATES))
    dates = np.linspace(measured[0] - beyond, measured[-1] + beyond, count)
    track, expected = start.best_track(dates), start.best_track(measured)

    figure = canvas.new_figure(canvas.PAGE_WIDTH, 4.2, odds._observations.name, odds.reliable)
    panels = figure.subplot_mosaic([["sky", "sep"], ["sky", "pa"]])
    sky, view = panels["sky"], View.around(np.vstack([track, *error_ellipses(data)]), 0.1)
    sky.plot(*view.xy(track).T, color=canvas.VERMILION, linewidth=1, label="Background star at rest", gid="track")
    sky.plot(*view.xy(expected).T, "o", color=canvas.VERMILION, mfc="white", ms=4, label="On the measured dates")
    sky.plot(*view.xy(np.stack([expected, data.sky])).T.swapaxes(1, 2), ":", color=canvas.GREY, linewidth=0.6)
    canvas.mark_primary(sky)
    label = "Measurements, with 1σ errors" + " and jitter" * bool(odds._settings.jitter or odds._settings.fits_jitter)
    view.draw(sky, data, marks, canvas.INK, label)
    view.apply(sky)
    limit = "≤ " * odds.is_upper_limit
    sky.set_title(f"log$_{{10}}$ odds {limit}{odds.log10_odds:+,.1f}: {_TITLES.get(odds.verdict, odds.verdict)}")

    stars = start.tracks(dates, start.draw(np.random.default_rng(0), _DRAWS))
    bands = {f"Moving by 0 ± {background.field_spread:g} mas/yr (68%)": (canvas.VERMILION, stars)}
    if odds._companion.record and odds._companion.fits:
        bands["Fitted orbits (68%)"] = canvas.BLUE, curves.first_rows(odds._companion.record, _DRAWS).offsets(dates)
    _draw_against_time(panels["sep"], panels["pa"], dates, track, bands, data.as_sep_pa(), measured)
    figure_setup.add_legend(figure, 3)
    return figure


def _as_favoured(odds: Odds) -> tuple[Measurements, Marks]:
    """The positions as the likelier hypothesis takes them."""
    record, star = odds._companion.record, odds._background
    if record and odds.log10_odds > 0:
        return record.positions, Marks.of(record, tinted=False)
    return star.positions, Marks.found(odds._observations, star.positions, star.findings, tinted=False)


def _draw_against_time(
    upper: Axes,
    lower: Axes,
    dates: Floats,
    track: Floats,
    bands: dict[str, tuple[str, Floats]],
    data: Measurements,
    measured: Floats,
) -> None:
    first = int(np.searchsorted(dates, measured[0]))
    angles = np.degrees(np.unwrap(data.value[:, 1]))

    def continuous(places: Floats) -> tuple[Floats, Floats]:
        """With angles that run on through north, from the first measured one."""
        sep, pa = sep_and_pa(places[:, 0], places[:, 1])
        pa = np.unwrap(pa, period=360, axis=0)
        return sep, pa + 360 * np.round((angles[0] - pa[first]) / 360)

    dots: dict[str, Any] = {"fmt": "o", "color": canvas.INK, "markersize": 3, "elinewidth": 0.8}
    for part, (axes, name) in enumerate(((upper, "Separation (mas)"), (lower, "Position angle (deg)"))):
        for label, (colour, places) in bands.items():
            edges = np.percentile(continuous(places)[part], (16, 84), axis=1)
            axes.fill_between(dates, *edges, color=colour, alpha=0.25, linewidth=0.8, label=label)
        axes.plot(dates, continuous(track)[part], color=canvas.VERMILION, linewidth=1)
        axes.set(ylabel=name, xlim=dates[[0, -1]])
        axes.locator_params("x", nbins=5)
    upper.errorbar(measured, data.value[:, 0], data.error[:, 0], **dots)
    lower.errorbar(measured, angles, np.degrees(data.error[:, 1]), **dots)
    upper.tick_params(labelbottom=False)
    lower.set_xlabel("Year")
    lower.yaxis.set_major_formatter(wrapped_degrees())
