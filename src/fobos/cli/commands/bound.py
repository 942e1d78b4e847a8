"""fobos bound: a companion, or a background star?"""

from typing import Annotated

import typer

import fobos
from fobos.cli import answering, options, reading, terminal
from fobos.model.options import BoundOptions
from fobos.model.settings import Settings


@reading.with_options()
@options.of_fit(BoundOptions.__annotations__)
def bound(
    data: reading.Data,
    ra: Annotated[str, typer.Option("--ra", metavar="DEG", help="The primary's right ascension, in degrees.")],
    dec: Annotated[str, typer.Option("--dec", metavar="DEG", help="Its declination.")],
    pm_ra: Annotated[
        str,
        typer.Option("--pm-ra", metavar="MAS_YR", help="Its proper motion east, with cos(dec): 94.1 or 94.1+-0.03."),
    ],
    pm_dec: Annotated[str, typer.Option("--pm-dec", metavar="MAS_YR", help="Its proper motion north.")],
    *,
    settings: options.Keywords,
    field_spread: Annotated[
        str,
        typer.Option("--field-spread", metavar="MAS_YR", help="Of field stars' own proper motions, along each axis."),
    ] = "10",
    object: Annotated[int | None, typer.Option("--object", metavar="N", help="The candidate, of two.")] = None,
    json: options.Json = False,
    plot: answering.Plot = None,
    how_to_read: options.Keywords,
) -> None:
    """Weigh a bound companion against an unrelated background star.

    For example: fobos bound data.csv --mass 1.32 --parallax 24.53 --ra 326.34 --dec -12.78 --pm-ra 94.1 --pm-dec -0.5
    """
    answering.check_plot(plot, data)
    observations = reading.read(data, how_to_read, allow_missing_errors=Settings(**settings).fits_jitter)
    terminal.announce_compiling()
    with terminal.progress_bar() as progress:
        odds = fobos.bound(
            observations,
            ra=ra,
            dec=dec,
            pm_ra=pm_ra,
            pm_dec=pm_dec,
            field_spread=field_spread,
            object=object,
            **settings,
            _progress=progress,
        )
    answering.answer(odds, json, "bound", plot)
