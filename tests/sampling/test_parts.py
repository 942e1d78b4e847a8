"""More than two orbits, against fits that need no assembly: of each planet alone, and of all the orbits at once."""

from itertools import pairwise

import numpy as np
import pytest

import fobos
from fobos.model.data.observations import columns_of
from fobos.sampling import sampler
from fobos.sampling.parts import assembly

PRIOR = fobos.Prior(a="log-uniform", a_max=1000)
QUICK = {"prior": PRIOR, "distance": 40, "threads": 1, "seed": 1}
ORBITS = {
    f"{name}_{k}": value
    for k, a in enumerate((15, 35, 80), 1)
    for name, value in {"a": a, "e": 0.1, "inc": 40, "node": 60}.items()
}
WEIGHTLESS = {"masses": [1.2, 1e-9, 1e-9, 1e-9], "hierarchy": "((A,B),C),D"}
pytestmark = pytest.mark.usefixtures("without_the_unstable_share")


@pytest.fixture
def without_the_unstable_share(monkeypatch):
    monkeypatch.setattr("fobos.fitting.fit.stability_removed", lambda *_: None)


def sigmas(fitted, name, values, weight=None, count=None):
    """The worst gap between the shares under three quantiles of some values, in its errors."""
    weight = np.ones(len(values)) if weight is None else weight
    count = count or weight.sum() ** 2 / (weight**2).sum()
    levels = np.array([0.16, 0.5, 0.84])
    edges = np.quantile(values, levels, weights=weight, method="inverted_cdf")
    shares = (fitted._record.columns[name][:, None] < edges).mean(axis=0)
    return (abs(shares - levels) / np.sqrt(levels * (1 - levels) * (1.5 / count + 1.5 / fitted.ess))).max()


@pytest.fixture(scope="module")
def planets():
    data, _ = fobos.simulate([2010, 2012, 2016], elements=ORBITS, error=4, distance=40, seed=1, **WEIGHTLESS)
    alone = [fobos.Observations(**columns_of(data[data.object == k]) | {"object": 1}) for k in (1, 2, 3)]
    return data, [fobos.fit(one, mass=1.2, samples=60_000, **QUICK | {"seed": k}) for k, one in enumerate(alone)]


def disagreements(planets, keep, **options):
    """With the planets' own fits, of which `keep` chooses the rows that go together."""
    data, alone = planets
    fitted = fobos.fit(data, samples=2000, **WEIGHTLESS, **QUICK, **options)
    own = [one._record.columns for one in alone]
    kept = keep(own) * 1.0
    found = {
        f"{name}_{k}": sigmas(fitted, f"{name}_{k}", one[name], kept)
        for k, one in enumerate(own, 1)
        for name in ("a", "e", "inc")
    }
    expected = sum(one.summary()["log_evidence"] for one in alone) + np.log(kept.mean())
    error = np.sqrt(fitted.summary()["log_evidence_err"] ** 2 + 1 / kept.sum() + 0.015**2)
    found["evidence"] = abs(fitted.summary()["log_evidence"] - expected) / error
    return [name for name, size in found.items() if size > 4.5]


def apart(own):
    return np.all([one["a"] * (1 + one["e"]) < two["a"] * (1 - two["e"]) for one, two in pairwise(own)], 0)


def test_weightless_planets_have_the_posteriors_of_their_own_fits(planets):
    assert not disagreements(planets, lambda own: np.ones(len(own[0]["a"])), stability="none")


def test_stability_and_coplanarity_keep_the_rows_that_meet_them(planets):
    def keep(own):
        inc, node = (np.radians([one[name] for one in own]) for name in ("inc", "node"))
        cosine = np.cos(inc[1:]) * np.cos(inc[:-1]) + np.sin(inc[1:]) * np.sin(inc[:-1]) * np.cos(np.diff(node, axis=0))
        return apart(own) & (cosine > np.cos(np.radians(45))).all(axis=0)

    assert not disagreements(planets, keep, stability="non-crossing", assume={"inc_mutual": "0..45"})


def test_the_comparison_fails_if_candidates_are_not_taken_by_their_chances(planets, monkeypatch):
    monkeypatch.setattr(assembly, "_pick", lambda chance, rng: chance.argmax(axis=0))
    assert disagreements(planets, apart, stability="non-crossing")


def test_two_pairs_with_photocentres_agree_with_one_proposal_for_all(monkeypatch):
    known = {"masses": [(1, 0.1), 0.6, (0.8, 0.1), 0.5], "hierarchy": "(A,B),(C,D)"}
    elements = {"a_1": 12, "a_2": 300, "a_3": 15, "e_1": 0.3, "e_2": 0.2, "e_3": 0.4}
    pairs = ["AB", "CD", "AB,CD"]
    data, _ = fobos.simulate([2010, 2014], elements=elements, pairs=pairs, error=4, distance=40, seed=2, **known)
    in_parts = fobos.fit(data, samples=2000, **known, **QUICK)
    monkeypatch.setattr(sampler, "_MOST_JOINT", 3)
    whole = fobos.fit(data, samples=2000, **known, **QUICK)
    for name in ("a_1", "e_2", "a_2", "inc_3", "inc_mutual_1_2", "inc_mutual_2_3", "mass_1", "flux_ratio_CD"):
        assert sigmas(in_parts, name, whole._record.columns[name], count=whole.ess) < 4.5, name
    assert in_parts.summary()["log_evidence"] == pytest.approx(whole.summary()["log_evidence"], abs=0.15)


def test_a_triple_has_the_same_orbits_from_either_star_of_its_pair():
    """With B known far better than C, the errors of C are the same from both."""
    known, dates = {"masses": [(1, 0.1), (0.6, 0.06), 0.4]}, [2010, 2013, 2016]
    seen, _ = fobos.simulate(dates, elements={"a_in": 15, "a_out": 150}, distance=40, noise=False, seed=3, **known)
    b, c = (seen.sep[seen.object == k] * np.exp(1j * np.radians(seen.pa[seen.object == k])) for k in (1, 2))
    fits = []
    for origin, sky in ((0, np.append(b, c)), (1, np.append(b, c - b))):
        error = np.repeat([0.2, 5], 3)
        data = fobos.Observations(
            epoch=dates * 2, object=np.repeat([1, 2], 3), origin=np.repeat([0, origin], 3),
            raoff=sky.imag, decoff=sky.real, raoff_err=error, decoff_err=error,
        )  # fmt: skip
        fits.append(fobos.fit(data, samples=2000, **known, **QUICK))
    for name in ("a_in", "e_in", "a_out", "e_out", "inc_out", "inc_mutual", "mass_2"):
        assert sigmas(fits[0], name, fits[1]._record.columns[name], count=fits[1].ess) < 4.5, name


def test_auto_weighs_the_order_of_two_planets_that_look_equally_far():
    data = fobos.Observations(
        epoch=[2010] * 3, object=[1, 2, 3], sep=[200, 1000, 1000.1], pa=[10, 100, 250], sep_err=2, pa_err=0.3
    )
    fitted = fobos.fit(data, masses=[1, 0.001, 0.001, 0.001], samples=500, **QUICK)
    tried = fitted.summary()["multiple"]["hierarchies"]
    assert [one["hierarchy"] for one in tried] == ["((A,B),C),D", "((A,B),D),C"]
    assert tried[0]["log_evidence"] == pytest.approx(tried[1]["log_evidence"], abs=0.7)
    assert any("((A,B),D),C is also possible" in warning for warning in fitted.warnings)
