"""A pair of Gaia sources as one observation: a position, a relative velocity and their covariances.

`pair_observations`, `pair_name` and `is_pair_table` take the rows of a catalogue one at a time, without astropy.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.model.data.observations import Observations
from fobos.model.data.values import Value
from fobos.readers import cells
from fobos.readers.formats.gaia import perspective, releases
from fobos.readers.options import Options
from fobos.readers.reading import Reading
from fobos.readers.tables.words import gaia_headings
from fobos.readers.tables.words.gaia_headings import Columns, is_pair_table

__all__ = ["add_pair", "is_pair_table", "pair_name", "pair_observations", "source_id", "to_numbers"]

_MISSING_ABOVE = 1e19  # catalogues write 1e20, which single precision does not keep exactly
_HIGH_RUWE = 1.4
_ASSUMED_POSITION_ERROR = 1.0  # mas
_LEAST_ERROR = 1e-12  # anything smaller stands for zero
_FIELD_RV_SPREAD = 35.0  # km/s, of nearby stars
_WIDEST = 10.0  # degrees
_STARS = ("primary", "secondary")

Numbers = defaultdict[str, float]  # NaN for what is not given


def pair_observations(row: Mapping[str, Any], *, default_error: float | None = None, about: str = "") -> Observations:
    """The observation in one row of a table of pairs. Values are numbers or text, in the Gaia archive's units.

    `about` is the text around the table, which may name its data release.
    """
    name = pair_name(row)
    reading = Reading(f"Pair {name}".strip(), Options(default_error=default_error), name=name, format="gaia")
    a, b, pair = (to_numbers(row, columns, reading.where) for columns in gaia_headings.of_pair(tuple(row)))
    releases.date(a, b, pair, [row], about, reading)
    add_pair(a, b, pair, "", reading)
    return reading.finish()


def pair_name(row: Mapping[str, Any]) -> str:
    """A row's `system`, or else its two source ids joined by a hyphen, or else its own id; empty if it has none."""
    first, second, shared = gaia_headings.of_pair(tuple(row))
    ids = [source_id(row, columns) for columns in (first, second)]
    name, label = (_text(row[shared[key]]) if key in shared else "" for key in ("name", "label"))
    return name or ("-".join(ids) if all(ids) else label)


def source_id(row: Mapping[str, Any], columns: Columns) -> str:
    """The digits of a source id; empty if there is none, or if it has passed through a float and lost some."""
    value = row[columns["id"]] if "id" in columns else None
    digits = str(value) if isinstance(value, Integral) else _text(value).rpartition(" ")[2]
    return digits if digits.isdecimal() else ""


def to_numbers(row: Mapping[str, Any], columns: Columns, where: str, marks: set[str] | None = None) -> Numbers:
    numbers: Numbers = defaultdict(lambda: math.nan)
    for quantity, name in columns.items():
        value = row[name]
        if quantity in ("id", "designation", "name", "label") or value is None or value is np.ma.masked:
            continue
        try:
            plain = isinstance(value, float | np.floating)
            number = float(value) if plain else cells.to_number(_text(value), marks or set()).value
        except InputError as error:
            raise InputError(f"{where}: in the column {name!r}, {error}") from None
        if abs(number) < _MISSING_ABOVE:
            numbers[quantity] = number
    return numbers


def add_pair(a: Numbers, b: Numbers, pair: Numbers, place: str, reading: Reading) -> None:
    """Add the measurement of star B relative to star A, with their parallax and masses."""
    for role, star in zip(_STARS, (a, b), strict=True):
        _check_star(role, star, place, reading)
    turn = perspective.rotation(a["ra"], a["dec"], b["ra"], b["dec"])
    east, north = perspective.offsets(turn)
    if not 1e-3 < math.hypot(east, north) < _WIDEST * 3.6e6 or turn[2, 2] < 0:
        raise reading.error(place, f"the stars coincide or are over {_WIDEST:g} degrees apart. Check their ra and dec.")
    row = {"epoch": _epoch(a, b, pair, place, reading), "raoff": east, "decoff": north}
    row |= _position_errors(a, b, reading)
    reading.parallax = _parallax(a, b, place, reading)
    reading.masses = _masses(a, b, pair, place, reading)
    if any(math.isnan(star[name]) for star in (a, b) for name in ("pmra", "pmdec")):
        reading.warnings.append("One of the stars has no proper motion, so only the position is fitted.")
    elif reading.parallax is None:
        raise reading.error(place, "neither star has a parallax, which the relative motion needs. Add it.")
    else:
        row |= _relative_motion(a, b, pair, turn, reading.parallax.value, place, reading)
    reading.add(place, row)


