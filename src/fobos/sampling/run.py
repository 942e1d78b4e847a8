"""What the stages of one fit share: random streams, threads, the clock and the progress report."""

import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from fobos.arrays import Ints
from fobos.kernels.compiling import working_time
from fobos.sampling.blas import one_blas_thread

Job = TypeVar("Job")
Result = TypeVar("Result")
Progress = Callable[[str, float], None]  # a stage, and the share of it that is done

_ADAPTING_SHARE = 0.7  # of the time limit; the rest is kept for drawing


class Run:
    """Only the calling thread draws keys and joins results, in a fixed order, so threads cannot change a result."""

    def __init__(self, seed: int, threads: int, time_limit: float, progress: Progress | None = None) -> None:
        self.rng = np.random.default_rng(seed)
        self.threads, self.time_limit = threads, time_limit
        self.report: Progress = progress or (lambda stage, done: None)
        self.trials = 0
        self.interrupted = False
        self._began = working_time()
        self._pool = ThreadPoolExecutor(threads) if threads > 1 else None

    @property
    def seconds(self) -> float:
        return working_time() - self._began

    @property
    def stopped(self) -> bool:
        return self.interrupted or self.seconds > self.time_limit

    @property
    def reason_stopped(self) -> str:
        return "interrupt" if self.interrupted else "time-limit" if self.hurried else ""

    @property
    def hurried(self) -> bool:
        """Whether it is time to stop adapting."""
        return self.interrupted or self.seconds > _ADAPTING_SHARE * self.time_limit

    @contextmanager
    def allowing(self, seconds: float) -> Iterator[None]:
        """Within this, the run has `seconds` more before it is hurried, whatever its limit. Ctrl-C still ends it.

        It also has other random numbers, so that later ones do not depend on how far it came.
        """
        limit, rng, self.rng = self.time_limit, self.rng, self.rng.spawn(1)[0]
        self.time_limit = (self.seconds + seconds) / _ADAPTING_SHARE
        try:
            yield
        finally:
            self.time_limit, self.rng = limit, rng

    def keys(self, count: int) -> list[int]:
        """One key for each chunk's own stream of random numbers."""
        return self.rng.integers(2**63, size=count).tolist()  # type: ignore[no-any-return]

    def map(self, work: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[Result]:
        def quietly(job: Job) -> Result:
            with np.errstate(all="ignore"):  # dead trials are NaN on purpose
                return work(job)

        jobs = list(jobs)
        return self._pool.map(quietly, jobs) if self._pool and len(jobs) > 1 else map(quietly, jobs)

    def shuffle(self, count: int) -> Callable[[], Ints]:
        """Start on a random order of `count` rows, beside other work. Calling the result waits for it."""
        permutation = np.random.default_rng(self.keys(1)).permutation
        return self._pool.submit(permutation, count).result if self._pool else lambda: permutation(count)

    def until_stopped(self, work: Callable[[Job], Result], jobs: list[Job]) -> Iterator[Result]:
        """Like `map`, but once the run has stopped only the first job is done."""
        results = self.map(lambda place: None if place and self.stopped else work(jobs[place]), range(len(jobs)))
        return (result for result in results if result is not None)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Within this, a first Ctrl-C asks the fit to finish with what it has, and a second abandons it."""

        def interrupt(*_: object) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self.interrupted = True

        ours = threading.current_thread() is threading.main_thread()
        ours = ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if ours:
            signal.signal(signal.SIGINT, interrupt)
        try:
            with np.errstate(all="ignore"), one_blas_thread():
                yield
        finally:
            if ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)
            if self._pool:
                self._pool.shutdown(cancel_futures=True)
