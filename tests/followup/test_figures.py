import numpy as np
import pytest

import fobos

SKY = {"mass": 1.32, "parallax": 24.53, "ra": 326.34, "dec": -12.78, "pm_ra": 94.1, "pm_dec": -0.5}


def drawn(figure, gid):
    return next(line for axes in figure.axes for line in axes.lines if line.get_gid() == gid)


def test_the_predicted_region_lies_over_the_prediction(binary):
    predicted = binary.predict(2022)
    (axes,) = fobos.plot.prediction(predicted).axes
    place, inner = predicted.positions(), axes.collections[0].get_paths()[0]
    inside = inner.contains_points(np.column_stack([place["raoff"][0], place["decoff"][0]]))
    assert inside.mean() == pytest.approx(0.68, abs=0.04)
    assert axes.xaxis_inverted()


def test_the_plan_figure_shows_the_widths(binary):
    planned = fobos.plan(binary, error=2, until=2024, steps=3, samples=8192, threads=1)
    np.testing.assert_array_equal(drawn(fobos.plot.plan(planned), "widths").get_ydata(), planned.widths["a"])


def test_the_background_track_runs_against_the_primarys_motion(hd_data):
    east = drawn(fobos.plot.bound(fobos.bound(hd_data, **SKY, threads=1)), "track").get_xdata()
    assert east[-1] - east[0] == pytest.approx(-94.1 * 2.98, abs=10)  # three years, so the parallax cancels


def test_a_refused_figure_leaves_the_old_one(binary, command, tmp_path):
    binary.save(tmp_path / "fit.h5")
    assert command("predict", tmp_path / "fit.h5", 2022, "--plot", tmp_path / "sky.png")[0] == 0
    before = (tmp_path / "sky.png").read_bytes()
    status, _, err = command("predict", tmp_path / "fit.h5", *range(2020, 2030), "--plot", tmp_path / "sky.png")
    assert (status, (tmp_path / "sky.png").read_bytes()) == (2, before)
    assert "room for 6 dates" in err


@pytest.mark.parametrize("kind", ["prediction", "plan", "bound"])
def test_a_figure_names_the_result_it_needs(binary, kind):
    with pytest.raises(fobos.InputError, match="not a Posterior"):
        getattr(fobos.plot, kind)(binary)
