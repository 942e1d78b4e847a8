"""The photocentre's orbit with the scans, and what they leave against time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.model.terms.scans import ScanAstrometry
from fobos.plot import canvas, curves, figure_setup, naming, own_motion
from fobos.plot.marks import MANY
from fobos.plot.positions import View
from fobos.results.posterior import Posterior
from fobos.results.record import Record

_STROKE = 0.02  # half of one, in sides of the view
_SHORT_ARC = 0.3  # scans that span less of the orbit get the view to themselves


@canvas.style()
def scans(posterior: Posterior) -> Figure:
    """Draw the photocentre's orbit in mas with a stroke across each scan, and the residuals, for each mission.

    Parameters
    ----------
    posterior : Posterior
        A fit with ``scans``.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = fobos.plot.scans(unseen)
    """
    record = figure_setup.record_of(posterior)
    if not (terms := own_motion.terms_of(record, ScanAstrometry)):
        raise InputError("This fit has no scans. Fit with --scans.")
    if record.shows_no_orbit:  # any one orbit would only be a draw from the prior
        figure = figure_setup.figure_of(record, canvas.PAGE_WIDTH, 0.6 + 2.4 * len(terms))
        for axes, term in zip(figure.subplots(len(terms), squeeze=False)[:, 0], terms, strict=True):
            title = f"{term.data.mission.title()}, less a single star: no orbit is significant"
            _draw_residuals(axes, term, _left_by_one_star(term), _errors(record, term), title)
        return figure
    among = own_motion.candidates(record)
    chi2 = np.sum([((_residuals(among, term) / _errors(record, term)[:, None]) ** 2).sum(0) for term in terms], axis=0)
    sample = own_motion.best_first(record, among, chi2)
    figure = figure_setup.figure_of(record, canvas.PAGE_WIDTH, 0.8 + 3.5 * len(terms))
    grid = figure.add_gridspec(2 * len(terms), 2, width_ratios=[1.15, 1])
    for place, term in enumerate(terms):
        residuals, errors = _residuals(own_motion.rows(sample, [0]), term)[:, 0], _errors(record, term)
        _draw_sky(figure.add_subplot(grid[2 * place : 2 * place + 2, 0]), sample, term, residuals, errors)
        upper, lower = (figure.add_subplot(grid[2 * place + row, 1]) for row in (0, 1))
        _draw_residuals(upper, term, _left_by_one_star(term), errors, "Less a single star")
        _draw_residuals(lower, term, residuals, errors, "Less the best orbit")
        upper.set_xlabel("")
    figure_setup.add_legend(figure, 4)
    return figure


def _draw_residuals(axes: Axes, term: ScanAstrometry, residuals: Floats, errors: Floats, title: str) -> None:
    epochs, margin = term.data.epoch, 0.04 * np.ptp(term.data.epoch)
    own_motion.draw_points(axes, epochs, residuals, errors, len(epochs) >= MANY, marker="o", color=canvas.INK)
    own_motion.centre_on_zero(axes, residuals, errors)
    own_motion.date_axis(axes, epochs[0] - margin, epochs[-1] + margin)
    axes.set(title=title, ylabel="Along the scan (mas)")


def _left_by_one_star(term: ScanAstrometry) -> Floats:
    return _left_by(term.data.design(), term.data.abscissa, term.data.error)


def _errors(record: Record, term: ScanAstrometry) -> Floats:
    return np.asarray(np.hypot(term.data.error, np.median(record.columns[f"scan_jitter_{term.data.mission}"])))


def _flux_ratios(record: Record, term: ScanAstrometry) -> Floats:
    return record.columns.get("flux_ratio", np.full(len(record), term.flux_ratio.value))


def _left_by(design: Floats, values: Floats, errors: Floats) -> Floats:
    """The residuals of a fit by least squares to values[scan, ...]."""
    return np.asarray(values - design @ (np.linalg.pinv(design / errors[:, None]) / errors) @ values)


def _residuals(record: Record, term: ScanAstrometry) -> Floats:
    """[scan, row], with the barycentre's position and motion that suit each row best."""
    orbits, data = record.orbits(), term.data
    model = term.wobble(orbits, _flux_ratios(record, term)) + np.outer(data.parallax_factor, orbits.parallax)
    return _left_by(np.delete(data.design(), 2, axis=1), data.abscissa[:, None] - model, _errors(record, term))


def _draw_sky(axes: Axes, sample: Record, term: ScanAstrometry, residuals: Floats, errors: Floats) -> None:
    data, orbits, ratio = term.data, sample.orbits(), _flux_ratios(sample, term)
    shares = orbits.barycentric + orbits.shares[:, 1:2] * (ratio / (1 + ratio))

    def photocentre(dates: Floats) -> Floats:
        """[row, date, (north, east)]"""
        each = (np.tile(axis, (len(dates), 1)) for axis in np.eye(3)[:2])
        return np.array([orbits.along(dates - sample.first_epoch, axis, 0, shares) for axis in each]).T

    along = np.column_stack([np.cos(data.angle), np.sin(data.angle)])
    points = photocentre(data.epoch)[0] + along * residuals[:, None]
    arc = View.around(points, 0.15)
    # Several orbits make no closed curve.
    paths = None if sample.bodies.multiple else curves.ellipses(sample, 0) * shares[0, 0][:, None, None]
    view = arc if paths is None else View.around(np.vstack([points, paths[0], [0, 0]]), 0.08)
    if paths is None or arc.side < _SHORT_ARC * view.side:
        period = sample.columns[naming.fastest_period(sample)][0]
        dates = own_motion.dates_over(data.epoch[0], data.epoch[-1], period)
        view, paths = arc, photocentre(dates)
        # Scans cannot tell an arc's place and drift from the barycentre's, so each gets those of the best orbit.
        line = np.vander(dates - dates.mean(), 2)
        paths = paths - line @ (np.linalg.pinv(line) @ (paths - paths[0]))
    own_motion.draw_orbits(axes, view.xy(paths[1:]))
    own_motion.draw_best(axes, *view.xy(paths[0]).T)

    def lines(halves: Floats, **style: Any) -> None:
        ends = np.stack([points - halves, points + halves], axis=1)
        axes.add_collection(LineCollection(list(view.xy(ends)), **style), autolim=False)

    lines(along * errors[:, None], color=canvas.GREY, linewidth=0.4, zorder=2, gid="errors")
    lines(along[:, ::-1] * [-1, 1] * _STROKE * view.side, color=canvas.INK, linewidth=0.9, zorder=3, gid="scans")
    axes.plot([], [], "_", color=canvas.INK, label="Scans, with 1σ errors and jitter")
    if abs(view.centre).max() < view.side / 2:
        axes.plot(0, 0, "+", color=canvas.VERMILION, markersize=8, zorder=4, label="Barycentre", gid="barycentre")
    view.apply(axes)
    axes.set_title(f"The photocentre, by {data.mission.title()}")
