"""What runs on a worker. Arguments travel as bytes, so that the scheduler need not load the sampler to pass them on."""

import pickle

from fobos.errors import FobosError, InputError
from fobos.version import __version__


def warm_up(version: str, job: bytes) -> None:
    """A small fit, which leaves the kernels in the cache for the other workers."""
    _check(version)
    from fobos.fitting.fit import fit
    from fobos.surveys.system_fit import BY_INSTRUMENT

    options = pickle.loads(job).options.but(prior=None, samples=300, seed=0, time_limit=0.5)
    known = options.but(masses=[(1, 0.1)], distance=(30, 1), parallax=None, assume=None)
    known = known.but(**dict.fromkeys(BY_INSTRUMENT))
    data = {"epoch": [2000, 2002], "sep": [500, 505], "sep_err": 5, "pa": [10, 16], "pa_err": 1}
    try:
        fit(data, **known.keywords())
    except FobosError:  # it ran out of time
        return


def fit_part(version: str, job: bytes, number: int, entries: bytes) -> dict[str, bytes]:
    """Returns the part's files, since a worker may share no disk with the folder."""
    _check(version)
    from fobos.surveys.parquet import encode

    return encode(number, pickle.loads(job).run(pickle.loads(entries)))


def _check(version: str) -> None:
    if version != __version__:
        raise InputError(f"A worker has fobos {__version__}, and this is {version}. Install one version on them all.")
