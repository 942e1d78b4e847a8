"""Quantiles and evidence against importance sampling in orbital elements, which shares no code with the package."""

import numpy as np
import pytest

from validation.comparing import assert_agrees, fit
from validation.reference import Model, motion, offsets, polar, radial

SUN = {"masses": [1.0], "distance": 50.0}
ARC = [polar(2000, 500, 10, 40, 1.2), polar(2005, 520, 10, 52, 1.2)]
LONGER_ARC = [polar(2000, 500, 20, 40, 1.5), polar(2005, 520, 20, 52, 1.5), polar(2011, 530, 20, 65, 1.5)]

GEOMETRIES = {
    "opposite sides": [polar(2000, 100, 6, 10, 4), polar(2006, 120, 6, 190, 4)],
    "radial": [polar(2000, 500, 8, 40, 1), polar(2005, 580, 8, 40, 1)],
    "near escape": [offsets(2000, 0, 500, 15), offsets(2004, 138, 485, 15)],
    "2σ past escape": [offsets(2000, 0, 500, 40), offsets(2004, 245, 436, 40)],
    "barely moving": [offsets(2000, 300, 400, 1), offsets(2002, 302, 401, 1)],
    "errors wider than the motion": [offsets(2000, 3000, 4000, 30), offsets(2002, 3020, 3970, 30)],
    "the same, across north": [
        polar(2000, 3000, 40, 359.5, 1),
        polar(2001, 3050, 20, 0.5, 0.5),
        polar(2002, 3000, 20, 0, 2),
    ],
    "errors like the separation": [polar(2000, 75, 25, 40, 19), polar(2003, 75, 25, 90, 19)],
    "two epochs, many turns": [polar(2000, 40, 3, 40, 5), polar(2040, 50, 3, 130, 5)],
    "three epochs, many turns": [polar(2000, 40, 6, 40, 12), polar(2009, 50, 6, 130, 12), polar(2020, 35, 6, 290, 12)],
    "one date": [ARC[0], polar(2000, 510, 14, 41, 2)],
    "shared dates": [*ARC, polar(2000, 510, 14, 41, 2), offsets(2000, 320, 380, 15), polar(2005, 505, 15, 53, 2)],
    "correlations": [
        offsets(2000, 320, 380, 8, 14, 0.8),
        polar(2003, 510, 15, 47, 2, -0.7),
        offsets(2006, 420, 310, 15, 9, -0.6),
    ],
    "proper motion": [ARC[0], motion(2000, 15, -10, 2, 3, 0.5)],
    "later proper motion": [ARC[0], motion(2010, 15, -15, 2, 3, 0.5)],
    "whole velocity": [ARC[0], motion(2000, 15, -10, 3, 3, 0.5), radial(2000, 3, 0.7)],
    "arc and radial velocity": [*ARC, radial(2002, -3, 1)],
    "two radial velocities": [polar(2000, 100, 6, 10, 4), radial(2001, 8, 1.5), radial(2005, -5, 1.5)],
}
SETTINGS = {
    "log-uniform": {"a": "log-uniform"},
    "thermal": {"e": "thermal"},
    "power": {"e": "power:-0.3"},
    "beta": {"e": "beta:0.867,3.03"},
    "beta up to 1": {"e": "beta:2,0.5", "e_max": 1},
    "low a_max": {"a_max": 25},
    "low e_max": {"e_max": 0.3},
    "loose parallax": {"distance": None, "parallax": (20, 5)},
    "loose distance": {"distance": (50, 25)},
    "loose masses": {"masses": [(1, 0.7), (0.2, 0.4)], "distance": (50, 8)},
    "jitter": {"jitter": 9},
}
PAPER = {
    "three epochs": LONGER_ARC,
    "four epochs": [*LONGER_ARC, polar(2014, 520, 30, 73, 3)],
    "slow": [polar(2000, 5000, 100, 40, 0.5), polar(2001, 5030, 100, 40.3, 0.5), polar(2003, 5010, 100, 40.1, 0.5)],
}


def check(rows, size=1500, **keywords):
    reference, posterior = Model(rows, **keywords).sample(size, most_batches=30), fit(rows, **keywords)
    assert reference.size > 200
    assert_agrees(posterior, reference)
    return posterior


@pytest.mark.parametrize("name", GEOMETRIES)
def test_geometry(name):
    check(GEOMETRIES[name], **SUN)


@pytest.mark.parametrize("name", SETTINGS)
def test_prior_and_scales(name):
    check(ARC, 3000, **SUN | SETTINGS[name])


@pytest.mark.parametrize("name", PAPER)
def test_the_papers_model(name):
    check(PAPER[name], paper=True, masses=[(1, 0.1)], distance=(50, 1))


def test_the_papers_limits_are_lifted():
    """The measured speed is so far past escape that 100 GM/v² is under half the separation."""
    rows = [polar(2000, 5000, 450, 40, 1), polar(2002, 5800, 450, 40, 1)]
    assert any("lifted" in warning for warning in check(rows, paper=True, lifted=True, **SUN).warnings)


def test_a_radial_velocity_is_not_folded():
    """Moving anticlockwise and receding, a companion is near its ascending node."""
    posterior = fit([*ARC, radial(2002, 4, 0.3)], **SUN)
    assert np.mean(np.cos(np.radians(posterior._record.columns["node"] - 45)) > 0) > 0.8
    assert (posterior._record.summarised("argp") == posterior._record.columns["argp"]).all()


