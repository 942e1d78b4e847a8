"""A program written against a release's functions, flags, JSON and columns keeps working."""

import json

import pytest

from scripts.record_release.interface import Interface, broken, describe


def test_nothing_that_was_released_is_lost(release, tmp_path):
    recorded = json.loads((release / "interface.json").read_text("utf-8"))
    assert all(recorded.values())
    assert broken(recorded, describe(release / "data", tmp_path)) == []


def breaks(add, then, now):
    interfaces = Interface(), Interface()
    for interface, given in zip(interfaces, (then, now), strict=True):
        add(interface, "it", given)
    return bool(broken(*interfaces))


@pytest.mark.parametrize(
    ("now", "is_break"),
    [
        (lambda data, level=0.68, *, seed=None: 0, False),
        (lambda data=None, level=0.68, new=1, *, other=2, seed=None: 0, False),
        (lambda data, level=0.68, seed=None: 0, False),
        (lambda data, level=0.68: 0, True),
        (lambda table, level=0.68, *, seed=None: 0, True),
        (lambda data, new=1, level=0.68, *, seed=None: 0, True),
        (lambda data, *, level=0.68, seed=None: 0, True),
        (lambda data, /, level=0.68, *, seed=None: 0, True),
        (lambda data, level=0.95, *, seed=None: 0, True),
        (lambda data, level=0.68, *, seed=None, needed: 0, True),
    ],
)
def test_which_changes_of_a_signature_are_breaks(now, is_break):
    assert breaks(Interface.add_function, lambda data, level=0.68, *, seed=None: 0, now) == is_break


HELP = """Usage: fobos it [OPTIONS] DATA

Arguments:
  DATA  A table.  [required]

Options:
  --workers, --threads N  Processes.
  --prior-a NAME          A name.  [default:
                          log-uniform]
  --json                  Print JSON.
"""


@pytest.mark.parametrize(
    ("old", "new", "is_break"),
    [
        ("Processes.\n", "Other words.\n  --new X  More.  [default: 1]\n", False),
        ("\n                          log-uniform", " log-\n                          uniform", False),
        ("Processes.\n", "Processes.\n  --new X  More.  [required]\n", True),
        ("\n\nOptions", "\n  MORE  Another.  [required]\n\nOptions", True),
        (", --threads", "", True),
        ("log-uniform", "uniform", True),
        ("--json ", "--json FILE ", True),
    ],
)
def test_which_changes_of_a_command_are_breaks(old, new, is_break):
    assert old in HELP
    assert breaks(Interface.add_help, HELP, HELP.replace(old, new)) == is_break


@pytest.mark.parametrize(
    ("now", "is_break"),
    [
        ({"a": 2, "new": 0, "b": [{"c": 1, "new": 0}]}, False),
        ({"b": [{"c": 1}], "a": 1}, True),
        ({"a": 1, "b": [{"d": 1}]}, True),
        ({"a": 1, "b": {"c": 1}}, True),
    ],
)
def test_which_changes_of_json_are_breaks(now, is_break):
    assert breaks(Interface.add_json, {"a": 1, "b": [{"c": 1}]}, now) == is_break


@pytest.mark.parametrize(("now", "is_break"), [("a e new", False), ("a new e", True), ("e a", True), ("a", True)])
def test_new_columns_go_last(now, is_break):
    def add(interface, name, columns):
        interface["columns"][name] = columns.split()

    assert breaks(add, "a e", now) == is_break


@pytest.mark.parametrize(
    ("change", "is_break"),
    [({"new": 1}, False), ({"ess": lambda self: 1}, True), ({"__len__": None}, True), ({"save": lambda self: 1}, True)],
)
def test_which_changes_of_an_object_are_breaks(change, is_break):
    members = {"ess": 1, "save": lambda self, path: 1, "__len__": lambda self: 1}
    assert breaks(Interface.add_object, type("It", (), members)(), type("It", (), members | change)()) == is_break
