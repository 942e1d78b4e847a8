"""How a future position will be measured: by one of the data's instruments, with the errors that the fit found."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.model.data.measurements import Measurements
from fobos.model.data.values import to_number
from fobos.model.terms.real_positions import RealPositions, Shared
from fobos.results.record import Record

_FINEST_ERROR, _COARSEST_ERROR = 1e-6, 1e7  # mas


@dataclass(frozen=True)
class NewPosition:
    instrument: str
    error: float  # in mas, as it will be stated; zero if it will not be
    jitter: float  # the fixed one, or the median of `jitter_column`
    jitter_column: str = ""
    student: bool = False
    flips: bool = False
    shared: tuple[Shared, ...] = ()

    @classmethod
    def of(cls, record: Record, error: Any, instrument: str | None) -> "NewPosition":
        data = Measurements.of(record.observations)
        data = data.take(data.is_position)
        names = record.observations.instrument[data.row]
        name = str(names[-1]) if instrument is None else _known(instrument, sorted(set(names.tolist())))
        own = data.take(names == name)
        stated = own.take(np.isfinite(own.blur))
        if error is None:
            error = float(f"{np.median(stated.blur):.3g}") if len(stated) else 0.0
        elif not _FINEST_ERROR <= (error := to_number(error, "mas", "--error")) <= _COARSEST_ERROR:
            raise InputError(f"--error must be from {_FINEST_ERROR:g} to {_COARSEST_ERROR:g} mas, not {error:g}.")
        new, positions = cls(name, error, record.settings.fixed_jitter), record.system.positions
        if not isinstance(positions, RealPositions):
            return new
        if positions.errors.jitter:
            column = "jitter" + positions.groups[positions.group_of[(stated if len(stated) else own).row[-1]]].suffix
            new = replace(new, jitter=float(np.median(record.columns[column])), jitter_column=column)
        shared = tuple(one for one in positions.shared if one.instrument == name)
        return replace(new, student=positions.errors.student, flips=positions.errors.flips, shared=shared)

    def noise(self, columns: Mapping[str, Floats], bodies: int, rng: np.random.Generator) -> Floats:
        """[measured number, sample], in mas. Each sample has its own jitter."""
        count = len(columns["mass"])
        noise = rng.standard_normal((bodies, 2, count)) * np.hypot(
            self.error, columns.get(self.jitter_column, self.jitter)
        )
        if self.student:
            noise /= np.sqrt(rng.chisquare(4, (bodies, 1, count)) / 4)
        return np.asarray(noise.reshape(-1, count))

    def calibrated(self, true: Floats, columns: Mapping[str, Floats]) -> Floats:
        """[(north, east), sample] as the instrument sees it, with each sample's errors of north and of scale."""
        seen = true[0] + 1j * true[1]
        for one in self.shared:
            seen *= np.exp(1j * np.radians(columns[one.column])) if one.kind == "north" else 1 + columns[one.column]
        return np.array([seen.real, seen.imag])

    def notes(self) -> list[str]:
        said = {
            "The new position has Student-t errors, like the others.": self.student,
            f"It shares the errors of north or scale of {self.instrument or 'the others'}.": self.shared,
            "Its quadrant is taken to be known.": self.flips,
        }
        return [note for note, holds in said.items() if holds]

    def __str__(self) -> str:
        whose = f" for {self.instrument}" if self.instrument and self.jitter_column else ""
        jitter = f"the fit's jitter of {self.jitter:.3g} mas{whose}"
        return (
            f"good to {self.error:g} mas" + f", plus {jitter}" * bool(self.jitter) if self.error else f"with {jitter}"
        )


def _known(given: str, names: list[str]) -> str:
    known = {name.casefold(): name for name in names} | {name: name for name in names}
    typed = " ".join(str(given).split())
    if (name := known.get(typed, known.get(typed.casefold()))) is None:
        choices = ", ".join(filter(None, names))
        raise InputError(
            f"--instrument names {given!r}, but "
            + (f"the data have only {choices}." if choices else "the data name none. Leave it out.")
        )
    return name
