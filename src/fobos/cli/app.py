"""The command's entry point, and the one place where errors become exit statuses."""

import sys
from typing import Annotated

import typer

from fobos.cli import terminal
from fobos.cli.commands import (
    bound,
    export,
    fit,
    plan,
    plot,
    population,
    predict,
    read,
    report,
    show,
    simulate,
    survey,
)
from fobos.errors import FobosError, NoOrbitError
from fobos.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


app.command()(fit.fit)
app.command()(read.read)
app.command()(show.show)
app.command()(export.export)
app.command()(plot.plot)
app.command()(report.report)
app.command()(predict.predict)
app.command()(plan.plan)
app.command()(bound.bound)
app.command()(simulate.simulate)
app.command()(survey.survey)
app.command()(population.population)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"fobos {__version__}")
        raise typer.Exit


@app.callback()
def fobos(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Orbit posteriors of binaries, multiple stars and imaged planets from as few as two measurements.

    Exit status: 0 done; 1 no bound orbit fits; 2 bad input; 3 a result was produced but is not reliable.
    """


def main() -> None:
    terminal.accept_any_text()
    try:
        app(prog_name="fobos")
    except FobosError as error:
        terminal.say(f"Error: {error}")
        sys.exit(1 if isinstance(error, NoOrbitError) else 2)
