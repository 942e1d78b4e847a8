"""Every option of a fit, declared once. The functions, commands, surveys and result files all follow this file.

An option's `read` checks a value and puts it in fixed units. It must also accept what it returned, and its JSON.
"""

import math
import os
import re
import secrets
from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, Any, NamedTuple, TypedDict

from fobos.errors import InputError
from fobos.model.bodies.hierarchy import read_hierarchy
from fobos.model.data.acceleration import Acceleration
from fobos.model.data.dataset import Dataset
from fobos.model.data.dates import LATEST_YEAR, to_years
from fobos.model.data.observations import MOST_BODIES
from fobos.model.data.scans import Scans
from fobos.model.data.values import Range, Value, to_choice, to_count, to_number, to_scale, to_value, with_unit
from fobos.model.data.velocities import Velocities
from fobos.model.prior import Prior

MAX_SAMPLES = 10_000_000
SURVEY_DEFAULTS = {"samples": 1000, "time_limit": 10.0}  # for each system


class Option(NamedTuple):
    default: Any
    read: Callable[[Any, str], Any]  # of a value and the flag to name in an error
    metavar: str = ""
    help: str = ""  # without this, no command has a flag for it
    typed: Any = str  # what a command makes of its text; a list for a flag that may be repeated
    flag: str = ""  # if it is not the option's name


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def read_seed(seed: Any, flag: str = "--seed") -> int:
    return secrets.randbelow(2**32) if seed is None else to_count(seed, flag, 0)


def _choice(*choices: str) -> Callable[[Any, str], str]:
    return partial(to_choice, choices=choices)


def _switch(given: Any, flag: str) -> bool:
    return bool(given)


def _scale(unit: str) -> Callable[[Any, str], Value | Range | None]:
    return lambda given, flag: None if given is None else to_scale(given, unit, flag)


def _masses(given: Any, flag: str) -> tuple[Value | Range, ...]:
    if given is None:
        return ()
    if isinstance(given, str) or not hasattr(given, "__iter__") or not getattr(given, "ndim", 1):
        raise InputError("masses must be a list with one entry for each body. For a total, use mass.")
    masses = list(with_unit(given))
    if len(masses) > MOST_BODIES:
        raise InputError(
            f"{len(masses)} masses mean a ninth body, and fobos fits up to {MOST_BODIES}. Leave out the farthest "
            "companion, or treat the closest pair as one body with their summed mass."
        )
    return tuple(to_scale(one, "solMass", flag) for one in masses)


def _prior(given: Any, flag: str) -> Prior:
    if isinstance(given, dict) and set(given) == set(PRIOR_PARTS):
        return Prior(**given)
    if given is not None and not isinstance(given, Prior):
        raise InputError(f"prior must be a fobos.Prior, such as fobos.Prior(a='log-uniform'), not {given!r}.")
    return given or Prior()


def _samples(given: Any, flag: str) -> int:
    if (count := to_count(given, flag, 1)) > MAX_SAMPLES:
        raise InputError(f"{flag} is limited to {MAX_SAMPLES:,}. For more, join fits with different seeds.")
    return count


def _threads(given: Any, flag: str) -> int:
    return usable_cores() if given is None else to_count(given, flag, 1)


def _time_limit(given: Any, flag: str) -> float:
    seconds = math.inf if given is None else to_number(given, "s", flag)
    if not seconds > 0:
        raise InputError(f"{flag} must be above zero seconds, not {seconds:g}.")
    return seconds


def _jitter(given: Any, flag: str) -> float | str:
    if isinstance(given, str) and given.strip().lower() == "fit":
        return "fit"
    if not 0 <= (added := to_number(given, "mas", flag)) < math.inf:
        raise InputError(f"{flag} must be fit, or zero or more mas; not {added:g}.")
    return added


def _listed(given: Any) -> list[Any]:
    return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]


def _shared_error(unit: str, most: float) -> Callable[[Any, str], tuple[str, ...]]:
    """Reads one error for every instrument, INSTRUMENT=ERROR, a list of those or a mapping, as such texts."""

    def read(given: Any, flag: str) -> tuple[str, ...]:
        typed = [one.rpartition("=")[::2] if isinstance(one, str) else ("", one) for one in _listed(given)]
        errors = {}
        for name, one in given.items() if isinstance(given, Mapping) else typed:
            if not 0 <= (error := to_number(one, unit, flag)) <= most:
                raise InputError(
                    f"{flag} must be from 0 to {most:g}{' degrees' if unit else ', as a fraction'}, not {error:g}."
                )
            if (name := " ".join(str(name).split())) in errors:
                raise InputError(f"{flag} is given twice for {name or 'all instruments'}. Give it once.")
            errors[name] = error
        return tuple(f"{name}={error!r}" if name else repr(error) for name, error in errors.items())

    return read


