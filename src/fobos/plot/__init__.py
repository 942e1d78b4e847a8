"""Figures of a posterior, and the report. :doc:`/figures` shows each kind, and says how to read it.

Each function returns a matplotlib Figure, which you may change before you save it. None needs a display.

Examples
--------
The functions' examples draw these three fits: of images, of images with the star's own motion, and of scans alone.

>>> import fobos
>>> posterior = fobos.fit("examples/hd206893b-4.csv", mass=(1.32, 0.01), distance=(40.77, 0.06))
>>> star = {"masses": [(1, 0.05), "free"], "prior": fobos.Prior(a="log-uniform"), "samples": 1200}
>>> own = "examples/own-motion/"
>>> weighed = fobos.fit(own + "images.csv", rv=own + "velocities.csv", hgca=own + "acceleration.csv", **star)
>>> unseen = fobos.fit(scans=own + "scans.csv", **star)
"""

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
