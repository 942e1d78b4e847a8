"""The public functions. They can be imported without the survey extra, and say so when they are called."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Unpack

from fobos.errors import InputError
from fobos.model.options import SURVEY_DEFAULTS, SurveyOptions, scans_flux_ratio
from fobos.model.settings import Settings, taking
from fobos.results.files import PathLike

if TYPE_CHECKING:
    from fobos.surveys.population.result import Population
    from fobos.surveys.results import Survey


class _Effective(int):
    """A number of effective samples. Any number that is given is one of rows."""


@taking(SurveyOptions, **SURVEY_DEFAULTS | {"samples": _Effective(SURVEY_DEFAULTS["samples"])})
def survey(
    catalogue: Any = None,
    out: PathLike | None = None,
    *,
    scans: Any = None,
    flux_ratio: Any = None,
    default_error: Any = None,
    sep_unit: Any = None,
    date_format: str | None = None,
    pa_unit: Any = None,
    column: Any = None,
    ignore: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    lean: bool = False,
    _progress: Callable[[str, int, int | None], None] | None = None,
    **options: Unpack[SurveyOptions],
) -> "Survey":
    """Fit every system of a catalogue, and save the results in the folder `out` (docs/survey.md).

    `catalogue` is a CSV, FITS or Parquet file, or an astropy or pandas table. The keywords are those of `fit` and
    `read`, with `samples` and `time_limit` for each system. A mass or distance serves only the systems that lack
    their own, a `hierarchy` those with as many bodies, and a `flux_ratio` those with that blend.
    The fits run on `workers` local processes, by default one a core; or on the Dask cluster at the address
    `scheduler`, or that of the distributed.Client `client`.

    With `scans`, a table of many stars' epoch astrometry, it fits one companion to each star. `masses` are then the
    primary's and the companion's, and `catalogue` may be left out, or give each primary's mass by its source.

    By default each system gets 1,000 effective samples, which takes 1,112 rows; `samples` sets the rows instead.
    A `lean` survey keeps the summary and what `population` needs, and fits a system again when it is opened.

    A system that cannot be fitted gets a status and a message. Called again with the same folder, it resumes.
    """
    _require("pyarrow", "distributed")
    from fobos.readers.options import to_options
    from fobos.readers.tables.grid import Grid
    from fobos.surveys.results import Survey
    from fobos.surveys.run import of_catalogue, of_scans, run
    from fobos.surveys.star_fit import StarJob
    from fobos.surveys.system_fit import Job

    if out is None or (catalogue is None and scans is None):
        raise InputError("A survey needs a CATALOGUE or --scans, and a folder as --out.")
    reading = to_options(
        sep_unit=sep_unit,
        date_format=date_format,
        default_error=default_error,
        pa_unit=pa_unit,
        column=column,
        ignore=ignore,
    )
    settings = Settings(**options, flux_ratio=flux_ratio if scans is None else None, threads=1)
    shared, seed = (Grid([], []), "", reading, settings, bool(lean)), options.get("seed")
    job = Job(*shared) if scans is None else StarJob(*shared, scans_flux_ratio(flux_ratio))
    opener = partial(of_catalogue, catalogue) if scans is None else partial(of_scans, scans, catalogue)
    progress = _progress or (lambda stage, done, total: None)
    effective, cluster = isinstance(options["samples"], _Effective), {"client": client, "scheduler": scheduler}
    return Survey(run(opener, out, job, seed, effective, progress, workers=workers, **cluster))


def load_survey(folder: PathLike) -> "Survey":
    """Open the folder of a survey, finished or not."""
    _require("pyarrow")
    from fobos.surveys.folder import Folder
    from fobos.surveys.results import Survey

    return Survey(Folder.open(folder))


def population(
    survey: "Survey | PathLike",
    *,
    model: str = "power",
    a_slope: float | str | None = None,
    speed_cut: Any = None,
    contaminants: bool = False,
    bins: Any = None,
    _progress: Callable[[str, int, int | None], None] | None = None,
) -> "Population":
    """The distributions of e and a of the binaries in a survey or its folder (docs/population.md).

    `model` is "power", for p(e) ∝ e^alpha, or "beta", for p(e) ∝ e^(A - 1) (1 - e)^(B - 1).
    The slope in p(ln a) ∝ a^slope is fitted with it, unless `a_slope` is a number, or "prior" for the survey's own.
    `speed_cut` is the catalogue's cut on relative speed: "gaia", or (km/s at 1,000 au, errors added).
    `contaminants` fits the shares of hidden triples and chance pairs. `bins` are edges of projected separation in au.

    Check `reliable` and `warnings` on the result.
    """
    _require("pyarrow")
    from fobos.surveys.population.inference import infer
    from fobos.surveys.population.model import Model
    from fobos.surveys.results import Survey

    asked = Model.read(model, a_slope, speed_cut, contaminants, bins)
    opened = survey if isinstance(survey, Survey) else load_survey(survey)
    return infer(opened._folder, asked, _progress or (lambda stage, done, total: None))


def _require(*packages: str) -> None:
    for package in packages:
        if find_spec(package) is None:
            raise InputError(
                f"Surveys need {package}, which is not installed. In the folder of fobos's source, run: "
                'pip install ".[survey]"'
            )
