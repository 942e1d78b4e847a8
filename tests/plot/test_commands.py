from pathlib import Path

import matplotlib
import pytest


@pytest.fixture
def result(fitted, command):
    fitted("binary").save("fit.h5")


def test_options_reach_the_figure(result, command):
    assert command("simulate", "2010", "--mass", "1.2", "--distance", "40", "--a", "12", "--out", "true.csv")[0] == 0
    options = ["--truth", "true.csv", "--truth", "e=0.3", "--compare", "a=9,10,14", "--compare-label", "Lee & $Li$"]
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        status, _ = command("plot", "fit.h5", "--kind", "phase", "--out", "f.svg", "--title", "<$B_1$>", *options)
    drawn = Path("f.svg").read_text(encoding="utf-8")
    assert status == 0 and drawn.count('id="truth"') == 2
    assert "Lee &amp; $Li$" in drawn and "&lt;$B_1$&gt;" in drawn


def test_a_saved_result_gives_a_report(result, command):
    assert command("report", "fit.h5", "--out", "r.html")[0] == 0
    assert Path("r.html").read_text(encoding="utf-8").count("<img") == 7


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--kind pie", "must be one of sky,"),
        ("--kind mutual", "this is a binary"),
        ("--kind sky --columns a", "does not apply to sky, only to distributions, corner"),
        ("--kind corner --truth 12", "neither like a=10.2"),
        ("--kind corner --truth a=wide", "must be a number"),
        ("--kind corner --compare 1,2", "names no column"),
        ("--kind epochs --pairs 1,2", "such as 1-2"),
    ],
)
def test_bad_input_leaves_the_old_figure(result, command, options, message):
    Path("f.png").write_text("old")
    status, said = command("plot", "fit.h5", "--out", "f.png", *options.split())
    assert status == 2 and message in said
    assert Path("f.png").read_text() == "old"


@pytest.mark.parametrize(
    ("path", "message"), [("r.pdf", "End its name in .html"), ("no/r.html", "no folder"), ("data.html", "is the input")]
)
def test_the_reports_path_is_checked_before_the_fit(command, path, message):
    Path("data.html").write_text("no measurements")
    status, said = command("fit", "data.html", "--mass", "1", "--distance", "40", "--report", path)
    assert status == 2 and message in said
