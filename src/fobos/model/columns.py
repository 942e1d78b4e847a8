"""The columns of the samples: how orbits become them, and the way back."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.elements import ELEMENTS, elements_from_ellipse, ellipse_from_elements
from fobos.kernels.kepler import MOTION, PHASE
from fobos.kernels.likelihoods.stability import mutual_inclinations
from fobos.model.bodies import Bodies
from fobos.model.orbits import Images, Orbits

ORBIT_COLUMNS = (*ELEMENTS, "inc_paper", "phi")
_UNITS = {"a": "au", "e": "", "period": "yr", "t_peri": "yr", "distance": "pc", "a_mas": "mas", "a0_mas": "mas"}
# In these, the rest of a name says whose it is.
_UNITS_BY_START = {"mass": "solMass", "jitter": "mas", "north_error": "deg", "scale_error": "", "flux_ratio": ""}
_UNITS_BY_START |= {"k_": "km/s", "rv_": "km/s", "pm_": "mas/yr", "scan_jitter": "mas"}
_CIRCULAR = {"node", "argp", "phi", "mean_anomaly", "true_anomaly"}


_SUFFIXED = re.compile(rf"({'|'.join((*ORBIT_COLUMNS, 'a_mas', 'a0_mas', 'inc_mutual'))})(_in|_out|(?:_\d)+)")


def split_name(column: str) -> tuple[str, str]:
    """The quantity and the suffix of its orbit, or of its two: 'a_in' is ('a', '_in')."""
    parts = _SUFFIXED.fullmatch(column)
    return (parts[1], parts[2]) if parts else (column, "")


def unit_of(column: str) -> str:
    named = (unit for start, unit in _UNITS_BY_START.items() if column.startswith(start))
    return next(named, _UNITS.get(split_name(column)[0], "deg"))


def is_circular(column: str) -> bool:
    return split_name(column)[0] in _CIRCULAR


def mass_names(bodies: Bodies) -> list[str]:
    """The columns that hold the masses of the model."""
    return [f"mass_{body + 1}" for body in range(bodies.masses)] if bodies.masses > 1 else ["mass"]


class HasColumns(Protocol):
    @property
    def column_names(self) -> list[str]: ...

    def columns(self, trials: Orbits) -> list[Floats]: ...


@dataclass(frozen=True)
class Columns:
    """Those of one model. Anomalies hold at `epoch`, and t_peri is the periastron nearest to it."""

    bodies: Bodies
    first_epoch: float = 0.0
    epoch: float = 0.0
    terms: tuple[HasColumns, ...] = ()

    @cached_property
    def of_orbits(self) -> list[str]:
        """Those that follow from the orbits alone. A column's place is a promise, so new ones go last."""
        bodies = self.bodies
        suffixes = [bodies.suffixes[orbit] for orbit in bodies.listed]
        names = [*(name + suffix for suffix in suffixes for name in ORBIT_COLUMNS), "mass", "distance"]
        names += [*mass_names(bodies), *sorted(self.mutual)] * bodies.multiple
        names += ["inc_rel_paper"] * ("inc_mutual" in self.mutual)
        names += [*(f"a_mas{suffix}" for suffix in suffixes), *mass_names(bodies)]
        return list(dict.fromkeys([*names, *(f"flux_ratio_{one.name}" for one in bodies.blends if one.is_fitted)]))

    @cached_property
    def mutual(self) -> dict[str, tuple[int, int]]:
        """The columns of mutual inclinations, each with its inner and its outer orbit."""
        return dict(
            zip(("inc_mutual" + end for end in self.bodies.mutual_suffixes), self.bodies.neighbours, strict=True)
        )

    @cached_property
    def names(self) -> list[str]:
        return [*self.of_orbits, *(name for term in self.terms for name in term.column_names)]

    def tabulate(self, orbits: Orbits, images: Images | None = None, whole: bool = True) -> Floats:
        """values[column, row], with each orbit as it is or as `images` say. Unless `whole`, only `of_orbits`."""
        bodies, count, width = self.bodies, len(orbits), len(ORBIT_COLUMNS)
        images = images or Images(np.zeros((bodies.orbits, count), np.bool_), np.ones((bodies.orbits, 1)))
        names = self.names if whole else self.of_orbits
        values, mirrored = np.empty((len(names), count)), images.mirrored.astype(np.float64)
        named = dict(zip(names, values, strict=True))
        for orbit, (ellipse, suffix) in enumerate(zip(orbits.ellipses, bodies.suffixes, strict=True)):
            own, later = values[bodies.listed.index(orbit) * width :][:width], self.epoch - self.first_epoch
            if later:
                ellipse = ellipse.copy()
                ellipse[PHASE] += ellipse[MOTION] * later
            elements_from_ellipse(ellipse, orbits.parallax, mirrored[orbit], self.epoch, own)
            own[-2], own[-1] = abs(90 - own[2]) * images.signs[orbit], own[4]
            np.multiply(own[0], orbits.parallax, out=named[f"a_mas{suffix}"])
        for name, mass in zip(mass_names(bodies), orbits.masses, strict=True):
            named[name][:] = mass
        named["mass"][:], named["distance"][:] = orbits.masses.sum(axis=0), 1000 / orbits.parallax
        for name, (inner, outer) in self.mutual.items():
            angles = np.empty((2, count))
            mutual_inclinations(orbits.ellipses[inner], orbits.ellipses[outer], angles)
            named[name][:] = np.degrees(np.where(mirrored[inner] == mirrored[outer], angles[0], angles[1]))
        if "inc_rel_paper" in named:
            named["inc_rel_paper"][:] = abs(named["inc_paper_in"] - named["inc_paper_out"])
        for blend, ratio in zip(bodies.blends, bodies.flux_ratios(orbits.parameters), strict=True):
            if blend.is_fitted:
                named[f"flux_ratio_{blend.name}"][:] = ratio
        if len(names) > len(self.of_orbits):
            shown = orbits.mirrored(images.mirrored)
            values[len(self.of_orbits) :] = [own for term in self.terms for own in term.columns(shown)]
        return values

    def some(self, orbits: Orbits, names: Sequence[str]) -> list[Floats]:
        values = self.tabulate(orbits, whole=not set(names) <= set(self.of_orbits))
        return [values[self.names.index(name)] for name in names]

    def orbits(self, columns: Mapping[str, Floats]) -> Orbits:
        """The orbits that the rows describe, without any parameters of terms."""
        # A binary's positions need only the total, and the first results held no more.
        names = mass_names(self.bodies) if "mass_1" in columns else ["mass"]
        orbits = Orbits.empty(self.bodies, len(columns["distance"]), self.bodies.parameters)
        for numbers, blend in zip(orbits.parameters, (one for one in self.bodies.blends if one.is_fitted), strict=True):
            numbers[:] = blend.to_normal(columns[f"flux_ratio_{blend.name}"])
        orbits.masses[:], orbits.parallax[:] = 0, 1000 / columns["distance"]
        orbits.masses[: len(names)] = [columns[name] for name in names]
        for orbit, suffix in enumerate(self.bodies.suffixes):
            inc, node, argp, phase = (
                np.radians(columns[name + suffix]) for name in ("inc", "node", "argp", "mean_anomaly")
            )
            a, e, ellipse = columns[f"a{suffix}"] * orbits.parallax, columns[f"e{suffix}"], orbits.ellipses[orbit]
            ellipse[:] = ellipse_from_elements(a, e, inc, node, argp, phase, orbits.mu(orbit))
            ellipse[PHASE] -= ellipse[MOTION] * (self.epoch - self.first_epoch)
        return orbits
