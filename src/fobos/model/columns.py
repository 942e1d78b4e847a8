"""The columns of the samples: how orbits become them, and the way back."""

from collections.abc import Mapping

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.elements import ELEMENTS, elements_from_ellipse, ellipse_from_elements
from fobos.kernels.stability import mutual_inclinations
from fobos.model.bodies import Bodies
from fobos.model.orbits import Images, Orbits

ORBIT_COLUMNS = (*ELEMENTS, "inc_paper", "phi")
_UNITS = {"a": "au", "e": "", "period": "yr", "t_peri": "yr", "mass": "solMass", "distance": "pc"}
_CIRCULAR = {"node", "argp", "phi", "mean_anomaly", "true_anomaly"}


def column_names(bodies: Bodies) -> list[str]:
    names = [name + suffix for suffix in bodies.suffixes for name in ORBIT_COLUMNS]
    extra = [*mass_names(bodies), "inc_mutual", "inc_rel_paper"] if bodies.multiple else []
    return [*names, "mass", "distance", *extra]


def mass_names(bodies: Bodies) -> list[str]:
    """The columns that hold the masses of the model."""
    return [f"mass_{body + 1}" for body in range(bodies.masses)] if bodies.multiple else ["mass"]


def split_name(column: str) -> tuple[str, str]:
    """The quantity and the orbit's suffix: 'a_in' is ('a', '_in')."""
    for suffix in ("_in", "_out"):
        if column.endswith(suffix):
            return column.removesuffix(suffix), suffix
    return column, ""


def unit_of(column: str) -> str:
    return _UNITS.get("mass" if column.startswith("mass") else split_name(column)[0], "deg")


def is_circular(column: str) -> bool:
    return split_name(column)[0] in _CIRCULAR


def tabulate(orbits: Orbits, first_epoch: float, images: Images | None = None) -> Floats:
    """values[column, row], with each orbit as it is or as `images` say."""
    bodies, count, width = orbits.bodies, len(orbits), len(ORBIT_COLUMNS)
    images = images or Images(np.zeros((bodies.orbits, count), np.bool_), np.ones((bodies.orbits, 1)))
    values, mirrored = np.empty((len(column_names(bodies)), count)), images.mirrored.astype(np.float64)
    for orbit, ellipse in enumerate(orbits.ellipses):
        own = values[orbit * width : (orbit + 1) * width]
        elements_from_ellipse(ellipse, orbits.parallax, mirrored[orbit], first_epoch, own)
        own[-2], own[-1] = abs(90 - own[2]) * images.signs[orbit], own[4]
    rest = values[bodies.orbits * width :]
    rest[0], rest[1] = orbits.masses.sum(axis=0), 1000 / orbits.parallax
    if bodies.multiple:
        angles = np.empty((2, count))
        mutual_inclinations(orbits.ellipses[0], orbits.ellipses[1], angles)
        rest[2:5] = orbits.masses
        rest[5] = np.degrees(np.where(mirrored[0] == mirrored[1], angles[0], angles[1]))
        rest[6] = abs(values[width - 2] - values[2 * width - 2])
    return values


def orbits_of(columns: Mapping[str, Floats], bodies: Bodies) -> Orbits:
    """The orbits that the rows describe."""
    masses = [columns[name] for name in mass_names(bodies)]
    orbits = Orbits.empty(bodies, len(masses[0]))
    orbits.masses[:], orbits.parallax[:] = 0, 1000 / columns["distance"]
    orbits.masses[: len(masses)] = masses  # a binary's positions need only the total
    for orbit, suffix in enumerate(bodies.suffixes):
        inc, node, argp, phase = (
            np.radians(columns[name + suffix]) for name in ("inc", "node", "argp", "mean_anomaly")
        )
        a, e = columns[f"a{suffix}"] * orbits.parallax, columns[f"e{suffix}"]
        orbits.ellipses[orbit] = ellipse_from_elements(a, e, inc, node, argp, phase, orbits.mu(orbit))
    return orbits
