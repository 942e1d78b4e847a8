"""FITS and Parquet tables of any length, and tables in memory, as blocks of text cells."""

import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fobos.readers.reading import Reading
from fobos.readers.tables import grid
from fobos.readers.tables.grid import Grid, Row
from fobos.readers.tables.split import typed_tables
from fobos.readers.wording import listed
from fobos.surveys.catalogue import columns

_ROWS_AT_ONCE = 2000
_FITS_BLOCK = 2880  # bytes


def fits_blocks(file: BinaryIO, reading: Reading) -> Iterator[Grid]:
    """The first table with known columns. astropy would unpack a whole gzipped table, so it gets a slice at a time."""
    header, kind = _find_fits_table(file, reading)
    names = _fits_keywords(header, "TTYPE")
    units, keep, total = _fits_keywords(header, "TUNIT"), columns.wanted(names), header["NAXIS2"]
    for start in range(0, max(total, 1), _ROWS_AT_ONCE):
        count = min(_ROWS_AT_ONCE, total - start)
        content = file.read(count * header["NAXIS1"])
        if len(content) < count * header["NAXIS1"]:
            raise reading.error("", f"the file ends before the last of its {total:,} rows. Copy it again.")
        header["NAXIS2"], header["PCOUNT"] = count, 0
        with warnings.catch_warnings(action="ignore"):
            unit = kind.fromstring(header.tostring().encode() + content + bytes(-len(content) % _FITS_BLOCK), uint=True)
            texts = [_fits_texts(unit, place) if kept and count else None for place, kept in enumerate(keep)]
        yield Grid(list(names), _rows(texts, start, count), units)


def parquet_blocks(path: Path) -> Iterator[Grid]:
    with pq.ParquetFile(path, buffer_size=2**16, pre_buffer=False) as file:
        schema = file.schema_arrow
        # astropy keeps a column's mask in a column of its own.
        names = [name for name in schema.names if not name.endswith(".mask")]
        chosen = [name for name, kept in zip(names, columns.wanted(names), strict=True) if kept]
        masks = [f"{name}.mask" for name in chosen if f"{name}.mask" in schema.names]
        units, start = _parquet_units(schema, names), 0
        yield Grid(list(names), [], units)
        for batch in file.iter_batches(_ROWS_AT_ONCE, columns=chosen + masks, use_threads=False):
            texts = [_parquet_texts(batch, name) if name in chosen else None for name in names]
            yield Grid(list(names), _rows(texts, start, len(batch)), units)
            start += len(batch)


def memory_blocks(table: Any, reading: Reading) -> Iterator[Grid]:
    if isinstance(table, Mapping) or not (hasattr(table, "iloc") or hasattr(table, "dtype")):
        yield typed_tables.to_grid(table, reading)
        return
    by_position = table if hasattr(table, "dtype") else table.iloc
    for start in range(0, max(len(table), 1), _ROWS_AT_ONCE):
        block = typed_tables.to_grid(by_position[start : start + _ROWS_AT_ONCE], reading)
        block.rows = [Row(f"row {start + int(row.place.split()[1])}", row.cells) for row in block.rows]
        yield block


def _rows(texts: list[list[str] | None], start: int, count: int) -> list[Row]:
    cells = zip(*(column or [""] * count for column in texts), strict=True)
    return [Row(f"row {number}", list(row)) for number, row in enumerate(cells, start + 1) if any(row)]


def _find_fits_table(file: BinaryIO, reading: Reading) -> tuple[Any, Any]:
    """Its header and astropy's class for it, with the file left at its first row."""
    from astropy.io import fits

    kinds = {"BINTABLE": fits.BinTableHDU, "TABLE": fits.TableHDU}
    seen: list[str] = []
    while block := file.read(_FITS_BLOCK):
        cards = [block]
        while block and not any(block.startswith(b"END     ", start) for start in range(0, _FITS_BLOCK, 80)):
            cards.append(block := file.read(_FITS_BLOCK))
        header = fits.Header.fromstring(b"".join(cards))
        names = _fits_keywords(header, "TTYPE")
        if header.get("XTENSION") in kinds and grid.header_score(names):
            return header, kinds[header["XTENSION"]]
        seen += names
        file.seek(header.data_size_padded, 1)
    raise reading.error(
        "",
        "it holds no table of measurements or of Gaia pairs. Give columns such as system, epoch, sep and pa. "
        f"Its columns are: {listed(seen) or 'none'}.",
    )


def _fits_keywords(header: Any, keyword: str) -> list[str]:
    return [str(header.get(f"{keyword}{k + 1}", "")).strip() for k in range(header.get("TFIELDS", 0))]


def _fits_texts(unit: Any, place: int) -> list[str] | None:
    column = unit.columns[place]
    if "P" in column.format or "Q" in column.format:  # arrays, kept after the table
        return None
    values = np.asarray(unit.data.field(place))
    if values.ndim > 1:
        return None
    if values.dtype.kind in "SU":
        return [grid.to_text(value) for value in values.tolist()]
    texts = values.astype(str)
    if isinstance(column.null, int):
        texts[values == column.null * (column.bscale or 1) + (column.bzero or 0)] = ""
    return list(texts.tolist())


def _parquet_texts(batch: Any, name: str) -> list[str]:
    column = batch[name]
    if pa.types.is_floating(column.type):  # numpy keeps the ".0" and the exponent that show an id to be a float
        texts = column.to_numpy(zero_copy_only=False).astype(str).tolist()
    else:
        texts = [grid.to_text(value) for value in column.to_pylist()]
    if f"{name}.mask" in batch.schema.names:
        return ["" if masked else text for text, masked in zip(texts, batch[f"{name}.mask"].to_pylist(), strict=True)]
    return list(texts)


def _parquet_units(schema: Any, names: list[str]) -> list[str]:
    units = {field.name: (field.metadata or {}).get(b"unit", b"").decode() for field in schema}
    if described := (schema.metadata or {}).get(b"table_meta_yaml"):
        from astropy.table.meta import get_header_from_yaml

        header = get_header_from_yaml(described.decode().split("\n"))
        units |= {column["name"]: column["unit"] for column in header["datatype"] if "unit" in column}
    return [units[name] for name in names]
