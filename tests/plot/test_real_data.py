"""Figures and the report of fits with instruments, fitted errors, wild and flipped rows, and unknown masses."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import fobos
from fobos import plot
from fobos.model.data.observations import rebuilt
from fobos.plot import curves, epoch_pairs
from fobos.plot.overlays import true_orbit
from fobos.readers.formats.clean import to_csv

from .conftest import BINARY
from .test_report import assert_repeats, report_of
from .test_what_is_drawn import drawn, legend, with_columns

pytestmark = pytest.mark.filterwarnings("error")

ODD = "_<b>$\\no$"
DATES = np.linspace(1960, 2020, 24)
FLIPPED, WILD = 3, 17


@pytest.fixture(scope="module")
def raw():
    """The observations before they were spoilt, their truth, and the fit."""
    sound, truth = fobos.simulate(
        DATES, elements=BINARY, mass=1.2, distance=40, instrument={ODD: "..", "ccd": "1990.."},
        error={ODD: 10, "ccd": 1}, unstated=ODD, seed=1,
    )  # fmt: skip
    rows = np.arange(len(DATES))
    data = rebuilt(sound, pa=sound.pa + 180 * (rows == FLIPPED), sep=sound.sep + 150 * (rows == WILD))
    options = {"north_error": {"ccd": 0.1}, "scale_error": 1e-4, "assume": {"inc": "20..80"}, "ref_epoch": "2005-03-01"}
    posterior = fobos.fit(data, mass="free", parallax="free", robust=True, **options, samples=500, seed=1, threads=1)
    return sound, truth, posterior


@pytest.mark.parametrize("kind", ["sky", "orbits"])
def test_each_instrument_has_its_marker_and_doubtful_rows_are_marked(raw, kind):
    sound, _, posterior = raw
    figure = getattr(plot, kind)(posterior)
    axes, place = figure.axes[0], sound.sep * np.exp(1j * np.radians(sound.pa))
    points = [line for line in drawn(axes, "measurements") if len(line.get_xdata())]
    assert [len(line.get_xdata()) for line in points] == [12, 12] and points[0].get_marker() != points[1].get_marker()
    assert {" _<b>\\$\\no\\$", "ccd", "Wild", "Flipped, and turned back"} <= set(legend(figure))
    assert drawn(axes, "flipped")[0].get_xydata() == pytest.approx(
        np.array([[place.imag[FLIPPED], place.real[FLIPPED]]]), abs=0.1
    )
    assert np.hypot(*drawn(axes, "wild")[0].get_xydata().T) == pytest.approx([sound.sep[WILD] + 150], abs=0.1)
    renderer = FigureCanvasAgg(figure).get_renderer()
    figure.draw(renderer)
    box = figure.legends[0].get_window_extent(renderer)
    assert figure.bbox.contains(*box.min) and not box.overlaps(axes.xaxis.label.get_window_extent(renderer))


def test_residuals_have_the_fitted_jitter_and_a_wild_row_does_not_flatten_them(raw):
    posterior = raw[2]
    _, _, sep, angle = plot.residuals(posterior).axes
    without_errors, with_errors = (
        np.ptp(np.array(bars.lines[2][0].get_segments())[0, :, 1]) / 2 for bars in sep.containers[1:]
    )
    jitters = [np.median(posterior.samples[name].value) for name in ("jitter_b_no", "jitter_ccd")]
    assert (without_errors, with_errors) == pytest.approx((jitters[0], np.hypot(1, jitters[1])))
    assert sep.get_ylim()[1] < 100 and len(drawn(sep, "beyond")) == 1
    assert abs(drawn(angle, "flipped")[0].get_ydata()[0]) < 20


def test_what_only_the_prior_decides_is_not_drawn_unless_asked_for(raw, fitted):
    posterior = raw[2]
    for figure in (plot.corner(posterior), plot.distributions(posterior), plot.phase(posterior)):
        labels = " ".join(axes.get_xlabel() for axes in figure.axes)
        assert "$a$ (mas)" in labels and "(au" not in labels
    assert not plot.sky(posterior).axes[0].child_axes and plot.sky(fitted("binary")).axes[0].child_axes
    asked = plot.distributions(posterior, "a,jitter_ccd")
    assert [axes.get_xlabel() for axes in asked.axes[1::2]] == [
        "Semi-major axis $a$ (au, prior only)",
        "jitter_ccd (mas)",
    ]
    assert not drawn(asked.axes[0], "separation")


def test_the_reference_epoch_moves_neither_the_curves_nor_the_truth(raw):
    _, truth, posterior = raw
    record = curves.first_rows(posterior._record, 5)
    assert curves.ellipses(record, 0)[:, 200] == pytest.approx(record.offsets(DATES[0])[0].T)
    exact = fobos.simulate(DATES, elements=BINARY, mass=1.2, distance=40, noise=False).observations
    true = true_orbit(record, truth | {"wild": [WILD], "jitter_other": 1})
    assert np.hypot(*true.offsets(DATES)[:, :, 0].T) == pytest.approx(exact.sep)


def test_the_report_states_the_model_and_its_command_repeats_the_fit(raw, command, tmp_path):
    posterior = raw[2]
    page = report_of(posterior, tmp_path)
    stated = {
        "Student-t, with 4 degrees of freedom",
        "inc=20..80 deg",
        "Error of north, ccd",
        "Jitters",
        "flipped",
        "wild",
    }
    assert stated | {ODD} <= set(page.texts) and not page.all("b")
    assert any(text.startswith("Not shown. Two epochs cannot") for text in page.texts)
    Path("measurements.csv").write_text(to_csv(posterior.observations))
    assert_repeats(command, page.command, posterior)


def test_pairs_of_epochs_keep_the_errors_and_quadrants_of_the_whole_fit():
    system = {"mass": "uniform:1,1.5", "distance": 40}
    sound, _ = fobos.simulate(2010 + np.arange(6), elements=BINARY, **system, instrument=list("aaabbb"), seed=1)
    data = rebuilt(sound, pa=sound.pa + 180 * (np.arange(6) == 1))
    whole = fobos.fit(data, **system, robust=True, north_error="b=0.1", samples=500, seed=1, threads=1)._record
    part = epoch_pairs.fit_rows(whole, [0, 1])
    assert part.observations.pa == pytest.approx(sound.pa[:2])
    assert part.observations.sep_err == pytest.approx(np.hypot(1, np.median(whole.columns["jitter_a"])))


def test_orbits_opposite_to_the_data_are_left_out_and_counted(raw):
    record = curves.first_rows(raw[2]._record, 100)
    record = curves.facing_the_data(record, 100)[0]
    turned = np.arange(len(record)) < len(record) // 4
    posterior = with_columns(fobos.Posterior(record), argp=record.columns["argp"] + 180 * turned)
    figure = plot.residuals(posterior)
    assert figure.axes[3].get_ylim()[1] < 45
    assert f"Not drawn: opposite orbits ({turned.mean():.0%})" in legend(figure)
    assert len(drawn(plot.orbits(posterior).axes[0], "orbits")[0].get_paths()) == np.sum(~turned)


@pytest.mark.parametrize(("crude", "scale"), [(2.0, "linear"), (100.0, "symlog")])
def test_crude_measures_do_not_flatten_the_residuals_of_precise_ones(crude, scale):
    known = {"mass": 1, "distance": 10, "seed": 1}
    errors = {"eye": crude, "ccd": 1.0}
    years = {"eye": "..2003", "ccd": "2003.."}
    fake = fobos.simulate(np.arange(2000.5, 2008), elements={"a": 5}, error=errors, instrument=years, **known)
    assert plot.residuals(fobos.fit(fake.observations, samples=300, **known)).axes[2].get_yscale() == scale
