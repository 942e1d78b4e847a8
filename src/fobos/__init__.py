"""Orbit posteriors of binaries, triples and imaged planets from as few as two measurements."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fobos.errors import FobosError, InputError, NoOrbitError
from fobos.version import __version__

if TYPE_CHECKING:
    from fobos import plot
    from fobos.fitting.fit import fit
    from fobos.followup.bound import bound
    from fobos.followup.plan import plan
    from fobos.model.data.observations import Observations
    from fobos.model.prior import Prior
    from fobos.readers import read
    from fobos.results.posterior import Posterior, load
    from fobos.simulation import simulate
    from fobos.surveys.api import load_survey, population, survey

__all__ = [
    "FobosError",
    "InputError",
    "NoOrbitError",
    "Observations",
    "Posterior",
    "Prior",
    "__version__",
    "bound",
    "fit",
    "load",
    "load_survey",
    "plan",
    "plot",
    "population",
    "read",
    "simulate",
    "survey",
]

# Loaded on first use, so that `fobos --help` and `import fobos` do not wait for numba, astropy or matplotlib.
_HOMES = {
    "Observations": "fobos.model.data.observations",
    "Posterior": "fobos.results.posterior",
    "Prior": "fobos.model.prior",
    "bound": "fobos.followup.bound",
    "fit": "fobos.fitting.fit",
    "load": "fobos.results.posterior",
    "load_survey": "fobos.surveys.api",
    "plan": "fobos.followup.plan",
    "plot": "fobos.plot",
    "population": "fobos.surveys.api",
    "read": "fobos.readers",
    "simulate": "fobos.simulation",
    "survey": "fobos.surveys.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fobos' has no attribute {name!r}")
    module = import_module(_HOMES[name])
    return module if module.__name__ == f"fobos.{name}" else getattr(module, name)


def __dir__() -> list[str]:
    return __all__
