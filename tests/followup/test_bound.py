import json
import math
import socket

import numpy as np
import pytest
from scipy.stats import multivariate_normal

import fobos
from fobos.followup import companion
from fobos.followup.bound import _star
from fobos.followup.primary import Primary
from fobos.model import speed
from fobos.model.data.values import Value
from fobos.model.settings import Settings
from fobos.readers.formats.clean import to_csv
from validation import followup

SKY = {"ra": 326.34, "dec": -12.78, "pm_ra": 94.1, "pm_dec": -0.5, "parallax": 24.53}
SLOW = {**SKY, "pm_ra": 8, "pm_dec": -5}
DATES = np.array([2015.75, 2016.4, 2017.1, 2018.46])


def bound(data, sky=SKY, **options):
    return fobos.bound(data, **{"mass": (1.32, 0.01), "seed": 1, "threads": 1, **sky, **options})


def offsets(north, east, dates=DATES, error=2.0, **more):
    return fobos.Observations(epoch=dates, decoff=north, raoff=east, decoff_err=error, raoff_err=error, **more)


def star_track(sky=SKY, dates=DATES, own=(0, 0)):
    track = followup.apparent_offsets(dates, **sky) + np.outer(own, dates - dates[0])
    return track - track[:, :1] + [[1500], [-900]]


@pytest.mark.parametrize(("ra", "dec"), [(0, 0), (326.3, -12.8), (86.8, -51.1), (270, 66.6), (150, 88)])
def test_the_parallax_track_is_astropys(ra, dec):
    dates = 2020 + np.arange(14) / 9
    factors = Primary(ra, dec, Value(0), Value(0), Value(100)).parallax_factors(dates)
    # Apparent positions include aberration, which stretches every offset by a part in ten thousand.
    assert pytest.approx(followup.apparent_offsets(dates, ra, dec, 0, 0, 100), abs=0.03) == -100 * factors.T


def test_the_odds_are_calibrated():
    chance = followup.chance_of_companion(followup.simulated_odds(40, seed=2))
    surprise = np.array([1, 0]) - chance
    for weight in (np.ones_like(chance), chance - 0.5):  # biased; too sure or too shy
        assert abs((weight * surprise).sum()) < 4 * np.sqrt((weight**2 * chance * (1 - chance)).sum())
    assert chance[:, 0].mean() > 0.7 > 0.3 > chance[:, 1].mean()


def test_the_background_density_is_the_normal_one_with_a_shared_first_error():
    track, error = star_track(SLOW), np.array([6.0, 1, 2, 1])
    seen = track + np.random.default_rng(1).normal(0, error, track.shape)
    years = DATES[1:] - DATES[0]
    covariance = np.diag(error[1:] ** 2) + error[0] ** 2 + (3**2 + 4**2) * np.outer(years, years)
    misses = (seen - track)[:, 1:] - (seen - track)[:, :1]
    expected = multivariate_normal(cov=covariance).logpdf(misses).sum()
    odds = bound(offsets(*seen, error=error), SLOW, pm_ra=(8, 3), pm_dec=(-5, 3), field_spread=4)
    assert odds.summary()["background"]["log_density"] == pytest.approx(expected, abs=0.06)


def test_the_odds_do_not_depend_on_the_form_or_order_of_the_rows():
    dates = DATES[[0, 0, 1]]
    north, east = star_track(SLOW, dates, own=(3, 3))
    sep, pa = np.hypot(north, east), np.degrees(np.arctan2(east, north))
    polar = fobos.Observations(epoch=dates[::-1], sep=sep[::-1], sep_err=2, pa=pa[::-1], pa_err=np.degrees(2 / sep))
    assert bound(polar, SLOW).log10_odds == pytest.approx(bound(offsets(north, east, dates), SLOW).log10_odds, abs=0.1)


def test_hd_206893_b_is_a_companion(hd_data, monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("the network was used"), raising=False)
    odds = bound(hd_data)
    assert (odds.verdict, odds.reliable, odds.is_upper_limit, odds.warnings) == ("companion", True, False, [])
    assert odds.log10_odds > 10


def test_too_fast_is_an_answer(command, tmp_path):
    (tmp_path / "star.csv").write_text(to_csv(offsets(*star_track())))
    options = [word for name, value in SKY.items() for word in (f"--{name.replace('_', '-')}", value)]
    status, out, _ = command("bound", tmp_path / "star.csv", "--mass", 1.32, *options, "--json")
    result = json.loads(out)
    assert (status, result["verdict"], result["is_upper_limit"]) == (0, "background", True)
    assert -math.inf < result["log10_odds"] < -100
    assert result["background"]["chi2"] < 0.01
    assert "too fast for any bound orbit" in result["explanation"]


