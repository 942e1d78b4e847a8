"""fobos plan: when to look again."""

from typing import Annotated

import typer

import fobos
from fobos.cli import answering, options, terminal


@options.of_fit(["threads", "time_limit"])
def plan(
    result: options.Result,
    until: Annotated[str, typer.Option("--until", metavar="DATE", help="The last date to try.")],
    error: Annotated[
        str | None,
        typer.Option("--error", metavar="MAS", help="Of the new position, along each axis; by default as before."),
    ] = None,
    instrument: Annotated[
        str | None,
        typer.Option("--instrument", metavar="NAME", help="Whose jitter is added; by default the latest one."),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            "--start", metavar="DATE", help="The first, or today; by default one step after the last measurement."
        ),
    ] = None,
    steps: Annotated[int, typer.Option("--steps", metavar="N", help="How many dates to try.")] = 20,
    json: options.Json = False,
    plot: answering.Plot = None,
    samples: Annotated[
        int, typer.Option("--samples", metavar="N", help="Orbits to plan with. More may turn limits into numbers.")
    ] = 32_768,
    rv_of: Annotated[
        list[str] | None,
        typer.Option("--rv-of", metavar="BODY", help="Plan a radial velocity: 0 is the primary. May be repeated."),
    ] = None,
    rv_error: Annotated[
        str | None, typer.Option("--rv-error", metavar="KM_S", help="Of that velocity; by default as before.")
    ] = None,
    new_instrument: Annotated[
        bool, typer.Option("--new-instrument", help="That velocity's zero point is not one of the fit's.")
    ] = False,
    *,
    settings: options.Keywords,
) -> None:
    """Say when one more position or velocity is worth taking, and how far it should narrow a, e and the inclination.

    For example: fobos plan fit.h5 --error 2 --until 2035
    """
    answering.check_plot(plot, result)
    posterior = fobos.load(result)
    terminal.announce_compiling()
    with terminal.progress_bar() as progress:
        planned = fobos.plan(
            posterior,
            error=error,
            until=until,
            instrument=instrument,
            start=start,
            steps=steps,
            samples=samples,
            rv_of=rv_of or None,
            rv_error=rv_error,
            new_instrument=new_instrument,
            **settings,
            _progress=progress,
        )
    answering.answer(planned, json, "plan", plot)
