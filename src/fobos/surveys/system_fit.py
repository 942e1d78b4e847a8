"""From one system's rows to its result. Whatever goes wrong here costs that system alone."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fobos.errors import InputError, NoOrbitError
from fobos.fitting.fit import fit, fit_record
from fobos.model.bodies.hierarchy import bodies_in, nest_of
from fobos.model.bodies.tracks import letters, tracks_of
from fobos.model.data.observations import Observations
from fobos.model.data.values import Range, Value
from fobos.model.settings import Settings
from fobos.readers.formats import tabular
from fobos.readers.formats.gaia import pair as gaia
from fobos.readers.options import OF_SURVEYS, Options
from fobos.readers.reading import Reading
from fobos.readers.tables.grid import Grid, Row
from fobos.results.record import Record

STATUSES = ("ok", "unreliable", "no-orbit", "bad-input", "failed")
LEAN = "lean"  # the key that marks such a survey's settings
BY_INSTRUMENT = ("north_error", "scale_error")  # the options that may name one


class Entry(NamedTuple):
    name: str
    rows: list[Row]
    problem: str = ""  # that settles its status without a fit
    status: str = "bad-input"  # if it has a problem
    keywords: dict[str, Any] | None = None  # of its fit, if its data are not rows


class Result(NamedTuple):
    name: str
    seed: int
    status: str
    message: str
    record: Record | None = None
    stopped: str = ""
    inputs: tuple[Observations, Settings] | None = None  # of a system that no orbit fits, for its population


def system_seed(seed: int, name: str) -> int:
    """48 bits, which a spreadsheet or a JSON reader keeps exactly."""
    return int.from_bytes(hashlib.sha256(f"{seed}:{name}".encode()).digest()[:6], "big")


@dataclass(frozen=True)
class Job:
    """What every system of a survey shares."""

    head: Grid  # the catalogue without its rows
    where: str
    reading: Options
    options: Settings  # with the run's seed; its masses and distance serve the systems that lack their own
    lean: bool = False  # whether only what `population` needs is kept of the samples

    def settings(self) -> dict[str, Any]:
        """All that decides the results besides the catalogue, as plain data."""
        options = {name: value for name, value in self.options.to_json().items() if name != "threads"}
        return options | {name: getattr(self.reading, name) or None for name in OF_SURVEYS} | {LEAN: self.lean or None}

    def warm_up(self) -> None:
        """A small fit of the same kind, which compiles the kernels."""
        options = self.options.but(prior=None, samples=300, seed=0, time_limit=0.5)
        known = options.but(masses=[(1, 0.1)], distance=(30, 1), parallax=None, assume=None)
        known = known.but(hierarchy="auto", flux_ratio=None)
        data = {"epoch": [2000, 2002], "sep": [500, 505], "sep_err": 5, "pa": [10, 16], "pa_err": 1}
        fit(data, **known.but(**dict.fromkeys(BY_INSTRUMENT)).keywords())

    def run(self, entries: list[Entry]) -> list[Result]:
        """All are read before any is fitted, which is faster than taking turns."""
        prepared = [self._guarded(entry, self.prepare, entry) for entry in entries]
        return [
            ready if isinstance(ready, Result) else self._guarded(entry, _fit, *ready)
            for entry, ready in zip(entries, prepared, strict=True)
        ]

    def _guarded(self, entry: Entry, step: Callable[..., Any], *arguments: Any) -> Any:
        """What the step returns, or else the result that says why it could not."""
        status, message = entry.status, entry.problem
        try:
            if not entry.problem:
                return step(*arguments)
        except InputError as error:
            status, message = "bad-input", str(error)
        except Exception as error:
            status, message = "failed", f"fobos failed on it ({type(error).__name__}: {error}). Please report this."
        return Result(entry.name, system_seed(self.options.seed, entry.name), status, message)

    def read(self, entry: Entry) -> Observations:
        rows = replace(self.head, rows=entry.rows)
        if self._is_plain_pair(rows):
            values = dict(zip(rows.names, entry.rows[0].cells, strict=True))
            observations = gaia.pair_observations(
                values, default_error=self.reading.default_error, about=f"{self.where}\n{rows.preamble}"
            )
        else:
            reading = Reading(self.where, self.reading, self.options.fits_jitter, name=entry.name, format="table")
            tabular.read(rows, reading)
            observations = reading.finish()
        path = self.where * entry.rows[0].place.startswith("line")  # so that its rows are named as a file's lines
        observations._source = replace(observations._source, name=entry.name, path=path)
        return observations

    def _is_plain_pair(self, rows: Grid) -> bool:
        """Whether the quick reader will do, which knows of no units, decimal commas or missing cells."""
        cells = rows.rows[0].cells
        plain = len(cells) == len(rows.names) and not any(rows.units) and "," not in "".join(cells)
        return plain and gaia.is_pair_table(rows.names)

    def prepare(self, entry: Entry) -> tuple[Observations, Settings]:
        observations, seed = self.read(entry), system_seed(self.options.seed, entry.name)
        source = observations._source
        masses, distance, parallax, assumed = source.masses, source.distance, source.parallax, []
        if not masses:
            if not (masses := self.options.masses):
                raise InputError(
                    "The catalogue gives no mass for this system. Fill it in, or give --mass for all such. "
                    "If it is unknown, write free."
                )
            assumed.append("The catalogue gives no mass for this system, so --mass was used.")
        if not (distance or parallax):
            distance, parallax = self.options.distance, self.options.parallax
            if not (distance or parallax):
                raise InputError(
                    "The catalogue gives no distance or parallax for this system. Fill one in. "
                    "If it is unknown, write free."
                )
            option = "--distance" if distance else "--parallax"
            assumed.append(f"The catalogue gives no distance for this system, so {option} was used.")
        if assumed:
            observations._source = replace(source, warnings=(*source.warnings, *assumed))
        own: dict[str, Any] = {"masses": masses, "distance": distance, "parallax": parallax, "seed": seed}
        if self.options.flux_ratio:
            own["flux_ratio"] = _own_flux_ratios(self.options.flux_ratio, observations)
        if self.options.hierarchy != "auto" and body_count(self.options.hierarchy) != len(masses):
            own["hierarchy"] = "auto"
        settings = self.options.but(**own, **_shared_errors(self.options, observations))
        if any(isinstance(scale, Range) for scale in (*masses, distance, parallax)):
            settings = Settings(**settings.keywords())  # which refuses a cell that the other options rule out
        return observations, settings


def body_count(hierarchy: str) -> int:
    return len(bodies_in(nest_of(hierarchy)))


def _own_flux_ratios(given: Value | tuple[str, ...], observations: Observations) -> Value | list[str] | None:
    """Without those of the pairs that none of this system's rows sees as one point."""
    blends = {end for track in tracks_of(observations) for end in track if len(end) > 1}
    if not blends:
        return None
    if isinstance(given, Value):
        return given
    names = {"", *(letters(pair[::step]) for pair in blends for step in (1, -1))}
    return [text for text in given if text.rpartition("=")[0] in names]


def named_instrument(text: str) -> str:
    """That of an INSTRUMENT=ERROR; empty if it is for all."""
    return text.rpartition("=")[0]


def _shared_errors(options: Settings, observations: Observations) -> dict[str, list[str]]:
    """Without those of the instruments that measured none of this system's positions."""
    if not (given := {name: texts for name in BY_INSTRUMENT if (texts := getattr(options, name))}):
        return {}
    placed = ~(np.isnan(observations.sep) & np.isnan(observations.raoff))
    own = {"", *map(str.casefold, observations.instrument[placed].tolist())}
    return {name: [one for one in texts if named_instrument(one).casefold() in own] for name, texts in given.items()}


def _fit(observations: Observations, settings: Settings) -> Result:
    try:
        record = fit_record(observations, settings)
    except NoOrbitError as error:
        stopped = "time-limit" * ("time limit" in str(error))
        return Result(observations.name, settings.seed, "no-orbit", str(error), None, stopped, (observations, settings))
    found = record.diagnostics
    status = "ok" if found.reliable else "unreliable"
    return Result(observations.name, settings.seed, status, " ".join(found.warnings), record, found.stopped)
