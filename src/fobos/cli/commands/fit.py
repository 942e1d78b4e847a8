"""fobos fit: from measurements to a posterior."""

from typing import Annotated

import typer

import fobos
from fobos.cli import options, reading, terminal
from fobos.cli.answering import check_report, present


@reading.with_options()
def fit(
    data: reading.Data,
    mass: options.Masses = None,
    distance: options.Distance = None,
    parallax: options.Parallax = None,
    out: Annotated[
        str | None,
        typer.Option("--out", metavar="FILE", help=".h5 for the whole result; .csv, .ecsv or .fits for the samples."),
    ] = None,
    report: Annotated[
        str | None, typer.Option("--report", metavar="FILE.html", help="One page with the table, figures and data.")
    ] = None,
    json: options.Json = False,
    samples: options.Samples = 10_000,
    seed: options.Seed = None,
    prior_a: options.PriorA = "uniform",
    prior_e: options.PriorE = "uniform",
    a_max: options.AMax = 1e5,
    e_max: options.EMax = 0.99,
    jitter: options.Jitter = "0",
    stability: options.Stability = "auto",
    hierarchy: options.Hierarchy = "auto",
    paper: options.Paper = False,
    method: options.Method = "anchored",
    threads: options.Threads = None,
    time_limit: options.TimeLimit = 300,
    *,
    how_to_read: reading.Keywords,
) -> None:
    """Fit the orbit of a binary or a triple.

    For example: fobos fit data.csv --mass 1.32+-0.01 --distance 40.77+-0.06
    """
    from fobos.results.export import output_format
    from fobos.results.files import check_not_input

    if out is not None:
        output_format(out)
        check_not_input(out, data)
    if report is not None:
        check_report(report, data)
    observations = reading.read(data, how_to_read)
    terminal.announce_compiling()
    with terminal.progress_bar() as progress:
        posterior = fobos.fit(
            observations,
            masses=mass or None,
            distance=distance,
            parallax=parallax,
            prior=fobos.Prior(prior_a, prior_e, a_max, e_max),
            paper=paper,
            method=method,
            samples=samples,
            seed=seed,
            threads=threads,
            time_limit=time_limit,
            jitter=jitter,
            stability=stability,
            hierarchy=hierarchy,
            _progress=progress,
        )
    if out is not None:
        posterior.save(out)
    try:
        present(posterior, json)
    finally:  # the table need not wait for the figures, and an unreliable result has a report too
        if report is not None:
            fobos.plot.report(posterior, report)
