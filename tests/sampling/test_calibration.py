"""Slices of the calibration: the truth must rank uniformly among the samples, and must not if a weight is wrong."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from scipy import stats

from fobos.kernels.kepler import ECCENTRICITY
from fobos.sampling.coordinates import space
from validation import own_motion, real_data, scans
from validation.calibration import LEVELS, calibrate, draw_system, scores

UNLIKELY = 7e-6  # 4.5σ


def failures(verdicts):
    found = []
    for name, (count, uniform, coverage, _) in scores(verdicts).items():
        found += [f"ranks of {name}"] * bool(uniform < UNLIKELY)
        for level, share in zip(LEVELS, coverage, strict=True):
            found += [f"{level:.0%} of {name}"] * bool(
                stats.binomtest(round(share * count), count, level).pvalue < UNLIKELY
            )
    return found


def assert_calibrated(verdicts):
    assert not failures(verdicts)
    flagged = sum(not verdict.reliable for verdict in verdicts)
    assert stats.binomtest(flagged, len(verdicts), 0.01, alternative="greater").pvalue > UNLIKELY


@pytest.mark.parametrize(("count", "epochs"), [(50, (1, 30)), (100, (2, 2)), (400, (1, 1))])
def test_binaries(count, epochs):
    assert_calibrated(calibrate(count, epochs=epochs))


def test_triples():
    """Only short arcs, which are quick to fit. They are chosen by what was observed, so the ranks stay uniform."""

    def is_short(seed):
        data, _, known = draw_system(seed, 3, (2, 5))
        widest = data.sep[data.object == 1].max() * known["distance"][0] / 1000
        return np.ptp(data.epoch) / widest**1.5 < 0.2

    verdicts = calibrate(160, 3, (2, 5), mapper=lambda judge, seeds: map(judge, filter(is_short, seeds)))
    assert len(verdicts) >= 30
    assert_calibrated(verdicts)


def test_calibration_fails_without_the_priors_one_over_e(monkeypatch):
    whole = space.add_orbit_prior

    def without(ellipse, mu, parallax, prior, log_density, violation):
        whole(ellipse, mu, parallax, prior, log_density, violation)
        log_density += np.log(ellipse[ECCENTRICITY])

    monkeypatch.setattr(space, "add_orbit_prior", without)
    assert "ranks of e" in failures(calibrate(400, epochs=(1, 1)))


def test_real_data():
    assert_calibrated(real_data.calibrate(8, epochs=(10, 20)))


def test_real_data_fail_if_the_parallax_is_wrong():
    def nearer(known):
        return known | {"mass": "free", "parallax": 3 * known["parallax"][0]}

    assert "95% of a" in failures(real_data.calibrate(8, epochs=(10, 20), change=nearer))


def own_motion_slice(count):
    """Only systems with several images and velocities that plainly vary, which are quick to fit."""

    def is_quick(seed):
        known = own_motion.draw_system(seed)[2]
        if "rv" not in known or len(known["data"]) < 4:
            return False
        rv = known["rv"]
        own = (rv["instrument"] == "new") & (rv["body"] == 0)
        return own.sum() > 8 and np.ptp(rv["rv"][own]) > 30 * np.median(abs(np.diff(rv["rv"][own])) / 2)

    return own_motion.calibrate(1000, lambda judge, seeds: map(judge, islice(filter(is_quick, seeds), count)))


def test_own_motion():
    assert_calibrated(own_motion_slice(6))


def test_own_motion_fails_if_velocities_have_the_wrong_sign(monkeypatch):
    monkeypatch.setattr(own_motion, "KM_S", -own_motion.KM_S)
    assert "95% of node" in failures(own_motion_slice(6))


def test_scans():
    assert_calibrated(scans.calibrate(8, real=False))


def test_scans_fail_if_the_parallax_factors_are_wrong():
    def stretched(known):
        return known | {"scans": replace(known["scans"], parallax_factor=1.2 * known["scans"].parallax_factor)}

    assert "95% of distance" in failures(scans.calibrate(8, real=False, change=stretched))
