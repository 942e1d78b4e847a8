"""A survey from start to end."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import Any

from fobos.model.data.values import to_count
from fobos.model.options import read_seed, usable_cores
from fobos.results.files import PathLike
from fobos.sampling.reservoir import ESS_SHARE
from fobos.surveys import checks, claim
from fobos.surveys.catalogue.stars import Stars
from fobos.surveys.catalogue.systems import Systems, open_catalogue, temporary_database
from fobos.surveys.cluster import check_choice, connected
from fobos.surveys.dispatch import Dispatcher, Progress
from fobos.surveys.folder import SUMMARY, Folder, Manifest
from fobos.surveys.star_fit import StarJob
from fobos.surveys.system_fit import Job
from fobos.version import __version__

_MOST_SYSTEMS, _MOST_SAMPLES = 100, 120_000  # in a part
_LEAST_PARTS = 32  # so that a small survey is shared out too


# Reads the input, and gives the job what it lacks of it.
Opener = Callable[[Any, Progress], AbstractContextManager[tuple[Job, Systems]]]


@contextmanager
def of_catalogue(source: Any, job: Job, progress: Progress) -> Iterator[tuple[Job, Systems]]:
    with open_catalogue(source, lambda rows: progress("Reading the catalogue", rows, None), job.reading) as catalogue:
        job = replace(job, head=catalogue.head, where=catalogue.where)
        checks.check(job, catalogue)
        yield job, catalogue


@contextmanager
def of_scans(scans: Any, masses: Any, job: StarJob, progress: Progress) -> Iterator[tuple[Job, Systems]]:
    job.check()
    with temporary_database() as database:
        stars = Stars(scans, masses, database, lambda count: progress("Reading the stars", count, None))
        yield replace(job, where=stars.where), stars


def run(
    opener: Opener,
    out: PathLike,
    job: Job,
    seed: Any,
    effective: bool,
    progress: Progress,
    *,
    client: Any,
    scheduler: str | None,
    workers: Any,
) -> Folder:
    """`job` lacks only its catalogue and its seed, which may be that of an earlier run in the folder.

    If its samples are to be `effective` ones, it gets enough rows for that, or else as many as the earlier run had.
    """
    check_choice(client, scheduler, workers)
    workers = usable_cores() if workers is None else to_count(workers, "--workers", 1)
    with claim.claimed(out) as path:
        earlier = claim.earlier_run(path)
        seed = earlier.manifest.settings["seed"] if earlier and seed is None else read_seed(seed)
        job = replace(job, options=job.options.but(seed=seed))
        if effective:
            rows = earlier.manifest.settings["samples"] if earlier else math.ceil(job.options.samples / ESS_SHARE)
            job = replace(job, options=job.options.but(samples=rows))
        if earlier:
            claim.check_settings(earlier, job.settings())
        with opener(job, progress) as (job, catalogue):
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


def _manifest(job: Job, catalogue: Systems) -> Manifest:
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