def inner(body, delay=0):
    return [polar(2000 + delay, 100, 8, 40, 5, body=body), polar(2002 + delay, 110, 8, 80, 5, body=body)]


def outer(body, sep=800, turn=2, delay=0):
    return [
        polar(2000 + delay, sep, 15, 200, 1, body=body),
        polar(2004 + delay, sep + 10, 15, 200 + turn, 1, body=body),
    ]


def distant_pair(delay=0):
    first = [offsets(2000, 1000, 1000, 10), offsets(2003, 1030, 975, 10)]
    return [*first, offsets(2000 + delay, 1100, 1030, 10, body=2), offsets(2003 + delay, 1100, 1060, 10, body=2)]


STARS = {"masses": [1, 0.5, 0.3], "distance": 50.0, "stability": "mardling-aarseth", "hierarchy": "AB-C"}
LOOSE = {"masses": [(1, 0.2), (0.5, 0.2), (0.3, 0.1)], "distance": (50, 3)}
PLANETS = {"masses": [(1, 0.1), (0.003, 0.002), (0.005, 0.002)], "stability": "petrovich"}
TRIPLES = {
    "AB-C, other dates": (inner(1, delay=1) + outer(2), LOOSE),
    "AC-B": (inner(2) + outer(1), {"hierarchy": "AC-B"}),
    "AC-B, other dates": (inner(2) + outer(1, delay=1.5), {"hierarchy": "AC-B", **LOOSE}),
    "A-BC": (distant_pair(), {"hierarchy": "A-BC"}),
    "A-BC, other dates": (distant_pair(0.2), {"hierarchy": "A-BC", **LOOSE}),
    "Petrovich": (inner(1) + outer(2, 300, 15), PLANETS),
    "near the stability limit": (inner(1) + outer(2, 330, 18), {}),
    "paper": (inner(1) + outer(2), {"paper": True}),
    "inner radial velocity": ([*inner(1), *outer(2), radial(2001, 5, 3)], {}),
    "outer radial velocity": ([*inner(1), *outer(2), radial(2001, 4, 1.5, body=2)], {}),
    "proper motions": ([inner(1)[0], outer(2)[0], motion(2000, 20, -25, 5), motion(2000, 0, 5, 4, body=2)], {}),
    "A-BC, velocities": (
        [*distant_pair()[::2], radial(2001, 4, 1.5, body=2), motion(2001, 10, -8, 5)],
        {"hierarchy": "A-BC"},
    ),
}


@pytest.mark.parametrize("name", TRIPLES)
def test_triple(name):
    rows, keywords = TRIPLES[name]
    check(rows, 500, **STARS | keywords)


def test_the_share_that_stability_removed():
    rows = inner(1) + outer(2)
    stable, free = (Model(rows, **STARS | {"stability": name}).sample(1000) for name in ("mardling-aarseth", "none"))
    kept = 1 - fit(rows, **STARS)._record.diagnostics.stability_removed
    error = np.sqrt(1 / stable.size + 1 / free.size + 1 / 300)  # it is measured with 300 effective trials
    assert abs(np.log(kept) - stable.log_evidence + free.log_evidence) < 4.5 * error


def observed(elements, dates, errors, rng):
    model = Model([offsets(dates[0], 1, 1, 1)], **SUN)
    skies = [20 * model.relative(np.array([[1, 20, *elements]]).T, 1, date)[0, 0] for date in dates]
    noise = rng.normal(size=(2, len(dates))) * errors
    return [
        offsets(*row) for row in zip(dates, np.imag(skies) + noise[0], np.real(skies) + noise[1], errors, strict=True)
    ]


SHARP = {
    "seven turns of an eccentric orbit": ((3, 0.8, 1.0, 2.0, 0.7, 4.0), 7 * 3**1.5, [0.5] * 12),
    "interferometry and imaging": ((6, 0.4, 2.2, 5.0, 2.5, 1.0), 12, [10, 0.05, 10, 0.05, 0.05, 10, 0.05, 10, 0.05]),
}


@pytest.mark.parametrize("name", SHARP)
def test_a_sharp_posterior(name):
    (elements, span, errors), rng = SHARP[name], np.random.default_rng(0)
    rows = observed(elements, 2000 + span * np.sort(rng.random(len(errors))), errors, rng)
    known = {"masses": [(1, 0.05)], "distance": (50, 0.1)}
    assert_agrees(fit(rows, **known), Model(rows, **known).sample_near(elements))


@pytest.mark.parametrize(
    ("rows", "keywords"),
    [
        ([offsets(2000, 45, 60, 25), offsets(2003, -22.5, 71.5, 25)], {"a": "log-uniform"}),
        ([offsets(2000, 37.5, 50, 25), offsets(2003, -18.8, 59.6, 25)], {}),
        ([offsets(2000, 60, 80, 25)], {"a": "log-uniform"}),
        (ARC, {"e": "power:-0.8"}),
    ],
    ids=["two 3σ positions", "two 2.5σ positions", "one 4σ position", "a spike at e = 0"],
)
def test_a_posterior_with_a_singular_corner_is_right_or_flagged(rows, keywords):
    """Much of each lies at tiny a or tiny e, where the weights have no finite variance."""
    posterior = fit(rows, **SUN, **keywords, samples=10_000, time_limit=1)
    if posterior.reliable:
        assert_agrees(posterior, Model(rows, **SUN, **keywords).sample(20_000))
