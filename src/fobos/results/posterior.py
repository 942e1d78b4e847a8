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
    """Equal-weight orbits in random order, with the data and settings behind them. Made by `fit` and `load`."""

    def __init__(self, record: Record) -> None:
        self._record = record

    @cached_property
    def samples(self) -> Any:
        """An astropy QTable, one row an orbit."""
        return samples_table(self._record)

    @property
    def observations(self) -> Observations:
        return self._record.observations

    @property
    def settings(self) -> dict[str, Any]:
        """The keywords of `fit`: `fit(posterior.observations, **posterior.settings)` repeats it."""
        return self._record.settings.keywords()

    @property
    def seed(self) -> int:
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
        return list(self._record.diagnostics.warnings)

    @property
    def log_evidence(self) -> float:
        """The natural logarithm of the probability density of the data, in their documented units."""
        return self._record.diagnostics.log_evidence

    def interval(self, column: str, level: float = 0.68) -> tuple[float, float]:
        """The shortest range that holds `level` of a column, in its unit.

        An angle's arc may cross 0°, and then starts above its end. A column with mirror peaks is folded first.
        """
        return shortest_interval(self._record.summarised(column), level, is_circular(column))

    def predict(self, dates: Any, *, velocities: bool = False) -> Prediction:
        """Where each companion is on one date or several: Julian years, text such as "2030-06-01", or a Time."""
        return Prediction(self._record, dates, velocities)

    def summary(self) -> dict[str, Any]:
        """What `fobos fit --json` prints."""
        return summary.summary(self._record)

    def save(self, path: PathLike, format: str | None = None) -> None:
        """Write the whole result (.h5), the samples (.csv, .ecsv, .fits), the summary (.tex) or format="orbitize"."""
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
    """Open a .h5 result."""
    return Posterior(read_result(path))
