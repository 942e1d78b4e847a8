"""Hierarchies as text, the rows that tie bodies together, and the predictions against an integration."""

import numpy as np
import pytest
import rebound
from numpy.testing import assert_allclose

import fobos
from fobos.model.bodies import Bodies
from fobos.model.bodies.hierarchy import nest_of
from fobos.model.candidates import Candidates
from fobos.model.settings import Settings
from validation.reference import GM_SUN


def rows(*tracks, **columns):
    """One position for each (object, origin, separation)."""
    body, origin, sep = np.array(tracks, dtype=float).T
    given = {"epoch": np.full(len(sep), 2000.0), "pa": 10.0, "sep_err": 1.0, "pa_err": 0.1} | columns
    return fobos.Observations(object=body, origin=origin, sep=sep, **given)


def first(data, masses=(1, 1, 1, 1), **options):
    return Candidates(data, Settings(masses=masses, distance=50, **options)).first


TWO_PAIRS = rows((1, 0, 100), (2, 0, 5000), (3, 2, 200))


@pytest.mark.parametrize(
    ("text", "name", "orbits"),
    [
        ("(((A,E),D),C),B", "(((A,E),D),C),B", {"_4": "A-E", "_3": "AE-D", "_2": "ADE-C", "_1": "ACDE-B"}),
        (" ((a, b), (c, d)) ", "(A,B),(C,D)", {"_1": "A-B", "_3": "C-D", "_2": "AB-CD"}),
        ("(D,C),(B,A)", "(A,B),(D,C)", {"_1": "A-B", "_2": "D-C", "_3": "AB-CD"}),
        ("B,(C,A)", "AC-B", {"_in": "A-C", "_out": "AC-B"}),
        ("a-bc", "A-BC", {"_in": "B-C", "_out": "A-BC"}),
    ],
)
def test_an_orbit_takes_the_number_of_the_first_body_of_its_second_member(text, name, orbits):
    assert Settings(hierarchy=text).hierarchy == name
    bodies = Bodies(name, len(orbits) + 1)
    assert {suffix: bodies.label(orbit) for orbit, suffix in enumerate(bodies.suffixes)} == orbits


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (TWO_PAIRS, {"hierarchy": "(A,B),(B,D)"}, "repeats B"),
        (TWO_PAIRS, {"hierarchy": "(A,B),D"}, "omits C"),
        (TWO_PAIRS, {"hierarchy": "AB-C"}, "omits D"),
        (TWO_PAIRS, {"hierarchy": "((A,B),(C,D)),E"}, "names E, but there are only 4"),
        (TWO_PAIRS, {"hierarchy": "A,B,C,D"}, "pairs in brackets"),
        (TWO_PAIRS, {"hierarchy": "((A,B),(C,D)"}, "pairs in brackets"),
        (TWO_PAIRS, {"hierarchy": "(A,B),(C,D)", "stability": "petrovich"}, "planets of one star"),
        (TWO_PAIRS, {"masses": [1] * 9}, "ninth body"),
        (TWO_PAIRS, {"masses": [1] * 3}, "4 bodies, but 3 masses"),
        (TWO_PAIRS, {"masses": [1] * 5}, "no row ties object 4"),
        (TWO_PAIRS, {"paper": True}, "binaries and triples"),
        (TWO_PAIRS, {"flux_ratio": "AB=0.3"}, "rows that see AB as one point"),
        (rows((1, 0, 100), (2, 0, 900), (3, 6, 50)), {}, "origin 6 does not exist"),
        (rows((1, 0, 100), (3, 2, 50)), {}, "No row ties objects 2 and 3"),
        (rows((1, 0, 100), (3, 0, 900)), {}, "No row ties object 2"),
        (rows((1, 0, 100), (2, 1, 900)), {"masses": [1] * 3, "method": "brute-force"}, "from the primary"),
        (rows((2, 0, 900), origin_blend=1), {"masses": [1] * 3}, "No row ties B to A"),
        (
            rows((1, 0, 100), (2, 0, 900), origin_blend=[np.nan, 1]),
            {"masses": [1] * 3, "hierarchy": "AC-B"},
            "AB as one point",
        ),
    ],
)
def test_bad_input_is_refused_with_its_cause(data, options, cause):
    with pytest.raises(fobos.InputError, match=cause):
        first(data, **options)


@pytest.mark.parametrize(
    ("track", "cause"), [((8, 0, 5), "ninth body"), ((2, 2, 5), "from another"), ((1, 0.5, 5), "Number")]
)
def test_bad_numbers_of_bodies_are_refused(track, cause):
    with pytest.raises(fobos.InputError, match=cause):
        rows(track)


