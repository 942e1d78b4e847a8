"""The unit of each column: that of its heading, an option, a remark or the format, in that order; or else assumed."""

import math
import statistics
from collections.abc import Mapping, Sequence

from fobos.model.data.observations import UNITS
from fobos.readers import units
from fobos.readers.cells import Number
from fobos.readers.reading import EARLIEST_YEAR, Reading
from fobos.readers.tables.layout import Layout
from fobos.readers.tables.words import remarks
from fobos.readers.tables.words.headings import squeezed

LENGTHS = ("sep", "raoff", "decoff")
_FIRST_SPECKLE = 1970  # before it, nothing was measured to a milliarcsecond

Numbers = Mapping[str, Sequence[Number]]


class ColumnUnits:
    def __init__(
        self, layout: Layout, numbers: Numbers, epochs: Sequence[float], laid_down: Mapping[str, str], reading: Reading
    ) -> None:
        """`laid_down` are the units of "sep" and "pa" that the format fixes, if any."""
        self._layout, self._numbers, self._epochs = layout, numbers, epochs
        self.of_angles = reading.options.pa_unit or "deg"  # that of the position angles, once it is known
        self._laid_down, self._reading = laid_down, reading
        self._stated = (
            remarks.units_stated(layout.grid.preamble, tuple(layout.headings)) if layout.grid.preamble else {}
        )

    def of_value(self, column: str) -> str:
        heading, kind = self._layout.heading(column), "sep" if column in LENGTHS else column
        flag, option = f"--{kind}-unit", getattr(self._reading.options, f"{kind}_unit", None)
        if heading.unit and option and heading.unit != option:
            raise self._reading.error(
                "", f"the column {heading.text!r} is in {heading.unit}, not {option}. Leave out {flag}."
            )
        if heading.unit or option:
            unit, origin = heading.unit or str(option), "" if heading.unit else f" ({flag})"
        elif unit := self._said(column):
            origin = ", as the text says"
        elif unit := self._laid_down.get(kind, ""):
            origin = ", as in this format"
            self._reading.assumed += [f"{heading.text} in {unit}, as in Octofitter"] if unit == "rad" else []
        else:
            unit, origin = units.spelling(UNITS[column]), " (assumed)"
            if any(not (number.unit or math.isnan(number.value)) for number in self._numbers[column]):
                self._refuse_doubt(column)
                self._reading.assumed.append(f"{heading.text} in {unit}")
        self.of_angles = unit if column == "pa" else self.of_angles
        note = f"{column} is the column {heading.text!r}, in {unit}{origin}"
        if f"{column}_err" in self._layout:
            error_unit = self.of_error(f"{column}_err", column)
            if not error_unit and column in LENGTHS and unit != "mas":
                self._refuse_doubted_error(column)
            note += f"; its error is {self._layout.heading(f'{column}_err').text!r}" + (
                f", in {error_unit}" if error_unit else ""
            )
        self._reading.notes.append(note + ".")
        return unit

    def stated(self, column: str) -> bool:
        """Whether the heading, an option or a remark gives a measured column its unit."""
        option = getattr(self._reading.options, "sep_unit" if column in LENGTHS else f"{column}_unit", None)
        return bool(self._layout.heading(column).unit or option or self._said(column))

    def of_error(self, column: str, value: str) -> str:
        """Empty where an error has the unit of its value."""
        if column not in self._layout:
            return ""
        if unit := self._layout.heading(column).unit:
            return unit
        said = self._said(column, f"{value}_err")
        return "" if said in self._stated.get(value, []) and not self._layout.description(column) else said

    def _said(self, column: str, meaning: str = "") -> str:
        if not (self._layout.grid.preamble or self._layout.grid.descriptions):
            return ""
        meaning = meaning or column
        said = remarks.units_described(self._layout.description(column), meaning) or self._stated.get(
            meaning, frozenset()
        )
        if len(said) > 1:
            raise self._reading.error(
                "",
                f"the text around the table gives the column {self._layout.heading(column).text!r} in "
                f"{' and in '.join(sorted(said))}. Give --sep-unit or --pa-unit, or name the unit as in "
                f"--column '{column} ({min(said)})=HEADING'.",
            )
        return min(said, default="")

    def _refuse_doubt(self, column: str) -> None:
        reason = (
            self._sign_of_arcseconds(column) if column in LENGTHS else self._sign_of_radians() if column == "pa" else ""
        )
        if reason:
            advice = "--pa-unit rad or --pa-unit deg" if column == "pa" else "--sep-unit arcsec or --sep-unit mas"
            heading = self._layout.heading(column).text
            raise self._reading.error(
                "", f"the values in the column {heading!r} have no unit, {reason}. Give {advice}."
            )

    def _refuse_doubted_error(self, column: str) -> None:
        error = f"{column}_err"
        if "mas" in remarks.of_errors(self._layout.grid.preamble) and error not in self._stated:
            name = self._layout.option_name(self._layout.indices[error])
            raise self._reading.error(
                "",
                f"the column {name} has no unit, and the text around the table speaks of errors in mas. Give "
                f"--column '{error} (mas)'={name}, or the same with another unit.",
            )

    def _sign_of_arcseconds(self, column: str) -> str:
        layout, numbers = self._layout, self._numbers
        group = ("sep",) if column == "sep" else ("raoff", "decoff")
        columns = [name for name in group if not layout.heading(name).unit]
        bare = [
            pair for name in columns for pair in zip(numbers[name], numbers[f"{name}_err"], self._epochs, strict=True)
        ]
        bare = [
            (number, error, epoch) for number, error, epoch in bare if not number.unit and math.isfinite(number.value)
        ]
        largest = max((abs(number.value) for number, _, _ in bare), default=0.0)
        if not largest or (column == "sep" and any(number.value <= 0 for number, _, _ in bare)):
            return ""  # nothing to judge, or a fault with a better message of its own
        errors = [size for number, error, _ in bare for size in (number.error, error.value) if size > 0]
        typical_error = statistics.median_high(errors or [0.0])
        others = [layout.heading(name).unit for name in group] + [self.of_error(f"{name}_err", name) for name in group]
        others += [self.of_error(name, column) for name in ("tangential_err", "ellipse_major")]
        others += [number.unit for name in group for number in numbers[name]]
        is_rho = squeezed(layout.heading(column).text) == "rho"
        old_errors = [_error(number, error) for number, error, epoch in bare if EARLIEST_YEAR < epoch < _FIRST_SPECKLE]
        if any(unit and units.spelling(unit) != "mas" for unit in others):
            return "though another unit than mas is named beside them"
        if strange := remarks.mentions(layout.grid.preamble, sizes=False) & {"arcmin", "uas"}:
            return f"and the text around the table speaks of {min(strange)}, which --sep-unit also takes"
        if largest >= 1000:
            return ""
        if "arcsec" in remarks.mentions(layout.grid.preamble):
            return "and the text around the table speaks of arcseconds"
        if largest < 10 or (largest < 100 and (is_rho or typical_error < 0.1)):
            return f"and at no more than {largest:g} they are probably arcseconds"
        if old_errors and all(0 < error < 1 for error in old_errors):
            return "and measures so old with errors so small are probably in arcseconds"
        return "and rho is by custom in arcseconds" if is_rho and typical_error < 0.5 else ""

    def _sign_of_radians(self) -> str:
        """Radians read as degrees are all small, and their errors are 57 times too small beside the separation's."""
        numbers, layout = self._numbers, self._layout
        if any(abs(angle.value) > 2 * math.pi + 0.01 for angle in numbers["pa"]) or layout.grid.has_degrees:
            return ""
        if error_unit := self.of_error("pa_err", "pa"):
            return "though their errors are in radians" if error_unit == "rad" else ""
        ratios = [
            sep.value * math.radians(_error(pa, pa_err)) / _error(sep, sep_err)
            for sep, sep_err, pa, pa_err in zip(
                *(numbers[name] for name in ("sep", "sep_err", "pa", "pa_err")), strict=True
            )
            if _error(sep, sep_err) > 0 and _error(pa, pa_err) > 0 and sep.value > 0
        ]
        if "sep_err" in layout and ratios and (unit := self.of_error("sep_err", "sep")):
            to_errors = units.factor(
                layout.heading("sep").unit or self._reading.options.sep_unit or self._said("sep") or "mas", unit
            )
            ratios = [ratio * (to_errors or 1) for ratio in ratios]
        if ratios and statistics.median(ratios) > 0.3 and "rad" not in remarks.mentions(layout.grid.preamble):
            return ""
        return "and they are all small enough to be radians"


def _error(number: Number, in_column: Number) -> float:
    return number.error if math.isnan(in_column.value) else in_column.value
