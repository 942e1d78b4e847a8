"""All that should be said about a population."""

from collections.abc import Iterator

import numpy as np

from fobos.fitting.advice import Concern
from fobos.readers.wording import counted
from fobos.surveys.population.grid import Solution
from fobos.surveys.population.likelihood import FEW_SAMPLES
from fobos.surveys.population.model import FROM_PRIOR, Model
from fobos.surveys.population.sample import FEW_POSITIONS, Sample

LEFT_OUT = {
    "triple": "a triple, whose eccentricities are shaped by stability",
    "no-orbit": "no orbit fits, which removes the fastest pairs",
    "bad-input": "bad input",
    "failed": "the fit failed",
    "above-e-max": "every sample is above the survey's limit on e",
    "unfinished": "the survey is unfinished",
    "multiple": "more than three bodies, whose eccentricities are shaped by stability",
    "no-motion": "the data hold no motion on the sky",
    "no-scale": "the mass or the distance is free or in a range, so the speed has no scale",
    "beyond-cut": "the pair is far too fast to have passed --speed-cut",
}
_MORE_SAMPLES = "Run the survey with more --samples, or with a --prior-e and a --prior-a nearer to this result."
_NOTABLE, _GRAVE = 0.3, 1.0  # a Monte Carlo error or bias, in units of the posterior's width


def left_out(sample: Sample) -> Iterator[str]:
    for reason, words in LEFT_OUT.items():
        if sample.left_out[reason]:
            yield f"Left out {sample.left_out[reason]:,} of {counted(sample.total, 'system')}: {words}."


def of_sample(sample: Sample, model: Model) -> Iterator[Concern]:
    yield from map(Concern, left_out(sample))
    used, settings = sample.used.total(), sample.settings
    binaries = counted(used, "binary", "binaries")
    if unreliable := sample.used["unreliable"]:
        yield Concern(
            f"The fit of {unreliable:,} of the {binaries} is unreliable. They are kept, "
            "since dropping them would bias the sample; their messages in the summary say how to mend them.",
            unreliable > 0.1 * used,
        )
    if settings.prior.a == "uniform" and model.slope == FROM_PRIOR:
        yield Concern(
            "The survey took a to be uniform, and this result depends on that. Most samples of binaries are nearer "
            "to log-uniform, and then alpha comes out too low: run the survey with --prior-a log-uniform."
        )
    if settings.assume:
        assumed = " and ".join(settings.assume)
        yield Concern(f"The survey assumed {assumed}. This result holds only if that is true of the whole sample.")
    if unmeasured := sample.doubts["unmeasured"]:
        yield Concern(
            f"In {unmeasured:,} of the {binaries} the mass or the distance is free or in a "
            "wide range, and the arc does not measure it. A slow pair may then be light or near apastron, so its e "
            "depends on that prior. Give estimates with their errors, even rough ones.",
            unmeasured > 0.1 * used,
        )
    if few := sample.doubts["few-positions"]:
        yield Concern(
            f"The survey fitted jitters or flips, which {FEW_POSITIONS} positions or fewer cannot measure. So the "
            f"eccentricities of {few:,} of the {binaries} depend on the priors on those. "
            "If their errors can be trusted, compare with a survey that takes them as stated."
        )
    if settings.paper:
        yield Concern(
            "With --paper the errors are hard windows and the limit on a depends on the data, so the systems' "
            "posteriors are not calibrated. Run the survey without it.",
            True,
        )
    yield from _of_speeds(sample, model, used)


def _of_speeds(sample: Sample, model: Model, used: int) -> Iterator[Concern]:
    if not model.contaminants and sample.left_out["no-orbit"] > max(0.005 * used, 4):
        yield Concern(
            "So many pairs without an orbit suggest hidden triples or chance pairs. Slower ones of those are among the "
            "binaries, and bias this result: add --contaminants."
        )
    if model.contaminants and sample.doubts["not-saved"]:
        yield Concern(
            "An earlier version of fobos fitted this survey, and did not save the pairs that no orbit fits. They are "
            "the surest contaminants, so the shares are too low. Run the survey again in a new folder.",
            True,
        )
    if sample.left_out["beyond-cut"] > 0.01 * used:
        yield Concern("So many pairs beyond --speed-cut show that it is not this catalogue's cut. Correct it.", True)
    if (blurred := sample.doubts["perspective"]) > 0.05 * used:
        yield Concern(
            f"In {blurred:,} of the {counted(used, 'pair')} perspective may change the speed by a tenth of the cut. "
            "The cut is taken to be on corrected speeds, and Gaia's was not, so it is only roughly allowed for in the "
            "widest pairs. Use --bins to see the others apart."
        )


def of_weights(starved: int, used: int, error: float, bias: float) -> Iterator[Concern]:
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


def of_posterior(solution: Solution, model: Model) -> Iterator[Concern]:
    if not solution.resolved:
        yield Concern(f"The posterior could not be pinned down. {_MORE_SAMPLES}", True)
    first, _, slope, *_ = solution.draws
    if np.ptp(slope) and np.corrcoef(first, slope)[0, 1] < -0.6:
        yield Concern(
            "The speeds hardly tell this population from one of wider orbits with a lower alpha, so alpha leans on the "
            "prior of a_slope. If you know the slope, as from a complete sample's separations, give it as --a-slope."
        )
    for axis, draws in zip(model.axes, solution.draws, strict=True):
        low, high = axis.limits
        # The priors of the slope and of the shares put a few per cent near their limits themselves.
        crowded = 0.005 if axis.name in ("A", "B") else 0.1
        for limit in (low, high) if high > low else ():
            if np.mean(abs(draws - limit) < 0.02 * (high - low)) > crowded:
                value = float(axis.value(np.array(limit)))
                is_alpha = model.name == "power" and axis.name == "A"
                shown = f"alpha = {value - 1:g}" if is_alpha else f"{axis.name} = {value:g}"
                yield Concern(f"The posterior reaches the prior's limit of {shown}, so its intervals depend on that.")
