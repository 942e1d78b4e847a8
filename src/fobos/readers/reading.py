"""What a reader has understood so far, and the last steps that every format shares."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fobos.errors import InputError
from fobos.model.data.dates import LATEST_YEAR
from fobos.model.data.observations import ENDS, MAX_MEASUREMENTS, MOST_BODIES, POSITIONS, Observations, Source
from fobos.model.data.values import Range, Value
from fobos.readers.options import Options
from fobos.readers.wording import counted, joined, listed, number_of

EARLIEST_YEAR = 1600.0
MOST_PAIRS = MOST_BODIES - 1
_UNUSED, _ASSUMED = "Columns not used: ", "Assumed: "


@dataclass
class Reading:
    where: str  # the file or table, as messages name it
    options: Options = field(default_factory=Options)
    allow_missing_errors: bool = False
    name: str = ""
    path: str = ""
    format: str = ""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)  # such as "sep in mas"
    masses: tuple[Value | Range, ...] = ()
    distance: Value | Range | None = None
    parallax: Value | Range | None = None
    rows: list[dict[str, float]] = field(default_factory=list)
    places: list[str] = field(default_factory=list)  # of the rows, such as "line 7"
    instruments: list[str] = field(default_factory=list)  # of the rows
    _skipped: dict[str, list[str]] = field(default_factory=dict)  # places, by reason
    _velocities_skipped: dict[str, list[str]] = field(default_factory=dict)  # places, by whose they are
    _pairs_used: set[str] = field(default_factory=set)

    def add(self, place: str, row: dict[str, float], instrument: str = "") -> None:
        """Keep a measurement, with the names and units of `Observations`."""
        self.rows.append({column: value for column, value in row.items() if not math.isnan(value)})
        self.places.append(place)
        self.instruments.append(instrument)

    def skip(self, place: str, reason: str) -> None:
        self._skipped.setdefault(reason, []).append(place)

    def skip_velocity(self, place: str, whose: str = "the primary") -> None:
        """Leave out a star's own radial velocity, which says nothing of the relative orbit without the mass ratio."""
        self._velocities_skipped.setdefault(whose, []).append(place)

    def leave_unused(self, headings: Sequence[str]) -> None:
        if headings:
            self.notes.append(f"{_UNUSED}{listed(headings)}.")

    def note_assumptions(self) -> None:
        if self.assumed:
            self.notes.append(f"{_ASSUMED}{'; '.join(dict.fromkeys(self.assumed))}.")

    def label(self, place: str) -> str:
        return f"{self.where}, {place}" if place else self.where

    def error(self, place: str, problem: str) -> InputError:
        return InputError(f"{self.label(place)}: {problem}")

    def fixed_by_format(self, **settled: object) -> None:
        """Refuse options that differ from what this format lays down, so that none is ignored in silence."""
        for option, value in settled.items():
            if getattr(self.options, option) not in (None, value):
                flag = "--" + option.replace("_", "-")
                raise self.error("", f"{flag} does not apply to the {self.format} format. Leave it out.")

    def wants_pair(self) -> bool:
        """Whether a name given with --pair has yet to be found."""
        return not self._pairs_used.issuperset(self.options.pair)

    def pick(self, choices: Mapping[str, Sequence[str]], what: str, *, most: int = 1) -> list[str]:
        """The names that --pair asks for, in its order, or the only one. Each has other names that also select it."""
        picked = []
        for wanted in self.options.pair:
            if wanted in self._pairs_used:
                continue
            matches = [name for name in choices if name == wanted] or [
                name for name, others in choices.items() if _squeezed(wanted) in map(_squeezed, (name, *others))
            ]
            if len(matches) > 1:
                raise self.error("", f"--pair {wanted} fits several {what}. Choose one of: {listed(matches)}.")
            if matches and matches[0] not in picked:
                picked.append(matches[0])
                self._pairs_used.add(wanted)
        if len(picked) > most:
            limit = f", but a fit has up to {MOST_BODIES} bodies" * (most == MOST_PAIRS)
            choice = "one" if most == 1 else f"at most {most}"
            raise self.error("", f"--pair names {len(picked)} {what}{limit}. Choose {choice}.")
        if picked or len(choices) == 1:
            return picked or list(choices)
        unknown = [wanted for wanted in self.options.pair if wanted not in self._pairs_used]
        first = next(iter(choices), "")
        example = f' Use quotes, as in --pair "{first}".' if " " in first else ""
        raise InputError(
            f"{self.where} holds {len(choices)} {what}{f', and none is {unknown[0]!r}' if unknown else ''}. "
            f"Choose with --pair{f' (up to {most} times)' if most > 1 else ''}: {listed(list(choices))}.{example}"
        )

    def finish(self) -> Observations:
        for wanted in self.options.pair:
            if wanted not in self._pairs_used:
                raise self.error("", f"nothing there is named {wanted!r}. Leave out --pair {wanted}.")
        self._report_skipped()
        if not self.rows:
            advice = " ".join(self.warnings) or "Give at least one position with its date."
            raise InputError(f"{self.where} holds no usable measurement. {advice}")
        self._warn_of_doubts()
        self.note_assumptions()
        source = Source(
            name=self.name,
            path=self.path,
            format=self.format,
            notes=tuple(self.notes),
            warnings=tuple(self.warnings),
            masses=self.masses,
            distance=self.distance,
            parallax=self.parallax,
            options=self.options.given(),
        )
        present = {column for row in self.rows for column in row} | {"epoch"}
        columns: dict[str, Any] = {name: np.array([row.get(name, math.nan) for row in self.rows]) for name in present}
        if "pa" in columns:
            # Rounded, so that -290.05 is the same number as 69.95.
            columns["pa"] = np.array([pa if 0 <= pa < 360 or math.isinf(pa) else round(pa % 360, 11)
                                      for pa in columns["pa"].tolist()])  # fmt: skip
        labels = [self.label(place) for place in self.places]
        self._check_epochs(columns["epoch"].tolist())
        return Observations(
            **columns,
            instrument=self.instruments,
            default_error=self.options.default_error,
            allow_missing_errors=self.allow_missing_errors,
            _source=source,
            _lines=list(map(number_of, self.places)),
            _labels=labels,
        )

    def _check_epochs(self, epochs: list[float]) -> None:
        if len(epochs) > MAX_MEASUREMENTS:
            raise self.error(
                "",
                f"{len(epochs):,} measurements are past the limit of {MAX_MEASUREMENTS:,} a system. "
                "Average those that are close in time.",
            )
        for place, epoch in zip(self.places, epochs, strict=True):
            if abs(epoch) > LATEST_YEAR:
                raise self.error(place, f"the date falls in the year {epoch:.6g}. Correct it, or check --date-format.")

    def _report_skipped(self) -> None:
        for whose, places in self._velocities_skipped.items():
            self.notes.append(f"Skipped {joined(places)}: radial velocity of {whose}.")
            self.warnings.append(
                f"Skipped {counted(len(places), 'radial velocity', 'radial velocities')} of {whose}. To fit a star's "
                "own velocities, give this file to --rv as well, with one --mass a body."
            )
        self.notes += [f"Skipped {joined(places)}: {reason}." for reason, places in self._skipped.items()]
        if self._skipped:
            total = sum(map(len, self._skipped.values()))
            reasons = "; ".join(f"{reason} ({len(places)})" for reason, places in self._skipped.items())
            self.warnings.append(f"Skipped {counted(total, 'row')}: {reasons}.")

    def _warn_of_doubts(self) -> None:
        placed = list(zip(self.places, self.rows, strict=True))
        if self.options.default_error:
            bare = [place for place, row in placed if any(c in row and not row.get(f"{c}_err") for c in POSITIONS)]
            if bare:
                self.notes.append(f"--default-error stands in for a missing or zero error in {joined(bare)}.")
                self.warnings.append(
                    f"An error of {self.options.default_error:g} mas was assumed for {counted(len(bare), 'position')}."
                )
        if any(row.get("epoch", math.nan) < EARLIEST_YEAR for row in self.rows):
            self.warnings.append(
                "The times are taken as years from an arbitrary origin, not as calendar dates. t_peri and the dates "
                "of predictions count from that same origin."
            )
        self._warn_of_mixed_units()
        seen: dict[frozenset[tuple[str, float]], str] = {}
        for place, row in placed:
            first = seen.setdefault(frozenset(row.items()), place)
            if first != place:
                self.warnings.append(f"The measurement in {first} is repeated in {place}, and so counts twice.")
                break

    def _warn_of_mixed_units(self) -> None:
        sizes: dict[tuple[float, ...], list[tuple[float, str]]] = {}
        for place, row in zip(self.places, self.rows, strict=True):
            size = row.get("sep") or math.hypot(row.get("raoff", 0), row.get("decoff", 0))
            if size > 0:
                error = max(row.get(f"{column}_err", 0) for column in ("sep", "raoff", "decoff"))
                sizes.setdefault(ends_of(row), []).append((size, place))
                if error > size and not any("larger than" in warning for warning in self.warnings):
                    self.warnings.append(f"The error in {place} is larger than the separation. Check its unit.")
        for (least, near), (most, far) in ((min(each), max(each)) for each in sizes.values()):
            if most > 200 * least:
                self.warnings.append(
                    f"The separation in {far} is {most / least:.3g} times that in {near}. Are both in one unit?"
                )


def ends_of(row: Mapping[str, float]) -> tuple[float, ...]:
    """The same for the rows that measure the same thing."""
    return tuple(row.get(column, -1) for column in ENDS)


def left_unsaid(source: Source) -> list[str]:
    """The notes that every command repeats: the columns that were not used, and what was assumed."""
    return [note for note in source.notes if note.startswith((_UNUSED, _ASSUMED))]


def _squeezed(name: str) -> str:
    return "".join(name.lower().split())
