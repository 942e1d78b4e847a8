"""The help, the example files, and the paragraph for a paper."""

import re
from pathlib import Path

import pytest

import fobos
from fobos.model.settings import OPTIONS

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def sections(page):
    found = re.findall(r"^(\S[^\n]*):\n((?:  .*\n)+)", page, re.M)
    return {heading: re.findall(r"^  (--[\w-]+)", text, re.M) for heading, text in found}


def test_the_help_of_fit_has_groups_with_the_common_options_first(command):
    groups = sections(command("fit --help").out)
    assert list(groups)[:2] == ["Arguments", "Common options"]
    assert groups["Common options"][:3] == ["--mass", "--distance", "--parallax"]
    assert {"--out", "--report", "--robust"} <= set(groups["Common options"])
    assert {"--rv", "--hgca", "--scans"} <= set(groups["The star's own motion"])
    assert max(map(len, groups.values())) <= 12
    flags = [flag for group in groups.values() for flag in group]
    assert len(flags) == len(set(flags))
    assert {option.flag for option in OPTIONS.values() if option.help} <= set(flags)


def test_a_command_with_few_options_has_one_list(command):
    assert list(sections(command("show --help").out)) == ["Arguments", "Options"]


def test_the_examples_are_copied_and_a_changed_one_is_kept(command, folder):
    def files(root):
        return {path.relative_to(root): path.read_bytes() for path in root.rglob("*") if path.is_file()}

    assert command("examples") == (0, "The example files are in the folder examples\n", "")
    assert files(folder / "examples") == files(EXAMPLES)
    (folder / "examples" / "hd206893b.csv").write_text("mine")
    again = command("examples")
    assert (again.status, again.err.count("left as it is")) == (0, 1)
    assert (folder / "examples" / "hd206893b.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("line", "fix"), [("examples data.csv", "Name another folder"), ("show x.h5 --methods --json", "one at a time")]
)
def test_bad_input_names_the_fix(command, line, fix):
    ran = command(line)
    assert ran.status == 2
    assert fix in ran.err


@pytest.mark.parametrize(("samples", "status"), [(2000, 0), (100, 3)])
def test_show_prints_the_methods_with_the_warnings_and_the_status_of_the_fit(command, samples, status):
    fitted = command(f"fit data.csv --mass 1.32 --distance 40.77 --samples {samples} --seed 1 --out fit.h5")
    assert command("show fit.h5 --methods") == (status, fobos.load("fit.h5").methods() + "\n", fitted.err)
    assert ("NOT RELIABLE" in fobos.load("fit.h5").methods()) == bool(status)
