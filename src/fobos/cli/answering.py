"""How a command gives its answer: a table or JSON, and a figure or a report if one is asked for."""

from typing import Annotated, Any, Protocol

import typer

import fobos
from fobos.cli import terminal

Plot = Annotated[str | None, typer.Option("--plot", metavar="FILE", help="Draw the figure too: .png, .pdf or .svg.")]
UNRELIABLE = 3  # exit status


class Presentable(Protocol):
    """A result whose `str` is its table."""

    @property
    def reliable(self) -> bool: ...

    @property
    def warnings(self) -> list[str]: ...

    def summary(self) -> Any: ...


def print_result(result: Presentable, json: bool, text: str | None = None) -> None:
    """`text` takes the place of the table."""
    if json:
        terminal.print_json(result.summary())
    else:
        print(terminal.printable(text or str(result)), flush=True)
    terminal.warn(result.warnings)


def present(result: Presentable, json: bool, text: str | None = None) -> None:
    print_result(result, json, text)
    if not result.reliable:
        raise typer.Exit(UNRELIABLE)


def check_report(path: str, *sources: str) -> None:
    from fobos.plot.reporting.page import check_path
    from fobos.results.files import check_not_input

    check_not_input(path, *sources)
    check_path(path)


def check_plot(path: str | None, source: str) -> None:
    """Refuse a figure that cannot be written, before any time is spent."""
    if path is not None:
        from fobos.plot.canvas import figure_format
        from fobos.results.files import check_not_input

        check_not_input(path, source)
        figure_format(path)


def answer(result: Presentable, json: bool, figure: str, path: str | None) -> None:
    """`figure` names the function in fobos.plot that draws the result."""
    if path is not None:
        from fobos.plot.canvas import save

        save(getattr(fobos.plot, figure)(result), path)
    present(result, json)
