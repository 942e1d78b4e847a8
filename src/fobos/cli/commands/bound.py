"""fobos bound: a companion, or a background star?"""

import inspect
from typing import Annotated

import typer

import fobos
from fobos.cli import answering, options, reading, terminal
from fobos.errors import InputError
from fobos.model.options import BoundOptions, OwnMotionOptions
from fobos.model.settings import OPTIONS, Settings

# Unlisted, and there only so that the refusal can give its reason.
_REFUSED = [
    inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[str | None, typer.Option(OPTIONS[name].flag, hidden=True)],
    )
    for name in OwnMotionOptions.__annotations__
]


@options.with_flags("refused", _REFUSED)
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
    object: Annotated[int | None, typer.Option("--object", metavar="N", help="The candidate, of several.")] = None,
    json: options.Json = False,
    plot: answering.Plot = None,
    how_to_read: options.Keywords,
    refused: options.Keywords,
) -> None:
    """Weigh a bound companion against an unrelated background star.

    For example: fobos bound data.csv --mass 1.32 --parallax 24.53 --ra 326.34 --dec -12.78 --pm-ra 94.1 --pm-dec -0.5
    """
    if given := [OPTIONS[name].flag for name, value in refused.items() if value is not None]:
        raise InputError(
            f"bound takes no {given[0]}: it judges only how the candidate moved on the sky. The primary's own motion "
            "may come from another companion, which it has no model of. Leave it out, or use `fobos fit`."
        )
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
