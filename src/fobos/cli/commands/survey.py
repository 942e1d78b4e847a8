"""fobos survey: every system of a catalogue."""

from typing import Annotated

import typer

import fobos
from fobos.cli import options, reading, terminal
from fobos.cli.counting import counting_bar
from fobos.model.options import SURVEY_DEFAULTS, SurveyOptions
from fobos.readers.options import OF_SURVEYS

INTERRUPTED = 130  # exit status


@reading.with_options(OF_SURVEYS)
@options.of_fit([*SurveyOptions.__annotations__, "flux_ratio"], **SURVEY_DEFAULTS)
def survey(
    context: typer.Context,
    catalogue: Annotated[
        str | None,
        typer.Argument(
            metavar="[CATALOGUE]",
            help="CSV, FITS or Parquet: measurements by system, or Gaia pairs. With --scans, masses by source.",
        ),
    ] = None,
    *,
    out: Annotated[str, typer.Option("--out", metavar="DIR", help="A new folder, or that of a run to resume.")],
    workers: Annotated[
        int | None,
        typer.Option("--workers", "--threads", metavar="N", help="Processes on this machine; by default one a core."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Use this Dask cluster instead.")
    ] = None,
    json: options.Json = False,
    scans: Annotated[
        list[str] | None, typer.Option("--scans", metavar="FILE", help="Many stars' epoch astrometry, to fit each.")
    ] = None,
    lean: Annotated[
        bool, typer.Option("--lean", help="Keep the summary and what population needs: 10 kB a system.")
    ] = False,
    settings: options.Keywords,
    how_to_read: options.Keywords,
) -> None:
    """Fit every system of a catalogue. Run it again to resume.

    --samples and --time-limit are for each system. Without --samples each gets 1,000 effective samples, which takes
    1,112 rows. --mass, --distance and --parallax serve only the systems that
    lack their own. DIR/summary.parquet gets one row a system, with its status.
    """
    if getattr(context.get_parameter_source("samples"), "name", "") == "DEFAULT":
        del settings["samples"]
    try:
        with counting_bar() as progress:
            result = fobos.survey(
                catalogue,
                out,
                scans=scans or None,
                **how_to_read,
                workers=workers,
                scheduler=scheduler,
                lean=lean,
                **settings,
                _progress=progress,
            )
    except KeyboardInterrupt:
        terminal.say("Interrupted. What was done is saved: run the same command again to resume.")
        raise typer.Exit(INTERRUPTED) from None
    summary = result.summary()
    if json:
        terminal.print_json(summary)
    else:
        print(terminal.printable(str(result)), flush=True)
    for note in summary["notes"]:
        terminal.say(note)
    terminal.warn(summary["warnings"])
