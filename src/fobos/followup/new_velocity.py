"""How a future radial velocity will be measured. Only an instrument of the fit has a known zero point."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.followup.new_position import known_instrument
from fobos.kernels.kepler import KM_S
from fobos.kernels.likelihoods.jitter import WIDTH
from fobos.model.data.dates import to_iso
from fobos.model.data.values import to_number
from fobos.model.orbits import Orbits
from fobos.model.terms.velocities import Series, StarVelocities
from fobos.results.record import Record
from fobos.simulation.schedule import read_bodies

_FINEST_ERROR, _COARSEST_ERROR = 1e-6, 1e4  # km/s
_AWAY = np.array([[0.0, 0.0, 1.0]])


@dataclass(frozen=True)
class NewVelocity:
    """Without a zero point, what counts is a difference: between the stars, or else from a velocity at `anchor`."""

    bodies: tuple[int, ...]
    instrument: str
    error: float  # in km/s, as it will be stated
    jitters: tuple[str | float | None, ...]  # for each body: its column, its fixed value, or None if it is unknown
    jitter: float | None  # the first body's, or the median of its column
    zero_column: str | None
    anchor: float  # a Julian year
    first_epoch: float

    error_flag: ClassVar[str] = "--rv-error"

    @classmethod
    def of(
        cls, record: Record, of: Any, error: Any, instrument: str | None, is_new: bool, epochs: Floats
    ) -> "NewVelocity":
        bodies = read_bodies(of)
        if bodies[-1] > record.bodies.orbits:
            raise InputError(
                f"--rv-of {bodies[-1]} is no body of this fit. Give 0 for the primary, or up to {record.bodies.orbits}."
            )
        if len(bodies) == 1 and "mass_1" not in record.columns:
            raise InputError(
                "One star's velocity depends on how the mass is shared, and this fit has only the total. Fit again "
                "with --mass once for each body; or plan both stars' velocities, with --rv-of 0 --rv-of 1."
            )
        if is_new and instrument is not None:
            raise InputError("--instrument names one of the fit's, and --new-instrument is any other. Give only one.")
        series = [] if is_new else _series(record, bodies, instrument)
        if error is None and not series:
            raise InputError("The fit has no velocities by this instrument to take an error from. Give --rv-error.")
        if error is None:
            rows = np.concatenate([own.rows for own in [own for own in series if own.body in bodies] or series])
            error = float(f"{np.median(record.settings.rv.rv_err[rows]):.3g}")
        elif not _FINEST_ERROR <= (error := to_number(error, "km/s", "--rv-error")) <= _COARSEST_ERROR:
            raise InputError(f"--rv-error must be from {_FINEST_ERROR:g} to {_COARSEST_ERROR:g} km/s, not {error:g}.")
        fitted = {own.body: own.jitter_column for own in series}
        jitters = tuple(fitted.get(body) or record.settings.rv_jitter for body in bodies)
        jitter = float(np.median(record.columns[jitters[0]])) if isinstance(jitters[0], str) else jitters[0]
        name, zero = (series[0].instrument, series[0].zero_column) if series else ("", None)
        new = cls(tuple(bodies), name, error, jitters, jitter, zero, float(epochs[0]), record.first_epoch)
        if new._is_anchored and len(epochs) < 2:
            raise InputError(
                "One velocity by a new instrument tells nothing, since its zero point is unknown. Give --start for the "
                "date of a first velocity, and a later --until with two or more --steps for the second."
            )
        return new

    @property
    def _is_anchored(self) -> bool:
        return self.zero_column is None and len(self.bodies) == 1

    @property
    def what(self) -> str:
        whose = " and ".join(f"object {body}" if body else "the primary" for body in self.bodies)
        return f"{'a second' if self._is_anchored else 'one more' if self.zero_column else 'a'} velocity of {whose}"

    def facts(self) -> dict[str, Any]:
        own = {"rv_of": list(self.bodies), "first_velocity": self.anchor if self._is_anchored else None}
        return {"instrument": self.instrument, "jitter": self.jitter} | own

    def true(self, orbits: Orbits, time: float, columns: Mapping[str, Floats]) -> Floats:
        """[measured number, sample], without the noise."""
        times = np.array([time])
        if self.zero_column:
            return np.vstack([orbits.velocities(times, body) for body in self.bodies]) + columns[self.zero_column]
        if self._is_anchored:
            return np.diff(orbits.velocities(np.array([self.anchor - self.first_epoch, time]), *self.bodies), axis=0)
        shares = orbits.shares * (KM_S / orbits.parallax)  # about the primary, which needs only the total mass
        return np.diff(np.vstack([orbits.along(times, _AWAY, body, shares, True) for body in self.bodies]), axis=0)

    def noise(self, columns: Mapping[str, Floats], rng: np.random.Generator) -> Floats:
        """[measured number, sample]. Each sample has its own jitter: an unknown one comes from a fit's prior."""
        count = len(columns["mass"])

        def jitter(own: str | float | None) -> Floats:
            if own is None:
                return self.error * np.exp(WIDTH * rng.standard_normal(count))
            return columns[own] if isinstance(own, str) else np.full(count, own)

        spread = np.hypot(self.error, [jitter(own) for own in self.jitters])
        noise = spread * rng.standard_normal((len(self.bodies) + self._is_anchored, count))
        return np.asarray(noise if self.zero_column else np.diff(noise, axis=0))

    def telling(self, results: Floats, orbits: Orbits) -> list[tuple[Floats, Floats]]:
        return [(results, results)] * orbits.bodies.orbits

    def notes(self) -> list[str]:
        unknown = "A new instrument's zero point is unknown, so what counts is"
        said = {
            f"It shares the zero point of {self.instrument or 'the others'}.": self.zero_column,
            f"{unknown} the change since a first velocity, on {to_iso(self.anchor)}.": self._is_anchored,
            f"{unknown} the difference between the stars.": not self.zero_column and not self._is_anchored,
            "A jitter that the fit has not measured is drawn from its prior, as a new fit would.": None in self.jitters,
        }
        return [note for note, holds in said.items() if holds]

    def __str__(self) -> str:
        jitter = f", plus the fit's jitter of {self.jitter:.3g} km/s" if self.jitter else ""
        return f"good to {self.error:g} km/s{jitter}"


def _series(record: Record, bodies: list[int], instrument: str | None) -> list[Series]:
    """Those of the instrument, by default the last to measure one of the bodies; none if the fit has no velocities."""
    term = next((term for term in record.system.others if isinstance(term, StarVelocities)), None)
    names = sorted(set(term.data.instrument.tolist())) if term else []
    if instrument is not None:
        instrument = known_instrument(instrument, names, " For one that is not in the fit, give --new-instrument.")
    if term is None:
        return []
    if instrument is None:
        own = term.data.instrument[np.isin(term.data.body, bodies)]
        instrument = str((own if len(own) else term.data.instrument)[-1])
    return [own for own in term.series if own.instrument == instrument]
