"""Kepler's equation, motion, elements and Lambert's problem."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize

from fobos.kernels import kepler
from fobos.kernels.coordinates.circular import E_MOST, circular_density, draw_circular, solve_shapes
from fobos.kernels.coordinates.lambert import solve_lambert
from fobos.kernels.elements import elements_from_ellipse, ellipse_from_elements, ellipse_from_state, state_from_ellipse
from validation import reference
from validation.reference import GM_SUN, TAU, wrapped

repeatable = settings(derandomize=True, deadline=None, database=None, max_examples=200)
angles = st.floats(0, TAU)


def random_orbits(rng, count, e_max=0.99):
    sizes = 10 ** rng.uniform(-1, 2, count), rng.uniform(0, e_max, count)
    return np.array([*sizes, np.arccos(rng.uniform(-1, 1, count)), *rng.uniform(0, TAU, (3, count))])


def plain_state(orbits, time):
    (sky, z), (sky_rate, z_rate) = (reference.kepler_vector(orbits, 1.0, time, moving) for moving in (False, True))
    return np.array([sky.real, sky.imag, z, sky_rate.real, sky_rate.imag, z_rate])


def plain_advance(state, time):
    """By Lagrange's f and g."""
    position, velocity = state[:3], state[3:]
    r = np.linalg.norm(position, axis=0)
    a = 1 / (2 / r - (velocity**2).sum(axis=0) / GM_SUN)
    e_exp = 1 - r / a + 1j * (position * velocity).sum(axis=0) / np.sqrt(GM_SUN * a)
    rate, start = np.sqrt(GM_SUN / a**3), np.angle(e_exp)
    end = reference.eccentric_anomaly(start - e_exp.imag + rate * time, abs(e_exp))
    g = (np.sin(end - start) - abs(e_exp) * np.sin(end) + e_exp.imag) / rate
    return (1 - a / r * (1 - np.cos(end - start))) * position + g * velocity


def solved(first, second, duration, branch):
    state, log_density = np.vstack([first[:3], 0 * first[:3]]), np.zeros(first.shape[1])
    mu, branch = np.full(len(log_density), GM_SUN), np.zeros(len(log_density), np.int64) + branch
    work = solve_lambert(state, second[:3].copy(), mu, duration, branch, log_density)
    return state, -log_density, work


def arcs(rng, turns, e_max=0.99):
    """The states at both ends of one year, of orbits that make so many turns in it."""
    orbits = random_orbits(rng, len(turns), e_max)
    orbits[0] = np.cbrt(GM_SUN / (TAU * turns) ** 2)
    return plain_state(orbits, 0), plain_state(orbits, 1)


def own_branch(first, second, turns):
    """The branch on which Lambert's problem gives back each orbit, and its relative miss in velocity."""
    long_way = (np.cross(first[:3], second[:3], axis=0) * np.cross(first[:3], first[3:], axis=0)).sum(axis=0) < 0
    whole = turns.astype(np.int64)
    branches = np.array([np.where(whole, 4 * whole + side, 0) + long_way for side in (-2, 0)])
    misses = [np.linalg.norm(solved(first, second, 1.0, branch)[0] - first, axis=0) for branch in branches]
    misses = np.nan_to_num(misses / np.linalg.norm(first[3:], axis=0), nan=np.inf)
    return np.choose(misses.argmin(axis=0), branches), misses.min(axis=0)


def test_constants():
    assert_allclose([kepler.GM_SUN, kepler.KM_S], [GM_SUN, reference.KM_S], rtol=1e-14)


@repeatable
@given(m=st.floats(-100, 100), e=st.floats(0, 1 - 1e-9))
@example(m=0.0, e=1 - 1e-9)
@example(m=np.pi, e=1 - 1e-9)
@example(m=-np.pi, e=0.0)
@example(m=1e-14, e=1 - 1e-9)
def test_keplers_equation_holds(over, m, e):
    (anomaly,), (sine,), (cosine,) = over(kepler.solve_kepler, m, e)
    assert abs(wrapped(anomaly - e * np.sin(anomaly) - m)) < 1e-12
    assert_allclose([sine, cosine], [np.sin(anomaly), np.cos(anomaly)], rtol=0, atol=1e-12)


