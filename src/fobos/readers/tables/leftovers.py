"""The last look at a table: what was not used must not be able to change the meaning of what was."""

import math
import re
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from fobos.model.data.observations import MISSING_ERROR_ADVICE, PAIRS, POSITIONS
from fobos.readers import cells
from fobos.readers.reading import Reading, ends_of
from fobos.readers.tables.grid import Row
from fobos.readers.tables.layout import Layout
from fobos.readers.tables.words.headings import squeezed, words_of
from fobos.readers.wording import joined, listed, number_of

_LIKE_AN_ERROR = re.compile(r"^(?:e|s|u|sd|rms|std)$|err|sig|^unc|^(?:semi)?maj|minor|ellip|accura|precis")
_OF_SOMETHING_ELSE = re.compile(
    r"mag|flux|contrast|phot|ratio|plx|parallax|mass|scale|north|resid|^d[a-z]{1,2}$|^[hjkv]s?$"
)
_LIKE_A_CORRELATION = re.compile(r"cor|rho|pearson|coef|^(?:r|c|p|cc|xy|r12|c12)$")
_RESIDUAL = re.compile(r"^om?c|om?c$|res|mag|correct|colou?r|flux|diff|^d(?!.*cor)")
_LIKE_A_COVARIANCE = re.compile(r"(?<!dis)cov(?!er)|(?:sig(?:ma)?|err)(?:xy|radec)")
_SECTION = re.compile(r"(?im)^\W*(?:(?:planet|companion|component|candidate|object|pair) \w{1,3}|\S+ \d+ ?[a-e])\W*$")
_NAMES_BODIES = re.compile(
    r"(?:id|ident(?:ifier)?|label|cand(?:idate)?|cc|source|src|member|secondary|designation|sub(?:system)?|sys"
    r"|comp\w*|planet|body|obj\w*|pair|which)(?:id|name|no|num(?:ber)?|label|letter|idx|index)?"
)
_NAMES_NO_BODIES = re.compile(
    r"ref|bib|note|remark|comment|filt|band|obs|author|qual|grade|flag|code|prog|run|mode|tel|ins|tech|mag|wave|lambda"
    r"|night|^n+$|weight|^wt?$|cite|paper|quad"
)
_COMPANION = re.compile(
    r"(?:.*[\d ])?(?:[a-e]|a[b-e]|[a-e][a-e]?[-,][a-e][a-e]?|bc|cc ?\d+)|inner|outer", re.IGNORECASE
)


class _Point(NamedTuple):
    epoch: float
    where: complex
    error: float
    row: Row


def check(rows: Sequence[Row], layout: Layout, reading: Reading) -> None:
    """`rows` are those of the table from which `reading.rows` came, one for each."""
    spare = [index for index in layout.spare() if any(layout.texts(rows, index))]
    _refuse_overlooked_errors(rows, spare, layout, reading)
    _refuse_overlooked_correlation(rows, spare, layout, reading)
    for ends in sorted(set(map(ends_of, reading.rows))):
        points = [
            _point(row, measured) for row, measured in zip(rows, reading.rows, strict=True) if ends_of(measured) == ends
        ]
        placed = [point for point in points if math.isfinite(abs(point.where))]
        for index in spare:
            _refuse_other_bodies(placed, index, layout, reading)
        _look_for_unlabelled_bodies(placed, layout.grid.preamble, reading)
    reading.leave_unused(layout.unused())


