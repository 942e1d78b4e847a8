"""The result of a fit, as users hold it."""

from functools import cached_property
from typing import Any

from fobos.model.columns import is_circular
from fobos.model.data.observations import Observations
from fobos.results import summary
from fobos.results.export import export
from fobos.results.files import PathLike
from fobos.results.intervals import shortest_interval
from fobos.results.prediction import Prediction
from fobos.results.record import Record
from fobos.results.storage import read_result
from fobos.results.tables import samples_table


class Posterior:
    """The result of a fit: orbits of equal weight in random order, with the data and settings behind them.

    It is made by `fit` and `load`. Printing it gives the table of medians and intervals, and ``len`` gives its rows.
    :doc:`/results` lists the columns and their units.

    Examples
    --------
    >>> import fobos
    >>> posterior = fobos.fit("examples/hd206893b-4.csv", mass=(1.32, 0.01), distance=(40.77, 0.06))
    >>> periastron = posterior.samples["a"] * (1 - posterior.samples["e"])
    >>> len(periastron), str(periastron.unit)
    (10000, 'AU')
    """

    def __init__(self, record: Record) -> None:
        self._record = record

    @cached_property
    def samples(self) -> Any:
        """An astropy QTable with one row for each orbit, in au, degrees, Julian years, solar masses and pc."""
        return samples_table(self._record)

    @property
    def observations(self) -> Observations:
        """The `Observations` that were fitted."""
        return self._record.observations

    @property
    def settings(self) -> dict[str, Any]:
        """The keywords of `fit`, such that ``fit(posterior.observations, **posterior.settings)`` repeats it."""
        return self._record.settings.keywords()

    @property
    def seed(self) -> int:
        """The seed of the fit, whether it was given or drawn."""
        return int(self._record.settings.seed)

    @property
    def ess(self) -> float:
        """The effective sample size: rows that repeat an orbit count for less."""
        return self._record.diagnostics.ess

    @property
    def reliable(self) -> bool:
        """False if the result should not be used as it is; `warnings` says why."""
        return self._record.diagnostics.reliable

    @property
    def warnings(self) -> list[str]:
        """What a user of this result should know, one text each. :doc:`/warnings` explains them."""
        return list(self._record.diagnostics.warnings)

    @property
    def log_evidence(self) -> float:
        """The natural logarithm of the probability density of the data, in mas, degrees, mas/yr and km/s."""
        return self._record.diagnostics.log_evidence

    def interval(self, column: str, level: float = 0.68) -> tuple[float, float]:
        """The shortest range that holds a share of the samples of one column.

        A column with two mirror peaks, as ``node`` has in a fit of positions alone, is folded onto one of them first.

        Parameters
        ----------
        column : str
            A column of `samples`.
        level : float
            The share, from 0 to 1.

        Returns
        -------
        tuple of float
            The two ends, in the column's unit. An arc that crosses 0° starts above its end.

        Examples
        --------
        >>> low, high = posterior.interval("inc", 0.95)
        >>> 90 < low < high < 180  # degrees: the position angle falls with time
        True
        """
        return shortest_interval(self._record.summarised(column), level, is_circular(column))

    def predict(self, dates: Any, *, velocities: bool = False) -> Prediction:
        """Where each companion is on other dates.

        Parameters
        ----------
        dates : date or list of dates
            Julian years, text such as ``"2030-06-01"``, or an astropy Time.
        velocities : bool
            Add each star's radial velocity to the table. A fit of the star's own motion always has them.

        Returns
        -------
        Prediction

        Examples
        --------
        >>> posterior.predict([2028.5, "2030-06-01"]).positions()["sep"].shape  # mas, as [date, sample]
        (2, 10000)
        """
        return Prediction(self._record, dates, velocities)

    def summary(self) -> dict[str, Any]:
        """The medians, intervals and diagnostics as a dict: what ``fobos fit --json`` prints.

        Examples
        --------
        >>> posterior.summary()["parameters"]["period"]["unit"]
        'yr'
        """
        return summary.summary(self._record)

    def methods(self) -> str:
        """A paragraph for a paper on this fit's data, model, priors and assumptions, and then the works to cite.

        Examples
        --------
        >>> print(posterior.methods())
        We used fobos ... to fit a Keplerian orbit to 4 relative positions over 2.71 years. ...
        """
        from fobos.results.methods.paragraph import with_references  # few runs need it

        return with_references(self._record)

    def save(self, path: PathLike, format: str | None = None) -> None:
        """Write the result, or a part of it. A failure leaves any earlier file whole.

        Parameters
        ----------
        path : path
            Ending in .h5 for the whole result, which `load` opens; .csv, .ecsv or .fits for the samples; or .tex for
            the table.
        format : str, optional
            Overrides the ending. ``"orbitize"`` writes a results file of orbitize!.

        Examples
        --------
        >>> posterior.save("samples.fits")
        """
        export(self._record, path, format)

    def __len__(self) -> int:
        return len(self._record)

    def __str__(self) -> str:
        return summary.as_text(self._record)

    def __repr__(self) -> str:
        return "\n".join([str(self), *(f"Warning: {warning}" for warning in self.warnings)])

    def _repr_html_(self) -> str:
        from fobos.results.writers.html import for_notebook  # jinja2 is slow to import

        return for_notebook(self._record)


def load(path: PathLike) -> Posterior:
    """Open a saved result, from this or any earlier release.

    Parameters
    ----------
    path : path
        A .h5 file from `Posterior.save` or ``fobos fit --out``.

    Returns
    -------
    Posterior

    Examples
    --------
    >>> import fobos
    >>> fobos.fit("examples/hd206893b.csv", mass=1.32, distance=40.77, seed=7).save("fit.h5")
    >>> fobos.load("fit.h5").seed
    7
    """
    return Posterior(read_result(path))
