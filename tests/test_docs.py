"""The manual's examples run, its links lead somewhere, and the README shows what the demo prints."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from fobos.cli.app import app

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    """Each Python block, and each fobos command of the shell blocks."""
    for language, block in re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text("utf-8"), re.S | re.M):
        if language == "python":
            yield language, block
        else:
            yield from (("sh", line) for line in block.replace("\\\n", " ").splitlines() if line.startswith("fobos "))


def run(command, folder):
    line = shlex.quote(sys.executable) + " -m " + command
    return subprocess.run(line, shell=True, cwd=folder, capture_output=True, text=True, check=False)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.name)
def test_the_examples_run(page, folder):
    names = {"__name__": "example"}
    for language, example in examples(page):
        if language == "python":
            exec(example, names)
        elif re.search(r"[|<>*$;&]", example):
            done = run(example, folder)
            assert done.returncode == 0, f"{example}\n{done.stderr}"
        else:  # it needs no shell, and a new process would take longer than the command
            result = CliRunner().invoke(app, shlex.split(example, comments=True)[1:])
            assert result.exit_code == 0, f"{example}\n{result.output}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], anchor


def test_the_readme_shows_what_the_demo_prints(folder):
    readme = ROOT / "README.md"
    command = next(example for language, example in examples(readme) if language == "sh")
    assert command.split() == re.search(r"fobos fit .*--seed 1", (ROOT / "Makefile").read_text())[0].split()
    shown = re.search(r"```text\n(.*?)```", readme.read_text("utf-8"), re.S)[1]
    printed = run(command, folder).stdout

    def words(text):
        return re.sub(r"[\d.,]+", "0", text).split()

    def median(text, name):
        return float(re.search(rf"^{name} +[a-zA-Z]* +([\d.]+)", text, re.M)[1])

    assert words(shown) == words(printed)
    # Another processor rounds differently, and so draws other samples of the same posterior.
    for name in ("a", "e", "inc", "period", "mass", "distance"):
        assert median(shown, name) == pytest.approx(median(printed, name), rel=0.05)