def _refuse_overlooked_errors(rows: Sequence[Row], spare: list[int], layout: Layout, reading: Reading) -> None:
    """Errors that are missing throughout may be there, under a heading that is not known."""
    for column in POSITIONS:
        holders = [row for row in reading.rows if column in row]
        if not holders or any(f"{column}_err" in row for row in holders):
            continue
        lacks = f"{layout.heading(column).text!r} has no errors"
        for index in spare:
            if _may_be_an_error(index, layout) and any(map(cells.is_number, layout.texts(rows, index))):
                name = layout.option_name(index)
                raise reading.error(
                    "",
                    f"{lacks}, and the column {layout.title(index)!r} is not understood. Give --column "
                    f"{column}_err={name}, or name it as tangential_err, ellipse_major, ellipse_minor or ellipse_pa "
                    f"of an error ellipse; or give --ignore {name}.",
                )
        if spare and not (reading.options.default_error or reading.allow_missing_errors):
            raise reading.error(
                "",
                f"{lacks}. If a column holds them, give --column {column}_err=HEADING. {MISSING_ERROR_ADVICE} "
                f"These columns are not understood: {listed(list(map(layout.title, spare)))}.",
            )


def _may_be_an_error(index: int, layout: Layout) -> bool:
    heading = layout.headings[index]
    words = words_of(re.sub(r"[(\[].*", "", heading.text))
    subject = "".join(word for word in words if not _LIKE_AN_ERROR.search(word))
    of_another = any(subject == squeezed(other.text) and not other.column for other in layout.headings if subject)
    is_error = any(map(_LIKE_AN_ERROR.search, words))
    return is_error and not (
        heading.column or of_another or _OF_SOMETHING_ELSE.search(subject or squeezed(heading.text))
    )


def _refuse_overlooked_correlation(rows: Sequence[Row], spare: list[int], layout: Layout, reading: Reading) -> None:
    lacking = [
        name
        for first, _, name in PAIRS
        if any(first in row for row in reading.rows) and not any(name in row for row in reading.rows)
    ]
    for index in spare if lacking else ():
        heading, name = layout.headings[index], layout.option_name(index)
        values = [value for value in layout.grid.numbers(index, rows) if not math.isnan(value)]
        text = squeezed(re.sub(r"[(\[].*", "", heading.text))
        if not any(values) or (heading.column == "radec_corr" and "ra" in layout):  # of the star's own coordinates
            continue
        # Whatever its name, a signed fraction just after the errors is likely to be one.
        is_placed = min(values) < 0 and index > 0 and layout.headings[index - 1].column[:-4] in POSITIONS
        is_unknown = not (heading.column or heading.unit or _RESIDUAL.search(text))
        is_suspect = "corr" in heading.column or (is_unknown and (is_placed or _LIKE_A_CORRELATION.search(text)))
        if not heading.column and _LIKE_A_COVARIANCE.search(text):
            advice = f"Divide it by both errors and head it {lacking[0]}"
        elif is_suspect and max(map(abs, values)) <= 1:
            advice = f"Give --column {lacking[0]}={name} if it is that of the two errors"
        else:
            continue
        raise reading.error(
            "",
            f"the column {layout.title(index)!r} may be a correlation or covariance. {advice}, "
            f"or give --ignore {name}.",
        )


def _point(row: Row, measured: dict[str, float]) -> _Point:
    where = complex(measured.get("decoff", math.nan), measured.get("raoff", math.nan))
    if "sep" in measured and math.isfinite(angle := math.radians(measured.get("pa", math.nan))):
        where = measured["sep"] * complex(math.cos(angle), math.sin(angle))
    errors = [measured.get(f"{column}_err", 0.0) for column in ("sep", "raoff", "decoff")]
    return _Point(
        measured["epoch"], where if abs(where.real) + abs(where.imag) < 1e100 else complex(math.nan), max(errors), row
    )


