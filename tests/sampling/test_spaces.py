"""The coordinates of elements, of the star's reflex and of the scales: inverses, Jacobians, wide draws and answers."""

import math
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fobos
from fobos.model.data.values import Range
from fobos.model.data.velocities import Velocities
from fobos.model.placing import Wide
from fobos.sampling.coordinates.choices import pulled
from fobos.sampling.coordinates.elements import Classical, Equinoctial
from fobos.sampling.coordinates.reflex import Reflex
from fobos.sampling.coordinates.space import Points, Space
from fobos.sampling.coordinates.two_positions import TwoPositions
from fobos.sampling.coordinates.weighing import Weighing
from fobos.sampling.proposals.adapt import refine, seeded
from fobos.sampling.proposals.proposal import Proposal
from fobos.sampling.run import Run
from tests.model import plain
from validation.comparing import SHARES, SIGMAS
from validation.own_motion import draw_acceleration
from validation.reference import ELEMENTS, Weighted

TRUTH = {"a": 2.5, "e": 0.35, "inc": 125, "node": 200, "argp": 70, "mean_anomaly": 10, "mass_1": 1, "mass_2": 0.1}
TRUTH |= {"distance": 40}
PRIOR = fobos.Prior(a="log-uniform", a_max=1000)


def images(error=3.0):
    years = np.array([0, 0.8, 2.1, 2.9])
    seen = 25 * plain.relative(TRUTH, years)[0]
    return fobos.Observations(epoch=2015 + years, raoff=seen.imag, decoff=seen.real, default_error=error)


def velocities(stars=1):
    rng, body = np.random.default_rng(0), np.arange(14) % stars
    years = np.array([0, *rng.uniform(0, 6, 13)])
    rv = plain.star_velocity(TRUTH, years, body) + rng.normal(5, 0.2, 14)
    return Velocities(epoch=2015 + years, rv=rv, rv_err=0.15, body=body)


def scans(parallax=25, error=0.8):
    return plain.scans(np.random.default_rng(0), plain.primary_track(TRUTH, 2015), parallax, 24, error)


def acceleration():
    """Of a slower orbit than the others', since the missions average over years."""
    return draw_acceleration(np.random.default_rng(0), TRUTH | {"a": 6, "mass": 1.1}, 2015, 25)


FREE = {"masses": [(1, 0.1), "free"]}
CASES = {
    "scans": {"scans": scans(), **FREE},
    "scans of a far star": {"scans": scans(0.1), "masses": [1, (0.05, 0.1)], "parallax": (0.5, 2)},
    "scans and a sharp parallax": {"scans": scans(), **FREE, "parallax": (25, 0.05)},
    "scans and a distance": {"scans": scans(), **FREE, "distance": (45, 20)},
    "scans and a range of distance": {
        "scans": scans(),
        "masses": ["uniform:0.5,2", "free"],
        "distance": "uniform:5,90",
    },
    "scans and a flux ratio": {"scans": scans(), **FREE, "flux_ratio": (0.3, 0.1)},
    "scans and velocities": {"scans": scans(), "rv": velocities(), **FREE},
    "velocities": {"rv": velocities(), **FREE},
    "velocities of both stars": {"rv": velocities(2), "masses": ["free", "free"], "distance": 40},
    "images and velocities": {"data": images(), "rv": velocities(), **FREE, "parallax": (25, 1)},
    "images and scans": {"data": images(), "scans": scans(), **FREE},
    "images and an acceleration": {"data": images(), "hgca": acceleration(), **FREE, "parallax": (25, 1)},
    "images, with nothing known": {"data": images(), "mass": "free", "parallax": "free", "north_error": 1},
    "images and a range of distance": {"data": images(), "mass": "uniform:0.3,4", "distance": "log-uniform:10,200"},
    "images and two vague masses": {"data": images(), "masses": [(1, 0.3), (0.1, 0.1)], "distance": (40, 15)},
}
SPACES = [(case, kind) for case in CASES for kind in (Reflex, Classical, Equinoctial)]
SPACES = [(case, kind) for case, kind in SPACES if kind is not Reflex or {"scans", "rv"} & set(CASES[case])]
SPACES += [("images and an acceleration", pulled)]
SPACES += [(case, Weighing) for case in ("images and an acceleration", "images and velocities")]
each_space = pytest.mark.parametrize(("case", "kind"), SPACES)


@pytest.fixture(autouse=True)
def _dead_trials_are_quiet():
    with np.errstate(all="ignore"):
        yield


@cache
def space_of(case, kind):
    system = plain.system_of(**CASES[case], prior=PRIOR)
    truth = TRUTH if system.bodies.masses > 1 else {k: v for k, v in TRUTH.items() if "mass" not in k} | {"mass": 1.1}
    near = plain.copies(system, truth, 2, [0] * system.parameters)
    near.misfit[:] = 0
    if kind is pulled:
        return Space(system, pulled(system, near))
    if kind is Weighing:
        return Space(system, [Weighing(system, Classical(system, 0, near))])
    return Space(system, [Reflex(system, near) if kind is Reflex else kind(system, 0, near)])


def is_alive(placed):
    return np.isfinite(placed.log_target) & (placed.violation == 0)


def wide_draws(space, count):
    points, placed, _ = Proposal(space).draw(7, count, weigh=False)
    alive = np.flatnonzero(is_alive(placed))
    assert len(alive) > 0.05 * count
    return points.take(alive), placed.orbits.take(alive)


@each_space
def test_locate_inverts_place(case, kind):
    points, orbits = wide_draws(space := space_of(case, kind), 1024)
    found = space.locate(orbits)
    assert (found.branch == points.branch).all()
    assert_allclose(found.x, points.x, atol=1e-4, rtol=1e-6)


