"""What a fit does and does not constrain, in plain words."""

from collections.abc import Iterator

import numpy as np

from fobos.arrays import Floats
from fobos.model.bodies.tracks import letters
from fobos.model.columns import mass_names
from fobos.model.data.values import Range
from fobos.model.prior import draw_a_e
from fobos.plot.figure_setup import shown_as
from fobos.plot.naming import has_many_orbits
from fobos.results import summary
from fobos.results.intervals import shortest_interval
from fobos.results.periods import families
from fobos.results.record import Record

_PRIOR_DRAWS = 20_000
# Of the width of a 95% interval to the prior's; and for a size, of its ends to each other.
_WELL, _HARDLY = 0.2, 0.8
_WELL_SIZED, _HARDLY_SIZED = 1.5, 10.0


def paragraphs(record: Record) -> list[str]:
    """One for each orbit; or, of an unreliable result, only that nothing can be said."""
    if not record.diagnostics.reliable:
        return [
            "This fit did not pass its own checks, so it does not show what the data constrain. The numbers and "
            "figures below are only for finding out what went wrong: the warnings say where to start."
        ]
    if record.shows_no_orbit:
        return [
            "No orbit is significant. The figures therefore show the companions that could have gone unnoticed, and "
            "their elements mostly reflect the prior."
        ]
    orbits = [" ".join(_of_orbit(record, orbit)) for orbit in record.bodies.listed]
    return [*orbits, " ".join(_of_system(record))]


def _of_orbit(record: Record, orbit: int) -> Iterator[str]:
    whose, suffix = record.bodies.title(orbit), record.bodies.suffixes[orbit]
    if has_many_orbits(record.bodies):
        first, second = (letters(tuple(sorted(member))) for member in record.bodies.pairs[orbit])
        yield f"{whose.capitalize()} is that of {second} about {first}."
    axis = shown_as(record, "a")
    a, period, e, inc = (_range(record, name + suffix) for name in (axis, "period", "e", "inc"))
    if any(f"hardly constrain {whose}" in warning for warning in record.diagnostics.warnings):
        yield (
            f"The data show no motion along {whose}, so they hardly constrain it. Its semi-major axis ({a}), "
            f"eccentricity ({e}) and inclination ({inc}) mostly reflect the prior and the separation."
        )
        return
    yield _coverage(record, orbit, suffix)
    if len(aliases := families(record, orbit)) > 1:
        yield f"{len(aliases)} separate periods fit, and the likeliest holds {summary.percent(aliases[0].share)}."
        if aliases[0].share < 0.95:  # the 68% and 95% intervals would then describe different orbits
            yield "No one set of intervals describes them all: the warnings say how to fit each by itself."
            return
    low, high = shortest_interval(record.columns[("period" if record.has_only_velocities else axis) + suffix], 0.95)
    size = "well" if high < _WELL_SIZED * low else "only loosely" if high < _HARDLY_SIZED * low else "poorly"
    dependence = "" if size == "well" else " How far these reach upwards depends on the prior."
    if record.has_only_velocities:
        yield f"The period is {size} constrained, at {period}.{dependence.replace('these reach', 'it reaches')}"
    else:
        yield f"The semi-major axis is {size} constrained, at {a}, for a period of {period}.{dependence}"
    rng = np.random.default_rng(0)
    prior_e = draw_a_e(record.system.priors[orbit], rng, _PRIOR_DRAWS)[1]
    yield f"The eccentricity, {e}, is {_against_prior(record.columns[f'e{suffix}'], prior_e)}."
    if record.has_only_velocities:
        tilt = "unknown" if "inc" in record.prior_only else f"{inc}, or 180 deg less that"
        yield f"The inclination is {tilt}. Velocities alone do not show the orbit on the sky."
        return
    isotropic = np.degrees(np.arccos(rng.uniform(-1, 1, _PRIOR_DRAWS)))
    yield f"The inclination, {inc}, is {_against_prior(record.columns[f'inc{suffix}'], isotropic)}."
    growing = float(np.mean(record.columns[f"inc{suffix}"] < 90))
    if 0.025 < growing < 0.975:
        yield f"The direction of motion is not settled: anticlockwise in {summary.percent(growing)} of the orbits."
    else:
        yield f"The motion is {'anticlockwise' if growing > 0.5 else 'clockwise'} on the sky."


