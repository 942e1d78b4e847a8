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
        typer.Option("--start", metavar="DATE", help="The first; by default one step after the last measurement."),
    ] = None,
    steps: Annotated[int, typer.Option("--steps", metavar="N", help="How many dates to try.")] = 20,
    json: options.Json = False,
    plot: answering.Plot = None,
    samples: Annotated[
        int, typer.Option("--samples", metavar="N", help="Orbits to plan with. More may turn limits into numbers.")
    ] = 32_768,
    *,
    settings: options.Keywords,
) -> None:
    """Say when one more epoch is worth taking, and how far it should narrow a, e and the inclination.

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
            **settings,
            _progress=progress,
        )
    answering.answer(planned, json, "plan", plot)