def _text(value: Any) -> str:
    if value is None or value is np.ma.masked:
        return ""
    text = value.decode(errors="replace").strip() if isinstance(value, bytes) else str(value).strip()
    return "" if cells.is_missing(text) else text


def _check_star(role: str, star: Numbers, place: str, reading: Reading) -> None:
    if math.isnan(star["ra"]) or not abs(star["dec"]) <= 90:
        raise reading.error(place, f"the {role}'s ra or dec is missing or out of range. Give both in degrees.")
    for name in ("ra", "dec", "parallax", "pmra", "pmdec", "rv", "mass"):
        needed = name in ("parallax", "pmra", "pmdec") and not math.isnan(star[name])
        if star[f"{name}_err"] < 0 or (needed and not star[f"{name}_err"] > _LEAST_ERROR):
            raise reading.error(place, f"the error of the {role}'s {name} is missing or not above zero. Give it.")
    if abs(star["radec_corr"]) >= 1 or abs(star["pm_corr"]) >= 1:
        raise reading.error(place, f"a correlation of the {role} is not between -1 and 1. Correct it.")
    if star["ruwe"] > _HIGH_RUWE:
        reading.warnings.append(
            f"The {role}'s RUWE is {star['ruwe']:.2f}, above {_HIGH_RUWE}: Gaia's solution fits it badly, often "
            "for an unseen companion. Its proper motion may be off by far more than its error, and the orbit with it."
        )


def _epoch(a: Numbers, b: Numbers, pair: Numbers, place: str, reading: Reading) -> float:
    epochs = {numbers["epoch"] for numbers in (a, b, pair) if not math.isnan(numbers["epoch"])}
    if len(epochs) > 1:
        raise reading.error(place, "the stars have different reference epochs. Take both from one data release.")
    return epochs.pop()


def _covariance(star: Numbers, east: str, north: str, correlation: str) -> Floats:
    x, y = star[f"{east}_err"], star[f"{north}_err"]
    xy = 0.0 if math.isnan(star[correlation]) else star[correlation] * x * y
    return np.array([[x * x, xy], [xy, y * y]])


def _errors(covariance: Floats, east: str, north: str, correlation: str) -> dict[str, float]:
    x, y = math.sqrt(covariance[0, 0]), math.sqrt(covariance[1, 1])
    return {f"{east}_err": x, f"{north}_err": y, correlation: float(covariance[0, 1]) / (x * y)}


def _position_errors(a: Numbers, b: Numbers, reading: Reading) -> dict[str, float]:
    if all(star[name] > _LEAST_ERROR for star in (a, b) for name in ("ra_err", "dec_err")):
        covariance = _covariance(a, "ra", "dec", "radec_corr") + _covariance(b, "ra", "dec", "radec_corr")
        return _errors(covariance, "raoff", "decoff", "radec_corr")
    error = reading.options.default_error or _ASSUMED_POSITION_ERROR
    reading.warnings.append(
        f"There are no position errors, so {error:g} mas is assumed for each offset (--default-error sets it)."
    )
    return {"raoff_err": error, "decoff_err": error}


def _weighted_mean(a: Numbers, b: Numbers, name: str) -> Value | None:
    known = [Value(star[name], star[f"{name}_err"]) for star in (a, b) if star[f"{name}_err"] > 0]
    known = [value for value in known if not math.isnan(value.value)]
    if len(known) < 2:
        return known[0] if known else None
    first, second = known
    spread = math.hypot(first.error, second.error)
    mean = first.value + (second.value - first.value) * (first.error / spread) ** 2
    return Value(mean, first.error * second.error / spread)


def _parallax(a: Numbers, b: Numbers, place: str, reading: Reading) -> Value | None:
    parallax = _weighted_mean(a, b, "parallax")
    if parallax and parallax.value < 1e-6:
        raise reading.error(
            place, f"the parallax is {parallax.value:.3g} mas, which gives no distance. Leave the pair out."
        )
    tension = abs(a["parallax"] - b["parallax"]) / (math.hypot(a["parallax_err"], b["parallax_err"]) or math.nan)
    if tension > 3:
        reading.warnings.append(
            f"The two parallaxes differ by {tension:.1f} times their error. The errors may be too small, or the stars "
            "may not be a pair. Their weighted mean is used."
        )
    return parallax


def _masses(a: Numbers, b: Numbers, pair: Numbers, place: str, reading: Reading) -> tuple[Value, ...]:
    for bodies in ((a, b), (pair,)):
        if not any(math.isnan(body["mass"]) for body in bodies):
            if not all(body["mass"] > 0 and not body["mass_err"] < 0 for body in bodies):
                raise reading.error(place, "a mass or its error is not above zero. Correct it, or leave it empty.")
            return tuple(Value(body["mass"], _mass_error(body)) for body in bodies)
    if not (math.isnan(a["mass"]) and math.isnan(b["mass"])):
        reading.notes.append("Only one of the stars has a mass, so the masses must be given with --mass.")
    return ()


