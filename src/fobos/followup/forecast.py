"""The result of `plan`: its numbers, its table and its advice."""

from datetime import UTC, datetime
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from fobos.arrays import Floats
from fobos.followup.new_position import NewPosition
from fobos.followup.new_velocity import NewVelocity
from fobos.followup.outcomes import Widths
from fobos.model.columns import split_name, unit_of
from fobos.model.data.dates import to_iso, to_years
from fobos.results.record import Record
from fobos.results.summary import NOT_RELIABLE, aligned, rounded, title

New = NewPosition | NewVelocity

_WORTHWHILE = 0.75  # of its present width, that some interval must narrow to
_NEARLY_BEST = 1.15
_LEAST_BITS = 0.2  # that stand out from the noise of their estimate
_CHANGES_NAMED = 6
_ORBITS_A_TABLE = 2


def today() -> str:
    return datetime.now(UTC).date().isoformat()


class Forecast(NamedTuple):
    epochs: Floats
    bits: Floats
    names: list[str]
    now: Floats  # [quantity]
    after: Widths  # [date, quantity]


class Plan:
    """What one more measurement is expected to bring on each candidate date.

    It is made by `plan`. Printing it gives the table and the advice.

    Attributes
    ----------
    reliable : bool
        False if the result should not be used as it is.
    warnings : list of str
        Why, and whatever else a user should know.

    Examples
    --------
    >>> import fobos
    >>> posterior = fobos.fit("examples/hd206893b.csv", mass=(1.32, 0.01), distance=(40.77, 0.06))
    >>> plan = fobos.plan(posterior, error=2, start=2027, until=2031, steps=3, samples=10_000)
    >>> plan.epoch.tolist(), list(plan.widths)
    ([2027.0, 2029.0, 2031.0], ['a', 'e', 'inc'])
    """

    def __init__(self, record: Record, new: New, forecast: Forecast, reliable: bool, warnings: list[str]) -> None:
        self._record, self._new, self._forecast = record, new, forecast
        self.reliable, self.warnings = reliable, warnings
        self._left = forecast.after.median / forecast.now
        self._worthwhile = self._left.min(axis=1) <= _WORTHWHILE
        self._overall = np.exp(np.log(self._left).mean(axis=1))

    @property
    def epoch(self) -> Floats:
        """The candidate dates, as Julian years."""
        return self._forecast.epochs.copy()

    @property
    def information(self) -> Floats:
        """The expected gain on each date, in bits."""
        return self._forecast.bits.copy()

    @property
    def widths(self) -> dict[str, Floats]:
        """For each quantity, the width of its 68% interval after each date, in its column's unit.

        It is the median over all that might be measured, and NaN where only an upper limit is known.
        """
        after = self._forecast.after
        return dict(zip(self._forecast.names, np.where(after.settled, after.median, np.nan).T, strict=True))

    @property
    def first_worthwhile(self) -> float | None:
        """The first date that should narrow some interval by a quarter, as a Julian year; or None."""
        return float(self.epoch[self._worthwhile][0]) if self._worthwhile.any() else None

    @property
    def best(self) -> float | None:
        """The worthwhile date that leaves the least geometric mean of the widths, as a Julian year; or None."""
        return float(self.epoch[self._best]) if self._worthwhile.any() else None

    @property
    def most_informative(self) -> float:
        """The Julian year with the greatest expected gain, whether or not it is worthwhile."""
        return float(self.epoch[self._forecast.bits.argmax()])

    def summary(self) -> dict[str, Any]:
        """The forecast and the advice as a dict: what ``fobos plan --json`` prints.

        Examples
        --------
        >>> plan.summary()["now"]["a"]["unit"]
        'au'
        """
        forecast = self._forecast
        return {
            "name": self._record.observations.name,
            "error": self._new.error,
            "reliable": self.reliable,
            "warnings": self.warnings,
            "advice": " ".join(self._advice()),
            "first_worthwhile": self.first_worthwhile,
            "best": self.best,
            "now": {
                name: {"unit": unit_of(name), "width68": width}
                for name, width in zip(forecast.names, forecast.now.tolist(), strict=True)
            },
            "dates": [
                {"epoch": epoch, "date": to_iso(epoch), "information_bits": float(forecast.bits[date])}
                | {name: self._entry(date, quantity) for quantity, name in enumerate(forecast.names)}
                for date, epoch in enumerate(forecast.epochs.tolist())
            ],
            **self._new.facts(),
            **({"most_informative": self.most_informative} if self._is_about_motion else {}),
        }

    @property
    def _best(self) -> int:
        return int(np.where(self._worthwhile, self._overall, np.inf).argmin())

    @property
    def _is_about_motion(self) -> bool:
        """One velocity among many seldom narrows an interval by a quarter, and still some dates are better."""
        return isinstance(self._new, NewVelocity) or bool(self._record.settings.own_motion)

    def _entry(self, date: int, quantity: int) -> dict[str, Any]:
        median, lucky, unlucky, settled = (part[date, quantity].item() for part in self._forecast.after)
        return {
            "unit": unit_of(self._forecast.names[quantity]),
            "width68": median if settled else None,
            "width68_range": [lucky, unlucky] if settled else None,
            "width68_limit": None if settled else median,
        }

    def _cell(self, date: int, quantity: int, limit: str = "<") -> str:
        after = self._forecast.after
        return ("" if after.settled[date, quantity] else limit) + _two_digits(after.median[date, quantity])

    def _changes(self, date: int) -> str:
        """The intervals that narrow enough to speak of."""
        names, now = self._forecast.names, self._forecast.now
        narrowed = [k for k in np.argsort(self._left[date]).tolist() if self._left[date, k] <= _WORTHWHILE]
        more = len(narrowed) - _CHANGES_NAMED
        return ", ".join(
            f"{names[k]} from {_two_digits(now[k])} to {self._cell(date, k, 'under ')} {unit_of(names[k])}".rstrip()
            for k in sorted(narrowed[:_CHANGES_NAMED])
        ) + f", and {more} more" * (more > 0)

    def _advice(self) -> list[str]:
        day, bits = to_iso(self.most_informative), self._forecast.bits.max()
        lines, named = self._verdict(), [self.first_worthwhile, self.best]
        if self._is_about_motion and bits >= _LEAST_BITS:
            lines.append(f"The most informative date tried is {day}, with {bits:.1f} bits.")
            named.append(self.most_informative)
        if past := sorted({to_iso(date) for date in named if date is not None and date < to_years(today())[0]}):
            until = " and a later --until" * (to_iso(self.epoch[-1]) <= today())
            lines.append(
                f"{' and '.join(past)} {'are' if past[1:] else 'is'} in the past. "
                f"For dates still to come, give --start today{until}."
            )
        return lines

    def _verdict(self) -> list[str]:
        days = [to_iso(epoch) for epoch in self._forecast.epochs]
        if not self._worthwhile.any():
            if not self._forecast.after.settled.all():
                return ["No date is known to be worth going back for, but some widths are only limits."]
            return [
                f"It is not worth going back by {days[-1]}: on no date should an interval narrow by a quarter.",
                f"Try a later --until or a smaller {self._new.error_flag}.",
            ]
        first, best = int(self._worthwhile.argmax()), self._best
        when = "from" if self._worthwhile[first:].all() else "on some dates, first on"
        early = "" if first else ", the first date tried"
        lines = [f"It is worth going back {when} {days[first]}{early}. That should narrow {self._changes(first)}."]
        if best != first:
            lines.append(f"The best date tried is {days[best]}, which should narrow {self._changes(best)}.")
        # Among many orbits, a mean would hide a great gain in one.
        nearly = _NEARLY_BEST ** min(2 / self._record.bodies.orbits, 1)
        enough = int((self._worthwhile & (self._overall <= nearly * self._overall[best])).argmax())
        if enough < best:
            lines.append(f"{days[enough]} is nearly as good.")
        elif 0 < best == len(days) - 1:
            lines.append("A later date may be better still.")
        return lines

    def _table(self, quantities: range) -> str:
        forecast = self._forecast
        rows = [
            ("date", "information", *(forecast.names[k] for k in quantities)),
            ("", "bits", *(unit_of(forecast.names[k]) for k in quantities)),
            ("now", "", *(_two_digits(forecast.now[k]) for k in quantities)),
            *(
                (to_iso(epoch), f"{forecast.bits[date]:.1f}", *(self._cell(date, k) for k in quantities))
                for date, epoch in enumerate(forecast.epochs)
            ),
        ]
        # The information is that of all the orbits together, so only the first table has it.
        return aligned([(row[0], *row[2:]) for row in rows] if quantities.start else rows, left=1)

    def __str__(self) -> str:
        forecast = self._forecast
        starts = [k for k, name in enumerate(forecast.names) if split_name(name)[0] in ("a", "a_mas")]
        tables = (self._table(range(*ends)) for ends in pairwise([*starts[::_ORBITS_A_TABLE], len(forecast.names)]))
        heading = f"{title(self._record)}\nExpected widths of the 68% intervals after {self._new.what}, {self._new}:"
        notes = self._new.notes()
        if not forecast.after.settled.all():
            notes.append(
                "< Only an upper limit: outcomes differ hugely, or each has too few samples (raise --samples)."
            )
        notes += [*self._advice(), *([] if self.reliable else [NOT_RELIABLE])]
        return "\n\n".join([heading, *tables, "\n".join(notes)])

    def __repr__(self) -> str:
        return "\n".join([str(self), *(f"Warning: {warning}" for warning in self.warnings)])


def _two_digits(width: float) -> str:
    return rounded(float(width), float(width))
