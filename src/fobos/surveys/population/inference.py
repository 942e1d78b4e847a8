"""From a survey's folder to its population, and to that of each bin."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
from scipy.special import betainc

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.fitting.advice import Concern
from fobos.model.settings import Settings
from fobos.sampling.blas import one_blas_thread
from fobos.surveys.folder import Folder
from fobos.surveys.population import concerns
from fobos.surveys.population.grid import Search, Solution
from fobos.surveys.population.likelihood import Likelihood, Prepared, Weights
from fobos.surveys.population.model import FITTED, FROM_PRIOR, Model
from fobos.surveys.population.result import Population, span_of
from fobos.surveys.population.sample import Sample
from fobos.surveys.star_fit import OF_SCANS

Progress = Callable[[str, int, int | None], None]
Bin = tuple[float, float] | None  # of the separation in au; None for the whole sample

_LEAST_FOR_SLOPE = 10  # binaries
# The columns whose prior is the same at every e. An assumption on any other changes the prior on e itself.
_APART_FROM_ORBIT = re.compile(r"distance|mass(_\d)?|(jitter|north_error|scale_error)(_\w+)?")
_APART_FROM_E = re.compile(
    rf"a|a_mas|period|t_peri|inc|inc_paper|node|argp|phi|mean_anomaly|{_APART_FROM_ORBIT.pattern}"
)


def infer(folder: Folder, model: Model, progress: Progress) -> Population:
    if OF_SCANS in folder.manifest.settings:
        raise InputError(
            f"{folder.path} is a survey of scans, and population takes every system to be a binary. Most such stars "
            "show no companion, and whether one is detected depends on its eccentricity. Give a survey of positions."
        )
    sample = Sample(folder)
    _check(sample.settings, model)
    sample.choose(model, lambda done: progress("Reading", done, sample.total))
    if not sample.used["ok"] + sample.used["unreliable"]:
        raise InputError(f"{folder.path} holds no binary with a posterior. {' '.join(concerns.left_out(sample))}")
    if model.slope is None:
        can_fit = sample.used.total() >= _LEAST_FOR_SLOPE and not _tied_to_prior(sample.settings)
        model = replace(model, slope=FITTED if can_fit or model.flags else FROM_PRIOR)
    sizes: dict[Bin, int] = {None: sample.used.total()}
    sizes |= {
        (low, high): int(((low <= sample.separations) & (sample.separations < high)).sum()) for low, high in model.bins
    }
    with one_blas_thread():  # the matrices are small
        found = _solve(sample, model, [span for span, size in sizes.items() if size], progress)
    shared = list(concerns.of_sample(sample, model))
    bins, others = [], [Concern(f"No pair is {span_of(*span)} apart.") for span in model.bins if not sizes[span]]
    for span in filter(sizes.get, model.bins):
        columns, facts, own = _described(sample, model, sizes[span], *found[span])
        bins.append(Population(columns, facts | _verdict([*shared, *own]) | {"separation": list(span)}))
        others += [Concern(f"At {span_of(*span)}: {text}", grave) for text, grave in own]
    columns, facts, own = _described(sample, model, sizes[None], *found[None])
    return Population(columns, facts | _verdict([*shared, *own, *others]), bins)


def _check(settings: Settings, model: Model) -> None:
    for text in settings.assume:
        if not _APART_FROM_E.fullmatch(_assumed_column(text)):
            raise InputError(
                f"The survey was run with --assume {text}, which bears on the eccentricities, so they would show "
                "that assumption and not the population. Run it without; --e-max and --prior-e do no harm."
            )
    if model.flags and (option := _tied_to_prior(settings)):
        raise InputError(
            f"The survey was run with {option}, which changes how orbits look on the sky, so {model.flags[0]} cannot "
            "be used. Leave that out, or run the survey without."
        )
    if model.motion_flags and (options := [*settings.real_errors, *["--assume"] * bool(settings.assume)]):
        raise InputError(
            f"{model.motion_flags[0]} takes each pair's errors, mass and distance as stated, but the survey was run "
            f"with {options[0]}. Leave that out, or run the survey without."
        )


def _assumed_column(text: str) -> str:
    return text.partition("=")[0].strip().lower()


def _tied_to_prior(settings: Settings) -> str:
    """The option, if any, under which the survey's orbits are not a power law in a, seen from all sides."""
    assumed = (f"--assume {text}" for text in settings.assume if not _APART_FROM_ORBIT.fullmatch(_assumed_column(text)))
    return "--paper" if settings.paper else next(assumed, "")


