"""FITS and Parquet tables of any length, and tables in memory, as blocks of text cells."""

import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fobos.model.data.dates import JD_OF_MJD_ZERO, from_mjd
from fobos.readers.reading import Reading
from fobos.readers.tables import grid
from fobos.readers.tables.grid import Grid, Row
from fobos.readers.tables.split import headers, typed_tables
from fobos.readers.wording import listed
from fobos.surveys.catalogue import columns

_ROWS_AT_ONCE = 2000
_FITS_BLOCK = 2880  # bytes
_PARQUET_PARTS = re.compile(r"(?:\.jd[12])?(?:\.mask)?$")


def fits_blocks(file: BinaryIO, reading: Reading) -> Iterator[Grid]:
    """The first table with known columns. astropy would unpack a whole gzipped table, so it gets a slice at a time."""
    header, kind = _find_fits_table(file, reading)
    names = _fits_keywords(header, "TTYPE")
    units, keep, total = _fits_keywords(header, "TUNIT"), columns.wanted(names, reading), header["NAXIS2"]
    prose, descriptions = "\n".join(map(str, header.get("COMMENT", ()))), typed_tables.fits_descriptions(header)
    for start in range(0, max(total, 1), _ROWS_AT_ONCE):
        count = min(_ROWS_AT_ONCE, total - start)
        content = file.read(count * header["NAXIS1"])
        if len(content) < count * header["NAXIS1"]:
            raise reading.error("", f"the file ends before the last of its {total:,} rows. Copy it again.")
        header["NAXIS2"], header["PCOUNT"] = count, 0
        with warnings.catch_warnings(action="ignore"):
            unit = kind.fromstring(header.tostring().encode() + content + bytes(-len(content) % _FITS_BLOCK), uint=True)
            texts = [_fits_texts(unit, place) if kept and count else None for place, kept in enumerate(keep)]
            if count and (times := [place for place, kept in enumerate(keep) if kept and _is_fits_time(header, place)]):
                table = typed_tables.fits_table(unit)
                for place in times:
                    texts[place] = typed_tables.to_texts(table.columns[place])
        yield Grid(list(names), _rows(texts, start, count), units, prose, descriptions=descriptions)


def parquet_blocks(path: Path, reading: Reading) -> Iterator[Grid]:
    with pq.ParquetFile(path, buffer_size=2**16, pre_buffer=False) as file:
        schema = file.schema_arrow
        # astropy keeps a column's mask in a column of its own, and a Time in two.
        owners = {name: _PARQUET_PARTS.sub("", name) for name in schema.names}
        names = list(dict.fromkeys(owners.values()))
        chosen = [name for name, kept in zip(names, columns.wanted(names, reading), strict=True) if kept]
        head, start = _parquet_head(schema, names), 0
        yield replace(head, names=list(names))
        stored = [name for name, owner in owners.items() if owner in chosen]
        for batch in file.iter_batches(_ROWS_AT_ONCE, columns=stored, use_threads=False):
            texts = [_parquet_texts(batch, name) if name in chosen else None for name in names]
            yield replace(head, rows=_rows(texts, start, len(batch)))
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
        if header.get("XTENSION") in kinds and headers.score(names, reading.options):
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


def _is_fits_time(header: Any, place: int) -> bool:
    """By the FITS standard, a column with a time scale, or one named TIME that counts from a reference date."""
    is_named = str(header.get(f"TTYPE{place + 1}")).upper() == "TIME" and any("JDREF" in key for key in header)
    return is_named or f"TCTYP{place + 1}" in header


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
    stored = batch.schema.names
    if f"{name}.jd1" in stored:
        whole, part = (batch[f"{name}.{half}"].to_numpy(zero_copy_only=False) for half in ("jd1", "jd2"))
        texts = [f"J{year!r}".replace("Jnan", "") for year in from_mjd(whole - JD_OF_MJD_ZERO + part).tolist()]
    elif pa.types.is_floating((column := batch[name]).type):
        # numpy keeps the ".0" and the exponent that show an id to be a float
        texts = column.to_numpy(zero_copy_only=False).astype(str).tolist()
    else:
        texts = [grid.to_text(value) for value in column.to_pylist()]
    for mask in {f"{name}.mask", f"{name}.jd1.mask"}.intersection(stored):
        texts = ["" if masked else text for text, masked in zip(texts, batch[mask].to_pylist(), strict=True)]
    return list(texts)


def _parquet_head(schema: Any, names: list[str]) -> Grid:
    units = {field.name: (field.metadata or {}).get(b"unit", b"").decode() for field in schema}
    descriptions, prose = {}, ""
    if described := (schema.metadata or {}).get(b"table_meta_yaml"):
        from astropy.table.meta import get_header_from_yaml

        header = get_header_from_yaml(described.decode().split("\n"))
        units |= {column["name"]: column["unit"] for column in header["datatype"] if "unit" in column}
        descriptions = {column["name"]: column.get("description", "") for column in header["datatype"]}
        prose = typed_tables.prose_of({key: value for key, value in header.get("meta", {}).items() if key[:2] != "__"})
    return Grid(
        names,
        [],
        [units.get(name, "") for name in names],
        prose,
        descriptions=[descriptions.get(name, "") for name in names],
    )
