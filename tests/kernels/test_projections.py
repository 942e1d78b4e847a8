"""A window's mean and slope against dense sums."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fobos.kernels.elements import ellipse_from_elements
from fobos.kernels.kepler import MOTION
from fobos.kernels.projections import add_window
from validation.reference import eccentric_anomaly

LENGTH, TIME = 2.76, 1.5
NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)


def dense(period, e, anomaly):
    """In the orbit's plane, as complex numbers. Summing over E crowds the points at periastron."""
    reach = np.pi * LENGTH / period
    ends = anomaly + np.array([-reach, reach])
    first, last = ends + e * np.sin(eccentric_anomaly(ends, e))
    panels = 4 + int(last - first)
    middle, step = (
        (first + last) / 2,
        (last - first) * (((np.arange(panels)[:, None] + (NODES + 1) / 2) / panels) - 0.5),
    )
    weight = WEIGHTS * (1 - e * np.cos(middle + step))
    weight /= weight.sum()
    # Differences from the middle, written so that a short arc keeps its digits.
    rise, fall = (2 * np.sin(step / 2) * wave(middle + step / 2) for wave in (np.cos, np.sin))
    years, moved = (step - e * rise) * period / (2 * np.pi), -fall + 1j * np.sqrt(1 - e * e) * rise
    years -= (weight * years).sum()
    mean = np.cos(middle) - e + 1j * np.sqrt(1 - e * e) * np.sin(middle) + (weight * moved).sum()
    return mean, (weight * years * moved).sum() / (weight * years**2).sum()


@pytest.mark.parametrize("e", [0, 0.3, 0.7, 0.9, 0.99])
@pytest.mark.parametrize("period", [0.005, 0.3, 2.76, 7, 20, 34, 36, 100, 300, 1e3, 1e4, 1e5, 1e7])
def test_a_windows_mean_and_slope(rng, period, e):
    near = np.pi * LENGTH / period * rng.uniform(-3, 3, 12)  # periastron is in or beside the window
    anomalies, motion = np.array([0, np.pi, *near, *rng.uniform(-np.pi, np.pi, 12)]), 2 * np.pi / period
    ones = np.ones(len(anomalies))
    ellipse = ellipse_from_elements(ones, e * ones, 0 * ones, 0 * ones, 0 * ones, anomalies - motion * TIME, ones)
    ellipse[MOTION] = motion
    found = np.ones((2, 2, len(anomalies)))
    for axis in (0, 1):
        add_window(ellipse, TIME, LENGTH, axis, -0.5 * ones, *found[axis])
    mean, slope = np.transpose([dense(period, e, anomaly) for anomaly in anomalies])
    found_mean, found_slope = -2 * (found[0] - 1 + 1j * (found[1] - 1))
    assert_allclose(found_mean, mean, rtol=1e-5, atol=1e-9)
    assert_allclose(found_slope, slope, rtol=1e-4)
