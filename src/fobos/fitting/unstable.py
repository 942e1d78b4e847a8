"""How much of a posterior the condition of stability removed."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from fobos.fitting.attempts import BRIEF_SECONDS
from fobos.sampling.outcome import Adapted
from fobos.sampling.run import Run
from fobos.sampling.sampler import adapt, finish

_FREE_ROWS = 600  # for a triple, and fewer where each costs more


def stability_removed(stable: Adapted[Any], log_evidence: float, run: Run) -> float | None:
    """Counted in a small fit without stability. None if time ran out."""
    if (system := stable.system).stability == "none":
        return 0.0
    if run.hurried:
        return None
    # One line of the summary must not cost much more than the fit did.
    with run.allowing(min(BRIEF_SECONDS + run.seconds / 2, (run.time_limit - 1.5 * run.seconds) / 1.5)):
        rows = _FREE_ROWS // (system.orbits - 1)
        adapted = adapt(replace(system, stability="none"), run, rows, rough=True, like=stable)
        free = finish(adapted, run, rows) if adapted.draws.size else None
    if free is None or free.reservoir.size < 30:
        return None
    pieces = free.reservoir.pieces
    orbits = system.view(np.concatenate([piece.block for piece in pieces], axis=1))
    kept = np.prod([(term.strain(orbits) < 1).mean(axis=0) for term in system.stabilities], axis=0)
    unstable = float(np.average(1 - kept, weights=np.concatenate([piece.weight for piece in pieces])))
    if unstable < 0.95:
        return unstable
    # Too few stable orbits to count: their share is also the ratio of the evidences.
    return max(-math.expm1(log_evidence - free.reservoir.log_evidence), 0.9)
