"""Companions within a few errors of their primary, steep priors on e, and few positions over many turns."""

import numpy as np
import pytest

import fobos
from fobos.kernels.kepler import ECCENTRICITY
from fobos.sampling import joint
from fobos.sampling.coordinates.rounding import Rounding
from validation.corners import cases, gaps

CASES = cases()


@pytest.mark.parametrize("name", ["2.5 errors from the primary", "`--prior-e power:-0.9`"])
def test_they_agree_with_brute_force(name):
    worst, evidence, reliable = gaps(CASES[name], 600)
    assert worst < 4.5 and abs(evidence) < 4.5 and reliable


def test_one_position_leaves_a_steep_prior_as_it_is_only_with_the_right_jacobian(monkeypatch):
    data = fobos.Observations(epoch=[2000], sep=[500], sep_err=5, pa=[40], pa_err=0.5)
    prior = fobos.Prior(a="log-uniform", e="power:-0.9")

    def share():
        e = fobos.fit(data, mass=1, distance=50, prior=prior, samples=4000, seed=1, threads=1)._record.columns["e"]
        return np.mean(e < 1e-10)

    # Under a log-uniform prior on a, one position says nothing of e.
    expected = (1e-10 / 0.99) ** 0.1
    assert share() == pytest.approx(expected, abs=4.5 * np.sqrt(expected / 3600))
    whole = Rounding.apply

    def short_of_a_factor(self, ellipse, logs):
        before = whole(self, ellipse, logs)
        logs -= np.log(self.power) * (ellipse[ECCENTRICITY] < before)
        return before

    monkeypatch.setattr(Rounding, "apply", short_of_a_factor)
    assert share() < expected / 2


def test_the_papers_windows_with_a_steep_prior_are_not_vouched_for():
    posterior = fobos.fit(**CASES["`--prior-e power:-0.7`"], paper=True, samples=50, seed=1)
    assert any("peaks so sharply" in warning for warning in posterior.warnings)


def test_the_grid_of_periods_agrees_with_the_anchors(monkeypatch):
    known = {"mass": (1.2, 0.1), "distance": 50, "prior": fobos.Prior(a="log-uniform")}
    data, _ = fobos.simulate([2000, 2003, 2011], elements={"a": 1.8, "e": 0.4}, error=3, seed=1, **known)
    whole, used = joint._from_cells, []
    monkeypatch.setattr(joint, "_from_cells", lambda *given: used.append(whole(*given)) or used[-1])
    gridded = fobos.fit(data, samples=1500, seed=1, threads=1, **known)
    assert used[0] is not None
    monkeypatch.setattr(joint, "_from_cells", lambda *_: None)
    anchored = fobos.fit(data, samples=1500, seed=1, threads=1, **known)
    for name in ("period", "e", "inc", "mass"):
        edges = np.quantile(anchored._record.columns[name], [0.2, 0.5, 0.8])
        shares = (gridded._record.columns[name][:, None] < edges).mean(axis=0)
        assert shares == pytest.approx([0.2, 0.5, 0.8], abs=4.5 * np.sqrt(0.5 / 1350)), name
    assert gridded.summary()["log_evidence"] == pytest.approx(anchored.summary()["log_evidence"], abs=0.12)
