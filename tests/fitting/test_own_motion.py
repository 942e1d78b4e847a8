"""The warnings and the summary of fits to the star's own motion. Velocities and scans come from circular orbits."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table

import fobos
from fobos.fitting import advice, own_motion
from fobos.model.build import build
from fobos.results.periods import families

EXAMPLES = Path(__file__).resolve().parents[2] / "examples" / "own-motion"
IMAGES, VELOCITIES, HGCA, SCANS = (
    EXAMPLES / f"{name}.csv" for name in ("images", "velocities", "acceleration", "scans")
)
DAY = 1 / 365.25


def fit(data=None, **options):
    usual = {"masses": ["1+-0.05", "free"], "prior": fobos.Prior(a="log-uniform"), "samples": 1500, "time_limit": 60}
    return fobos.fit(data, **usual | options, seed=1, threads=1)


def said(posterior, words):
    return [warning for warning in posterior.warnings if words in warning]


def velocities(*waves, epoch=None):
    """With errors of 2 m/s. Each wave is a period in days and an amplitude in km/s."""
    rng = np.random.default_rng(0)
    epoch = np.sort(rng.uniform(2020, 2020.5, 40)) if epoch is None else epoch
    rv = sum(k * np.sin(2 * np.pi * (epoch - 2020) / DAY / days + 1) for days, k in waves)
    rv = rv + rng.normal(0, 0.002, len(epoch))
    return Table(
        {
            "epoch": epoch,
            "body": [0] * len(rv),
            "rv": rv,
            "rv_err": [0.002] * len(rv),
            "instrument": ["HARPS"] * len(rv),
        }
    )


def scans(*waves):
    """At the example's times, of a star at 25 mas. Each wave is a face-on circle: its period and radius in mas."""
    table = Table.read(SCANS, format="ascii.csv", comment="#")
    angle, time = np.radians(table["angle_deg"]), table["epoch"] - 2017.5
    noise = np.random.default_rng(0).normal(0, table["error_mas"])
    wobble = sum(size * np.cos(2 * np.pi * time / years - angle) for years, size in waves)
    table["abscissa_mas"] = 25 * table["parallax_factor"] + 30 * time * np.sin(angle) + noise + wobble
    return table


def with_columns(posterior, **columns):
    record = posterior._record
    return replace(record, columns=record.columns | columns)


@pytest.fixture(scope="module")
def imaged():
    return fit(IMAGES, rv=VELOCITIES, hgca=HGCA)


@pytest.fixture(scope="module")
def planet():
    return fit(rv=velocities((11.3, 0.05)))


@pytest.fixture(scope="module")
def scanned():
    return fit(scans=SCANS)


@pytest.fixture(scope="module")
def single():
    return fit(scans=scans(), samples=4000)


@pytest.mark.parametrize("case", ["imaged", "planet", "scanned"])
def test_good_data_give_no_warning_and_a_true_chi_square(case, request):
    posterior = request.getfixturevalue(case)
    numbers, summary = posterior._record.system.numbers, posterior.summary()
    assert (posterior.warnings, posterior.reliable) == ([], True)
    assert 0.1 * numbers < summary["chi2"] < 1.6 * numbers
    assert [family["share"] for family in summary["periods"]] == pytest.approx([1], abs=0.01)


def test_the_chi_square_with_a_fixed_jitter_is_that_of_least_squares():
    table = velocities((11.3, 0.05))
    posterior = fit(rv=table, rv_jitter=0, prior=fobos.Prior(a="log-uniform", e_max=0.001))
    phases = 2 * np.pi * (np.array(table["epoch"]) - 2020) / DAY / np.linspace(11.25, 11.35, 500)[:, None]
    least = min(np.linalg.lstsq(np.c_[np.sin(one), np.cos(one), one**0], table["rv"])[1][0] for one in phases)
    assert posterior.summary()["chi2"] == pytest.approx(least / 0.002**2, abs=1)
    assert posterior.warnings == []


