"""Where a posterior puts each companion on other dates, and how fast each star recedes."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.model.bodies import Track
from fobos.model.data.dates import LATEST_YEAR, to_iso, to_years
from fobos.model.orbits import Orbits
from fobos.results import reach
from fobos.results.intervals import describe
from fobos.results.record import Record
from fobos.results.summary import HEADINGS, NOT_RELIABLE, aligned, cells, title

Described = dict[str, Any]  # by quantity; None where it is unknown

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
    """The companions' true positions on some dates, without the error of a new measurement.

    It is made by `Posterior.predict`. Printing it gives a table of medians and intervals: see :doc:`/predict`.

    Examples
    --------
    >>> import fobos
    >>> posterior = fobos.fit("examples/hd206893b-4.csv", masses=[1.31, 0.011], distance=40.77)
    >>> prediction = posterior.predict([2028.5, 2030])
    >>> prediction.epoch.tolist()
    [2028.5, 2030.0]
    """

    def __init__(self, record: Record, dates: Any, velocities: bool = False) -> None:
        self._record, self._epoch = record, read_dates(dates, "A date to predict")
        self._stars = range(record.bodies.orbits + 1) if velocities or record.settings.own_motion else range(0)
        if velocities:
            self._check_masses()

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
        """The fit's warnings, and any about these dates."""
        first, last = reach.measured_dates(self._record)
        remote = self._epoch[(self._epoch < first - _REMOTE_YEARS) | (self._epoch > last + _REMOTE_YEARS)]
        slips = [f"The year {year:g} is over {_REMOTE_YEARS} years from any measurement. Check it." for year in remote]
        return [*self._record.diagnostics.warnings, *slips[:1], *reach.doubts(self._record)]

    def positions(self, object: int | str = 1) -> dict[str, Floats]:
        """The place of one companion in every sample.

        Parameters
        ----------
        object : int or str
            A number, for that companion from the primary; or a pair that was measured, such as ``"BC"`` or ``"AB,C"``.

        Returns
        -------
        dict of arrays
            ``sep``, ``raoff`` and ``decoff`` in mas and ``pa`` in degrees, each as [date, sample]. Those that the data
            cannot tell are NaN. A companion that has no image also has ``sep_au``.

        Examples
        --------
        >>> beyond_200_mas = (prediction.positions()["sep"] > 200).mean(axis=1)  # the chance on each date
        """
        named = {track.label: place for place, track in self._tracks.items()}
        if object not in (*self._record.bodies.companions, *named):
            known = f"{self._numbers}, or a pair: {'; '.join(named)}" if len(named) > 1 else "1: this is a binary"
            raise InputError(f"There is no object {object!r}. Use {known}.")
        return self._positions(self._epoch, named[object] if isinstance(object, str) else int(object))

    def velocities(self, body: int = 0) -> Floats:
        """A star's radial velocity about the barycentre. The fit must have had one mass for each body.

        Parameters
        ----------
        body : int
            0 for the primary, or a companion's number.

        Returns
        -------
        array
            [date, sample] in km/s, positive when receding.

        Examples
        --------
        >>> prediction.velocities(0).shape
        (2, 10000)
        """
        self._check_masses()
        if body not in (0, *self._record.bodies.companions):
            raise InputError(f"There is no body {body!r}. Use 0 for the primary, or {self._numbers} for a companion.")
        return self._orbits.velocities(self._epoch - self._record.first_epoch, int(body))

    def summary(self) -> list[dict[str, Any]]:
        """A list with the medians and intervals of each date: what ``fobos predict --json`` prints.

        Examples
        --------
        >>> prediction.summary()[0]["sep"]["unit"]
        'mas'
        """
        entries = []
        for epoch in self._epoch.tolist():
            places, later = self._described(epoch)
            entry = {"epoch": epoch, "date": to_iso(epoch), **places[1]}
            entry |= {"tertiary": places[2]} if self._record.bodies.multiple else {}
            pairs = {"pairs": {self._tracks[place].label: own for place, own in places.items()}}
            entries.append(entry | {"reliable": self.reliable} | later | (pairs if len(places) > 1 else {}))
        return entries

    @cached_property
    def _tracks(self) -> dict[int, Track]:
        """By their places: each companion's from the primary, and then any others that were measured."""
        bodies = self._record.bodies
        measured = (*bodies.measured, *bodies.also)
        return {k: track for k, track in enumerate(bodies.tracks) if k in bodies.companions or track in measured}

    @property
    def _numbers(self) -> str:
        return {1: "1", 2: "1 or 2"}.get(last := self._record.bodies.orbits, f"1 to {last}")

    def _check_masses(self) -> None:
        if "mass_1" not in self._record.columns:
            raise InputError(
                "Each star's velocity depends on how the mass is shared, and this fit has only the total. "
                "Fit again with --mass once for each body."
            )

    @cached_property
    def _orbits(self) -> Orbits:
        return self._record.orbits()

    @cached_property
    def _unknown(self) -> set[str]:
        angle = set() if reach.knows_angle(self._record) else {"pa", "raoff", "decoff"}
        return angle | (set() if reach.knows_scale(self._record) else {"sep", "raoff", "decoff"})

    def _described(self, epoch: float) -> tuple[dict[int, Described], Described]:
        """Each track's place, and the rest. One date at a time, so that memory does not grow with their number."""
        places = {k: self._positions(epoch, k) for k in self._tracks}
        later = {"sep_au": describe(places[1]["sep_au"][0], "au")} if "sep_au" in places[1] else {}
        time = np.array([epoch - self._record.first_epoch])
        later |= {f"rv_{body + 1}": describe(self._orbits.velocities(time, body)[0], "km/s") for body in self._stars}
        return {
            k: {
                name: None if name in self._unknown else describe(place[name][0], unit, name == "pa")
                for name, unit in _UNITS.items()
            }
            for k, place in places.items()
        }, later

    def _positions(self, epochs: Any, body: int) -> dict[str, Floats]:
        north, east = self._orbits.motion(np.atleast_1d(epochs) - self._record.first_epoch, body).swapaxes(0, 1)
        found = dict(zip(_UNITS, (*sep_and_pa(north, east), east, north), strict=True))
        if not self._record.system.is_imaged:
            found["sep_au"] = found["sep"] / self._orbits.parallax
        return found | {name: np.full_like(north, np.nan) for name in self._unknown}

    def _notes(self) -> Iterator[str]:
        record = self._record
        others = " unless they name another origin" * (len(self._tracks) > record.bodies.orbits)
        yield f"Positions are relative to the primary{others}, and do not include the error of a new measurement."
        if not reach.knows_angle(record):
            yield (
                "Velocities cannot tell the position angle: the companion may lie in any direction. They hardly tell "
                "the inclination either, so the separation leans on its prior."
            )
        elif not record.system.is_imaged:
            ratio = record.settings.flux_ratio
            light = f"has a flux ratio of {ratio}" if ratio and any(ratio) else "is dark"
            yield (
                f"The companion has no image: its place follows from the primary's motion and mass, given that it "
                f"{light}. If it were brighter, it could be on the opposite side."
            )
        if not reach.knows_scale(record):
            yield "The distance is unknown, so the separation is only in au. For mas, fit with --parallax."
        if self._stars:
            zero = " To compare with a measurement, add its instrument's rv_zero." if record.settings.rv else ""
            yield f"Velocities are about the barycentre, and positive when receding; rv_1 is the primary's.{zero}"
            if any(record.system.two_peaked):
                yield "The data do not tell an orbit from its mirror image, so its velocities have either sign."
        if not self.reliable:
            yield NOT_RELIABLE

    def __str__(self) -> str:
        rows: list[tuple[str, ...]] = [("date", *HEADINGS)]
        for epoch in self._epoch.tolist():
            day, (places, later) = to_iso(epoch), self._described(epoch)
            groups = (
                {f"{day}, {self._tracks[k]}": place for k, place in places.items()} | {day: later}
                if len(places) > 1
                else {day: places[1] | later}
            )
            for label, group in groups.items():
                known = [cells(name, described, name == "pa") for name, described in group.items() if described]
                rows += [(label * (place == 0), *row) for place, row in enumerate(known)]
        return "\n\n".join([title(self._record), aligned(rows, left=3), "\n".join(self._notes())])

    def __repr__(self) -> str:
        return "\n".join([str(self), *(f"Warning: {warning}" for warning in self.warnings)])
