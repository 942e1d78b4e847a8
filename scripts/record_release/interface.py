"""What a program can rely on, as plain data, and which of it a later version has broken.

An interface has four sections, each a list of words for every function, object, command or table. `RULES` says how
each section's lists may change. All is found out as a user would: by inspection, by `--help` and by running commands.
"""

import contextlib
import inspect
import json
import re
import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

import h5py
import pyarrow.parquet as pq
from astropy.table import Table

import fobos
from scripts.manual.examples import run_here

RULES = {
    "offers": ("may only grow", lambda then, now: [item for item in then if item not in now]),
    "requires": ("may only shrink", lambda then, now: [item for item in now if item not in then]),
    "keys": ("must keep their order", lambda then, now: _moved(then, [item for item in now if item in then])),
    "columns": ("must keep their places", lambda then, now: _moved(then, now)),
}
SYSTEM = "--mass 1.32+-0.01 --distance 40.77+-0.06"
FITS = {
    "binary": f"binary.csv {SYSTEM} --samples 600 --prior-a log-uniform --prior-e thermal --jitter 0.5",
    "paper": "binary.csv --mass 1.32 --parallax 24.53 --paper --samples 100 --a-max 500",
    "triple": "triple.csv --mass 1+-0.05 --mass 0.6 --mass 0.4+-0.02 --distance 40+-0.2 --samples 100",
    "gaia": "gaia.csv --mass 1.5+-0.2 --samples 100 --e-max 0.95",
}
SURVEY = "survey catalogue.csv --out survey --samples 400 --prior-a log-uniform --time-limit 300 --workers 1"
_PRIMARY = {"ra": 326.34, "dec": -12.78, "pm_ra": 94.1, "pm_dec": -0.5}
_SPECIAL = ("__len__", "__getitem__", "__iter__", "__eq__", "__hash__", "__str__", "__repr__", "_repr_html_")


class Ran(NamedTuple):
    status: int
    out: str


def command(line):
    """Runs `python -m fobos` in this process. Anything but a result, reliable or not, is an error."""
    status, out, err = run_here(["fobos", *shlex.split(line)])
    assert status in (0, 3), f"fobos {line}\n{err}"
    return Ran(status, out)


def broken(then, now):
    """A sentence for each promise of the interface `then` that `now` does not keep."""
    found = []
    for section, (rule, faults) in RULES.items():
        for owner, items in then[section].items():
            if owner not in now[section]:
                found.append(f"{owner} is gone")
            else:
                found += [f"{owner}: {item} ({section} {rule})" for item in faults(items, now[section][owner])]
    return found


def _moved(then, now):
    return [item for place, item in enumerate(then) if now[place : place + 1] != [item]]


def describe(inputs, scratch):
    """The interface of the fobos that is imported, tried on the data files in `inputs`."""
    interface = Interface()
    shutil.copytree(inputs, scratch, dirs_exist_ok=True)
    with contextlib.chdir(scratch):
        _add_commands(interface)
        _add_outputs(interface)
        _add_library(interface)
    return interface


class Interface(dict):
    def __init__(self):
        super().__init__({section: {} for section in RULES})

    def add_module(self, name, module):
        self["offers"][name] = list(module.__all__)
        for public in module.__all__:
            member = getattr(module, public)
            if inspect.ismodule(member):
                self.add_module(f"{name}.{public}", member)
            elif inspect.isclass(member) and issubclass(member, Exception):
                self["offers"][f"{name}.{public}"] = [f"is a {base.__name__}" for base in member.__mro__[1:]]
            elif callable(member) and public != "Posterior":  # which only fit and load can make
                self.add_function(f"{name}.{public}()", member)

    def add_function(self, name, function):
        offers, requires = self["offers"].setdefault(name, []), self["requires"].setdefault(name, [])
        for place, given in enumerate(inspect.signature(function).parameters.values()):
            if given.name.startswith("_"):
                continue
            if given.kind in (given.VAR_POSITIONAL, given.VAR_KEYWORD):
                offers.append(f"any {given.kind.description} arguments")
                continue
            if given.kind != given.KEYWORD_ONLY:
                offers.append(f"{given.name} in place {place + 1}")
            if given.kind != given.POSITIONAL_ONLY:
                offers.append(f"{given.name} by keyword")
            if given.default is given.empty:
                requires.append(given.name)
            else:
                offers.append(f"{given.name} defaults to {_plain(given.default)}")

    def add_object(self, name, instance):
        kind = type(instance)
        offers = [special for special in _SPECIAL if getattr(kind, special, None) != getattr(object, special, None)]
        for public in (public for public in dir(instance) if not public.startswith("_")):
            member = getattr(instance, public)
            offers.append(public + "()" * inspect.ismethod(member))
            if inspect.ismethod(member):
                self.add_function(f"{name}.{public}()", member)
        self["offers"][name] = offers

    def add_help(self, name, page):
        offers, requires = self["offers"].setdefault(name, []), self["requires"].setdefault(name, [])
        arguments = 0
        for heading, entry in _entries(page):
            term, _, words = entry.partition("  ")
            names = re.findall(r"(?:^|[, ])(--?[a-z][\w-]*)", term)
            if heading == "Commands":
                offers.append(term)
                continue
            if heading == "Arguments":
                arguments += 1
                names = [f"argument {arguments}" + ", repeated" * ("..." in term)]
            offers += [flag + " VALUE" * (heading != "Arguments" and term.split()[-1][0] != "-") for flag in names]
            # A line may break after a hyphen.
            words = " ".join(re.sub(r"(?<=\w-)\n +", "", words).split())
            if default := re.search(r"\[default: ([^];]*)", words):
                offers += [f"{flag} defaults to {_plain(default[1])}" for flag in names]
            requires += names[:1] * words.endswith("required]")

    def add_json(self, name, value):
        if isinstance(value, list):
            for item in value[:1]:
                self.add_json(f"{name}[]", item)
        elif isinstance(value, dict):
            self["keys"][name] = list(value)
            for key, item in value.items():
                self.add_json(f"{name}.{key}", item)