def test_keplers_equation_holds_in_its_hard_corner(over, rng):
    m, e = np.pi * 10 ** rng.uniform(-16, 0, 100_000), 1 - 10 ** rng.uniform(-9, 0, 100_000)
    anomaly = over(kepler.solve_kepler, m, e)[0]
    assert abs(anomaly - e * np.sin(anomaly) - m).max() < 1e-12
    roots = [optimize.brentq(lambda x, k=k: x - e[k] * np.sin(x) - m[k], 0, 4, xtol=1e-16) for k in range(300)]
    assert_allclose(anomaly[:300], roots, rtol=1e-6, atol=1e-15)


def test_motion_of_every_kind(rng):
    orbits, shares = random_orbits(rng, 203), rng.normal(size=(3, 203))
    times, bodies = rng.uniform(-5, 5, 5), np.array([1, 2, 1, 2, -1])
    kinds = np.array([kepler.SEP_PA, kepler.OFFSETS, kepler.PROPER_MOTION, kepler.RADIAL_VELOCITY, kepler.OFFSETS])
    model = np.ones((5, 2, 203))
    kepler.add_motion(ellipse_from_elements(*orbits, GM_SUN), times, kinds, bodies, shares, model)
    for row, wanted in enumerate(([0, 1], [0, 1], [3, 4], [5])):
        plain = shares[bodies[row]] * plain_state(orbits, times[row])[wanted]
        assert_allclose(model[row, : len(wanted)], 1 + plain, rtol=1e-9, atol=1e-9)
    assert (model[4] == 1).all()


def test_velocity_is_the_derivative_of_position(rng):
    ellipse = ellipse_from_elements(*random_orbits(rng, 100, 0.8), GM_SUN)
    slope = (state_from_ellipse(ellipse, 1e-7) - state_from_ellipse(ellipse, -1e-7))[:3] / 2e-7
    assert_allclose(state_from_ellipse(ellipse, 0.0)[3:], slope, rtol=1e-5, atol=1e-5)


@repeatable
@given(
    st.floats(0.1, 1e4), st.floats(1e-3, 0.999), st.floats(1e-3, np.pi - 1e-3), angles, angles, angles, st.booleans()
)
def test_elements_to_state_and_back(a, e, inc, node, argp, phase, mirrored):
    orbit, period = np.array([[a, e, inc, node, argp, phase]]).T, TAU * np.sqrt(a**3 / GM_SUN)
    state = state_from_ellipse(ellipse_from_elements(*orbit, GM_SUN), period / 3)
    for part, plain in zip(np.split(state, 2), np.split(plain_state(orbit, period / 3), 2), strict=True):
        assert_allclose(part, plain, atol=1e-9 * np.linalg.norm(plain))

    ellipse, out = np.empty((kepler.ELLIPSE_ROWS, 1)), np.empty((9, 1))
    ellipse_from_state(20 * state, np.full(1, GM_SUN * 20**3), period / 3, ellipse)
    elements_from_ellipse(ellipse, np.full(1, 20.0), np.full(1, float(mirrored)), 2000.0, out)
    assert_allclose(out[[0, 1, 7], 0], [a, e, period], rtol=1e-8)
    anomaly = reference.eccentric_anomaly(orbit[5], e)[0]
    true_anomaly = 2 * np.arctan(np.sqrt((1 + e) / (1 - e)) * np.tan(anomaly / 2))
    found = [*np.radians(out[2:7, 0]), (2000 - out[8, 0]) * TAU / period]
    wanted = [inc, node + np.pi * mirrored, argp + np.pi * mirrored, phase, true_anomaly, phase]
    assert_allclose(wrapped(np.subtract(found, wanted)), 0, atol=1e-7)
    assert ((out[3:7] >= 0) & (out[3:7] < 360)).all()


def test_an_unbound_state_has_no_ellipse():
    ellipse = np.empty((kepler.ELLIPSE_ROWS, 1))
    ellipse_from_state(np.array([[1.0, 0, 0, 0, 1.42, 0]]).T.copy(), np.ones(1), 0.0, ellipse)
    assert np.isnan(ellipse[kepler.ECCENTRICITY]).all()


