"""Rows that are limits or are marked as not to be used, whatever the column that says so is called."""

import re
from collections.abc import Sequence

from fobos.model.data.observations import MEASURED, PAIRS, POSITIONS
from fobos.readers import cells
from fobos.readers.reading import Reading
from fobos.readers.tables.grid import Row
from fobos.readers.tables.layout import Layout
from fobos.readers.tables.words.headings import understand, words_of
from fobos.readers.wording import joined

_LIMIT, _DROPPED = "a limit, not a measurement", "marked as not to be used"
_SIGN = re.compile(r"[<>≤≥≲≳]=?|\$?(?:[<>]|\\(?:[lg]eq?|lesssim|gtrsim))\$?|&[lg]t;")
_LIMIT_WORDS = re.compile(
    r"(?:upper|lower)[-_ ]?(?:lim(?:it)?|bound)|un-?resolved|not[-_ ](?:resolved|detected|seen)|no[nt]?[-_ ]?detection"
    r"|undetected",
    re.IGNORECASE,
)
_YES, _NO = {"1", "1.0", "true", "t", "yes", "y", "*", "x"}, {"0", "0.0", "false", "f", "no", "n"}
_UNMARKED = _NO | {"", "=", "ok", "good"}
# The words of a heading that make it a flag's: of a limit, of a row to drop, of a row to keep, or of no known kind.
_OF_LIMIT = {
    "l",
    "lim",
    "limit",
    "limits",
    "ul",
    "upper",
    "upperlimit",
    "uplim",
    "ulim",
    "unresolved",
    "nondetection",
    "nondet",
    "censored",
}
_OF_DROP = {
    "bad",
    "outlier",
    "reject",
    "rejected",
    "exclude",
    "excluded",
    "ignore",
    "skip",
    "discard",
    "masked",
    "omit",
}
_OF_KEEP = {"detected", "detection", "det", "resolved", "use", "used", "good", "valid", "keep", "include", "included"}
_OF_ANY = {"f", "u", "flag", "flags", "flg"}
_OF_NOTE = {"n", "x", "note"}  # VizieR's, before the name of a column
_IDLE = {"is", "in", "fit", "non", "lower", "quality", "qual", "data", "obs", "pos", "position", "astrometry", "on"}


def without_limits(rows: Sequence[Row], layout: Layout, reading: Reading) -> list[Row]:
    """The rows with such values taken out, less those that held nothing else."""
    dropped: dict[str, dict[str, str]] = {}  # the reason, by place and column
    for column in filter(layout.__contains__, MEASURED):
        for row in rows:
            if _SIGN.match(layout.cell(row, column)):
                dropped.setdefault(row.place, {})[column] = _LIMIT
    for index in layout.spare():
        if layout.headings[index].column in ("", "limit"):
            for place, column, reason in _flagged(rows, index, layout, reading):
                dropped.setdefault(place, {})[column] = reason
                layout.use(index)
    kept = []
    for row in rows:
        for column, reason in dropped.get(row.place, {}).items():
            row = _without(row, column, layout)
            reading.skip(row.place, reason)
        if row.place not in dropped or any(layout.cell(row, column) for column in MEASURED):
            kept.append(row)
    return kept


def _without(row: Row, column: str, layout: Layout) -> Row:
    """A row less one measurement, or less all of them if no column is named."""
    together = POSITIONS if column in POSITIONS else PAIRS[2][:2] if column in PAIRS[2] else [column]
    gone = {layout.indices.get(name) for name in (together if column else MEASURED)}
    return Row(row.place, ["" if index in gone else cell for index, cell in enumerate(row.cells)])


def _flagged(rows: Sequence[Row], index: int, layout: Layout, reading: Reading) -> list[tuple[str, str, str]]:
    """The places that one column flags, each with the measurement that is meant and the reason."""
    words = words_of(
        re.sub(
            r"(?i)(?<=sep|rho)(?=flag|lim)|(?<=flag)(?=sep|rho)|(?<=lim)(?=sep|rho)", " ", layout.headings[index].text
        )
    )
    kind = set(words) & (_OF_LIMIT | _OF_DROP | _OF_KEEP | _OF_ANY)
    if len(words) == 2 and words[0] in _OF_NOTE and not any(cells.is_number(row.cell(index)) for row in rows):
        kind = {words[0]}
    subject = [word for word in words if word not in kind | _IDLE]
    about = understand("_".join(subject)).column if kind and subject else ""
    if kind and subject and about not in MEASURED:
        return []  # the flag of a magnitude, or of an error
    texts = [row.cell(index).strip().lower() for row in rows]
    marks = ["" if cells.is_missing(text) and text not in ("x", "?") else text for text in texts]
    if index in layout.grid.chosen:
        return [(row.place, about, _LIMIT) for row, mark in zip(rows, marks, strict=True) if mark not in _UNMARKED]
    is_boolean = set(marks) <= _YES | _UNMARKED
    found, uncertain = [], []
    for row, mark in zip(rows, marks, strict=True):
        if _SIGN.fullmatch(mark):
            if (meant := about or _after_sign(index, bool(kind), layout)) is None:
                continue
            if not (meant or kind):
                raise _unclear(row, index, layout, reading)
            found.append((row.place, meant, _LIMIT))
        elif (
            _LIMIT_WORDS.fullmatch(mark)
            or mark in ("limit", "upper", "ul", "u.l.")
            or (mark == "u" and kind & _OF_LIMIT)
        ):
            found.append((row.place, about, _LIMIT))
        elif is_boolean and kind - _OF_ANY - _OF_NOTE:
            keeps = bool(kind & _OF_KEEP) and "non" not in words
            if (mark in _NO or (mark == "" and set(marks) & _YES and not set(marks) & _NO)) if keeps else mark in _YES:
                found.append((row.place, about, _LIMIT if kind & _OF_LIMIT else _DROPPED))
        elif kind and mark in (":", "?"):
            uncertain.append(row.place)
        elif _may_flag(mark, marks, kind):
            raise _unclear(row, index, layout, reading)
    if uncertain:
        layout.use(index)
        reading.warnings.append(
            f"The column {layout.title(index)!r} marks {joined(uncertain)} as uncertain. They are kept."
        )
    return found


def _after_sign(index: int, is_flag: bool, layout: Layout) -> str | None:
    """The measurement that a lone < stands before; empty if that is unclear, and None if it is something else."""
    after = layout.headings[index + 1] if index + 1 < len(layout.headings) else None
    if after and after.column in MEASURED:
        return after.column
    before_number = after and any(cells.is_number(row.cell(index + 1)) for row in layout.grid.rows)
    return None if before_number and not is_flag else ""


def _may_flag(mark: str, marks: Sequence[str], kind: set[str]) -> bool:
    if _LIMIT_WORDS.search(mark):
        return not re.search(r"mag|flux|contrast|photom|mass", mark)
    # A column headed "f" may be a flux, and one headed "limit" a contrast.
    is_measure = any(re.search(r"\d[.,]\d*[1-9]", other) for other in marks) if kind else True
    is_filter = kind in ({"f"}, {"u"}, {"l"}, {"det"}) and all(marks)
    return not (is_measure or is_filter) and mark not in _UNMARKED and (len(set(marks)) > 1 or "x" in kind)


def _unclear(row: Row, index: int, layout: Layout, reading: Reading) -> Exception:
    name = layout.option_name(index)
    return reading.error(
        row.place,
        f"the flag {row.cell(index)[:40]!r} in the column {layout.title(index)!r} may mark a limit, a unit or a bad "
        f"measure. Give --column limit={name} to skip the rows that it marks, or --ignore {name} to keep them.",
    )
