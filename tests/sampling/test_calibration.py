"""Slices of the calibration: the truth must rank uniformly among the samples, and must not if a weight is wrong."""

import numpy as np
import pytest
from scipy import stats

from fobos.kernels.kepler import ECCENTRICITY
from fobos.sampling.coordinates import space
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


@pytest.mark.parametrize(("count", "epochs"), [(50, (1, 30)), (150, (2, 2)), (400, (1, 1))])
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
