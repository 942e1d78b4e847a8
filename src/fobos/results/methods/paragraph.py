"""The paragraph: the data, the model, the priors, the likelihood and the sampling, in that order."""

from collections.abc import Iterator

import numpy as np

from fobos.kernels.kepler import PROPER_MOTION, RADIAL_VELOCITY
from fobos.model.bodies.tracks import letters
from fobos.model.data.values import Range
from fobos.model.wobble import SHORTEST_DAYS
from fobos.results.methods import likelihood, works
from fobos.results.methods.phrases import counted, given, listed, number, size_and_shape
from fobos.results.record import Record

_STABLE = {
    "mardling-aarseth": f"met a criterion of stability for stars ({works.STABLE_STARS})",
    "petrovich": f"met a criterion of stability for planets ({works.STABLE_PLANETS})",
    "non-crossing": "did not cross",
    "auto": f"met a criterion of stability for planets ({works.STABLE_PLANETS}) or, where they were not both "
    f"planets, for stars ({works.STABLE_STARS})",
}


def paragraph(record: Record) -> str:
    parts = (_data, _reading, _bodies, _priors, _likelihood, _sampling)
    return " ".join(sentence for part in parts for sentence in part(record))


def with_references(record: Record) -> str:
    text = paragraph(record)
    return "\n".join([text, "", "References", *works.references(text)])


def _data(record: Record) -> Iterator[str]:
    orbits = "a Keplerian orbit" if record.bodies.orbits == 1 else f"{record.bodies.orbits} Keplerian orbits"
    yield (
        f"We used fobos {record.version}, an implementation of FOBOS ({works.PAPER}), to fit {orbits} to "
        f"{listed(_datasets(record))}."
    )


def _datasets(record: Record) -> Iterator[str]:
    settings, positions, kinds = record.settings, record.system.positions.data, record.system.motions.data.kind
    if len(positions):
        years = float(f"{np.ptp(positions.time):.3g}")
        yield counted(len(positions), "relative position") + f" over {number(years)} years" * bool(years)
    if count := int((kinds == PROPER_MOTION).sum()):
        yield counted(count, "relative proper motion")
    if count := int((kinds == RADIAL_VELOCITY).sum()):
        yield counted(count, "relative radial velocity", "relative radial velocities")
    if settings.rv is not None:
        stars = [letters((body,)) for body in np.unique(settings.rv.body).tolist()]
        whose = "the primary" if stars == ["A"] else f"{'components' if stars[1:] else 'component'} {listed(stars)}"
        yield f"{counted(len(settings.rv), 'radial velocity', 'radial velocities')} of {whose}"
    if settings.hgca is not None:
        yield (
            f"the proper motions of HIP {settings.hgca.hip} in the Hipparcos-Gaia Catalog of Accelerations "
            f"({works.ACCELERATIONS})"
        )
    for scans in settings.scans or ():
        hipparcos = works.HIPPARCOS + f"; {works.HIPPARCOS_AGAIN}" * (scans.reduction == "2007")
        cited = works.GAIA if scans.mission == "gaia" else hipparcos
        yield f"{counted(len(scans), 'scan')} by {scans.mission.title()} ({cited})"


def _reading(record: Record) -> Iterator[str]:
    """What was done to the numbers of the file."""
    source = record.observations._source
    if source.format == "wds":
        yield f"The positions are from the Washington Double Star Catalog ({works.WDS})."
    if source.format == "gaia":
        corrected = ", with the relative motion corrected for perspective" * bool(len(record.system.motions.data))
        yield f"The relative astrometry is the difference of two sources of Gaia ({works.GAIA}){corrected}."
    if source.options.get("precess"):
        yield "Position angles were precessed to J2000."
    if error := source.options.get("default_error"):
        yield f"Any position without a stated error was given one of {number(error)} mas."
    if jitter := record.settings.fixed_jitter:
        yield f"A jitter of {number(jitter)} mas was added in quadrature to the errors of every position."


