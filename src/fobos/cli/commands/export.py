"""fobos export: a saved result in another format."""

from typing import Annotated

import typer

import fobos
from fobos.cli import options, terminal
from fobos.cli.answering import UNRELIABLE


def export(
    result: options.Result,
    out: Annotated[str, typer.Argument(metavar="OUT", help="Its ending gives the format: .csv, .ecsv, .fits or .tex.")],
    format: Annotated[
        str | None, typer.Option("--format", metavar="NAME", help="csv, ecsv, fits, latex or orbitize.")
    ] = None,
) -> None:
    """Write a result's samples or summary for other programs."""
    from fobos.results.export import output_format
    from fobos.results.files import check_not_input
    from fobos.results.summary import NOT_RELIABLE, export_notes

    check_not_input(out, result)
    posterior = fobos.load(result)
    posterior.save(out, format)
    if output_format(out, format) == "csv":  # the one format that has no room for them
        for note in export_notes(posterior._record):
            terminal.say(note)
    terminal.warn(posterior.warnings)
    if not posterior.reliable:
        terminal.say(NOT_RELIABLE)
        raise typer.Exit(UNRELIABLE)