def _coverage(record: Record, orbit: int, suffix: str) -> str:
    whose, what = record.bodies.title(orbit), "data" if record.settings.own_motion else "positions"
    span = record.system.span if record.settings.own_motion else float(np.ptp(record.system.clues[orbit].path.time))
    if not span:
        return f"One position and its measured velocity trace {whose}."
    turns = span / float(np.median(record.columns[f"period{suffix}"]))
    covered = f"{turns:.1f} times" if turns > 0.99 else f"{summary.percent(turns)} of"
    return f"The {what} span {span:.3g} years, which is {covered} the median period of {whose}."


def _against_prior(values: Floats, prior: Floats) -> str:
    narrowing = np.ptp(shortest_interval(values, 0.95)) / np.ptp(shortest_interval(prior, 0.95))
    if narrowing < _WELL:
        return "well constrained"
    return "only partly constrained" if narrowing < _HARDLY else "hardly narrower than its prior"


def _of_masses(record: Record) -> Iterator[str]:
    if "inc" in record.prior_only:
        if isinstance(record.system.scales.masses[0], Range):
            yield "With neither the inclination nor the primary's mass known, the masses depend on the prior."
        else:
            yield f"The companion's least mass, m sin i, is {_range(record, 'mass_2_sin_inc')}."
        return
    for body, name in enumerate(mass_names(record.bodies)[1:], 1):
        if np.ptp(record.columns[name]):
            whose = f"Object {body}'s" if record.bodies.multiple else "The companion's"
            yield f"{whose} mass is {_range(record, name)}."


def _of_system(record: Record) -> Iterator[str]:
    if record.settings.own_motion:
        yield from _of_masses(record)
    yield "Ranges are 68% intervals, and an inclination of 90 deg is edge-on."
    if record.prior_only and not record.has_only_velocities:
        yield "Neither the mass nor the distance was known, so the ranges give no size in au."
    if record.settings.assume:
        yield f"They rest on what was assumed ({', '.join(record.settings.assume)}) as well as on the data."
    if record.system.own_angles:
        yield "The figures use the paper's inclination, which is 0 deg edge-on."
    if any(record.system.symmetric) and not record.has_only_velocities:
        data = "Positions" if record.system.is_imaged else "Scans"
        yield f"{data} cannot tell which side of an orbit is nearer to us; a radial velocity would."
    if record.bodies.multiple:
        yield from _of_hierarchy(record)
    if record.diagnostics.warnings:
        yield "Read the warnings before using these numbers."


def _of_hierarchy(record: Record) -> Iterator[str]:
    bodies, aligned = record.bodies, f"aligned within {summary.ALIGNED:g} deg"
    chances = {
        " and ".join(name.split("_")[2:]): summary.percent(summary.mutual_summary(record, name)["p_aligned"])
        for name in sorted(record.system.table.mutual)
    }
    if has_many_orbits(bodies):
        each = "; ".join(f"{chance} for {orbits}" for orbits, chance in chances.items())
        yield f"The chance that neighbouring orbits are {aligned} is {each}."
        yield f"All this is for the hierarchy {bodies.hierarchy}, where A is the primary, B is object 1, and so on."
    else:
        yield f"The chance that the two orbits are {aligned} is {chances['']}."
    for blend in bodies.blends:
        if blend.ratio is None:
            yield f"The flux ratio of {blend.name} was fitted, at {_range(record, f'flux_ratio_{blend.name}')}."


def _range(record: Record, column: str) -> str:
    """The 68% interval, as the table has it."""
    described = summary.parameter(record, column)
    _, unit, _, interval, _ = summary.cells(
        column, described.get("in_jupiter_masses") or described.get("in_days") or described
    )
    return f"{interval} {unit}".strip()
