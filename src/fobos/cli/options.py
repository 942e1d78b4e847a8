"""The options that several commands share. Values stay text here: the library reads and checks them."""

import functools
import inspect
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Annotated, Any

import typer

from fobos.model.options import PRIOR_PARTS, Option
from fobos.model.prior import Prior
from fobos.model.settings import OPTIONS

Command = Callable[..., None]
Keywords = dict[str, Any]


def _count(text: str) -> int:
    """A whole number, which may be typed as 1e6 or 1,000,000."""
    with suppress(ValueError):
        number = float(re.sub(r",(?=\d{3}(,|$))", "", str(text)))
        if number.is_integer():
            return int(number)
    raise typer.BadParameter(f"{text!r} is not a whole number, such as 10000 or 1e6.")


Result = Annotated[str, typer.Argument(metavar="RESULT", help="A .h5 file from `fobos fit --out`.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON in place of the table.")]


def flag(name: str, option: Option, default: Any) -> inspect.Parameter:
    """The parameter by which typer makes an option's flag."""
    if option.typed is str and isinstance(default, float):
        default = f"{default:g}"
    parser = _count if option.typed is int and default is not None else None
    about = typer.Option(option.flag, metavar=option.metavar or None, help=option.help, parser=parser)
    kind = option.typed if default is not None else option.typed | None
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, about])


def with_flags(
    receiver: str, flags: list[inspect.Parameter], gather: Callable[[Keywords], Keywords] = dict
) -> Callable[[Command], Command]:
    """Put `flags` in the place of a command's parameter `receiver`, which gets their values."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def flagged(**given: Any) -> None:
            values = gather({each.name: given.pop(each.name) for each in flags})
            command(**given, **{receiver: values})

        own = inspect.signature(command).parameters.values()
        parameters = [one for each in own for one in (flags if each.name == receiver else [each])]
        flagged.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        flagged.__annotations__ = {each.name: each.annotation for each in parameters}
        return flagged

    return decorate


def of_fit(names: Iterable[str], **defaults: Any) -> Callable[[Command], Command]:
    """Give a command the flags of some options of a fit. Its parameter `settings` gets them as keywords."""
    parts = {own.flag[2:].replace("-", "_"): own for own in PRIOR_PARTS.values()}
    wanted = {key: own for name in names for key, own in (parts if name == "prior" else {name: OPTIONS[name]}).items()}
    flags = [flag(name, own, defaults.get(name, own.default)) for name, own in wanted.items() if own.help]

    def gather(given: Keywords) -> Keywords:
        prior = [given.pop(name) for name in parts if name in given]
        keywords = {name: None if value == [] else value for name, value in given.items()}
        return keywords | ({"prior": Prior(*prior)} if prior else {})

    return with_flags("settings", flags, gather)
