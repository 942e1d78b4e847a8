"""Progress through a long count of systems, with the time left: a bar on a terminal, and else a line a minute."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from datetime import timedelta

from fobos.cli import terminal

_SECONDS_A_LINE = 60.0


@contextmanager
def counting_bar() -> Iterator[Callable[[str, int, int | None], None]]:
    """Yields a function of a stage, how much of it is done, and of how much if that is known."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress

    starts: dict[str, tuple[float, int]] = {}  # of each stage; what an earlier run did says nothing of the pace
    last_line = time.monotonic()
    console = Console(stderr=True)
    bar = Progress(BarColumn(), "{task.description}", console=console, transient=True, refresh_per_second=4)
    task = bar.add_task("", total=None)

    with bar if sys.stderr.isatty() else nullcontext():

        def report(stage: str, done: int, total: int | None) -> None:
            nonlocal last_line
            now = time.monotonic()
            began, first = starts.setdefault(stage, (now, done))
            text = f"{stage}: {done:,}" + (f" of {total:,}" if total else "")
            if total and done > first:
                text += f", {timedelta(seconds=round((now - began) / (done - first) * (total - done)))} left"
            bar.update(task, description=text, completed=done, total=total)
            if now - last_line >= _SECONDS_A_LINE and not sys.stderr.isatty():
                terminal.say(text)
                last_line = now

        yield report
