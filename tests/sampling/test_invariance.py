"""What must not change the answer: the anchors, the method, the threads and how the data are written."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fobos.sampling.coordinates.choices import choices
from fobos.sampling.coordinates.position_velocity import PositionAndVelocity
from fobos.sampling.coordinates.space import Space
from fobos.sampling.coordinates.two_positions import TwoPositions
from fobos.sampling.proposals.adapt import refine
from fobos.sampling.proposals.pooled import Pool
from fobos.sampling.proposals.proposal import Proposal
from fobos.sampling.run import Run
from validation.comparing import SIGMAS, as_reference, assert_agrees, evidence_variance, fit
from validation.reference import ELEMENTS, Model, motion, offsets, polar, radial

KNOWN = {"masses": [(1, 0.1)], "distance": (50, 2)}
TRIPLE = {"masses": [(1, 0.1), 0.5, (0.3, 0.05)], "distance": 50.0, "stability": "mardling-aarseth"}
ARC = [polar(2000, 500, 20, 40, 1.5), offsets(2005, 410, 320, 20), polar(2011, 530, 20, 65, 1.5, 0.4)]
BOXES = [polar(2000, 500, 20, 40, 1.5), polar(2005, 520, 20, 52, 1.5), polar(2011, 530, 20, 65, 1.5)]
TURNS = [polar(2000, 40, 5, 40, 9), polar(2004, 50, 5, 130, 9), polar(2011, 35, 5, 290, 9)]
INNER = [polar(2000, 100, 10, 40, 8), polar(2002, 110, 10, 80, 8)]
OUTER = [polar(2000, 800, 40, 200, 2, body=2), polar(2004, 810, 40, 204, 2, body=2)]


def spaces_of(rows, hierarchy="", **keywords):
    """Every kind of anchor that is ever tried."""
    record = fit(rows, **keywords, hierarchy=hierarchy or "auto", samples=10)._record
    system, rng = record.system, np.random.default_rng(0)
    options = choices(system, rng)
    spaces = [Space(system, [own[k % len(own)] for own in options]) for k in range(max(map(len, options)))]
    return list({space.identity: space for space in spaces}.values())


def assert_same_evidence(pool, reference, run):
    total = squares = trials = 0
    # One heavy draw can undo the count, and it then takes many more trials to recover.
    while trials < 2e7 and total**2 <= (1500 if trials < 2e6 else 100) * squares:
        chunk = pool.draw(run.keys(1)[0], 16_384)
        weight = np.nan_to_num(np.exp(chunk.log_weight - reference.log_evidence)) * (chunk.violation == 0)
        total, squares, trials = total + weight.sum(), squares + (weight**2).sum(), trials + chunk.trials
    assert total**2 > 100 * squares
    assert abs(math.log(total / trials)) < SIGMAS * math.sqrt(squares / total**2 + 1 / reference.size)


@pytest.mark.parametrize(
    ("rows", "keywords"),
    [([*ARC, motion(2005, 12, -15, 8)], {}), (BOXES, {"paper": True}), (TURNS, {})],
    ids=["arc", "paper", "turns"],
)
def test_the_evidence_is_the_same_for_all_anchors_and_their_blend(rows, keywords):
    spaces, run = spaces_of(rows, **KNOWN, **keywords), Run(0, 1, 300)
    reference = Model(rows, **KNOWN, **keywords).sample(2000, most_batches=30)
    assert len(spaces) > 1
    with run.running():
        wide = [Proposal(space) for space in spaces]
        adapted = [refine(proposal.sample(run, 30_000), run, 3000, 0.3, least_size=300).proposal for proposal in wide]
        for proposal in (*wide, *adapted):
            assert_same_evidence(Pool((proposal,)), reference, run)
        for floor in (-8, 2):  # under which draws are thinned: hardly any, then most
            assert_same_evidence(Pool(tuple(adapted), reference.log_evidence + floor), reference, run)


def test_both_kinds_of_anchor_are_compared():
    kinds = {type(space.coordinates[0]) for space in spaces_of([*ARC, motion(2005, 12, -15, 8)], **KNOWN)}
    assert kinds == {TwoPositions, PositionAndVelocity}


@pytest.mark.parametrize(
    ("rows", "keywords"),
    [
        ([*ARC, motion(2005, 12, -15, 8), radial(2003, 2, 1)], KNOWN),
        (
            [offsets(2000, 3000, 4000, 30), offsets(2002, 3020, 3970, 30)],
            {"masses": [(1, 0.3), (0.2, 0.1)], "parallax": (20, 1)},
        ),
        (BOXES, {"paper": True, **KNOWN}),
        (TURNS, KNOWN),
        (INNER + OUTER, {"hierarchy": "AB-C", **TRIPLE}),
        ([*INNER, *OUTER, motion(2001, 0, 5, 4, body=2)], {"hierarchy": "AB-C", **TRIPLE}),
    ],
    ids=["velocities", "tethered", "paper", "turns", "triple", "triple with a velocity"],
)
def test_locate_inverts_place(rows, keywords):
    for space in spaces_of(rows, **keywords):
        with np.errstate(all="ignore"):
            points, placed, log_weight = Proposal(space).draw(5, 4096)
            alive = np.flatnonzero(np.isfinite(log_weight) & (placed.orbits.ellipses[:, 2] < 0.999).all(axis=0))
            found = space.locate(space.system.view(placed.orbits.block[:, alive].copy()))
        assert len(alive) > 100
        assert (found.branch == points.branch[alive]).all()
        assert_allclose(found.x, points.x[:, alive], atol=1e-5)


@pytest.mark.parametrize(
    ("rows", "keywords"),
    [
        (ARC[:2], {"a_max": 300, **KNOWN}),
        (ARC[:2], {"a": "log-uniform", "e": "thermal", **KNOWN}),
        ([*ARC[:2], radial(2003, 2, 1)], {"a_max": 300, **KNOWN}),
        (BOXES, {"paper": True, **KNOWN}),
        (INNER + OUTER, {"hierarchy": "AB-C", "a_max": 20_000, **TRIPLE}),
        (INNER + OUTER, {"hierarchy": "AB-C", "paper": True, **TRIPLE}),
    ],
    ids=["binary", "other priors", "radial velocity", "paper", "triple", "paper triple"],
)
def test_brute_force_gives_the_same_answer(rows, keywords):
    brute = fit(rows, **keywords, method="brute-force", samples=400)
    assert_agrees(brute, Model(rows, **keywords).sample(2000, most_batches=20))


@pytest.mark.parametrize(
    ("rows", "keywords"),
    [
        (ARC, {"samples": 20_000, **KNOWN}),
        (TURNS, KNOWN),
        (INNER + OUTER, TRIPLE),
        (ARC[:2], {"method": "brute-force", "samples": 300, "a_max": 300, **KNOWN}),
    ],
    ids=["arc", "turns", "triple", "brute force"],
)
def test_threads_do_not_change_the_rows(rows, keywords):
    one, two = (fit(rows, **keywords, threads=threads) for threads in (1, 2))
    assert one.log_evidence == two.log_evidence
    assert all((values == two._record.columns[name]).all() for name, values in one._record.columns.items())


@pytest.mark.parametrize("turn", [37.0, 180.0, 315.0])
def test_turning_the_sky_changes_only_the_node(turn):
    plain, turned = (
        fit([polar(2000, 500, 2, 40 + by, 0.2), polar(2005, 520, 2, 52 + by, 0.2)], **KNOWN, seed=seed, samples=20_000)
        for seed, by in enumerate((0, turn))
    )
    reference = as_reference(plain, (*ELEMENTS, "mass", "distance"))
    reference.columns["node"] = (reference.columns["node"] + turn) % 360
    assert_agrees(turned, reference, evidence_variance(plain))


def test_offsets_and_polar_positions_give_the_same_posterior():
    later = polar(2005, 520, 2, 52, 0.2)
    cartesian = fit([offsets(2000, 300, 400, 2), later], **KNOWN, samples=20_000)
    angular = fit([polar(2000, 500, 2, 36.87, 0.229), later], **KNOWN, samples=20_000, seed=2)
    reference = as_reference(cartesian, (*ELEMENTS, "mass", "distance"))
    reference.log_evidence += math.log(500 * math.radians(1))  # from per mas to per degree
    assert_agrees(angular, reference, evidence_variance(cartesian))
