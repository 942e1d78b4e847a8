"""Giving one stage of a fit a time limit of its own."""

from collections.abc import Iterator
from contextlib import contextmanager

from fobos.sampling.run import Run


@contextmanager
def run_for(run: Run, seconds: float) -> Iterator[None]:
    """Within this, the run has `seconds` more before it is hurried, whatever its limit. Ctrl-C still ends it."""
    limit = run.time_limit
    run.time_limit = 1.5 * (run.seconds + seconds)  # a run is hurried well before its limit
    try:
        yield
    finally:
        run.time_limit = limit