def test_past_the_speed_limit_the_odds_agree_with_a_fit(monkeypatch):
    sky, dates = {**SKY, "pm_ra": 37}, np.array([2015.0, 2016.0])
    data = offsets(*star_track(sky, dates), dates)
    fitted = bound(data, sky)
    assert "whole year" in fitted.warnings[0]
    for module in (speed, companion):  # so that a fit gives up on these data
        monkeypatch.setattr(module, "SIGMAS", 1.0)
    sampled = bound(data, sky)
    monkeypatch.setattr(companion, "_HOPELESS", -math.inf)
    limit = bound(data, sky)
    assert sampled.summary()["companion"]["too_fast"]
    assert (sampled.is_upper_limit, limit.is_upper_limit) == (False, True)
    assert sampled.log10_odds == pytest.approx(fitted.log10_odds, abs=0.15)
    assert limit.log10_odds > fitted.log10_odds
    assert 1 < limit.summary()["companion"]["chi2"] < fitted.summary()["companion"]["chi2"]


def test_a_fast_field_star_fits_neither_and_is_never_called_bound():
    data = offsets(*star_track(own=(0, 150)))
    odds = bound(data, field_spread=0)
    assert (odds.verdict, odds.log10_odds, odds.is_upper_limit) == ("neither", 0, True)
    assert "would fit if it moved 150 mas/yr" in str(odds)
    assert bound(data, field_spread=100).verdict == "background"


def test_scatter_fits_neither_until_jitter_is_added():
    data = offsets([1500, 1509, 1491, 1500], [-900, -908, -893, -900], error=1.5)
    odds = bound(data)
    assert (odds.verdict, odds.reliable) == ("neither", False)
    assert "Neither a bound companion nor a background star fits" in str(odds)
    assert bound(data, jitter=8).verdict == "companion"


def test_a_proper_motion_serves_as_the_later_epoch():
    def pair(east, **more):
        return offsets(1500, -900, 2016.0, 0.1, pmra=east, pmdec=0.5, pmra_err=0.1, pmdec_err=0.1, **more)

    star = bound(pair(-94.1))
    assert star.verdict == "background"
    assert star.summary()["background"]["log_density"] == pytest.approx(-math.log(math.tau * 100), abs=0.06)
    assert bound(pair(3)).verdict == "companion"
    receding = bound(pair(3, rv=60, rv_err=1))
    assert not receding.reliable
    assert "With its radial velocity the candidate cannot be bound" in receding.warnings[-1]


def test_two_candidates_are_weighed_one_at_a_time():
    north, east = np.hstack([[[300] * 4, [400] * 4], star_track()])
    data = offsets(north, east, np.tile(DATES, 2), object=[1] * 4 + [7] * 4)
    with pytest.raises(fobos.InputError, match="--object 1 or --object 7"):
        bound(data)
    assert bound(data, object=7).verdict == "background"
    assert bound(data, object=1).log10_odds > 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ra": 400}, "--ra must be"),
        ({"ra": "21:45:21"}, "--ra must be a number in deg"),
        ({"dec": -91}, "--dec must be"),
        ({"pm_ra": "nan"}, "--pm-ra"),
        ({"pm_dec": 94_000}, "faster than any star"),
        ({"field_spread": -1}, "--field-spread"),
        ({"object": 2}, "no object 2"),
        ({"mass": None, "masses": [1, 0.1, 0.1]}, "one candidate"),
        ({"parallax": None}, "--parallax"),
        ({"mass": "free"}, "nearly any motion is bound"),
        ({"parallax": "uniform:20,30"}, "as a value, with its error"),
        ({"assume": {"distance": "40..41"}}, "not for the background star"),
    ],
)
def test_bad_input_is_refused(hd_data, options, message):
    with pytest.raises(fobos.InputError, match=message):
        bound(hd_data, **options)


@pytest.mark.parametrize(
    ("dates", "message"), [([2020], "One epoch"), ([2020, 2020], "One epoch"), ([0, 1], "true date")]
)
def test_dates_that_cannot_decide_are_refused(dates, message):
    with pytest.raises(fobos.InputError, match=message):
        bound(offsets(300, 400, dates))


