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
    """Fit every system of a catalogue on a Dask cluster, and save the results in a folder.

    A system that cannot be fitted gets a status and a message, and stops nothing. Called again with the same folder, a
    survey resumes. It needs the survey extra: see :doc:`/survey`.

    Parameters
    ----------
    catalogue : path or table, optional
        A CSV, FITS or Parquet file, or an astropy or pandas table. With ``scans`` it may be left out, or give each
        primary's mass.
    out : path
        The folder.
    scans : path or table, optional
        Many stars' epoch astrometry. One companion is fitted to each, and ``masses`` are the primary's and the
        companion's.
    samples : int
        Rows for each system. By default each gets 1,000 effective samples, which takes 1,112 rows.
    time_limit : float
        For each system, in seconds.
    seed : int, optional
        Each system's seed comes from this and its name.
    mass, masses, distance, parallax
        As for `fit`, in solar masses, pc and mas. They serve only the systems that lack their own.
    hierarchy, flux_ratio
        As for `fit`. They serve the systems with as many bodies, and those with that blend.
    prior, assume, jitter, robust, errors, flips, north_error, scale_error, ref_epoch, stability, paper, method
        As for `fit`, for every system.
    default_error, sep_unit, pa_unit, date_format, column, ignore
        As for `read`.
    workers : int, optional
        Processes on this machine; by default one for each core.
    scheduler : str, optional
        The address of a Dask cluster to use instead.
    client : distributed.Client, optional
        Or a client of one.
    lean : bool
        Keep only the summary and what `population` needs. A system is then fitted again when it is opened.

    Returns
    -------
    Survey

    Examples
    --------
    >>> import fobos
    >>> survey = fobos.survey("examples/catalogue.csv", "results", prior=fobos.Prior(a="log-uniform"), seed=1)
    >>> len(survey.systems)
    41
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
    """Open the folder of a survey, finished or not, from this or any earlier release.

    Parameters
    ----------
    folder : path
        The ``out`` of `survey`.

    Returns
    -------
    Survey

    Examples
    --------
    With the folder from the example of `survey`:

    >>> import fobos
    >>> table = fobos.load_survey("results").systems["system", "status", "a_median"]
    """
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
    """Infer the distributions of eccentricity and semi-major axis from the binaries of a survey.

    Check ``reliable`` and ``warnings`` on the result. :doc:`/population` has the model.

    Parameters
    ----------
    survey : Survey or path
        A survey, or its folder.
    model : "power" or "beta"
        p(e) ∝ e^alpha, or p(e) ∝ e^(A - 1) (1 - e)^(B - 1).
    a_slope : float, "fit" or "prior", optional
        The slope in p(ln a) ∝ a^slope. By default it is fitted; ``"prior"`` takes that of the survey's own prior.
    speed_cut : "gaia" or (float, float), optional
        The catalogue's cut on relative speed: km/s at 1,000 au, and the number of errors that it adds.
    contaminants : bool
        Fit the shares of hidden triples and chance pairs.
    bins : list of float, optional
        Edges of projected separation, in au. Each bin gets parameters of its own.

    Returns
    -------
    Population

    Examples
    --------
    With the folder from the example of `survey`:

    >>> import fobos
    >>> low, high = fobos.population("results").interval("alpha", 0.95)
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
                f"Surveys need {package}, which is not installed. In a clone of fobos, run: "
                'pip install ".[survey]". Anywhere else: pip install "dask[distributed]" psutil pyarrow'
            )
