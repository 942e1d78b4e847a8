"""Recognise a catalogue's format by its content, and read it in blocks."""

import gzip
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, cast

from fobos.errors import InputError
from fobos.readers import files
from fobos.readers.reading import Reading
from fobos.readers.tables.grid import Grid
from fobos.readers.tables.split import spreadsheet, typed_tables
from fobos.surveys.catalogue import text, typed


def label(catalogue: Any) -> str:
    """What messages call it. Not the whole path, so that results do not depend on where the file is."""
    return Path(catalogue).name if isinstance(catalogue, str | os.PathLike) else "The table"


def blocks(catalogue: Any, reading: Reading) -> Iterator[Grid]:
    """At least one grid. All have the same header."""
    if not isinstance(catalogue, str | os.PathLike):
        yield from typed.memory_blocks(catalogue, reading)
        return
    path = Path(os.path.expanduser(catalogue))  # noqa: PTH111 (Path.expanduser fails on a name such as ~draft.csv)
    try:
        if not path.is_file():
            raise InputError(f"There is no file {path}. Give the catalogue as one CSV, FITS or Parquet file.")
        yield from _file_blocks(path, reading)
    except InputError:
        raise
    except Exception as error:  # gzip, astropy and pyarrow have no one error for a damaged file
        reason = str(error).strip().partition("\n")[0][:200]
        raise InputError(f"{path} cannot be read ({reason}). Check it, or copy or save it again.") from error


def _file_blocks(path: Path, reading: Reading) -> Iterator[Grid]:
    with path.open("rb") as plain:
        packed = plain.read(2) == b"\x1f\x8b"
        plain.seek(0)
        file = cast(BinaryIO, gzip.GzipFile(fileobj=plain)) if packed else plain
        start = file.read(50_000)
        file.seek(0)
        opening = start.decode(files.encoding_of(start), errors="replace").lstrip("\ufeff")
        small = "xlsx" if start.startswith(b"PK\x03\x04") else typed_tables.text_format(opening.splitlines())
        if start.startswith(b"SIMPLE  ="):
            yield from typed.fits_blocks(file, reading)
        elif start.startswith(b"PAR1"):
            yield from typed.parquet_blocks(path, reading)
        elif small:
            yield _whole_table(file.read(files.MAX_BYTES + 1), small, reading)
        else:
            yield from text.blocks(file, reading)


def _whole_table(content: bytes, format: str, reading: Reading) -> Grid:
    if len(content) > files.MAX_BYTES or (format != "xlsx" and content.count(b"\n") > files.MAX_ROWS):
        raise reading.error("", f"it is too large to be read as {format}. Save it as CSV, FITS or Parquet.")
    if format == "xlsx":
        return spreadsheet.to_grid(content, reading)
    return typed_tables.file_to_grid(content, format, reading)
