"""From a survey's folder to its population, with all that should be said about it."""

import re
from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import betainc

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.fitting.advice import Concern
from fobos.model.data.values import to_choice
from fobos.readers.wording import counted
from fobos.surveys.folder import Folder
from fobos.surveys.population.grid import MODELS, Model, Solution, solve
from fobos.surveys.population.likelihood import FEW_SAMPLES, Weights, on_grid, weights_at
from fobos.surveys.population.result import Population
from fobos.surveys.population.sample import FEW_POSITIONS, Draws, Sample
from fobos.surveys.star_fit import OF_SCANS

_LEFT_OUT = {
    "triple": "a triple, whose eccentricities are shaped by stability",
    "no-orbit": "no orbit fits, which removes the fastest pairs",
    "bad-input": "bad input",
    "failed": "the fit failed",
    "above-e-max": "every sample is above the survey's limit on e",
    "unfinished": "the survey is unfinished",
}
_MORE_SAMPLES = "Run the survey with more --samples, or with a --prior-e nearer to this result."
_NOTABLE, _GRAVE = 0.3, 1.0  # a Monte Carlo error or bias, in units of the posterior's width
# The columns whose prior is the same at every e. An assumption on any other changes the prior on e itself.
_APART_FROM_E = re.compile(
    r"a|a_mas|period|t_peri|inc|inc_paper|node|argp|phi|mean_anomaly|distance|mass(_\d)?"
    r"|(jitter|north_error|scale_error)(_\w+)?"
)


def infer(folder: Folder, name: str, progress: Callable[[str, int, int | None], None]) -> Population:
    name = to_choice(name, "--model", tuple(MODELS))
    if OF_SCANS in folder.manifest.settings:
        raise InputError(
            f"{folder.path} is a survey of scans, and population takes every system to be a binary. Most such stars "
            "show no companion, and whether one is detected depends on its eccentricity. Give a survey of positions."
        )
    sample, passes = Sample(folder), 0
    e_max = sample.prior.e_max
    _check_assumptions(sample)

    def systems() -> Iterator[Draws]:
        nonlocal passes
        passes, count = passes + 1, 0
        for count, draws in enumerate(sample, 1):
            progress(f"Reweighting, pass {passes}", count, sample.total)
            yield draws
        if not count:
            raise InputError(f"{folder.path} holds no binary with a posterior. {' '.join(_left_out(sample))}")

    solution = solve(lambda first, second: on_grid(systems(), first, second, e_max), MODELS[name])
    first, second = solution.draws
    weights = weights_at(systems(), float(np.median(first)), float(np.median(second)))
    used = sample.counts["ok"] + sample.counts["unreliable"]
    error, bias = _monte_carlo(solution, weights)
    concerns = [
        *map(Concern, _left_out(sample)),
        *_of_sample(sample, used),
        *_of_weights(weights.starved, used, error, bias),
        *_of_posterior(solution, MODELS[name]),
    ]
    columns = {"alpha": first - 1} | ({"A": first, "B": second} if name == "beta" else {})
    columns["mean_e"] = first / (first + second) * betainc(first + 1, second, e_max) / betainc(first, second, e_max)
    facts = {
        "model": name,
        "systems": used,
        "left_out": {reason: sample.counts[reason] for reason in _LEFT_OUT if sample.counts[reason]},
        "prior_a": sample.prior.a,
        "e_max": e_max,
        "monte_carlo_error": error,
        "monte_carlo_bias": bias,
        "reliable": not any(concern.grave for concern in concerns),
        "warnings": [concern.text for concern in concerns],
    }
    return Population(columns, facts | ({"assumptions": list(sample.assumptions)} if sample.assumptions else {}))


def _check_assumptions(sample: Sample) -> None:
    for text in sample.assumptions:
        if not _APART_FROM_E.fullmatch(text.partition("=")[0].strip().lower()):
            raise InputError(
                f"The survey was run with --assume {text}, which bears on the eccentricities, so they would show "
                "that assumption and not the population. Run it without; --e-max and --prior-e do no harm."
            )


