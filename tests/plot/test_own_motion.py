"""The figures and the report of a star's own motion, on data made here from a circular orbit's own formulas."""

import base64
import shlex
import shutil
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import fobos
from fobos.cli.commands.plot import KINDS
from fobos.model.data.scans import Scans, single_star_design
from fobos.model.data.velocities import Velocities
from fobos.plot.reporting import repeat, verdict
from fobos.plot.reporting.listings import listings
from tests.plot.conftest import THREE_STARS, TRIPLE
from tests.plot.test_report import assert_repeats, report_of

pytestmark = pytest.mark.filterwarnings("error")

EXAMPLES = Path(__file__).parents[2] / "examples" / "own-motion"
ODD = r"_$\no{ <b>"
DAYS, K = 4.0, 0.05  # of the planet, and km/s
CENTRE = np.array([0.6, 0.0])  # east and north of the barycentre, in mas, of the photocentre's orbit
QUICK = {"prior": fobos.Prior(a="log-uniform"), "samples": 600, "seed": 1, "threads": 1}


def planet(epochs):
    return K * np.sin(2 * np.pi * (epochs - 2010) * 365.25 / DAYS)


def planet_velocities():
    rng = np.random.default_rng(1)
    epochs, second = np.sort(rng.uniform(2010, 2012, 40)), np.arange(40) % 3 == 0
    rv = planet(epochs) + np.where(second, -7.0, 30.0) + rng.normal(0, 0.002, 40)
    return Velocities(epoch=epochs, rv=rv, rv_err=0.002, instrument=np.where(second, ODD, "first"))


def photocentre(epochs):
    """[epoch, (east, north)]: an orbit with a = 2 mas, e = 0.3 and inc = 60°, whose periastron is to the west."""
    anomaly = mean = 2 * np.pi * (epochs - 2015) / 1.7
    for _ in range(40):
        anomaly = mean + 0.3 * np.sin(anomaly)
    return CENTRE + 2 * np.column_stack([-np.cos(anomaly), 0.5 * np.sqrt(1 - 0.3**2) * np.sin(anomaly)])


def scans_of(size):
    rng = np.random.default_rng(2)
    epochs, angle, factor = np.sort(rng.uniform(2015, 2020, 60)), rng.uniform(0, 6.28, 60), rng.uniform(-0.7, 0.7, 60)
    star = single_star_design(epochs - 2017.5, angle, factor) @ [3, -2, 25, 80, -40]
    wobble = (photocentre(epochs) * np.column_stack([np.sin(angle), np.cos(angle)])).sum(axis=1)
    along = star + size * wobble + rng.normal(0, 0.03, 60)
    return Scans(mission="gaia", epoch=epochs, angle=angle, parallax_factor=factor, abscissa=along, error=0.03)


def triple():
    observations, truth = fobos.simulate([2005, 2010, 2014], elements=TRIPLE, error=4, noise=False, **THREE_STARS)
    images = fobos.fit(observations, **THREE_STARS, **QUICK)._record
    epochs = np.linspace(2004, 2016, 12)
    orbit = fobos.plot.overlays.true_orbit(images, truth).orbits()
    rv = Velocities(epoch=epochs, rv=orbit.velocities(epochs - 2005, 0)[:, 0] + 5, rv_err=0.05)
    return {"data": observations, "rv": rv, **THREE_STARS}


CASES = {
    "planet": lambda: {"rv": planet_velocities(), "masses": [1, "free"]},
    "double-lined": lambda: {"rv": EXAMPLES / "double-lined.txt", "masses": ["free", "free"]},
    "imaged": lambda: {
        **{"data": EXAMPLES / "images.csv", "rv": EXAMPLES / "velocities.csv", "hgca": EXAMPLES / "acceleration.csv"},
        "masses": ["1+-0.05", "free"],
    },
    "scans": lambda: {"scans": scans_of(1), "masses": [1, "free"]},
    "luminous": lambda: {"scans": scans_of(1), "masses": [1, "free"], "flux_ratio": "0.02+-0.002"},
    "single": lambda: {"scans": scans_of(0), "masses": [1, "free"], "samples": 3000},
    "triple": triple,
}


@cache
def fit(case):
    return fobos.fit(**(QUICK | CASES[case]()))


def drawn(axes, gid):
    return [artist for artist in axes.get_children() if artist.get_gid() == gid]


def points(axes):
    """In order of x."""
    found = np.vstack([line.get_xydata() for line in drawn(axes, "measurements")]).astype(float)
    return found[np.argsort(found[:, 0])].T