def star_density(data, sky=SLOW, **options):
    """The background star's evidence, as `bound` finds it."""
    settings = Settings(mass=1.32, parallax=sky["parallax"], seed=1, **options)
    primary = Primary(sky["ra"], sky["dec"], Value(sky["pm_ra"]), Value(sky["pm_dec"]), Value(sky["parallax"]))
    return _star(primary, 4.0, data, settings).evidence(np.random.default_rng(1))


def test_annealing_finds_the_gaussian_density_of_positions_and_a_proper_motion():
    north, east = star_track(SLOW, own=(3, -2)) + np.random.default_rng(1).normal(0, 2, (2, 4))
    moving = {name: [np.nan, np.nan, np.nan, value] for name, value in (("pmra", -10), ("pmdec", 8))}
    data = offsets(north, east, **moving, pmra_err=1, pmdec_err=1)
    annealed = star_density(data, north_error=1e-9)
    assert annealed.log == pytest.approx(star_density(data).log, abs=0.2) and annealed.err < 0.1


def test_the_robust_density_of_a_star_is_the_models_own():
    """Against plain Monte Carlo over the priors, written from the model's definition."""
    rng, count, track = np.random.default_rng(1), 1_000_000, np.array([1, 1j]) @ star_track(SLOW)
    seen = (track + np.array([2, -3j, 25, 1 + 2j])) * [1, -1, 1, 1]
    variance, share = 4 + (2 * np.exp(1.5 * rng.normal(size=count))) ** 2, rng.beta(0.25, 1, count)
    shift, own = np.array([8, 4])[:, None] * (rng.normal(size=(2, count, 2)) @ [1, 1j])
    weight = math.tau * 64 * np.exp(abs(shift) ** 2 / 128) * np.ones(count)
    for place, row, years in zip(track, seen, DATES - DATES[0], strict=True):
        given, turned = (
            (1 + abs(place + shift + own * years - sign * row) ** 2 / variance / 4) ** -3 for sign in (1, -1)
        )
        weight *= ((1 - share) * given + share * turned) / (math.tau * variance)
    # The star opposite, for which the other three rows are the flipped ones, would have to move far too fast.
    assert star_density(offsets(seen.real, seen.imag), robust=True).log == pytest.approx(
        np.log(weight.mean()), abs=0.25
    )


def test_robust_odds_survive_a_flipped_row_and_missing_errors(command, tmp_path):
    dates, flips = 2012.3 + 1.3 * np.arange(7), np.where(np.arange(7) == 3, -1, 1)
    star = offsets(*star_track(dates=dates) * flips, dates)
    odds = bound(star, robust=True)
    assert (odds.verdict, odds.reliable) == ("background", True)
    assert [line.get_gid() for line in fobos.plot.bound(odds).axes[0].lines].count("flipped") == 1
    pair, _ = fobos.simulate(
        dates, mass=1.32, parallax=24.53, elements={"a": 20, "e": 0.2}, unstated="all", flip_share=0.2, seed=1
    )
    (tmp_path / "pair.csv").write_text(to_csv(pair))
    options = [word for name, value in SKY.items() for word in (f"--{name.replace('_', '-')}", value)]
    options += ["--mass", "log-uniform:0.5,3", "--robust", "--threads", 1, "--seed", 1, "--json"]
    status, out, _ = command("bound", tmp_path / "pair.csv", *options)
    assert (status, json.loads(out)["verdict"]) == (0, "companion")


def test_an_assumption_is_a_prior_and_so_is_normalised(hd_data):
    """The data move clockwise, as half of all orbits do."""
    assert bound(hd_data, assume={"inc": "90..180"}).log10_odds == pytest.approx(
        bound(hd_data).log10_odds + math.log10(2), abs=0.06
    )


@pytest.mark.parametrize(
    ("ends", "words"),
    [
        ({"object": [1, 2, 3, 7]}, "4 candidates.*--object 3 or --object 7"),
        ({"object": 2, "origin": 1}, "measures object 2 from object 1. bound needs"),
        ({"object": 2, "origin_blend": 1}, "from the light of AB"),
        ({"object": [1, 1, 1, 0], "origin": [0, 0, 0, 1]}, "measures the primary from object 1"),
    ],
)
def test_a_candidate_is_one_body_measured_from_the_primary(ends, words):
    with pytest.raises(fobos.InputError, match=words):
        bound(offsets(np.full(4, 500.0), np.full(4, 300.0), DATES, **ends))
