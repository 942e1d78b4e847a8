"""Results go to standard output; progress, warnings and errors go to standard error."""

import io
import json
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

_QUIET_SECONDS = 0.7  # work that ends sooner shows no progress bar
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def accept_any_text() -> None:
    """A name or a degree sign must not crash a terminal that cannot show it."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def printable(text: str) -> str:
    """Users' text without the characters that would steer a terminal."""
    return _CONTROL.sub("?", text)


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}")


def print_json(result: Any) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))


@cache  # once a process
def announce_compiling() -> None:
    from fobos.kernels.compiling import before_compiling

    before_compiling(lambda: say("Compiling for this machine, which takes some seconds. It is cached where possible."))


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Yields a function of a stage and the share that is done, which draws a bar if this is a terminal."""
    began = time.perf_counter()
    with ExitStack() as stack:
        bars: list[Any] = []

        def report(stage: str, done: float) -> None:
            if not bars and time.perf_counter() - began > _QUIET_SECONDS and sys.stderr.isatty():
                from rich.console import Console
                from rich.progress import Progress

                bars.append(stack.enter_context(Progress(console=Console(stderr=True), transient=True)))
                bars[0].add_task(stage, total=1)
            for bar in bars:
                bar.update(bar.task_ids[0], description=stage, completed=done)

        yield report