def _bodies(record: Record) -> Iterator[str]:
    bodies, stability = record.bodies, record.system.stability
    if not bodies.multiple:
        return
    tried = record.diagnostics.findings.get("hierarchies", ())
    if record.settings.hierarchy != "auto":
        chosen = "which we specified"
    else:
        chosen = f"chosen by its evidence from {len(tried)}" if len(tried) > 1 else "which fobos chose"
    centres = "was centred on the primary" if record.settings.paper else "joined the barycentres of its two members"
    yield (
        f"The hierarchy was {bodies.hierarchy}, {chosen}; each orbit {centres}, and the bodies did not otherwise "
        "perturb each other."
    )
    if stability == "none":
        yield "Stability was not required."
    else:
        yield f"We kept only systems whose neighbouring orbits {_STABLE[stability]}."
    for blend in bodies.blends:
        ratio = given(blend.ratio or Range(0, 1, logarithmic=False))
        yield f"Where {blend.name} was unresolved, rows were referred to its photocentre, whose flux ratio {ratio}."


def _priors(record: Record) -> Iterator[str]:
    bodies, scales = record.bodies, record.system.scales
    masses, remoteness = scales.masses, scales.remoteness
    names = {1: ["the total mass"], 2: ["the primary's mass", "the companion's mass"]}.get(
        len(masses), [f"the mass of {letters((body,))}" for body in range(len(masses))]
    )
    parts = [f"{name} {given(mass, 'M☉')}" for name, mass in zip(names, masses, strict=True)]
    if not (record.has_only_velocities and "distance" in record.prior_only):
        name, unit = ("distance", "pc") if scales.is_distance else ("parallax", "mas")
        parts.append(f"the {name} {given(remoteness, unit)}")
    yield f"T{listed(parts)[1:]}."
    priors = {bodies.title(orbit): size_and_shape(record.system.priors[orbit]) for orbit in bodies.listed}
    if len(set(priors.values())) == 1:
        priors = {"each orbit" if bodies.multiple else "the orbit": next(iter(priors.values()))}
    yield from (f"The prior on {orbit} was {prior}." for orbit, prior in priors.items())
    yield "Orientations were isotropic and mean anomalies uniform."
    if record.settings.own_motion:
        yield f"Periods under {SHORTEST_DAYS:g} days were not searched for."


def _likelihood(record: Record) -> Iterator[str]:
    system = record.system
    if record.settings.paper:
        yield (
            "As in that paper, an orbit matched if every separation, change of position angle and velocity lay within "
            "its error, with the distance's relative error added to that of each separation; all matches had the "
            "same weight."
        )
    else:
        for term in (system.positions, system.motions, *system.others):
            yield from likelihood.sentences(term)


def _sampling(record: Record) -> Iterator[str]:
    found = record.diagnostics
    if record.settings.method == "brute-force":
        how = "rejection sampling from the prior"
    elif record.system.is_imaged:
        how = f"adaptive importance sampling, starting from solutions of Lambert's problem ({works.LAMBERT})"
    else:
        how = (
            "adaptive importance sampling, with the linear constants of the star's motion solved for at each trial "
            f"({works.LINEAR_CONSTANTS})"
        )
    yield (
        f"We drew {counted(len(record), 'sample')} of the posterior ({found.ess:,.0f} effective; seed "
        f"{record.settings.seed}) by {how}."
    )
    folded = ", with mirror-image solutions folded together" * any(map(record.is_folded, record.columns))
    yield f"We quote medians and the shortest 68% and 95% intervals{folded}."
    if record.prior_only:
        yield f"The data do not constrain {listed(record.prior_only)}, which only the priors decide."
    if found.stopped:
        yield f"The sampling {'was interrupted' if found.stopped == 'interrupt' else 'stopped at its time limit'}."
    if not found.reliable:
        yield "fobos marked this result as NOT RELIABLE."
