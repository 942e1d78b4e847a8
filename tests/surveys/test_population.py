"""Most surveys here are made up: their samples are drawn by hand, so that the exact answer is known."""

import json
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import fobos
from fobos.cli.app import app
from fobos.model.prior import draw_a_e
from fobos.surveys.folder import Folder
from fobos.surveys.parquet import encode
from fobos.surveys.population.likelihood import Likelihood, Prepared
from fobos.surveys.population.model import Model
from fobos.surveys.population.pair import Draws, Pair
from fobos.surveys.system_fit import Result

FORMAT_1 = fobos.load_survey(Path(__file__).with_name("format-1"))
BINARY, TRIPLE = (FORMAT_1.posterior(name)._record for name in ("B01", "T01"))
UNIFORM = fobos.Prior()
infer = partial(fobos.population, a_slope="prior")  # since the sizes of these orbits are not made up to suit


def binary(e, prior=UNIFORM, status="ok"):
    columns = {name: np.resize(values, len(e)) for name, values in BINARY.columns.items()} | {"e": e}
    diagnostics = replace(BINARY.diagnostics, ess=float(len(e)))
    return status, replace(
        BINARY, columns=columns, system=replace(BINARY.system, priors=(prior,)), diagnostics=diagnostics
    )


def exact(values, prior=UNIFORM):
    """Binaries whose eccentricities are known exactly."""
    return [binary(np.full(20, e), prior) for e in values]


@pytest.fixture
def made_up(tmp_path):
    def survey(systems, missing=0, assume=(), **prior):
        manifest = FORMAT_1._folder.manifest
        settings = {**manifest.settings, "prior": manifest.settings["prior"] | {"a": "log-uniform"} | prior}
        settings["assume"] = list(assume)
        path = tmp_path / str(len(list(tmp_path.iterdir())))
        path.mkdir()
        sized = replace(manifest, systems=len(systems) + missing, systems_per_part=100, settings=settings)
        folder = Folder.create(path, sized)
        results = [Result(str(number), 0, status, "", record) for number, (status, record) in enumerate(systems)]
        for number, start in enumerate(range(0, len(results), 100)):
            folder.write(number, encode(number, results[start : start + 100]))
        return path

    return survey


@pytest.mark.parametrize(("count", "e_max", "slope"), [(10, 0.99, "prior"), (400, 0.5, 0)])
def test_exact_eccentricities_give_the_gamma_posterior(made_up, count, e_max, slope):
    e = e_max * ((np.arange(count) + 0.5) / count) ** (1 / 1.7)
    population = infer(made_up(exact(e, fobos.Prior(e_max=e_max)), e_max=e_max), a_slope=slope)
    posterior = stats.gamma(count + 1, loc=-1, scale=-1 / np.log(e / e_max).sum())
    levels = [0.025, 0.16, 0.5, 0.84, 0.975]
    assert posterior.cdf(np.quantile(population.samples["alpha"], levels)) == pytest.approx(levels, abs=0.002)
    alpha = population.samples["alpha"]
    assert np.allclose(population.samples["mean_e"], e_max * (alpha + 1) / (alpha + 2))
    assert population.reliable
    assert population.warnings == []


def test_a_beta_distribution_matches_plain_quadrature(made_up):
    e = stats.beta(2, 3).ppf((np.arange(200) + 0.5) / 200 * stats.beta(2, 3).cdf(0.7))
    population = infer(made_up(exact(e, fobos.Prior(e_max=0.7)), e_max=0.7), model="beta")
    first, second = np.meshgrid(np.geomspace(0.8, 5, 150), np.geomspace(0.02, 10, 300))
    shapes = stats.beta(first, second)
    log_density = sum(shapes.logpdf(value) for value in e) - len(e) * shapes.logcdf(0.7)
    log_density += stats.norm.logpdf(np.log([first, second])).sum(axis=0)
    weights = np.exp(log_density - log_density.max())
    for name, values in (("A", first), ("B", second)):
        mean = np.average(values, weights=weights)
        spread = np.average((values - mean) ** 2, weights=weights) ** 0.5
        assert population.samples[name].mean() == pytest.approx(mean, abs=0.02 * spread)
        assert population.samples[name].std() == pytest.approx(spread, rel=0.02)


