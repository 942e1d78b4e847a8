"""Two corners of a posterior that the sampler is known to reach too seldom, with no sign of it in the weights."""

import math
from collections.abc import Iterator

import numpy as np

from fobos.fitting.advice import Concern
from fobos.kernels.kepler import SEP_PA
from fobos.model.prior import a_measure, a_min, e_shape
from fobos.model.system import System
from fobos.results.record import Record

_HARMLESS_SHARE = 0.003
_DETECTED = 30  # χ² against a companion that sits on its primary
_STEEPEST = 0.4  # A of a prior ∝ e^(A - 1), below which the weights' variance is far from finite


def concerns(record: Record) -> Iterator[Concern]:
    system = record.system
    if record.settings.method != "anchored":
        return
    if (
        system.positions.can_misfit
        and system.is_imaged
        and not system.scales.loose
        and _hugs_primary(system, record.diagnostics.log_evidence)
    ):
        yield Concern(
            "The positions are within a few errors of the primary, so orbits far smaller than the errors fit too, "
            "and too few of them were drawn. The companion is hardly resolved: it needs a sharper measurement.",
            True,
        )
    circular = max(np.mean(record.columns[f"e{suffix}"] < 0.01) for suffix in system.bodies.suffixes)
    if e_shape(record.settings.prior)[0] < _STEEPEST and circular > 0.01:
        yield Concern(
            f"--prior-e {record.settings.prior.e} peaks so sharply at e = 0 that too few circular orbits were drawn. "
            "Use a prior no steeper than power:-0.5, or --method brute-force.",
            True,
        )


def _hugs_primary(system: System, log_evidence: float) -> bool:
    """Whether orbits smaller than the errors, which all look like no separation at all, hold a real share."""
    data, prior = system.clues[0].path, system.priors[0]
    polar, (value_1, value_2, w11, w21, w22) = data.kind == SEP_PA, data.whitening.T
    chi2 = float(((w11 * value_1) ** 2 + np.where(polar, 0, w21 * value_1 + w22 * value_2) ** 2).sum())
    if chi2 > 2 * _DETECTED or (prior.a == "uniform" and data.time[0] == data.time[-1]):
        return False
    if data.numbers < system.numbers or system.bodies.multiple:
        return chi2 < _DETECTED
    any_angle = np.log(np.minimum(data.error[polar, 1] / math.sqrt(math.tau), 1)).sum()
    smallest = max(float(data.error[:, 0].min()) / system.parallax, a_min(prior))
    prior_share = a_measure(prior, a_min(prior), smallest) / a_measure(prior, a_min(prior), prior.a_max)
    return prior_share * math.exp(min(system.log_peak - chi2 / 2 + any_angle - log_evidence, 700)) > _HARMLESS_SHARE
