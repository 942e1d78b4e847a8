"""The meaning of each column: from its heading, or else its description, its neighbours and its cells."""

import math
import re
from collections.abc import Container

from fobos.model.data.observations import PAIRS, POSITIONS
from fobos.readers import cells, units
from fobos.readers.reading import Reading
from fobos.readers.tables import labels
from fobos.readers.tables.grid import Grid
from fobos.readers.tables.words import remarks
from fobos.readers.tables.words.headings import BARE_ERROR, ELLIPSE, Heading, squeezed, understand

_SMALL_ANGLES = ("mas", "arcsec", "uas")


def name_columns(grid: Grid, reading: Reading) -> list[Heading]:
    namer = _Namer(grid, reading)
    namer.by_description()
    namer.date_by_initials()
    namer.column_of_units()
    namer.provenance()
    namer.ellipse()
    namer.offsets()
    namer.tangential_error()
    namer.bare_errors()
    namer.correlation()
    return namer.headings


class _Namer:
    def __init__(self, grid: Grid, reading: Reading) -> None:
        self.grid, self.reading = grid, reading
        self.headings = [
            Heading(grid.written[index]) if index in grid.ignored else understand(name, grid.unit(index))
            for index, name in enumerate(grid.names)
        ]

    def has(self, *columns: str) -> bool:
        return {heading.column for heading in self.headings}.issuperset(columns)

    def find(self, columns: Container[str], pattern: str = "") -> list[int]:
        """The columns with one of these meanings, whose headings fit the pattern and which no option has settled."""
        return [
            index
            for index, heading in enumerate(self.headings)
            if heading.column in columns
            and index not in self.grid.chosen
            and index not in self.grid.ignored
            and (not pattern or re.fullmatch(pattern, squeezed(re.sub(r"\s*[(\[].*", "", heading.text))))
        ]

    def name(self, indices: list[int], column: str) -> None:
        for index in indices:
            self.headings[index] = self.headings[index]._replace(column=column)

    def numbers(self, column: str) -> list[float]:
        return self.grid.numbers([heading.column for heading in self.headings].index(column))

    def by_description(self) -> None:
        for index in self.find(("", "pa_err", BARE_ERROR)):
            if description := self.grid.description(index):
                column = remarks.meaning(description)
                if not column and not self.headings[index].column:
                    column = understand(description).column
                    column = column if column.removesuffix("_err") in POSITIONS else ""
                self.name([index] if column and not self.has(column) else [], column)

    def date_by_initials(self) -> None:
        year, month, day = (self.find([""], initial) for initial in "ymd")
        if len(year) == len(month) == len(day) == 1 and not self.has("epoch") and abs(year[0] - day[0]) <= 2:
            self.headings[year[0]] = Heading(self.headings[year[0]].text, "epoch", "year")

    def column_of_units(self) -> None:
        for index in self.find([""], r"(?:[a-z]|units?(?:of)?)?(?:sep|rho|separation)(?:units?|flag)?"):
            if not self.has("unit") and any(units.is_usual(row.cell(index)) for row in self.grid.rows):
                self.name([index], "unit")

    def provenance(self) -> None:
        """Under "origin" there may be where each measurement came from, and not a star."""
        for index in self.find(["origin"], "origin"):
            texts = {text for row in self.grid.rows if not cells.is_missing(text := row.cell(index))}
            names = {row.cell(other) for other in self.find(["object"]) for row in self.grid.rows}
            if not any(text in names or labels.names_a_star(text) for text in texts):
                self.name([index], "")

    def ellipse(self) -> None:
        """Beside the axes of an error ellipse, "err_PA" is the direction of the ellipse and no error of an angle."""
        has_errors = self.has("sep_err") or self.has("raoff_err")
        first, second = self.find([""], "a"), self.find([""], "b")
        if len(first) == len(second) == 1 and first[0] + 1 == second[0] and not has_errors:
            self.name(first, "ellipse_major")
            self.name(second, "ellipse_minor")
        if not self.has("ellipse_major", "ellipse_minor"):
            self.name(self.find(ELLIPSE), "")
            return
        if self.has("ellipse_pa"):
            return
        axes = [index for index, heading in enumerate(self.headings) if heading.column in ELLIPSE]
        spare_angles = self.find(["pa"])[1 if self.has("sep") else 0 :]
        angles = [index for index in self.find(["pa_err"]) if not has_errors or index == axes[-1] + 1] + spare_angles
        angles += [i for i in self.find(["", BARE_ERROR]) if i == axes[-1] + 1 and self.headings[i].unit == "deg"]
        angles += [index for index in self.find([""], ".*(?:pa|ang|theta).*") if index == axes[-1] + 1]
        self.name(sorted(angles, key=lambda index: abs(index - axes[-1] - 1))[:1], "ellipse_pa")

    def offsets(self) -> None:
        """RA and Dec are offsets where they cannot be coordinates."""
        if self.has("raoff") or (self.has("ra", "dec") and self._are_offsets()):
            renamed = {} if self.has("ra", "raoff") else {"ra_err": "raoff_err", "dec_err": "decoff_err"}
            renamed |= {} if self.has("raoff") else {"ra": "raoff", "dec": "decoff"}
            for old, new in renamed.items():
                if not self.has(new):
                    self.name([i for i, heading in enumerate(self.headings) if heading.column == old], new)

    def _are_offsets(self) -> bool:
        named = {heading.column: heading for heading in self.headings}
        if named["ra"].unit in _SMALL_ANGLES and named["dec"].unit in _SMALL_ANGLES:
            return True
        if self.has("sep") or named["ra"].unit or named["dec"].unit or self.find(["ra"], "ra.+"):
            return False
        ra, dec = ([number for number in self.numbers(column) if not math.isnan(number)] for column in ("ra", "dec"))
        off_the_sphere = any(not 0 <= number <= 360 for number in ra) or any(abs(number) > 90 for number in dec)
        moves = bool(ra) and max(ra) - min(ra) > 0.1 and self.has("ra_err") and not self.has("system")
        return off_the_sphere or moves or {"σ_ra", "σ_dec"} <= {name.lower() for name in self.grid.names}  # Octofitter

    def tangential_error(self) -> None:
        """An angle's error in mas is a length across the separation."""
        for index, heading in enumerate(self.headings):
            if heading.column == "pa_err" and heading.unit in _SMALL_ANGLES and not self.has("tangential_err"):
                self.name([index], "tangential_err")
        radial = self.find(["", BARE_ERROR], "(?:e|err|sig|sigma)(?:r|rad|radial)|(?:r|rad|radial)(?:err|error)")
        if radial and not (self.has("pa_err") or self.has("tangential_err")):
            self.name(self.find([""], "(?:e|err|sig|sigma)t"), "tangential_err")
        if self.has("tangential_err") and not self.has("sep_err"):
            self.name(radial, "sep_err")
            for index in radial:  # there, "rad" is no unit
                self.headings[index] = self.headings[index]._replace(
                    unit=self.headings[index].unit.removesuffix("rad").removesuffix(" or ")
                )

    def bare_errors(self) -> None:
        """A plain "Error" belongs to the column on its left, provided that every position then has its error."""
        bare = [index for index, heading in enumerate(self.headings) if heading.column == BARE_ERROR]
        for index in bare:
            left = self.headings[index - 1].column if index else ""
            self.name([index], f"{left}_err" if left else "")
        if not bare or self.has("ellipse_major"):
            return
        self.tangential_error()
        for index, heading in enumerate(self.headings):
            has_error = self.has(f"{heading.column}_err") or (heading.column == "pa" and self.has("tangential_err"))
            if heading.column not in POSITIONS or has_error:
                continue
            if not any(re.search(cells.PLUS_MINUS, row.cell(index)) for row in self.grid.rows):
                name = self.headings[bare[0]].text
                raise self.reading.error(
                    "",
                    f"it is not clear what the column {name!r} is the error of. Say so, as in --column "
                    f"sep_err={bare[0] + 1} (its number), or give --ignore {bare[0] + 1}.",
                )

    def correlation(self) -> None:
        """ρ is a correlation where it cannot be the separation, and a bare one belongs to the only pair."""
        separations = [index for index, heading in enumerate(self.headings) if heading.column == "sep"]
        is_spare = len(separations) > 1 or (self.has("raoff", "decoff") and not self.has("pa"))
        for index in self.find(["sep"], "rho") if is_spare else ():
            values = self.grid.numbers(index)
            others = [self.grid.numbers(other) for other in separations if other != index]
            lengths = others[0] if others else list(map(math.hypot, self.numbers("raoff"), self.numbers("decoff")))
            is_length = self.headings[index].unit or (any(values) and all(map(_is_same_length, values, lengths)))
            if not is_length and not any(abs(value) > 1 for value in values):
                self.name([index], "corr")
            elif not others:
                self.name([index], "length of the offsets")
        pairs = [correlation for first, _, correlation in PAIRS if self.has(first) and not self.has(correlation)]
        bare = [index for index, heading in enumerate(self.headings) if heading.column == "corr"]
        if len(pairs) == len(bare) == 1:
            self.name(bare, pairs[0])


def _is_same_length(arcsec: float, length: float) -> bool:
    return any(math.isclose(arcsec * by, length, rel_tol=0.03) for by in (1, 1000))
