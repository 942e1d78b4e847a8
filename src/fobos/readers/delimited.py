"""Text tables, split at commas, semicolons, tabs, bars, ampersands or blanks."""

import csv
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fobos.readers import grid
from fobos.readers.cells import PLUS_MINUS
from fobos.readers.draft import Draft
from fobos.readers.grid import Grid, Row

_WIDE_GAP, _GAP = "  ", " "
_DELIMITERS = {
    ",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", "&": "ampersands", _GAP: "blanks", _WIDE_GAP: "blanks",
}  # fmt: skip
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_CLOCK = r"(?: \d\d?:\d\d\S*)?"
# What stays in one piece in a table that is split at blanks.
_WORD = re.compile(
    rf"\"[^\"]*\"(?!\S)|(?:\d\d? {_MONTH} \d{{4}}|\d{{4}} {_MONTH} +\d\S*|{_MONTH} \d\d?,? \d{{4}})(?!\S){_CLOCK}"
    rf"|m?jd \d{{5}}\S*|\d[\d/-]{{7,9}}(?!\S){_CLOCK}|\S*\d\S*\s*(?:{PLUS_MINUS})\s*\S+|\S+",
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


def find_header(lines: Sequence[str]) -> Header | None:
    """The line that names the most known columns. One in a comment counts only if there is no other."""
    lines = _join_quoted(lines)
    best: dict[bool, tuple[int, Header]] = {}
    for header in _candidates(lines):
        score = grid.header_score(header.names)
        held = best.get(header.commented)
        if score and (not held or score > held[0] or (score == held[0] and header.line > held[1].line)):
            best[header.commented] = score, header
    found = best.get(False) or best.get(True)
    return found[1] if found else None


def to_grid(lines: Sequence[str], header: Header, draft: Draft) -> Grid:
    rows = []
    for number, line in enumerate(_join_quoted(lines), 1):
        if len(line) > _LONGEST_LINE:
            raise draft.error(f"line {number}", f"it is over {_LONGEST_LINE:,} characters long. Give a row a line.")
        rows.append(Row(f"line {number}", [line] if grid.is_comment(line) else _split(line, header.delimiter)))
    draft.notes.append(f"The header is line {header.line + 1}, split at {_DELIMITERS[header.delimiter]}.")
    above, below = rows[: header.line], rows[header.line + 1 :]
    if header.commented and below and grid.is_comment(below[0].cell(0)):
        uncommented = _split(below[0].cell(0).lstrip("#% "), header.delimiter)
        if len(uncommented) == len(header.names) and grid.holds_units(uncommented):
            below[0] = Row(below[0].place, uncommented)
    return grid.from_rows(header.names, above, below, draft, spaced=header.delimiter in (_GAP, _WIDE_GAP))


def _candidates(lines: Sequence[str]) -> Iterator[Header]:
    searched, found = 0, False
    comments: list[int] = []
    for index, line in enumerate(lines):
        if not line.strip() or len(line) > _LONGEST_LINE:
            continue
        if grid.is_comment(line):
            comments.append(index)
            continue
        splits = [Header(index, mark, _split_names(line, mark), False) for mark in _DELIMITERS if mark in line]
        if any(grid.looks_like_data(split.names) for split in splits) and not re.search(
            r"[^\W\d]{3}.*[^\W\d]{3}", line
        ):
            break
        is_header = any(grid.header_score(split.names) for split in splits)
        if found and not is_header and any(grid.looks_like_data(split.names) for split in splits):
            break
        found |= is_header
        yield from splits
        if (searched := searched + 1) > grid.LINES_SEARCHED:
            break
    for index in comments[-grid.LINES_SEARCHED :]:
        line = lines[index].lstrip().lstrip("#%").lstrip(" ")
        yield from (Header(index, mark, _split_names(line, mark), True) for mark in _DELIMITERS if mark in line)


def _split_names(line: str, delimiter: str) -> list[str]:
    if delimiter == _GAP:
        return [_unquoted(name) for name in _NAME.findall(line)]
    return re.split(r"\s{2,}|\t", line.strip()) if delimiter == _WIDE_GAP else _split(line, delimiter)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter in (_GAP, _WIDE_GAP):
        return [_unquoted(word) for word in _WORD.findall(line.partition(" #")[0] if " # " in line else line)]
    if delimiter == "&":
        line = line.strip().removesuffix("\\\\")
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
