"""`read_acceleration`: one star's row of the Hipparcos-Gaia Catalog of Accelerations, or of an extract."""

import io
import math
import re
import warnings
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from fobos.errors import InputError
from fobos.model.data.acceleration import Acceleration
from fobos.model.data.values import Value
from fobos.readers import cells, files, units
from fobos.readers.own_motion import sources
from fobos.readers.own_motion.writing import HGCA_CORRELATIONS, HGCA_EPOCHS, HGCA_ERRORS, HGCA_MOTIONS, HGCA_PARALLAX
from fobos.readers.reading import Reading
from fobos.readers.tables.grid import Grid, Row
from fobos.readers.tables.split import typed_tables
from fobos.readers.tables.words.headings import squeezed
from fobos.readers.wording import listed

_VIZIER = {"hip_id": "HIP", "parallax_gaia": "plx", "parallax_gaia_error": "e_plx"}
for _motion, _suffix in (("gaia", ""), ("hg", "hg"), ("hip", "hip")):
    _VIZIER[f"pmra_pmdec_{_motion}"] = f"pmRApmDE{_suffix or 'cor'}"
    for _axis, _name in (("ra", "RA"), ("dec", "DE")):
        _VIZIER[f"pm{_axis}_{_motion}"] = f"pm{_name}{_suffix}"
        _VIZIER[f"pm{_axis}_{_motion}_error"] = f"e_pm{_name}{_suffix}"
        _VIZIER[f"epoch_{_axis}_{_motion}"] = f"Epoch{_name}{_motion}"
_NEEDED = ["hip_id", *(name for table in (HGCA_EPOCHS, HGCA_MOTIONS, HGCA_ERRORS) for pair in table for name in pair)]
_MISSIONS = (("Hipparcos", 1989, 1994), ("Gaia", 2014, 2026))
_HEAD = 1_000_000  # bytes; a larger file is searched for its star, and not parsed whole
_BRACKETS = re.compile(r"\s*[(\[](.*)[)\]]\s*$")


def read_acceleration(given: Any, hip: Any = None) -> Acceleration:
    """Read a star's proper motions from a file or table. `hip`, its Hipparcos number, picks one of several rows."""
    hip = _to_hip(hip)
    if isinstance(given, Acceleration) or Acceleration.is_json(given):
        known = given if isinstance(given, Acceleration) else Acceleration.from_json(given)
        if hip not in (None, known.hip):
            raise InputError(f"The acceleration is that of HIP {known.hip}, not {hip}. Leave out --hip.")
        return known
    reading = sources.start(given)
    with sources.own_flags():
        table = _file_to_grid(hip, reading) if reading.path else _table_to_grid(given, hip, reading)
    columns = _find_columns(table.names, reading)
    rows = [row for row in table.rows if _number_in(row.cell(columns["hip_id"])) > 0]
    numbers = [_number_in(row.cell(columns["hip_id"])) for row in rows]
    row = _only([rows[index] for index in _rows_of(np.array(numbers), hip, reading)], table, reading)
    return _to_acceleration(row, table, columns, hip, reading)


def _to_hip(given: Any) -> int | None:
    if given is None:
        return None
    number = _number_in(str(given))
    if not (0 < number < 1e9 and number.is_integer()):
        raise InputError(f"--hip must be a Hipparcos number such as 3850, not {given!r}.")
    return int(number)


def _number_in(text: str) -> float:
    return cells.rough_value(re.sub(r"(?i)^hip[ _]*|(?<=\d)[, ](?=\d{3}$)", "", text.strip()))


def _vocabulary(heading: str) -> str:
    return {"pmragaia": "pmra", "pmdecgaia": "pmdec", "hipid": "system", "hip": "system"}.get(squeezed(heading), "")


def _find_columns(names: Sequence[Any], reading: Reading) -> dict[str, int]:
    """Where each of the catalogue's columns is, by its own name or else by VizieR's."""
    plain = [squeezed(_BRACKETS.sub("", str(name))) for name in names]
    found = {}
    for own, other in _VIZIER.items():
        name = squeezed(own) if squeezed(own) in plain else squeezed(other)
        if plain.count(name) > 1:
            raise reading.error("", f"it has two columns named {names[plain.index(name)]!r}. Remove one.")
        if name in plain:
            found[own] = plain.index(name)
    if missing := [f"{name} (or {_VIZIER[name]})" for name in _NEEDED if name not in found]:
        lacks = listed(missing) if len(missing) < 12 else "the columns, such as hip_id and pmra_hg,"
        raise reading.error(
            "", f"it lacks {lacks} of the Hipparcos-Gaia Catalog of Accelerations. Give a copy with all its columns."
        )
    return found


