"""The stars' own motion about the barycentre, and so every sign, against an integration of all the bodies."""

import numpy as np
import pytest
import rebound
from numpy.testing import assert_allclose

import fobos
from fobos.model.data.velocities import Velocities
from fobos.model.terms.acceleration import seen_motions
from tests.model import plain
from validation.reference import ELEMENTS, GM_SUN, PAIRS

MASSES, PARALLAX, START = (1.0, 0.5, 0.3), 20.0, 2003.0
ORBITS = (5.0, 0.3, 50.0, 20.0, 110.0, 200.0), (900.0, 0.2, 115.0, 250.0, 40.0, 70.0)
DATES = np.linspace(START, 2012, 12)


def integrated(hierarchy, dates):
    """[date, body, (north + i east in mas, the radial velocity in km/s)]. rebound uses Jacobi's coordinates."""
    order = [*PAIRS[hierarchy], 3 - sum(PAIRS[hierarchy])] if hierarchy else [0, 1]
    simulation, states = rebound.Simulation(), []
    simulation.G = GM_SUN
    simulation.add(m=MASSES[order[0]])
    for body, (a, e, *angles) in zip(order[1:], ORBITS, strict=False):
        angles[2] += 180 * (body == 0)  # the outer orbit is the pair's about the primary, and this is its opposite
        named = dict(zip(("inc", "Omega", "omega", "M"), np.radians(angles), strict=True))
        simulation.add(m=MASSES[body], a=a, e=e, **named)
    simulation.move_to_com()
    for date in dates:
        simulation.integrate(date - START)
        states.append([((one.x + 1j * one.y) * PARALLAX, one.vz * plain.KM_S) for one in simulation.particles])
    return np.array(states)[:, np.argsort(order)]


@pytest.fixture(params=["", *PAIRS], ids=lambda name: name or "binary")
def hierarchy(request):
    return request.param


def model_of(hierarchy, **data):
    masses, ends = (MASSES, ("_in", "_out")) if hierarchy else (MASSES[:2], ("",))
    images = fobos.Observations(
        epoch=[START] * len(ends), object=[1, 2][: len(ends)], sep=90, sep_err=5, pa=9, pa_err=1
    )
    system = plain.system_of(images, hierarchy, masses=masses, parallax=PARALLAX, **data)
    truth = {f"mass_{body + 1}": mass for body, mass in enumerate(masses)} | {"distance": 1000 / PARALLAX}
    for end, orbit in zip(ends, ORBITS, strict=False):
        truth |= {name + end: value for name, value in zip(ELEMENTS, orbit, strict=True)}
    return system.others[0], plain.copies(system, truth, 1)


def test_each_stars_velocity(hierarchy):
    speeds = integrated(hierarchy, DATES)[:, :, 1].real
    body = np.tile(np.arange(speeds.shape[1]), len(DATES))
    data = Velocities(epoch=DATES.repeat(speeds.shape[1]), rv=speeds.ravel() + 12, rv_err=1e-6, body=body)
    term, trials = model_of(hierarchy, rv=data, rv_jitter=0)
    assert abs(speeds).max(axis=0).min() > 0.1
    assert_allclose(term.findings(trials)["velocities"]["residual"], 0, atol=1e-3)
    assert_allclose(plain.columns_of(term, trials)["rv_zero"], 12, atol=1e-3)


def test_the_primarys_proper_motions(hierarchy):
    motions = plain.three_motions(lambda dates: integrated(hierarchy, dates)[:, 0, 0])
    term, trials = model_of(hierarchy, hgca=plain.acceleration(motions))
    assert abs(motions).max(axis=0).min() > 0.3
    assert_allclose(seen_motions(trials, term.times)[:, :, 0], motions, atol=4e-3)


def test_the_primarys_place_along_each_scan(hierarchy):
    data = plain.scans(np.random.default_rng(0), np.zeros_like, PARALLAX)
    term, trials = model_of(hierarchy, scans=data)
    along = (integrated(hierarchy, data.epoch)[:, 0, 0] * np.exp(-1j * data.angle)).real
    assert_allclose(term.wobble(trials)[:, 0], along, atol=1e-2)