@pytest.mark.parametrize(
    ("data", "masses", "hierarchy"),
    [
        (TWO_PAIRS, [1] * 4, "(A,B),(C,D)"),
        (rows((1, 0, 5000), (2, 0, 100), (3, 0, 5200)), [1] * 4, "(A,C),(B,D)"),
        (rows((1, 0, 1700), (2, 0, 950), (3, 0, 650), (4, 0, 400)), [1.5] + [0.005] * 4, "(((A,E),D),C),B"),
        (rows((0, 1, 100), (2, 1, 900)), [1] * 3, "AB-C"),
        (rows((1, 0, 500), (2, 0, 400), object_blend=[np.nan] * 2, origin_blend=[np.nan, 1]), [1] * 3, "AB-C"),
    ],
)
def test_auto_nests_by_separation(data, masses, hierarchy):
    assert first(data, masses).bodies.hierarchy == hierarchy


MASSES = np.array([1.0, 0.5, 0.3, 0.8])
TIMES = np.linspace(0, 5, 8)


def states(nest, elements):
    """Each body's position and velocity about the barycentre, with every orbit placed by rebound."""
    if isinstance(nest, int):
        return {nest: np.zeros(6)}
    one, other = (states(member, elements) for member in nest)
    masses, two = [MASSES[list(member)].sum() for member in (one, other)], rebound.Simulation()
    two.G, (a, e, *angles) = GM_SUN, elements[next(iter(other))]
    two.add(m=masses[0])
    two.add(m=masses[1], a=a, e=e, **dict(zip(("inc", "Omega", "omega", "M"), np.radians(angles), strict=True)))
    two.move_to_com()
    moved = zip((one, other), two.particles, strict=True)
    return {body: own + np.array(at.xyz + at.vxyz) for member, at in moved for body, own in member.items()}


@pytest.mark.parametrize(
    ("hierarchy", "sizes"),
    [("(A,B),(C,D)", (1, 300, 1.5)), ("((A,B),D),C", (1, 9000, 150)), ("A,((B,C),D)", (9000, 1, 150))],
)
def test_positions_photocentres_and_velocities_agree_with_an_integration(hierarchy, sizes):
    angles = [(0.3, 50, 20, 110, 200), (0.2, 115, 250, 40, 70), (0.5, 75, 130, 300, 10)]
    elements = {k: (a, *own) for k, (a, own) in enumerate(zip(sizes, angles, strict=True), 1)}
    simulation, path = rebound.Simulation(), []
    simulation.G = GM_SUN
    for body, own in sorted(states(nest_of(hierarchy), elements).items()):
        simulation.add(m=MASSES[body], **dict(zip(("x", "y", "z", "vx", "vy", "vz"), own, strict=True)))
    for time in TIMES:
        simulation.integrate(time)
        path.append([(body.x, body.y, body.vz) for body in simulation.particles])
    path = np.array(path)

    bright, faint = (1, 2) if hierarchy.startswith("A,") else (0, 1)
    data = rows((1, 0, 1), (2, 1, 1), (0, 3, 1), (3, bright, 1), origin_blend=[np.nan] * 3 + [faint])
    system = Candidates(data, Settings(masses=MASSES, distance=1000, hierarchy=hierarchy, flux_ratio=0.25)).first
    names = ("a", "e", "inc", "node", "argp", "mean_anomaly")
    columns = {f"{name}_{k}": value for k, own in elements.items() for name, value in zip(names, own, strict=True)}
    columns |= {f"mass_{k}": mass for k, mass in enumerate(MASSES, 1)} | {"distance": 1000.0}
    orbits = system.table.orbits({name: np.array([value], float) for name, value in columns.items()})

    def light(end):
        return np.average(path[:, list(end), :2], 1, [1, 0.25][: len(end)])

    assert len(system.bodies.measured) == 4
    for track in system.bodies.measured:
        predicted = orbits.motion(TIMES, system.bodies.tracks.index(track))[:, :, 0]
        assert_allclose(predicted, light(track.body) - light(track.origin), atol=1e-3, rtol=0)
    for body in range(4):
        assert_allclose(orbits.velocities(TIMES, body)[:, 0], 4.740470 * path[:, body, 2], atol=0.02)


def test_an_assumption_cannot_change_the_hierarchy_in_silence():
    data = rows((1, 0, 200), (2, 0, 800), (3, 0, 3200))
    with pytest.raises(fobos.InputError, match="names no column"):
        first(data, [1, 1e-3, 1e-3, 1e-3], assume={"inc_mutual_1_3": "0..60"})


@pytest.mark.parametrize(("assume", "two_peaked"), [({}, (False, True)), ({"inc_mutual": "0..10"}, (False, False))])
def test_a_velocity_picks_the_node_of_an_orbit_that_is_tied_to_its_own(assume, two_peaked):
    data = rows((1, 0, 200), (2, 0, 800), rv=[1.0, np.nan], rv_err=0.1)
    assert first(data, [1, 1e-3, 1e-3], assume=assume).two_peaked == two_peaked
