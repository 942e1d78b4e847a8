"""Every public name is in the reference, and its docstring has its parameters and an example that runs."""

import doctest
import inspect
import pkgutil
import re
import shutil
from pathlib import Path

import pytest

import fobos

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted((ROOT / "docs" / "api").glob("*.md"))


def documented(page):
    """What a page of the reference holds, each with its members after it."""
    for name in re.findall(r"^\.\. auto\w+:: ([\w.]+)", page.read_text("utf-8"), re.M):
        thing = pkgutil.resolve_name(name) if "." in name else getattr(fobos, name)
        members = thing.__all__ if inspect.ismodule(thing) else vars(thing) if inspect.isclass(thing) else ()
        own = [getattr(thing, member) for member in members if not member.startswith("_")]
        yield [thing, *(one for one in own if inspect.isfunction(one) or hasattr(one, "__get__"))]


EVERYTHING = [one for page in PAGES for family in documented(page) for one in family]


def test_the_reference_holds_every_public_name():
    assert [name for name in fobos.__all__ if getattr(fobos, name) not in EVERYTHING] == ["__version__"]
    assert all(one.__doc__ for one in EVERYTHING)


@pytest.mark.parametrize("thing", list(filter(callable, EVERYTHING)), ids=lambda thing: thing.__qualname__)
def test_a_docstring_has_each_parameter_and_an_example(thing):
    text = inspect.getdoc(thing)
    assert ">>> " in text
    if inspect.isfunction(thing) or thing in (fobos.Observations, fobos.Prior):
        section = text.partition("Parameters\n----------\n")[2].partition("\n\n")[0]
        described = {name for line in re.findall(r"^\w[\w, ]*", section, re.M) for name in re.findall(r"\w+", line)}
        taken = {name for name in inspect.signature(thing).parameters if name != "self" and not name.startswith("_")}
        if thing is fobos.Observations:
            taken = taken - {"columns"} | {name for name in thing.__annotations__ if not name.startswith("_")}
        assert described == taken


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    for family in documented(page):  # a member's example goes on from that of its class or module
        text = "\n\n".join(inspect.getdoc(one) for one in family)
        test = doctest.DocTestParser().get_doctest(text, {}, family[0].__name__, None, 0)
        failed, tried = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(test)
        assert tried and not failed