@pytest.mark.parametrize("case", ["imaged", "planet", "scanned", "single"])
def test_the_file_holds_the_whole_result(case, request, tmp_path):
    posterior = request.getfixturevalue(case)
    posterior.save(tmp_path / "fit.h5")
    loaded = fobos.load(tmp_path / "fit.h5")
    assert json.loads(json.dumps(posterior.summary(), allow_nan=False)) == loaded.summary()
    assert (repr(loaded), loaded._repr_html_()) == (repr(posterior), posterior._repr_html_())
    assert np.array_equal(fobos.fit(loaded.observations, **loaded.settings).samples["e"], posterior.samples["e"])


@pytest.mark.parametrize("case", ["imaged", "planet", "scanned", "single"])
def test_every_export_holds_the_new_columns(case, request, tmp_path):
    posterior = request.getfixturevalue(case)
    for suffix in ("csv", "ecsv", "fits"):
        posterior.save(tmp_path / f"samples.{suffix}")
        table = Table.read(tmp_path / f"samples.{suffix}")
        for name, column in Table(posterior.samples).columns.items():
            assert np.array_equal(table[name].value, column.value)
            assert suffix == "csv" or table[name].unit == column.unit
    posterior.save(tmp_path / "table.tex")
    text = (tmp_path / "table.tex").read_text(encoding="utf-8")
    assert text.isascii() and ("$K_1$" if posterior.settings["rv"] else r"scan\_jitter\_gaia") in text


@pytest.mark.filterwarnings("ignore")
def test_orbitize_moves_both_stars_as_the_data_say(imaged, tmp_path):
    results = pytest.importorskip("orbitize.results").Results()
    imaged.save(tmp_path / "theirs.hdf5", format="orbitize")
    results.load_results(str(tmp_path / "theirs.hdf5"))
    data, seen, columns = imaged.settings["rv"], imaged.observations, imaged._record.columns
    assert list(results.labels[-2:]) == ["m1", "m0"]
    for row in range(20):
        away = results.system.compute_all_orbits(results.post[row], 51544.5 + (data.epoch - 2000) / DAY)[2][:, :, 0]
        zero_point = np.array([columns[f"rv_zero_{name}"][row] for name in data.instrument])
        assert abs(away[:, 0] + zero_point - data.rv).max() < 0.03 < np.ptp(away[:, 0]) / 10
        assert (
            pytest.approx(
                np.array(
                    [imaged._record.orbits([row]).velocities(data.epoch - seen.epoch[0], body)[:, 0] for body in (0, 1)]
                ),
                abs=1e-4,
            )
            == away.T
        )
        east, north, *_ = results.system.compute_all_orbits(results.post[row], 51544.5 + (seen.epoch - 2000) / DAY)
        assert np.hypot(east[:, 1, 0] - seen.raoff, north[:, 1, 0] - seen.decoff).max() < 15


def test_orbitize_is_refused_without_positions(planet, tmp_path):
    with pytest.raises(fobos.InputError, match="need positions"):
        planet.save(tmp_path / "theirs.hdf5", format="orbitize")


def labels(posterior):
    return [tuple(line.split()[:2]) for line in str(posterior).split("\n\n")[1].splitlines()[1:]]


def test_velocities_unfold_the_node_and_weigh_the_companion(imaged):
    wanted = {
        ("node", "deg"),
        ("mass_2", "Mjup"),
        ("k_1", "km/s"),
        ("rv_zero_old", "km/s"),
        ("rv_jitter_1_old", "km/s"),
    }
    assert wanted <= set(labels(imaged))
    assert "log10_odds" not in imaged.summary()


def test_velocities_alone_leave_out_what_only_the_prior_decides(planet):
    shown, found = labels(planet), planet.summary()["parameters"]
    assert {("period", "d"), ("mass_2_sin_inc", "Mjup")} <= set(shown)
    assert not {"inc", "node", "distance", "a_mas"} & {name for name, _ in shown}
    assert found["inc"]["prior_only"] and "only the prior decides inc, node" in str(planet)
    assert found["period"]["in_days"]["median"] == pytest.approx(11.3, abs=0.02)
    assert planet.summary()["log10_odds"] > 10


def test_both_stars_velocities_and_one_mass_measure_the_inclination():
    posterior = fit(rv=EXAMPLES / "double-lined.txt", masses=["1.1+-0.01", "free"], distance=50)
    assert posterior._record.prior_only == ["node"]
    assert ("inc*", "deg") in labels(posterior)
    assert posterior.interval("inc") == pytest.approx((70, 70), abs=4)