def off_the_best_curve(axes):
    x, y = points(axes)
    return y - np.interp(x, *drawn(axes, "best")[0].get_xydata().T)


ALWAYS = {"distributions", "corner", "phase"}
IMAGES = {"sky", "orbits", "residuals"}
DRAWN = {
    "planet": {"velocities", "period"},
    "imaged": {"velocities", "acceleration", "period", *IMAGES},
    "scans": {"scans", "period", "orbits"},
    "single": {"scans", "period", "orbits"},
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("case", DRAWN)
def test_each_kind_is_drawn_within_its_edges_or_says_why_not(case, kind):
    if kind not in ALWAYS | DRAWN[case]:
        with pytest.raises(fobos.InputError, match=r"has no|alone|is a binary"):
            getattr(fobos.plot, kind)(fit(case))
        return
    figure = getattr(fobos.plot, kind)(fit(case))
    figure.draw(renderer := FigureCanvasAgg(figure).get_renderer())
    labels = [axis.label for axes in figure.axes for axis in (axes.xaxis, axes.yaxis) if axis.label.get_text()]
    boxes = [artist.get_window_extent(renderer) for artist in (*labels, *figure.legends, *figure.texts)]
    for place, box in enumerate(boxes):
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)
        assert not any(box.overlaps(other) for other in boxes[:place])


def test_many_turns_are_folded_with_the_zero_points_taken_off():
    figure = fobos.plot.velocities(fit("planet"))
    time, phase, residuals, _ = figure.axes
    epochs, values = points(time)
    assert time.get_ylabel() == "Velocity (m/s)" and abs(values - 1000 * planet(epochs)).max() < 8
    assert drawn(time, "range") and not drawn(time, "best")
    assert abs(off_the_best_curve(phase)).max() < 8 and np.ptp(points(phase)[0]) > 0.8
    assert np.sort(off_the_best_curve(phase)) == pytest.approx(np.sort(points(residuals)[1]), abs=0.05)
    assert r" _\$\no{ <b>" in [text.get_text() for text in figure.legends[0].get_texts()]
    jitter = np.median(fit("planet")._record.columns["rv_jitter_1_first"])
    bar = time.containers[0].lines[2][0].get_segments()[0]
    assert np.ptp(bar[:, 1]) / 2 == pytest.approx(1000 * np.hypot(0.002, jitter))


def test_on_a_partial_turn_every_curve_runs_through_the_data():
    """With one instrument and no jitter, since a curve can follow only one zero point, and a jitter has a long tail."""
    both = fit("imaged")._record.settings.rv
    old = both.instrument == "old"
    rv = Velocities(epoch=both.epoch[old], rv=both.rv[old], rv_err=both.rv_err[old])
    time, phase, *_ = fobos.plot.velocities(fobos.fit(**QUICK | CASES["imaged"]() | {"rv": rv, "rv_jitter": 0})).axes
    for axes in (time, phase):
        (x, y), curves = points(axes), drawn(axes, "orbits")[0].get_segments()
        assert len(curves) == 50 and np.ptp(y) > 300
        assert max(np.sqrt(np.mean((y - np.interp(x, *curve.T)) ** 2)) for curve in curves) < 10
    assert points(phase)[1] == pytest.approx(points(time)[1])  # the fold does not cut the arc


def test_two_stars_move_oppositely_and_the_lighter_faster():
    axes = fobos.plot.velocities(fit("double-lined")).axes
    assert [axes[0].get_title(), axes[4].get_title()] == ["Primary", "Companion"]
    assert np.polyfit(points(axes[0])[1], points(axes[4])[1], 1)[0] == pytest.approx(-1.1 / 0.8, rel=0.03)


def test_a_triple_is_folded_on_each_orbit_less_the_other():
    time, inner, outer, *_ = fobos.plot.velocities(fit("triple")).axes
    assert inner.get_title().startswith("Inner") and outer.get_title().startswith("Outer")
    assert np.ptp(points(outer)[1]) < 0.2 * np.ptp(points(inner)[1])
    for axes in (inner, outer):
        assert off_the_best_curve(axes) == pytest.approx(off_the_best_curve(time), abs=0.01)
    assert abs(off_the_best_curve(time)).max() < 0.15


def test_a_relative_velocity_is_drawn_as_it_was_given(fitted):
    time = fobos.plot.velocities(fitted("moving")).axes[0]
    assert time.get_title() == "Companion less primary" and points(time).T.tolist() == [[2016.5, 500]]
    at_the_date = [np.interp(2016.5, *curve.T) for curve in drawn(time, "orbits")[0].get_segments()]
    assert 250 < np.mean(at_the_date) < 600


