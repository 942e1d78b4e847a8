"""Fake observations of an orbit that is given, or drawn from the prior."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.model import hierarchy as hierarchies
from fobos.model.dates import to_years
from fobos.model.observations import Observations, Source
from fobos.model.orbits import Orbits
from fobos.model.prior import Prior, draw_a_e
from fobos.model.settings import Settings, check_hierarchy, read_masses, read_options, read_remoteness
from fobos.model.system import System
from fobos.model.values import Value, to_number, with_unit
from fobos.results import sky
from fobos.results.columns import column_names, suffixes, tabulate, unit_of

_ELEMENTS = ("a", "e", "inc", "node", "argp", "mean_anomaly")
_TRIPLES_AT_ONCE, _MOST_TRIES = 256, 400
_WIDEST = 3.24e8  # mas: 90°


class Simulation(NamedTuple):
    observations: Observations
    truth: dict[str, float]  # under the names of the samples' columns


def simulate(
    epochs: Any,
    *,
    mass: Any = None,
    masses: Any = None,
    distance: Any = None,
    parallax: Any = None,
    error: Any = 1.0,
    elements: Mapping[str, Any] | None = None,
    prior: Prior | None = None,
    noise: bool = True,
    paper: bool = False,
    hierarchy: str = "AB-C",
    stability: str = "auto",
    seed: int | None = None,
) -> Simulation:
    """Observe a binary, or with three `masses` a triple, at `epochs`.

    `elements` may give any of a, e, inc, node, argp and mean_anomaly (at the first epoch), in au and degrees, ending
    in _in and _out for a triple. The rest are drawn from the prior, for a triple until it is stable. A mass or
    distance with an error is drawn too. `error` is in mas, one for all epochs or one for each.
    """
    options = read_options(
        prior=prior, paper=paper, method="anchored", samples=1, seed=seed, threads=1, time_limit=1, jitter=0,
        stability=stability, hierarchy=hierarchy,
    )  # fmt: skip
    settings = Settings(read_masses(mass, masses, Source()), *read_remoteness(distance, parallax, Source()), **options)
    check_hierarchy(settings)
    rng = np.random.default_rng(settings.seed)
    dates = to_years(epochs)
    errors = _read_errors(error, len(dates))
    blank = Observations(epoch=dates, raoff=1.0, raoff_err=errors, decoff=1.0, decoff_err=errors)
    system = _model(blank, settings)
    orbit = _draw_orbit(system, _read_elements(elements or {}, system.hierarchy), rng)

    parts = []
    for body in range(1, system.orbits + 1):
        north, east = sky.motion(orbit, system.hierarchy, settings.paper, blank.epoch - blank.epoch[0], body)[:, :, 0].T
        sep_noise, pa_noise = rng.standard_normal((2, len(blank))) * noise
        # The angle's error follows from the separation as measured, so that it gives nothing of the truth away.
        sep = np.hypot(north, east) + blank.raoff_err * sep_noise
        if not (abs(sep) < _WIDEST).all():
            raise InputError("That orbit is too wide for a flat sky. Lower --a or --a-max, or raise the distance.")
        pa_err = np.degrees(blank.raoff_err / abs(sep))
        pa = np.degrees(np.arctan2(east, north)) + pa_err * pa_noise + 180 * (sep < 0)
        parts.append([blank.epoch, np.full(len(blank), body), abs(sep), blank.raoff_err, pa, pa_err])
    columns: dict[str, Any] = dict(
        zip(("epoch", "object", "sep", "sep_err", "pa", "pa_err"), np.hstack(parts), strict=True)
    )
    values = tabulate(system, orbit, float(blank.epoch[0]))[:, 0].tolist()
    truth = dict(zip(column_names(system.hierarchy), values, strict=True))
    return Simulation(Observations(**columns, name="simulated"), truth)


def _read_errors(error: Any, count: int) -> list[float]:
    several = isinstance(error, list | tuple) or getattr(error, "ndim", 0) > 0
    errors = [to_number(one, "mas", "--error") for one in (with_unit(error) if several else [error] * count)]
    if len(errors) != count:
        raise InputError(f"error has {len(errors)} values for {count} epochs. Give one, or one for each epoch.")
    if not all(0 < one < np.inf for one in errors):
        raise InputError("--error must be above zero mas. For exact positions, add --no-noise.")
    return errors


def _model(blank: Observations, settings: Settings) -> System:
    if len(settings.masses) < 3:
        system = System.of(blank, replace(settings, paper=False))
    else:
        hierarchy = "AB-C" if settings.hierarchy == "auto" else settings.hierarchy
        stability = hierarchies.criterion(settings.stability, hierarchy, [mass.value for mass in settings.masses])
        system = System.of(blank, replace(settings, paper=False), hierarchy, stability)
    return replace(system, settings=settings)


def _read_elements(given: Mapping[str, Any], hierarchy: str) -> dict[str, float]:
    known = [name + suffix for suffix in suffixes(hierarchy) for name in _ELEMENTS]
    elements = {}
    for name, value in given.items():
        if name not in known:
            raise InputError(
                f"{name!r} is not an element of a {'triple' if hierarchy else 'binary'}: use {', '.join(known)}."
            )
        number = elements[name] = to_number(value, unit_of(name), name)
        allowed = {"a": number > 0, "e": 0 <= number < 1, "inc": 0 <= number <= 180}.get(name.split("_")[0], True)
        if not (allowed and np.isfinite(number)):
            raise InputError(
                f"{name} cannot be {number:g}: a is above 0 au, e from 0 to under 1, and inc from 0 to 180."
            )
    return elements


def _draw_orbit(system: System, elements: dict[str, float], rng: np.random.Generator) -> Orbits:
    count = _TRIPLES_AT_ONCE if system.hierarchy else 1
    for _ in range(_MOST_TRIES):
        orbits = sky.orbits_of(_draw_columns(system, elements, rng, count), system.hierarchy)
        if not system.hierarchy:
            return orbits
        system.fill_strain(orbits)
        stable = np.flatnonzero(orbits.strain[0] < 1)
        if len(stable) or len(elements) == 2 * len(_ELEMENTS):  # a triple given in full is taken as it is
            return orbits.take(stable[:1] if len(stable) else [0])
    raise InputError("No stable triple has these elements. Widen the outer orbit, or use --stability none.")


def _draw_columns(
    system: System, elements: dict[str, float], rng: np.random.Generator, count: int
) -> dict[str, Floats]:
    *masses, remoteness = (_draw_positive(value, rng, count) for value in system.scales)
    columns = {f"mass_{k + 1}": mass for k, mass in enumerate(masses)}
    columns |= {"mass": np.sum(masses, axis=0), "distance": 1000 / system.settings.to_parallax(remoteness)}
    for suffix in suffixes(system.hierarchy):
        inc = np.degrees(np.arccos(rng.uniform(-1, 1, count)))
        drawn = (*draw_a_e(system.settings.prior, rng, count), inc, *rng.uniform(0, 360, (3, count)))
        columns |= {name + suffix: values for name, values in zip(_ELEMENTS, drawn, strict=True)}
    return columns | {name: np.full(count, value) for name, value in elements.items()}


def _draw_positive(given: Value, rng: np.random.Generator, count: int) -> Floats:
    values = np.zeros(count)
    while (wrong := values <= 0).any():
        values[wrong] = rng.normal(given.value, given.error, wrong.sum())
    return values
