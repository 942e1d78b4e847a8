"""fobos show: the summary of a saved result."""

import fobos
from fobos.cli import options
from fobos.cli.answering import present


def show(result: options.Result, json: options.Json = False) -> None:
    """Print the summary and the warnings of a result."""
    present(fobos.load(result), json)
