"""Rerunning some modules of the benchmarks or the validation."""

import sys
from types import SimpleNamespace

import pytest

from validation import markdown


def test_named_modules_replace_only_their_own_sections(tmp_path, monkeypatch, capsys):
    def run(names, **found):
        monkeypatch.setattr(sys, "argv", ["checks", *names])
        for name, sections in found.items():
            monkeypatch.setitem(sys.modules, f"checks.{name}", SimpleNamespace(sections=sections.copy))
        markdown.write_page("checks", "# Checks", ["first", "second"])
        return (tmp_path / "checks.md").read_text()

    monkeypatch.setattr(markdown, "DOCS", tmp_path)
    assert (
        run([], first=["## A\n\n1\n\n### a"], second=["## B\n\n2"]) == "# Checks\n\n## A\n\n1\n\n### a\n\n## B\n\n2\n"
    )
    again = run(["first"], first=["## A\n\n3", "## C\n\n4"], second=["## B\n\n5"])
    assert again == "# Checks\n\n## A\n\n3\n\n## B\n\n2\n\n## C\n\n4\n"
    assert run([], first=[]) == "# Checks\n\n## B\n\n5\n"
    with pytest.raises(SystemExit):
        run(["third"])
    assert "first, second" in capsys.readouterr().err
