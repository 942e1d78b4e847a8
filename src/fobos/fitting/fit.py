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
    """The posterior of the orbit of a binary, or of all the orbits of up to eight bodies.

    `data` is anything that `read` takes, and may be left out if `rv` or `scans` is given. Give the total `mass` or
    each body's `masses`, primary first, in solar masses; and a `distance` in pc or a `parallax` in mas. Each is a
    number, which is fixed, a (value, error) pair, or Quantities. The other keywords are the options of `fobos fit`
    (docs/fitting.md).

    Raises InputError for bad input, and NoOrbitError if no bound orbit fits. At `time_limit` seconds, or at
    Ctrl-C, what was found is returned with a warning. Check `reliable` and `warnings` on the result.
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