def test_scans_give_the_odds_and_the_single_star(scanned, single):
    assert scanned.summary()["log10_odds"] > 10 and ("parallax", "mas") in labels(scanned)
    five = single.summary()["single_star"]["gaia"]
    for name, true in {"ra_offset": 0, "dec_offset": 0, "parallax": 25, "pm_ra": 30, "pm_dec": 0}.items():
        assert abs(five[name]["value"] - true) < 4 * five[name]["error"] < 0.2


def test_a_single_star_gets_one_plain_warning_and_limits(single):
    summary = single.summary()
    assert -1 < summary["log10_odds"] < 0.5
    assert [warning[:29] for warning in single.warnings] == ["There is no significant orbit"]
    assert "period" not in dict(labels(single)) and "Upper limits (95%)" in str(single)
    within = [limit for limit in summary["mass_limits"] if 0.05 < limit["period"][0] < limit["period"][1] < 3]
    assert within
    for limit in within:  # the star's orbit at the limit is near the size of the errors
        assert 0.01 < 25 * limit["mass_2"] * np.prod(limit["period"]) ** (1 / 3) < 0.2


def test_an_assumption_that_holds_raises_the_odds_by_what_it_rules_out(scanned):
    """Half of the prior turns each way, and all of the posterior turns one way."""
    (sense,) = set(scanned._record.columns["inc"] > 90)
    assumed = fit(scans=SCANS, assume="inc=90.." if sense else "inc=..90").summary()
    assert assumed["log10_odds"] == pytest.approx(scanned.summary()["log10_odds"] + np.log10(2), abs=0.05)


def test_an_assumption_that_a_single_star_shares_leaves_no_odds():
    summary = fit(scans=SCANS, assume="distance=1..1000").summary()
    assert summary["log10_odds"] is None and "--assume" in summary["no_odds_because"]


def test_an_imaged_companion_has_no_odds(scanned, tmp_path):
    north, east = scanned._record.offsets(2024.0, rows=[0])[0, :, 0]
    image = fobos.Observations(epoch=[2024.0], raoff=[east], raoff_err=[3], decoff=[north], decoff_err=[3])
    posterior = fit(image, scans=SCANS, flux_ratio="0.001+-0.0005")
    assert posterior.summary()["log10_odds"] is None and "imaged" in posterior.summary()["no_odds_because"]
    posterior.save(tmp_path / "theirs.hdf5", format="orbitize")
    assert (tmp_path / "theirs.hdf5").exists()


def test_aliases_are_listed_in_days():
    nights = np.sort(np.random.default_rng(1).choice(60, 20, replace=False))
    posterior = fit(rv=velocities((5.0, 0.05), epoch=2020 + nights * DAY))
    days = [family["in_days"]["median"] for family in posterior.summary()["periods"]]
    for alias in (5, 1 / (1 - 1 / 5), 1 / (1 + 1 / 5)):
        assert min(abs(np.array(days) - alias)) < 0.02
    assert " d (" in said(posterior, "Several periods fit")[0]


def test_families_are_told_apart_at_thousands_of_turns_and_not_under_one(planet):
    rng, span = np.random.default_rng(0), planet._record.system.span

    def shares(*turns):
        return [family.share for family in families(with_columns(planet, period=span / np.concatenate(turns)), 0)]

    assert shares(rng.normal(5000, 0.02, 700), rng.normal(5001, 0.02, 300)) == [0.7, 0.3]
    assert shares(rng.uniform(0.001, 0.05, 500), rng.normal(0.7, 0.03, 500)) == [1]
    assert shares(rng.normal(50, 0.02, 700), rng.uniform(100, 5000, 300)) == [0.7]


def test_a_period_longer_than_the_mission_is_not_several():
    posterior = fit(scans=scans((40, 30)))
    assert said(posterior, "over twice the") and not said(posterior, "Several periods")


def test_a_second_planet_is_no_quiet_jitter():
    (warning,) = said(fit(rv=velocities((11.3, 0.2), (37, 0.04))), "does not explain")
    assert all(words in warning for words in ("HARPS", "2020.", "(row ", "another companion", "under 0.4 days"))


