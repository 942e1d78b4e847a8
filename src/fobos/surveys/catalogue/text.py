"""A delimited text table of any length, split by the readers' rules a block of lines at a time."""

import io
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import BinaryIO

from fobos.readers import files
from fobos.readers.reading import Reading
from fobos.readers.tables import grid
from fobos.readers.tables.grid import Grid, Row
from fobos.readers.tables.split import delimited, headers
from fobos.readers.wording import number_of
from fobos.surveys.catalogue import columns

_LINES_AT_ONCE = 1000
_LONGEST_QUOTE = 20  # lines
_LONGEST_LINE = 100_000  # the readers refuse far shorter ones; this only bounds the memory


def blocks(file: BinaryIO, reading: Reading) -> Iterator[Grid]:
    """Grids that share a header, which the first one describes."""
    pieces = _lines(file)
    first = next(pieces, [])
    while first and len(first) < files.MAX_ROWS // 2 and sum(map(_is_content, first)) < headers.LINES_SEARCHED:
        if not (more := next(pieces, [])):
            break
        first += more
    files.to_lines("\n".join(first).encode(), reading.where)  # refuses what is empty or not text
    header = delimited.find_header(first, reading.options)
    if header is None:
        raise reading.error(
            "",
            "no header names the columns. Start with a row such as system,epoch,sep,sep_err,pa,pa_err,mass,distance, "
            "name the columns with --column, or give a table of Gaia pairs.",
        )
    head = delimited.to_grid(first, header, reading)
    others = (_later_grid(lines, header, reading) for lines in pieces)
    keep, read = columns.wanted(head.names, reading), 0
    for block, length in chain([(head, len(first))], others):
        rows = [Row(f"line {read + number_of(row.place)}", row.cells) for row in block.rows]
        rows = [_without_unwanted(row, keep) for row in rows if _is_data(row, header.names, reading)]
        yield Grid(list(head.names), rows, head.units, head.preamble, head.spaced)
        read += length


def _later_grid(lines: list[str], header: delimited.Header, reading: Reading) -> tuple[Grid, int]:
    # An empty line stands in for the header, so the rows come out numbered one too high.
    block = delimited.to_grid(
        ["", *lines], header._replace(line=0, made_up=False), Reading(f"{reading.where}, in a later block")
    )
    block.rows = [Row(f"line {number_of(row.place) - 1}", row.cells) for row in block.rows]
    return block, len(lines)


def _is_content(line: str) -> bool:
    return bool(line.strip()) and not grid.is_comment(line)


def _is_data(row: Row, names: list[str], reading: Reading) -> bool:
    """False for the header again, as in joined files, and for a remark."""
    if sum(cell[-1:].isdigit() for cell in row.cells[:8]) >= 3 and row.cells[0] != names[0]:
        return True
    if row.cells == names:
        return False
    if headers.score(row.cells, reading.options) >= 3:
        raise reading.error(row.place, "a second table with other headings starts here. Put all rows under one header.")
    if len(row.cells) == 1 and not grid.holds_measurement(row.cells[0]) and len(reading.warnings) < 10:
        reading.warnings.append(f"Skipped {row.place}, which is not a row of the table: {row.cells[0][:60]!r}.")
        return False
    return True


def _without_unwanted(row: Row, keep: list[bool]) -> Row:
    if all(keep):
        return row
    return Row(row.place, [cell * kept for cell, kept in zip(row.cells, keep, strict=False)] + row.cells[len(keep) :])


def _lines(file: BinaryIO) -> Iterator[list[str]]:
    """Blocks of decoded lines. One encoding serves the whole file, so that a name is spelled one way throughout."""
    marked = files.encoding_of(file.read(1024))
    file.seek(0)
    wide = marked.startswith(("utf-16", "utf-32"))
    encoding = ""  # of a file that is not wide: its first text outside ASCII shows it
    with io.TextIOWrapper(file, marked if wide else "latin-1", errors="replace") as stream:
        lines = iter(lambda: stream.readline(_LONGEST_LINE), "")
        while text := "".join(islice(lines, _LINES_AT_ONCE)):
            for _ in range(_LONGEST_QUOTE):  # a quoted cell may run over several lines
                text += next(lines, "") if text.count('"') % 2 else ""
            if not wide and not text.isascii():
                content = text.encode("latin-1")
                encoding = encoding or files.encoding_of(content)
                text = content.decode(encoding, errors="replace")
            text = re.sub(r"[\x00-\x08]", "\ufffd", text.replace("\ufeff", "").replace("\xa0", " ").rstrip("\x1a"))
            yield ["" if line.startswith("```") else line for line in text.removesuffix("\n").split("\n")]
