"""A population, as users hold it."""

from collections.abc import Sequence
from copy import deepcopy
from functools import cached_property
from typing import TYPE_CHECKING, Any

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.readers.wording import counted
from fobos.results.intervals import describe, shortest_interval
from fobos.results.summary import HEADINGS, aligned, cells
from fobos.surveys.population.model import FITTED, FROM_PRIOR

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OF_A_BIN = ("separation", "systems", "monte_carlo_error", "monte_carlo_bias", "reliable", "parameters")
_FORMULAS = {"power": "e^alpha", "beta": "e^(A - 1) (1 - e)^(B - 1)"}


def span_of(low: float, high: float) -> str:
    return f"{low:,.10g} to {high:,.10g} au"


class Population:
    """The posterior of the parameters of the distributions of e and a, none of which has a unit.

    It is made by `population`. Printing it gives the table of medians and intervals.

    Examples
    --------
    With the folder from the example of `survey`:

    >>> import fobos
    >>> population = fobos.population("results")
    >>> thermal_or_steeper = (population.samples["alpha"] >= 1).mean()
    """

    def __init__(self, columns: dict[str, Floats], facts: dict[str, Any], bins: Sequence["Population"] = ()) -> None:
        self._columns, self._facts, self._bins = columns, facts, bins

    @property
    def bins(self) -> dict[tuple[float, float], "Population"]:
        """That of each bin that holds any pairs, by its edges in au."""
        return {tuple(one._facts["separation"]): one for one in self._bins}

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
        """What a user of this result should know, one text each."""
        return list(self._facts["warnings"])

    def interval(self, column: str, level: float = 0.68) -> tuple[float, float]:
        """The shortest range that holds a share of the posterior of one parameter.

        Parameters
        ----------
        column : str
            A column of `samples`, such as ``"alpha"`` or ``"mean_e"``.
        level : float
            The share, from 0 to 1.

        Examples
        --------
        >>> low, high = population.interval("mean_e", 0.95)
        """
        if column not in self._columns:
            raise InputError(f"There is no parameter {column!r}. The parameters are {', '.join(self._columns)}.")
        return shortest_interval(self._columns[column], level)

    def summary(self) -> dict[str, Any]:
        """The medians, intervals and checks as a dict: what ``fobos population --json`` prints.

        Examples
        --------
        >>> population.summary()["systems"]
        40
        """
        parameters = {name: describe(values, "") for name, values in self._columns.items()}
        each = [{key: told[key] for key in _OF_A_BIN} for told in map(Population.summary, self._bins)]
        return {**deepcopy(self._facts), "parameters": parameters} | ({"bins": each} if each else {})

    def plot(self) -> "Figure":
        """A Figure of the distribution of e with its 68% and 95% bands, beside its parameters' posterior and any bins.

        Examples
        --------
        >>> fobos.plot.save(population.plot(), "eccentricities.png")
        """
        from fobos.surveys.population.figure import draw

        return draw(self._columns, self.summary())

    def __str__(self) -> str:
        told = self.summary()
        who = counted(told["systems"], *(["pair"] if told["contaminants"] else ["binary", "binaries"]))
        who += f" at {span_of(*told['separation'])}" if "separation" in told else ""
        title = f"{who}: p(e) proportional to {_FORMULAS[told['model']]}, below e = {told['e_max']:g}"
        rows = [HEADINGS, *(cells(name, described) for name, described in told["parameters"].items())]
        tables = [aligned([(row[0], *row[2:]) for row in rows], left=1), *([_of_bins(told)] if self._bins else [])]
        notes = [_assumed(told), *["This result is NOT RELIABLE: see the warnings."] * (not self.reliable)]
        return "\n\n".join([title, *tables, "\n".join(notes)])

    def __repr__(self) -> str:
        return "\n".join([str(self), *(f"Warning: {warning}" for warning in self.warnings)])


def _of_bins(told: dict[str, Any]) -> str:
    others = [name for name in told["parameters"] if name not in ("alpha", "A")]
    rows = [("separation", "pairs", "alpha", *HEADINGS[3:], *others)]
    for one in told["bins"]:
        shown = {name: cells(name, described)[2:] for name, described in one["parameters"].items()}
        rows.append(
            (span_of(*one["separation"]), f"{one['systems']:,}", *shown["alpha"], *(shown[k][0] for k in others))
        )
    return aligned(rows, left=1)


def _assumed(told: dict[str, Any]) -> str:
    slope, cut = told["a_slope"], told["speed_cut"]
    of_a = {FROM_PRIOR: f"a to be {told['prior_a']}", FITTED: "p(ln a) to go as a^a_slope"}
    chosen = "chosen without regard to its motion"
    if cut:
        chosen = f"cut at {cut['km_s']:g} km/s (s / 1000 au)^-1/2 plus {cut['errors']:g} errors"
    return f"This takes {of_a.get(slope) or f'p(ln a) to go as a^{slope:g}'}, and the sample to be {chosen}."
