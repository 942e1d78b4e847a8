"""What the design promises to those who extend it (docs/architecture.md)."""

import inspect
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fobos
from fobos.model.bodies import TRIPLES, Bodies
from fobos.model.build import build
from fobos.model.settings import Settings
from fobos.sampling import sampler
from fobos.sampling.run import Run

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("hierarchy", TRIPLES)
def test_shares_give_back_each_orbits_own_vector(hierarchy):
    masses, bodies = np.array([[1.0], [0.5], [0.2]]), Bodies(hierarchy, 3)
    shares = bodies.shares(masses)[:, :, 0]
    for orbit, members in enumerate(bodies.pairs):
        first, second = (np.average(shares[:, list(own)], 1, masses[list(own), 0]) for own in members)
        assert_allclose(second - first, np.eye(2)[orbit], atol=1e-15)


def test_the_manuals_new_term_is_sampled_with_no_other_change():
    names = {"__name__": __name__}
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/architecture.md").read_text(), re.DOTALL)[1], names)
    data = fobos.Observations(epoch=[2000, 2004], sep=[500, 520], sep_err=3, pa=[40, 50], pa_err=0.3)
    plain = build(data, Settings(mass=1, distance=50))
    run = Run(1, 1, 300)
    with run.running():
        without, told = (
            sampler.finish(sampler.adapt(system, run, 5000), run, 5000).reservoir
            for system in (plain, replace(plain, others=(names["Separation"](20.0, 600.0, 10.0),)))
        )
    orbits = plain.view(np.concatenate([piece.block for piece in without.pieces], axis=1))
    likelihood = np.exp(-(((np.hypot(*orbits.motion(20.0, 1)[0]) - 600) / 10) ** 2) / 2) / (10 * np.sqrt(2 * np.pi))
    expected = np.average(likelihood, weights=np.concatenate([piece.weight for piece in without.pieces]))
    assert told.log_evidence - without.log_evidence == pytest.approx(np.log(expected), abs=0.2)


def test_an_option_declared_once_reaches_everything(tmp_path):
    """The declaration is added to the source of options.py as it is loaded."""
    script = f"""
import importlib.util, inspect, sys
spec = importlib.util.find_spec("fobos.model.options")
module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
new = '    colour: Annotated[str, Option("red", _choice("red", "blue"), "NAME", "Of nothing.")]\\n    mass: '
exec(open(spec.origin).read().replace("    mass: ", new, 1), vars(module))

import fobos
from typer.testing import CliRunner
from fobos.cli.app import app
for name in ("fit", "bound", "survey"):
    assert inspect.signature(getattr(fobos, name)).parameters["colour"].default == "red"
    assert "--colour" in CliRunner().invoke(app, [name, "--help"]).output
out = {str(tmp_path / "fit.h5")!r}
words = ["fit", "examples/hd206893b.csv", "--mass", "1.3", "--distance", "40", "--colour", "blue", "--out", out]
assert CliRunner().invoke(app, words).exit_code == 0
assert fobos.load(out).settings["colour"] == "blue"
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=ROOT)


@pytest.mark.parametrize("name", ["fit", "bound", "survey"])
def test_signatures_name_every_keyword_and_take_no_others(name):
    function = getattr(fobos, name)
    assert all(each.kind != each.VAR_KEYWORD for each in inspect.signature(function).parameters.values())
    with pytest.raises(TypeError, match="unexpected keyword argument 'jiter'"):
        function("data.csv", jiter=1)
