"""The command's entry point, and the one place where errors become exit statuses."""

import atexit
import gc
import sys
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from fobos.cli import terminal
from fobos.cli.help import GroupedCommand
from fobos.errors import FobosError, NoOrbitError
from fobos.version import __version__

# Each is a function in the module of its name, in `commands`.
COMMANDS = (
    "fit",
    "read",
    "show",
    "export",
    "plot",
    "report",
    "predict",
    "plan",
    "bound",
    "simulate",
    "survey",
    "population",
    "examples",
)


class _Commands(TyperGroup):
    """Imports and builds only the command that is run."""

    def list_commands(self, ctx: Any) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        for name in [cmd_name] if cmd_name in COMMANDS else COMMANDS:  # typer suggests one for a mistyped name
            if name not in self.commands:
                alone = typer.Typer(add_completion=False, rich_markup_mode=None)
                alone.command(cls=GroupedCommand)(getattr(import_module(f"fobos.cli.commands.{name}"), name))
                self.commands[name] = typer.main.get_command(alone)
        return self.commands.get(cmd_name)


app = typer.Typer(
    cls=_Commands,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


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


def _spare_the_collector() -> None:
    """Importing and compiling make a great many objects that last. Searching them for garbage finds little."""
    gc.set_threshold(200_000)  # more than a plain fit makes
    atexit.register(gc.freeze)  # Python would search them all again as it ends


def main() -> None:
    _spare_the_collector()
    terminal.accept_any_text()
    try:
        app(prog_name="fobos")
    except FobosError as error:
        terminal.say(f"Error: {error}")
        sys.exit(1 if isinstance(error, NoOrbitError) else 2)
