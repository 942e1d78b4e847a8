"""The report: one HTML page that needs no other file."""

import base64
from collections.abc import Callable, Iterator
from functools import partial
from importlib.resources import files
from typing import Any

from matplotlib.figure import Figure

from fobos.errors import InputError
from fobos.model.data.values import Range, Value
from fobos.plot import canvas, figure_setup, naming
from fobos.plot.figures.acceleration import acceleration
from fobos.plot.figures.corner import PAPERS_FIVE, corner
from fobos.plot.figures.distributions import distributions
from fobos.plot.figures.epochs import epochs
from fobos.plot.figures.mutual import mutual
from fobos.plot.figures.orbits import orbits
from fobos.plot.figures.period import period
from fobos.plot.figures.phase import phase
from fobos.plot.figures.residuals import residuals
from fobos.plot.figures.scans import scans
from fobos.plot.figures.sky import sky
from fobos.plot.figures.velocities import has_velocities, velocities
from fobos.plot.positions import by_origin, epoch_numbers
from fobos.plot.reporting import repeat, verdict
from fobos.plot.reporting.listings import listings
from fobos.results import findings, summary
from fobos.results.files import PathLike, check_writable, replacing
from fobos.results.methods.paragraph import paragraph
from fobos.results.methods.works import references
from fobos.results.posterior import Posterior
from fobos.results.record import Record
from fobos.results.writers import html

_DPI, _PIXELS_AN_INCH = 170, 112  # of the image, and on the page
_CORNER = "The samples, two columns at a time. Contours hold 68% and 95% of them."


def report(posterior: Posterior, path: PathLike) -> None:
    """Write one web page with a summary in words, the warnings, the table, the figures, the data and the methods.

    The page needs no network and no other file.

    Parameters
    ----------
    posterior : Posterior
        Any fit.
    path : path
        Ending in .html.

    Examples
    --------
    >>> fobos.plot.report(unseen, "report.html")
    """
    record = figure_setup.record_of(posterior)
    check_path(path)
    page = html.render(
        files("fobos.plot.reporting").joinpath("page.html").read_text(encoding="utf-8"),
        name=record.observations.name,
        heading=summary.title(record).removeprefix(f"{record.observations.name}: "),
        reliable=record.diagnostics.reliable,
        warnings=record.diagnostics.warnings,
        paragraphs=verdict.paragraphs(record),
        table=html.summary_table(record),
        assumptions=_assumptions(record),
        hierarchies=_hierarchies(record),
        groups=_groups(record),
        doubts=_doubts(record),
        figures=list(_figures(figure_setup.retitled(posterior, ""))),  # the page has the name, in any script
        data=list(listings(record)),
        methods=(methods := paragraph(record)),
        references=references(methods),
        recipe=repeat.recipe(record),
        version=record.version,
    )
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8")


