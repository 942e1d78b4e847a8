"""Preloaded by the tests' workers: a system named "killer" ends its worker, and one with a gate waits at it."""

import os
import time
from pathlib import Path

from fobos.surveys import system_fit


def dask_setup(worker):
    real, gates = system_fit.fit_record, Path(os.environ["GATES"])

    def fit_record(observations, settings):
        name = observations.name
        if name == "killer":
            os._exit(1)
        if (gates / name).exists():
            (gates / f"{name}.reached-by-{os.getpid()}").touch()
        while (gates / name).exists():
            time.sleep(0.02)
        return real(observations, settings)

    system_fit.fit_record = fit_record
