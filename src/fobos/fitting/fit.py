"""The fit itself: list the candidate models, adapt to each, choose one, sample it, and judge the result."""

from dataclasses import replace
from typing import Any, Unpack

from fobos.errors import NoOrbitError
from fobos.fitting import advice, bad_fit, own_motion, real_data
from fobos.fitting.attempts import attempts
from fobos.fitting.choice import check_prior, choose, evidences, no_binary
from fobos.fitting.inputs import read_inputs
from fobos.fitting.unstable import stability_removed
from fobos.model.candidates import Candidates
from fobos.model.data.observations import Observations
from fobos.model.options import FitOptions
from fobos.model.orbits import Orbits
from fobos.model.settings import Settings, taking
from fobos.model.system import System
from fobos.model.terms.term import Score
from fobos.results.posterior import Posterior
from fobos.results.record import Diagnostics, Record
from fobos.results.rows import sample_columns
from fobos.sampling import brute_force, sampler
from fobos.sampling.outcome import Outcome
from fobos.sampling.run import Progress, Run

_JUDGED_ROWS = 2000


@taking(FitOptions)
def fit(
    data: Any = None, *, default_error: Any = None, _progress: Progress | None = None, **options: Unpack[FitOptions]
) -> Posterior:
    """Draw the posterior of the orbit of a binary, or of all the orbits of up to eight bodies.

    A fit needs measurements, a mass, and a distance or a parallax. The library prints nothing, so check ``reliable``
    and ``warnings`` on the result. The keywords are the options of ``fobos fit``, which :doc:`/fitting` describes.

    Parameters
    ----------
    data : path, table or Observations, optional
        Relative positions and velocities: anything that `read` takes. It may be left out with ``rv`` or ``scans``.
    mass : float, (value, error), Quantity or str
        The total mass, in solar masses. A number is fixed, and a pair is a normal prior. Text may be ``"13+-1Mjup"``,
        ``"free"``, ``"uniform:0.5,3"`` or ``"log-uniform:0.5,3"``.
    masses : list
        In place of ``mass``: one such entry for each body, the primary first.
    distance : float, (value, error), Quantity or str
        In pc, in any of the forms of ``mass``.
    parallax : float, (value, error), Quantity or str
        In mas, in place of ``distance``. Scans, an acceleration or a Gaia pair supply their own.
    prior : Prior, optional
        The prior on each orbit's semi-major axis and eccentricity.
    samples : int
        The number of rows in the result.
    seed : int, optional
        By default a fresh one, which the result records. One seed gives the same rows on any number of threads.
    threads : int, optional
        By default one for each core.
    time_limit : float
        In seconds. At the limit, or at Ctrl-C, what was found is returned with a warning.
    default_error : float, optional
        The error, in mas, of any position that states none.
    jitter : float or "fit"
        Added in quadrature to the errors of every position, in mas; or ``"fit"``, for an unknown one an instrument.
    robust : bool
        For raw measures: the same as ``jitter="fit", errors="student", flips=True``.
    errors : "gaussian" or "student"
        The density of the positions' errors. Student's lets a few rows be wild.
    flips : bool
        Whether a position may be 180° out.
    north_error : float or dict, optional
        An error that all of an instrument's angles share, in degrees. A dict gives one for each instrument.
    scale_error : float or dict, optional
        An error that all of an instrument's separations share, as a fraction.
    assume : dict or list of str, optional
        Outside knowledge of any column, in its unit, such as ``{"inc": "51+-8", "period": "..200"}``.
    ref_epoch : date, optional
        The date of the anomalies, to which ``t_peri`` is nearest. By default it is the first epoch.
    rv : path, table or list of those, optional
        Radial velocities of the stars themselves. These, ``hgca`` and ``scans`` need ``masses``.
    rv_unit : "m/s" or "km/s", optional
        For velocities that do not name their unit.
    rv_date_format : str, optional
        As ``date_format`` of `read`, for the velocities.
    rv_jitter : float, optional
        Fixes the velocities' jitter, in km/s. It is otherwise fitted.
    hgca : path or table, optional
        The Hipparcos-Gaia Catalog of Accelerations, or rows of it.
    hip : int, optional
        The primary's Hipparcos number, if ``hgca`` has several stars.
    scans : path, table or list of those, optional
        Epoch astrometry by Gaia or by Hipparcos, one entry a mission.
    source : int or str, optional
        The star, if ``scans`` has several.
    flux_ratio : float, (value, error) or dict, optional
        The fainter star's light over the brighter's, in scans or in a blended pair, as in ``{"AB": "0.25+-0.03"}``.
    hierarchy : str
        Which bodies circle which: ``"auto"``, or such as ``"AB-C"`` and ``"(A,B),(C,D)"``.
    stability : str
        ``"auto"``, ``"mardling-aarseth"``, ``"petrovich"``, ``"non-crossing"`` or ``"none"``.
    paper : bool
        Use the FOBOS paper's model, with fixed masses and hard windows in place of Gaussian errors.
    method : "anchored" or "brute-force"
        The second is the paper's sampler. It gives the same posterior, far more slowly.

    Returns
    -------
    Posterior

    Raises
    ------
    InputError
        If a file, a value or an option cannot be used.
    NoOrbitError
        If no bound orbit fits.

    Examples
    --------
    >>> import fobos
    >>> posterior = fobos.fit("examples/hd206893b-4.csv", mass=(1.32, 0.01), distance=(40.77, 0.06))
    >>> posterior.reliable
    True
    >>> low, high = posterior.interval("a", 0.68)  # au
    """
    return Posterior(fit_record(*read_inputs(data, Settings(**options), default_error=default_error), _progress))