def test_systems_that_only_repeat_their_own_priors_change_nothing(made_up):
    known = exact(0.99 * np.linspace(0.05, 0.95, 100) ** 0.5)
    steps = (np.arange(2000) + 0.5) / 2000
    blank = [
        binary(0.99 * steps),
        binary(0.99 * steps**0.5, fobos.Prior(e="thermal")),
        binary(steps**2, fobos.Prior(e="power:-0.5", e_max=1)),
    ]
    alone, diluted = (infer(made_up(systems)) for systems in (known, known + 30 * blank))
    assert diluted.summary()["systems"] == 190
    assert diluted.interval("alpha") == pytest.approx(alone.interval("alpha"), abs=0.03)


def test_the_bias_of_few_samples_is_corrected():
    rng, count, rows = np.random.default_rng(1), 20_000, 20
    model = Model.read("power", "prior", None, False, None)
    found = Likelihood(model, np.array([[2.0], [1], [0], [0], [0]]), fobos.Prior(e_max=1))
    for e in rng.random((count, rows)):
        found.add(Prepared(Pair(None, None, Draws(np.log(e), np.log1p(-e), 0 * e, 0 * e, rows, rows, 0)), model))
    noise = np.sqrt(count / 3 / rows)  # the exact log-likelihood is zero
    assert found.plain.item() < -6 * noise
    assert abs((found.plain + found.bias).item()) < 4 * noise


def test_too_few_samples_that_carry_the_weight_make_it_unreliable(made_up):
    rng = np.random.default_rng(1)
    vague = [binary(draw_a_e(UNIFORM, rng, 20)[1]) for _ in range(50)]
    folder = made_up(exact(rng.uniform(0.8, 0.99, 50)) + vague)
    population = infer(folder)
    assert not population.reliable
    assert any("carry the weight" in warning for warning in population.warnings)
    assert "NOT RELIABLE" in population.plot().get_suptitle()
    assert CliRunner().invoke(app, ["population", str(folder), "--a-slope", "prior"]).exit_code == 3


def test_the_monte_carlo_error_is_the_scatter_between_sets_of_samples(made_up):
    rng = np.random.default_rng(1)
    known = exact(0.99 * (np.arange(30) + 0.5) / 30)
    found = [infer(made_up(known + [binary(0.99 * rng.random(100)) for _ in range(30)])) for _ in range(20)]
    scatter = np.std([np.median(one.samples["alpha"]) for one in found], ddof=1) / found[0].samples["alpha"].std()
    assert 0.4 < scatter / np.mean([one.summary()["monte_carlo_error"] for one in found]) < 1.8


def test_all_that_is_left_out_or_doubtful_is_said(made_up):
    others = [(status, None) for status in ("no-orbit", "bad-input", "failed")] + [("ok", TRIPLE)]
    others += [binary(np.full(20, 0.995), fobos.Prior(e_max=1)), binary(np.full(20, 0.5), status="unreliable")]
    summary = infer(made_up(exact(np.linspace(0.1, 0.9, 94)) + others, missing=7)).summary()
    left_out = {"triple": 1, "no-orbit": 1, "bad-input": 1, "failed": 1, "above-e-max": 1, "unfinished": 7}
    assert (summary["systems"], summary["left_out"], summary["reliable"]) == (95, left_out, True)
    assert len(summary["warnings"]) == 7
    assert "1 of the 95 binaries is unreliable" in summary["warnings"][-1]


def test_a_posterior_at_the_priors_limit_is_said(made_up):
    assert "limit of alpha = 10" in infer(made_up(exact([0.97, 0.98]))).warnings[0]


def test_the_default_prior_on_a_is_warned_of(made_up):
    (warning,) = infer(made_up(exact(np.linspace(0.1, 0.9, 30)), a="uniform")).warnings
    assert "--prior-a log-uniform" in warning


def test_refusals(made_up):
    with pytest.raises(fobos.InputError, match=r"no binary with a posterior.*triple"):
        infer(made_up([("ok", TRIPLE)]))
    with pytest.raises(fobos.InputError, match="power, beta"):
        infer(FORMAT_1, model="gamma")


