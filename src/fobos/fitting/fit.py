"""The fit itself."""

from dataclasses import replace
from typing import Any

from fobos.errors import NoOrbitError
from fobos.fitting import advice, bad_fit, blind_spots
from fobos.fitting.choice import choose_model, no_binary, stability_removed
from fobos.model.observations import Observations
from fobos.model.prior import Prior
from fobos.model.settings import Settings, check_bodies, read_masses, read_options, read_remoteness
from fobos.readers import read
from fobos.results.columns import sample_columns
from fobos.results.posterior import Posterior
from fobos.results.record import Diagnostics, Record
from fobos.sampling import anchored, brute_force
from fobos.sampling.run import Progress, Run


def fit(
    data: Any,
    *,
    mass: Any = None,
    masses: Any = None,
    distance: Any = None,
    parallax: Any = None,
    prior: Prior | None = None,
    paper: bool = False,
    method: str = "anchored",
    samples: int = 10_000,
    seed: int | None = None,
    threads: int | None = None,
    time_limit: float = 300.0,
    jitter: Any = 0.0,
    default_error: Any = None,
    stability: str = "auto",
    hierarchy: str = "auto",
    _progress: Progress | None = None,
) -> Posterior:
    """The posterior of the orbit of a binary, or of both orbits of a triple.

    `data` is anything that `read` takes. Give the total `mass` or each body's `masses`, primary first, in solar
    masses; and a `distance` in pc or a `parallax` in mas. Each is a number, which is fixed, a (value, error) pair,
    or Quantities. The other keywords are the options of `fobos fit` (docs/fitting.md).

    Raises InputError for bad input, and NoOrbitError if no bound orbit fits. At `time_limit` seconds, or at
    Ctrl-C, what was found is returned with a warning. Check `reliable` and `warnings` on the result.
    """
    observations = read(data) if default_error is None else read(data, default_error=default_error)
    options = read_options(
        prior=prior,
        paper=paper,
        method=method,
        samples=samples,
        seed=seed,
        threads=threads,
        time_limit=time_limit,
        jitter=jitter,
        stability=stability,
        hierarchy=hierarchy,
    )
    source = observations._source
    settings = Settings(read_masses(mass, masses, source), *read_remoteness(distance, parallax, source), **options)
    return Posterior(fit_record(observations, settings, _progress))


def fit_record(observations: Observations, settings: Settings, progress: Progress | None = None) -> Record:
    check_bodies(observations, settings)
    run = Run(settings.seed, settings.threads, settings.time_limit, progress)
    with run.running():
        choice = choose_model(observations, settings, run)
        system = choice.adapted.system
        if settings.method == "anchored":
            outcome = anchored.finish(choice.adapted, run, settings.samples)
        else:
            outcome = brute_force.sample(system, run, settings.samples)
        if outcome is None and choice.given_up:
            raise NoOrbitError(no_binary(system, choice.excess, float(observations.epoch[0])))
        if outcome is None:
            raise NoOrbitError(advice.nothing_in_time(run, settings))
        reservoir = outcome.reservoir
        stopped = "" if reservoir.complete and outcome.agreed else run.reason_stopped
        columns = sample_columns(outcome, run, float(observations.epoch[0]))
        removed = stability_removed(system, reservoir.log_evidence, run) if system.hierarchy else None
        best = outcome.best()
        diagnostics = Diagnostics(
            ess=float(reservoir.ess),
            reliable=True,
            warnings=(),
            trials=run.trials,
            seconds=run.seconds,
            log_evidence=reservoir.log_evidence,
            log_evidence_err=reservoir.log_evidence_err,
            pareto_k=reservoir.pareto_k,
            chi2=float(best.misfit[0]),
            stopped=stopped,
            stability_removed=removed,
        )
        record = Record(columns, observations, settings, diagnostics, system.hierarchy, system.stability, system.priors)
        concerns = [
            *([advice.GIVEN_UP] if choice.given_up else advice.of_sampling(record, outcome)),
            *bad_fit.concerns(observations, choice, best, run),
            *advice.of_posterior(record, system),
            *blind_spots.concerns(record, system),
        ]
    warnings = (*observations._source.warnings, *choice.warnings, *(concern.text for concern in concerns))
    reliable = not any(concern.grave for concern in concerns)
    return replace(record, diagnostics=replace(diagnostics, reliable=reliable, warnings=warnings))
