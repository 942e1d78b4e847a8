"""Fitting the reference's problems with the package, and measuring how far two answers lie apart."""

import numpy as np

import fobos
from validation.reference import Weighted

SIGMAS = 4.5
SHARES = (0.1, 0.5, 0.9)


def observations(rows):
    names = dict.fromkeys(name for row in rows for name in row)
    return fobos.Observations(**{name: [row.get(name, np.nan) for row in rows] for name in names})


def fit(rows, lifted=False, hierarchy="auto", **keywords):
    """Takes the keywords of the reference's Model, and any others of a fit."""
    prior = fobos.Prior(**{name: keywords.pop(name) for name in ("a", "e", "a_max", "e_max") if name in keywords})
    options = {"samples": 4000, "seed": 1, "threads": 1, "stability": "none"} | keywords
    return fobos.fit(observations(rows), prior=prior, hierarchy=hierarchy, **options)


def evidence_variance(posterior):
    return posterior._record.diagnostics.log_evidence_err**2


def as_reference(posterior, names):
    """Rows that repeat an inner orbit are one family."""
    columns = posterior._record.columns
    family = np.unique(columns["e_in" if "e_in" in columns else "e"], return_inverse=True)[1]
    weight = np.full(len(posterior), 1 / len(posterior))
    return Weighted({name: columns[name] for name in names}, weight, family, posterior.log_evidence)


def deviations(posterior, reference, reference_variance=0.0):
    """In standard errors: the evidence, and the share of the samples below each of the reference's quantiles."""
    drawn = evidence_variance(posterior) + reference_variance
    found = {"log_evidence": (posterior.log_evidence - reference.log_evidence) / np.sqrt(drawn + 1 / reference.size)}
    for name in reference.columns:
        for share in SHARES:
            value, variance = reference.quantile(name, share)
            variance += share * (1 - share) * (1 / posterior.ess + drawn)
            found[f"{name} at {share}"] = (np.mean(posterior._record.columns[name] < value) - share) / np.sqrt(variance)
    return found


def assert_agrees(posterior, reference, reference_variance=0.0):
    assert posterior.reliable, posterior.warnings
    found = deviations(posterior, reference, reference_variance)
    assert not {name: round(sigmas, 1) for name, sigmas in found.items() if not abs(sigmas) < SIGMAS}
