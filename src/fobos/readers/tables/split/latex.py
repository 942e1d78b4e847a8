"""LaTeX tables: the AAS's deluxetable, and tabular."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from fobos.readers import cells
from fobos.readers.reading import Reading
from fobos.readers.tables import grid
from fobos.readers.tables.grid import Grid, Row
from fobos.readers.tables.split import headers

_MOST_HEADER_ROWS = 10
_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*+\})*+\})*+\}"  # braces, up to three deep
_START = re.compile(r"\\begin\{(?:(?:split)?deluxetable|longtable|tabular[xy]?)\*?\}|\\tablehead|\\startdata")
_END = re.compile(r"\\end\{(?:(?:split)?deluxetable|longtable|table)\*?\}")
_PROSE = re.compile(rf"\\(?:(?:table)?caption|tablecomments|tablerefs|tablefoot|tablenotetext{_GROUP})\s*({_GROUP})")
_SECTION = re.compile(rf"\\(?:cutinhead|sidehead)\s*({_GROUP})")
_ROW_END = re.compile(r"\\\\\*?(?:\[[^\]]*\])?|\\(?:tabularnewline|startdata|enddata|cr|nl)(?![a-z])")
_LAYOUT = re.compile(
    rf"\\begin{_GROUP}(?:\[[^\]]*\]|{_GROUP})*|\\(?:[hm]|top|mid|bottom|table)(?:line|rule)(?![a-z])|\\end(?:first)?(?:head|foot)"
    rf"|\\(?:end|label|tablewidth|tabletypesize|tablecolumns|tablenum|cline|cmidrule(?:\(\w*\))?|noalign|[hv]space\*?"
    rf"|tablenotemark|tablefootmark|footnote|footnotemark|textsuperscript|phantom|hphantom|setlength{_GROUP})\s*{_GROUP}"
    r"|\\(?:tablehead|colnumbers|rotate|centering|small|footnotesize|scriptsize|ph[nsd]|decimals)(?![a-z])"
)
_SIGNS = {
    r"(?<=\d)\$?\\f(?:arcs|dg|arcm)(?:\{\})?\$? ?(?=\d)": ".",
    r"\^\{?\\prime\\prime\}?|\\arcsec\b": "″",
    r"\^\{?\\circ\}?|\\degr(?:ee)?\b|\\arcdeg\b|\\deg\b": "°",
    r"\\arcmin\b": "′",
    r"\\pm(?![a-z])": "±",
    r"\\(?:nodata|[lc]?dots)\b": "",
    r"\\(?:leq?|lesssim)(?![a-z])": "<",
    r"\\(?:geq?|gtrsim)(?![a-z])": ">",
    r"\^\{?(?:\\(?:rm|mathrm|text) ?)?\{?(?:[a-z*]|\\(?:d?dagger|ast|star))\}?\}?(?![\w\\])": "",  # the mark of a note
    r"\^\{\+([\d.]+)\}_\{-\1\}|_\{-([\d.]+)\}\^\{\+\2\}": r"±\1\2",
    r"\\(?:no|d|two)?colhead": "",
    r"\\(?:math|text)(?:rm|bf|it|sc)?\b|\\(?:rm|bf|it|mbox|ensuremath|emph)(?![a-z])|\\!|[${}]": "",
    r"\\[,;: ]|~": " ",
    r"\\(?=[_%&#])": "",
    r"(?<=\s)--(?=\s?\d)": "-",
}


def recognises(lines: Sequence[str]) -> bool:
    return any(_START.search(line) for line in lines[:2000])


def plain(cell: str) -> str:
    """A cell or a caption without its markup."""
    if marked := re.search(r"\\f(arcs|dg|arcm)", cell):  # 1\farcs27 is 1.27 arcsec
        cell += {"arcs": "″", "dg": "°", "arcm": "′"}[marked[1]]
    for pattern, sign in _SIGNS.items():
        cell = re.sub(pattern, sign, cell)
    return " ".join(cell.split())


def to_grid(lines: Sequence[str], reading: Reading) -> Grid:
    """The table of measurements; of several, the one whose label or number --pair gives."""
    text = "\n".join(re.sub(r"(?<!\\)%.*", "", line) for line in lines)
    tables, line = {}, 1
    for number, part in enumerate(_END.split(text), 1):
        start = _START.search(part)
        if start and (found := _to_grid(part, start.start(), line, reading)):
            label = re.search(r"\\label\{([^{}]*)\}", part)
            tables[label[1] if label and label[1] not in tables else str(number)] = found
        line += part.count("\n")
    if not tables:
        raise headers.none_found(reading)
    (name,) = reading.pick(dict.fromkeys(tables, ()), "tables")
    return tables[name]


def _to_grid(text: str, start: int, first_line: int, reading: Reading) -> Grid | None:
    prose = [plain(found) for found in _PROSE.findall(text)]
    body, _, notes = re.sub(r"\\end\{tabular\w?\*?\}", r"\\enddata\0".replace(r"\0", "\0"), text[start:]).partition(
        "\0"
    )
    body = _LAYOUT.sub(_blank, _PROSE.sub(_blank, body))
    rows = _rows(body, first_line + text.count("\n", 0, start))
    count = next((k for k, row in enumerate(rows) if _is_data(row)), len(rows))
    head = [
        row.cells[:-1]
        for row in rows[: min(count, _MOST_HEADER_ROWS)]
        if not _numbers_columns(row) and len(row.cells) > 2
    ]
    # A heading may take several rows, with the unit in the last.
    joined = [" ".join(dict.fromkeys(parts)).strip() for parts in zip_longest(*head, fillvalue="")]
    options = [(joined, []), *((names, head[k + 1 :]) for k, names in enumerate(head))]
    names, below = max(options, key=lambda option: headers.score(option[0], reading.options))
    if not headers.score(names, reading.options) and not reading.options.numbers_columns:
        return None
    stated = below[-1] if below and grid.holds_units(below[-1]) else []
    data = rows[count:]
    if any(row.cells[-1] for row in data) and all(len(row.cells) == len(names) + 1 for row in data):
        names = [*names, "section"]
    else:
        data = [Row(row.place, row.cells[:-1]) for row in data]
    return Grid(names, data, stated, "\n".join([*prose, *map(" ".join, head[:-1]), plain(notes)]))


def _rows(body: str, line: int) -> list[Row]:
    """Each with one more cell, for the title of its section."""
    rows, section = [], ""
    for text in _ROW_END.split(body):
        for title in _SECTION.findall(text):
            section = plain(title)
        bare = _SECTION.sub(_blank, text)
        place = "line " + str(line + bare.count("\n", 0, len(bare) - len(bare.lstrip())))
        line += text.count("\n")
        row = [cell for part in re.split(r"(?<!\\)&", bare) for cell in _spread(part)]
        if len(set(row) - {""}) == 1 and "\\multicolumn" in bare and "&" not in bare:
            section = row[0]
        elif any(row):
            rows.append(Row(place, [*row, section]))
    return rows


def _spread(cell: str) -> list[str]:
    """A cell, once for each column that it spans; a number only in the first."""
    cell = re.sub(rf"\\multirow{_GROUP}{_GROUP}", "", cell)
    spans = re.search(rf"\\multicolumn\{{(\d\d?)\}}{_GROUP}", cell)
    if not spans:
        return [plain(cell)] * (2 if "\\twocolhead" in cell else 1)
    text = plain(cell.replace(spans[0], ""))
    return [text] + ["" if cells.is_number(text) else text] * (int(spans[1]) - 1)


def _blank(found: re.Match[str]) -> str:
    return "\n" * found[0].count("\n")


def _is_data(row: Row) -> bool:
    """Also a row whose numbers will be refused, which must not pass for a part of the header."""
    return sum(bool(re.match(r"[-+−<>≈ ]*\.?\d", cell)) for cell in row.cells[:-1]) >= 2 and not _numbers_columns(row)


def _numbers_columns(row: Row) -> bool:
    return all(re.fullmatch(r"\(\d+\)|", cell) for cell in row.cells[:-1])
