"""How a future position will be measured: by one of the data's instruments, with the errors that the fit found."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.errors import InputError
from fobos.model.bodies import Bodies, Track
from fobos.model.build import measured_bodies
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
    places: tuple[int, ...] = (1,)  # in `Bodies.tracks`, of what is measured: as many as there are orbits
    tracks: tuple[Track, ...] = (Track.of_body(1),)
    is_first: bool = False  # nobody has imaged the companion yet
    any_angle: bool = False  # the fit knows nothing of the position angle

    error_flag: ClassVar[str] = "--error"

    @classmethod
    def of(cls, record: Record, error: Any, instrument: str | None) -> "NewPosition":
        if error is not None and not _FINEST_ERROR <= (error := to_number(error, "mas", "--error")) <= _COARSEST_ERROR:
            raise InputError(f"--error must be from {_FINEST_ERROR:g} to {_COARSEST_ERROR:g} mas, not {error:g}.")
        if not record.system.is_imaged:
            return cls._first(record, error, instrument)
        data = measured_bodies(record.observations, record.settings, record.bodies.hierarchy)[1]
        data = data.take(data.is_position)
        names = record.observations.instrument[data.row]
        name = str(names[-1]) if instrument is None else known_instrument(instrument, sorted(set(names.tolist())))
        own = data.take(names == name)
        stated = own.take(np.isfinite(own.blur))
        if error is None:
            error = float(f"{np.median(stated.blur):.3g}") if len(stated) else 0.0
        places = _spanning(record.bodies, np.concatenate([data.body, own.body])[::-1])
        tracks = tuple(record.bodies.tracks[place] for place in places)
        new = cls(name, error, record.settings.fixed_jitter, places=places, tracks=tracks)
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
        return (
            "a first position" if self.is_first else "one more position" + " of each companion" * (len(self.places) > 1)
        )

    def facts(self) -> dict[str, Any]:
        return {"instrument": self.instrument, "jitter": self.jitter, "pairs": [one.label for one in self.tracks]}

    def true(self, orbits: Orbits, time: float, columns: Mapping[str, Floats]) -> Floats:
        """[measured number, sample], without the noise."""
        return np.concatenate([self.calibrated(orbits.motion(time, place)[0], columns) for place in self.places])

    def telling(self, results: Floats, orbits: Orbits) -> list[tuple[Floats, Floats]]:
        """For each orbit as listed, the numbers that bear on its size and shape, and their best combinations."""
        if self.any_angle:  # which then tells only the node, and would spread the samples thin
            return [(sep := np.hypot(results[:1], results[1:]), sep)]
        # From the measured positions to each orbit's own vector.
        masses, parameters = (own.mean(axis=1, keepdims=True) for own in (orbits.masses, orbits.parameters))
        shares = orbits.bodies.shares(masses, orbits.bodies.flux_ratios(parameters))[:, list(self.places), 0]
        to_vectors = np.kron(np.linalg.pinv(shares.T), np.eye(2)).reshape(len(shares), 2, -1)
        return [(results, to_vector @ results) for to_vector in to_vectors[list(orbits.bodies.listed)]]

    def noise(self, columns: Mapping[str, Floats], rng: np.random.Generator) -> Floats:
        """[measured number, sample], in mas. Each sample has its own jitter."""
        count, bodies = len(columns["mass"]), len(self.places)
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
        is_plain = all(one == Track.of_body(one.body[0]) for one in self.tracks)
        said = {
            f"It measures, as the latest rows did: {'; '.join(map(str, self.tracks))}.": not is_plain,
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


def _spanning(bodies: Bodies, places: Ints) -> tuple[int, ...]:
    """The first of some places in `tracks` that tie all the bodies together. A blend stands for its first body."""
    tied_to, chosen = list(range(bodies.orbits + 1)), []
    for place in dict.fromkeys(places.tolist()):
        one, other = (tied_to[end[0]] for end in bodies.tracks[place])
        if one != other:
            tied_to = [one if group == other else group for group in tied_to]
            chosen.append(place)
    return tuple(sorted(chosen))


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
