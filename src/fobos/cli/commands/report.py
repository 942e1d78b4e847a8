"""fobos report: a saved result as one web page."""

from typing import Annotated

import typer

import fobos
from fobos.cli import options, terminal
from fobos.cli.answering import check_report


def report(
    result: options.Result,
    out: Annotated[str, typer.Option("--out", metavar="FILE.html", help="The page to write.")],
) -> None:
    """Write one self-contained page: a summary in words, the table, the figures and the data."""
    check_report(out, result)
    posterior = fobos.load(result)
    terminal.announce_compiling()
    fobos.plot.report(posterior, out)
    terminal.warn(posterior.warnings)
    if not posterior.reliable:
        terminal.warn(["This result is not reliable, and the report says so."])