def _solve(sample: Sample, model: Model, bins: list[Bin], progress: Progress) -> dict[Bin, tuple[Solution, Weights]]:
    """Each pass over the folder serves every bin."""
    prior, passes = sample.settings.prior, count(1)

    def add_pairs(sums: Mapping[Bin, Likelihood | Weights]) -> None:
        stage = f"Reweighting, pass {next(passes)}"
        for done, pair in enumerate(sample.pairs(model.has_own_a), 1):
            if own := [one for span, one in sums.items() if span is None or span[0] <= pair.place.au < span[1]]:
                prepared = Prepared(pair, model)
                for one in own:
                    one.add(prepared)
            progress(stage, done, sample.used.total())

    searches = {span: Search(model) for span in bins}
    while sums := {span: Likelihood(model, one.values, prior) for span, one in searches.items() if not one.solution}:
        add_pairs(sums)
        for span, likelihood in sums.items():
            searches[span].update(likelihood.plain, likelihood.bias)
    solutions = {span: search.solution for span, search in searches.items() if search.solution}
    medians = {span: np.median(_values(one.draws, model), axis=1) for span, one in solutions.items()}
    add_pairs(weights := {span: Weights(model, values, prior) for span, values in medians.items()})
    return {span: (solutions[span], weights[span]) for span in bins}


def _values(coordinates: Floats, model: Model) -> Floats:
    return np.array([axis.value(own) for axis, own in zip(model.axes, coordinates, strict=True)])


def _described(
    sample: Sample, model: Model, size: int, solution: Solution, weights: Weights
) -> tuple[dict[str, Floats], dict[str, Any], list[Concern]]:
    """The draws of the parameters, the facts and the concerns of the whole sample, or of one bin."""
    values, prior = _values(solution.draws, model), sample.settings.prior
    (first, second), e_max = values[:2], prior.e_max
    columns = {"alpha": first - 1} | ({"A": first, "B": second} if model.name == "beta" else {})
    columns["mean_e"] = first / (first + second) * betainc(first + 1, second, e_max) / betainc(first, second, e_max)
    columns |= {axis.name: own for axis, own in zip(model.axes[2:], values[2:], strict=True) if np.ptp(own)}
    error, bias = _monte_carlo(values, _values(solution.uncorrected, model), weights)
    facts = {
        "model": model.name,
        "systems": size,
        "left_out": {reason: sample.left_out[reason] for reason in concerns.LEFT_OUT if sample.left_out[reason]},
        "prior_a": prior.a,
        "e_max": e_max,
        "monte_carlo_error": error,
        "monte_carlo_bias": bias,
        "reliable": True,
        "warnings": [],
        **({"assumptions": list(sample.settings.assume)} if sample.settings.assume else {}),
        "a_slope": model.slope,
        "speed_cut": model.cut and model.cut._asdict(),
        "contaminants": model.contaminants,
    }
    own = [*concerns.of_weights(weights.starved, size, error, bias), *concerns.of_posterior(solution, model)]
    return columns, facts, own


def _verdict(found: list[Concern]) -> dict[str, Any]:
    return {"reliable": not any(one.grave for one in found), "warnings": [one.text for one in found]}


def _monte_carlo(values: Floats, uncorrected: Floats, weights: Weights) -> tuple[float, float]:
    """The scatter that finite samples give the result, and the bias that was removed, over the posterior's width."""
    free = np.ptp(values, axis=1) > 0
    covariance, width = np.atleast_2d(np.cov(values[free])), values[free].std(axis=1)
    scatter = np.sqrt(np.diag(covariance @ weights.score_noise[np.ix_(free, free)] @ covariance))
    shift = np.median(values[free], axis=1) - np.median(uncorrected[free], axis=1)
    return float((scatter / width).max()), float(abs(shift / width).max())
