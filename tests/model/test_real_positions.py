"""The likelihood of real positions against quadrature over each group's jitter and share of flips."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import fobos
from tests.model import plain
from validation.reference import wrapped

TRUTH = {"a": 9, "e": 0.4, "inc": 50, "node": 30, "argp": 70, "mean_anomaly": 10, "mass_1": 1, "mass_2": 0.4}
TRUTH |= {"distance": 40}
KNOWN = {"masses": [1, 0.4], "distance": 40}


def observe(count, polar=0.5, noise=2.0, stated=1.0, instruments="A", flipped=0.2, error=4.0):
    """Rows with correlations, a wild one, and shares that are polar, state their errors, and are flipped."""
    rng = np.random.default_rng(count)
    epoch = 2000 + np.linspace(0, 20, count)
    seen = plain.relative(TRUTH, epoch - 2000)[0] * 25 + noise * error * rng.normal(size=(count, 2)) @ [1, 1j]
    seen[count // 2] += 12 * error
    seen *= np.where(rng.permutation(count) < flipped * count, -1, 1)
    is_polar, has_errors = (np.where(rng.permutation(count) < share * count, 1, np.nan) for share in (polar, stated))
    is_offset = np.where(np.isnan(is_polar), 1, np.nan)
    one, two = error * rng.uniform(0.5, 2, (2, count)) * has_errors
    correlation = rng.uniform(-0.8, 0.8, count) * has_errors
    columns = {"sep": abs(seen), "pa": np.angle(seen, deg=True) % 360, "sep_err": one, "seppa_corr": correlation}
    columns = {name: values * is_polar for name, values in (columns | {"pa_err": np.degrees(two / abs(seen))}).items()}
    offsets = {"decoff": seen.real, "raoff": seen.imag, "decoff_err": one, "raoff_err": two, "radec_corr": correlation}
    columns |= {name: values * is_offset for name, values in offsets.items()}
    instrument = np.resize(list(instruments), count)
    return fobos.Observations(epoch=epoch, **columns, instrument=instrument, allow_missing_errors=True)


def row_density(data, row, model, jitter, student):
    """ln of it, in mas and degrees, for each jitter."""
    if np.isfinite(sep := data.sep[row]):
        miss = sep - abs(model), np.degrees(wrapped(np.radians(data.pa[row]) - np.angle(model)))
        stated, added = (data.sep_err[row], data.pa_err[row], data.seppa_corr[row]), np.degrees(jitter / sep)
    else:
        miss = data.decoff[row] - model.real, data.raoff[row] - model.imag
        stated, added = (data.decoff_err[row], data.raoff_err[row], data.radec_corr[row]), jitter
    one, two, correlation = np.nan_to_num(stated)
    mixed = np.full(len(jitter), correlation * one * two)
    covariance = np.array([[one**2 + jitter**2, mixed], [mixed, two**2 + added**2]]).T
    chi2 = np.linalg.inv(covariance) @ miss @ miss
    return (-3 * np.log1p(chi2 / 4) if student else -chi2 / 2) - np.log(2 * np.pi * np.linalg.det(covariance) ** 0.5)


def twin(data, jitter=None, errors=None, flips=False, factors=None):
    """ln L, each group's posterior of the jitter, and each row's probability of a flip."""
    model = plain.relative(TRUTH, data.epoch - 2000)[0] * 25 * [(factors or {}).get(k, 1) for k in data.instrument]
    stated, total, posteriors = np.isfinite(np.fmax(data.sep_err, data.raoff_err)), 0.0, {}
    nodes, weights = np.polynomial.legendre.leggauss(200 if flips else 1)
    share, chances = ((nodes + 1) / 2) ** 4 * flips, np.empty(len(data))  # p^(1/4) is uniform under Beta(1/4, 1)
    for name, has_errors in set(zip(data.instrument, stated, strict=True)):
        rows = np.flatnonzero((data.instrument == name) & (stated == has_errors))
        each = [np.fmax(data.sep_err, offset)[rows] for offset in (data.raoff_err, data.decoff_err)]
        usual = np.median(each if has_errors else 0.05 * np.fmax(data.sep, np.hypot(data.raoff, data.decoff))[rows])
        jitters, log_prior = plain.jitter_grid(usual) if jitter == "fit" else (np.array([jitter or 0.0]), np.zeros(1))
        given, turned = (
            np.array([row_density(data, row, sign * model[row], jitters, errors == "student") for row in rows])
            for sign in (1, -1)
        )
        with np.errstate(divide="ignore"):
            turned = turned[..., None] + np.log(share)
        either = np.logaddexp(given[..., None] + np.log1p(-share), turned)
        logs = either.sum(axis=0) + log_prior[:, None] + np.log(weights / 2)
        total += special.logsumexp(logs)
        apart = "_no_errors" * bool(not has_errors and stated[data.instrument == name].any())
        posteriors[f"jitter_{name}{apart}"] = jitters, plain.shares_of(logs).sum(axis=1)
        chances[rows] = (np.exp(turned - either) * plain.shares_of(logs)).sum(axis=(1, 2))
    return total, posteriors, chances


def weighed(data, options, parameters=(), count=20_000, **more):
    system = plain.system_of(data, **KNOWN, **options, **more)
    trials = plain.copies(system, TRUTH, count, parameters)
    return system.positions, trials, plain.log_likelihood(system.positions, trials)


ROBUST = {"jitter": "fit", "errors": "student", "flips": True}
CASES = {
    "one row": {"count": 1, "flipped": 0},
    "three rows": {"count": 3},
    "no errors": {"count": 6, "stated": 0},
    "four groups": {"count": 14, "stated": 0.6, "instruments": "AB"},
    "overstated errors": {"count": 9, "noise": 0.05, "flipped": 0},
    "understated errors": {"count": 9, "noise": 60, "error": 0.1},
    "doubtful flips": {"count": 12, "error": 60, "polar": 0, "flipped": 0.4},
    "all flipped": {"count": 9, "flipped": 1},
    "many rows": {"count": 110},
}


@pytest.mark.parametrize("polar", [0, 1])
@pytest.mark.parametrize("jitter", [None, 3.0])
@pytest.mark.parametrize(("errors", "flips"), [("student", False), ("student", True), ("gaussian", True)])
@pytest.mark.parametrize("count", [1, 11, 110])
def test_known_errors_give_the_exact_likelihood(count, errors, flips, jitter, polar):
    data, options = observe(count, polar), {"errors": errors, "flips": flips} | ({"jitter": jitter} if jitter else {})
    assert_allclose(weighed(data, options, count=70)[2], twin(data, **options)[0], atol=1e-5, rtol=0)


@pytest.mark.parametrize(("errors", "flips"), list(itertools.product(["gaussian", "student"], [False, True])))
@pytest.mark.parametrize("case", CASES)
def test_a_fitted_jitter_is_integrated_out_and_drawn(case, errors, flips):
    data = observe(**CASES[case] | ({} if flips else {"flipped": 0}))
    options = {"jitter": "fit", "errors": errors, "flips": flips}
    (term, trials, logs), (total, posteriors, _) = weighed(data, options, count=8000), twin(data, **options)
    plain.assert_mean(weight := np.exp(logs - total), 1)
    drawn = plain.columns_of(term, trials)
    assert set(drawn) == set(posteriors)
    for name, posterior in posteriors.items():
        plain.assert_drawn_from(drawn[name], weight, *posterior)


@pytest.mark.parametrize("case", ["doubtful flips", "four groups", "three rows"])
def test_the_probabilities_of_flips(case):
    data = observe(**CASES[case])
    (term, trials, logs), chances = weighed(data, {"robust": True}), twin(data, **ROBUST)[2]
    picked = np.searchsorted(plain.shares_of(logs).cumsum(), (np.arange(len(logs)) + 0.5) / len(logs))
    assert_allclose(term.findings(trials.take(picked))["positions"]["flipped"], chances, atol=0.01)
    assert case != "doubtful flips" or (abs(chances - 0.5) < 0.4).sum() >= 2


def test_errors_of_north_and_scale_move_only_their_instruments():
    data, shared = observe(12, instruments="ABC"), {"north_error": ["2", "B=0.5"], "scale_error": ["C=0.02"]}
    term, trials, logs = weighed(data, ROBUST, [1.0, -2.0, 0.5, 1.5], **shared)
    drawn = {name: values[0] for name, values in plain.columns_of(term, trials).items() if "error" in name}
    assert drawn == {"north_error_A": 2.0, "north_error_B": -1.0, "north_error_C": 1.0, "scale_error_C": 0.03}
    factors = {name: np.exp(1j * np.radians(drawn[f"north_error_{name}"])) for name in "ABC"}
    factors["C"] *= 1.03
    plain.assert_mean(np.exp(logs - twin(data, **ROBUST, factors=factors)[0]), 1)


def test_dead_trials_stay_dead_and_leave_the_others_alone():
    term, trials, logs = weighed(observe(14, stated=0.6, instruments="AB"), ROBUST, count=200)
    trials.ellipses[:, :, ::64] = np.nan
    logs[::64] = np.nan
    assert_allclose(plain.log_likelihood(term, trials), logs)
