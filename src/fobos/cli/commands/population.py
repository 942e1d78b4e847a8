"""fobos population: the distributions of e and a behind a survey."""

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
    a_slope: Annotated[
        str | None,
        typer.Option(
            "--a-slope",
            metavar="SLOPE",
            help="In p(ln a) ~ a^SLOPE: fit, the default; a number; or prior, the survey's.",
        ),
    ] = None,
    speed_cut: Annotated[
        str | None,
        typer.Option(
            "--speed-cut",
            metavar="CUT",
            help="The catalogue's cut on relative speed: gaia, or KM_S,ERRORS with the limit at 1,000 au.",
        ),
    ] = None,
    contaminants: Annotated[
        bool, typer.Option("--contaminants", help="Fit the shares of hidden triples and of chance pairs.")
    ] = False,
    bins: Annotated[
        str | None, typer.Option("--bins", metavar="AU,AU,...", help="Also by projected separation, between these.")
    ] = None,
    plot: Annotated[str | None, typer.Option("--plot", metavar="FILE", help="Draw it: .png, .pdf or .svg.")] = None,
    json: options.Json = False,
) -> None:
    """Infer the distributions of e and a of a survey's binaries."""
    if plot is not None:
        from fobos.plot import canvas

        canvas.figure_format(plot)
    with counting_bar() as progress:
        result = fobos.population(
            folder,
            model=model,
            a_slope=a_slope,
            speed_cut=speed_cut,
            contaminants=contaminants,
            bins=bins,
            _progress=progress,
        )
    if plot is not None:
        canvas.save(result.plot(), plot)
    if json:
        terminal.print_json(result.summary())
    else:
        print(result, flush=True)
    terminal.warn(result.warnings)
    if not result.reliable:
        raise typer.Exit(UNRELIABLE)
