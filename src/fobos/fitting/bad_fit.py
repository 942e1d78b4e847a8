"""When even the best orbit fits badly: which epochs are to blame, and what would mend it."""

import math
from collections.abc import Iterator

import numpy as np

from fobos.arrays import Floats
from fobos.errors import NoOrbitError
from fobos.fitting.advice import UNBOUND_ADVICE, Concern, in_brief, is_gross
from fobos.fitting.attempts import Attempt
from fobos.model.data.measurements import Measurements
from fobos.model.data.values import Value
from fobos.model.goodness import BAD_FIT_SIGMA, fits_badly, rules_out, significance
from fobos.model.orbits import Orbits
from fobos.model.speed import Excess, excess_speed, with_turned
from fobos.model.system import System
from fobos.results.findings import row_name
from fobos.results.record import Record
from fobos.sampling.run import Run
from fobos.sampling.search.descent import search

_ROBUST = "Fit with --robust, which allows for errors that are too small, wild rows and swapped quadrants."
_NAMED = 3
_MOST_TURNED = 8
_PULLED = 3.0  # errors
_LEAST_SECONDS, _SHARE_OF_LIMIT = 2.0, 0.1  # allowed for looking into a bad fit, when the sampling has used up the time


def concerns(record: Record, choice: Attempt, likeliest: System, best: Orbits, run: Run) -> Iterator[Concern]:
    system, excess = choice.system, choice.excess
    if record.settings.own_motion:
        yield from _pulled_scales(system, best)
        yield from _beside_own_motion(record, best)
        return
    passed_over = [likeliest] if likeliest.bodies != system.bodies and not choice.fits else []
    misfit = float(best.misfit[0])
    # A few orbits from a run that was cut short say nothing against the data, if the search saw better ones.
    if fits_badly(system, misfit) and not fits_badly(system, choice.misfit):
        return
    if not fits_badly(system, misfit):
        yield from _pulled_scales(system, best)
        return
    run.report("Looking into a bad fit", 0)
    data, squares = system.measurements, _squares(system, best)
    unfinished = run.hurried and not (choice.adapted and choice.adapted.agreed) and not (excess and excess.certain)
    with run.allowing(max(run.time_limit - run.seconds, _SHARE_OF_LIMIT * run.time_limit, _LEAST_SECONDS)):
        turns = (_mending_turn(model, squares, misfit, excess, run) for model in (*passed_over, system))
        turned = next((k for k in turns if k is not None), None)
    grave = rules_out(system, misfit)
    if grave and turned is None and excess and excess.end_to_end:
        raise NoOrbitError(f"No bound orbit fits. {excess.description} {UNBOUND_ADVICE}")

    parts = [_verdict(record, misfit, system.numbers, squares, grave)]
    if turned is not None:
        row = row_name(record, turned)
        parts.append(f"Turning the position angle of {row} by 180° would mend the fit: check its quadrant.")
    elif unfinished:
        parts.append("The search was cut short, so a better orbit may exist.")
    elif excess and (excess.certain or len(data) <= 3):
        parts.append(excess.description)
    elif not any(scale.error for scale in system.scales.all):
        parts.append("The mass and the distance were held fixed: check them, and give their errors.")
    parts.append(_ROBUST)
    if turned is None:  # a turned angle drags the mass and the distance with it
        yield from _pulled_scales(system, best)
    yield Concern(" ".join(parts), grave)


def _verdict(record: Record, chi2: float, numbers: int, squares: Floats, grave: bool, what: str = "") -> str:
    worst = [k for k in np.argsort(-squares)[:_NAMED] if squares[k] >= min(squares.max(), max(9, squares.max() / 20))]
    return (
        f"The best orbit fits {what}badly (chi-square {chi2:,.0f} for {numbers:,} measured numbers), so the "
        f"intervals {'cannot be trusted' if grave else 'may be too narrow'}. "
        f"The worst epoch{'s are' if len(worst) > 1 else ' is'} "
        + ", ".join(row_name(record, k, f"{math.sqrt(squares[k]):.1f} sigma") for k in worst)
        + "."
    )


