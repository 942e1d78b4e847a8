"""Whole fits against a broader sample that is weighted afterwards, by likelihoods that use no code of the product."""

import math

import numpy as np
import pytest
from scipy import special, stats

import fobos
from fobos.model.data.velocities import Velocities
from tests.model import plain
from validation.comparing import as_reference, assert_agrees, evidence_variance, fit
from validation.reference import ELEMENTS, Model, Weighted, kepler_vector, offsets

KNOWN = {"masses": [(1, 0.1), (0.3, 0.05)], "distance": (50, 2), "a": "log-uniform", "a_max": 3000}
TRIPLE = KNOWN | {"masses": [(1, 0.1), (0.5, 0.05), (0.3, 0.05)], "hierarchy": "AB-C", "stability": "mardling-aarseth"}
ARC = [offsets(2000, 320, 380, 8), offsets(2005, 410, 320, 8), offsets(2011, 480, 225, 8)]
INNER = [offsets(2000, 130, 150, 10), offsets(2003, 185, 90, 10)]
OUTER = [offsets(2000, -800, -2200, 12, body=2), offsets(2003, -780, -2215, 12, body=2)]
BINARY_NAMES = (*ELEMENTS, "period", "mass_1", "mass_2", "distance")
TRIPLE_NAMES = (*(name + end for end in ("_in", "_out") for name in ELEMENTS), "mass_1", "mass_2", "mass_3", "distance")


def weighted(sample, log_factor, least=300):
    """The sample, with its density multiplied by a factor."""
    weight = sample.weight * np.exp(log_factor - log_factor.max())
    log_evidence = sample.log_evidence + log_factor.max() + math.log(weight.sum())
    found = Weighted(sample.columns, weight / weight.sum(), sample.family, log_evidence)
    assert found.size > least
    return found


def assert_follows(narrow, broad, names, log_factor):
    """`log_factor` goes from the columns of the broad fit to ln of what the narrow one's density has more."""
    assert broad.reliable, broad.warnings
    reference = weighted(as_reference(broad, names), log_factor(broad._record.columns))
    assert_agrees(narrow, reference, evidence_variance(broad))


def about_barycentre(columns, date, body, moving=False):
    """North + i east in mas, or else the radial velocity in km/s, of a binary or a triple AB-C that starts in 2000."""
    total, found = columns["mass_1"], 0.0
    for joining, end in enumerate(("_in", "_out") if "mass_3" in columns else ("",), 1):
        total, (a, e, *angles) = total + columns[f"mass_{joining + 1}"], (columns[name + end] for name in ELEMENTS)
        sky, depth = kepler_vector((a, e, *np.radians(angles)), total, date - 2000, moving)
        share = (body == joining) - columns[f"mass_{joining + 1}"] / total * (body <= joining)
        found = found + share * (depth * plain.KM_S if moving else sky * 1000 / columns["distance"])
    return found


def place(columns, row):
    return about_barycentre(columns, row["epoch"], row["object"]) - about_barycentre(columns, row["epoch"], 0)


def log_gaussian(row, model):
    miss, variance = abs(row["decoff"] + 1j * row["raoff"] - model), row["raoff_err"] ** 2
    return -(miss**2) / (2 * variance) - math.log(2 * math.pi * variance)


def log_robust(columns, rows):
    """Of one group, whose rows have round errors."""
    seen = np.array([[row["decoff"] + 1j * row["raoff"]] for row in rows])
    error = np.array([[row["raoff_err"]] for row in rows])
    model, (nodes, weights) = np.array([place(columns, row) for row in rows]), np.polynomial.legendre.leggauss(9)
    squares, total = abs(np.array([seen - model, seen + model])) ** 2, 0.0
    for jitter, log_prior in zip(*plain.jitter_grid(np.median(error), 37), strict=True):
        given, turned = (1 + squares / (4 * (error**2 + jitter**2))) ** -3 / (2 * math.pi * (error**2 + jitter**2))
        for share, weight in zip(((nodes + 1) / 2) ** 4, weights / 2, strict=True):
            total = total + math.exp(log_prior) * weight * (given + share * (turned - given)).prod(axis=0)
    return np.log(total)


