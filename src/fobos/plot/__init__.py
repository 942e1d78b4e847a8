"""Figures of a posterior, and the report (docs/figures.md). Each kind of figure returns a matplotlib Figure."""

from fobos.plot.canvas import save
from fobos.plot.figures.acceleration import acceleration
from fobos.plot.figures.bound import bound
from fobos.plot.figures.corner import corner
from fobos.plot.figures.distributions import distributions
from fobos.plot.figures.epochs import epochs
from fobos.plot.figures.mutual import mutual
from fobos.plot.figures.orbits import orbits
from fobos.plot.figures.period import period
from fobos.plot.figures.phase import phase
from fobos.plot.figures.plan import plan
from fobos.plot.figures.prediction import prediction
from fobos.plot.figures.residuals import residuals
from fobos.plot.figures.scans import scans
from fobos.plot.figures.sky import sky
from fobos.plot.figures.velocities import velocities
from fobos.plot.reporting.page import report

__all__ = [
    "acceleration",
    "bound",
    "corner",
    "distributions",
    "epochs",
    "mutual",
    "orbits",
    "period",
    "phase",
    "plan",
    "prediction",
    "report",
    "residuals",
    "save",
    "scans",
    "sky",
    "velocities",
]
