"""fobos bound: a companion, or a background star?"""

from typing import Annotated

import typer

import fobos
from fobos.cli import answering, options, reading, terminal


@reading.with_options()
def bound(
    data: reading.Data,
    ra: Annotated[str, typer.Option("--ra", metavar="DEG", help="The primary's right ascension, in degrees.")],
    dec: Annotated[str, typer.Option("--dec", metavar="DEG", help="Its declination.")],
    pm_ra: Annotated[
        str,
        typer.Option("--pm-ra", metavar="MAS_YR", help="Its proper motion east, with cos(dec): 94.1 or 94.1+-0.03."),
    ],
    pm_dec: Annotated[str, typer.Option("--pm-dec", metavar="MAS_YR", help="Its proper motion north.")],
    mass: options.Masses = None,
    parallax: Annotated[str | None, typer.Option("--parallax", metavar="MAS", help="Such as 24.53+-0.04.")] = None,
    distance: options.Distance = None,
    field_spread: Annotated[
        str,
        typer.Option("--field-spread", metavar="MAS_YR", help="Of field stars' own proper motions, along each axis."),
    ] = "10",
    object: Annotated[int | None, typer.Option("--object", metavar="N", help="The candidate, of two.")] = None,
    json: options.Json = False,
    plot: answering.Plot = None,
    prior_a: options.PriorA = "uniform",
    prior_e: options.PriorE = "uniform",
    a_max: options.AMax = 1e5,
    e_max: options.EMax = 0.99,
    jitter: options.Jitter = "0",
    seed: options.Seed = None,
    threads: options.Threads = None,
    time_limit: options.TimeLimit = 300,
    *,
    how_to_read: reading.Keywords,
) -> None:
    """Weigh a bound companion against an unrelated background star.

    For example: fobos bound data.csv --mass 1.32 --parallax 24.53 --ra 326.34 --dec -12.78 --pm-ra 94.1 --pm-dec -0.5
    """
    answering.check_plot(plot, data)
    observations = reading.read(data, how_to_read)
    terminal.announce_compiling()
    with terminal.progress_bar() as progress:
        odds = fobos.bound(
            observations,
            ra=ra,
            dec=dec,
            pm_ra=pm_ra,
            pm_dec=pm_dec,
            masses=mass or None,
            distance=distance,
            parallax=parallax,
            field_spread=field_spread,
            object=object,
            prior=fobos.Prior(prior_a, prior_e, a_max, e_max),
            jitter=jitter,
            seed=seed,
            threads=threads,
            time_limit=time_limit,
            _progress=progress,
        )
    answering.answer(odds, json, "bound", plot)
