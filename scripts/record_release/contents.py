"""What a saved result or survey gives its user, as plain data, and where a later version gives something else."""

import hashlib
import json
import math
from pathlib import Path

import h5py
import numpy as np

import fobos
from scripts.record_release.interface import command


def of_result(path, scratch):
    shown = command(f"show '{path}' --json")
    return of_posterior(fobos.load(path), scratch) | {
        "exit status": shown.status,
        "show --json": json.loads(shown.out),
        "table": {row.split()[0]: row.split() for row in command(f"show '{path}'").out.split("\n\n")[1].splitlines()},
    }


def of_survey(path, scratch):
    survey = fobos.load_survey(path)
    systems = survey.systems
    fitted = systems["system"][np.isin(systems["status"], ("ok", "unreliable"))]
    return {
        "summary": survey.summary(),
        "systems": {name: _plain(systems[name]) for name in systems.colnames},
        "posteriors": {name: of_posterior(survey.posterior(name), scratch) for name in fitted},
        "population": json.loads(command(f"population '{path}' --json").out),
    }


def of_posterior(posterior, scratch):
    samples = posterior.samples
    return {
        "samples": {name: [str(samples[name].unit or ""), _digest(samples[name])] for name in samples.colnames},
        "observations": _attributes(posterior.observations),
        "settings": {name: _plain(value) for name, value in posterior.settings.items()},
        "summary": posterior.summary(),
        "predictions": posterior.predict([2012.5, 2040]).summary(),
        "orbitize": _for_orbitize(posterior, Path(scratch, "orbitize.hdf5")),
    }


def differences(then, now, where=""):
    """A sentence for each value of `then` that `now` lacks or has changed. Processors differ in the last digits."""
    if isinstance(then, dict) and isinstance(now, dict):
        lost = [f"{where}/{key} is gone" for key in then if key not in now]
        return lost + [
            line for key in then if key in now for line in differences(then[key], now[key], f"{where}/{key}")
        ]
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return [line for k, item in enumerate(then) for line in differences(item, now[k], f"{where}/{k}")]
    close = isinstance(then, float) and isinstance(now, float) and math.isclose(then, now, rel_tol=1e-8, abs_tol=1e-10)
    return [] if close or then == now else [f"{where} was {then!r} and is {now!r}"]


def _for_orbitize(posterior, path):
    """Its likelihoods show that the file's model is still the one that was fitted."""
    posterior.save(path, "orbitize")
    with h5py.File(path) as file:
        return {name: file[name][()].mean(axis=0).tolist() for name in ("post", "lnlike")}


def _digest(column):
    return hashlib.sha256(np.asarray(column, dtype="<f8").tobytes()).hexdigest()[:16]


def _attributes(instance):
    members = {name: getattr(instance, name) for name in dir(instance) if not name.startswith("_")}
    return {name: _plain(value) for name, value in members.items() if not callable(value)}


def _plain(value):
    if isinstance(value, fobos.Prior):
        return _attributes(value)
    if isinstance(value, np.ndarray):
        value = np.asarray(value).tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and math.isnan(value) else value
