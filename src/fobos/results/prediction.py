"""Where a posterior puts each companion on other dates."""

from typing import Any

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.model.data.dates import LATEST_YEAR, to_iso, to_years
from fobos.results.intervals import describe
from fobos.results.record import Record
from fobos.results.summary import HEADINGS, NOT_RELIABLE, aligned, cells, title

_UNITS = {"sep": "mas", "pa": "deg", "raoff": "mas", "decoff": "mas"}
_REMOTE_YEARS = 500  # from the measurements, beyond which a date is more likely a slip than meant


def read_dates(dates: Any, name: str) -> Floats:
    """Julian years, in the order given."""
    years = to_years(dates)
    if len(years) == 0 or np.isnan(years).any():
        raise InputError(f"{name} is missing. Give a date such as 2030-06-01 or 2030.4.")
    if abs(years).max() > LATEST_YEAR:
        raise InputError(f"{name} lies beyond the year {LATEST_YEAR:.0f}. Give a date such as 2030-06-01 or 2030.4.")
    return years


def sep_and_pa(north: Floats, east: Floats) -> tuple[Floats, Floats]:
    return np.hypot(north, east), np.degrees(np.arctan2(east, north)) % 360


class Prediction:
    """The companions' true positions relative to the primary, with no measurement error. Made by `predict`."""

    def __init__(self, record: Record, dates: Any) -> None:
        self._record, self._epoch = record, read_dates(dates, "A date to predict")

    @property
    def epoch(self) -> Floats:
        """The dates as Julian years, in the order given."""
        return self._epoch.copy()

    @property
    def reliable(self) -> bool:
        """False if the fit behind it is not reliable; `warnings` says why."""
        return self._record.diagnostics.reliable

    @property
    def warnings(self) -> list[str]:
        measured = self._record.observations.epoch
        remote = self._epoch[(self._epoch < measured[0] - _REMOTE_YEARS) | (self._epoch > measured[-1] + _REMOTE_YEARS)]
        slips = [f"The year {year:g} is over {_REMOTE_YEARS} years from any measurement. Check it." for year in remote]
        return [*self._record.diagnostics.warnings, *slips[:1]]

    def positions(self, object: int = 1) -> dict[str, Floats]:
        """`sep`, `pa`, `raoff` and `decoff` of one companion, in mas and degrees, each as [date, sample]."""
        if object not in self._record.bodies.companions:
            known = (
                "1 for the secondary or 2 for the tertiary" if self._record.bodies.multiple else "1: this is a binary"
            )
            raise InputError(f"There is no object {object!r}. Use {known}.")
        return self._positions(self._epoch, int(object))

    def summary(self) -> list[dict[str, Any]]:
        """What `fobos predict --json` prints: one entry a date. A triple's object 2 is under "tertiary"."""
        entries = []
        for epoch, (secondary, *others) in zip(self._epoch.tolist(), self._described, strict=True):
            entry = {"epoch": epoch, "date": to_iso(epoch), **secondary}
            entries.append(entry | ({"tertiary": others[0]} if others else {}) | {"reliable": self.reliable})
        return entries

    @property
    def _described(self) -> list[list[dict[str, dict[str, Any]]]]:
        """[date][companion][quantity]. One date at a time, so that memory does not grow with their number."""
        return [
            [
                {
                    name: describe(values[0], _UNITS[name], name == "pa")
                    for name, values in self._positions(epoch, body).items()
                }
                for body in self._record.bodies.companions
            ]
            for epoch in self._epoch
        ]

    def _positions(self, epochs: Any, body: int) -> dict[str, Floats]:
        north, east = self._record.offsets(epochs, body).swapaxes(0, 1)
        return dict(zip(_UNITS, (*sep_and_pa(north, east), east, north), strict=True))

    def __str__(self) -> str:
        rows: list[tuple[str, ...]] = [("date", *HEADINGS)]
        for epoch, companions in zip(self._epoch, self._described, strict=True):
            for body, companion in enumerate(companions, 1):
                label = f"{to_iso(epoch)}{f', object {body}' if self._record.bodies.multiple else ''}"
                rows += [
                    (label * (name == "sep"), *cells(name, described, name == "pa"))
                    for name, described in companion.items()
                ]
        notes = ["Positions are relative to the primary, and do not include the error of a new measurement."]
        notes += [] if self.reliable else [NOT_RELIABLE]
        return "\n\n".join([title(self._record), aligned(rows, left=3), "\n".join(notes)])

    def __repr__(self) -> str:
        return "\n".join([str(self), *(f"Warning: {warning}" for warning in self.warnings)])
