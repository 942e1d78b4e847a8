"""Excel workbooks (xlsx), through openpyxl."""

import io
import warnings
import zipfile

from fobos.errors import InputError
from fobos.readers import files
from fobos.readers.options import Options
from fobos.readers.reading import Reading
from fobos.readers.tables import grid
from fobos.readers.tables.grid import Grid, Row
from fobos.readers.tables.split import headers

_MOST_COLUMNS = 300


def to_grid(content: bytes, reading: Reading) -> Grid:
    """The sheet that holds measurements, or the one of several that --pair names."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            sheets = _load(content, reading.where)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in the zip, XML or openpyxl code
        raise InputError(f"{reading.where} cannot be read as xlsx ({error}). Save it again, as xlsx or CSV.") from None
    found = {title: header for title, rows in sheets.items() if (header := _find_header(rows, reading.options))}
    if not found:
        raise headers.none_found(reading)
    (title,) = reading.pick(dict.fromkeys(found, ()), "sheets of measurements")
    rows, (line, names) = sheets[title], found[title]
    reading.notes.append(f"The table starts in {rows[max(line, 0)].place} of the sheet {title!r}.")
    # Cells cannot slip sideways in a sheet, so a row of another length is no sign of a fault.
    width = max(len(row.cells) for row in rows)
    above, below = (
        [Row(row.place, list(map(row.cell, range(width)))) for row in part]
        for part in (rows[: max(line, 0)], rows[line + 1 :])
    )
    table = grid.from_rows([*names, *[""] * (width - len(names))], above, below, reading)
    notes = [" ".join(row.cells) for other, rows in sheets.items() if other not in found for row in rows[:50]]
    notes += [cell for row in table.rows[:50] for name, cell in zip(table.names, row.cells, strict=True) if not name]
    table.preamble = "\n".join([table.preamble, *filter(None, notes)])
    return table


def _load(content: bytes, where: str) -> dict[str, list[Row]]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        files.check_bytes(where, sum(member.file_size for member in archive.infolist()))
    from openpyxl import load_workbook

    sheets: dict[str, list[Row]] = {}
    count = 0
    for sheet in load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # some programs record a wrong size, which would cut the table short
        rows = sheets[sheet.title] = []
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            files.check_rows(where, max(count, number // 25))  # a sheet may be empty down to its millionth row
            if any(value is not None for value in values[:_MOST_COLUMNS]):
                rows.append(Row(f"row {number}", [grid.to_text(value) for value in values[:_MOST_COLUMNS]]))
                count += 1
    return sheets


def _find_header(rows: list[Row], options: Options) -> tuple[int, list[str]] | None:
    best, best_score = None, 1
    for line, row in enumerate(rows[: headers.LINES_SEARCHED]):
        if best is not None and grid.looks_like_data(row.cells):
            break
        if (score := headers.score(row.cells, options)) >= best_score:
            best, best_score = line, score
    if best is None:
        return headers.by_position([row.cells for row in rows]) if options.numbers_columns else None
    return best, rows[best].cells
