from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
from matplotlib.colors import to_rgba

import fobos
from fobos import plot
from fobos.model.build import build
from fobos.plot import canvas, epoch_pairs
from fobos.plot.positions import error_ellipses, positions_of


def drawn(axes, gid):
    return [artist for artist in axes.get_children() if artist.get_gid() == gid]


def spans(axes, gid):
    """Of vertical bands, in data units."""
    corners = (patch.get_patch_transform().transform(patch.get_path().vertices) for patch in drawn(axes, gid))
    return [(points[:, 0].min(), points[:, 0].max()) for points in corners]


def lines_at(axes, gid):
    return [line.get_xdata()[0] for line in drawn(axes, gid)]


def with_columns(posterior, **columns):
    return fobos.Posterior(replace(posterior._record, columns=posterior._record.columns | columns))


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def distance_to(path, point):
    start, step = path[:-1], np.diff(path, axis=0)
    along = np.clip(((point - start) * step).sum(axis=1) / (step**2).sum(axis=1), 0, 1)
    return np.hypot(*(start + along[:, None] * step - point).T).min()


@pytest.mark.parametrize(
    ("case", "columns"),
    [
        ("binary", ["a", "e", "inc"]),
        ("paper", ["a", "e", "inc_paper"]),
        ("triple", ["a_in", "e_in", "inc_in", "a_out", "e_out", "inc_out"]),
    ],
)
def test_the_shaded_span_is_the_interval(fitted, case, columns):
    posterior = fitted(case)
    for axes, column in zip(plot.distributions(posterior).axes, np.repeat(columns, 2), strict=True):
        assert spans(axes, "interval") == [pytest.approx(posterior.interval(column))]


def test_the_cumulative_curve_and_the_histogram_are_of_the_samples(fitted):
    upper, lower = plot.distributions(fitted("binary"), "e").axes
    e = np.asarray(fitted("binary").samples["e"])
    x, y = drawn(lower, "cumulative")[0].get_data()
    assert y[1:] == pytest.approx([np.mean(e <= value) for value in x[1:]], abs=0.01)
    shares, edges, _ = drawn(upper, "histogram")[0].get_data()
    assert shares == pytest.approx(np.histogram(e, edges)[0] / len(e))
    assert shares.sum() >= 0.99


def test_the_projected_separation_is_marked_on_a(fitted):
    figure = plot.distributions(fitted("north"))
    assert lines_at(figure.axes[0], "separation") == [pytest.approx(0.820 * 40)]
    assert not lines_at(figure.axes[2], "separation")


def test_a_sharp_posterior_is_not_squeezed_to_make_room_for_the_separation():
    known = {"mass": 1, "distance": 10, "seed": 1}
    fake = fobos.simulate(np.arange(2000, 2012), elements={"a": 5, "e": 0.5, "inc": 20}, **known)
    panel = plot.distributions(fobos.fit(fake.observations, samples=500, **known), "a").axes[0]
    assert not lines_at(panel, "separation") and np.ptp(panel.get_xlim()) < 0.1


@pytest.mark.parametrize(("widest", "scale"), [(30, "linear"), (5e4, "log")])
def test_a_is_logarithmic_when_it_spans_decades(fitted, widest, scale):
    posterior = with_columns(fitted("binary"), a=np.geomspace(10, widest, 2000))
    axes = plot.distributions(posterior, "a").axes[1]
    assert (axes.get_xscale(), axes.get_xlabel()) == (scale, "Semi-major axis $a$ (au)")


def test_a_peak_across_zero_stays_whole(fitted):
    posterior = with_columns(fitted("binary"), mean_anomaly=np.random.default_rng(1).normal(0, 10, 2000) % 360)
    (axes,) = plot.corner(posterior, ["mean_anomaly"], truth={"mean_anomaly": 355}).axes
    low, high = posterior.interval("mean_anomaly")
    assert spans(axes, "interval") == [pytest.approx((low - 360, high))]
    assert lines_at(axes, "truth") == [pytest.approx(-5)]
    assert axes.xaxis.get_major_formatter()(-10) == "350"


def test_a_wide_arc_across_zero_is_shaded_at_both_ends(fitted):
    posterior = with_columns(fitted("binary"), mean_anomaly=np.random.default_rng(1).normal(0, 90, 2000) % 360)
    low, high = posterior.interval("mean_anomaly")
    shaded = spans(plot.corner(posterior, "mean_anomaly").axes[0], "interval")
    assert shaded == [pytest.approx((low, 360)), pytest.approx((0, high))]


def test_the_corner_has_the_papers_five_in_its_angles(fitted):
    figure = plot.corner(fitted("paper"))
    symbols = [axes.get_xlabel().split("$")[1] for axes in figure.axes[-5:]]
    assert symbols == ["a", "e", r"i_\mathrm{edge}", r"\phi", "M"]
    assert spans(figure.axes[5], "interval") == [pytest.approx(fitted("paper").interval("inc_paper"))]