def _rows_of(numbers: Any, hip: int | None, reading: Reading) -> list[int]:
    if hip is None and len(set(numbers.tolist())) > 1:
        raise _several_stars(reading, numbers)
    rows = np.flatnonzero(numbers == hip).tolist() if hip else list(range(len(numbers)))
    if not rows:
        raise _absent(hip, reading)
    return rows[:100]


def _several_stars(reading: Reading, numbers: Any = ()) -> InputError:
    choices = f": {listed([f'{number:.0f}' for number in numbers])}" if 0 < len(numbers) <= 40 else ""
    return InputError(f"{reading.where} holds several stars. Choose with --hip, by the Hipparcos number{choices}.")


def _absent(hip: int | None, reading: Reading) -> InputError:
    if hip is None:
        return reading.error("", "it has no row with a Hipparcos number. Check that it is the right file.")
    return InputError(
        f"HIP {hip} is not in {reading.where}. Check the number. The whole catalogue lacks some 3,000 Hipparcos "
        "stars, among them the brightest: fit such a star without --hgca."
    )


def _only(rows: Sequence[Row], table: Grid, reading: Reading) -> Row:
    if any(row.cells != rows[0].cells for row in rows):
        raise reading.error("", f"{len(rows)} rows that differ are this star's. Keep one.")
    if any(rows[0].cells[len(table.names) :]) or (table.spaced and len(rows[0].cells) != len(table.names)):
        raise reading.error(
            "", f"the star's row has {len(rows[0].cells)} cells under {len(table.names)} headings. Give one for each."
        )
    return rows[0]


def _table_to_grid(table: Any, hip: int | None, reading: Reading) -> Grid:
    """Only the star's rows, since the whole catalogue would take long to turn into text."""
    if hasattr(table, "reset_index") and hasattr(table, "columns") and table.index.name not in (None, *table.columns):
        table = table.reset_index()
    if hasattr(table, "to_dict") and not hasattr(table, "columns"):  # one row of pandas
        table = table.to_dict()
    if not (names := sources.column_names(table)):
        raise InputError(f"A {type(table).__name__} cannot be read as accelerations. Give a path or a table.")
    columns = {names[index]: table[names[index]] for index in _find_columns(names, reading).values()}
    first = next(iter(columns.values()))
    if np.ndim(first) == 0:
        return typed_tables.to_grid(columns, reading)
    if any(np.ndim(column) != 1 or len(column) != len(first) for column in columns.values()):
        raise reading.error("", "its columns differ in length. Give each one value a star.")
    numbers = np.asarray(first)
    if numbers.dtype.kind not in "iuf":
        numbers = np.array([_number_in(text) for text in typed_tables.to_texts(first)])
    rows = _rows_of(numbers, hip, reading)
    picked = {
        name: column[rows] if isinstance(column, np.ndarray) else np.asarray(column)[rows]
        for name, column in columns.items()
    }
    return typed_tables.to_grid(picked, reading)


def _file_to_grid(hip: int | None, reading: Reading) -> Grid:
    with sources.opened(reading.path) as file:
        content = file.read(_HEAD)
        if content.startswith(sources.FITS_START):
            return _fits_to_grid(content + file.read(), hip, reading)
        if len(content) == _HEAD:
            content = _excerpt(content, file, hip, reading)
    return sources.to_grid(content, reading, _vocabulary)


def _fits_to_grid(content: bytes, hip: int | None, reading: Reading) -> Grid:
    from astropy.io import fits

    with sources.parsed_as("FITS", reading), warnings.catch_warnings(action="ignore"):
        tables = [unit for unit in fits.open(io.BytesIO(content)) if isinstance(unit, fits.BinTableHDU | fits.TableHDU)]
        if not tables:
            raise reading.error("", "it holds no table. Give the catalogue, such as HGCA_vEDR3.fits.")
        stated = {column.name: column.unit or "" for column in tables[0].columns}
        table = _table_to_grid(tables[0].data, hip, reading)
    table.units = [stated[name] for name in table.names]
    return table


