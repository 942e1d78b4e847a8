"""How a future position will be measured: by one of the data's instruments, with the errors that the fit found."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.model.data.measurements import Measurements
from fobos.model.data.values import to_number
from fobos.model.orbits import Orbits
from fobos.model.terms.real_positions import RealPositions, Shared
from fobos.results import reach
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
    companions: tuple[int, ...] = (1,)
    is_first: bool = False  # nobody has imaged the companion yet
    any_angle: bool = False  # the fit knows nothing of the position angle

    error_flag: ClassVar[str] = "--error"

    @classmethod
    def of(cls, record: Record, error: Any, instrument: str | None) -> "NewPosition":
        if error is not None and not _FINEST_ERROR <= (error := to_number(error, "mas", "--error")) <= _COARSEST_ERROR:
            raise InputError(f"--error must be from {_FINEST_ERROR:g} to {_COARSEST_ERROR:g} mas, not {error:g}.")
        if not record.system.is_imaged:
            return cls._first(record, error, instrument)
        data = Measurements.of(record.observations)
        data = data.take(data.is_position)
        names = record.observations.instrument[data.row]
        name = str(names[-1]) if instrument is None else known_instrument(instrument, sorted(set(names.tolist())))
        own = data.take(names == name)
        stated = own.take(np.isfinite(own.blur))
        if error is None:
            error = float(f"{np.median(stated.blur):.3g}") if len(stated) else 0.0
        new = cls(name, error, record.settings.fixed_jitter, companions=record.bodies.companions)
        positions = record.system.positions
        if not isinstance(positions, RealPositions):
            return new
        if positions.errors.jitter:
            column = "jitter" + positions.groups[positions.group_of[(stated if len(stated) else own).row[-1]]].suffix
            new = replace(new, jitter=float(np.median(record.columns[column])), jitter_column=column)
        shared = tuple(one for one in positions.shared if one.instrument == name)
        return replace(new, student=positions.errors.student, flips=positions.errors.flips, shared=shared)

    @classmethod
    def _first(cls, record: Record, error: float | None, instrument: str | None) -> "NewPosition":
        if error is None or instrument is not None:
            raise InputError(
                "The fit has no positions to take an instrument or an error from. For a first image, give --error "
                "and no --instrument. For a velocity, give --rv-of 0."
            )
        if not reach.knows_scale(record):
            raise InputError(
                "The distance is unknown, so nothing says how many mas the orbit spans. To plan an image, fit again "
                "with --parallax or --distance."
            )
        return cls("", error, record.settings.fixed_jitter, is_first=True, any_angle=not reach.knows_angle(record))

    @property
    def what(self) -> str:
        return "a first position" if self.is_first else "one more position" + " of each companion" * self._several

    @property
    def _several(self) -> bool:
        return len(self.companions) > 1

    def facts(self) -> dict[str, Any]:
        return {"instrument": self.instrument, "jitter": self.jitter}

    def true(self, orbits: Orbits, time: float, columns: Mapping[str, Floats]) -> Floats:
        """[measured number, sample], without the noise."""
        return np.concatenate([self.calibrated(orbits.motion(time, body)[0], columns) for body in self.companions])

    def telling(self, results: Floats, orbits: Orbits) -> list[tuple[Floats, Floats]]:
        """For each orbit, the numbers that bear on its size and shape, and the combinations that matter most."""
        if self.any_angle:  # which then tells only the node, and would spread the samples thin
            return [(sep := np.hypot(results[:1], results[1:]), sep)]
        # From the companions' positions to each orbit's own vector.
        shares = orbits.bodies.shares(orbits.masses.mean(axis=1, keepdims=True))[:, 1:, 0]
        to_vectors = np.kron(np.linalg.inv(shares.T), np.eye(2)).reshape(len(shares), 2, -1)
        return [(results, to_vector @ results) for to_vector in to_vectors]

    def noise(self, columns: Mapping[str, Floats], rng: np.random.Generator) -> Floats:
        """[measured number, sample], in mas. Each sample has its own jitter."""
        count, bodies = len(columns["mass"]), len(self.companions)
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
            "The companion is taken to be detected, however close and faint it is: see `predict`.": self.is_first,
        }
        return [note for note, holds in said.items() if holds]

    def __str__(self) -> str:
        whose = f" for {self.instrument}" if self.instrument and self.jitter_column else ""
        jitter = f"the fit's jitter of {self.jitter:.3g} mas{whose}"
        return (
            f"good to {self.error:g} mas" + f", plus {jitter}" * bool(self.jitter) if self.error else f"with {jitter}"
        )


def known_instrument(given: str, names: list[str], otherwise: str = "") -> str:
    known = {name.casefold(): name for name in names} | {name: name for name in names}
    typed = " ".join(str(given).split())
    if (name := known.get(typed, known.get(typed.casefold()))) is None:
        choices = ", ".join(filter(None, names))
        raise InputError(
            f"--instrument names {given!r}, but "
            + (f"the data have only {choices}." if choices else "the data name none. Leave it out.")
            + otherwise
        )
    return name
