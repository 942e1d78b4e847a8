"""Two Keplerian orbits against an integration of all three bodies."""

import numpy as np
import pytest
import rebound
from numpy.testing import assert_allclose

import fobos
from fobos.kernels.kepler import RADIAL_VELOCITY
from fobos.model.bodies import Bodies
from fobos.model.columns import Columns
from validation.reference import ELEMENTS, GM_SUN, PAIRS

MASSES = (1.0, 0.5, 0.3)
ORBITS = {"_in": (1.0, 0.3, 50.0, 20.0, 110.0, 200.0), "_out": (150.0, 0.2, 115.0, 250.0, 40.0, 70.0)}
TIMES = np.linspace(0, 5, 12)


def integrated(hierarchy):
    """[time, companion, (north, east, the rate of z)] in au and years. rebound uses Jacobi's coordinates."""
    order = [*PAIRS[hierarchy], 3 - sum(PAIRS[hierarchy])]
    simulation = rebound.Simulation()
    simulation.G = GM_SUN
    simulation.add(m=MASSES[order[0]])
    for body, (a, e, *angles) in zip(order[1:], ORBITS.values(), strict=True):
        if body == 0:  # the outer orbit is the pair's about the primary, so the primary's is its opposite
            angles[2] += 180
        simulation.add(
            m=MASSES[body], a=a, e=e, **dict(zip(("inc", "Omega", "omega", "M"), np.radians(angles), strict=True))
        )
    states = []
    for time in TIMES:
        simulation.integrate(time)
        states.append([(body.x, body.y, body.vz) for body in simulation.particles])
    states = np.array(states)[:, np.argsort(order)]
    return states[:, 1:] - states[:, :1]


@pytest.mark.parametrize("hierarchy", PAIRS)
def test_positions_and_radial_velocities(hierarchy):
    elements = {
        name + suffix: value for suffix, orbit in ORBITS.items() for name, value in zip(ELEMENTS, orbit, strict=True)
    }
    data, truth = fobos.simulate(
        2000 + TIMES, masses=MASSES, distance=1000, elements=elements, hierarchy=hierarchy, noise=False
    )
    orbits = Columns(Bodies(hierarchy, 3)).orbits({name: np.array([value]) for name, value in truth.items()})
    positions, states = data.sep * np.exp(1j * np.radians(data.pa)), integrated(hierarchy)
    for body in (1, 2):
        north, east, receding = states[:, body - 1].T
        assert_allclose(positions[data.object == body], north + 1j * east, atol=2e-4, rtol=0)
        assert_allclose(orbits.motion(TIMES, body, RADIAL_VELOCITY)[:, 0, 0], receding, atol=2e-3)


@pytest.mark.parametrize(("hierarchy", "inner_mass"), [("AB-C", 1.5), ("AC-B", 1.3), ("A-BC", 0.8)])
def test_the_outer_period_uses_all_three_masses(hierarchy, inner_mass):
    known = {"masses": MASSES, "distance": 50, "hierarchy": hierarchy, "seed": 0}
    data, _ = fobos.simulate([2000, 2002], elements={"a_in": 5, "a_out": 100}, error=3, **known)
    columns = fobos.fit(data, samples=300, threads=1, **known)._record.columns
    for suffix, mass in (("_in", inner_mass), ("_out", 1.8)):
        assert_allclose(columns[f"a{suffix}"] ** 3 / columns[f"period{suffix}"] ** 2, mass, rtol=1e-4)
