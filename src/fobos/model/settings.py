"""Everything besides the observations that decides a fit, checked and in fixed units."""

import math
import os
import secrets
from dataclasses import asdict, dataclass
from typing import Any

from fobos.errors import InputError
from fobos.model.observations import Observations, Source
from fobos.model.prior import Prior
from fobos.model.values import Value, to_choice, to_count, to_number, to_value, with_unit

MAX_SAMPLES = 10_000_000
METHODS = ("anchored", "brute-force")
STABILITIES = ("auto", "mardling-aarseth", "petrovich", "none")
HIERARCHIES = ("auto", "AB-C", "AC-B", "A-BC")


@dataclass(frozen=True)
class Settings:
    """The fields are keywords of `fit`. One mass is the total; exactly one of distance and parallax is set."""

    masses: tuple[Value, ...]
    distance: Value | None
    parallax: Value | None
    prior: Prior
    paper: bool
    method: str
    samples: int
    seed: int
    threads: int
    time_limit: float
    jitter: float
    stability: str
    hierarchy: str

    @property
    def remoteness(self) -> Value:
        """The distance or the parallax, whichever was given."""
        given = self.distance or self.parallax
        assert given is not None
        return given

    def to_parallax(self, remoteness: Any) -> Any:
        """Values of `remoteness` as parallaxes in mas; and, being its own inverse, back."""
        return 1000 / remoteness if self.distance else remoteness

    def keywords(self) -> dict[str, Any]:
        """`fit(observations, **keywords)` repeats the fit."""
        return dict(vars(self))

    def to_json(self) -> dict[str, Any]:
        time_limit = self.time_limit if self.time_limit < math.inf else None  # JSON has no infinity
        return {**vars(self), "prior": asdict(self.prior), "time_limit": time_limit}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Settings":
        values = {name: Value(*saved[name]) if saved[name] else None for name in ("distance", "parallax")}
        masses = tuple(Value(*mass) for mass in saved["masses"])
        others = {"masses": masses, "prior": Prior(**saved["prior"]), "time_limit": saved["time_limit"] or math.inf}
        return cls(**{**saved, **values, **others})


def read_masses(mass: Any, masses: Any, source: Source) -> tuple[Value, ...]:
    if mass is not None and masses is not None:
        raise InputError("Give either mass, the total, or masses, one for each body; not both.")
    if masses is not None and (
        isinstance(masses, str) or not hasattr(masses, "__iter__") or not getattr(masses, "ndim", 1)
    ):
        raise InputError("masses must be a list with one entry for each body. For a total, use mass.")
    given = [mass] if mass is not None else list(source.masses if masses is None else with_unit(masses))
    if not given:
        raise InputError("No mass was given. Add --mass with the total in solar masses, or once for each body.")
    if len(given) > 3:
        raise InputError(
            f"{len(given)} masses mean a fourth body, and fobos fits binaries and triples. "
            "Treat the closest pair as one body with their summed mass."
        )
    return tuple(to_value(one, "solMass", "--mass") for one in given)


def read_remoteness(distance: Any, parallax: Any, source: Source) -> tuple[Value | None, Value | None]:
    if distance is None and parallax is None:
        distance, parallax = source.distance, source.parallax
    if distance is not None and parallax is not None:
        raise InputError("Give either --distance or --parallax, not both.")
    if distance is not None:
        return to_value(distance, "pc", "--distance"), None
    if parallax is not None:
        return None, to_value(parallax, "mas", "--parallax")
    raise InputError("No distance was given. Add --distance in pc or --parallax in mas.")


def read_seed(seed: Any) -> int:
    return secrets.randbelow(2**32) if seed is None else to_count(seed, "--seed", 0)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def read_options(
    *,
    prior: Any,
    paper: Any,
    method: Any,
    samples: Any,
    seed: Any,
    threads: Any,
    time_limit: Any,
    jitter: Any,
    stability: Any,
    hierarchy: Any,
) -> dict[str, Any]:
    """The fields of Settings that do not depend on the system."""
    if prior is not None and not isinstance(prior, Prior):
        raise InputError(f"prior must be a fobos.Prior, such as fobos.Prior(a='log-uniform'), not {prior!r}.")
    options = {
        "prior": prior or Prior(),
        "paper": bool(paper),
        "method": to_choice(method, "--method", METHODS),
        "samples": to_count(samples, "--samples", 1),
        "seed": read_seed(seed),
        "threads": usable_cores() if threads is None else to_count(threads, "--threads", 1),
        "stability": to_choice(stability, "--stability", STABILITIES),
        "hierarchy": to_choice(hierarchy, "--hierarchy", HIERARCHIES),
    }
    if to_count(samples, "--samples", 1) > MAX_SAMPLES:
        raise InputError(f"--samples is limited to {MAX_SAMPLES:,}. For more, join fits with different seeds.")
    seconds, added = to_number(time_limit, "s", "--time-limit"), to_number(jitter, "mas", "--jitter")
    if not seconds > 0:
        raise InputError(f"--time-limit must be above zero seconds, not {seconds:g}.")
    if not 0 <= added < math.inf:
        raise InputError(f"--jitter must be zero or more mas, not {added:g}.")
    return {**options, "time_limit": seconds, "jitter": added}


def check_bodies(observations: Observations, settings: Settings) -> None:
    """Refuse masses and options that do not suit the number of companions."""
    objects = sorted(set(observations.object.tolist()))
    placed = set(observations.object[(observations.sep > 0) | (observations.raoff_err > 0)].tolist())
    for number in objects:
        if number not in placed:
            raise InputError(f"Object {number} has a velocity but no position. Add a row with its position.")
    if objects == [2]:
        raise InputError("Every row is of object 2. Number a lone companion 1, or add the rows of object 1.")
    count = len(settings.masses)
    if len(objects) == 2 and count != 3:
        raise InputError(
            f"The data are of a triple, but {'one total mass was' if count == 1 else 'two masses were'} given. "
            "Give --mass three times: for the primary, object 1 and object 2."
        )
    if len(objects) == 1 and count == 3:
        raise InputError(
            "Three masses were given, but the data hold one companion. Give the total, or two masses; "
            "or mark the tertiary's rows with a 2 in the object column."
        )
    check_hierarchy(settings)


def check_hierarchy(settings: Settings) -> None:
    if len(settings.masses) == 3 and settings.hierarchy == "A-BC":
        if settings.paper:
            raise InputError("--paper centres both orbits on the primary, so it has no --hierarchy A-BC.")
        if settings.stability == "petrovich":
            raise InputError("--stability petrovich is for two planets of one star, not for --hierarchy A-BC.")