def _refuse_other_bodies(points: list[_Point], index: int, layout: Layout, reading: Reading) -> None:
    """A label splits the rows if its heading or its values name bodies, or if the rows fall apart by it."""
    labels = layout.texts([point.row for point in points], index)
    heading, distinct = layout.headings[index], set(labels) - {""}
    text = squeezed(heading.text)
    if len(set(labels)) < 2 or heading.column not in ("", "object", "system"):
        return
    names_bodies = bool(heading.column or _NAMES_BODIES.fullmatch(text))
    repeats = len(set(labels)) < len(labels)
    are_numbers = all(map(cells.is_number, distinct))
    are_names = len(distinct) > 1 and not are_numbers and all(map(_COMPANION.fullmatch, distinct))
    if not names_bodies and _NAMES_NO_BODIES.search(text) and not (are_names and _detours(points, labels, 2)):
        return
    # Under "source" or "id", words are as often those of a paper or a programme.
    are_codes = names_bodies and repeats and len(distinct) > 1 and all(len(label) < 4 for label in distinct)
    are_measures = any(re.search(r"\d[.,]\d*[1-9]", label) for label in distinct) and are_numbers
    are_few = names_bodies and len(distinct) <= 3  # among many papers, some will disagree
    falls_apart = _detours(points, labels, 1 if are_few else 2) or (are_few and _clashes(points, labels))
    if are_names or are_codes or (falls_apart and not are_measures):
        name = layout.option_name(index)
        raise reading.error(
            "",
            f"the column {layout.title(index)!r} may tell several bodies apart ({listed(sorted(distinct)[:6])}). Give "
            f"--column object={name} if it does, with --pair to choose among them; or --ignore {name} if not.",
        )


def _look_for_unlabelled_bodies(points: list[_Point], prose: str, reading: Reading) -> None:
    """Two companions may follow one another in a file, with a comment between them or with nothing."""
    if len(points) < 2:
        return
    lines = [number_of(point.row.place) for point in points]
    blocks = [0, *accumulate(int(after - before > 1) for before, after in pairwise(lines))]
    are_titled = blocks[-1] and len(set(_SECTION.findall(prose))) > 1 and _is_far(*points[blocks.index(1) - 1 :][:2])
    if are_titled or (blocks[-1] and _detours(points, blocks, 3)):
        raise reading.error(
            points[blocks.index(1)].row.place,
            "the rows from here on seem to be of another body than those above. Label the companions in a column "
            "named object, or remove the lines between the rows if they are of one.",
        )
    runs = [0, *accumulate(int(after.epoch < before.epoch) for before, after in pairwise(points))]
    turns = [index % 2 for index in range(len(points))]
    if (
        (runs[-1] and _detours(points, runs, 3))
        or _detours(points, turns, 3)
        or (all(point.error > 0 for point in points) and _clashes(points, lines))
    ):
        reading.warnings.append(
            f"The positions in {joined([point.row.place for point in points])[:80]} seem to be of more than one body, "
            "or else some are wrong. If they are of two, label the companions in a column named object."
        )


def _apart(one: _Point, other: _Point) -> float:
    """The distance between two positions, either of which may be in the opposite quadrant."""
    return min(abs(one.where - other.where), abs(one.where + other.where))


def _is_far(one: _Point, other: _Point, *, step: float = 0.0) -> bool:
    return _apart(one, other) > max(3 * step, 10 * (one.error + other.error), 0.15 * abs(one.where))


def _clashes(points: list[_Point], labels: Sequence[object]) -> bool:
    """Whether two labels are far apart on one night."""
    ordered = sorted(zip(points, labels, strict=True), key=lambda pair: pair[0].epoch)
    return any(
        a != b and other.epoch - one.epoch < 0.002 and _is_far(one, other) for (one, a), (other, b) in pairwise(ordered)
    )


def _detours(points: list[_Point], labels: Sequence[object], least: int) -> bool:
    """Whether, between two close positions with one label, those with another label nearly always lie far away."""
    ordered = sorted(zip(points, labels, strict=True), key=lambda pair: pair[0].epoch)
    last: dict[object, int] = {}
    far = []
    for place, (point, label) in enumerate(ordered):
        if place - last.get(label, place) > 1:
            before, between = ordered[last[label]][0], ordered[place - 1][0]
            step = _apart(before, point)
            far.append(_is_far(point, between, step=step) and _is_far(before, between, step=step))
        last[label] = place
    return sum(far) >= max(least, 0.75 * len(far))
