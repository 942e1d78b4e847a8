"""What each term of the model does with its data, in sentences."""

import math
from collections.abc import Iterator
from functools import singledispatch

from fobos.model.columns import is_circular, unit_of
from fobos.model.terms.acceleration import ProperMotions
from fobos.model.terms.assumptions import Assumption, Assumptions
from fobos.model.terms.motions import Motions
from fobos.model.terms.positions import Positions
from fobos.model.terms.real_positions import RealPositions
from fobos.model.terms.scans import ScanAstrometry
from fobos.model.terms.term import Term
from fobos.model.terms.velocities import StarVelocities
from fobos.results.methods import works
from fobos.results.methods.phrases import counted, given, listed, number

_JITTER_PRIOR = "a log-normal prior of width 1.5 in the natural logarithm, centred on the median stated error"


@singledispatch
def sentences(term: Term) -> Iterator[str]:
    """A term that has no sentences here is still stated, as the report lists it."""
    yield from (f"{what}: {text}." for what, text in term.describe())


@sentences.register
def _positions(term: Positions) -> Iterator[str]:
    if len(term.data):
        yield "The errors of the positions were taken to be Gaussian and independent from row to row."


@sentences.register
def _motions(term: Motions) -> Iterator[str]:
    if len(term.data):
        yield "The relative velocities kept their stated errors, which were taken to be Gaussian."


@sentences.register
def _real_positions(term: RealPositions) -> Iterator[str]:
    density = "Student-t density with four degrees of freedom" if term.errors.student else "Gaussian density"
    yield f"Each position followed a bivariate {density}."
    if term.errors.jitter:
        unstated = (
            "; rows without errors had a jitter of their own, with the prior centred on 5% of their median separation"
            * any(not group.stated for group in term.groups)
        )
        yield f"Each instrument had a fitted jitter, added in quadrature, with {_JITTER_PRIOR}{unstated}."
    if term.errors.flips:
        yield "Any position could be 180° out, with a Beta(1/4, 1) prior on each instrument's share of such rows."
    shared = [
        (f"{one.error:g}° in north" if one.kind == "north" else f"{100 * one.error:g}% in scale")
        + f" for {one.instrument}" * bool(one.instrument)
        for one in term.shared
    ]
    if shared:
        yield f"An instrument's rows also shared normal errors of calibration: {listed(shared)}."


@sentences.register
def _velocities(term: StarVelocities) -> Iterator[str]:
    instruments = counted(len({one.instrument for one in term.series}), "instrument")
    if term.jitter is None:
        jitter = f"a fitted jitter for each instrument and star, which had {_JITTER_PRIOR}"
    else:
        jitter = f"a fixed jitter of {number(term.jitter)} km/s" if term.jitter else "no jitter"
    yield (
        f"The radial velocities, from {instruments}, had Gaussian errors, a zero point for each instrument with a "
        f"flat prior, and {jitter}."
    )


@sentences.register
def _acceleration(term: ProperMotions) -> Iterator[str]:
    yield (
        "The star's proper motions by Hipparcos and by Gaia were modelled as least-squares slopes over windows of "
        "3.36 and 2.76 years, and that between the missions from its mean positions in them; the barycentre's motion "
        "had a flat prior, and no companion contributed light."
    )


@sentences.register
def _scans(term: ScanAstrometry) -> Iterator[str]:
    yield (
        f"The scans by {term.data.mission.title()} had Gaussian errors, a position and proper motion with flat "
        f"priors, and a fitted jitter with {_JITTER_PRIOR}."
    )
    if not any(term.flux_ratio):
        yield from ["No companion contributed light to the scans."] * term.is_first
        return
    if term.is_first:
        yield f"The flux ratio {given(term.flux_ratio)}."
    if term.data.mission == "gaia":
        yield f"Gaia's measured point followed its response to a close pair ({works.GAIA_CLOSE_PAIRS})."
    else:
        yield "Hipparcos was taken to measure the photocentre."


@sentences.register
def _assumptions(term: Assumptions) -> Iterator[str]:
    yield f"The prior was multiplied by these constraints: {'; '.join(map(_assumed, term.each))}."


def _assumed(one: Assumption) -> str:
    unit = unit_of(one.column).replace("solMass", "M☉")
    if one.error:
        limits = f"normal, {number(one.low)} ± {number(one.error)}"
    elif is_circular(one.column) and one.high > 360:
        limits = f"from {number(one.low)} through 360 to {number(one.high - 360)}"
    elif math.isfinite(one.high - one.low):
        limits = f"from {number(one.low)} to {number(one.high)}"
    else:
        limits = f"below {number(one.high)}" if math.isfinite(one.high) else f"above {number(one.low)}"
    return f"{one.column} {limits} {unit}".strip()
