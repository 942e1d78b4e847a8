"""fobos export: a saved result in another format."""

from typing import Annotated

import typer

import fobos
from fobos.cli import options, terminal


def export(
    result: options.Result,
    out: Annotated[str, typer.Argument(metavar="OUT", help="Its ending gives the format: .csv, .ecsv, .fits or .tex.")],
    format: Annotated[
        str | None, typer.Option("--format", metavar="NAME", help="csv, ecsv, fits, latex or orbitize.")
    ] = None,
) -> None:
    """Write a result's samples or summary for other programs."""
    from fobos.results.files import check_not_input

    check_not_input(out, result)
    posterior = fobos.load(result)
    posterior.save(out, format)
    if not posterior.reliable:
        terminal.warn(["This result is not reliable; `fobos show` says why."])
