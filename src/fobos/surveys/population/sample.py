"""The pairs of a survey, read a part at a time, and a count of what is left out."""

import json
import math
from collections import Counter
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.model.prior import Prior, a_measure, a_min, log_e_density
from fobos.model.settings import Settings
from fobos.surveys.folder import Folder
from fobos.surveys.parquet import BINARIES, MULTIPLES, REDUCED, SYSTEMS, kind_of
from fobos.surveys.population.model import Model
from fobos.surveys.population.pair import Draws, Motion, Pair, Place, has_range, motion_of, place_of

_LEAST_E = 1e-12  # keeps logarithms finite
_MEASURED = 10.0  # the greatest ratio of the ends of the 95% interval for which mass × parallax³ counts as known
FEW_POSITIONS = 4  # whose numbers an orbit nearly uses up, leaving none to measure their errors

_prior = lru_cache(16)(Prior)


class _Part(NamedTuple):
    """What stays in memory of one part's pairs, a row each. Their samples do not."""

    number: int
    fits: Floats  # the first row of the samples, the row after the last, the ess and the log-evidence
    places: Floats
    motions: Floats
    priors: list[Prior]


class Sample:
    def __init__(self, folder: Folder) -> None:
        self._folder, self._kind = folder, REDUCED if folder.is_lean else BINARIES
        self._parts: list[_Part] = []
        self.settings = Settings(**folder.manifest.settings)
        self.total = folder.manifest.systems
        self.used: Counter[str] = Counter()  # by status
        self.left_out: Counter[str] = Counter()  # by reason
        self.doubts: Counter[str] = Counter()  # the pairs that are used, though the model may not suit them

    def choose(self, model: Model, report: Callable[[int], None]) -> None:
        """Look at the parts that are done, once, since the survey may still be running."""
        for number in self._folder.saved():
            self._parts += filter(None, [self._chosen(number, model)])
            report(self.used.total() + self.left_out.total())
        self.left_out["unfinished"] = self.total - self.used.total() - self.left_out.total()

    @property
    def separations(self) -> Floats:
        """In au."""
        return np.concatenate([part.places[:, Place._fields.index("au")] for part in self._parts])

    def pairs(self, with_a: bool) -> Iterator[Pair]:
        for part in self._parts:
            columns = self._columns(part.number, ["e", "a", "distance"]) if part.fits[:, 1].any() else []
            rows = zip(part.fits.tolist(), part.places.tolist(), part.motions.tolist(), part.priors, strict=True)
            for (start, stop, *found), where, moving, prior in rows:
                place, own = Place(*where), [column[int(start) : int(stop)] for column in columns]
                draws = self._draws(own, place, prior, with_a, *found) if stop else None
                yield Pair(place, Motion(*moving) if moving else None, draws)

    def _draws(self, own: list[Floats], place: Place, prior: Prior, with_a: bool, ess: float, evidence: float) -> Draws:
        inside = own[0] <= self.settings.prior.e_max
        e, a, distance = own if inside.all() else (column[inside] for column in own)
        e = e.clip(_LEAST_E, 1 - _LEAST_E)
        log_prior = log_e_density(prior, e)
        if with_a:
            log_prior += np.log(a) * (prior.a == "uniform") - math.log(a_measure(prior, a_min(prior), prior.a_max))
        log_size = np.log(a / distance * (1000 / place.separation))
        return Draws(np.log(e), np.log1p(-e), log_size, log_prior, len(inside), ess, evidence)

    def _columns(self, number: int, names: list[str]) -> list[Floats]:
        table = self._folder.read(self._kind, number, names)
        return [np.asarray(table[name].to_numpy(), np.float64) for name in names]

    def _chosen(self, number: int, model: Model) -> _Part | None:
        wanted = ["system", "status", "hierarchy", "stopped", "ess", "log_evidence", "record", "inputs"]
        systems = self._folder.read(SYSTEMS, number, wanted).to_pylist()
        binaries = [row["system"] for row in systems if row["record"] and not row["hierarchy"]]
        spans, (e,) = self._spans(number, binaries), self._columns(number, ["e"]) if binaries else [np.empty(0)]
        rows, ranged = [], []
        for row in systems:
            span, saved = spans.get(row["system"], slice(0, 0)), json.loads(row["record"] or row.get("inputs") or "{}")
            if reason := self._unusable(row, saved, e[span], model):
                self.left_out[reason] += 1
                continue
            place = place_of(saved)
            motion = motion_of(saved, place) if model.motion_flags else None
            if model.motion_flags and (motion is None or (model.cut and model.cut.rules_out(place, motion))):
                self.left_out["beyond-cut" if motion else "no-motion"] += 1
                continue
            self.used[row["status"]] += 1
            self.doubts["perspective"] += bool(model.cut and motion and model.cut.is_blurred(place, motion))
            if self.settings.fits_jitter or self.settings.flips:
                positions = saved["diagnostics"]["findings"]["positions"]["chi2"]
                self.doubts["few-positions"] += len(positions) <= FEW_POSITIONS
            ranged += [span] * has_range(saved["settings"])
            # With --paper a system's own limit may have been lifted.
            prior = _prior(**saved["model"]["priors"][0]) if row["record"] else self.settings.prior
            rows.append(((span.start, span.stop, row["ess"], row["log_evidence"]), place, motion or (), prior))
        self._count_unmeasured(number, ranged)
        if not rows:
            return None
        fits, places, motions, priors = zip(*rows, strict=True)
        return _Part(number, np.array(fits, float), np.array(places, float), np.array(motions, float), list(priors))

    def _unusable(self, row: dict[str, Any], saved: dict[str, Any], e: Floats, model: Model) -> str:
        if row["hierarchy"]:
            return "multiple" if kind_of(row["hierarchy"], lean=False) == MULTIPLES else "triple"
        if row["record"]:
            if e.min() > self.settings.prior.e_max:
                return "above-e-max"
        elif not (model.contaminants and saved and len(saved["settings"]["masses"]) < 3 and not row["stopped"]):
            self.doubts["not-saved"] += row["status"] == "no-orbit" and not saved
            return str(row["status"])
        return "no-scale" if model.motion_flags and has_range(saved["settings"]) else ""

    def _spans(self, number: int, names: list[str]) -> dict[str, slice]:
        """Each binary's rows among the samples."""
        if not names:
            return {}
        owners = self._folder.read(self._kind, number, ["system"])["system"].value_counts()  # in order of appearance
        if owners.field("values").to_pylist() != names:
            path = self._folder.file(self._kind, number)
            raise InputError(f"{path} is not of this survey. Delete it, and run the survey again.")
        edges = np.cumsum([0, *owners.field("counts").to_pylist()]).tolist()
        return dict(zip(names, map(slice, edges, edges[1:]), strict=False))

    def _count_unmeasured(self, number: int, spans: list[slice]) -> None:
        if spans:
            mass, distance = self._columns(number, ["mass", "distance"])
            ends = (np.quantile(mass[span] / distance[span] ** 3, [0.025, 0.975]) for span in spans)
            self.doubts["unmeasured"] += sum(bool(high > _MEASURED * low) for low, high in ends)
