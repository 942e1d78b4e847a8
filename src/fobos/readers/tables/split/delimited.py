"""Text tables, split at commas, semicolons, tabs, bars, ampersands or blanks."""

import csv
import re
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from fobos.readers.cells import PLUS_MINUS
from fobos.readers.options import Options
from fobos.readers.reading import Reading
from fobos.readers.tables import grid
from fobos.readers.tables.grid import Grid, Row
from fobos.readers.tables.split import headers, latex
from fobos.readers.tables.words.headings import understand

_WIDE_GAP, _GAP = "  ", " "
_DELIMITERS = {
    ",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", "&": "ampersands", _GAP: "blanks", _WIDE_GAP: "blanks",
}  # fmt: skip
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_CLOCK = r"(?: \d\d?:\d\d\S*)?"
# What stays in one piece in a table that is split at blanks.
_WORD = re.compile(
    rf"\"[^\"]*\"(?!\S)|(?:\d\d? {_MONTH} \d{{4}}|\d{{4}} {_MONTH} +\d\S*|{_MONTH} \d\d?,? \d{{4}})(?!\S){_CLOCK}"
    rf"|m?jd \d{{5}}\S*|\d[\d/-]{{7,9}}(?!\S){_CLOCK}|\S+",
    re.IGNORECASE,
)
_NAME = re.compile(
    rf"\"[^\"]*\"(?!\S)|(?:position\s+)?[^\s(\[]+(?:\s*(?:{PLUS_MINUS})\s*err\w*)?(?:\s*(?:\([^()]*\)|\[[^\[\]]*\]))*|\S+",
    re.IGNORECASE,
)
_QUOTED_LINES = re.compile(r"(?<![^,;\t\n])\"(?:[^\"]|\"\"){0,500}+\"(?![^,;\t\n])")
_LONGEST_LINE = 20_000


class Header(NamedTuple):
    line: int  # counted from 0
    delimiter: str
    names: list[str]
    commented: bool
    made_up: bool = False  # then its line is the first of the rows


def find_header(lines: Sequence[str], options: Options) -> Header | None:
    """The line that names the most known columns. One in a comment counts only if there is no other."""
    lines = _join_quoted(lines)
    best, best_score = None, 1
    comments, searched = [], 0
    for index, line in enumerate(lines):
        if not line.strip() or len(line) > _LONGEST_LINE:
            continue
        if grid.is_comment(line):
            comments.append(index)
            continue
        if best and grid.looks_like_data(_split(line, best.delimiter)):
            break
        score, header = _as_header(line, index, options, commented=False)
        if score >= best_score:
            best, best_score = header, score
        searched += 1
        if searched > headers.LINES_SEARCHED or (not score and grid.holds_measurement(line)):
            break
    if best:
        return best
    scored = [
        _as_header(lines[index], index, options, commented=True)
        for index in reversed(comments[-headers.LINES_SEARCHED :])
    ]
    best = max(scored, key=lambda pair: pair[0], default=(0, None))[1]
    return best or (_by_position(lines) if options.numbers_columns else None)


def _by_position(lines: Sequence[str]) -> Header | None:
    content = [index for index, line in enumerate(lines) if line.strip() and not grid.is_comment(line)]
    content = [index for index in content[: headers.LINES_SEARCHED] if len(lines[index]) <= _LONGEST_LINE]
    for delimiter in (";", "\t", "|", "&", ",", _GAP):
        if found := headers.by_position([_split(lines[index], delimiter) for index in content]):
            above, names = found
            made_up = names[0] == "column 1"
            return Header(content[above + 1] if made_up else content[above], delimiter, names, False, made_up)
    return None


def to_grid(lines: Sequence[str], header: Header, reading: Reading) -> Grid:
    rows = []
    for number, line in enumerate(_join_quoted(lines), 1):
        if len(line) > _LONGEST_LINE:
            raise reading.error(f"line {number}", f"it is over {_LONGEST_LINE:,} characters long. Give a row a line.")
        rows.append(Row(f"line {number}", [line] if grid.is_comment(line) else _split(line, header.delimiter)))
    start = "The rows start in" if header.made_up else "The header is"
    reading.notes.append(f"{start} line {header.line + 1}, split at {_DELIMITERS[header.delimiter]}.")
    above, below = rows[: header.line], rows[header.line + (not header.made_up) :]
    if header.commented:
        _refuse_second_header(below, header, reading)
    # A row of units may be commented out, on either side of the header.
    for side, places in ((below, range(min(len(below), 3))), (above, range(len(above))[-1:])):
        for place in takewhile(lambda place, side=side: not grid.looks_like_data(side[place].cells), places):  # type: ignore[misc]
            side[place] = _uncommented_units(side[place], header)
    table = grid.from_rows(header.names, above, below, reading, spaced=header.delimiter in (_GAP, _WIDE_GAP))
    table.preamble += "".join(
        f"\n{line.partition(' # ')[2]}" for line in lines[header.line : header.line + 2] if " # " in line
    )
    return table


