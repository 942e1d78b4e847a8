"""Tables with typed columns: those in memory, and the files that astropy parses."""

import io
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fobos.errors import InputError
from fobos.model.data.dates import to_years
from fobos.readers import files
from fobos.readers.reading import Reading
from fobos.readers.tables import grid
from fobos.readers.tables.grid import Grid, Row
from fobos.readers.tables.split import headers
from fobos.readers.wording import number_of

_ASCII_FORMATS = {"ecsv": "ascii.ecsv", "mrt": "ascii.cds"}
_REMARKS = ("comment", "comments", "description", "history", "note", "notes", "title")


def text_format(lines: Sequence[str]) -> str | None:
    """Which of astropy's text formats these lines are in, if any."""
    start = "\n".join(lines[:200])[:50_000].lstrip()
    if start.startswith("# %ECSV"):
        return "ecsv"
    if start.startswith("<") and re.search(r"<(\w+:)?VOTABLE", start):
        return "votable"
    return "mrt" if re.search("^Byte-by-byte Description", start, re.MULTILINE | re.IGNORECASE) else None


def file_to_grid(content: bytes, format: str, reading: Reading) -> Grid:
    """The table in a FITS, VOTable, ECSV or machine-readable file; of several, the one that --pair names."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of departures from the standards, which astropy mends
            tables = _parse(content, format, reading.where)
    except InputError:
        raise
    except Exception as error:  # astropy has no one error for a damaged file
        reason = str(error).strip().partition("\n")[0][:200]
        raise InputError(f"{reading.where} cannot be read as {format} ({reason}). Save it again, or as CSV.") from None
    usable = {name: table for name, table in tables.items() if headers.score(table.colnames, reading.options)} or tables
    if not usable:
        raise InputError(f"{reading.where} holds no table. Give a table of measurements, with a row for each date.")
    (name,) = reading.pick(dict.fromkeys(usable, ()), "tables")
    table = to_grid(usable[name], reading)
    if format in _ASCII_FORMATS:  # the rows are the last lines of the file, and what is above them is prose
        lines = files.to_lines(content, reading.where)
        filled = [number for number, line in enumerate(lines, 1) if line.strip() and not line.lstrip().startswith("#")]
        # astropy makes a row of an empty line in a machine-readable table, and none in ECSV.
        count = len(table.rows if format == "mrt" else usable[name])
        if len(numbers := filled[len(filled) - count :]) == count > 0:
            order = range(count) if format == "mrt" else [number_of(row.place) - 1 for row in table.rows]
            table.rows = [Row(f"line {numbers[k]}", row.cells) for k, row in zip(order, table.rows, strict=True)]
            if format == "mrt":
                table.preamble = "\n".join(line for line in lines[: numbers[0] - 1] if not re.match(r" *\d+[- ]", line))
    return table


def to_grid(table: Any, reading: Reading) -> Grid:
    """An astropy or pandas table, a structured array or a mapping of columns."""
    names, columns = _columns(table)
    lengths = {len(column) for column in columns if not _is_single(column)} or {1}
    if len(lengths) > 1:
        raise reading.error("", f"its columns have {min(lengths)} to {max(lengths)} values. Give each one a row.")
    length = lengths.pop()
    files.check_rows(reading.where, length)
    texts = [to_texts(column) * (length if _is_single(column) else 1) for column in columns]
    rows = [Row(f"row {number}", list(cells)) for number, cells in enumerate(zip(*texts, strict=True), 1)]
    return Grid(
        names,
        [row for row in rows if any(row.cells)],
        list(map(_unit, columns)),
        prose_of(getattr(table, "meta" if hasattr(table, "colnames") else "attrs", None)),
        descriptions=list(map(_description, columns)),
    )


def prose_of(meta: Any, depth: int = 3) -> str:
    """The text in a table's metadata, each entry on a line, after its key."""
    if isinstance(meta, str):
        return meta
    if depth and isinstance(meta, Mapping):
        texts = {str(key): prose_of(value, depth - 1) for key, value in meta.items()}
        return "\n".join(
            text if key.lower() in _REMARKS else f"{key.replace('_', ' ')}: {text}"
            for key, text in texts.items()
            if text
        )
    return "\n".join(prose_of(item, depth - 1) for item in meta) if depth and isinstance(meta, list | tuple) else ""


