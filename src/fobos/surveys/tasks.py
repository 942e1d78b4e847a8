"""What runs on a worker. Arguments travel as bytes, so that the scheduler need not load the sampler to pass them on."""

import pickle
from contextlib import suppress

from fobos.errors import FobosError, InputError
from fobos.version import __version__


def warm_up(version: str, job: bytes) -> None:
    """A small fit, which leaves the kernels in the cache for the other workers."""
    _check(version)
    with suppress(FobosError):  # it ran out of time
        pickle.loads(job).warm_up()


def fit_part(version: str, job: bytes, number: int, entries: bytes) -> dict[str, bytes]:
    """Returns the part's files, since a worker may share no disk with the folder."""
    _check(version)
    from fobos.surveys.parquet import encode

    own = pickle.loads(job)
    return encode(number, own.run(pickle.loads(entries)), own.lean)


def _check(version: str) -> None:
    if version != __version__:
        raise InputError(f"A worker has fobos {__version__}, and this is {version}. Install one version on them all.")