def _beside_own_motion(record: Record, best: Orbits) -> Iterator[Concern]:
    """Jitters absorb the other data's misfit, so DATA is judged by its own χ². Those data may fix every element."""
    system = record.system
    terms = [term for term in (system.positions, system.motions) if term.numbers and not term.loose]
    if not terms:
        return
    squares = np.concatenate([term.squares(best) for term in terms])
    squares = np.pad(squares, (len(system.measurements) - len(squares), 0))  # robust positions are judged elsewhere
    chi2, numbers = float(squares.sum()), sum(term.numbers for term in terms)
    if significance(chi2, numbers) > BAD_FIT_SIGMA:
        grave, others = is_gross(chi2, numbers), " and ".join(record.settings.own_motion)
        verdict = _verdict(record, chi2, numbers, squares, grave, "DATA ")
        advice = f" {_ROBUST}" * (not system.positions.loose)
        yield Concern(f"{verdict} Check that this companion is what moves the star in {others}.{advice}", grave)


def _squares(system: System, orbit: Orbits) -> Floats:
    """The χ² of each of `system.measurements`."""
    return np.concatenate([term.squares(orbit) for term in (system.positions, system.motions) if term.numbers])


def _pulled_scales(system: System, best: Orbits) -> Iterator[Concern]:
    names = ["mass"] if len(best.masses) == 1 else [f"mass of body {k + 1}" for k in range(len(best.masses))]
    names.append("distance" if system.scales.is_distance else "parallax")
    values = [*best.masses[:, 0], system.scales.to_parallax(best.parallax[0])]
    for name, value, given in zip(names, values, system.scales.all, strict=True):
        if isinstance(given, Value) and given.error and abs(value - given.value) > _PULLED * given.error:
            slip = " If that was a parallax, give it as --parallax." if name == "distance" else ""
            yield Concern(
                f"The best orbit needs a {name} of {value:.4g}, which is {abs(value - given.value) / given.error:.1f} "
                f"errors from the {in_brief(given)} that was given. Check it, or widen its error.{slip}",
                value < given.value / 2,  # only the normal prior's tail towards zero lets this orbit fit
            )


def _mending_turn(system: System, squares: Floats, misfit: float, excess: Excess | None, run: Run) -> int | None:
    """The position that, turned by 180°, lets an orbit fit; or at least removes nearly all of the misfit."""
    data = system.measurements
    # A wrong point can drag the orbit to itself, so one that opposes its neighbours is suspect too.
    suspects = [*np.flatnonzero(np.isin(data.row, excess.outliers if excess else ())), *np.argsort(-squares)[:_NAMED]]
    suspects += [*np.argsort(-_oddness(data))[:_NAMED], *np.argsort(-squares)[_NAMED:_MOST_TURNED]]
    least, mending = misfit / 10, None
    for k in [int(k) for k in dict.fromkeys(suspects) if data.is_position[k]][:_MOST_TURNED]:
        if run.hurried:
            break
        other = with_turned(system, k)
        still = excess_speed(other, 0.0)
        if still and still.certain and not still.outliers:
            continue
        found = search(other, run, 1).misfit.min(initial=np.inf)
        if found < least or (mending is None and found < misfit - 25 and not fits_badly(system, found)):
            least, mending = found, k
            if not fits_badly(system, found) and len(data) > 3 * system.orbits:  # so many leave no second answer
                break
    return mending


def _oddness(data: Measurements) -> Floats:
    """How much nearer each position would be to those before and after it, were it turned by 180°."""
    oddness = np.full(len(data), -np.inf)
    for body in np.unique(data.body):
        rows = np.flatnonzero(data.is_position & (data.body == body))
        direction = data.sky[rows] / data.sep[rows, None]
        opposed = -(direction[1:] * direction[:-1]).sum(axis=1)
        oddness[rows] = (
            np.concatenate([opposed[:1], opposed]) + np.concatenate([opposed, opposed[-1:]]) if len(rows) > 1 else 0
        )
    return oddness
