"""Refusing at once what would spoil every system of a survey, or would apply to none."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from fobos.errors import InputError
from fobos.model.candidates import Candidates
from fobos.model.data.values import Value
from fobos.model.settings import OPTIONS
from fobos.model.terms.assumptions import Assumption
from fobos.readers.wording import listed
from fobos.surveys.catalogue import columns
from fobos.surveys.catalogue.systems import Catalogue
from fobos.surveys.system_fit import BY_INSTRUMENT, Entry, Job, body_count, named_instrument

_SYSTEMS_TRIED = 100
_NAMING_BLENDS = {"object", "origin", "object_blend", "origin_blend"}  # the first two may hold letters, as in AB,C


def check(job: Job, catalogue: Catalogue) -> None:
    _check_columns(job)
    _check_bodies(job)
    _check_unit(job, catalogue)
    _check_instruments(job, catalogue)
    _check_assumptions(job, catalogue)
    catalogue.warnings += _unused_flux_ratios(job, catalogue)


def _tried(catalogue: Catalogue) -> Iterator[Entry]:
    """Some systems from all over the catalogue."""
    for start in range(0, len(catalogue), max(len(catalogue) // _SYSTEMS_TRIED, 1)):
        yield from (entry for entry in catalogue.entries(start, start + 1) if not entry.problem)


def _check_columns(job: Job) -> None:
    held = columns.quantities(job.head.names)
    if not (job.options.masses or held & {"mass", "mass_1"}):
        raise InputError(
            f"{job.where} has no masses. Add a column mass, or mass_1 and mass_2; or give --mass for all. "
            "If they are unknown, give --mass free."
        )
    if not (job.options.distance or job.options.parallax or held & {"distance", "parallax"}):
        raise InputError(
            f"{job.where} has no distances. Add a column distance or parallax, or give --distance for all. "
            "If they are unknown, give --parallax free."
        )
    if columns.is_gaia(job.head.names) and (job.reading.sep_unit or job.reading.date_format):
        raise InputError("--sep-unit and --date-format do not apply to Gaia's columns. Leave them out.")


def _check_bodies(job: Job) -> None:
    held, hierarchy = columns.quantities(job.head.names), job.options.hierarchy
    count = 0 if hierarchy == "auto" else body_count(hierarchy)
    if count > 3 and f"mass_{count}" not in held and len(job.options.masses) != count:
        raise InputError(
            f"--hierarchy {hierarchy} is of {count} bodies, but {job.where} has no column mass_{count}. Add a column "
            "for each mass, or give --mass once for each body."
        )
    if job.options.flux_ratio and (columns.is_gaia(job.head.names) or not held & _NAMING_BLENDS):
        raise InputError(
            "--flux-ratio is about the data of --scans, or about rows that see a close pair as one point, and "
            f"{job.where} has no column that could say so. Give those, or leave it out."
        )


def _check_unit(job: Job, catalogue: Catalogue) -> None:
    """Where many systems look to be in arcseconds all are, also the wide ones that would pass for mas."""
    if job.reading.sep_unit or columns.is_gaia(job.head.names):
        return
    in_mas = replace(job, reading=replace(job.reading, sep_unit="mas"))
    refusals = [(entry, _refusal(job, entry)) for entry in _tried(catalogue)]
    doubts = [refusal for entry, refusal in refusals if refusal and not _refusal(in_mas, entry)]
    if doubts and len(doubts) >= sum(not refusal for _, refusal in refusals) / 10:
        raise InputError(doubts[0])


def _refusal(job: Job, entry: Entry) -> str:
    try:
        job.read(entry)
    except Exception as error:  # the fit will meet it again, and give the system its status
        return str(error)
    return ""


def _check_instruments(job: Job, catalogue: Catalogue) -> None:
    named = [(name, named_instrument(text)) for name in BY_INSTRUMENT for text in getattr(job.options, name)]
    unseen, seen = {own.casefold(): (OPTIONS[name].flag, own) for name, own in named if own}, set()
    for instrument in catalogue.instruments() if unseen else ():
        seen.add(instrument)
        unseen.pop(instrument.casefold(), None)
        if not unseen:
            return
    for flag, name in unseen.values():
        choices = listed(sorted(seen - {""}))
        raise InputError(
            f"{flag} names the instrument {name!r}, but {job.where} "
            + (f"has only {choices}." if choices else "names none. Leave the name out.")
        )


def _check_assumptions(job: Job, catalogue: Catalogue) -> None:
    """A system that lacks an assumption's column is bad input on its own. Here, all that were tried lack it."""
    names: dict[str, None] = {}
    for entry in _tried(catalogue) if job.options.assume else ():
        try:
            observations, settings = job.prepare(entry)
            names |= dict.fromkeys(Candidates(observations, settings.but(assume=None)).first.table.names)
        except Exception:  # the fit will meet it again, and give the system its status
            continue
    for text in job.options.assume if names else ():
        Assumption.read(text, list(names))


def _unused_flux_ratios(job: Job, catalogue: Catalogue) -> list[str]:
    """Only warnings, since a rare blend may be among the systems that were not tried."""

    def texts(given: Value | tuple[str, ...] | None) -> list[str]:
        return [str(given)] if isinstance(given, Value) else list(given or ())

    unused = {text.rpartition("=")[0]: text for text in texts(job.options.flux_ratio)}
    for entry in _tried(catalogue) if unused else ():
        with suppress(Exception):  # the fit will meet it again, and give the system its status
            for text in texts(job.prepare(entry)[1].flux_ratio):
                unused.pop(text.rpartition("=")[0], None)
    return [
        f"--flux-ratio {text} suits none of the systems that were looked at. Check which pairs the rows blend."
        for text in unused.values()
    ]
