"""A worker of the local cluster: `python -m fobos.surveys.worker ADDRESS FOLDER`."""

import asyncio
import gc
import os
import sys
import threading
from pathlib import Path

import dask.config
from distributed import Worker

# Dask's instruments would take the interpreter from the fits hundreds of times a second.
QUIET = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


def _end_with_parent() -> None:
    """The pipe closes however the parent ends, so that no worker outlives its run."""
    os.read(0, 1)
    os._exit(0)


async def _serve(address: str, folder: str) -> None:
    places = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": folder}
    worker = Worker(address, nthreads=1, memory_limit=0, **places)
    async with worker:
        Path(folder, f"{os.getpid()}.joined").touch()  # a death from now on is no false start
        await worker.finished()


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    dask.config.set(QUIET)
    import fobos.surveys.parquet  # noqa: F401 (now, while another worker may be compiling)

    gc.freeze()
    asyncio.run(_serve(*sys.argv[1:]))
