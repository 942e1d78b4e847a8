"""The rows of a table whose cells may be arrays, and which may be too large to hold: from any container, in blocks."""

import csv
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from fobos.errors import InputError
from fobos.readers import cells, files
from fobos.readers.own_motion import sources
from fobos.readers.own_motion.scans import votable
from fobos.readers.own_motion.scans.rows import Picker, Row
from fobos.readers.reading import Reading
from fobos.readers.tables.grid import is_comment
from fobos.readers.tables.split import headers
from fobos.readers.tables.words.headings import squeezed

HEAD = 1_000_000  # bytes; a smaller table of plain cells is read as DATA would be
_BLOCK = 2000  # rows
_GAIA = re.compile(r"centroid[ _-]?pos|obs[ _-]?time[ _-]?tcb|scan[ _-]?pos", re.IGNORECASE)


def head_of(reading: Reading) -> bytes:
    with sources.opened(reading.path) as file:
        return file.read(HEAD)


def rows(given: Any, reading: Reading, pick: Picker) -> Iterator[Row]:
    if not reading.path:
        yield from _of_table(given, reading, pick)
        return
    head = head_of(reading)
    text = head[:100_000].decode(files.encoding_of(head[:100_000]), errors="replace").lstrip("\ufeff \t\r\n")
    if head.startswith(b"PK") and not re.search(rb"xl/|\[Content_Types", head):
        raise reading.error("", "it is a zip archive. Unpack it, and give the file of epoch astrometry.")
    if head.startswith(sources.FITS_START):
        format, found = "FITS", _of_fits(reading, pick)
    elif head.startswith(b"PAR1"):
        format, found = "Parquet", _of_parquet(reading, pick)
    elif text.startswith("<") and re.search(r"<(\w+:)?VOTABLE", text):
        format, found = "a VOTable", _of_votable(reading, pick)
    elif sources.is_text(head) and (len(head) == HEAD or _GAIA.search(text)):
        format, found = "a text table", _of_text(files.encoding_of(head[:100_000]), reading, pick)
    else:
        format, found = "a table", _of_grid(reading, pick)
    with sources.parsed_as(format, reading):
        yield from found


def _of_table(table: Any, reading: Reading, pick: Picker) -> Iterator[Row]:
    if hasattr(table, "reset_index") and hasattr(table, "columns") and table.index.name not in (None, *table.columns):
        table = table.reset_index()
    if not (names := sources.column_names(table)):
        raise InputError(f"A {type(table).__name__} cannot be read as scans. Give a path, a table, or a list of them.")
    stated = [str(getattr(table[name], "unit", None) or "") for name in names]
    picked = pick(list(map(str, names)), stated)
    # The length is not that of the picked columns alone, since one value may serve every row.
    lengths = {len(table[name]) for name in names if not _is_single(table[name])} or {1}
    if len(lengths) > 1:
        raise reading.error("", f"its columns have {min(lengths)} to {max(lengths)} values. Give each one a row.")
    length = lengths.pop()
    columns = [table[names[index]] for index in picked]
    columns = [column.value if hasattr(column, "to_value") else column for column in columns]
    columns = [column.jyear if hasattr(column, "jd1") else column for column in columns]
    yield from _zipped(picked, [[column] * length if _is_single(column) else column for column in columns], length)


def _is_single(column: Any) -> bool:
    return isinstance(column, str | bytes) or not hasattr(column, "__len__") or getattr(column, "shape", None) == ()


def _zipped(picked: dict[int, str], columns: Sequence[Any], length: int) -> Iterator[Row]:
    names = list(picked.values())
    for _, *row in zip(range(length), *columns, strict=True):
        yield dict(zip(names, row, strict=True))


def _of_votable(reading: Reading, pick: Picker) -> Iterator[Row]:
    with sources.opened(reading.path) as file:
        yield from votable.rows(file, pick)


def _of_fits(reading: Reading, pick: Picker) -> Iterator[Row]:
    from astropy.io import fits

    with warnings.catch_warnings(action="ignore"):
        units = fits.open(reading.path, lazy_load_hdus=False)
    with units:
        for unit in units:
            if not isinstance(unit, fits.BinTableHDU | fits.TableHDU):
                continue
            picked = pick(unit.columns.names, [column.unit or "" for column in unit.columns])
            for start in range(0, unit.header["NAXIS2"], _BLOCK):
                with warnings.catch_warnings(action="ignore"):
                    block = unit.data[start : start + _BLOCK]
                    columns = [_fits_column(block.field(index), str(unit.columns[index].format)) for index in picked]
                yield from _zipped(picked, columns, len(block))


