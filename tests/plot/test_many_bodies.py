"""More than three bodies, and rows from other origins. The data are made here, from circular, face-on orbits."""

import base64
import shlex
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb

import fobos
from fobos import plot
from fobos.model.bodies import LETTERS, Bodies
from fobos.model.build import build
from fobos.model.data.observations import columns_of
from fobos.model.settings import Settings
from fobos.plot import epoch_pairs
from fobos.plot.reporting import page, repeat, verdict
from fobos.plot.reporting.listings import listings
from fobos.results.record import Diagnostics, Record
from tests.plot.test_what_is_drawn import distance_to, drawn

pytestmark = pytest.mark.filterwarnings("error")

DATES, PARALLAX, LIGHT = np.array([2000.0, 2003, 2007, 2012]), 25.0, 0.25
# The hierarchy, the masses, each orbit's a from the inside out, and the measured pairs.
CASES = {
    "pairs": ("(A,B),(C,D)", [1, 0.7, 0.8, 0.5], [8, 6, 90], ["A,B", "C,D", "AB,CD", "D,B"]),
    "from B": ("AB-C", [1, 0.7, 0.5], [8, 90], ["A,B", "B,C"]),
    "C first": ("A,(C,B)", [1, 0.7, 0.5], [8, 90], ["A,B", "A,C"]),
    "planets": ("(((A,E),D),C),B", [1.5, *[0.005] * 4], [16, 28, 45, 70], ["A,B", "A,C", "A,D", "A,E"]),
}


def places(case, dates):
    """[body, date] as north + i east, in mas."""
    hierarchy, masses, sizes, _ = CASES[case]
    found = np.zeros((len(masses), len(dates)), complex)
    for orbit, (pair, a) in enumerate(zip(Bodies(hierarchy, len(masses)).pairs, sizes, strict=True)):
        one, two = (sum(masses[body] for body in member) for member in pair)
        vector = a * PARALLAX * np.exp(1j * (orbit + 2 * np.pi * np.sqrt((one + two) / a**3) * (dates - DATES[0])))
        found[list(pair[0])] -= vector * two / (one + two)
        found[list(pair[1])] += vector * one / (one + two)
    return found


def seen(case, pair, dates=DATES):
    ends = ([LETTERS.index(letter) for letter in end] for end in pair.split(","))
    start, end = (np.average(places(case, dates)[own], 0, [1, LIGHT][: len(own)]) for own in ends)
    return end - start


def observations_of(case):
    rows = []
    for pair in CASES[case][3]:
        origin, body = ([*map(LETTERS.index, end), np.nan][:2] for end in pair.split(","))
        rows += [(date, *origin, *body, at.real, at.imag) for date, at in zip(DATES, seen(case, pair), strict=True)]
    names = ("epoch", "origin", "origin_blend", "object", "object_blend", "decoff", "raoff")
    return fobos.Observations(**dict(zip(names, np.transpose(rows), strict=True)), raoff_err=2, decoff_err=2)


def posterior_of(case, observations, **options):
    """The true orbits, a little blurred, in place of a fit."""
    hierarchy, masses, sizes, _ = CASES[case]
    settings = Settings(masses=masses, parallax=PARALLAX, hierarchy=hierarchy, seed=1, **options)
    system, count = build(observations, settings, hierarchy), 20
    true = {f"mass_{body + 1}": mass for body, mass in enumerate(masses)} | {"distance": 1000 / PARALLAX}
    true |= {"flux_ratio_CD": LIGHT}
    columns, rng = {name: np.full(count, float(value)) for name, value in true.items()}, np.random.default_rng(1)
    for orbit, (suffix, a) in enumerate(zip(system.bodies.suffixes, sizes, strict=True)):
        elements = {"a": a, "e": 0, "inc": 0, "node": 0, "argp": 0, "mean_anomaly": np.degrees(orbit)}
        columns |= {name + suffix: value + rng.uniform(1e-5, 2e-5, count) for name, value in elements.items()}
    columns = dict(zip(system.table.names, system.table.tabulate(system.table.orbits(columns)), strict=True))
    return fobos.Posterior(
        Record(columns, observations, settings, Diagnostics(count, True, (), 1, 0, 0, 0, 0, 0), system)
    )


@cache
def made(case):
    return posterior_of(case, observations_of(case), flux_ratio=["AB=0.25", "CD=free"] if case == "pairs" else None)