def _uncommented_units(row: Row, header: Header) -> Row:
    if not grid.is_comment(row.cell(0)):
        return row
    text = re.sub(r"^\s*[#%]+ *(?:units? ?[:=] *)?", "", row.cell(0), flags=re.IGNORECASE)
    for delimiter in (header.delimiter, _GAP, ","):
        stated = _split(text, delimiter)
        if len(stated) == len(header.names) and grid.holds_units(stated) and not any(map(grid.is_no_unit, stated)):
            return Row(row.place, stated)
    return row


def _as_header(line: str, index: int, options: Options, *, commented: bool) -> tuple[int, Header | None]:
    """A line split in the way that names the most known columns, and their number."""
    if commented:
        line = line.lstrip().lstrip("#%").lstrip(" ")
    best: tuple[int, Header | None] = 0, None
    for delimiter in _DELIMITERS:
        if delimiter == _GAP and best[0] >= 3 and best[1] and not _joins_names(best[1]):
            break  # blanks beside another separator belong to the names
        if delimiter in line and (score := headers.score(names := _split_names(line, delimiter), options)) > best[0]:
            best = score, Header(index, delimiter, names, commented)
    return best


def _joins_names(header: Header) -> bool:
    """Whether a header was lined up with blanks as well as tabs."""
    unknown = [name for name in header.names if not understand(name).column]
    return header.delimiter == "\t" and any(
        sum(bool(understand(word).column) for word in name.split()) > 1 for name in unknown
    )


def _refuse_second_header(rows: Sequence[Row], header: Header, reading: Reading) -> None:
    """Other headings in a comment would give the rows below them another meaning."""
    comments = [row for row in rows if grid.is_comment(row.cell(0)) and not grid.holds_measurement(row.cell(0))]
    for row in comments[: headers.LINES_SEARCHED]:
        score, other = _as_header(row.cell(0), 0, reading.options, commented=True)
        if other and other.names != header.names and score >= max(3, 0.8 * len(other.names)):
            raise reading.error(row.place, "a second table seems to start here. Put all rows under one header.")


def _split_names(line: str, delimiter: str) -> list[str]:
    if delimiter == _GAP:
        return [_unquoted(name) for name in _NAME.findall(" ".join(line.split()))]
    return re.split(r"\s{2,}|\t", line.strip()) if delimiter == _WIDE_GAP else _split(line, delimiter)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter in (_GAP, _WIDE_GAP):
        text = re.sub(rf" ?(?:{PLUS_MINUS}) ?", "±", " ".join(line.split()).partition(" # ")[0])
        return [_unquoted(word) for word in _WORD.findall(text)]
    if delimiter == "&":
        return [latex.plain(cell) for cell in re.split(r"(?<!\\)&", line.partition("\\\\")[0])]
    if '"' not in line:
        return [cell.strip() for cell in line.partition(" # ")[0].split(delimiter)]
    try:
        return [
            cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))
        ]
    except csv.Error:  # a lone quote means arcseconds or "ditto"
        return [_unquoted(cell.strip()) for cell in line.split(delimiter)]


def _unquoted(word: str) -> str:
    return word[1:-1].strip() if len(word) > 1 and word[0] == word[-1] == '"' else word


def _join_quoted(lines: Sequence[str]) -> list[str]:
    """Put a quoted cell that runs over several lines on its first one. The others stay, empty, to keep the count."""

    def join(quoted: re.Match[str]) -> str:
        # Two ditto marks look like one quoted cell, but the measurements between them must stay.
        holds_rows = len(re.findall(r"[,;\t] ?[-+]?\d", quoted[0])) >= 2
        return quoted[0] if holds_rows else quoted[0].replace("\n", "\0")

    joined = []
    for line in _QUOTED_LINES.sub(join, "\n".join(lines)).split("\n"):
        joined += [line.replace("\0", " "), *[""] * line.count("\0")]
    return joined
