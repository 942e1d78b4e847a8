"""The help, the example files, and the paragraph for a paper."""

import re
from pathlib import Path

import pytest

import fobos
from fobos.model.data.values import Value
from fobos.model.settings import OPTIONS
from fobos.plot.reporting import verdict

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


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("fit data.csv --mass 1.3 ± 0.1 --distance 40", "No option takes ± 0.1. Write a value without spaces"),
        ("fit data.csv velocities.dat --mass 1.3 --distance 40", "A further file needs its option"),
        ("fit data.csv --mass 1.3 --mass 12+-1 --distance 40.8 --samples 300", "write 12+-1Mjup"),
    ],
)
def test_a_natural_slip_is_named(command, line, advice):
    assert advice in command(line).err


def test_a_companion_a_little_heavier_than_its_primary_is_no_slip(command):
    assert command("fit data.csv --mass 0.5 --mass 0.8 --distance 40.8 --samples 2000").err == ""


def test_the_usage_brackets_only_what_is_optional(command):
    assert command("fit --help").out.startswith("Usage: fobos fit [OPTIONS] [DATA]\n")
    assert command("predict --help").out.startswith("Usage: fobos predict [OPTIONS] RESULT DATE...\n")


def test_read_takes_the_option_that_its_error_names(command):
    raw = EXAMPLES / "raw-century.csv"
    assert "--robust" in command(f"read '{raw}'").err
    assert command(f"read '{raw}' --robust").status == 0


def test_a_wds_reply_says_what_its_letters_mean(command, folder):
    reply = (EXAMPLES / "formats" / "wds-measures.txt").read_text()
    (folder / "reply.txt").write_text(re.sub(r"(?m)^ +2015\..*", lambda line: f"{line[0]:111}S", reply))
    assert "techniques: S (speckle)." in command("read reply.txt --pair AB").err


def test_rival_periods_are_not_described_as_one_and_the_advice_parts_them():
    known = {"mass": (1, 0.3), "distance": 10, "seed": 1}
    fake = fobos.simulate([2000, 2000.1, 2012, 2012.1], elements={"a": 3, "e": 0.1}, error=5, **known).observations
    posterior = fobos.fit(fake, samples=500, **known)
    words = verdict.paragraphs(posterior._record)[0]
    assert "separate periods fit" in words and "constrained" not in words
    advised = re.search(r"--assume (\S+)", " ".join(posterior.warnings))[1]
    alone = fobos.fit(fake, samples=500, assume=[advised], **known)
    assert alone.reliable and not any("Several periods" in warning for warning in alone.warnings)


@pytest.mark.parametrize(
    ("given", "shown"),
    [((53.05263, 0.02818251), "53.0526 ± 0.0282"), ((1.31, 0.01), "1.31 ± 0.01"), ((0.001, 5.0), "0.001 ± 5")],
)
def test_a_prior_is_quoted_to_the_digits_that_count(given, shown):
    assert Value(*given).in_prose() == shown


@pytest.mark.parametrize("jitter", [None, 0.002])
def test_the_table_explains_the_columns_that_velocities_add(jitter):
    files = {"data": EXAMPLES / "own-motion" / "images.csv", "rv": EXAMPLES / "own-motion" / "velocities.csv"}
    text = str(fobos.fit(**files, masses=[(1, 0.05), "free"], distance=25, rv_jitter=jitter, samples=300, seed=1))
    assert "k is a star's semi-amplitude; rv_zero is" in text
    assert ("rv_jitter is" in text) == (jitter is None)
