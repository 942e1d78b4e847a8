"""The eccentricities of a survey's binaries, read a part at a time, and a count of what is left out."""

import json
from collections import Counter
from collections.abc import Iterator
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.errors import InputError
from fobos.model.prior import Prior, log_e_density
from fobos.model.settings import Settings
from fobos.surveys.folder import Folder
from fobos.surveys.parquet import BINARIES, SYSTEMS

_LEAST_E = 1e-12  # keeps logarithms finite
_MEASURED = 10.0  # the greatest ratio of the ends of the 95% interval for which mass × parallax³ counts as known
FEW_POSITIONS = 4  # whose numbers an orbit nearly uses up, leaving none to measure their errors


class Draws(NamedTuple):
    """Those of one system's samples that lie below the population's limit on e."""

    log_e: Floats
    log_rest: Floats  # of 1 - e
    log_prior: Floats  # the density that they were drawn with
    rows: int  # with those above the limit
    ess: float


class Sample:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._parts = folder.saved()  # fixed now, since the survey may still be running
        self.settings = folder.manifest.settings
        self.prior = Prior(**self.settings["prior"])
        options = Settings(**self.settings)
        self.assumptions: tuple[str, ...] = options.assume
        self.fits_errors = options.fits_jitter or options.flips
        self.total = folder.manifest.systems
        self.counts: Counter[str] = Counter()  # of the last reading: by status, or by the reason to leave one out
        self.doubts: Counter[str] = Counter()  # likewise, the binaries whose e leans on a prior that is only a guess

    def __iter__(self) -> Iterator[Draws]:
        self.counts, self.doubts = Counter(), Counter()
        for number in self._parts:
            yield from self._part(number)
        self.counts["unfinished"] = self.total - self.counts.total()

    def _part(self, number: int) -> Iterator[Draws]:
        systems = self._folder.read(SYSTEMS, number, ["system", "status", "hierarchy", "ess", "record"]).to_pylist()
        binaries = [row for row in systems if row["record"] and not row["hierarchy"]]
        self.counts.update(
            "triple" if row["hierarchy"] else row["status"] for row in systems if row["hierarchy"] or not row["record"]
        )
        if not binaries:
            return
        samples = self._folder.read(BINARIES, number, ["system", "e"])
        owners = samples["system"].value_counts()  # in order of appearance, and a system's rows are adjacent
        if owners.field("values").to_pylist() != [row["system"] for row in binaries]:
            path = self._folder.file(BINARIES, number)
            raise InputError(f"{path} is not of this survey. Delete it, and run the survey again.")
        edges = np.cumsum(owners.field("counts").to_numpy())[:-1]
        records = [json.loads(row["record"]) for row in binaries]
        self._count_doubts(number, records, edges)
        for row, record, drawn in zip(binaries, records, np.split(samples["e"].to_numpy(), edges), strict=True):
            (prior,) = record["model"]["priors"]  # with --paper a system's own limit may have been lifted
            e = drawn[drawn <= self.prior.e_max].clip(_LEAST_E, 1 - _LEAST_E)
            self.counts[row["status"] if len(e) else "above-e-max"] += 1
            if len(e):
                yield Draws(np.log(e), np.log1p(-e), log_e_density(Prior(**prior), e), len(drawn), row["ess"])

    def _count_doubts(self, number: int, records: list[dict[str, Any]], edges: Ints) -> None:
        if any(ranged := [_has_range(record["settings"]) for record in records]):
            scales = self._folder.read(BINARIES, number, ["mass", "distance"])
            products = np.split(scales["mass"].to_numpy() / scales["distance"].to_numpy() ** 3, edges)
            ends = (np.quantile(own, [0.025, 0.975]) for own in compress(products, ranged))
            self.doubts["unmeasured"] += sum(bool(high > _MEASURED * low) for low, high in ends)
        if self.fits_errors:
            rows = (record["diagnostics"]["findings"]["positions"]["chi2"] for record in records)
            self.doubts["few-positions"] += sum(len(own) <= FEW_POSITIONS for own in rows)


def _has_range(settings: dict[str, Any]) -> bool:
    """A range is stored as text, and a value as numbers."""
    return any(isinstance(scale, str) for scale in (*settings["masses"], settings["distance"], settings["parallax"]))
