"""A path or a table in memory as a `Grid`, for tables whose headings are not those of relative astrometry."""

import gzip
import os
import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path
from typing import Any

from fobos.errors import InputError
from fobos.readers import files
from fobos.readers.options import Options
from fobos.readers.reading import Reading
from fobos.readers.tables import grid
from fobos.readers.tables.grid import Grid
from fobos.readers.tables.split import delimited, headers, latex, spreadsheet, typed_tables

FITS_START = b"SIMPLE  ="
_XLSX_START = b"PK\x03\x04"
_BY_POSITION = "epoch=1"  # a column given by number lets a table do without known headings
_LABEL = re.compile(r"^(\s*[#%]+\s*)(?:file )?(?:col(?:umn)?s?|format|fields|header)\s*[:=]", re.IGNORECASE)

Vocabulary = Callable[[str], str]  # from a heading to a name by which the search for a header knows it, or ""


def several(given: Any, flag: str) -> list[Any]:
    """One file or table, or a list of them, as a list."""
    listed = list(given) if isinstance(given, list | tuple) else [given]
    if not listed:
        raise InputError(f"{flag} names no file. Give a path or a table.")
    return listed


def start(given: Any, number: int = 0) -> Reading:
    """The reading of a path or a table. `number` tells a table from the others that are given with it."""
    if not isinstance(given, str | os.PathLike):
        return Reading(f"Table {number}" if number else "The table", name=f"table {number}")
    text = os.fsdecode(given)
    if not text or "\n" in text:
        raise InputError("The data must be the path of a file. Save the text in a file, and give its name.")
    path = Path(os.path.expanduser(text))  # noqa: PTH111 (Path.expanduser fails on a name such as ~draft.csv)
    return Reading(str(path), name=Path(path.name.removesuffix(".gz")).stem, path=str(path))


@contextmanager
def opened(path: str) -> Iterator[BufferedIOBase]:
    """A file of any size, unpacked as it is read if it is gzipped."""
    try:
        with Path(path).open("rb") as file:
            yield gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the name and the folder.") from None
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path} is a damaged gzip file. Copy or save it again.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror or error}. Check the path.") from None


@contextmanager
def parsed_as(format: str, reading: Reading) -> Iterator[None]:
    """Name the file in whatever a library raises for it. astropy has no one error for a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        reason = str(error).strip().partition("\n")[0][:200]
        raise InputError(f"{reading.where} cannot be read as {format} ({reason}). Copy or save it again.") from None


@contextmanager
def own_flags(prefix: str = "") -> Iterator[None]:
    """Reword the advice of the tables' shared code, whose flags are DATA's."""
    try:
        yield
    except InputError as error:
        text = re.sub(r"(?<=\. )[A-Z][^.]*--(?:column|ignore).*", "Rename or remove that column.", str(error))
        text = re.sub(r"Choose with --pair[^:]*:", "Save the one that is meant in a file of its own:", text)
        text = re.sub(r" One system has at most.*", " Give a file with only this star's rows.", text)
        raise InputError(text.replace("--date-format", f"--{prefix}date-format")) from None


def column_names(table: Any) -> list[Any]:
    """Of a table in memory; none if it is no table."""
    names = getattr(table, "colnames", None) or getattr(getattr(table, "dtype", None), "names", None)
    return list(names or (table.keys() if hasattr(table, "keys") else ()))


def is_text(content: bytes) -> bool:
    return not content.startswith((FITS_START, _XLSX_START))


def to_grid(content: bytes, reading: Reading, vocabulary: Vocabulary) -> Grid:
    """The table in a file of any kind. One without a header has the names "column 1", "column 2" and so on."""
    lines = files.to_lines(content, reading.where) if is_text(content) else []
    lines = [_LABEL.sub(r"\1", line) for line in lines]
    reading.options = Options(column=(*_renamings(lines, vocabulary), _BY_POSITION))
    try:
        if content.startswith(_XLSX_START):
            reading.format = "xlsx"
            return spreadsheet.to_grid(content, reading)
        if format := typed_tables.text_format(lines) if lines else "fits":
            return typed_tables.file_to_grid(content, format, reading)
        return latex.to_grid(lines, reading) if latex.recognises(lines) else _split_text(lines, reading)
    except InputError as error:
        if str(error) != str(headers.none_found(reading)):
            raise
        raise InputError(f"{reading.where} holds no table of numbers. Check that it is the right file.") from None
    finally:
        reading.options = Options()


def is_headed(table: Grid) -> bool:
    return table.names[:1] != ["column 1"]


def _renamings(lines: Sequence[str], vocabulary: Vocabulary) -> list[str]:
    text = "\n".join(line[:2000] for line in lines[: 2 * headers.LINES_SEARCHED] if not grid.holds_measurement(line))
    words = {word.strip() for part in (r"[^\s,;|&#%\"]+", r"[^\n\t,;|&#%\"]+") for word in re.findall(part, text)}
    return [f"{name}={word}" for word in sorted(words) if len(word) < 60 and (name := vocabulary(word))][:40]


def _split_text(lines: Sequence[str], reading: Reading) -> Grid:
    header = delimited.find_header(lines, reading.options)
    if header and header.commented and not _fits_rows(lines, header):  # it is prose that speaks of the columns
        header = delimited.find_header(["" if grid.is_comment(line) else line for line in lines], reading.options)
    if not header:
        raise headers.none_found(reading)
    return delimited.to_grid(lines, header, reading)


def _fits_rows(lines: Sequence[str], header: delimited.Header) -> bool:
    """Whether a comment has a name for each cell, and at most one more, as for an optional last column."""
    rows = delimited.to_grid(lines, header, Reading("")).rows
    return any(-1 <= len(header.names) - len(row.cells) <= 1 for row in rows)