@pytest.mark.parametrize("decades", [(-6, -3), (-3, 0), (0, 1), (1, 3)])
@pytest.mark.parametrize("e_max", [0.1, 0.9999])
def test_lambert_finds_every_orbit(rng, decades, e_max):
    turns = 10 ** rng.uniform(*decades, 20_000)
    first, second = arcs(rng, turns, e_max)
    branch, miss = own_branch(first, second, turns)
    lam = solved(first, second, 1.0, branch)[2][0]
    # Positions on opposite sides leave the plane loose: λ² = 1 - c/s is then all rounding.
    assert (miss < 1e-7 + 1e-15 / lam**2).all()


def plain_lambert_axis(first, second, duration, branch):
    """The semi-major axis by Lagrange's equation, bracketed in the angle α; NaN if the branch has no root."""
    chord = np.linalg.norm(second - first)
    s, turns = (np.linalg.norm(first) + np.linalg.norm(second) + chord) / 2, (branch + 2) // 4

    def late(alpha):
        a = s / (2 * np.sin(alpha / 2) ** 2)
        beta = 2 * np.arcsin(np.sqrt((s - chord) / (2 * a))) * (-1 if branch % 2 else 1)
        return np.sqrt(a**3 / GM_SUN) * (TAU * turns + alpha - np.sin(alpha) - beta + np.sin(beta)) - duration

    low, high = 1e-3, TAU - 1e-3
    if turns:
        least = optimize.minimize_scalar(late, bounds=(low, high), method="bounded", options={"xatol": 1e-10}).x
        low, high = (least, high) if branch % 4 > 1 else (low, least)
    return s / (2 * np.sin(optimize.brentq(late, low, high) / 2) ** 2) if late(low) * late(high) < 0 else np.nan


@pytest.mark.parametrize("branch", [*range(10), 38, 41])
def test_lambert_agrees_with_lagranges_equation(rng, branch):
    first, second = rng.normal(size=(2, 3, 150)) * 10 ** rng.uniform(-1.3, 0.6, 150)
    state = solved(first, second, 1.0, branch)[0]
    a = 1 / (2 / np.linalg.norm(first, axis=0) - (state[3:] ** 2).sum(axis=0) / GM_SUN)
    plain = np.array([plain_lambert_axis(one, two, 1.0, branch) for one, two in zip(first.T, second.T, strict=True)])
    assert 10 < np.isfinite(plain).sum() < 150
    assert_allclose(a, plain, rtol=1e-7)


