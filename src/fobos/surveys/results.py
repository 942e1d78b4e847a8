"""A survey's results, as users hold them."""

import json
from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fobos.errors import InputError
from fobos.readers.wording import counted
from fobos.results.posterior import Posterior
from fobos.results.summary import aligned
from fobos.surveys.folder import Folder
from fobos.surveys.parquet import SYSTEMS, kind_of, to_record
from fobos.surveys.refit import refitted
from fobos.surveys.system_fit import STATUSES

_OUTCOMES = {
    "unreliable": "gave an unreliable result",
    "no-orbit": "had no orbit that fits",
    "bad-input": "had bad input",
    "failed": "could not be fitted",
}


class Survey:
    """The folder of a survey, which is read only as it is needed. It is made by `survey` and `load_survey`.

    Examples
    --------
    With the folder from the example of `survey`:

    >>> import fobos
    >>> survey = fobos.load_survey("results")
    >>> fitted = survey.systems[survey.systems["status"] == "ok"]
    >>> str(fitted["a_median"].unit)
    'AU'
    """

    def __init__(self, folder: Folder) -> None:
        self._folder = folder

    @cached_property
    def systems(self) -> Any:
        """An astropy QTable like summary.parquet, one row for each system that is done. NaN marks what one lacks."""
        from astropy.table import QTable

        table = pa.concat_tables(self._folder.summaries())
        units = {field.name: field.metadata[b"unit"].decode() for field in table.schema if field.metadata}
        columns = {name: table[name].to_numpy() for name in table.column_names}
        columns |= {name: np.array(columns[name], dtype=str) for name in ("status", "hierarchy", "stopped")}
        if "prior_only" in columns:
            columns["prior_only"] = table["prior_only"].fill_null("").to_numpy()
        return QTable(columns, units={name: unit for name, unit in units.items() if unit})

    def posterior(self, system: str | int) -> Posterior:
        """One system's result, as `fit` would have returned it. A lean survey fits the system again.

        Parameters
        ----------
        system : str or int
            Its name in the catalogue.

        Returns
        -------
        Posterior

        Examples
        --------
        >>> survey.posterior("B07").save("b07.h5")
        """
        name = str(system)
        place = pc.index(self._index["system"], name).as_py()
        if place < 0:
            unfinished = " among those that are done" * (len(self._index) < len(self))
            raise InputError(f"The survey has no system {name!r}{unfinished}. Give its name as it is in `systems`.")
        number = self._index["part"][place].as_py()
        rows = self._folder.read(SYSTEMS, number)
        (row,) = rows.filter(pc.equal(rows["system"], name)).to_pylist()
        if row["record"] is None:
            raise InputError(f"{name} has no posterior, since its status is {row['status']}. {row['message']}")
        saved = json.loads(row["record"])
        if self._folder.is_lean:
            return Posterior(refitted(row, saved))
        own = ["system", *saved["columns"]] if "columns" in saved else None  # in format 1, all that the file has
        samples = self._folder.read(str(kind_of(row["hierarchy"], lean=False)), number, own)
        return Posterior(to_record(saved, samples.filter(pc.equal(samples["system"], name))))

    def summary(self) -> dict[str, Any]:
        """The number of systems with each status, as a dict: what ``fobos survey --json`` prints.

        Examples
        --------
        >>> survey.summary()["systems"]
        41
        """
        manifest, counts = self._folder.manifest, self._census[0]
        return {
            "catalogue": manifest.catalogue,
            "systems": len(self),
            "status": {status: counts[status] for status in STATUSES},
            "samples": manifest.settings["samples"],
            "seed": manifest.settings["seed"],
            "notes": list(manifest.notes),
            "warnings": self.warnings,
        }

    @property
    def warnings(self) -> list[str]:
        """Of the survey as a whole. Each system's own are in its `message`."""
        counts, examples = self._census
        warnings = list(self._folder.manifest.warnings)
        if missing := len(self) - sum(counts[status] for status in STATUSES):
            warnings.append(f"The survey is unfinished, with {counted(missing, 'system')} to go. Run it again.")
        for status, outcome in _OUTCOMES.items():
            if counts[status]:
                warnings.append(f"{counted(counts[status], 'system')} {outcome}. The first is {examples[status]}")
        if counts["prior-only"]:
            warnings.append(
                f"In {counted(counts['prior-only'], 'system')} both the mass and the distance are unknown, so only the "
                "prior decides the columns that prior_only lists. Use a_mas and period."
            )
        if counts["time-limit"]:
            warnings.append(
                f"{counted(counts['time-limit'], 'system')} reached the time limit (see the column stopped). "
                "Such results depend on the machine's speed, so a rerun may differ. Raise --time-limit."
            )
        return warnings

    @cached_property
    def _index(self) -> Any:
        return pa.concat_tables(self._folder.summaries(["system", "part"]))

    @cached_property
    def _census(self) -> tuple[Counter[str], dict[str, str]]:
        """How many systems have each status, reason to stop or prior-only columns, and the first with each status."""
        counts: Counter[str] = Counter()
        examples: dict[str, str] = {}
        for table in self._folder.summaries(["system", "status", "message", "stopped", "prior_only"]):
            statuses = table["status"].to_pylist()
            counts.update(statuses + table["stopped"].to_pylist())
            counts["prior-only"] += sum(map(bool, table["prior_only"].to_pylist()))
            for status in set(statuses) - set(examples):
                place = statuses.index(status)
                examples[status] = f"{table['system'][place].as_py()}: {table['message'][place].as_py()}"
        return counts, examples

    def __len__(self) -> int:
        return self._folder.manifest.systems

    def __str__(self) -> str:
        told = self.summary()
        each = f"{told['samples']:,} samples each, seed {told['seed']}"
        title = f"{told['catalogue']}: {counted(len(self), 'system')}, {each}"
        rows: list[tuple[str, ...]] = [(status, f"{count:,}") for status, count in told["status"].items() if count]
        return "\n\n".join([title, aligned([("status", "systems"), *rows], left=1)])

    def __repr__(self) -> str:
        return "\n".join([str(self), *(f"Warning: {warning}" for warning in self.warnings)])
