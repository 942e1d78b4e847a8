"""The options of `read`, checked."""

import re
from dataclasses import asdict, dataclass
from typing import Any

from fobos.errors import InputError
from fobos.model.values import to_choice, to_value
from fobos.readers import units

FORMATS = (
    "table", "csv", "tsv", "ecsv", "fits", "votable", "mrt", "xlsx",
    "orbitize", "orvara", "tokovinin", "wds", "fobos", "gaia",
)  # fmt: skip
_DATE_FORMATS = ("year", "besselian", "mjd", "jd", "excel", "dmy", "mdy")
_DATE_SPELLINGS = {"jyear": "year", "byear": "besselian"}  # astropy's


@dataclass(frozen=True)
class Options:
    format: str | None = None
    sep_unit: str | None = None
    date_format: str | None = None
    default_error: float | None = None  # mas
    pair: tuple[str, ...] = ()
    precess: bool = False

    def given(self) -> dict[str, Any]:
        """The keywords that make `read` do the same again, as JSON can hold them."""
        given = {name: value for name, value in asdict(self).items() if value}
        return given | {"pair": list(self.pair)} if self.pair else given


def to_options(format: Any, sep_unit: Any, date_format: Any, default_error: Any, pair: Any, precess: Any) -> Options:
    pairs = pair if isinstance(pair, list | tuple) else () if pair is None else (pair,)
    return Options(
        format=None if format is None else to_choice(format, "--format", FORMATS),
        sep_unit=None if sep_unit is None else _to_sep_unit(str(sep_unit)),
        date_format=None if date_format is None else _to_date_format(str(date_format)),
        default_error=None if default_error is None else _to_default_error(default_error),
        pair=tuple(str(name) for name in pairs),
        precess=bool(precess),
    )


def _to_sep_unit(given: str) -> str:
    if units.factor(given, "mas") is None:
        raise InputError(f"--sep-unit must be an angle such as mas, arcsec, arcmin or deg, not {given!r}.")
    return units.spelling(given)


def _to_date_format(given: str) -> str:
    if "%" in given:
        if not re.search("%[Yy]", given):
            raise InputError(f"--date-format {given} has no year. Give the whole pattern, such as %d-%b-%y.")
        return given
    plain = given.lower().replace(" ", "")
    plain = _DATE_SPELLINGS.get(plain, plain)
    if plain not in _DATE_FORMATS and not re.fullmatch(r"m?jd-\d+(\.\d+)?", plain):
        raise InputError(
            f"--date-format must be one of {', '.join(_DATE_FORMATS)}, a shortened JD such as jd-2450000, "
            f"or a pattern such as %d-%b-%y; not {given!r}."
        )
    return plain


def _to_default_error(given: Any) -> float:
    error = to_value(given, "mas", "--default-error")
    if error.error:
        raise InputError("--default-error is one number, in mas, and has no error of its own.")
    return float(f"{error.value:.15g}")  # 0.002 arcsec would be 1.9999999999999998 mas