def log_velocities(columns, data):
    """Of one instrument's velocities of the primary."""
    misses = np.transpose(
        [rv - about_barycentre(columns, date, 0, True) for date, rv in zip(data.epoch, data.rv, strict=True)]
    )
    jitters, log_prior = plain.jitter_grid(np.median(data.rv_err), 37)
    logs = np.array([plain.over_zero_point(misses, data.rv_err**2 + jitter**2)[0] for jitter in jitters])
    return special.logsumexp(logs + log_prior[:, None], axis=0)


def log_acceleration(columns, data):
    def track(dates):
        return np.array([about_barycentre(columns, date, 0) for date in dates])

    misses = (data.motion[:, :, None] - plain.three_motions(track, panels=1)).reshape(6, -1)
    covariance = np.kron(np.diag(data.correlation), [[0, 1], [1, 0]]) + np.eye(6)
    covariance *= np.outer(data.error, data.error)
    return plain.over_flat_priors(np.tile(np.eye(2), (3, 1)), covariance, misses)[0]


def velocities(slope, error):
    epoch = np.array([2000, 2001.5, 2002, 2004, 2005])
    return Velocities(epoch=epoch, rv=3 + slope * (epoch - 2000) + error * np.array([1, -1, 0, -1, 1]), rv_err=error)


@pytest.fixture(scope="module")
def arc():
    return fit(ARC, **KNOWN, samples=100_000, seed=2)


def log_window(inside):
    return np.where(inside, 0.0, -np.inf)


@pytest.mark.parametrize(
    ("assume", "log_factor"),
    [
        ({"period": "..150"}, lambda own: log_window(own["period"] < 150)),
        ({"inc": "51+-8"}, lambda own: -(((own["inc"] - 51) / 8) ** 2) / 2),
        ({"node": "350..20"}, lambda own: log_window((own["node"] > 350) | (own["node"] < 20))),
        ({"argp": "5+-15"}, lambda own: -((np.minimum(abs(own["argp"] - 5), 365 - own["argp"]) / 15) ** 2) / 2),
    ],
    ids=["window", "normal", "wrapped window", "wrapped normal"],
)
def test_an_assumption_is_a_weight(arc, assume, log_factor):
    assert_follows(fit(ARC, **KNOWN, assume=assume), arc, BINARY_NAMES, log_factor)


def test_an_assumption_that_keeps_one_sample_in_ten_thousand(arc):
    e, node = np.quantile(arc._record.columns["e"], [0.6, 0.61]), np.quantile(arc._record.columns["node"], [0.3, 0.31])
    kept, count, fits = [], 250_000, 6
    for seed in range(fits):
        columns = fit(ARC, **KNOWN, samples=count, seed=3 + seed)._record.columns
        inside = (np.digitize(columns["e"], e) == 1) & (np.digitize(columns["node"], node) == 1)
        kept.append([columns[name][inside] for name in BINARY_NAMES])
    columns = dict(zip(BINARY_NAMES, np.hstack(kept), strict=True))
    size = len(columns["e"])
    share = size / (count * fits)
    assert 0.4e-4 < share < 2.5e-4
    family = np.unique(columns["e"], return_inverse=True)[1]
    reference = Weighted(columns, np.full(size, 1 / size), family, arc.log_evidence + math.log(share))
    assume = {"e": "{}..{}".format(*e), "node": "{}..{}".format(*node)}
    assert_agrees(fit(ARC, **KNOWN, assume=assume), reference)


