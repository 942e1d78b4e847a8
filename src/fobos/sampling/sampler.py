"""The anchored sampler: adapt as much as the problem needs, then draw afresh and weight.

The answer always comes from the last step, so poor adaptation costs time and not correctness, provided that no
mode was lost. Where one could be, independent populations must agree.
"""

import math

from fobos.model.system import System
from fobos.sampling import joint
from fobos.sampling.outcome import Adapted, Outcome
from fobos.sampling.proposals.proposal import Weighted
from fobos.sampling.run import Run

_MOST_JOINT = 2  # orbits; with more, the efficiency of one proposal for them all would be a product of many
_RESTARTS = 4


def adapt(
    system: System, run: Run, rows: int, rough: bool = False, like: Adapted[Weighted] | None = None
) -> Adapted[Weighted]:
    """A proposal that is good enough for so many rows. Its draws have no size if no orbit was found.

    A `rough` one serves for an estimate of the evidence. One to a model `like` this, of the same data, may save work.
    """
    if system.orbits <= _MOST_JOINT:
        return joint.adapt(system, run, rows, rough)
    from fobos.sampling.parts import adapting

    return adapting.adapt(system, run, rows, rough, like)


def finish(adapted: Adapted[Weighted], run: Run, rows: int) -> Outcome | None:
    """Draw the trials that make the answer. None if none of them has any weight."""
    outcome = None
    for restart in range(_RESTARTS + 1):
        last = restart == _RESTARTS or run.hurried
        patience = (1.5 if adapted.system.loose else 4) * 2**restart * max(1.5 * rows, 1000) / adapted.draws.efficiency
        reservoir = adapted.collect(run, rows, math.inf if last else patience)
        if not reservoir.size or (run.stopped and outcome and outcome.reservoir.ess > reservoir.ess):
            break
        outcome = Outcome(adapted.system, reservoir, adapted.agreed)
        if last or run.stopped or (reservoir.complete and (run.hurried or not reservoir.heavy_tail)):
            break
        mended = adapted.mended(reservoir, run)
        adapted = mended if mended.draws.size else adapted
    return outcome
