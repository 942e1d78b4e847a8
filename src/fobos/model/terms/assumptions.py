"""Outside knowledge: a window or a normal in any column of the samples multiplies the prior."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.kernels.kepler import P, Q
from fobos.model.bodies import Part
from fobos.model.columns import Columns, is_circular, split_name, unit_of
from fobos.model.data.values import to_limits, to_number, to_value
from fobos.model.orbits import Orbits
from fobos.model.terms.term import Link, Score, Term

_STIFFNESS = 0.05  # the violation one half-width outside a window
_REACH = 8.0  # errors of a normal
_SIZES = ("a", "a_mas", "a0_mas", "period", "mass", "distance")  # which span decades
_BOUNDS = {"e": (0, 1), "inc": (0, 180), "inc_mutual": (0, 180), "inc_paper": (0, 90), "inc_rel_paper": (0, 90)}


@dataclass(frozen=True)
class Assumption:
    """A window from `low` to `high`; or, with an `error`, a normal about `low`."""

    text: str
    column: str
    low: float
    high: float
    error: float = 0.0

    @classmethod
    def each(cls, text: str, columns: list[str]) -> list["Assumption"]:
        """A quantity with no suffix, such as e or inc_mutual, is assumed of every orbit or pair that has it."""
        typed, _, limits = text.partition("=")
        named = [name for name in columns if split_name(name)[0] == typed.strip().lower()]
        return [cls.read(f"{name}={limits}" if len(named) > 1 else text, columns) for name in named or [""]]

    @classmethod
    def read(cls, text: str, columns: list[str]) -> "Assumption":
        """From COLUMN=LOW..HIGH or COLUMN=VALUE+-ERROR."""
        typed, _, limits = (part.strip() for part in text.partition("="))
        column, name = {known.lower(): known for known in columns}.get(typed.lower()), f"--assume {typed}"
        if column is None:
            raise InputError(f"--assume {text} names no column of the samples. They are {', '.join(columns)}.")
        unit = unit_of(column)
        if ".." not in limits:
            value, error = to_value(limits, unit, name, positive=False)
            if not error:
                raise InputError(f"--assume {text} has no width. Write {column}=LOW..HIGH or {column}=VALUE+-ERROR.")
            return cls(text, column, value, value, error)
        first, _, last = (part.strip() for part in limits.partition(".."))
        if first and last:
            low, high = to_limits(first, last, unit, name)
        else:
            ends = (0.0, 360.0) if is_circular(column) else (-math.inf, math.inf)
            low, high = (
                to_number(end, unit, name) if end else other for end, other in zip((first, last), ends, strict=True)
            )
        if is_circular(column) and high < low:
            high = low + (high - low) % 360
        least, most = _BOUNDS.get(split_name(column)[0], (0 if _is_size(column) else -math.inf, math.inf))
        if not max(low, least) < min(high, most) or not (first or last):
            raise InputError(
                f"--assume {text} is an empty range. Write {column}=LOW..HIGH with LOW under HIGH, and leave out at "
                f"most one of them; {column} lies from {least:g} to {most:g}."
            )
        return cls(text, column, low, high)

    @property
    def has_middle(self) -> bool:
        return math.isfinite(self.high - self.low) and not (_is_size(self.column) and self.low <= 0 and not self.error)

    def pull(self, values: Floats) -> Floats:
        """In errors from a normal's mean; or in half-widths from a window's middle, so that its ends are at ±1."""
        low, high = self.low, self.high
        if _is_size(self.column) and not self.error:
            values, low, high = np.log(values), math.log(low) if low > 0 else -math.inf, math.log(high)
        if not self.has_middle:
            unit = 10.0 if unit_of(self.column) == "deg" else 0.1
            return 1 + (values - high if math.isfinite(high) else low - values) / unit
        offset = values - (low + high) / 2
        offset = (offset + 180) % 360 - 180 if is_circular(self.column) else offset
        return offset / (self.error or (high - low) / 2)

    def chance_of_tilt(self, inner: Floats, outer: Floats, scales: Orbits) -> Floats:
        """The `Link.chance` of a mutual inclination."""
        poles = [np.cross(ellipse[P : P + 3], ellipse[Q : Q + 3], axis=0) for ellipse in (inner, outer)]
        one, other = ((pole / np.sqrt((pole * pole).sum(axis=0))).astype(np.float32) for pole in poles)
        angle = np.degrees(np.arccos(np.clip(one[0] * other[0] + one[1] * other[1] + one[2] * other[2], -1, 1)))
        pull = self.pull(angle)
        if self.error:
            return np.asarray(np.exp(-np.minimum(pull**2 / 2, 9 + np.log1p(pull**2))))
        return Link.within(abs(pull) if self.has_middle else pull, np.ones(1))

    def is_met(self, values: Floats) -> Floats:
        """How well, from 0 to 1."""
        pull = self.pull(values)
        met = np.exp(-(pull**2) / 2) if self.error else (abs(pull) if self.has_middle else pull) <= 1
        return np.asarray(met, dtype=float)


def _is_size(column: str) -> bool:
    return split_name(column)[0] in _SIZES or column.startswith(("mass_", "jitter", "k_", "rv_jitter", "scan_jitter"))


@dataclass(frozen=True)
class Assumptions(Term):
    each: tuple[Assumption, ...]
    table: Columns

    loose = True

    @property
    def numbers(self) -> int:
        return sum(bool(one.error) for one in self.each)

    @property
    def measures_depth(self) -> bool:
        return any(unit_of(one.column) in ("au", "solMass", "pc") for one in self.each)

    def weigh(self, trials: Orbits, score: Score) -> None:
        values = self.table.some(trials, [one.column for one in self.each])
        for one, own in zip(self.each, values, strict=True):
            pull = one.pull(own)
            if one.error:
                trials.misfit += pull**2
                score.log_density -= pull**2 / 2
            else:
                score.violation += _STIFFNESS * np.maximum((abs(pull) if one.has_middle else pull) - 1, 0)
            # A term's own column is a random draw, which has no slope to follow.
            if one.has_middle and one.column in self.table.of_orbits:
                score.lean = score.lean - (0 if one.error else pull**2 / 2)
                if score.residuals is not None:
                    score.residuals.append(pull[None])

    def of_part(self, part: Part) -> "Assumptions | None":
        table = replace(self.table, bodies=part, terms=())
        own = tuple(one for one in self.each if split_name(one.column)[1] and one.column in table.names)
        return Assumptions(own, table) if own else None

    @property
    def links(self) -> Iterator[Link]:
        mutual = self.table.mutual
        yield from (Link(*mutual[one.column], one.chance_of_tilt) for one in self.each if one.column in mutual)

    def period_limits(self, orbit: int) -> tuple[float, float]:
        own = [one for one in self.each if one.column == f"period{self.table.bodies.suffixes[orbit]}"]
        low = max([0.0, *(one.low - _REACH * one.error for one in own)])
        return low, min([math.inf, *(one.high + _REACH * one.error for one in own)])

    def tells_images(self, orbit: int) -> bool:
        return self.picks_image(orbit) or any(orbit in link[:2] for link in self.links)

    def picks_image(self, orbit: int) -> bool:
        angles = [name + self.table.bodies.suffixes[orbit] for name in ("node", "argp", "phi")]
        return any(one.column in angles for one in self.each)

    def describe(self) -> Iterator[tuple[str, str]]:
        for one in self.each:
            yield (
                "Assumed",
                f"{one.text} {unit_of(one.column).replace('solMass', 'Msun') * one.text[-1].isdigit()}".strip(),
            )