def check_path(path: PathLike) -> None:
    if check_writable(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The report is a web page, so it cannot be {path}. End its name in .html.")


def _contents(record: Record) -> Iterator[tuple[str, Callable[[Posterior], Figure], str]]:
    """The heading of each figure, how to draw it, and its caption."""
    imaged, settings, bodies = record.system.is_imaged, record.settings, record.bodies
    many = naming.has_many_orbits(bodies)
    if imaged:
        others = " Rows from another origin have their own view, where a cross marks it." * any(
            origin != naming.PRIMARY for origin in by_origin(record)
        )
        yield (
            "On the sky",
            sky,
            f"The measurements, numbered by date. The star marks the primary, and an arrow the motion.{others}",
        )
        colours = "in one colour for each orbit" if many else "coloured by inclination"
        yield "Orbits", orbits, f"Orbits drawn at random from the posterior, {colours}.{others}"
        yield (
            "Residuals",
            residuals,
            "The posterior's median and central bands, and beneath them the data less the median.",
        )
    if has_velocities(record):
        beneath = ", and beneath them less the best orbit" * (not record.shows_no_orbit)
        yield "Radial velocities", velocities, f"The data less any zero points{beneath}."
    if settings.hgca is not None:
        yield "Proper motions", acceleration, "The primary's. Each bar spans the years that its value averages."
    if settings.scans is not None:
        strokes = "The photocentre about the barycentre, where a scan puts it somewhere along a stroke. "
        yield "Scans", scans, strokes * (not record.shows_no_orbit) + "The residuals are along each scan."
    if not imaged:
        yield "Period", period, "The posterior of the period, and the companion's mass at each period."
        if not (record.has_only_velocities or record.shows_no_orbit):
            yield "Orbits", orbits, "The unseen companion about the primary, coloured by inclination."
    yield "Distributions", distributions, "Histograms over cumulative curves, with the shortest 68% interval shaded."
    for orbit in bodies.listed if bodies.multiple else ():
        columns = [figure_setup.shown_as(record, quantity) + bodies.suffixes[orbit] for quantity in PAPERS_FIVE]
        yield f"Correlations of {bodies.title(orbit)}", partial(corner, columns=columns), _CORNER
    if many or not bodies.multiple:
        yield "Correlations" + " between the orbits" * many, corner, _CORNER
    if imaged:
        yield "Phase", phase, f"Size against shape, by where the companion was on its orbit in {record.ref_epoch:.1f}."
    if not settings.own_motion:
        yield (
            "What each epoch added",
            epochs,
            "Cumulative curves from all the epochs, and from new fits of two at a time.",
        )
    if bodies.multiple:
        between = "each pair of neighbouring orbits" if many else "the two orbits"
        yield "Mutual inclination", mutual, f"The angle between {between}. Mirror images usually give two peaks."


def _figures(posterior: Posterior) -> Iterator[dict[str, Any]]:
    for heading, draw, caption in _contents(posterior._record):
        try:
            figure = draw(posterior)
        except InputError as error:
            yield {"heading": heading, "caption": f"Not shown. {error}", "png": None}
            continue
        width, height = (round(inches * _PIXELS_AN_INCH) for inches in figure.get_size_inches())
        png = base64.b64encode(canvas.render(figure, "png", _DPI)).decode()
        yield {"heading": heading, "caption": caption, "png": png, "width": width, "height": height}


def _assumptions(record: Record) -> list[tuple[str, str]]:
    settings = record.settings

    def shown(given: Value | Range) -> str:
        if isinstance(given, Range):
            return (
                f"{'free, ' * given.free}{'log-' * given.logarithmic}uniform from {given.low:.6g} to {given.high:.6g}"
            )
        return given.in_prose()

    rows = [
        ("Total mass" if len(settings.masses) == 1 else "Masses", "; ".join(map(shown, settings.masses)) + " Msun"),
        ("Distance", f"{shown(settings.distance)} pc")
        if settings.distance
        else ("Parallax", f"{shown(settings.parallax)} mas"),
        *(row for term in record.system.terms for row in term.describe()),
        *([("Jitter", f"{settings.fixed_jitter:g} mas")] if settings.fixed_jitter else []),
    ]
    priors = {}
    for orbit in record.bodies.listed:
        prior = record.system.priors[orbit]
        text = f"a {prior.a} up to {prior.a_max:,.6g} au; e {prior.e} below {prior.e_max:g}; orientation isotropic"
        priors[f"Prior, {record.bodies.title(orbit).removeprefix('the ')}" if record.bodies.multiple else "Prior"] = (
            text
        )
    if naming.has_many_orbits(record.bodies) and len(set(priors.values())) == 1:
        priors = {"Prior, each orbit": text}
    return [*rows, *priors.items()]


def _hierarchies(record: Record) -> list[tuple[str, ...]]:
    """Those that were tried, if there was a choice."""
    tried = record.diagnostics.findings.get("hierarchies", [])
    return [
        (
            one["hierarchy"] + " (shown here)" * (one["hierarchy"] == record.bodies.hierarchy),
            "no stable orbit found" if one["log_evidence"] is None else f"{one['log_evidence']:.1f}",
            "" if one["log_evidence"] is None else summary.percent(one["probability"]),
        )
        for one in (tried if len(tried) > 1 else ())
    ]


def _groups(record: Record) -> list[tuple[str, ...]]:
    return [
        (
            group["instrument"],
            "stated" if group["errors_stated"] else "none",
            f"{group['rows']:,}",
            *summary.cells("jitter", group["jitter"])[2:4],
        )
        for group in findings.groups(record)
        if group["jitter"]
    ]


def _doubts(record: Record) -> list[tuple[str, ...]]:
    numbers, rows = epoch_numbers(record)[record.positions.row], findings.rows(record)
    return [
        (str(numbers[k]), findings.row_name(record, k), rows[k]["instrument"], word, summary.percent(chance))
        for k, word, chance in findings.doubtful_rows(record)
    ]
