"""Handing parts to the workers and saving what comes back, with only a few parts under way at a time."""

import pickle
import queue
import time
import uuid
from collections import deque
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from distributed import KilledWorker

from fobos.errors import FobosError, InputError
from fobos.surveys import tasks
from fobos.surveys.catalogue.systems import Systems
from fobos.surveys.cluster import Cluster
from fobos.surveys.folder import Folder
from fobos.surveys.system_fit import Entry, Job
from fobos.version import __version__

Progress = Callable[[str, int, int | None], None]  # a stage, how much of it is done, and of how much

_PARTS_A_THREAD = 3  # so that one is waiting for it even when Dask shares them unevenly
_PATIENCE = 0.25  # seconds between looks at a cluster that may still be starting
_CALM = 2.0  # and at one that is at work, which each look slows
_ROUNDS = 2  # of looking for the systems that kill workers
_RESUME = "What was done is saved: run the same command again to resume."
_KILLER = "The worker died each time that it fitted this system. Try it with `fobos fit`, and please report it."


class Dispatcher:
    def __init__(self, cluster: Cluster, job: Job, catalogue: Systems, folder: Folder, progress: Progress) -> None:
        self._cluster, self._catalogue, self._folder, self._progress = cluster, catalogue, folder, progress
        self._job = pickle.dumps(job)
        self._running: dict[Any, int] = {}  # each future's part
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads, self._looked, self._done, self._saved = 0, -_PATIENCE, 0, False

    def run(self, numbers: list[int]) -> None:
        self._done = len(self._catalogue) - sum(map(self._size, numbers))
        try:
            self._submit(-1, tasks.warm_up)
            if isinstance(self._next("Starting, and compiling if need be")[1], KilledWorker):
                raise InputError("Workers die on the simplest fit. Check that `fobos fit` works where they run.")
            for number in self._run_together(deque(numbers)):
                self._run_apart(number)
        finally:
            for future in self._running:
                future.release()

    def _run_together(self, waiting: deque[int]) -> list[int]:
        """Returns the parts under which workers died, though Dask had tried them again."""
        suspects = []
        while waiting or self._running:
            while waiting and len(self._running) < _PARTS_A_THREAD * max(self._threads, 1):
                number = waiting.popleft()
                self._submit(number, tasks.fit_part, number, pickle.dumps(self._entries(number)))
            number, part = self._next("Fitting", patient=not waiting)
            if isinstance(part, KilledWorker):
                suspects.append(number)
            elif part is not None:
                self._save(number, part)
        return suspects

    def _run_apart(self, number: int) -> None:
        """Dask blames every task on a worker that dies. Only a system that runs alone can be found guilty."""
        entries = self._entries(number)
        for attempt in range(_ROUNDS + 1):
            if attempt:
                entries = [self._tried_alone(entry) for entry in entries]
            if not isinstance(part := self._fit_now(number, entries), KilledWorker):
                return self._save(number, part)
        raise InputError(f"Workers keep dying, and no one system is the cause. Give them more memory. {_RESUME}")

    def _tried_alone(self, entry: Entry) -> Entry:
        killed = not entry.problem and isinstance(self._fit_now(0, [entry]), KilledWorker)
        return Entry(entry.name, [], _KILLER, "failed") if killed else entry

    def _fit_now(self, number: int, entries: list[Entry]) -> Any:
        self._submit(number, tasks.fit_part, number, pickle.dumps(entries))
        return self._next("Fitting")[1]

    def _entries(self, number: int) -> list[Entry]:
        return self._catalogue.entries(*self._folder.span(number))

    def _size(self, number: int) -> int:
        return len(range(*self._folder.span(number)))

    def _save(self, number: int, part: dict[str, bytes]) -> None:
        self._folder.write(number, part)
        self._done, self._saved = self._done + self._size(number), True
        self._progress("Fitting", self._done, len(self._catalogue))

    def _submit(self, number: int, task: Callable[..., Any], *arguments: Any) -> None:
        key = f"fobos-{uuid.uuid4().hex}"
        future = self._ask(lambda: self._cluster.client.submit(task, __version__, self._job, *arguments, key=key))
        self._running[future] = number
        future.add_done_callback(self._finished.put)

    def _next(self, stage: str, patient: bool = True) -> tuple[int, Any]:
        """The next part to end, and its result or KilledWorker. Unless patient, None if none has ended soon."""
        while True:
            self._look(stage)
            with suppress(queue.Empty):
                future = self._finished.get(timeout=_PATIENCE)
                break
            if not patient:
                return -1, None
        try:
            result = self._ask(future.result)
        except KilledWorker as death:
            result = death
        future.release()
        return self._running.pop(future), result

    def _look(self, stage: str) -> None:
        if time.monotonic() - self._looked >= (_CALM if self._saved else _PATIENCE):
            self._cluster.check()
            self._threads = sum(self._ask(self._cluster.client.nthreads).values())
            self._looked = time.monotonic()
            self._progress(stage if self._threads else "Waiting for workers", self._done, len(self._catalogue))

    @staticmethod
    def _ask(question: Callable[[], Any]) -> Any:
        try:
            return question()
        except (FobosError, KilledWorker):
            raise
        except (Exception, CancelledError) as error:
            raise InputError(
                f"The cluster failed ({type(error).__name__}: {error}). Check that its scheduler is running, and that "
                f"it and the workers have fobos {__version__} with the survey extra. {_RESUME}"
            ) from error