def test_a_fixed_jitter_that_is_far_too_small_is_grave():
    posterior = fit(rv=velocities((11.3, 0.2), (37, 0.01)), rv_jitter=0)
    assert said(posterior, "With --rv-jitter 0, one companion does not explain") and not posterior.reliable


def test_a_wild_velocity_is_named_by_its_line(tmp_path):
    table = velocities((11.3, 0.05))
    table["rv"][7] += 0.06
    table.write(tmp_path / "rv.csv")
    (warning,) = fit(rv=tmp_path / "rv.csv").warnings
    assert f"HARPS, 1 lies far from the orbit and from the rest: {table['epoch'][7]:.4f} (line 9, " in warning


def test_scans_that_one_companion_does_not_explain_are_named():
    assert said(fit(scans=scans((1.6, 8), (0.37, 1.5))), "does not explain the scans by Gaia")
    table = scans((1.6, 2))
    table["abscissa_mas"][20] += 3
    assert f"{table['epoch'][20]:.4f} (" in said(fit(scans=table), "far from the orbit")[0]


def test_a_companion_that_would_shine_needs_a_flux_ratio():
    table = scans((1.6, 13))
    assert said(fit(scans=table), "Give --flux-ratio")
    assert not said(fit(scans=table, flux_ratio=0), "luminous")


def test_an_acceleration_that_no_orbit_fits_is_grave():
    row = Table.read(HGCA, format="ascii.csv", comment="#")
    row["pmra_hip"] += 7
    posterior = fit(IMAGES, rv=VELOCITIES, hgca=row)
    assert said(posterior, "fits the acceleration of HIP 999999") and not posterior.reliable
    assert not said(posterior, "fits DATA badly")


def test_the_catalogue_needs_a_dark_companion_and_a_long_period(imaged):
    count = len(imaged)
    for columns, words in (
        ({"mass_2": np.full(count, 0.6)}, "luminous"),
        ({"period": np.full(count, 6.0)}, "under 10"),
    ):
        (concern,) = own_motion.concerns(with_columns(imaged, **columns))
        assert words in concern.text and not concern.grave


def test_positions_are_judged_although_jitters_are_fitted():
    data = Table.read(IMAGES, format="ascii.csv", comment="#")
    data.add_row([2023.71, -234.6 + 45, 3, 427.4, 3])
    posterior = fit(data, rv=VELOCITIES, hgca=HGCA)
    (warning,) = said(posterior, "fits DATA badly")
    assert "2023.7" in warning and "--robust" in warning and not posterior.reliable


def test_a_parallax_or_a_mass_that_is_pulled_is_named():
    assert said(fit(scans=SCANS, parallax="25.5+-0.1"), "needs a parallax of 25.0")
    (warning,) = said(fit(scans=SCANS, masses=["1+-0.001", "70+-4Mjup"]), "needs a mass of body 2")
    assert "0.0668216+-0.00381838 that" in warning


def test_a_parallax_too_sharp_to_be_pulled_is_held_against_the_scans(scanned):
    record = scanned._record
    for parallax, expected in ((25.0, 0), (28.0, 1)):
        system = build(record.observations, record.settings.but(parallax=parallax))
        texts = [concern.text for concern in own_motion.concerns(replace(record, system=system))]
        assert sum("orbit of one year" in text for text in texts) == expected


def test_a_long_period_that_is_well_measured_gets_no_warning(scanned):
    assert not list(own_motion.concerns(with_columns(scanned, period=np.linspace(19, 21, len(scanned)))))


def test_weak_evidence_is_called_so(scanned):
    record = scanned._record
    evidence = record.system.single_star.log_evidence + np.log(100)
    (concern,) = own_motion.concerns(replace(record, diagnostics=replace(record.diagnostics, log_evidence=evidence)))
    assert "weak: its odds against a single star are 100 to 1" in concern.text


def test_a_range_is_rounded_for_display(planet):
    settings = planet._record.settings.but(masses=[1, "log-uniform:1,13Mjup"])
    assert advice.in_brief(settings.masses[1]) == "log-uniform:0.000954594,0.0124097"
