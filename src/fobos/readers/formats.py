"""`read`: recognise a file's format by its content, and hand it to its reader."""

import os
from pathlib import Path
from typing import Any

from fobos.errors import InputError
from fobos.model.observations import Observations
from fobos.readers import (
    delimited,
    files,
    fortran,
    gaia_table,
    grid,
    orvara,
    spreadsheet,
    table,
    tokovinin,
    typed_tables,
    wds,
)
from fobos.readers.draft import Draft
from fobos.readers.grid import Grid
from fobos.readers.options import to_options

_SIGNATURES = {b"SIMPLE  =": "fits", b"PK\x03\x04": "xlsx"}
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
) -> Observations:
    """Read observations from a file, a Fortran FOBOS folder, an astropy or pandas table, or a mapping of columns.

    Observations are returned as they are. What is unclear raises InputError, which names the keyword that settles it.

    format: one of table, csv, tsv, ecsv, fits, votable, mrt, xlsx, orbitize, orvara, tokovinin, wds, fobos and gaia;
        by default it is recognised from the content.
    sep_unit: the unit of separations and offsets that name none, such as "arcsec".
    date_format: year, besselian, mjd, jd, a shortened JD such as "jd-2450000", excel, dmy, mdy, or a strptime pattern.
    default_error: the error, in mas, of a position that has none.
    pair: the name of the pair, system, companion or sheet to read, where there are several; or a list of names.
    precess: turn the position angles of a WDS or Tokovinin file from the equinox of their dates to J2000.
    """
    if isinstance(data, Observations):
        return data
    options = to_options(format, sep_unit, date_format, default_error, pair, precess)
    if isinstance(data, str | os.PathLike):
        path = _to_path(data)
        draft = Draft(str(path), options, name=Path(path.name.removesuffix(".gz")).stem, path=str(path))
        _read_path(path, draft)
    elif options.format in _CONTENTS:
        draft = Draft("The table", options, format="table")
        _read_grid(typed_tables.to_grid(data, draft), draft)
    else:
        raise InputError(f"The format {options.format} is that of a file. Leave it out for a table in memory.")
    return draft.finish()


def _to_path(data: Any) -> Path:
    text = os.fsdecode(data)
    if not text or "\n" in text:
        raise InputError("The data must be the path of a file or folder. Save the text in a file, and give its name.")
    return Path(os.path.expanduser(text))  # noqa: PTH111 (Path.expanduser fails on a name such as ~draft.csv)


def _read_path(path: Path, draft: Draft) -> None:
    format = None if draft.options.format in _CONTENTS else draft.options.format
    is_folder = os.path.isdir(path)  # noqa: PTH112 (Path.is_dir fails on a name that is too long)
    if is_folder and draft.options.format not in (None, "fobos"):
        raise InputError(f"{path} is a folder, but --format {draft.options.format} is a file's. Give the file.")
    if format == "fobos" and not is_folder and not fortran.is_member(path):
        raise InputError(f"{path} is not a folder with input and mass-dist in it. Give one, or leave out --format.")
    content = b"" if is_folder else files.load(path)
    if is_folder or (draft.options.format in (None, "fobos") and fortran.is_member(path)):
        draft.format = "fobos"
        fortran.read(path if is_folder else path.parent, draft)
        return
    format = format or next((name for start, name in _SIGNATURES.items() if content.startswith(start)), None)
    lines = [] if format in _SIGNATURES.values() else files.to_lines(content, draft.where)
    draft.format = format = format or typed_tables.text_format(lines) or ""
    if format == "xlsx":
        _read_grid(spreadsheet.to_grid(content, draft), draft)
    elif format in ("fits", "votable", "ecsv", "mrt"):
        _read_grid(typed_tables.file_to_grid(content, format, draft), draft)
    else:
        _read_text(lines, draft)


def _read_text(lines: list[str], draft: Draft) -> None:
    format = draft.options.format
    for name, reader in (("wds", wds), ("tokovinin", tokovinin)):
        if format == name or (not format and reader.recognises(lines)):
            draft.format = name
            reader.read(lines, draft)
            return
    header = delimited.find_header(lines)
    if format == "orvara" or (not format and orvara.recognises(lines, header)):
        draft.format = "orvara"
        orvara.read(lines, header, draft)
    elif header:
        draft.format = {",": "csv", ";": "csv", "\t": "tsv"}.get(header.delimiter, "table")
        _read_grid(delimited.to_grid(lines, header, draft), draft)
    else:
        raise grid.no_header(draft)


def _read_grid(cells: Grid, draft: Draft) -> None:
    format = draft.options.format
    if format == "gaia" or (format not in ("table", "orbitize") and gaia_table.recognises(cells)):
        gaia_table.read(cells, draft)
    else:
        table.read(cells, draft)