def _mass_error(body: Numbers) -> float:
    lower, upper, mass = body["mass_lower"], body["mass_upper"], body["mass"]  # the bounds are 16% and 84%
    errors = (body["mass_err"], abs(upper - lower) / 2, abs(upper - mass), abs(mass - lower))
    return next((error for error in errors if error >= 0), 0.0)


def _relative_motion(
    a: Numbers, b: Numbers, pair: Numbers, turn: Floats, parallax: float, place: str, reading: Reading
) -> dict[str, float]:
    """B's space velocity minus A's, both at the pair's distance, along A's axes (arXiv:1810.13397)."""
    to_mas_yr = parallax / perspective.KM_S_PER_AU_YR
    system = _weighted_mean(a, b, "rv") or _unknown_system_rv(reading)
    difference = _rv_difference(a, b, pair, place, reading)
    half = difference.value / 2 if difference else 0.0
    velocity_a = np.array([a["pmra"], a["pmdec"], (system.value - half) * to_mas_yr])
    velocity_b = np.array([b["pmra"], b["pmdec"], (system.value + half) * to_mas_yr])
    pmra, pmdec, radial = (turn @ velocity_b - velocity_a).tolist()
    reading.notes.append(
        f"Perspective changes the relative proper motion by {pmra - b['pmra'] + a['pmra']:+.3g} mas/yr east and "
        f"{pmdec - b['pmdec'] + a['pmdec']:+.3g} north, for a system radial velocity of {system.value:.4g} km/s."
    )
    # Two things that are not known move the proper motion too: the system's radial velocity, within its error,
    # and how much farther away B is than A, which is taken to be about as far as they are apart on the sky.
    by_rv = turn[:2, 2] * system.error * to_mas_yr
    by_depth = velocity_a[:2] * math.hypot(turn[0, 2], turn[1, 2])
    covariance = _covariance(a, "pmra", "pmdec", "pm_corr") + _covariance(b, "pmra", "pmdec", "pm_corr")
    covariance += np.outer(by_rv, by_rv) + np.outer(by_depth, by_depth)
    reading.notes.append(
        f"Its errors include {math.hypot(*by_rv):.2g} mas/yr for that velocity's error and {math.hypot(*by_depth):.2g} "
        "for the pair's unknown depth."
    )
    motion = {"pmra": pmra, "pmdec": pmdec} | _errors(covariance, "pmra", "pmdec", "pm_corr")
    return motion | {"rv": radial / to_mas_yr, "rv_err": difference.error} if difference else motion


def _unknown_system_rv(reading: Reading) -> Value:
    reading.notes.append(
        f"Neither star has a radial velocity with an error, so the system's is taken as 0 ± {_FIELD_RV_SPREAD:g} km/s."
    )
    return Value(0.0, _FIELD_RV_SPREAD)


def _rv_difference(a: Numbers, b: Numbers, pair: Numbers, place: str, reading: Reading) -> Value | None:
    """B's radial velocity minus A's, as measured: the pair's own column if there is one, or else Gaia's."""
    own = Value(b["rv"] - a["rv"], math.hypot(a["rv_err"], b["rv_err"]))
    has_own = not math.isnan(own.value) and a["rv_err"] > 0 and b["rv_err"] > 0
    if math.isnan(pair["rv_rel"]) and math.isnan(pair["rv_diff"]):
        return own if has_own else None
    if not pair["rv_err"] > 0:
        raise reading.error(place, "the difference of the radial velocities has no error. Give it as rv_rel_err.")
    if not math.isnan(pair["rv_rel"]):
        return Value(pair["rv_rel"], pair["rv_err"])
    # The name does not give the sign. In Chae's wide binaries it runs against Gaia's own B - A.
    given = Value(-pair["rv_diff"], pair["rv_err"])
    spread = math.hypot(own.error, given.error)
    if has_own and abs(own.value - given.value) > 4 * spread and abs(own.value + given.value) < 2 * spread:
        raise reading.error(
            place,
            "rv_diff is read as the primary's velocity minus the secondary's, but the stars' own velocities show the "
            "opposite. Rename it rv_rel if it is the secondary's minus the primary's.",
        )
    reading.warnings.append(
        "rv_diff is read as the primary's radial velocity minus the secondary's. If it is the reverse, rename it "
        "rv_rel: the wrong sign turns node and argp by 180 degrees."
    )
    return given
