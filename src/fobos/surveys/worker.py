"""A worker of the local cluster: `python -m fobos.surveys.worker ADDRESS MARK PARENT_PID`."""

import asyncio
import gc
import os
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import dask.config
import psutil
from distributed import Worker

# Dask's instruments would take the interpreter from the fits hundreds of times a second.
QUIET = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.client.scheduler-info-interval": "60s",
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.worker.memory.monitor-interval": "60s",
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}
_SECONDS_BETWEEN_LOOKS = 0.5
_OBJECTS_BETWEEN_COLLECTIONS = 20_000  # more than a part holds, so that its results are not searched again and again


def _end_with(pid: int) -> None:
    """So that no worker outlives its run, however that ends.

    It polls: on Windows, a thread that waits on standard input blocks the loading of numpy and scipy.
    """
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_SECONDS_BETWEEN_LOOKS)
    os._exit(0)


async def _serve(address: str, mark: Path) -> None:
    places = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": str(mark.parent)}
    worker = Worker(address, nthreads=1, memory_limit=0, **places)
    async with worker:
        mark.touch()  # a death from now on is no false start
        await worker.finished()


if __name__ == "__main__":
    address, mark, parent_pid = sys.argv[1:]
    threading.Thread(target=_end_with, args=[int(parent_pid)], daemon=True).start()
    dask.config.set(QUIET)
    import fobos.surveys.parquet  # noqa: F401 (now, while another worker may be compiling)

    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    asyncio.run(_serve(address, Path(mark)))