def _monte_carlo(solution: Solution, weights: Weights) -> tuple[float, float]:
    """The scatter that finite samples give the result, and the bias that was removed, over the posterior's width."""
    free = np.ptp(solution.draws, axis=1) > 0
    draws: Floats = solution.draws[free]
    covariance, width = np.atleast_2d(np.cov(draws)), draws.std(axis=1)
    scatter = np.sqrt(np.diag(covariance @ weights.score_noise[np.ix_(free, free)] @ covariance))
    shift = np.median(draws, axis=1) - np.median(solution.uncorrected[free], axis=1)
    return float((scatter / width).max()), float(abs(shift / width).max())


def _left_out(sample: Sample) -> Iterator[str]:
    for reason, words in _LEFT_OUT.items():
        if sample.counts[reason]:
            yield f"Left out {sample.counts[reason]:,} of {counted(sample.total, 'system')}: {words}."


def _of_sample(sample: Sample, used: int) -> Iterator[Concern]:
    if unreliable := sample.counts["unreliable"]:
        yield Concern(
            f"The fit of {unreliable:,} of the {counted(used, 'binary', 'binaries')} is unreliable. They are kept, "
            "since dropping them would bias the sample; their messages in the summary say how to mend them.",
            unreliable > 0.1 * used,
        )
    if sample.prior.a == "uniform":
        yield Concern(
            "The survey took a to be uniform, and this result depends on that. Most samples of binaries are nearer "
            "to log-uniform, and then alpha comes out too low: run the survey with --prior-a log-uniform."
        )
    if sample.assumptions:
        assumed = " and ".join(sample.assumptions)
        yield Concern(f"The survey assumed {assumed}. This result holds only if that is true of the whole sample.")
    if unmeasured := sample.doubts["unmeasured"]:
        yield Concern(
            f"In {unmeasured:,} of the {counted(used, 'binary', 'binaries')} the mass or the distance is free or in a "
            "wide range, and the arc does not measure it. A slow pair may then be light or near apastron, so its e "
            "depends on that prior. Give estimates with their errors, even rough ones.",
            unmeasured > 0.1 * used,
        )
    if few := sample.doubts["few-positions"]:
        yield Concern(
            f"The survey fitted jitters or flips, which {FEW_POSITIONS} positions or fewer cannot measure. So the "
            f"eccentricities of {few:,} of the {counted(used, 'binary', 'binaries')} depend on the priors on those. "
            "If their errors can be trusted, compare with a survey that takes them as stated."
        )
    if sample.settings["paper"]:
        yield Concern(
            "With --paper the errors are hard windows and the limit on a depends on the data, so the systems' "
            "posteriors are not calibrated. Run the survey without it.",
            True,
        )


def _of_weights(starved: int, used: int, error: float, bias: float) -> Iterator[Concern]:
    if starved:
        yield Concern(
            f"Too few samples (under {FEW_SAMPLES}) carry the weight in {starved:,} of the "
            f"{counted(used, 'binary', 'binaries')}. {_MORE_SAMPLES}",
            starved > 0.02 * used,
        )
    if max(error, bias) > _NOTABLE:
        yield Concern(
            f"There are too few samples for so many systems: chance in the samples moves the result by {error:.1f} of "
            f"its own error, and the bias that was corrected by {bias:.1f}. {_MORE_SAMPLES}",
            max(error, bias) > _GRAVE,
        )


def _of_posterior(solution: Solution, model: Model) -> Iterator[Concern]:
    if not solution.resolved:
        yield Concern(f"The posterior could not be pinned down. {_MORE_SAMPLES}", True)
    for name, logs, (low, high) in zip("AB", np.log(solution.draws), model.box, strict=True):
        for limit in (low, high) if high > low else ():
            if np.mean(abs(logs - limit) < 0.02 * (high - low)) > 0.005:
                shown = f"alpha = {np.exp(limit) - 1:g}" if model is MODELS["power"] else f"{name} = {np.exp(limit):g}"
                yield Concern(f"The posterior reaches the prior's limit of {shown}, so its intervals depend on that.")