def prior_of(scale):
    if not isinstance(scale, Range):
        return stats.truncnorm(-scale.value / scale.error, np.inf, *scale)
    return (
        stats.loguniform(scale.low, scale.high)
        if scale.logarithmic
        else stats.uniform(scale.low, scale.high - scale.low)
    )


def described(space, points):
    """The elements, and the scales and parameters that vary; and ln of the prior's density in those."""
    system, orbits = space.system, space.place(points, weigh=False).orbits
    a, e, inc, *angles = system.table.some(orbits, ELEMENTS)
    logs = -np.log(a * math.log(1000 / 1e-3) * 0.99 * 2 * 360**3) + stats.norm.logpdf(orbits.parameters).sum(axis=0)
    scales = [*orbits.masses, 1000 / orbits.parallax if system.scales.is_distance else orbits.parallax]
    varied = [(values, given) for values, given in zip(scales, system.scales.all, strict=True) if given.error]
    logs += sum(prior_of(given).logpdf(values) for values, given in varied)
    return np.array(
        [*angles, a, e, np.cos(np.radians(inc)), *(values for values, _ in varied), *orbits.parameters]
    ), logs


@each_space
def test_the_jacobian_against_finite_differences(case, kind):
    points, _ = wide_draws(space := space_of(case, kind), 256)
    slopes = []
    for step in 1e-6 * np.eye(space.size)[:, :, None]:
        after, before = (described(space, Points(points.x + sign * step, points.branch))[0] for sign in (1, -1))
        change = after - before
        change[:3] -= 360 * np.rint(change[:3] / 360)
        slopes.append(change / 2e-6)
    expected = described(space, points)[1] + np.linalg.slogdet(np.transpose(slopes))[1]
    expected += math.log(2) * space.system.symmetric[0]  # a point stands for both mirror images
    assert_allclose(space.place(points, weigh=False).log_target, expected, atol=5e-3, rtol=1e-14)


@each_space
def test_the_wide_density_is_that_of_the_wide_draws(case, kind):
    """Its integral over regions, from points that follow only each coordinate's histogram, is their share of draws."""
    space, count, bins, rng = space_of(case, kind), 32_768, 100, np.random.default_rng(0)
    drawn, _ = wide_draws(space, count)
    edges, branches = np.quantile(drawn.x, np.linspace(0.002, 0.998, bins + 1), axis=1).T, np.unique(drawn.branch)
    cell = rng.integers(bins, size=(space.size, count))
    low, width = np.take_along_axis(edges, cell, 1), np.take_along_axis(np.diff(edges), cell, 1)
    points = Points(low + width * rng.random(cell.shape), rng.choice(branches, count))
    placed = space.place(points, Wide(count, 0), weigh=False)
    weight = np.where(is_alive(placed), np.exp(placed.log_wide) * (bins * width).prod(axis=0) * len(branches), 0)
    inside = drawn.take(np.flatnonzero(((edges[:, :1] < drawn.x) & (drawn.x < edges[:, -1:])).all(axis=0)))

    def regions(own):
        below = (own.x < edges[:, [k]] for k in (3, 20, 50, 80, 97, bins))
        return np.vstack([*below, own.branch == branches[:, None]])

    share, terms = regions(inside).sum(axis=1) / count, regions(points) * weight
    assert weight.std() < 0.05 * weight.mean() * math.sqrt(count)
    assert abs((terms.mean(axis=1) - share) / np.sqrt((terms.var(axis=1) + share * (1 - share)) / count)).max() < SIGMAS


def sampled(space, found):
    run, names = Run(0, 1, 300), ("period", "e", "inc", "mass_1", "mass_2", "distance")
    with run.running():
        proposal = refine(seeded(space, found, 0.1).sample(run, 8192), run, 20_000, 0.1, least_size=1000).proposal
        _, placed, log_weight = proposal.draw(run.keys(1)[0], 32_768)
    alive = np.flatnonzero(is_alive(placed) & np.isfinite(log_weight))
    columns = dict(zip(names, space.system.table.some(placed.orbits.take(alive), names), strict=True))
    log_evidence = np.logaddexp.reduce(log_weight[alive]) - math.log(len(log_weight))
    return Weighted(columns, plain.shares_of(log_weight[alive]), np.arange(len(alive)), log_evidence)


@pytest.mark.parametrize("case", ["images and velocities", "images and scans"])
def test_anchors_and_the_other_coordinates_give_the_same_posterior_and_evidence(case):
    posterior = fobos.fit(**CASES[case], prior=PRIOR, samples=1000, seed=1, threads=1)
    system, found = posterior._record.system, posterior._record.orbits()
    anchored = sampled(Space(system, [TwoPositions(system.clues[0].anchors(0, 1))]), found)
    assert posterior.log_evidence == pytest.approx(anchored.log_evidence, abs=SIGMAS / math.sqrt(posterior.ess))
    for coordinates in (Reflex(system, found), Classical(system, 0, found), Equinoctial(system, 0, found)):
        other = sampled(Space(system, [coordinates]), found)
        assert min(anchored.size, other.size) > 1000
        assert abs(other.log_evidence - anchored.log_evidence) < SIGMAS * math.sqrt(1 / other.size + 1 / anchored.size)
        for name, values in other.columns.items():
            for share in SHARES:
                value, variance = anchored.quantile(name, share)
                gap = other.weight @ (values < value) - share
                assert abs(gap) < SIGMAS * math.sqrt(variance + other.quantile(name, share)[1]), (coordinates, name)