def _assumed(given: Any, flag: str) -> tuple[str, ...]:
    """As COLUMN=... texts. Only a model knows its columns, so it checks them."""

    def text(name: str, limits: Any) -> str:
        if not isinstance(limits, str):
            raise InputError(f'assume needs text for {name}, such as "51+-8" or "10..20", not {limits!r}.')
        return f"{name}={limits}"

    texts = [text(*item) for item in given.items()] if isinstance(given, Mapping) else _listed(given)
    for one in texts:
        if not isinstance(one, str) or "=" not in one:
            raise InputError(f"{flag} {one} names no column. Write it as inc=51+-8 or period=..200.")
    return tuple(one.strip() for one in texts)


def _date(given: Any, flag: str) -> float | None:
    years = [] if given is None else to_years(given).tolist()
    if given is not None and not (len(years) == 1 and abs(years[0]) <= LATEST_YEAR):
        raise InputError(f"{flag} must be one date, such as 2016.0 or 2016-01-01.")
    return years[0] if years else None


def _as_given(given: Any, flag: str) -> Any:
    return given


def _text(given: Any, flag: str) -> str | None:
    return None if given is None else str(given)


def _stored(kind: type[Dataset]) -> Callable[[Any, str], Any]:
    def read(given: Any, flag: str) -> Any:
        is_empty = isinstance(given, list | tuple) and not given
        return None if is_empty else kind.from_json(given) if kind.is_json(given) else given

    return read


def _scans(given: Any, flag: str) -> tuple[Any, ...] | None:
    return tuple(_stored(Scans)(one, flag) for one in _listed(given)) or None


def _rv_jitter(given: Any, flag: str) -> float | None:
    if given is None or (isinstance(given, str) and given.strip().lower() == "fit"):
        return None
    if not 0 <= (added := to_number(given, "km/s", flag)) < math.inf:
        raise InputError(f"{flag} must be zero or more km/s, not {added:g}.")
    return added


def read_flux_ratio(given: Any, flag: str) -> Value:
    ratio = to_value(given, "", flag, positive=False)
    if not 0 <= ratio.value <= 1:
        raise InputError(
            f"{flag} must be from 0 to 1, not {ratio.value:g}. Call the brighter star the primary, or name it first "
            "in its pair, as in BA=0.5."
        )
    return ratio


def _flux_ratios(given: Any, flag: str) -> Value | tuple[str, ...] | None:
    """One for whatever is blended; or texts such as AB=0.2+-0.05 and CD=free, where no name means any other pair."""
    if isinstance(given, Mapping):
        typed = list(given.items())
    elif all(isinstance(one, str) for one in _listed(given)):
        typed = [one.rpartition("=")[::2] for one in _listed(given)]
    else:
        return read_flux_ratio(given, flag)
    ratios: dict[str, Value | str] = {}
    for name, one in typed:
        name = re.sub(r"[\s,+-]", "", str(name)).upper()
        if not re.fullmatch("([A-H]{2})?", name) or len(set(name)) < len(name):
            raise InputError(f"{flag} {name}=... names no pair. Write two letters, the brighter first: AB=0.25+-0.02.")
        if name in ratios or name[::-1] in ratios:
            raise InputError(f"{flag} is given twice{f' for {name}' * bool(name)}. Give it once.")
        ratios[name] = "free" if str(one).strip().lower() == "free" else read_flux_ratio(one, flag)
    if len(ratios) == 1 and isinstance(only := ratios.get(""), Value):
        return only
    return tuple(f"{name}={ratio}".removeprefix("=") for name, ratio in ratios.items()) or None


def scans_flux_ratio(given: Any) -> Value | None:
    if isinstance(ratio := _flux_ratios(given, "--flux-ratio"), tuple) and not isinstance(ratio, Value):
        raise InputError("With --scans, --flux-ratio is one number or value+-error, as in 0.1+-0.02.")
    return ratio


# On the command line a Prior is given field by field.
PRIOR_PARTS = {
    "a": Option(Prior.a, _as_given, "NAME", "uniform or log-uniform.", flag="--prior-a"),
    "e": Option(Prior.e, _as_given, "NAME", "uniform, thermal, power:ALPHA or beta:A,B.", flag="--prior-e"),
    "a_max": Option(Prior.a_max, _as_given, "AU", "The prior's upper limit on a.", float, "--a-max"),
    "e_max": Option(Prior.e_max, _as_given, "E", "The prior's upper limit on e, up to 1.", float, "--e-max"),
}
_MASS_HELP = "In solar masses: 1.31, 1.31+-0.01, 13+-1Mjup, free, uniform:LOW,HIGH or log-uniform:LOW,HIGH. "
_MASS_HELP += "Once for the total, or once a body, the primary first."


