"""The options of reading, each declared once. The commands take their flags from here."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from fobos.errors import InputError
from fobos.model.data.values import to_choice, to_value
from fobos.readers import units

FORMATS = (
    "table", "csv", "tsv", "ecsv", "fits", "votable", "mrt", "xlsx", "latex",
    "orbitize", "orvara", "tokovinin", "wds", "fobos", "gaia",
)  # fmt: skip
_DATE_FORMATS = ("year", "besselian", "mjd", "jd", "excel", "dmy", "mdy", "yymmdd")
_DATE_SPELLINGS = {"jyear": "year", "byear": "besselian"}  # astropy's


def _to_sep_unit(given: Any) -> str:
    given = str(given)
    if units.factor(given, "mas") is None:
        raise InputError(f"--sep-unit must be an angle such as mas, arcsec, arcmin or deg, not {given!r}.")
    return units.spelling(given)


def _to_date_format(given: Any) -> str:
    given = str(given)
    if "%" in given:
        if not re.search("%[Yy]", given):
            raise InputError(f"--date-format {given} has no year. Give the whole pattern, such as %d-%b-%y.")
        return str(given)
    plain = given.lower().replace(" ", "")
    plain = _DATE_SPELLINGS.get(plain, plain)
    if plain not in _DATE_FORMATS and not re.fullmatch(r"(m?jd|year|besselian)-\d+(\.\d+)?", plain):
        raise InputError(
            f"--date-format must be one of {', '.join(_DATE_FORMATS)}, a shortened JD such as jd-2450000, "
            f"or a pattern such as %d-%b-%y; not {given!r}."
        )
    return str(plain)


def _to_default_error(given: Any) -> float:
    error = to_value(given, "mas", "--default-error")
    if error.error:
        raise InputError("--default-error is one number, in mas, and has no error of its own.")
    return float(f"{error.value:.15g}")  # 0.002 arcsec would be 1.9999999999999998 mas


def _to_names(given: Any) -> tuple[str, ...]:
    return tuple(map(str, given if isinstance(given, list | tuple) else [given]))


def _to_pa_unit(given: Any) -> str:
    if (unit := units.spelling(str(given))) not in ("deg", "rad"):
        raise InputError(f"--pa-unit must be deg or rad, not {given!r}.")
    return unit


def _to_renamings(given: Any) -> tuple[str, ...]:
    texts = _to_names([f"{name}={heading}" for name, heading in given.items()] if isinstance(given, Mapping) else given)
    for text in texts:
        if not all(part.strip() for part in text.partition("=")):
            raise InputError(f"--column {text} must be written as NAME=HEADING, such as sep=r.")
    return texts


def _option(check: Callable[[Any], Any], metavar: str, help: str, default: Any = None, surveys: bool = True) -> Any:
    """A default of () makes a flag that may be repeated, and one of False a switch."""
    return field(default=default, metadata={"check": check, "metavar": metavar, "help": help, "surveys": surveys})


@dataclass(frozen=True)
class Options:
    """A new one is a field here, and a keyword of the same name in `read` and `survey`."""

    format: str | None = _option(
        lambda given: to_choice(given, "--format", FORMATS),
        "NAME",
        f"DATA's format, if it is not recognised: {', '.join(FORMATS)}.",
        surveys=False,
    )
    sep_unit: str | None = _option(
        _to_sep_unit, "UNIT", "The unit of separations that name none: mas, arcsec, arcmin, deg."
    )
    date_format: str | None = _option(
        _to_date_format,
        "NAME",
        "How to read the dates: year, besselian, mjd, jd, jd-2450000 or the like, excel, dmy, mdy, yymmdd, "
        "or a pattern such as %d-%b-%y.",
    )
    default_error: float | None = _option(_to_default_error, "MAS", "The error of a position that has none.")
    pair: tuple[str, ...] = _option(
        _to_names, "NAME", "The pair, system or companion to read, of several. Repeat it for more bodies.", (), False
    )
    precess: bool = _option(
        bool, "", "Turn the angles of a WDS or ORBIT file from the equinox of their dates to J2000.", False, False
    )
    pa_unit: str | None = _option(_to_pa_unit, "UNIT", "The unit of position angles that name none: deg or rad.")
    column: tuple[str, ...] = _option(
        _to_renamings,
        "NAME=HEADING",
        "Read the column with this heading or number as NAME, as in sep=r. May be repeated.",
        (),
    )
    ignore: tuple[str, ...] = _option(
        _to_names, "HEADING", "Leave out the column with this heading or number. May be repeated.", ()
    )

    @property
    def renamings(self) -> list[tuple[str, str]]:
        """The name and the heading of each --column."""
        return [(name.strip(), heading.strip()) for name, _, heading in (text.partition("=") for text in self.column)]

    @property
    def numbers_columns(self) -> bool:
        """Whether --column gives a column by its number, so that a table needs no header."""
        return any(heading.isdecimal() for _, heading in self.renamings)

    def given(self) -> dict[str, Any]:
        """The keywords that make `read` do the same again, as JSON can hold them."""
        given = {name: value for name, value in vars(self).items() if value}
        return {name: list(value) if isinstance(value, tuple) else value for name, value in given.items()}


OF_SURVEYS = tuple(option.name for option in fields(Options) if option.metadata["surveys"])


def to_options(**keywords: Any) -> Options:
    checks = {option.name: option.metadata["check"] for option in fields(Options)}
    return Options(**{name: checks[name](given) for name, given in keywords.items() if given is not None})
