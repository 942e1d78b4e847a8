"""Real files of other programs, where they are at hand."""

import csv

import numpy as np
import pytest

import fobos
from fobos.readers.formats.gaia.pair import pair_observations

ARCSEC = {"sep_unit": "arcsec", "default_error": 20}
# The options, the number of measurements, and the earliest one.
FILES = [
    ("orvara/Gl758_relAST.txt", {}, 4, {"epoch": 2010.3286, "sep": 1848, "sep_err": 5, "pa": 200.6, "pa_err": 0.3}),
    ("orvara/HD4747_relAST.txt", {}, 8, {"epoch": 2008.6886, "sep": 608, "sep_err": 11, "pa": 156.4}),
    ("backtracks/0602cc1.csv", {}, 3, {"epoch": 2016.8611, "sep": 145, "pa": 108.3, "pa_err": 6.1}),
    ("backtracks/hd165054_orbitizelike.csv", {"pair": 0}, 9, {"epoch": 2014.3586, "raoff": 1078.53}),
    ("backtracks/hd165054_orbitizelike.csv", {"pair": 1}, 11, {"raoff": 554.96, "decoff": 346.8}),
    ("orbitize/GJ504.csv", {}, 7, {"epoch": 2011.2292, "sep": 2479, "pa": 327.94}),
    ("orbitize/GJ504_1epoch.csv", {}, 1, {"sep": 2479}),
    ("orbitize/HD4747.csv", {}, 3, {"sep": 606.5, "pa": 180.04}),
    ("orbitize/betaPic.csv", {}, 35, {"epoch": 2003.8563, "sep": 413, "pa": 34}),
    ("orbitize/hd206893b.csv", {}, 9, {"raoff": 253.72, "raoff_err": 2.98, "decoff": 92.35, "decoff_err": 2.85}),
    ("orbitize/hr8799e_1epochgravity.csv", {}, 12, {"raoff": -306, "decoff": -211}),
    ("orbitize/old_orbitize_format.csv", {}, 3, {"epoch": 2011.2292}),
    ("orbitize/test_val_multi.csv", {}, 4, {"object": 1, "raoff": 1471, "decoff": 887}),
    ("fobos", {}, 4, {"epoch": 0, "sep": 270.4, "sep_err": 2.6, "pa": 69.95, "pa_err": 0.55}),
    ("twa3/visual_data_besselian.csv", ARCSEC, 12, {"epoch": 1992.0216, "sep": 1400, "sep_err": 20, "pa": 230}),
    ("tokovinin/GL765_Test1.inp", {}, 11, {"epoch": 1971.5693, "sep": 170, "sep_err": 40, "pa": 275.6}),
    ("wds/wds11105-3732.txt", {"default_error": 20}, 10, {"epoch": 1989.4989, "sep": 1400, "pa": 230}),
    ("wds/summary.txt", {"pair": "STF1110AB"}, 2, {"epoch": 1778.5, "sep": 5200, "pa": 303}),
    ("wds/summary.txt", {"pair": "00022+2705"}, 2, {"epoch": 1993.5, "sep": 93600, "pa": 310}),
    ("gaia/chae_2026_gaia.csv", {"pair": 3}, 1, {"epoch": 2016, "rv_err": 0.051}),
]


@pytest.mark.parametrize(("name", "options", "count", "first"), FILES)
def test_values(peer_files, name, options, count, first):
    data = fobos.read(peer_files / name, **options)
    assert len(data) == count
    assert {column: getattr(data, column)[0] for column in first} == pytest.approx(first, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "options", "reason"),
    [
        ("backtracks/hd165054_orbitizelike.csv", {}, "--pair"),
        ("twa3/visual_data_besselian.csv", {}, "--sep-unit"),
        ("twa3/visual_data_besselian.csv", {"sep_unit": "arcsec"}, "--default-error"),
        ("wds/wds11105-3732.txt", {}, "--default-error"),
        ("wds/summary.txt", {}, "7 pairs"),
        ("wds/summary.txt", {"pair": "CIA29"}, "rounded to 0.0"),
        ("gaia/chae_2026_gaia.csv", {}, "36 Gaia pairs"),
    ],
)
def test_refusals(peer_files, name, options, reason):
    with pytest.raises(fobos.InputError, match=reason):
        fobos.read(peer_files / name, **options)


def test_rv_diff_is_read_with_the_sign_of_gaias_own_velocities(peer_files):
    with (peer_files / "gaia/chae_2026_gaia.csv").open() as file:
        rows = list(csv.DictReader(file))
    precise = [pair_observations(row) for row in rows]
    gaia = [pair_observations(row | {"rv_diff": ""}) for row in rows]
    pulls = [(p.rv[0] - g.rv[0]) / g.rv_err[0] for p, g in zip(precise, gaia, strict=True)]
    reversed_pulls = [(p.rv[0] + g.rv[0]) / g.rv_err[0] for p, g in zip(precise, gaia, strict=True)]
    assert np.nanmean(np.square(pulls)) < 1.5 < 5 < np.nanmean(np.square(reversed_pulls))
    assert sum(bool(data._source.masses) for data in precise) == 25
