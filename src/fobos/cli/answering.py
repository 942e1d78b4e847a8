"""What predict, plan and bound share: a table or JSON, and a figure if one is asked for."""

from typing import Annotated

import typer

import fobos
from fobos.cli.show import Presentable, present

Plot = Annotated[str | None, typer.Option("--plot", metavar="FILE", help="Draw the figure too: .png, .pdf or .svg.")]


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