def _findings(outcome: Outcome) -> dict[str, Any]:
    terms = [term for term in outcome.system.terms if term.loose]
    orbits = outcome.picked(_JUDGED_ROWS) if terms else None
    return {key: found for term in terms if orbits for key, found in term.findings(orbits).items()}


def _chi2(system: System, best: Orbits, settings: Settings, findings: dict[str, Any]) -> float:
    """With fitted errors the misfit is no χ², so this sums the residuals, whose errors hold the jitters."""
    if not settings.own_motion:
        return float(findings.get("positions", {}).get("least_chi2", best.misfit[0]))
    score = Score.blank(1, residuals=True)
    system.weigh(best.take([0]), score)
    return float(sum((residuals**2).sum() for residuals in score.residuals or ()))


def fit_record(observations: Observations, settings: Settings, progress: Progress | None = None) -> Record:
    run = Run(settings.seed, settings.threads, settings.time_limit, progress)
    anchored = settings.method == "anchored"
    with run.running():
        candidates = Candidates(observations, settings)
        check_prior(candidates.first, settings.prior)
        tried, untried = attempts(candidates, settings.prior, settings.samples if anchored else 1, run)
        if not any(attempt.fits for attempt in tried):
            real_data.check_assumptions(tried[0], run)
        chosen = choose(tried, untried, settings, run)
        system = chosen.system
        assert chosen.adapted is not None
        if anchored:
            outcome = sampler.finish(chosen.adapted, run, settings.samples)
        else:
            outcome = brute_force.sample(system, run, settings.samples)
        if outcome is None and chosen.given_up:
            raise NoOrbitError(no_binary(system, chosen.excess, system.first_epoch))
        if outcome is None:
            raise NoOrbitError(advice.nothing_in_time(run, settings))
        reservoir = outcome.reservoir
        stopped = "" if reservoir.complete and outcome.agreed else run.reason_stopped
        columns = sample_columns(outcome, run)
        removed = stability_removed(chosen.adapted, reservoir.log_evidence, run) if system.bodies.multiple else None
        best, findings = outcome.best(), _findings(outcome)
        if system.bodies.multiple and settings.hierarchy == "auto":
            findings["hierarchies"] = evidences(tried, chosen, reservoir.log_evidence)
        diagnostics = Diagnostics(
            ess=float(reservoir.ess),
            reliable=True,
            warnings=(),
            trials=run.trials,
            seconds=run.seconds,
            log_evidence=reservoir.log_evidence,
            log_evidence_err=reservoir.log_evidence_err,
            pareto_k=reservoir.pareto_k,
            chi2=_chi2(system, best, settings, findings),
            stopped=stopped,
            stability_removed=removed,
            findings=findings,
        )
        record = Record(columns, observations, settings, diagnostics, system)
        concerns = [
            *([advice.GIVEN_UP] if chosen.given_up else advice.of_sampling(record, outcome)),
            *advice.of_masses(settings),
            *bad_fit.concerns(record, chosen, candidates.first, best, run),
            *real_data.concerns(record, chosen),
            *own_motion.concerns(record),
            *advice.of_posterior(record),
        ]
    warnings = (
        *observations._source.warnings,
        *(text for data in settings.datasets for text in data.warnings),
        *chosen.warnings,
        *(concern.text for concern in concerns),
    )
    reliable = not any(concern.grave for concern in concerns)
    return replace(record, diagnostics=replace(diagnostics, reliable=reliable, warnings=warnings))
