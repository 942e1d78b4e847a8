"""The paragraph for a paper says what this fit assumed, and cites what it used and nothing else."""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

import fobos
from fobos.model.terms.term import Term
from fobos.results.methods import likelihood, paragraph

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES, OWN = ROOT / "examples", ROOT / "examples" / "own-motion"
PLAIN = {"data": EXAMPLES / "hd206893b.csv", "mass": (1.32, 0.01), "distance": 40.77}
ROUGH = {"epoch": [2010, 2015], "sep": [270, 250], "sep_err": [50, 50], "pa": [70, 45], "pa_err": [10, 10]}
STAR = {"masses": [(1, 0.05), "free"], "prior": fobos.Prior(a="log-uniform")}
PLANETS = {"masses": [1, 0.001, 0.001], "distance": 20}
BLENDED = {"masses": [1, 0.5, 0.3], "distance": 40}


def simulated(system, **more):
    return {"data": fobos.simulate([2010, 2013], **system, **more, seed=1)[0], **system}


# The keywords of the fit, what its paragraph must say, and the first authors of all that it cites.
CASES = {
    "plain": (
        lambda: PLAIN,
        [
            "a Keplerian orbit to 2 relative positions over 2.71 years.",
            "The total mass had a normal prior of 1.32 ± 0.01 M☉ and the distance was fixed at 40.77 pc.",
            "uniform in semi-major axis from 0 to 100,000 au, and uniform in eccentricity up to 0.99.",
            "Gaussian and independent",
            "400 samples",
            "seed 1)",
            "folded",
        ],
        "Houghton Izzo",
    ),
    "priors": (
        lambda: PLAIN | {"prior": fobos.Prior("log-uniform", "beta:0.867,3.03", 500, 0.9), "jitter": 1.5},
        ["log-uniform in semi-major axis from 0.001 to 500 au", "parameters 0.867 and 3.03", "to 0.9.", "1.5 mas"],
        "Houghton Izzo",
    ),
    "assumed": (
        lambda: PLAIN | {"assume": {"inc": "130+-8", "period": "..200", "node": "350..120", "e": "0.1.."}},
        ["inc normal, 130 ± 8 deg; period below 200 yr; node from 350 through 360 to 120 deg; e above 0.1."],
        "Houghton Izzo",
    ),
    "paper": (
        lambda: PLAIN | {"data": ROUGH, "paper": True, "method": "brute-force", "prior": fobos.Prior(a_max=50)},
        ["mass was fixed at 1.32 M☉", "all matches had the same weight", "rejection sampling"],
        "Houghton",
    ),
    "wds": (
        lambda: PLAIN | {"data": fobos.read(EXAMPLES / "formats/wds-measures.txt", default_error=50, precess=True)},
        ["precessed to J2000", "given one of 50 mas"],
        "Houghton Izzo Mason",
    ),
    "gaia": (
        lambda: {"data": EXAMPLES / "formats/gaia.csv", "mass": 1.5},
        ["1 relative position, 1 relative proper motion", "perspective", "the parallax had a normal prior"],
        "Gaia Houghton Izzo",
    ),
    "planets": (
        lambda: simulated(PLANETS, elements={"a": [10, 40], "e": [0.1, 0.1]}),
        ["2 Keplerian orbits", "hierarchy was AB-C", "the mass of C was fixed at 0.001 M☉", "prior on each orbit"],
        "Houghton Izzo Petrovich",
    ),
    "blended": (
        lambda: simulated(BLENDED, elements={"a": [10, 400]}, pairs=["AB", "AB,C"]) | {"hierarchy": "AB-C"},
        ["which we specified", "photocentre, whose flux ratio had a uniform prior from 0 to 1."],
        "Houghton Izzo Mardling",
    ),
    "weighed": (
        lambda: STAR | {"data": OWN / "images.csv", "rv": OWN / "velocities.csv", "hgca": OWN / "acceleration.csv"},
        [
            "16 radial velocities of the primary and the proper motions of HIP 999999",
            "companion's mass had a log-uniform prior from 1e-06 to 1,000 M☉",
            "parallax had a normal prior of 40.01 ± 0.03 mas",
            "from 2 instruments",
            "a fitted jitter",
        ],
        "Brandt Houghton Izzo",
    ),
    "velocities": (
        lambda: STAR | {"rv": OWN / "double-lined.txt", "rv_jitter": 0.2},
        ["of components A and B", "a fixed jitter of 0.2 km/s", "do not constrain node", "under 0.4 days"],
        "Houghton Wright",
    ),
    "luminous": (
        lambda: STAR | {"scans": OWN / "scans.csv", "flux_ratio": 0.01},
        ["37 scans by Gaia", "flux ratio was fixed at 0.01."],
        "Gaia Houghton Lindegren Wright",
    ),
    "hipparcos": (
        lambda: STAR | {"scans": OWN / "scans-hipparcos.d"},
        ["scans by Hipparcos", "No companion contributed light"],
        "ESA Houghton van Wright",
    ),
}


@cache
def fit(case):
    return fobos.fit(**CASES[case][0](), samples=400, seed=1, threads=1)


@pytest.mark.parametrize("case", CASES)
def test_it_states_the_fit_and_cites_what_that_used(case, tmp_path):
    (text, _, listed), (_, phrases, authors) = fit(case).methods().partition("\n\nReferences\n"), CASES[case]
    assert [phrase for phrase in phrases if phrase not in text] == []
    assert re.findall(r"^\w+", listed, re.M) == authors.split()
    fit(case).save(tmp_path / "fit.h5")
    assert fobos.load(tmp_path / "fit.h5").methods() == fit(case).methods()


def test_a_plain_fit_claims_nothing_more():
    assert not re.search("jitter|Student|180°|stab|hierarchy|constrain|velocit|RELIABLE|days", fit("plain").methods())
    assert "folded" not in fit("weighed").methods()
    assert "parallax" not in fit("velocities").methods()


def test_the_model_of_the_errors(fitted_raw):
    raw, calibrated = fitted_raw("raw").methods(), fitted_raw("calibrated").methods()
    assert all(phrase in raw for phrase in ("Student-t", "fitted jitter", "rows without errors", "Beta(1/4, 1)"))
    assert "0.2° in north for B & 北" in calibrated
    assert "0.2% in scale for x,=1" in calibrated
    assert not re.search("Student|jitter|Beta", calibrated)
    assert "do not constrain a, mass and distance" in fitted_raw("unknown").methods()


def test_a_result_that_was_cut_short_or_is_not_reliable_says_so():
    record = fit("plain")._record
    bad = replace(record, diagnostics=replace(record.diagnostics, reliable=False, stopped="time-limit"))
    assert paragraph.paragraph(bad).endswith("its time limit. fobos marked this result as NOT RELIABLE.")


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("tests/promises/releases/*/results/*.h5")), ids=lambda path: path.name
)
def test_an_older_result_names_the_version_that_fitted_it(path):
    assert f"We used fobos {path.parents[1].name}," in fobos.load(path).methods()


def test_a_new_term_is_never_left_out():
    class Eclipse(Term):
        def weigh(self, trials, score):
            pass

        def describe(self):
            yield "Eclipse", "in 2040"

    assert list(likelihood.sentences(Eclipse())) == ["Eclipse: in 2040."]
