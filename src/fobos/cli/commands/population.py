"""fobos population: the eccentricity distribution behind a survey."""

from typing import Annotated

import typer

import fobos
from fobos.cli import options, terminal
from fobos.cli.answering import UNRELIABLE
from fobos.cli.counting import counting_bar


def population(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="The --out of `fobos survey`.")],
    model: Annotated[
        str, typer.Option("--model", metavar="NAME", help="power, for e^alpha, or beta, for a beta distribution.")
    ] = "power",
    plot: Annotated[str | None, typer.Option("--plot", metavar="FILE", help="Draw it: .png, .pdf or .svg.")] = None,
    json: options.Json = False,
) -> None:
    """Infer the eccentricity distribution of a survey's binaries."""
    if plot is not None:
        from fobos.plot import canvas

        canvas.figure_format(plot)
    with counting_bar() as progress:
        result = fobos.population(folder, model=model, _progress=progress)
    if plot is not None:
        canvas.save(result.plot(), plot)
    if json:
        terminal.print_json(result.summary())
    else:
        print(result, flush=True)
    terminal.warn(result.warnings)
    if not result.reliable:
        raise typer.Exit(UNRELIABLE)
