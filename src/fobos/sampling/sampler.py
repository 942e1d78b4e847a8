"""The anchored sampler: adapt as much as the problem needs, then draw afresh and weight.

The answer always comes from the last step, so poor adaptation costs time and not correctness, provided that no
mode was lost. Where one could be, independent populations must agree.
"""

import math

from fobos.model.system import System
from fobos.sampling import joint
from fobos.sampling.coordinates.choices import revolutions
from fobos.sampling.outcome import Adapted, Outcome
from fobos.sampling.proposals.proposal import Weighted
from fobos.sampling.run import Run

_MOST_JOINT = 2  # orbits; with more, the efficiency of one proposal for them all would be a product of many
_MANY_TURNS, _WASTEFUL, _LONG_DRAW = 3, 0.06, 150_000  # the last is of trials
_RESTARTS = 4
_MENDING = 30_000  # the trials of a binary that a new start costs


def adapt(
    system: System, run: Run, rows: int, rough: bool = False, like: Adapted[Weighted] | None = None
) -> Adapted[Weighted]:
    """A proposal that is good enough for so many rows. Its draws have no size if no orbit was found.

    A `rough` one serves for an estimate of the evidence. One to a model `like` this, of the same data, may save work.
    """
    if system.orbits > _MOST_JOINT:
        return _in_parts(system, run, rows, rough, like)
    if system.orbits == 1 or system.loose or not all(clues.stands_alone for clues in system.clues):
        return joint.adapt(system, run, rows, rough)
    # Most triples are cheapest as a whole. Not so those with many periods or tiny orbits, or that are seldom stable.
    if revolutions(system) > _MANY_TURNS or system.unresolved is not None:
        return _in_parts(system, run, rows, rough, like)
    whole = joint.adapt(system, run, rows, rough)
    if rough or run.hurried or not 0 < whole.draws.efficiency < min(rows / _LONG_DRAW, _WASTEFUL):
        return whole
    divided = _in_parts(system, run, rows, rough, None)
    return divided if divided.agreed and divided.draws.efficiency > 2 * whole.draws.efficiency else whole


def _in_parts(system: System, run: Run, rows: int, rough: bool, like: Adapted[Weighted] | None) -> Adapted[Weighted]:
    from fobos.sampling.parts import adapting

    return adapting.adapt(system, run, rows, rough, like)


def finish(adapted: Adapted[Weighted], run: Run, rows: int) -> Outcome | None:
    """Draw the trials that make the answer. None if none of them has any weight."""
    outcome = None
    for restart in range(_RESTARTS + 1):
        last = restart == _RESTARTS or run.hurried
        planned, mending = max(1.5 * rows, 1000) / adapted.draws.efficiency, _MENDING / adapted.system.orbits
        patience = 2**restart * (1.5 * planned + mending)
        if not restart and planned > 8 * mending * max(rows / 10_000, 1):  # a long draw gains from a first, short one
            patience = planned / 5 + mending
        reservoir = adapted.collect(run, rows, math.inf if last else patience)
        if not reservoir.size or (run.stopped and outcome and outcome.reservoir.ess > reservoir.ess):
            break
        outcome = Outcome(adapted.system, reservoir, adapted.agreed)
        if last or run.stopped or (reservoir.complete and (run.hurried or not reservoir.heavy_tail)):
            break
        mended = adapted.mended(reservoir, run)
        adapted = mended if mended.draws.size else adapted
    return outcome