@cache
def sky(case):
    return plot.sky(made(case))


def points(axes):
    """Each series of measurements, as north + i east in mas."""
    unit = 1000 if "arcsec" in axes.get_xlabel() else 1
    return [line.get_xydata() @ [1j, 1] * unit for line in drawn(axes, "measurements")]


def assert_names_the_origin(case, axes):
    """Every series is that of a pair which starts at the origin that the axes name."""
    words = axes.get_xlabel().split()
    origin = words[2].removesuffix("'s") if words[1] == "from" else "A"
    assert (len(drawn(axes, "primary")), len(drawn(axes, "origin"))) == ((1, 0) if origin == "A" else (0, 1))
    allowed = [seen(case, pair) for pair in (*CASES[case][3], "C,B") if pair.startswith(f"{origin},")]
    for series in points(axes):
        assert any(np.allclose(series, one) for one in allowed)


@pytest.mark.parametrize("case", CASES)
def test_the_sky_shows_each_pair_from_its_own_origin(case):
    figure = sky(case)
    for axes in figure.axes:
        assert_names_the_origin(case, axes)
    shown = {series[0].round() for axes in figure.axes for series in points(axes)}
    assert shown == {seen(case, pair)[0].round() for pair in CASES[case][3]}


@pytest.mark.parametrize("case", CASES)
def test_each_pair_lies_on_its_own_curves(case):
    on_a_curve = set()
    for axes in plot.orbits(made(case), count=1).axes:
        assert_names_the_origin(case, axes)
        unit = 1000 if "arcsec" in axes.get_xlabel() else 1
        paths = [path * unit for lines in drawn(axes, "orbits") for path in lines.get_segments()]
        for series in points(axes):
            misses = [min(distance_to(path, (at.imag, at.real)) for path in paths) for at in series]
            # A whole ellipse leaves out the wobble, of at most the inner orbits' sizes.
            assert max(misses) < (1 if axes.get_title().startswith("Zoom") else 350)
            on_a_curve |= {series[0].round()} if max(misses) < 1 else set()
    assert on_a_curve >= {seen(case, pair)[0].round() for pair in CASES[case][3]}


def test_an_outer_ellipse_starts_at_its_first_position():
    _, outer, _ = plot.orbits(made("from B"), count=1).axes
    first = seen("from B", "B,C")[0]
    assert distance_to(drawn(outer, "orbits")[0].get_segments()[0], (first.imag, first.real)) < 1


def test_residuals_are_from_each_pairs_own_model():
    panels = np.reshape(plot.residuals(made("pairs")).axes, (-1, 4))
    titles = {
        "Object 1": "A,B",
        "AB,CD: the light of CD from the light of AB": "AB,CD",
        "CD: object 3 from object 2": "C,D",
        "DB: object 1 from object 3": "D,B",
    }
    assert [sep.get_title() for sep in panels[:, 0]] == list(titles)
    for (sep, _, *below), pair in zip(panels, titles.values(), strict=True):
        assert drawn(sep, "measurements")[0].get_ydata() == pytest.approx(abs(seen("pairs", pair)))
        assert all(abs(drawn(axes, "measurements")[0].get_ydata()).max() < 0.2 for axes in below)


def test_a_prediction_has_the_measured_pairs_beside_the_companions():
    first, second, pair = plot.prediction(made("from B").predict(2015)).axes
    assert [len(points(axes)) for axes in (first, second, pair)] == [1, 0, 1]
    assert_names_the_origin("from B", pair)
    region = np.vstack([path.vertices for path in pair.collections[0].get_paths()])
    assert region.mean(axis=0) @ [1j, 1] == pytest.approx(seen("from B", "B,C", np.array([2015]))[0], abs=1)


def test_a_relative_velocity_names_both_bodies_and_only_their_orbits():
    columns = columns_of(observations_of("pairs"))
    rv = np.where(columns["origin"] == 2, 0.0, np.nan)
    posterior = posterior_of("pairs", fobos.Observations(**columns, rv=rv, rv_err=0.1), flux_ratio=LIGHT)
    titles = [axes.get_title().split("\n")[0] for axes in plot.velocities(posterior).axes[::2]]
    assert titles == ["Object 3 less object 2", "Orbit 3 (C-D)"]