def test_the_long_proper_motion_is_a_bar_that_the_tracks_average_to():
    east, north, *residuals = fobos.plot.acceleration(fit("imaged")).axes
    for axes, word, given, years in (
        (east, "east", [82.4153, 86.2789, 85.1304], [1991.2, 2016.1]),
        (north, "north", [-118.1515, -119.803, -122.777], [1991.4, 2015.9]),
    ):
        assert word in axes.get_ylabel() and points(axes)[1] == pytest.approx(given)
        assert axes.containers[1].lines[2][0].get_segments()[0][:, 0] == pytest.approx(years)
        track = np.mean(drawn(axes, "orbits")[0].get_segments(), axis=0).T
        assert np.interp(np.linspace(*years, 500), *track).mean() == pytest.approx(given[1], abs=0.06)
        assert np.interp(years[1], *track) == pytest.approx(given[2], abs=0.1)
    assert all(abs(points(axes)[1]).max() < 3 for axes in residuals)


@pytest.mark.parametrize("case", ["scans", "luminous"])
def test_each_scan_is_a_stroke_across_its_direction_where_the_photocentre_was(case):
    sky, alone, residuals = fobos.plot.scans(fit(case)).axes
    data, strokes = scans_of(1), np.array(drawn(sky, "scans")[0].get_segments())
    along = np.column_stack([np.sin(data.angle), np.cos(data.angle)])
    assert sky.xaxis_inverted() and sky.get_xlabel() == "East offset (mas)"
    assert ((strokes[:, 1] - strokes[:, 0]) * along).sum(axis=1) == pytest.approx(0, abs=1e-9)
    assert strokes.mean(axis=1) == pytest.approx(photocentre(data.epoch), abs=0.15)
    curve = drawn(sky, "best")[0].get_xydata()
    assert (curve.min(axis=0) + curve.max(axis=0)) / 2 == pytest.approx(CENTRE, abs=0.08)
    assert points(residuals)[1].std() < 0.04 < 0.5 < points(alone)[1].std()


def test_on_a_short_arc_the_curves_differ_only_in_how_they_bend():
    record = fit("scans")._record
    slow = record.columns | {name: record.columns[name] * by for name, by in (("a", 100), ("period", 1000))}
    sky = fobos.plot.scans(fobos.Posterior(replace(record, columns=slow))).axes[0]
    curves, best = np.array(drawn(sky, "orbits")[0].get_segments()), drawn(sky, "best")[0].get_xydata()
    assert abs(curves - best).max() < 0.01 * np.ptp(best, axis=0).max() and not drawn(sky, "barycentre")


def test_the_unseen_companion_is_opposite_to_the_photocentre():
    curves = np.array(drawn(fobos.plot.orbits(fit("scans")).axes[0], "orbits")[0].get_segments())
    assert (curves[..., 0].min(axis=1) < -1.5 * curves[..., 0].max(axis=1)).all()


def test_a_star_with_no_orbit_gets_limits_and_no_ellipse():
    posterior = fit("single")
    (only,), (periods, masses) = fobos.plot.scans(posterior).axes, fobos.plot.period(posterior).axes
    assert "no orbit" in only.get_title() and points(only)[1].std() < 0.04
    assert periods.get_xscale() == masses.get_yscale() == "log" and "Jup" in masses.get_ylabel()
    limits = [1047.5655 * limit["mass_2"] for limit in posterior.summary()["mass_limits"]]
    assert limits and [line[0, 1] for line in drawn(masses, "limits")[0].get_segments()] == pytest.approx(limits)
    assert verdict.paragraphs(posterior._record)[0].startswith("No orbit is significant")


def test_steady_velocities_are_drawn_about_their_means_with_no_curve():
    data = planet_velocities()
    steady = replace(data, rv=data.rv - planet(data.epoch))
    (axes,) = fobos.plot.velocities(fobos.fit(rv=steady, masses=[1, "free"], **QUICK)).axes
    assert "no orbit" in axes.get_title() and not drawn(axes, "best") and 1 < points(axes)[1].std() < 3