def _fits_column(column: Any, format: str) -> Any:
    """Some versions of astropy leave the logical arrays of varying length as the letters T and F."""
    return [np.isin(cell, (1, ord("T"))) for cell in column] if re.match(r"\d*[PQ]L", format) else column


def _of_parquet(reading: Reading, pick: Picker) -> Iterator[Row]:
    try:
        from pyarrow import parquet
    except ImportError:
        raise reading.error("", "Parquet needs pyarrow. Run pip install pyarrow, or save the table as FITS.") from None
    with parquet.ParquetFile(reading.path, buffer_size=HEAD, pre_buffer=False) as file:
        names = file.schema_arrow.names
        picked = pick(names, [""] * len(names))
        for block in file.iter_batches(_BLOCK, columns=[names[index] for index in picked] or None):
            yield from _zipped(picked, [block[names[index]].to_pylist() for index in picked], len(block))


def _of_text(encoding: str, reading: Reading, pick: Picker) -> Iterator[Row]:
    with sources.opened(reading.path) as file:
        text = io.TextIOWrapper(file, encoding, errors="replace")  # type: ignore[type-var]
        lines = enumerate((line.replace("\ufeff", "").rstrip("\x1a") for line in text), 1)
        above: list[str] = []
        for number, header in islice(lines, 50 * headers.LINES_SEARCHED):  # noqa: B007 (the rows go on from it)
            if (
                not is_comment(header)
                and len(re.findall(r"(?i)centroid|obs.?time|scan.?pos|parallax|abscissa", header)) > 1
            ):
                break
            above.append(header)
        else:
            header = next((line for line in above if line.strip() and not is_comment(line)), "")
        delimiter = max(",;\t|", key=header.count) if re.search("[,;\t|]", header.strip()) else " "
        names = [
            name.strip() for name in next(csv.reader([header.strip()], delimiter=delimiter, skipinitialspace=True))
        ]
        picked = pick(names, _ecsv_units(above, names))
        kept = (line.strip(" \n") + "\n" if not is_comment(line) else "\n" for _, line in lines)
        for row in (reader := csv.reader(kept, delimiter=delimiter, skipinitialspace=True)):
            if not any(row) or row == names:
                continue
            if len(row) < len(names) or any(row[len(names) :]):
                raise reading.error(
                    f"line {number + reader.line_num}",
                    f"it has {len(row)} cells under {len(names)} headings. Correct it, or get the file again.",
                )
            yield {name: row[index] for index, name in picked.items()}


def _ecsv_units(above: Sequence[str], names: Sequence[str]) -> list[str]:
    stated = {}
    if above and above[0].startswith("# %ECSV"):
        from astropy.table.meta import get_header_from_yaml

        header = get_header_from_yaml([line[2:].rstrip() for line in above[1:] if line.startswith("# ")])
        stated = {column["name"]: column.get("unit", "") for column in header["datatype"]}
    return [stated.get(name, "") for name in names]


def _vocabulary(heading: str) -> str:
    known = {"abscissamas": "sep", "errormas": "sep_err", "parallaxfactor": "parallax"}
    return known.get(squeezed(heading), "")


def _of_grid(reading: Reading, pick: Picker) -> Iterator[Row]:
    with sources.opened(reading.path) as file, sources.own_flags():
        content = file.read(files.MAX_BYTES + 1)
        files.check_bytes(reading.where, len(content))
        table = sources.to_grid(content, Reading(reading.where), _vocabulary)
    picked = pick(table.names, [table.unit(index).strip("()[]- ") for index in range(len(table.names))])
    marks = cells.decimal_marks(row.cell(index) for row in table.rows for index in picked)
    for row in table.rows:
        if row.cells == table.names or not any(map(cells.is_number, row.cells)):
            continue
        if len(row.cells) < len(table.names) or any(row.cells[len(table.names) :]):
            raise reading.error(
                row.place, f"it has {len(row.cells)} cells under {len(table.names)} headings. Correct it."
            )
        yield {name: _plain(row.cell(index), name, marks) for index, name in picked.items()}


def _plain(cell: str, name: str, marks: set[str]) -> Any:
    """A number, however it was typed."""
    if name == "source" or not cells.is_number(cell):
        return cell
    number = cells.to_number(cell, marks)
    return cell if number.unit or not np.isnan(number.error) else number.value
