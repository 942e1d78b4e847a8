"""A population, as users hold it."""

from copy import deepcopy
from functools import cached_property
from typing import TYPE_CHECKING, Any

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.readers.wording import counted
from fobos.results.intervals import describe, shortest_interval
from fobos.results.summary import HEADINGS, aligned, cells

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMULAS = {"power": "e^alpha", "beta": "e^(A - 1) (1 - e)^(B - 1)"}


class Population:
    """The posterior of an eccentricity distribution's parameters. Made by `population`."""

    def __init__(self, columns: dict[str, Floats], facts: dict[str, Any]) -> None:
        self._columns, self._facts = columns, facts

    @cached_property
    def samples(self) -> Any:
        """An astropy QTable of equal-weight draws of the parameters, in random order."""
        from astropy.table import QTable

        return QTable(self._columns)

    @property
    def reliable(self) -> bool:
        """False if the result should not be used as it is; `warnings` says why."""
        return bool(self._facts["reliable"])

    @property
    def warnings(self) -> list[str]:
        return list(self._facts["warnings"])

    def interval(self, column: str, level: float = 0.68) -> tuple[float, float]:
        """The shortest range that holds `level` of a parameter."""
        if column not in self._columns:
            raise InputError(f"There is no parameter {column!r}. The parameters are {', '.join(self._columns)}.")
        return shortest_interval(self._columns[column], level)

    def summary(self) -> dict[str, Any]:
        """What `fobos population --json` prints."""
        parameters = {name: describe(values, "") for name, values in self._columns.items()}
        return {**deepcopy(self._facts), "parameters": parameters}

    def plot(self) -> "Figure":
        """The distribution of e with its 68% and 95% bands, beside the posterior of its parameters."""
        from fobos.surveys.population.figure import draw

        return draw(self._columns, self.summary())

    def __str__(self) -> str:
        told = self.summary()
        title = (
            f"{counted(told['systems'], 'binary', 'binaries')}: p(e) proportional to {_FORMULAS[told['model']]}, "
            f"below e = {told['e_max']:g}"
        )
        rows = [HEADINGS, *(cells(name, described) for name, described in told["parameters"].items())]
        notes = [f"This takes a to be {told['prior_a']}, and the sample to be chosen without regard to its motion."]
        notes += [] if self.reliable else ["This result is NOT RELIABLE: see the warnings."]
        return "\n\n".join([title, aligned([(row[0], *row[2:]) for row in rows], left=1), "\n".join(notes)])

    def __repr__(self) -> str:
        return "\n".join([str(self), *(f"Warning: {warning}" for warning in self.warnings)])