def test_a_rare_alias_has_a_panel_of_its_own():
    record = fit("planet")._record
    periods = record.columns["period"] * np.where(np.arange(len(record)) % 20 == 0, 1 / 3, 1)
    aliased = fobos.Posterior(replace(record, columns=record.columns | {"period": periods}))
    whole, masses, rare, likely = fobos.plot.period(aliased).axes
    assert [rare.get_title(), likely.get_title()] == ["A: 5%", "B: 95%"]
    assert [np.mean(axes.get_xlim()) for axes in (rare, likely)] == pytest.approx([DAYS / 3, DAYS], rel=1e-3)
    assert drawn(whole, "histogram")[0].get_data().values.sum() == pytest.approx(1)
    assert "sin" in masses.get_ylabel()


def test_an_inclination_from_velocities_is_folded_with_its_truth():
    posterior = fobos.fit(rv=EXAMPLES / "double-lined.txt", masses=["1.1+-0.01", "free"], **QUICK)
    axes = fobos.plot.distributions(posterior, "inc", truth={"inc": 110}, compare={"inc": (80, 115)}).axes[0]
    assert drawn(axes, "truth")[0].get_xdata()[0] == 70 and 60 < axes.get_xlim()[0] < axes.get_xlim()[1] < 95
    assert "or 180 deg less that" in verdict.paragraphs(posterior._record)[0]


def test_the_words_give_a_least_mass_only_if_the_primary_has_a_known_mass():
    planet, pair = (verdict.paragraphs(fit(case)._record)[1] for case in ("planet", "double-lined"))
    assert "m sin i, is 0.3" in planet and "Mjup" in planet
    assert "m sin i" not in pair and "depend on the prior" in pair


def test_the_usual_columns_are_those_that_the_data_measure():
    def labels(case):
        return " ".join(axes.get_xlabel() for axes in fobos.plot.distributions(fit(case)).axes)

    assert "K_1" in labels("planet") and "Inclination" not in labels("planet")
    assert "Photocentre" in labels("scans") and "m_2" in labels("imaged")


def save_copies(page):
    for link in page.all("a"):
        Path(link["download"]).write_bytes(base64.b64decode(link["href"].partition(",")[2]))


@pytest.mark.parametrize(
    ("case", "figures"),
    [
        ("planet", ["Radial velocities", "Period", "Distributions", "Correlations"]),
        ("luminous", ["Scans", "Period", "Orbits", "Distributions", "Correlations"]),
    ],
)
def test_a_report_of_data_from_memory_suits_them_and_repeats_the_fit(command, tmp_path, case, figures):
    posterior = fit(case)
    page = report_of(posterior, tmp_path)
    assert [image["alt"] for image in page.all("img")] == figures
    assert not page.all("b") and (ODD in page.texts) == (case == "planet")
    assert {text for term in posterior._record.system.others for row in term.describe() for text in row} <= {
        *page.texts
    }
    assert any("from memory" in text and "result file holds them" in text for text in page.texts)
    save_copies(page)
    assert_repeats(command, page.command, posterior)


def test_the_command_names_the_files_while_they_hold_the_same_data(command, tmp_path):
    for name in ("images.csv", "acceleration.csv"):
        shutil.copy(EXAMPLES / name, name)
    Path("-it's.txt").write_text((EXAMPLES / "velocities.csv").read_text().replace(" (m/s)", ""))
    given = {"rv": "-it's.txt", "rv_unit": "m/s", "rv_jitter": 0, "hgca": "acceleration.csv", "hip": 999999}
    fobos.fit("images.csv", **given, masses=["1+-0.05", "free"], **QUICK).save("fit.h5")
    posterior = fobos.load("fit.h5")
    line, remarks = repeat.recipe(posterior._record)
    assert shlex.split(line)[2:7] == ["images.csv", "--rv", "./-it's.txt", "--rv-unit", "m/s"] and not remarks
    assert_repeats(command, line, posterior)

    Path("-it's.txt").write_text(Path("-it's.txt").read_text().replace("-470.4", "-470.5"))
    Path("acceleration.csv").unlink()
    page = report_of(posterior, tmp_path)
    assert "--rv velocities.csv --hgca accelerations.csv --mass" in page.command
    save_copies(page)
    assert_repeats(command, page.command, posterior)


def test_a_long_table_shows_its_ends_and_offers_every_row():
    record = fit("planet")._record
    many = Velocities(epoch=2000 + np.arange(300), rv=0, rv_err=1)
    (table,) = listings(replace(record, settings=record.settings.but(rv=many)))
    assert [row[0] for row in table["rows"][49:52]] == ["2049", "…", "2250"] and "300 rows" in table["notes"][0]
    assert base64.b64decode(table["csv"]).count(b"\n") == 302