def fits_table(unit: Any) -> Any:
    """A FITS table with its time columns as Times, for which astropy would otherwise fetch the leap seconds."""
    from astropy.table import Table
    from astropy.utils import iers

    with iers.conf.set_temp("auto_download", False):
        table = Table.read(unit, astropy_native=True, unit_parse_strict="silent").copy()
    for column, description in zip(table.itercols(), fits_descriptions(unit.header), strict=False):
        column.info.description = column.info.description or description
    return table


def fits_descriptions(header: Any) -> list[str]:
    numbers = range(1, header.get("TFIELDS", 0) + 1)
    return [
        str(header.get(f"TCOMM{k}") or (header.comments[f"TTYPE{k}"] if f"TTYPE{k}" in header else "")) for k in numbers
    ]


def _description(column: Any) -> str:
    return str(getattr(getattr(column, "info", None), "description", None) or "")


def _columns(table: Any) -> tuple[list[str], list[Any]]:
    if hasattr(table, "colnames"):
        pairs = [(name, table[name]) for name in table.colnames]
    elif getattr(getattr(table, "dtype", None), "names", None):
        pairs = [(name, table[name]) for name in table.dtype.names]
    elif hasattr(table, "reset_index") and hasattr(table, "columns"):
        named_index = any(name is not None and name not in table.columns for name in table.index.names)
        pairs = list((table.reset_index(allow_duplicates=True) if named_index else table).items())
    elif isinstance(table, Mapping):
        pairs = list(table.items())
    else:
        raise InputError(
            f"A {type(table).__name__} cannot be read as data. Give a path, an astropy or pandas table, "
            "a mapping of names to columns, or Observations."
        )
    return [str(name) for name, _ in pairs], [column for _, column in pairs]


def _is_single(column: Any) -> bool:
    return isinstance(column, str | bytes) or not hasattr(column, "__len__") or getattr(column, "shape", None) == ()


def _unit(column: Any) -> str:
    unit = getattr(column, "unit", None)
    return str(unit) if hasattr(unit, "to") else ""


def to_texts(column: Any) -> list[str]:
    if hasattr(column, "jd1"):  # astropy Time
        return ["" if np.isnan(year) else f"J{year!r}" for year in to_years(column).tolist()]
    if hasattr(column, "to_value"):  # astropy Quantity
        column = column.value
    if hasattr(column, "unmasked"):
        column = np.ma.array(column.unmasked, mask=column.mask)
    if _is_single(column):
        return [grid.to_text(column[()] if isinstance(column, np.ndarray) else column)]
    return [grid.to_text(value) for value in column]


def _parse(content: bytes, format: str, where: str) -> dict[str, Any]:
    from astropy.table import Table

    if format == "fits":
        return _parse_fits(content, where)
    if format == "votable":
        return _parse_votable(content, where)
    return {"1": Table.read(files.to_lines(content, where), format=_ASCII_FORMATS[format], guess=False)}


def _parse_fits(content: bytes, where: str) -> dict[str, Any]:
    from astropy.io import fits

    tables = {}
    with fits.open(io.BytesIO(content)) as units:
        for number, unit in enumerate(units):
            if isinstance(unit, fits.BinTableHDU | fits.TableHDU):
                files.check_rows(where, unit.header["NAXIS2"])
                name = unit.name if unit.name and unit.name not in tables else str(number)
                tables[name] = fits_table(unit)
    return tables


def _parse_votable(content: bytes, where: str) -> dict[str, Any]:
    from astropy.io import votable

    text = "\n".join(files.to_lines(content, where)).lstrip()
    if re.search(r"<(\w+:)?STREAM\b[^>]*\bhref\b|<!ENTITY", text):
        raise InputError(f"{where} points to data kept elsewhere, and fobos fetches nothing. Save it with its rows.")
    for count in re.findall(r"\bnrows\s*=\s*[\"']\s*(\d{1,18})", text):
        files.check_rows(where, int(count))
    files.check_rows(where, text.count("<TR"))
    text = re.sub(r"^<\?xml[^>]*>", '<?xml version="1.0" encoding="utf-8"?>', text)  # it has been decoded
    tables = {}
    whole = votable.parse(io.BytesIO(text.encode()), verify="ignore")
    for number, table in enumerate(whole.iter_tables(), 1):
        name = table.name if table.name and table.name not in tables else str(number)
        tables[name] = table.to_table(use_names_over_ids=True)
        tables[name].meta["comments"] = [part.description for part in (whole, *whole.resources)]
    return tables
