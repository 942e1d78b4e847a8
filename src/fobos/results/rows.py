"""From the trials that a sampler picked to the columns of a result."""

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.resampling import scatter_rows
from fobos.sampling.outcome import Outcome
from fobos.sampling.reservoir import columns as take_columns
from fobos.sampling.run import Run

_ROWS_AT_ONCE = 8192


def sample_columns(outcome: Outcome, run: Run) -> dict[str, Floats]:
    """The picked orbits as columns, in random order."""
    system, reservoir = outcome.system, outcome.reservoir
    names = system.table.names
    table, places = np.empty((reservoir.rows, len(names))), reservoir.places()
    edges = np.append(0, np.cumsum([len(picks) for picks in reservoir.picks]))
    groups = np.split(np.arange(len(reservoir.picks)), np.flatnonzero(np.diff(edges[:-1] // _ROWS_AT_ONCE)) + 1)

    def fill(job: tuple[np.ndarray, int]) -> None:
        group, key = job
        block = np.concatenate([take_columns(reservoir.pieces[k].block, reservoir.picks[k]) for k in group], axis=1)
        if block.size:
            orbits = system.view(block)
            values = system.table.tabulate(orbits, system.choose_images(orbits, np.random.default_rng(key)))
            scatter_rows(values, places[edges[group[0]] : edges[group[-1] + 1]], table)

    list(run.map(fill, zip(groups, run.keys(len(groups)), strict=True)))
    columns = dict(zip(names, table.T, strict=True))
    if system.scales.is_distance and not system.scales.remoteness.error:
        columns["distance"][:] = system.scales.remoteness.value  # exactly as given
    return columns
