"""DATA and the options for reading it, shared by every command that takes measurements."""

import inspect
from collections.abc import Callable, Collection
from dataclasses import Field, fields
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fobos.cli import terminal
from fobos.cli.options import Command, Keywords, with_flags
from fobos.readers.options import Options

if TYPE_CHECKING:
    from fobos.model.data.observations import Observations
    from fobos.model.settings import Settings

_ABOUT_DATA = "A table of measurements, a file of orbitize, orvara, ORBIT, the WDS or Gaia, or a FOBOS folder."
Data = Annotated[str, typer.Argument(metavar="DATA", help=_ABOUT_DATA)]
OptionalData = Annotated[
    str | None, typer.Argument(metavar="[DATA]", help=f"{_ABOUT_DATA} With --rv or --scans it may be left out.")
]


def with_options(only: Collection[str] | None = None) -> Callable[[Command], Command]:
    """Put a flag for each option of reading in place of a command's `how_to_read`, which receives them all."""
    flags = [_flag(option) for option in fields(Options) if only is None or option.name in only]
    return with_flags("how_to_read", flags)


def read(data: str, how_to_read: Keywords, *, allow_missing_errors: bool = False) -> "Observations":
    """DATA, for a command that goes on to use it. What was left out or assumed goes to standard error."""
    from fobos.readers import read
    from fobos.readers.reading import left_unsaid

    observations = read(data, **how_to_read, allow_missing_errors=allow_missing_errors)
    for note in left_unsaid(observations._source):
        terminal.say(note)
    return observations


def read_all(data: str | None, settings: "Settings", how_to_read: Keywords) -> tuple["Observations", "Settings"]:
    """The same for DATA, if any, and the files that options name. Those files' notes are headed by their option."""
    from fobos.fitting.inputs import read_inputs
    from fobos.readers.reading import left_unsaid

    observations, settings = read_inputs(data, settings, **how_to_read)
    for note in left_unsaid(observations._source):
        terminal.say(note)
    for flag, datasets in (("--rv", [settings.rv]), ("--hgca", [settings.hgca]), ("--scans", settings.scans or ())):
        for dataset in filter(None, datasets):
            for note in dataset.notes:
                terminal.say(f"{flag}: {note}")
    return observations, settings


def _flag(option: Field[Any]) -> inspect.Parameter:
    kind = bool if option.default is False else list[str] | None if option.default == () else str | None
    name, about = "--" + option.name.replace("_", "-"), option.metadata
    return inspect.Parameter(
        option.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if kind is bool else None,
        annotation=Annotated[kind, typer.Option(name, metavar=about["metavar"] or None, help=about["help"])],
    )