def test_contours_hold_their_share(fitted):
    x, y = np.random.default_rng(1).normal([[0.5], [90]], [[0.05], [5]], (2, 2000))
    axes = plot.corner(with_columns(fitted("binary"), e=x, inc=y), "e,inc").axes[1]
    inner = drawn(axes, "contours")[0].get_paths()[1]
    assert inner.contains_points(np.column_stack([x, y])).mean() == pytest.approx(0.68, abs=0.04)


def test_a_corner_takes_every_column_even_a_fixed_one(fitted):
    figure = plot.corner(fitted("binary"), ["mass", "distance", "t_peri"])
    assert [text.get_text() for text in figure.axes[0].texts] == ["fixed"]
    triple = fitted("triple")
    assert len(plot.distributions(triple, triple.samples.colnames[11:]).axes) == 2 * 20


@pytest.mark.parametrize("draw", [plot.sky, plot.orbits])
def test_east_is_left_and_north_is_up(fitted, draw):
    figure = draw(fitted("north"))
    assert len(figure.axes) == 2  # the arc is short
    for axes in figure.axes:
        points = drawn(axes, "measurements")[0].get_xydata()
        mas = {"East offset (mas)": 1, "East offset (arcsec)": 1000}[axes.get_xlabel()]
        assert points[-1] * mas == pytest.approx([790 * np.sin(np.radians(5)), 790 * np.cos(np.radians(5))])
        first, _, last = axes.transData.transform(points)
        primary = axes.transData.transform(drawn(axes, "primary")[0].get_xydata()[0])
        assert last[0] < primary[0] < first[0]  # at angles of 5° and 357°
        assert primary[1] < last[1]


def test_the_sky_is_numbered_and_its_arrow_follows_the_motion(fitted):
    zoom = plot.sky(fitted("north")).axes[1]
    points = drawn(zoom, "measurements")[0].get_xydata()
    nearest = {text.get_text(): np.hypot(*(points - text.get_position()).T).argmin() for text in drawn(zoom, "number")}
    assert nearest == {"1": 0, "2": 1, "3": 2}
    arrow = drawn(plot.sky(fitted("moving")).axes[0], "motion")[0]
    east, north = np.subtract(arrow.xy, arrow.xyann)
    assert np.arctan2(east, north) == pytest.approx(np.arctan2(3.5, -4.5), abs=0.05)


def test_one_epoch_has_no_arrow(fitted):
    figure = plot.sky(fitted("one epoch"))
    assert not drawn(figure.axes[0], "motion")
    assert "direction of motion unknown" in legend(figure)[0]


def test_an_error_ellipse_lies_at_one_sigma(fitted):
    offsets = error_ellipses(positions_of(fitted("moving")._record))[0] - (4000, 7000)
    covariance = [[4, 1.2], [1.2, 1]]
    assert (offsets @ np.linalg.inv(covariance) * offsets).sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize("case", ["binary", "wide", "triple", "outer pair"])
def test_orbits_pass_through_the_data(fitted, truth_of, case):
    figure = plot.orbits(fitted(case), truth=truth_of(case))
    # The last panel of each orbit is the closest view of its data.
    for axes in {round(axes.get_position().y0, 3): axes for axes in figure.axes}.values():
        error = np.ptp(drawn(axes, "errors")[0].get_paths()[0].vertices, axis=0).max() / 2
        true_paths = [line.get_xydata() for line in drawn(axes, "truth")]
        paths = drawn(axes, "orbits")[0].get_segments()
        assert len(paths) == 200 * len(true_paths)
        for body, line in enumerate(drawn(axes, "measurements")):
            for point in line.get_xydata():
                assert distance_to(true_paths[body], point) < 0.1 * error
                assert np.median([distance_to(path, point) for path in paths[200 * body :][:200]]) < 1.5 * error


def test_orbits_are_coloured_by_inclination_and_a_long_arc_has_no_zoom(fitted):
    (axes,) = plot.orbits(fitted("many"), count=30).axes
    assert drawn(axes, "orbits")[0].get_array().tolist() == fitted("many").samples["inc"].value[:30].tolist()


def test_phase_colours_by_the_nearer_apsis(fitted):
    posterior = with_columns(fitted("binary"), mean_anomaly=np.tile([10.0, 100, 260, 280], 500))
    (dots,) = plot.phase(posterior).axes[0].collections
    near, far = to_rgba(canvas.BLUE), to_rgba(canvas.ORANGE)
    assert list(map(tuple, dots.get_facecolors()[:4])) == [near, far, far, near]
    assert dots.get_offsets()[0].tolist() == [posterior.samples["a"][0].value, posterior.samples["e"][0]]


def test_residuals_run_on_through_north(fitted):
    _, angle, _, below = plot.residuals(fitted("north")).axes
    measured = drawn(angle, "measurements")[0].get_ydata()
    assert np.diff(measured) == pytest.approx([4, 4])
    assert [angle.yaxis.get_major_formatter()(value) for value in measured] == ["357", "1", "5"]
    median = np.interp([2012, 2017, 2022], *drawn(angle, "median")[0].get_data())
    assert drawn(below, "measurements")[0].get_ydata() == pytest.approx(measured - median)
    assert abs(measured - median).max() < 0.5


