"""The columns of the samples, and how orbits become them."""

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.elements import ELEMENTS, elements_from_ellipse
from fobos.kernels.resampling import scatter_rows
from fobos.kernels.stability import mutual_inclinations
from fobos.model.orbits import Orbits
from fobos.model.system import System
from fobos.sampling.outcome import Outcome
from fobos.sampling.reservoir import columns as take_columns
from fobos.sampling.run import Run

ORBIT_COLUMNS = (*ELEMENTS, "inc_paper", "phi")
_UNITS = {"a": "au", "e": "", "period": "yr", "t_peri": "yr", "mass": "solMass", "distance": "pc"}
_ROWS_AT_ONCE = 8192


def suffixes(hierarchy: str) -> tuple[str, ...]:
    return ("_in", "_out") if hierarchy else ("",)


def column_names(hierarchy: str) -> list[str]:
    names = [name + suffix for suffix in suffixes(hierarchy) for name in ORBIT_COLUMNS]
    extra = ["mass_1", "mass_2", "mass_3", "inc_mutual", "inc_rel_paper"] if hierarchy else []
    return [*names, "mass", "distance", *extra]


def split_name(column: str) -> tuple[str, str]:
    """The quantity and the orbit's suffix: 'a_in' is ('a', '_in')."""
    for suffix in ("_in", "_out"):
        if column.endswith(suffix):
            return column.removesuffix(suffix), suffix
    return column, ""


def unit_of(column: str) -> str:
    return _UNITS.get("mass" if column.startswith("mass") else split_name(column)[0], "deg")


def tabulate(system: System, orbits: Orbits, first_epoch: float, rng: np.random.Generator | None = None) -> Floats:
    """values[column, orbit]. With `rng`, each orbit becomes either of its mirror images, where both fit."""
    count, width = len(orbits), len(ORBIT_COLUMNS)
    values = np.empty((len(column_names(system.hierarchy)), count))
    mirrored, signs = _choose_images(system, orbits, rng) if rng else (np.zeros((2, count)), np.ones((2, count)))
    for orbit, ellipse in enumerate(orbits.ellipses):
        own = values[orbit * width : (orbit + 1) * width]
        elements_from_ellipse(ellipse, orbits.parallax, mirrored[orbit], first_epoch, own)
        own[-2], own[-1] = abs(90 - own[2]) * signs[orbit], own[4]
    rest = values[system.orbits * width :]
    rest[0], rest[1] = orbits.masses.sum(axis=0), 1000 / orbits.parallax
    if system.settings.distance and not system.scales[-1].error:
        rest[1] = system.settings.distance.value  # exactly as given
    if system.hierarchy:
        angles = np.empty((2, count))
        mutual_inclinations(orbits.ellipses[0], orbits.ellipses[1], False, angles)
        rest[2:5] = orbits.masses
        rest[5] = np.degrees(np.where(mirrored[0] == mirrored[1], angles[0], angles[1]))
        rest[6] = abs(values[width - 2] - values[2 * width - 2])
    return values


def _choose_images(system: System, orbits: Orbits, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """For each orbit, whether to mirror it, and the sign of the paper's inclination."""
    coins = rng.integers(2, size=(system.orbits**2, len(orbits)), dtype=np.bool_)
    mirrored, signs = coins[: system.orbits] & np.array(system.symmetric)[:, None], np.ones((system.orbits, 1))
    if system.hierarchy:
        as_drawn, opposed = orbits.strain < 1
        oppose = opposed & (coins[2] | ~as_drawn)
        if system.paper:
            signs = 1.0 - 2 * np.array([coins[3], coins[3] ^ oppose])
        elif any(system.symmetric):
            free = 1 if system.symmetric[1] else 0
            mirrored[free] = mirrored[1 - free] ^ oppose
    return mirrored.astype(np.float64), signs


def sample_columns(outcome: Outcome, run: Run, first_epoch: float) -> dict[str, Floats]:
    """The picked orbits as columns, in random order."""
    system, reservoir = outcome.system, outcome.reservoir
    names = column_names(system.hierarchy)
    table, places = np.empty((reservoir.rows, len(names))), reservoir.places()
    edges = np.append(0, np.cumsum([len(picks) for picks in reservoir.picks]))
    groups = np.split(np.arange(len(reservoir.picks)), np.flatnonzero(np.diff(edges[:-1] // _ROWS_AT_ONCE)) + 1)

    def fill(job: tuple[np.ndarray, int]) -> None:
        group, key = job
        block = np.concatenate([take_columns(reservoir.pieces[k].block, reservoir.picks[k]) for k in group], axis=1)
        if block.size:
            values = tabulate(system, system.view(block), first_epoch, np.random.default_rng(key))
            scatter_rows(values, places[edges[group[0]] : edges[group[-1] + 1]], table)

    list(run.map(fill, zip(groups, run.keys(len(groups)), strict=True)))
    return dict(zip(names, table.T, strict=True))
