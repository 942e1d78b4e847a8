"""fobos show: the summary of a saved result."""

from typing import Any, Protocol

import typer

import fobos
from fobos.cli import options, terminal

UNRELIABLE = 3  # exit status


class Presentable(Protocol):
    """A result whose `str` is its table."""

    @property
    def reliable(self) -> bool: ...

    @property
    def warnings(self) -> list[str]: ...

    def summary(self) -> Any: ...


def show(result: options.Result, json: options.Json = False) -> None:
    """Print the summary and the warnings of a result."""
    present(fobos.load(result), json)


def present(result: Presentable, json: bool) -> None:
    if json:
        terminal.print_json(result.summary())
    else:
        print(terminal.printable(str(result)), flush=True)
    terminal.warn(result.warnings)
    if not result.reliable:
        raise typer.Exit(UNRELIABLE)