class CommonOptions(TypedDict, total=False):
    """Those of `fit`, `bound` and `survey` alike."""

    mass: Annotated[Any, Option(None, _scale("solMass"))]
    masses: Annotated[Any, Option(None, _masses, "M", _MASS_HELP, list[str], "--mass")]
    distance: Annotated[Any, Option(None, _scale("pc"), "PC", "Such as 40.77+-0.06; or free, or a range.")]
    parallax: Annotated[Any, Option(None, _scale("mas"), "MAS", "In place of --distance.")]
    prior: Annotated[Prior | None, Option(None, _prior)]
    seed: Annotated[int | None, Option(None, read_seed, "N", "By default a fresh one, which is recorded.", int)]
    time_limit: Annotated[
        float, Option(300.0, _time_limit, "SECONDS", "At the limit, what was found is kept and marked.", float)
    ]
    jitter: Annotated[
        Any,
        Option(
            0.0, _jitter, "MAS", "Added in quadrature to every position error; or fit, for one unknown an instrument."
        ),
    ]
    robust: Annotated[
        bool, Option(False, _switch, "", "For raw data: the same as --jitter fit --errors student --flips.", bool)
    ]
    errors: Annotated[
        str, Option("gaussian", _choice("gaussian", "student"), "NAME", "gaussian; or student, for wild positions.")
    ]
    flips: Annotated[bool, Option(False, _switch, "", "Allow for positions that are 180 degrees out.", bool)]
    north_error: Annotated[
        Any, Option(None, _shared_error("deg", 30), "[INSTRUMENT=]DEG", "Shared by an instrument's angles.", list[str])
    ]
    scale_error: Annotated[
        Any, Option(None, _shared_error("", 0.2), "[INSTRUMENT=]FRACTION", "Shared by its separations.", list[str])
    ]
    assume: Annotated[
        Any, Option(None, _assumed, "COLUMN=...", "Outside knowledge, such as inc=51+-8 or period=..200.", list[str])
    ]


class BoundOptions(CommonOptions, total=False):
    threads: Annotated[int | None, Option(None, _threads, "N", "By default every core.", int)]


class SurveyOptions(CommonOptions, total=False):
    samples: Annotated[int, Option(10_000, _samples, "N", "Rows in the result.", int)]
    ref_epoch: Annotated[Any, Option(None, _date, "DATE", "The date of the anomalies; by default the first epoch.")]
    stability: Annotated[
        str,
        Option(
            "auto",
            _choice("auto", "mardling-aarseth", "petrovich", "non-crossing", "none"),
            "NAME",
            "Of neighbouring orbits: auto, mardling-aarseth, petrovich, non-crossing or none.",
        ),
    ]
    hierarchy: Annotated[
        str, Option("auto", read_hierarchy, "TEXT", "Which bodies circle which: auto, AB-C, or '(A,B),(C,D)'.")
    ]
    paper: Annotated[
        bool, Option(False, _switch, "", "Use the paper's model: fixed masses and hard error windows.", bool)
    ]
    method: Annotated[
        str, Option("anchored", _choice("anchored", "brute-force"), "NAME", "anchored, or brute-force as in the paper.")
    ]


class OwnMotionOptions(TypedDict, total=False):
    """`fitting/inputs.py` puts the data themselves in the place of each file or table."""

    rv: Annotated[
        Any, Option(None, _stored(Velocities), "FILE", "Radial velocities of the stars themselves.", list[str])
    ]
    rv_unit: Annotated[Any, Option(None, _text, "UNIT", "m/s or km/s, if their file does not say.")]
    rv_date_format: Annotated[str | None, Option(None, _text, "NAME", "As --date-format, for their file.")]
    rv_jitter: Annotated[Any, Option(None, _rv_jitter, "KM_S", "Fixes their jitter, which is otherwise fitted.")]
    hgca: Annotated[
        Any, Option(None, _stored(Acceleration), "FILE", "The Hipparcos-Gaia Catalog of Accelerations, or rows of it.")
    ]
    hip: Annotated[Any, Option(None, _text, "N", "The primary's Hipparcos number, in that file.")]
    scans: Annotated[
        Any, Option(None, _scans, "FILE", "Epoch astrometry by Gaia or by Hipparcos, one file each.", list[str])
    ]
    source: Annotated[Any, Option(None, _text, "ID", "The star, in a file of many stars' scans.")]
    flux_ratio: Annotated[
        Any,
        Option(
            None,
            _flux_ratios,
            "[PAIR=]F",
            "The fainter star's light over the brighter's, in scans or in a blended pair: 0.1, or AB=0.1+-0.02.",
            list[str],
        ),
    ]


class FitOptions(SurveyOptions, BoundOptions, OwnMotionOptions, total=False):
    """All of them."""
