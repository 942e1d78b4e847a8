"""fobos fit: from measurements to a posterior."""

from contextlib import ExitStack
from typing import Annotated

import typer

import fobos
from fobos.cli import options, reading, terminal
from fobos.cli.answering import UNRELIABLE, check_report, print_result
from fobos.model.options import FitOptions
from fobos.model.settings import Settings


@reading.with_options()
@options.of_fit(FitOptions.__annotations__)
def fit(
    data: reading.OptionalData = None,
    *,
    settings: options.Keywords,
    out: Annotated[
        str | None,
        typer.Option("--out", metavar="FILE", help=".h5 for the whole result; .csv, .ecsv or .fits for the samples."),
    ] = None,
    report: Annotated[
        str | None, typer.Option("--report", metavar="FILE.html", help="One page with the table, figures and data.")
    ] = None,
    json: options.Json = False,
    how_to_read: options.Keywords,
) -> None:
    """Fit the orbit of a binary, or all the orbits of up to eight bodies.

    For example: fobos fit data.csv --mass 1.32+-0.01 --distance 40.77+-0.06
    """
    from fobos.fitting.fit import fit_record
    from fobos.results.export import output_format
    from fobos.results.files import check_not_input

    inputs = list(filter(None, [data, *(settings["rv"] or ()), settings["hgca"], *(settings["scans"] or ())]))
    if out is not None:
        output_format(out)
        check_not_input(out, *inputs)
    if report is not None:
        check_report(report, *inputs)
    observations, completed = reading.read_all(data, Settings(**settings), how_to_read)
    terminal.announce_compiling()
    with terminal.progress_bar() as progress:
        posterior = fobos.Posterior(fit_record(observations, completed, progress))
    with ExitStack() as afterwards:  # last first; a failure of one costs neither of the others
        if report is not None:
            afterwards.callback(fobos.plot.report, posterior, report)
        afterwards.callback(print_result, posterior, json)
        if out is not None:
            posterior.save(out)
    if not posterior.reliable:
        raise typer.Exit(UNRELIABLE)
