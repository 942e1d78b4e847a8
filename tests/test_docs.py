"""The manual's examples run, its links lead somewhere, and the README shows what the demo prints."""

import re
import shutil
from pathlib import Path

import pytest

import fobos
from scripts.manual.examples import BLOCK, commands, run_command, run_python

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(page):
    """Each Python block, and each fobos command of the shell blocks."""
    for language, block in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            yield language, block
        else:
            yield from (("sh", line) for line in commands(block) if line.startswith("fobos "))


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


# `make docs` runs the tutorials.
@pytest.mark.parametrize(
    "page", [one for one in PAGES if any(examples(one)) and one.parent.name != "tutorials"], ids=name_of
)
def test_the_examples_run(page, folder):
    names = {"__name__": "example"}
    for language, example in examples(page):
        if language == "python":
            run_python(example, names)
        else:
            run_command(example)


@pytest.mark.parametrize("line", ["fobos read nothing.csv", "fobos read examples/hd206893b.csv  # exits with 2"])
def test_an_example_with_another_status_than_it_states_fails(line, folder):
    with pytest.raises(RuntimeError, match="exited with"):
        run_command(line)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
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
    printed = run_command(command)[0]

    def words(text):
        return re.sub(r"[\d.,]+", "0", text).split()

    def median(text, name):
        return float(re.search(rf"^{name} +[a-zA-Z]* +([\d.]+)", text, re.M)[1])

    assert words(shown) == words(printed)
    # Another processor rounds differently, and so draws other samples of the same posterior.
    for name in ("a", "e", "inc", "period", "mass", "distance"):
        assert median(shown, name) == pytest.approx(median(printed, name), rel=0.05)


def test_the_citation_is_of_this_version():
    assert f"\nversion: {fobos.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_the_manual_shows_the_help_of_every_command():
    listed = re.findall(r"^  (\w+)  ", run_command("fobos --help")[0].partition("Commands:")[2], re.M)
    assert re.findall(r"^fobos (\w+) --help", (ROOT / "docs" / "commands.md").read_text("utf-8"), re.M) == listed