def _excerpt(head: bytes, file: io.BufferedIOBase, hip: int | None, reading: Reading) -> bytes:
    """A large text file with only its start and the rows that may be the star's."""
    if not sources.is_text(head) or b"<STREAM" in head or files.encoding_of(head) not in ("utf-8", "cp1252"):
        content = head + file.read(files.MAX_BYTES)
        if len(content) > files.MAX_BYTES:
            raise reading.error("", "it is too large in this form. Give it as FITS or CSV, or only the star's row.")
        return content
    if hip is None:
        raise _several_stars(reading)
    number = re.compile(rb"(?<![\d.])0*%d(?:\.0*)?(?![\d.])" % hip)
    digits = b"%d" % hip
    if b"<TABLEDATA" in head:
        start, *rows = (head + file.read()).split(b"<TR>")
        last, _, end = rows.pop().rpartition(b"</TR>") if rows else (b"", b"", b"")
        rows = [row for row in (*rows, last + b"</TR>") if digits in row and number.search(row)]
        return re.sub(rb"\snrows=\S\d+\S", b"", b"<TR>".join([start, *rows]) + end)
    lines = iter((head + file.readline()).splitlines(keepends=True))
    kept = list(islice(lines, 500))
    kept += [line for rest in (lines, file) for line in rest if digits in line and number.search(line)]
    return b"".join(kept)


def _to_acceleration(row: Row, table: Grid, columns: dict[str, int], hip: int | None, reading: Reading) -> Acceleration:
    marks = cells.decimal_marks(row.cell(index) for index in columns.values())

    def number(name: str, unit: str = "") -> float:
        if name not in columns:
            return math.nan
        heading = table.names[columns[name]]
        try:
            found = cells.to_number(row.cell(columns[name]), marks)
        except InputError as error:
            raise reading.error("", f"in the column {heading!r}, {error}") from None
        if math.isnan(found.value) and name in _NEEDED:
            raise reading.error("", f"the star has no value in the column {heading!r}. Fit it without --hgca.")
        in_heading = _BRACKETS.search(heading)
        stated = found.unit or (in_heading[1] if in_heading else table.unit(columns[name]).strip("()[]- "))
        factor = units.factor(stated, unit) if stated and unit else 1.0
        if factor is None:
            raise reading.error("", f"the unit {stated!r} of {heading!r} does not convert to {unit}. Correct it.")
        return units.scaled(found.value, factor)

    epochs = np.array([[number(name) for name in pair] for pair in HGCA_EPOCHS])
    for pair, (mission, first, last) in zip(epochs, _MISSIONS, strict=True):
        if not ((first < pair) & (pair < last)).all():
            raise reading.error("", f"{mission}'s epochs are {pair[0]:.9g} and {pair[1]:.9g}. Give them as years.")
    motion, error = (
        np.array([[number(name, "mas/yr") for name in pair] for pair in names]) for names in (HGCA_MOTIONS, HGCA_ERRORS)
    )
    correlation = np.array([number(name) for name in HGCA_CORRELATIONS])
    if np.isnan(correlation).any() or not correlation.any():
        reading.warnings.append(
            "This copy of the Hipparcos-Gaia catalogue has lost the correlations of its proper motions, which can "
            "change an acceleration's χ² twofold. Those it lacks are taken as zero. HGCA_vEDR3.fits has them."
        )
    parallax, parallax_error = (number(name, "mas") for name in HGCA_PARALLAX)
    has_parallax = parallax > 0 and parallax_error >= 0
    notes = ["Proper motions are in mas/yr, with cos δ. They and their errors are used as they stand."]
    notes.append(
        f"Unless a parallax or distance is given, the row's is used: {Value(parallax, parallax_error).in_prose()} mas."
        if has_parallax
        else "The row has no parallax above zero with an error, so it supplies none."
    )
    try:
        return Acceleration(
            hip=hip or _to_hip(row.cell(columns["hip_id"])) or 0,
            epochs=epochs,
            motion=motion,
            error=error,
            correlation=np.nan_to_num(correlation),
            parallax=Value(parallax, parallax_error) if has_parallax else None,
            paths=(reading.path,),
            keywords={"hip": hip} if hip else {},
            notes=tuple(notes),
            warnings=tuple(reading.warnings),
        )
    except InputError as fault:
        raise reading.error("", str(fault).replace("--hip", "hip_id")) from None
