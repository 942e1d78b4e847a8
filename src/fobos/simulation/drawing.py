"""The true orbits: the elements that are given, and the rest from the prior times stability."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.model.bodies import Bodies
from fobos.model.columns import split_name, unit_of
from fobos.model.data.values import to_number
from fobos.model.orbits import Orbits
from fobos.model.prior import Prior, draw_a_e
from fobos.model.system import System

_ELEMENTS = ("a", "e", "inc", "node", "argp", "mean_anomaly")
_FIRST_BATCH, _LARGEST_BATCH = 256, 2**16
_MOST_SIZED, _MOST_WEIGHED = 30_000_000, 500_000  # systems: each is a second or two of work
_BATCHES_OF_TRIPLES = 400


def read_elements(given: Mapping[str, Any], bodies: Bodies) -> dict[str, float]:
    """By the names of their columns. A name with no suffix may have a list, in the order of the columns."""
    suffixes = [bodies.suffixes[orbit] for orbit in bodies.listed]
    known, elements = [name + suffix for suffix in suffixes for name in _ELEMENTS], {}
    for name, value in _one_by_one(given, suffixes):
        if name not in known:
            kind = {1: "a binary", 2: "a triple"}.get(bodies.orbits, f"{bodies.orbits + 1} bodies")
            endings = f", ending in one of {', '.join(suffixes)}" * bodies.multiple
            raise InputError(f"{name!r} is not an element of {kind}: use {', '.join(_ELEMENTS)}{endings}.")
        if name in elements:
            raise InputError(f"{name} is given twice, once in a list. Give it once.")
        number = elements[name] = to_number(value, unit_of(name), name)
        allowed = {"a": number > 0, "e": 0 <= number < 1, "inc": 0 <= number <= 180}.get(split_name(name)[0], True)
        if not (allowed and np.isfinite(number)):
            raise InputError(
                f"{name} cannot be {number:g}: a is above 0 au, e from 0 to under 1, and inc from 0 to 180."
            )
    return elements


def _one_by_one(given: Mapping[str, Any], suffixes: list[str]) -> Iterator[tuple[str, Any]]:
    for name, values in given.items():
        if name not in _ELEMENTS or not (isinstance(values, list) or getattr(values, "ndim", 0) > 0):
            yield name, values
        elif len(values) == len(suffixes):
            yield from ((name + suffix, value) for suffix, value in zip(suffixes, values, strict=True))
        else:
            usual = {1: "once for a binary", 2: "twice for a triple, the inner orbit first"}
            times = usual.get(len(suffixes), f"{len(suffixes)} times, for orbits 1 to {len(suffixes)} in turn")
            raise InputError(f"Give --{name.replace('_', '-')} {times}.")


def draw_orbits(system: System, prior: Prior, given: Mapping[str, float], rng: np.random.Generator) -> Orbits:
    """The first stable one of many whole systems, which is an exact draw. `given` fixes some columns."""
    is_whole = all(name + suffix in given for name in _ELEMENTS for suffix in system.bodies.suffixes)
    if system.orbits > 2 and system.stabilities and not is_whole:
        batches = _nested_sizes(system.bodies, prior, given, rng)
    else:
        batches = iter([(_FIRST_BATCH if system.bodies.multiple else 1, {})] * _BATCHES_OF_TRIPLES)
    for count, sizes in batches:
        fixed = {name: np.full(count, value) for name, value in given.items()}
        orbits = system.table.orbits(_from_prior(system, prior, rng, count) | fixed | sizes)
        stable = np.flatnonzero(np.all([np.ones(count), *(one.strain(orbits)[0] < 1 for one in system.stabilities)], 0))
        if len(stable) or is_whole:  # a system given in full is taken as it is
            return orbits.take(stable[:1] if len(stable) else [0])
    raise InputError(_why_none(system.bodies, given))


def _why_none(bodies: Bodies, given: Mapping[str, float]) -> str:
    if bodies.orbits == 2:
        return "No stable triple has these elements. Widen the outer orbit, or use --stability none."
    if not all(f"a{suffix}" in given for suffix in bodies.suffixes):
        return (
            f"Stable systems of {bodies.orbits + 1} bodies are too rare in this prior to be drawn. Give --a once for "
            "each orbit, and a low --e-max; or use --stability none."
        )
    inside = ", ".join(
        f"{bodies.suffixes[one][1:]} in {bodies.suffixes[other][1:]}" for one, other in bodies.neighbours
    )
    return (
        f"No stable system with these elements was found. Each orbit must lie well inside the next: {inside}. Space "
        "--a more widely, give --e or a low --e-max, or use --stability non-crossing or none."
    )


def _nested_sizes(
    bodies: Bodies, prior: Prior, given: Mapping[str, float], rng: np.random.Generator
) -> Iterator[tuple[int, dict[str, Floats]]]:
    """Growing batches of every a and e, less those with an inner a beyond an outer periastron: no criterion has any."""
    batch, sized, weighed = _FIRST_BATCH, 0, 0
    while sized < _MOST_SIZED and weighed < _MOST_WEIGHED:
        count, sizes = batch, dict[str, Floats]()
        for orbit, suffix in enumerate(bodies.suffixes):
            for name, drawn in zip((f"a{suffix}", f"e{suffix}"), draw_a_e(prior, rng, count), strict=True):
                sizes[name] = np.full(count, given[name]) if name in given else drawn
            for inner in (bodies.suffixes[inner] for inner, outer in bodies.neighbours if outer == orbit):
                kept = np.flatnonzero(sizes[f"a{inner}"] < sizes[f"a{suffix}"] * (1 - sizes[f"e{suffix}"]))
                count, sizes = len(kept), {name: values[kept] for name, values in sizes.items()}
        if count:
            yield count, sizes
        batch, sized, weighed = min(2 * batch, _LARGEST_BATCH), sized + batch, weighed + count


def _from_prior(system: System, prior: Prior, rng: np.random.Generator, count: int) -> dict[str, Floats]:
    *masses, parallax = system.scales.draw(rng, count)
    columns = {f"mass_{k + 1}": mass for k, mass in enumerate(masses)}
    columns |= {"mass": np.sum(masses, axis=0), "distance": 1000 / parallax}
    for suffix in system.bodies.suffixes:
        inc = np.degrees(np.arccos(rng.uniform(-1, 1, count)))
        drawn = (*draw_a_e(prior, rng, count), inc, *rng.uniform(0, 360, (3, count)))
        columns |= {name + suffix: values for name, values in zip(_ELEMENTS, drawn, strict=True)}
    return columns


def draw_flux_ratios(bodies: Bodies, rng: np.random.Generator) -> dict[str, float]:
    """Of each blend, from its prior."""
    ratios = bodies.flux_ratios(rng.standard_normal((bodies.parameters, 1)))
    return {f"flux_ratio_{one.name}": np.asarray(own).item() for one, own in zip(bodies.blends, ratios, strict=True)}
