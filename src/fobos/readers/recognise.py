"""`read`: recognise a file's format by its content, and hand it to its reader."""

import os
from pathlib import Path
from typing import Any

from fobos.errors import InputError
from fobos.model.data.observations import Observations, lacks_errors, rebuilt
from fobos.readers import files
from fobos.readers.formats import fortran, orvara, tabular, tokovinin, wds
from fobos.readers.options import to_options
from fobos.readers.reading import Reading
from fobos.readers.tables.split import delimited, headers, latex, spreadsheet, typed_tables

_SIGNATURES = {b"SIMPLE  =": "fits", b"PK\x03\x04": "xlsx"}
_NOT_A_TABLE = {"pa_unit": "deg", "column": (), "ignore": ()}
_CONTENTS = (None, "table", "orbitize", "gaia")  # these say what a table holds, and leave open how it is stored


def read(
    data: Any,
    *,
    format: str | None = None,
    sep_unit: Any = None,
    date_format: str | None = None,
    default_error: Any = None,
    pair: Any = None,
    precess: bool = False,
    pa_unit: Any = None,
    column: Any = None,
    ignore: Any = None,
    allow_missing_errors: bool = False,
) -> Observations:
    """Read measurements from a file or a table, and put them in Julian years, mas, degrees, mas/yr and km/s.

    The format is recognised from the content: see :doc:`/input` and :doc:`/formats`. `fit` calls this function itself,
    so it is needed only for the keywords below, or to look at the data first.

    Parameters
    ----------
    data : path, table, dict or Observations
        A file, a folder of the Fortran FOBOS, an astropy or pandas table, or a dict of columns.
    format : str, optional
        One of table, csv, tsv, ecsv, fits, votable, mrt, xlsx, latex, orbitize, orvara, tokovinin, wds, fobos and gaia.
    sep_unit : str or Unit, optional
        The unit of separations and offsets that name none, such as ``"arcsec"``.
    date_format : str, optional
        year, besselian, mjd, jd, a shortened JD such as ``"jd-2450000"``, excel, dmy, mdy, yymmdd, or a strptime
        pattern.
    default_error : float, optional
        The error, in mas, of any position that has none.
    pair : str or list of str, optional
        The pair, system, companion or sheet to read, where there are several.
    precess : bool
        Turn the position angles of a WDS or ORBIT file from the equinox of their dates to J2000.
    pa_unit : "deg" or "rad", optional
        The unit of position angles that name none.
    column : dict, optional
        What columns hold, as in ``{"sep": "r", "pa (rad)": 3}``. Each is given by its heading or its number.
    ignore : str, int or list of those, optional
        The headings or numbers of columns to leave out.
    allow_missing_errors : bool
        Keep a position that lacks an error, with NaN in its place.

    Returns
    -------
    Observations

    Raises
    ------
    InputError
        If anything could mean two things. The message names the option that settles it.

    Examples
    --------
    >>> import fobos
    >>> fobos.read("examples/formats/orvara.txt").sep.tolist()  # the file has arcseconds
    [1270.0, 1249.0]
    """
    keywords = {name: given for name, given in locals().items() if name not in ("data", "allow_missing_errors")}
    options = to_options(**keywords)
    if isinstance(data, Observations):
        fills = options.default_error and lacks_errors(data).any()
        return rebuilt(data, default_error=options.default_error) if fills else data
    if isinstance(data, str | os.PathLike):
        path = _to_path(data)
        reading = Reading(
            str(path), options, allow_missing_errors, name=Path(path.name.removesuffix(".gz")).stem, path=str(path)
        )
        _read_path(path, reading)
    elif options.format in _CONTENTS:
        reading = Reading("The table", options, allow_missing_errors, format="table")
        tabular.read(typed_tables.to_grid(data, reading), reading)
    else:
        raise InputError(f"The format {options.format} is that of a file. Leave it out for a table in memory.")
    return reading.finish()


def _to_path(data: Any) -> Path:
    text = os.fsdecode(data)
    if not text or "\n" in text:
        raise InputError("The data must be the path of a file or folder. Save the text in a file, and give its name.")
    return Path(os.path.expanduser(text))  # noqa: PTH111 (Path.expanduser fails on a name such as ~draft.csv)


def _read_path(path: Path, reading: Reading) -> None:
    format = None if reading.options.format in _CONTENTS else reading.options.format
    is_folder = os.path.isdir(path)  # noqa: PTH112 (Path.is_dir fails on a name that is too long)
    if is_folder and reading.options.format not in (None, "fobos"):
        raise InputError(f"{path} is a folder, but --format {reading.options.format} is a file's. Give the file.")
    if format == "fobos" and not is_folder and not fortran.is_member(path):
        raise InputError(f"{path} is not a folder with input and mass-dist in it. Give one, or leave out --format.")
    content = b"" if is_folder else files.load(path)
    if is_folder or (reading.options.format in (None, "fobos") and fortran.is_member(path)):
        reading.format = "fobos"
        reading.fixed_by_format(**_NOT_A_TABLE)
        fortran.read(path if is_folder else path.parent, reading)
        return
    format = format or next((name for start, name in _SIGNATURES.items() if content.startswith(start)), None)
    lines = [] if format in _SIGNATURES.values() else files.to_lines(content, reading.where)
    reading.format = format = format or typed_tables.text_format(lines) or ""
    if format == "xlsx":
        tabular.read(spreadsheet.to_grid(content, reading), reading)
    elif format in ("fits", "votable", "ecsv", "mrt"):
        tabular.read(typed_tables.file_to_grid(content, format, reading), reading)
    else:
        _read_text(lines, reading)


def _read_text(lines: list[str], reading: Reading) -> None:
    format = reading.options.format
    for name, reader in (("wds", wds), ("tokovinin", tokovinin)):
        if format == name or (not format and reader.recognises(lines)):
            reading.format = name
            reading.fixed_by_format(**_NOT_A_TABLE)
            reader.read(lines, reading)
            return
    if format != "orvara" and latex.recognises(lines):
        reading.format = "latex"
        tabular.read(latex.to_grid(lines, reading), reading)
        return
    options = reading.options
    header = delimited.find_header(lines, options)
    if format == "orvara" or (not (format or options.column or options.ignore) and orvara.recognises(lines, header)):
        reading.format = "orvara"
        reading.fixed_by_format(**_NOT_A_TABLE)
        orvara.read(lines, header, reading)
    elif header:
        reading.format = {",": "csv", ";": "csv", "\t": "tsv"}.get(header.delimiter, "table")
        tabular.read(delimited.to_grid(lines, header, reading), reading)
    else:
        raise headers.none_found(reading)
