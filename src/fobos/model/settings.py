"""Everything besides the observations that decides a fit: the options, checked and in fixed units."""

import functools
import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, is_dataclass
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

from fobos.errors import InputError
from fobos.model.data.dataset import Dataset
from fobos.model.data.values import Range
from fobos.model.options import FitOptions, Option, scans_flux_ratio

if TYPE_CHECKING:
    from fobos.model.data.observations import Source

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


def declared(group: Any = FitOptions) -> dict[str, Option]:
    """The options in one of the classes of options.py, each with its flag."""
    options = {name: hint.__metadata__[0] for name, hint in group.__annotations__.items()}
    return {name: own._replace(flag=own.flag or "--" + name.replace("_", "-")) for name, own in options.items()}


OPTIONS = declared()
_NEEDS = {
    "rv_unit": "rv",
    "rv_date_format": "rv",
    "rv_jitter": "rv",
    "hip": "hgca",
    "source": "scans",
}


def taking(group: Any, **defaults: Any) -> Callable[[Callable[Parameters, Result]], Callable[Parameters, Result]]:
    """Spell a function's `**options` out as the keywords of `group`, for `help` and editors, and refuse any others."""

    def decorate(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
        plain = inspect.signature(function)
        own = [each for each in plain.parameters.values() if each.kind != each.VAR_KEYWORD]
        added = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=defaults.get(name, option.default),
                annotation=group.__annotations__[name].__origin__,
            )
            for name, option in declared(group).items()
        ]
        signature = plain.replace(parameters=sorted([*added, *own], key=lambda each: each.kind))

        @functools.wraps(function)
        def checked(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Result:
            for name in keywords.keys() - signature.parameters.keys():
                raise TypeError(f"{function.__name__}() got an unexpected keyword argument {name!r}")
            return function(*arguments, **(defaults | keywords))  # type: ignore[arg-type]

        checked.__signature__ = signature  # type: ignore[attr-defined]
        return checked

    return decorate


class Settings:
    """Has each option as an attribute, but `mass`: a total is the one entry of `masses`."""

    def __init__(self, **given: Any) -> None:
        values = {name: option.read(given.get(name, option.default), option.flag) for name, option in OPTIONS.items()}
        if (total := values.pop("mass")) is not None:
            if given.get("masses") is not None:
                raise InputError("Give either mass, the total, or masses, one for each body; not both.")
            values["masses"] = (total,)
        vars(self).update(values)
        self._check_together()

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    @property
    def fits_jitter(self) -> bool:
        """If so, positions need no errors."""
        return bool(self.robust or self.jitter == "fit")

    @property
    def fixed_jitter(self) -> float:
        return 0.0 if self.fits_jitter else float(self.jitter)

    @property
    def real_errors(self) -> list[str]:
        """The flags given that make the errors of positions other than independent, Gaussian and known."""
        given = {"--robust": self.robust, "--jitter fit": self.jitter == "fit", "--flips": self.flips}
        given |= {"--errors student": self.errors == "student"}
        given |= {"--north-error": self.north_error, "--scale-error": self.scale_error}
        return [flag for flag, is_given in given.items() if is_given]

    @property
    def as_published(self) -> str:
        """The flag given, if any, that keeps to the paper's model or to its algorithm."""
        return "--paper" if self.paper else "--method brute-force" if self.method == "brute-force" else ""

    @property
    def own_motion(self) -> list[str]:
        """The flags given that bring measurements of the stars' own motion."""
        return [f"--{name}" for name in ("rv", "hgca", "scans") if getattr(self, name) is not None]

    @property
    def datasets(self) -> list[Dataset]:
        """Those measurements, once they have been read."""
        return [data for data in (self.rv, self.hgca, *(self.scans or ())) if isinstance(data, Dataset)]

    def _check_own_motion(self) -> None:
        for name, needed in _NEEDS.items():
            if getattr(self, name) is not None and getattr(self, needed) is None:
                raise InputError(f"{OPTIONS[name].flag} is about the data of --{needed}. Give those, or leave it out.")
        if self.hgca is not None and self.scans is not None:
            raise InputError(
                "--hgca is made from the same measurements by Hipparcos and Gaia as --scans, which would count twice. "
                "Give one of them."
            )
        if self.own_motion and len(self.masses) == 1:
            raise InputError(
                f"{self.own_motion[0]} measures how the mass is shared, so one total is not enough. Give --mass once "
                "for each body, the primary first; --mass free will do for one that is unknown."
            )
        if self.scans is not None and any(scans_flux_ratio(self.flux_ratio) or ()) and len(self.masses) > 2:
            raise InputError("In scans of more than two bodies, the companions must be dark. Leave out --flux-ratio.")

    def _check_together(self) -> None:
        self._check_own_motion()
        if self.distance and self.parallax:
            raise InputError("Give either --distance or --parallax, not both.")
        if self.robust and self.jitter not in ("fit", 0):
            raise InputError("--robust fits the jitter. To fix it, give --errors student --flips with --jitter MAS.")
        scales = {"--mass": self.masses, "--distance": [self.distance], "--parallax": [self.parallax]}
        unknown = [f"{flag} {one}" for flag, given in scales.items() for one in given if isinstance(one, Range)]
        if self.paper and (
            others := [*self.real_errors, *unknown, *self.own_motion, *["--assume"] * bool(self.assume)]
        ):
            raise InputError(
                f"--paper repeats the published program, with its fixed masses and hard windows, so it has no "
                f"{others[0]}. Leave out one of them."
            )
        if self.method == "brute-force" and (others := [*self.real_errors, *unknown, *self.own_motion]):
            raise InputError(
                f"--method brute-force needs a known mass and distance and Gaussian errors, so it has no {others[0]}. "
                "Use the default method."
            )
        if self.as_published and len(self.masses) > 3:
            raise InputError(
                f"{self.as_published} is for the paper's binaries and triples. Leave it out for more bodies."
            )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Settings) and vars(self) == vars(other)

    def but(self, **changes: Any) -> "Settings":
        """A copy with some options changed."""
        changed = object.__new__(Settings)
        vars(changed).update(vars(self))
        vars(changed).update({name: OPTIONS[name].read(value, OPTIONS[name].flag) for name, value in changes.items()})
        return changed

    def completed(self, source: "Source") -> "Settings":
        """With a file's own masses and distance where none were given. A fit needs both."""
        supplied: dict[str, Any] = {} if self.masses else {"masses": source.masses}
        if not (self.distance or self.parallax):
            supplied |= {"distance": source.distance, "parallax": source.parallax}
        settings = self.but(**supplied) if supplied else self
        missing = []
        if settings.masses:
            settings._check_together()
        else:
            missing.append(
                "No mass was given. Add --mass with the total in solar masses, or once for each body. "
                "If it is unknown, give --mass free."
            )
        if not (settings.distance or settings.parallax):
            missing.append(
                "No distance was given. Add --distance in pc or --parallax in mas. "
                "If it is unknown, give --parallax free."
            )
        if missing:
            raise InputError(" ".join(missing))
        return settings

    def keywords(self) -> dict[str, Any]:
        """`fit(observations, **keywords)` repeats the fit."""
        return dict(vars(self))

    def to_json(self) -> dict[str, Any]:
        """`Settings(**json)` is the way back. Options that a file is too old to name take their defaults."""
        return {name: _plain(value) for name, value in vars(self).items()}


def _plain(value: Any) -> Any:
    if hasattr(value, "to_json"):
        return value.to_json()
    if is_dataclass(value) and not isinstance(value, type):
        return _plain(asdict(value))
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    return None if value == math.inf else value  # JSON has no infinity