def test_residuals_of_several_turns_show_the_data_as_measured(fitted, truth_of):
    posterior = fitted("many")
    sep, angle, _, below = plot.residuals(posterior, truth=truth_of("many")).axes
    assert drawn(sep, "measurements")[0].get_ydata() == pytest.approx(posterior.observations.sep)
    assert drawn(angle, "measurements")[0].get_ydata() == pytest.approx(posterior.observations.pa)
    assert (abs(drawn(below, "measurements")[0].get_ydata()) < posterior.observations.pa_err).all()
    true_sep = np.interp(posterior.observations.epoch, *drawn(sep, "truth")[0].get_data())
    assert true_sep == pytest.approx(posterior.observations.sep)


def test_each_pair_of_epochs_is_its_own_fit(fitted):
    posterior = fitted("binary")
    figure = plot.epochs(posterior)
    assert [entry.split(":")[0] for entry in legend(figure)[2:]] == [
        f"Epochs {i} and {j}" for i, j in ("12", "13", "23")
    ]
    assert spans(figure.axes[2], "interval") == [pytest.approx(posterior.interval("inc"))]
    alone = fobos.fit(posterior.observations[[0, 1]], **posterior.settings)
    x, y = drawn(figure.axes[2], "pair")[0].get_data()
    assert np.interp(np.quantile(alone.samples["inc"].value, [0.1, 0.9]), x, y) == pytest.approx([0.1, 0.9], abs=0.05)


def test_many_epochs_give_a_few_pairs(fitted):
    assert epoch_pairs.choose_pairs(fitted("many")._record, None) == [(1, 41), (41, 80), (80, 120), (1, 120)]


def test_a_body_that_missed_an_epoch_lends_its_nearest(fitted):
    seen = fobos.Observations(epoch=[1, 1, 2, 5, 5], object=[1, 2, 1, 1, 2], sep=9, sep_err=1, pa=0, pa_err=1)
    record = fitted("triple")._record
    record = replace(record, observations=seen, system=build(seen, record.settings, "AB-C"))
    assert epoch_pairs.rows_of(record, (1, 3)) == ([0, 1, 3, 4], False)
    assert epoch_pairs.rows_of(record, (2, 3)) == ([1, 2, 3, 4], True)


def test_mutual_compares_two_densities(fitted):
    (axes,) = plot.mutual(fitted("triple")).axes
    density, edges, _ = drawn(axes, "histogram")[0].get_data()
    angles, isotropic = drawn(axes, "isotropic")[0].get_data()
    assert density @ np.diff(edges) == pytest.approx(1)
    assert np.trapezoid(isotropic, angles) == pytest.approx(1, abs=1e-3)
    assert spans(axes, "kozai-lidov") == [pytest.approx((39.2, 140.8))]


def test_overlays_are_drawn_and_kept_in_view(fitted):
    figure = plot.distributions(
        fitted("paper"), truth={"a": 0.01 * u.pc, "inc": 130}, compare={"inc": (80, 110, 120)}, compare_label="_Lee"
    )
    a, inc = figure.axes[0], figure.axes[4]
    assert lines_at(a, "truth") == [pytest.approx(2062.648)]
    assert a.get_xlim()[1] > 2063
    assert (lines_at(inc, "truth"), lines_at(inc, "compare-value"), spans(inc, "compare")) == ([40], [20], [(0, 30)])
    assert legend(figure)[-1].strip() == "_Lee"


@pytest.mark.parametrize("turn", [0, 180])
def test_either_mirror_image_of_the_truth_lands_on_the_folded_samples(fitted, turn):
    truth = {"node": 40 + turn, "argp": 110 + turn}
    figure = plot.distributions(fitted("many"), "node,argp", truth=truth)
    for axes in figure.axes:
        assert lines_at(axes, "truth") == [pytest.approx(np.mean(spans(axes, "interval")), abs=5)]


@pytest.mark.parametrize(
    ("draw", "keywords", "message"),
    [
        (plot.corner, {"columns": "a,ecc"}, "no column 'ecc'"),
        (plot.corner, {"columns": []}, "No columns"),
        (plot.corner, {"truth": [1, 2]}, "must be a dict"),
        (plot.corner, {"truth": {"a": np.nan}}, "finite"),
        (plot.phase, {"truth": {"inc": 30}}, "names no column of this figure"),
        (plot.phase, {"compare": {"a": (10, 2)}}, "rising order"),
        (plot.phase, {"compare": {"a": 10}}, "ends of an interval"),
        (plot.orbits, {"truth": {"a": 10}}, "also needs e, inc, node, argp, mean_anomaly."),
        (plot.orbits, {"count": 0}, "at least 1"),
        (plot.epochs, {"pairs": [(1, 4)]}, "from 1 to 3"),
        (plot.epochs, {"pairs": [(2, 2)]}, "two different"),
        (plot.epochs, {"pairs": (1, 2)}, "such as"),
    ],
)
def test_bad_options_are_refused(fitted, draw, keywords, message):
    with pytest.raises(fobos.InputError, match=message):
        draw(fitted("binary"), **keywords)
