"""fobos show: the summary of a saved result."""

import typer

import fobos
from fobos.cli import options, terminal

UNRELIABLE = 3  # exit status


def show(result: options.Result, json: options.Json = False) -> None:
    """Print the summary and the warnings of a result."""
    present(fobos.load(result), json)


def present(posterior: "fobos.Posterior", json: bool) -> None:
    if json:
        terminal.print_json(posterior.summary())
    else:
        print(terminal.printable(str(posterior)), flush=True)
    terminal.warn(posterior.warnings)
    if not posterior.reliable:
        raise typer.Exit(UNRELIABLE)