def test_a_planet_keeps_its_colour_and_its_number():
    posterior = made("planets")
    dots = [to_rgb(line.get_color()) for line in drawn(sky("planets").axes[0], "measurements")]
    orbits = [tuple(lines.get_color()[0, :3]) for lines in drawn(plot.orbits(posterior, count=1).axes[0], "orbits")]
    sizes = plot.distributions(posterior, "a_1,a_2,a_3,a_4").axes[1::2]
    assert dots == orbits == [to_rgb(drawn(axes, "cumulative")[0].get_color()) for axes in sizes]
    assert len(set(dots)) == 4
    assert [np.mean(axes.get_xlim()) for axes in sizes] == pytest.approx([70, 45, 28, 16], rel=0.02)


def test_the_default_corner_stays_small():
    assert len(plot.corner(made("planets")).axes) == 8 * 9 // 2


def test_each_pair_of_neighbours_has_a_mutual_inclination():
    figure = plot.mutual(made("pairs"), truth={"inc_mutual_2_3": 20})
    assert [axes.get_title().split("\n")[0] for axes in figure.axes] == ["Orbits 1 and 2", "Orbits 2 and 3"]
    assert [len(drawn(axes, "truth")) for axes in figure.axes] == [0, 1]


@pytest.mark.parametrize("case", ["pairs", "planets"])
def test_no_label_of_the_sky_is_cut_or_covered(case):
    figure = sky(case)
    renderer = FigureCanvasAgg(figure).get_renderer()
    boxes = [artist.get_tightbbox(renderer) for artist in (*figure.axes, *figure.legends)]
    for place, box in enumerate(boxes):
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)
        assert not any(box.overlaps(other) for other in boxes[:place])


def test_two_epochs_hold_every_pair():
    record = made("pairs")._record
    rows, borrowed = epoch_pairs.rows_of(record, (1, 3))
    assert (record.observations.epoch[rows].tolist(), borrowed) == ([2000] * 4 + [2007] * 4, False)


def test_the_report_lists_the_pairs_and_its_copy_keeps_them(tmp_path):
    (listing,) = listings(made("pairs")._record)
    assert [name for name, _ in listing["columns"][:4]] == ["no.", "epoch", "pair", "raoff"]
    first = {pair: float(east) for _, _, pair, east, *_ in listing["rows"][:4]}
    named = {"AB": "A,B", "CD": "C,D", "AB,CD": "AB,CD", "DB": "D,B"}
    assert first == pytest.approx({label: seen("pairs", pair)[0].imag for label, pair in named.items()})
    (tmp_path / "copy.csv").write_bytes(base64.b64decode(listing["csv"]))
    np.testing.assert_equal(columns_of(fobos.read(tmp_path / "copy.csv")), columns_of(made("pairs").observations))


@pytest.mark.parametrize(
    ("given", "typed"), [(["AB=0.25", "CD=free"], ["AB=0.25", "CD=free"]), ("0.25+-0.02", ["0.25+-0.02"])]
)
def test_the_command_quotes_the_hierarchy_and_keeps_the_flux_ratios(given, typed):
    record = made("pairs")._record
    line = repeat.recipe(replace(record, settings=record.settings.but(flux_ratio=given))).command
    words = shlex.split(line)
    assert " --hierarchy '(A,B),(C,D)' " in line
    assert [words[place + 1] for place, word in enumerate(words) if word == "--flux-ratio"] == typed


def test_the_words_and_the_evidences_name_each_orbit_and_hierarchy():
    record = made("pairs")._record
    *orbits, system = verdict.paragraphs(record)
    assert [text.split(".")[0] for text in orbits] == [
        "Orbit 1 is that of B about A",
        "Orbit 2 is that of CD about AB",
        "Orbit 3 is that of D about C",
    ]
    assert "100% for 1 and 2; 100% for 2 and 3" in system and "flux ratio of CD was fitted" in system
    tried = [
        {"hierarchy": "(A,B),(C,D)", "log_evidence": -3.0, "probability": 1.0},
        {"hierarchy": "((A,B),C),D", "log_evidence": None, "probability": 0.0},
    ]
    assert page._hierarchies(
        replace(record, diagnostics=replace(record.diagnostics, findings={"hierarchies": tried}))
    ) == [
        ("(A,B),(C,D) (shown here)", "-3.0", "100%"),
        ("((A,B),C),D", "no stable orbit found", ""),
    ]
