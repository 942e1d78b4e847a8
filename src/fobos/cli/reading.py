"""DATA and the options for reading it, shared by every command that takes measurements."""

import functools
import inspect
from collections.abc import Callable, Collection
from dataclasses import Field, fields
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fobos.readers.options import Options

if TYPE_CHECKING:
    from fobos.model.observations import Observations

Command = Callable[..., None]
Keywords = dict[str, Any]

Data = Annotated[
    str,
    typer.Argument(
        metavar="DATA",
        help="A table of measurements, a file of orbitize, orvara, ORBIT, the WDS or Gaia, or a FOBOS folder.",
    ),
]


def with_options(only: Collection[str] | None = None) -> Callable[[Command], Command]:
    """Put a flag for each option of reading in place of a command's `how_to_read`, which receives them all."""
    flags = [_flag(option) for option in fields(Options) if only is None or option.name in only]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_flags(**given: Any) -> None:
            how_to_read = {flag.name: given.pop(flag.name) for flag in flags}
            command(**given, how_to_read=how_to_read)

        own = [each for each in inspect.signature(command).parameters.values() if each.name != "how_to_read"]
        with_flags.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
        with_flags.__annotations__ = {each.name: each.annotation for each in (*own, *flags)}
        return with_flags

    return decorate


def read(data: str, how_to_read: Keywords, *, allow_missing_errors: bool = False) -> "Observations":
    """DATA, for a command that goes on to use it."""
    from fobos.readers import read

    return read(data, **how_to_read, allow_missing_errors=allow_missing_errors)


def _flag(option: Field[Any]) -> inspect.Parameter:
    kind = bool if option.default is False else list[str] | None if option.default == () else str | None
    name, about = "--" + option.name.replace("_", "-"), option.metadata
    return inspect.Parameter(
        option.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if kind is bool else None,
        annotation=Annotated[kind, typer.Option(name, metavar=about["metavar"] or None, help=about["help"])],
    )
