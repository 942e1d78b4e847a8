import pytest

import fobos

KNOWN = {"mass": 1, "distance": 50, "samples": 1000, "threads": 1, "seed": 1, "time_limit": 3}


@pytest.mark.parametrize(("error", "flagged"), [(25, True), (8, False)])
def test_a_companion_that_is_hardly_resolved_is_not_vouched_for(error, flagged):
    data = fobos.Observations(epoch=[2000, 2003], raoff=[45, -22], decoff=[60, 72], raoff_err=error, decoff_err=error)
    posterior = fobos.fit(data, **KNOWN, prior=fobos.Prior(a="log-uniform"))
    assert any("hardly resolved" in warning for warning in posterior.warnings) == flagged
    assert posterior.reliable != flagged


@pytest.mark.parametrize(("prior", "flagged"), [("power:-0.8", True), ("beta:0.867,3.03", False)])
def test_a_prior_that_spikes_at_circular_orbits_is_not_vouched_for(prior, flagged):
    data = fobos.Observations(epoch=[2000, 2005], sep=[500, 520], sep_err=10, pa=[40, 52], pa_err=1.2)
    posterior = fobos.fit(data, **KNOWN, prior=fobos.Prior(e=prior))
    assert any("peaks so sharply" in warning for warning in posterior.warnings) == flagged
    assert posterior.reliable != flagged
