"""From the columns of the samples back to positions and velocities."""

from collections.abc import Mapping

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels.elements import ellipse_from_elements
from fobos.kernels.kepler import GM_SUN, OFFSETS, add_motion
from fobos.model import hierarchy as hierarchies
from fobos.model.orbits import Orbits
from fobos.results.columns import suffixes


def orbits_of(columns: Mapping[str, Floats], hierarchy: str) -> Orbits:
    """The orbits that the rows describe. A binary has one mass, its total."""
    masses = [columns[f"mass_{body}"] for body in (1, 2, 3)] if hierarchy else [columns["mass"]]
    orbits = Orbits.empty(len(suffixes(hierarchy)), len(masses), len(masses[0]))
    orbits.masses[:], orbits.parallax[:] = masses, 1000 / columns["distance"]
    for ellipse, suffix, bodies in zip(
        orbits.ellipses, suffixes(hierarchy), hierarchies.members(hierarchy, len(masses)), strict=True
    ):
        inc, node, argp, phase = (
            np.radians(columns[name + suffix]) for name in ("inc", "node", "argp", "mean_anomaly")
        )
        mu = GM_SUN * orbits.masses[list(bodies)].sum(axis=0) * orbits.parallax**3
        a = columns[f"a{suffix}"] * orbits.parallax
        ellipse[:] = ellipse_from_elements(a, columns[f"e{suffix}"], inc, node, argp, phase, mu)
    return orbits


def motion(orbits: Orbits, hierarchy: str, paper: bool, times: Floats, body: int, kind: int = OFFSETS) -> Floats:
    """[time, (north, east), orbit] of one body relative to the primary, at times since the first epoch.

    In mas; or, for a kind of velocity, in mas/yr, with a radial one in the first place.
    """
    times = np.array(times, dtype=float)
    model = np.zeros((len(times), 2, len(orbits)))
    kinds: Ints = np.full(len(times), kind)
    for ellipse, shares in zip(orbits.ellipses, hierarchies.shares(hierarchy, paper, orbits.masses), strict=True):
        add_motion(ellipse, times, kinds, np.full(len(times), body), shares, model)
    return model