def test_errors_of_north_and_scale():
    """The reference draws from the prior, with errors so wide that they cover the shared ones."""
    errors = {"raoff_err": 20, "decoff_err": 20}
    rows = [row | errors | {"instrument": name} for row, name in zip(ARC, "ABA", strict=True)]
    blurred = [row | {"raoff_err": 36, "decoff_err": 36} for row in ARC]
    sample = Model(blurred, **KNOWN | {"masses": [(1.3, 0.1)]}).sample(6000, most_batches=30)
    rng, count = np.random.default_rng(0), len(sample.weight)
    north, scale = rng.normal(0, [[3], [1.5]], (2, count)), rng.normal(0, 0.05, count)
    sample.columns.update(north_error_A=north[0], north_error_B=north[1], scale_error_B=scale)
    columns = sample.columns | {"mass_1": sample.columns["mass"], "mass_2": 0}
    factors = {"A": np.exp(1j * np.radians(north[0])), "B": np.exp(1j * np.radians(north[1])) * (1 + scale)}
    logs = 0.0
    for row, wide in zip(rows, blurred, strict=True):
        model = place(columns, row)
        logs = logs + log_gaussian(row, model * factors[row["instrument"]]) - log_gaussian(wide, model)
    shared = {"north_error": ["3", "B=1.5"], "scale_error": ["B=0.05"], "samples": 4000, "seed": 1, "threads": 1}
    data = fobos.Observations(**{name: [row[name] for row in rows] for name in rows[0]})
    posterior = fobos.fit(
        data, mass=(1.3, 0.1), distance=(50, 2), prior=fobos.Prior("log-uniform", a_max=3000), **shared
    )
    assert_agrees(posterior, weighted(sample, logs))


def test_one_image_with_an_acceleration():
    image, known = [offsets(2000, 900, 700, 10)], KNOWN | {"masses": [(1, 0.1), "log-uniform:0.01,1"]}
    data = plain.acceleration(np.add([[-0.5, -0.7], [0, 0], [0.5, 0.6]], [120, -45]), scale=3)
    broad = fit(image, **known, samples=60_000, seed=2)
    assert_follows(fit(image, **known, hgca=data), broad, BINARY_NAMES, lambda own: log_acceleration(own, data))


def test_robust_positions_with_velocities():
    rows, data = [*ARC, offsets(2008, -445, -275, 8)], velocities(0.05, 0.04)
    broad = fit(rows, **KNOWN, robust=True, samples=20_000, seed=2)
    narrow = fit(rows, **KNOWN, robust=True, rv=data)
    assert_follows(narrow, broad, (*BINARY_NAMES, "jitter"), lambda own: log_velocities(own, data))


@pytest.fixture(scope="module")
def triple():
    return fit(INNER + OUTER, **TRIPLE, samples=30_000, seed=2)


def test_a_triple_with_velocities_and_an_acceleration(triple):
    rv, hgca = velocities(0.15, 0.15), plain.acceleration(np.add([[1, -2], [0, 0], [-3, 2]], [120, -45]), scale=60)
    narrow = fit(INNER + OUTER, **TRIPLE, rv=rv, hgca=hgca, samples=1200)
    assert_follows(narrow, triple, TRIPLE_NAMES, lambda own: log_velocities(own, rv) + log_acceleration(own, hgca))


def test_a_triple_with_a_free_mass(triple):
    def log_factor(own):
        return stats.norm(0.3, 0.05).logpdf(own["mass_3"]) - stats.loguniform(1e-6, 1e3).logpdf(own["mass_3"])

    broad = fit(INNER + OUTER, **TRIPLE | {"masses": [*TRIPLE["masses"][:2], "free"]}, samples=20_000)
    assert_follows(triple, broad, TRIPLE_NAMES, log_factor)


def test_a_robust_triple(triple):
    def log_factor(own):
        return sum(log_gaussian(row, place(own, row)) for row in INNER + OUTER) - log_robust(own, INNER + OUTER)

    assert_follows(triple, fit(INNER + OUTER, **TRIPLE, robust=True, samples=2500), TRIPLE_NAMES, log_factor)
