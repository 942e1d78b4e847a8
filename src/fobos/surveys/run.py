"""A survey from start to end."""

from dataclasses import replace
from typing import Any

from fobos.errors import InputError
from fobos.model.data.values import to_count
from fobos.model.options import read_seed, usable_cores
from fobos.results.files import PathLike
from fobos.surveys import claim
from fobos.surveys.catalogue import columns
from fobos.surveys.catalogue.systems import Catalogue, open_catalogue
from fobos.surveys.cluster import check_choice, connected
from fobos.surveys.dispatch import Dispatcher, Progress
from fobos.surveys.folder import SUMMARY, Folder, Manifest
from fobos.surveys.system_fit import Entry, Job
from fobos.version import __version__

_MOST_SYSTEMS, _MOST_SAMPLES = 100, 100_000  # in a part
_LEAST_PARTS = 32  # so that a small survey is shared out too
_SYSTEMS_TRIED = 100  # to judge the unit of the separations


def run(
    source: Any,
    out: PathLike,
    job: Job,
    seed: Any,
    progress: Progress,
    *,
    client: Any,
    scheduler: str | None,
    workers: Any,
) -> Folder:
    """`job` lacks only its catalogue and its seed, which may be that of an earlier run in the folder."""
    check_choice(client, scheduler, workers)
    workers = usable_cores() if workers is None else to_count(workers, "--workers", 1)
    with claim.claimed(out) as path:
        earlier = claim.earlier_run(path)
        seed = earlier.manifest.settings["seed"] if earlier and seed is None else read_seed(seed)
        job = replace(job, options=job.options.but(seed=seed))
        if earlier:
            claim.check_settings(earlier, job.settings())
        with open_catalogue(
            source, lambda rows: progress("Reading the catalogue", rows, None), job.reading
        ) as catalogue:
            job = replace(job, head=catalogue.head, where=catalogue.where)
            _check_columns(job)
            _check_unit(job, catalogue)
            folder = claim.begin(path, earlier, _manifest(job, catalogue))
            missing = [number for number in folder.parts if not folder.is_whole(number)]
            if missing:
                folder = claim.take_over(folder, __version__) if earlier else folder
                (path / SUMMARY).unlink(missing_ok=True)
                with connected(client, scheduler, min(workers, len(missing))) as cluster:
                    Dispatcher(cluster, job, catalogue, folder, progress).run(missing)
        if not (path / SUMMARY).exists():
            folder.write_summary()
    return folder


def _manifest(job: Job, catalogue: Catalogue) -> Manifest:
    size = max(min(_MOST_SYSTEMS, _MOST_SAMPLES // job.options.samples, len(catalogue) // _LEAST_PARTS), 1)
    return Manifest(
        __version__,
        job.where,
        catalogue.digest,
        len(catalogue),
        size,
        job.settings(),
        catalogue.notes,
        catalogue.warnings,
    )


def _check_columns(job: Job) -> None:
    """Refuse at once what would make every system bad input."""
    held = columns.quantities(job.head.names)
    if not (job.options.masses or held & {"mass", "mass_1"}):
        raise InputError(f"{job.where} has no masses. Add a column mass, or mass_1 and mass_2; or give --mass for all.")
    if not (job.options.distance or job.options.parallax or held & {"distance", "parallax"}):
        raise InputError(
            f"{job.where} has no distances. Add a column distance or parallax, or give --distance for all."
        )
    if columns.is_gaia(job.head.names) and (job.reading.sep_unit or job.reading.date_format):
        raise InputError("--sep-unit and --date-format do not apply to Gaia's columns. Leave them out.")


def _check_unit(job: Job, catalogue: Catalogue) -> None:
    """Where many systems look to be in arcseconds all are, also the wide ones that would pass for mas."""
    if job.reading.sep_unit or columns.is_gaia(job.head.names):
        return
    in_mas = replace(job, reading=replace(job.reading, sep_unit="mas"))
    step = max(len(catalogue) // _SYSTEMS_TRIED, 1)
    tried = [entry for start in range(0, len(catalogue), step) for entry in catalogue.entries(start, start + 1)]
    refusals = [(entry, _refusal(job, entry)) for entry in tried if not entry.problem]
    doubts = [refusal for entry, refusal in refusals if refusal and not _refusal(in_mas, entry)]
    if doubts and len(doubts) >= sum(not refusal for _, refusal in refusals) / 10:
        raise InputError(doubts[0])


def _refusal(job: Job, entry: Entry) -> str:
    try:
        job.read(entry)
    except Exception as error:  # the fit will meet it again, and give the system its status
        return str(error)
    return ""
