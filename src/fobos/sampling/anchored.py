"""The anchored sampler: choose anchors, adapt as much as the problem needs, then draw afresh and weight.

The answer always comes from the last step, so poor adaptation costs time and not correctness, provided that no
mode was lost. Where one could be, two independent populations must agree.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from fobos.kernels.mixture import scaled_exp
from fobos.model.goodness import fits_badly
from fobos.model.orbits import Orbits
from fobos.model.system import System
from fobos.sampling.adapt import improved, refine, seeded, with_components
from fobos.sampling.candidates import best_chart, candidates, revolutions
from fobos.sampling.chart import Chart
from fobos.sampling.mixture import Mixture
from fobos.sampling.outcome import Outcome
from fobos.sampling.proposal import CHUNK, Draws, Proposal, kish
from fobos.sampling.reservoir import Chunk, Reservoir
from fobos.sampling.run import Run
from fobos.sampling.search import search

_EFFORTS = (1, 3, 9, 27, 81)  # of each further population
_LEAST_WIDE = 0.06
_RESTARTS = 4


@dataclass
class Adapted:
    draws: Draws
    least_wide: float  # the share that the wide proposal keeps
    agreed: bool = True

    @property
    def system(self) -> System:
        return self.draws.proposal.chart.system


def finish(adapted: Adapted, run: Run, rows: int) -> Outcome | None:
    """Draw the trials that make the answer. None if none of them has any weight."""
    draws, outcome = adapted.draws, None
    for restart in range(_RESTARTS + 1):
        last = restart == _RESTARTS or run.hurried
        patience = math.inf if last else 4 * 2**restart * max(1.5 * rows, 1000) / draws.efficiency
        reservoir = collect(draws, run, rows, patience)
        if not reservoir.size or (run.stopped and outcome and outcome.reservoir.ess > reservoir.ess):
            break
        outcome = Outcome(draws.proposal.chart.system, reservoir, adapted.agreed)
        if last or run.stopped or (reservoir.complete and (run.hurried or not reservoir.heavy_tail)):
            break
        # Heavy weights mark a place that the proposal covers badly. Mend that, and start again.
        mended = refine(_mended(draws, reservoir, run).sample(run, 4 * CHUNK), run, 3 * rows, adapted.least_wide, 500)
        draws = mended if mended.size else draws
    return outcome


def collect(draws: Draws, run: Run, rows: int, most_trials: float) -> Reservoir:
    """Fresh trials from the proposal that gave `draws`."""
    size = CHUNK if rows / draws.efficiency < 100_000 else 2 * CHUNK

    def draw(key: int) -> Chunk:
        _, placed, log_weight = draws.proposal.draw(key, size)
        return Chunk(size, placed.orbits.block, log_weight, placed.violation)

    reservoir = Reservoir(rows, draws.log_unit, draws.typical_weight, draws.efficiency)
    reservoir.fill(draw, size, run, most_trials)
    if reservoir.size and not (reservoir.complete or run.stopped) and reservoir.ess > 0.4 * rows:
        reservoir.fill(draw, size, run, 4 * most_trials)  # nearer the end than a new start would be
    return reservoir


def adapt(system: System, run: Run, rows: int) -> Adapted:
    run.report("Choosing anchors", 0)
    options = [candidates(system, orbit, box=system.paper) for orbit in range(system.orbits)]
    pilot = best_chart(system, options, lambda chart: Proposal(chart).sample(run, CHUNK), _promise)
    if 2 < pilot.size < 50:
        pilot = pilot.proposal.sample(run, 4 * CHUNK if pilot.size > 12 else 12 * CHUNK)
    goal = 1.5 * rows
    if revolutions(system) < 1:
        if pilot.size >= 30:
            return Adapted(refine(pilot, run, goal, _LEAST_WIDE, least_size=150), _LEAST_WIDE)
        return _populations(system, run, goal, _LEAST_WIDE)
    # Many branches may fit. While the wide proposal still finds them, it keeps a large share.
    if pilot.size >= 50 and pilot.efficiency >= 0.01:
        return Adapted(refine(pilot, run, goal, 0.3), 0.3)
    return _populations(system, run, goal, 0.3 if pilot.size >= 10 else _LEAST_WIDE)


def _promise(draws: Draws) -> float:
    """The effective size; where that is too small to tell charts apart, the size with the limits ignored."""
    if len(draws.points) == 0:
        return 0.0
    return draws.size + kish(np.exp(np.maximum(draws.log_weight - draws.log_weight.max(), -300))) / 100


def _populations(system: System, run: Run, goal: float, least_wide: float) -> Adapted:
    """Search, and search again with more effort, until a fresh population finds what the earlier ones did."""
    run.report("Searching for orbits", 0)
    known = _population(system, run, _EFFORTS[0], least_wide, None)
    agreed = False
    for level, effort in enumerate(_EFFORTS):
        if run.hurried:
            break
        run.report("Searching for orbits", (level + 1) / (len(_EFFORTS) + 1))
        fresh = _population(system, run, effort, least_wide, known)
        if fresh.proposal.chart is not known.proposal.chart or not known.size:
            known, agreed = fresh, False
        elif fresh.size:
            known, agreed = _pooled(known, fresh, run)
        if level >= 2 and not known.size:
            break
        # A bad fit is what a missed mode looks like, so it earns a harder look.
        if agreed and (level >= 2 or not fits_badly(system, known.best_misfit)):
            break
    return Adapted(refine(known, run, goal, least_wide, least_size=500) if known.size else known, least_wide, agreed)


def _population(system: System, run: Run, effort: int, least_wide: float, known: Draws | None) -> Draws:
    """An independent search and its own adaptation. It keeps the known chart unless it finds far better orbits."""
    found = search(system, run, effort)
    if known and known.size and found.misfit.min(initial=np.inf) > known.best_misfit - 40:
        draws = _first_round(known.proposal.chart, found, run, least_wide)
    else:
        options = [candidates(system, orbit, system.paper, run.rng) for orbit in range(system.orbits)]
        few = system.view(found.block[:, run.rng.permutation(len(found))[:300]].copy())
        draws = best_chart(system, options, lambda chart: _first_round(chart, few, run, least_wide), _yield)
        if len(few) < len(found):
            draws = _first_round(draws.proposal.chart, found, run, least_wide)
    return refine(draws, run, 0, least_wide, least_size=300)


def _first_round(chart: Chart, found: Orbits, run: Run, least_wide: float) -> Draws:
    proposal = seeded(chart, found, least_wide)
    return proposal.sample(run, max(CHUNK, 60 * len(proposal.mixture or ())))


def _yield(draws: Draws) -> float:
    """The best chart is efficient, and its seeds cover much of the evidence."""
    if not draws.size:
        return -math.inf
    return math.log(draws.efficiency) + 3 * (draws.log_unit + math.log(draws.typical_weight * draws.efficiency))


def _pooled(first: Draws, second: Draws, run: Run) -> tuple[Draws, bool]:
    """Draws from both proposals together, and whether each alone covers nearly all of the posterior."""
    one, two = first.proposal, second.proposal
    # A population's evidence says how much it found, but a poor estimate of it must not starve the other.
    lead = float(np.clip(1 / (1 + np.exp(second.log_evidence - first.log_evidence)), 0.2, 0.8))
    parts = [(share, own.mixture) for share, own in ((lead, one), (1 - lead, two)) if own.mixture]
    both = replace(one, mixture=Mixture.join(parts), wide_share=min(one.wide_share, two.wide_share)) if parts else one
    draws = both.sample(
        run,
        int(
            np.clip(
                1000 / min(first.efficiency, second.efficiency),
                max(2 * CHUNK, 60 * len(both.mixture or ())),
                64 * CHUNK,
            )
        ),
    )
    if not draws.size:
        return first, False
    densities = np.empty((2, len(draws.points)))
    for own, density in zip((one, two), densities, strict=True):
        scaled_exp(draws.log_wide, own.wide_share, density)
        if own.mixture:
            own.mixture.add_density(draws.points, draws.log_weight, 1 - own.wide_share, density)
    weight = np.minimum(draws.weight, draws.weight.sum() / 50)
    missed = (densities < densities[::-1] / 300) @ weight / weight.sum()
    # What only the wide proposal found, both missed.
    unseen = (
        densities.max(axis=0) < 2 * np.nan_to_num(np.exp(draws.log_wide)) * max(one.wide_share, two.wide_share)
    ) @ (weight * (weight > 300 * draws.typical_weight))
    # If the two miss modes independently, the share that both miss is about the product.
    return draws, bool(
        draws.size >= 50 and missed.max() < 0.15 and missed.prod() < 0.002 and unseen < 0.03 * weight.sum()
    )


def _mended(draws: Draws, reservoir: Reservoir, run: Run) -> Proposal:
    proposal = draws.proposal if draws.proposal.mixture else improved(draws.proposal.sample(run, 8 * CHUNK), run, 0.3)
    assert proposal.mixture is not None
    block, shares = reservoir.heaviest(12)
    points = proposal.chart.locate(proposal.chart.system.view(block))
    return replace(proposal, mixture=with_components(proposal.chart, proposal.mixture, points, shares, run.rng))
