"""Figures of a posterior, and the report (docs/figures.md). Each kind of figure returns a matplotlib Figure."""

from fobos.plot.bound_figure import bound
from fobos.plot.canvas import save
from fobos.plot.corner_figure import corner
from fobos.plot.distributions_figure import distributions
from fobos.plot.epochs_figure import epochs
from fobos.plot.mutual_figure import mutual
from fobos.plot.orbits_figure import orbits
from fobos.plot.page import report
from fobos.plot.phase_figure import phase
from fobos.plot.plan_figure import plan
from fobos.plot.prediction_figure import prediction
from fobos.plot.residuals_figure import residuals
from fobos.plot.sky_figure import sky

__all__ = [
    "bound",
    "corner",
    "distributions",
    "epochs",
    "mutual",
    "orbits",
    "phase",
    "plan",
    "prediction",
    "report",
    "residuals",
    "save",
    "sky",
]