@pytest.mark.parametrize("model", ["power", "beta"])
def test_the_command_and_its_figure(made_up, tmp_path, model):
    folder = made_up(exact(0.99 * np.linspace(0.005, 0.995, 100) ** 0.5))
    arguments = [
        "population",
        str(folder),
        "--model",
        model,
        "--a-slope",
        "prior",
        "--json",
        "--plot",
        str(tmp_path / "e.png"),
    ]
    done, population = CliRunner().invoke(app, arguments), infer(folder, model=model)
    assert (done.exit_code, json.loads(done.stdout)) == (0, population.summary())
    assert (tmp_path / "e.png").read_bytes().startswith(b"\x89PNG")
    (median,) = population.plot().findobj(lambda artist: artist.get_gid() == "median")
    e, density = median.get_data()
    assert density[20:-20] == pytest.approx(2 * np.ravel(e)[20:-20] / 0.99**2, abs=0.1)


@pytest.mark.parametrize("text", ["e=..0.5", "E = 0.3+-0.1", "true_anomaly=90..270"])
def test_an_assumption_that_bears_on_e_is_refused(made_up, text):
    with pytest.raises(fobos.InputError, match=r"--assume .*bears on the eccentricities"):
        infer(made_up(exact(np.linspace(0.1, 0.4, 20)), assume=["inc=51+-8", text]))


def test_other_assumptions_are_stated(made_up):
    systems, texts = exact(np.linspace(0.05, 0.9, 50)), ["period=..200", "jitter_S=..3"]
    population = fobos.population(made_up(systems, assume=texts))
    assert population.interval("alpha") == infer(made_up(systems)).interval("alpha")
    assert (population.reliable, population.summary()["assumptions"]) == (True, texts)
    assert "assumed period=..200 and jitter_S=..3" in population.warnings[0]


@pytest.mark.parametrize(("unmeasured", "reliable"), [(0, True), (3, True), (20, False)])
def test_free_masses_serve_only_where_the_arcs_measure_them(made_up, unmeasured, reliable):
    systems = []
    for k, (status, record) in enumerate(exact(np.linspace(0.05, 0.9, 50))):
        masses = np.geomspace(1, 1000 if k < unmeasured else 1.5, len(record))
        free = record.settings.but(masses=["free"])
        systems.append((status, replace(record, settings=free, columns=record.columns | {"mass": masses})))
    population = infer(made_up(systems))
    assert population.reliable is reliable
    assert [warning.split(" the mass")[0] for warning in population.warnings] == (
        [f"In {unmeasured} of the 50 binaries"] if unmeasured else []
    )


def test_each_bin_is_the_population_of_its_own_pairs(made_up, tmp_path):
    near, far = exact(np.linspace(0.05, 0.5, 30)), exact(np.linspace(0.5, 0.95, 20))
    far = [(status, replace(one, settings=one.settings.but(distance=4000))) for status, one in far]
    folder, figure = made_up(far + near), str(tmp_path / "bins.png")
    arguments = ["population", str(folder), "--a-slope", "0", "--bins", "0,1000,20000,1e5", "--plot", figure]
    done, whole = CliRunner().invoke(app, arguments), infer(folder, a_slope=0, bins=[0, 1000, 20_000, 1e5])
    assert list(whole.bins) == [(0, 1000), (1000, 20_000)]
    for own, told, systems in zip(whole.bins.values(), whole.summary()["bins"], (near, far), strict=True):
        alone = infer(made_up(systems), a_slope=0).summary()
        assert own.summary()["parameters"] == told["parameters"] == alone["parameters"]
        assert told["systems"] == len(systems)
    assert whole.warnings[0].startswith("No pair is")
    assert done.stdout == f"{whole}\n"
    assert "0 to 1,000 au" in done.stdout


@pytest.mark.parametrize(
    ("options", "assume", "words"),
    [
        ({"a_slope": 2}, [], "from -3 to 1.5"),
        ({"a_slope": "steep"}, [], "from -3 to 1.5"),
        ({"speed_cut": "fast"}, [], "Give gaia"),
        ({"speed_cut": "1,2,3"}, [], "Give gaia"),
        ({"speed_cut": -1}, [], "Give gaia"),
        ({"bins": "300,100"}, [], "rising"),
        ({"bins": 100}, [], "edges"),
        ({"a_slope": "prior", "contaminants": True}, [], "Leave out --a-slope prior"),
        ({"bins": "1,10"}, ["inc=51+-8"], "--assume inc=51.*--bins cannot"),
        ({"speed_cut": "gaia"}, ["mass=..2"], "as stated"),
    ],
)
def test_bad_options_are_refused(made_up, options, assume, words):
    with pytest.raises(fobos.InputError, match=words):
        fobos.population(made_up(exact([0.5]), assume=assume), **options)