def _plain(default):
    """So that 300, 300.0 and "300" are one default."""
    with contextlib.suppress(ValueError, TypeError):
        return repr(default if isinstance(default, bool) else float(default))
    return repr(default)


def _entries(page):
    for heading, section in re.findall(r"^(\S[^\n]*):\n((?:  .*\n)+)", page, re.M):
        for entry in re.findall(r"^  (\S.*\n(?:   .*\n)*)", section, re.M):
            yield heading, entry.rstrip()


def _add_commands(interface):
    page = command("--help").out
    interface.add_help("$ fobos", page)
    for name in (entry.split()[0] for heading, entry in _entries(page) if heading == "Commands"):
        interface.add_help(f"$ fobos {name}", command(f"{name} --help").out)


def _add_outputs(interface):
    columns = interface["columns"]

    def add_json(line, case=""):
        interface.add_json(f"{line.split()[0]} --json{case}", json.loads(command(f"{line} --json").out))

    def add_header(line):
        columns[line] = next(row for row in command(line).out.splitlines() if not row.startswith("#")).split(",")

    for case, line in FITS.items():
        add_json(f"fit {line} --seed 1 --threads 1 --out {case}.h5", f" ({case})")
        add_json(f"predict {case}.h5 2030", f" ({case})")
        columns[f"samples ({case})"] = fobos.load(f"{case}.h5").samples.colnames
        for table in ("samples", "observations"):
            columns[f"{table} in {case}.h5"] = Table.read(f"{case}.h5", path=table).colnames
        for ending in ("csv", "ecsv", "fits"):
            command(f"export {case}.h5 out.{ending}")
            columns[f"{case} exported as {ending}"] = Table.read(f"out.{ending}").colnames
    with h5py.File("binary.h5") as file:
        interface["offers"]["a result file"] = [*file, *file.attrs]
    for data in ("binary.csv", "triple.csv", "gaia.csv", "every-column.csv"):
        add_header(f"read {data}")
    add_header(f"simulate 2015 2020 {SYSTEM} --a 12 --seed 1")
    add_json("show binary.h5")
    add_json("plan binary.h5 --error 2 --start 2027 --until 2032 --steps 2 --samples 4096 --threads 1")
    primary = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in _PRIMARY.items())
    add_json(f"bound binary.csv {SYSTEM} {primary} --seed 1 --threads 1")
    add_json(f"{SURVEY} --seed 1")
    for model in ("power", "beta"):
        add_json(f"population survey --model {model}", f" ({model})")
    interface["offers"]["survey.json"] = list(json.loads(Path("survey/survey.json").read_text("utf-8")))
    columns["summary.parquet"] = pq.read_schema("survey/summary.parquet").names
    columns["Survey.systems"] = fobos.load_survey("survey").systems.colnames
    for kind, section in (("binaries", "columns"), ("triples", "columns"), ("systems", "keys")):
        interface[section][f"a survey's {kind}"] = pq.read_schema(min(Path("survey", kind).iterdir())).names


def _add_library(interface):
    interface.add_module("fobos", fobos)
    posterior, survey = fobos.load("binary.h5"), fobos.load_survey("survey")
    system = {"mass": (1.32, 0.01), "distance": (40.77, 0.06), "seed": 1}
    objects = {
        "Observations": fobos.read("binary.csv"),
        "Prior": fobos.Prior(),
        "Posterior": posterior,
        "Prediction": posterior.predict(2030),
        "Plan": fobos.plan(posterior, error=2, start=2027, until=2032, steps=2, samples=4096, threads=1),
        "Odds": fobos.bound("binary.csv", **_PRIMARY, **system, threads=1),
        "Survey": survey,
        "Population": fobos.population(survey),
    }
    for name, instance in objects.items():
        interface.add_object(name, instance)
    interface["offers"]["Posterior.settings"] = list(posterior.settings)
    interface["keys"]["Prediction.positions()"] = list(objects["Prediction"].positions())
    interface["keys"]["Plan.widths"] = list(objects["Plan"].widths)
    interface["keys"]["the truth of simulate"] = list(fobos.simulate([2015, 2020], **system)[1])
    interface["columns"]["Population.samples"] = objects["Population"].samples.colnames