@repeatable
@given(st.floats(0.1, 10), st.floats(0.01, np.pi - 0.01), angles, st.floats(1.01, 30), st.integers(0, 21))
def test_lambert_lands_on_the_second_position(radius, angle, tilt, slowness, branch):
    first = np.array([[1.0], [0], [0]])
    second = radius * np.array([[np.cos(angle)], [np.sin(angle) * np.cos(tilt)], [np.sin(angle) * np.sin(tilt)]])
    s = (1 + radius + np.linalg.norm(second - first)) / 2
    duration = slowness * ((branch + 2) // 4 + 1) * TAU * np.sqrt((s / 2) ** 3 / GM_SUN)  # every branch has a root
    assert_allclose(plain_advance(solved(first, second, duration, branch)[0], duration), second, atol=1e-6 * s)


@pytest.mark.parametrize("decades", [(-3, 0), (0, 1)])
def test_the_jacobian_matches_finite_differences(rng, decades):
    turns = 10 ** rng.uniform(*decades, 500)
    first, second = arcs(rng, turns, 0.9)
    steps = 1e-6 * np.linalg.norm(first[3:], axis=0) * np.eye(6)[3:, :, None]
    slopes = np.array(
        [(plain_advance(first + step, 1) - plain_advance(first - step, 1)) / (2 * step.sum(axis=0)) for step in steps]
    )
    log_determinant = solved(first, second, 1.0, own_branch(first, second, turns)[0])[1]
    # A determinant is as uncertain as its matrix is near to singular.
    assert (abs(log_determinant - np.linalg.slogdet(slopes.T)[1]) < 1e-6 * np.linalg.cond(slopes.T)).all()


def circular_cover(first, second, branch):
    state, _, work = solved(first, second, 1.0, branch)
    density = np.empty(len(branch))
    circular_density(state, second[:3].copy(), np.full(len(branch), GM_SUN), branch, work, density)
    return density


@pytest.mark.parametrize("decades", [(-5, -2), (-2, 0), (0, 1.5)])
def test_nearly_circular_shapes_are_solved_wherever_they_are_said_to_be_drawn(rng, decades):
    turns = 10 ** rng.uniform(*decades, 50_000)
    orbits = random_orbits(rng, len(turns), E_MOST)
    a, e, _, _, _, phase = orbits
    a[:] = np.cbrt(GM_SUN / (TAU * turns) ** 2)
    first, second = plain_state(orbits, 0), plain_state(orbits, 1)
    start, end = (reference.eccentric_anomaly(phase + TAU * turns * time, e) for time in (0, 1))
    psi = (end - start) % TAU / 2
    branch = own_branch(first, second, turns)[0]
    middle, half = (second + first)[:2] / 2, (second - first)[:2] / 2
    gram = [(one * two).sum(axis=0) for one, two in ((middle, middle), (middle, half), (half, half))]
    found = np.empty((2, 2, len(a)))
    for root, out in zip((1, -1), found, strict=True):
        shape = e * np.cos(start + psi), e * np.sin(start + psi), 2 * np.floor(turns) + branch % 2, root + 0 * a
        solve_shapes(np.array([*shape, *gram, GM_SUN + 0 * a]), *out)
    recovered = (
        np.isclose(found[:, 0], psi, rtol=1e-3, atol=0) & np.isclose(found[:, 1], a**2, rtol=1e-3, atol=0)
    ).any(axis=0)
    inside = circular_cover(first, second, branch) > 0
    assert inside.mean() > 0.5
    # Each orbit that is weighed but never drawn, or the reverse, is a bias of that size.
    assert np.mean(inside != recovered) < 1e-3


@pytest.mark.parametrize(
    ("first", "second"), [((8, 0), (7.9, 1.2)), ((2, 0), (0.3, 1.6)), ((0.7, 0), (-0.5, 0.2)), ((0.3, 0), (0.1, 0.25))]
)
def test_circular_density_is_that_of_its_draws(rng, first, second):
    count = 200_000
    state, end = np.zeros((6, count)), np.zeros((3, count))
    state[:2], end[:2] = np.array(first)[:, None], np.array(second)[:, None]
    branch = np.zeros(count, np.int64)
    draw_circular(11, 0, count, state, end, np.full(count, GM_SUN), branch)
    drawn = np.isfinite(state[2])
    depths, branch = np.array([state[2], end[2]])[:, drawn], branch[drawn]

    density = circular_cover(state[:, drawn].copy(), end[:, drawn].copy(), branch)
    assert np.mean(density == 0) < 1e-3

    # The mean of 1/density over the draws in a region is its area. The region is a box, less its thin parts.
    reach, floor, branches = 2 * first[0], np.quantile(density, 0.2), np.unique(branch)
    inverse = (density > floor) * (abs(depths) < reach).all(axis=0) / np.maximum(density, floor)
    state[2], end[2] = anywhere = rng.uniform(-reach, reach, (2, count))
    any_branch = rng.choice(branches, count)
    area = (circular_cover(state, end, any_branch) > floor) * (2 * reach) ** 2 * len(branches)
    assert area.std() / np.sqrt(count) < 0.05 * area.mean()
    for cell in (lambda z, b: b >= 0, lambda z, b: z[0] * z[1] > 0, lambda z, b: z[0] > z[1], lambda z, b: b % 4 < 2):
        by_draws, by_area = np.zeros(count), cell(anywhere, any_branch) * area
        by_draws[drawn] = cell(depths, branch) * inverse
        assert abs(by_draws.mean() - by_area.mean()) <= 4.5 * np.sqrt((by_draws.var() + by_area.var()) / count)
