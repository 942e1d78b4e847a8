"""Where the systems are fitted: on a cluster that exists, or on one started here, on loopback."""

import logging
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import dask.config
import psutil
from distributed import Client, LocalCluster

from fobos.errors import InputError
from fobos.surveys.worker import QUIET

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_FALSE_STARTS = 3  # in a row, for each worker
# So that Ctrl-C reaches only this process. Windows has groups, and the others have sessions.
_APART: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
}


class Cluster(NamedTuple):
    client: Any
    check: Callable[[], None] = lambda: None  # raises if no worker will ever come


@contextmanager
def connected(client: Any, scheduler: str | None, workers: int) -> Iterator[Cluster]:
    if client is not None:
        yield Cluster(client)
    elif scheduler is not None:
        try:
            joined = Client(scheduler, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(
                f"No Dask scheduler answers at {scheduler} ({error}). Give the address that it printed, such as "
                "tcp://HOST:8786, or leave out --scheduler to use this machine."
            ) from None
        with _quiet_dask(), joined:
            yield Cluster(joined)
    else:
        with _quiet_dask(), _local(workers) as cluster:
            yield cluster


def check_choice(client: Any, scheduler: str | None, workers: Any) -> None:
    if sum(choice is not None for choice in (client, scheduler, workers)) > 1:
        raise InputError("Give only one of --workers, --scheduler and client: a cluster has its own workers.")
    if client is not None and not (isinstance(client, Client) and client.status == "running"):
        raise InputError("client must be a running distributed.Client. For an address, use scheduler.")


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """It would print tracebacks for the deaths that the survey handles or reports, and even for its own closing."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def _local(count: int) -> Iterator[Cluster]:
    with ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="fobos-", ignore_cleanup_errors=True))
        with dask.config.set(QUIET):
            # Dask opens an HTTP port even without a dashboard, and on every interface unless it is told where.
            options = {"dashboard": False, "dashboard_address": "127.0.0.1:0", "allowed_failures": 1}
            local = LocalCluster(n_workers=0, host="127.0.0.1", silence_logs=logging.CRITICAL, scheduler_kwargs=options)
            stack.enter_context(local)
            client = stack.enter_context(Client(local, set_as_default=False, direct_to_workers=True))
        workers = _Workers(local.scheduler_address, Path(scratch), count)
        stack.callback(workers.stop)
        yield Cluster(client, workers.check)


class _Workers:
    """Plain subprocesses. Dask's own would import the user's script again, and so need a __main__ guard in it."""

    def __init__(self, address: str, scratch: Path, count: int) -> None:
        self._address, self._scratch = address, scratch
        self._processes = [self._start(place) for place in range(count)]
        self._false_starts = 0
        self._stopping = threading.Event()
        self._keeper = threading.Thread(target=self._replace_dead, daemon=True)
        self._keeper.start()

    def check(self) -> None:
        if not self._keeper.is_alive():
            last = (self._scratch / "log").read_text(errors="replace").strip().rpartition("\n")[2]
            raise InputError(f"The workers do not start ({last}). Check the installation, or give fewer --workers.")

    def stop(self) -> None:
        self._stopping.set()
        self._keeper.join()
        for process in self._processes:
            if process.poll() is None:
                with suppress(psutil.NoSuchProcess):
                    for child in psutil.Process(process.pid).children(recursive=True):  # if it is a launcher
                        child.kill()
                process.kill()
        for process in self._processes:
            process.wait()

    def _mark(self, place: int) -> Path:
        """Made by a worker once it has joined. Its process id would not do: on Windows ours may be a launcher's."""
        return self._scratch / f"{place}.joined"

    def _start(self, place: int) -> subprocess.Popen[bytes]:
        self._mark(place).unlink(missing_ok=True)
        arguments = [self._address, str(self._mark(place)), str(os.getpid())]
        command = [sys.executable, "-P", "-m", "fobos.surveys.worker", *arguments]
        environment = {**os.environ, **_ONE_THREAD, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        with (self._scratch / "log").open("ab") as log:
            return subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=environment, **_APART
            )

    def _replace_dead(self) -> None:
        while self._false_starts < _FALSE_STARTS * len(self._processes) and not self._stopping.wait(0.1):
            for place, process in enumerate(self._processes):
                if process.poll() is not None:
                    self._false_starts = 0 if self._mark(place).exists() else self._false_starts + 1
                    self._processes[place] = self._start(place)
