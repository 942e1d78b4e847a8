import base64
import shlex
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

import fobos
from fobos.plot import figure_setup
from fobos.plot.reporting import repeat, verdict
from fobos.results import summary

NAME = '<script>alert("$x_1$")</script> & {{ 7 * 7 }}'
ARCSECONDS = "mjd,sep,pa\n55000,0.5,10\n57000,0.51,20\n"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.texts.append(data)

    def all(self, wanted):
        return [attributes for tag, attributes in self.tags if tag == wanted]

    @property
    def command(self):
        return next(text for text in self.texts if text.startswith("fobos fit "))


def report_of(posterior, folder):
    fobos.plot.report(posterior, folder / "report.html")
    return Page((folder / "report.html").read_text(encoding="utf-8"))


def assert_repeats(command, line, posterior):
    status, _ = command(*shlex.split(line)[1:], "--threads", "1", "--out", "again.h5")
    assert status == (0 if posterior.reliable else 3)
    assert np.array_equal(fobos.load("again.h5").samples.as_array(), posterior.samples.as_array())


def test_a_report_stands_alone_and_repeats_a_fit_from_memory(fitted, command, tmp_path):
    posterior = figure_setup.retitled(fitted("moving"), NAME)
    page = report_of(posterior, tmp_path)
    assert NAME in page.texts and not page.all("script")
    assert all(
        value.startswith("data:") for _, tag in page.tags for key, value in tag.items() if key in ("src", "href")
    )
    assert len(page.all("img")) == 7
    assert any(text.startswith("Not shown. Comparing pairs") for text in page.texts)
    assert {cell for row in summary.table_rows(posterior._record) for cell in row if cell} <= set(page.texts)
    assert {line for line in posterior.methods().splitlines() if line not in ("", "References")} <= set(page.texts)
    assert any("came from memory" in text for text in page.texts)
    (link,) = page.all("a")
    Path(link["download"]).write_bytes(base64.b64decode(link["href"].partition(",")[2]))
    assert_repeats(command, page.command, posterior)


def test_an_unreliable_fit_writes_a_report_that_says_so(command):
    Path("data.csv").write_text(ARCSECONDS)
    options = "--mass 1 --distance 40 --default-error 5 --sep-unit arcsec --samples 50 --threads 1"
    status, _ = command("fit", "data.csv", *options.split(), "--report", "r.html", "--out", "fit.h5")
    page, posterior = Page(Path("r.html").read_text(encoding="utf-8")), fobos.load("fit.h5")
    assert status == 3
    assert "This result is NOT RELIABLE." in page.texts and set(posterior.warnings) <= set(page.texts)
    assert not any("constrained" in text for text in page.texts)
    assert "NOT RELIABLE" in fobos.plot.phase(posterior).get_suptitle()
    assert_repeats(command, page.command, posterior)


def test_the_command_carries_every_option(command):
    name = "-it's $a b.csv"
    Path(name).write_text(ARCSECONDS)
    data = fobos.read(name, format="csv", sep_unit="arcsec", date_format="mjd", default_error=4)
    prior = fobos.Prior("log-uniform", "beta:1,3", 500, 0.9)
    posterior = fobos.fit(
        data, masses=[(1, 0.1), "13+-1Mjup"], parallax=(25, 1 / 3), prior=prior, jitter=2, samples=500, threads=1
    )
    line, remarks = repeat.recipe(posterior._record)
    assert shlex.split(line)[2] == f"./{name}" and not remarks
    assert_repeats(command, line, posterior)


def test_the_command_names_the_model(fitted):
    assert " --paper " in repeat.recipe(fitted("paper")._record).command
    assert " --hierarchy A-BC " in repeat.recipe(fitted("outer pair")._record).command


@pytest.mark.parametrize("change", ["rows dropped", "file edited", "file removed"])
def test_the_command_does_not_name_a_file_that_holds_other_data(fitted, tmp_path, change):
    path = tmp_path / "data.csv"
    path.write_text(ARCSECONDS)
    data = fobos.read(path, sep_unit="arcsec", default_error=4)
    if change == "file edited":
        path.write_text(ARCSECONDS.replace("0.51", "0.52"))
    if change == "file removed":
        path.unlink()
    line, (remark,) = repeat.recipe(
        replace(fitted("binary")._record, observations=data[:1] if change == "rows dropped" else data)
    )
    assert line.startswith("fobos fit measurements.csv --mass") and str(path) in remark


def test_the_words_follow_the_constraints(fitted):
    one_epoch, two_turns, triple = (
        verdict.paragraphs(fitted(case)._record) for case in ("one epoch", "many", "triple")
    )
    assert "hardly constrain" in one_epoch[0] and "well constrained" not in one_epoch[0]
    assert two_turns[0].count("well constrained") == 3 and "is anticlockwise" in two_turns[0]
    assert "inner orbit" in triple[0] and "outer orbit" in triple[1] and "well constrained" not in triple[1]


def test_a_notebook_shows_the_table_and_the_warnings(fitted):
    posterior = figure_setup.retitled(fitted("one epoch"), NAME)
    page = Page(posterior._repr_html_())
    assert not page.all("script") and any(text.startswith(NAME) for text in page.texts)
    assert len(page.all("tr")) == 1 + len(summary.table_rows(posterior._record))
    assert f"Warning: {posterior.warnings[0]}" in page.texts
    assert fobos.plot.phase(posterior)._repr_png_().startswith(b"\x89PNG")
