"""fobos predict: where the companions will be."""

from typing import Annotated

import typer

import fobos
from fobos.cli import answering, options, terminal


def predict(
    result: options.Result,
    dates: Annotated[list[str], typer.Argument(metavar="DATE...", help="Julian years, or dates such as 2030-06-01.")],
    json: options.Json = False,
    plot: answering.Plot = None,
    velocities: Annotated[
        bool, typer.Option("--velocities", help="Add each star's radial velocity, as after --rv, --hgca or --scans.")
    ] = False,
) -> None:
    """Print each companion's separation, angle and offsets on some dates.

    For example: fobos predict fit.h5 2027.5 2030-06-01
    """
    answering.check_plot(plot, result)
    terminal.announce_compiling()
    answering.answer(fobos.load(result).predict(dates, velocities=velocities), json, "prediction", plot)
