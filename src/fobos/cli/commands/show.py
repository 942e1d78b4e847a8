"""fobos show: the summary of a saved result, or its methods."""

from typing import Annotated

import typer

import fobos
from fobos.cli import options
from fobos.cli.answering import present
from fobos.errors import InputError


def show(
    result: options.Result,
    json: options.Json = False,
    methods: Annotated[
        bool, typer.Option("--methods", help="Print a paragraph for a paper, and the works to cite, in its place.")
    ] = False,
) -> None:
    """Print the summary and the warnings of a result."""
    if methods and json:
        raise InputError("--methods prints prose, and --json prints the summary. Give one at a time.")
    posterior = fobos.load(result)
    present(posterior, json, posterior.methods() if methods else None)
