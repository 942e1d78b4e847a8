"""Measurements of one body relative to another, checked and in fixed units."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fobos.arrays import Bools, Floats, Ints
from fobos.errors import InputError
from fobos.model.data.dates import to_years
from fobos.model.data.values import Range, Value, to_number

MAX_MEASUREMENTS = 10_000
MOST_BODIES = 8

UNITS = {
    "epoch": "yr",
    "object": "",
    "sep": "mas",
    "sep_err": "mas",
    "pa": "deg",
    "pa_err": "deg",
    "seppa_corr": "",
    "raoff": "mas",
    "raoff_err": "mas",
    "decoff": "mas",
    "decoff_err": "mas",
    "radec_corr": "",
    "pmra": "mas / yr",
    "pmra_err": "mas / yr",
    "pmdec": "mas / yr",
    "pmdec_err": "mas / yr",
    "pm_corr": "",
    "rv": "km / s",
    "rv_err": "km / s",
    "origin": "",
    "object_blend": "",
    "origin_blend": "",
}
ENDS = ("object", "origin", "object_blend", "origin_blend")  # the columns that hold numbers of bodies
# The quantities that are measured together, and the column of their correlation.
PAIRS = (("sep", "pa", "seppa_corr"), ("raoff", "decoff", "radec_corr"), ("pmra", "pmdec", "pm_corr"))
MEASURED = ("sep", "pa", "raoff", "decoff", "pmra", "pmdec", "rv")
POSITIONS = MEASURED[:4]

MISSING_ERROR_ADVICE = "Fit with --robust, which finds the unknown errors, or give one with --default-error MAS."

_LATEST_YEAR = 3000.0
_HALF_SKY = 6.48e8  # mas


@dataclass(frozen=True)
class Source:
    """What a file said besides its measurements, and what its reader made of it."""

    name: str = ""
    path: str = ""
    format: str = ""
    notes: tuple[str, ...] = ()  # units and time scale assumed, rows skipped
    warnings: tuple[str, ...] = ()  # repeated by every fit of these data
    masses: tuple[Value | Range, ...] = ()
    distance: Value | Range | None = None
    parallax: Value | Range | None = None
    options: dict[str, Any] = field(default_factory=dict)  # the keywords of `read` that were given


class Observations:
    """Measurements of companions, relative to their primary or to each other, one row each and sorted by date.

    A row holds a position, a relative proper motion, a relative radial velocity, or several of these. NaN marks what a
    row does not hold. A column is a list, an array or a Quantity, and one number serves every row. Each is afterwards a
    read-only array of the same name, in the units below. Indexing picks rows, as in a numpy array.

    Parameters
    ----------
    epoch : dates
        Julian years, text such as ``"2015-10-04"``, or an astropy Time.
    sep, sep_err, pa, pa_err, seppa_corr : optional
        The separation in mas, the position angle in degrees from north through east, and their errors' correlation.
    raoff, raoff_err, decoff, decoff_err, radec_corr : optional
        A position as offsets east and north, in mas.
    pmra, pmra_err, pmdec, pmdec_err, pm_corr : optional
        The relative proper motion, in mas/yr.
    rv, rv_err : optional
        The companion's radial velocity less the primary's, in km/s.
    object, origin : int, optional
        The body that was measured, from 1 to 7, and the one from which; by default 1, and 0 for the primary.
    object_blend, origin_blend : int, optional
        The number of a second body that was seen as one point with that one.
    instrument : str or list of str, optional
        Tells apart the rows whose errors may differ in kind.
    name : str, optional
        The system's name, for tables and figures.
    default_error : float, optional
        The error, in mas, of any position that has none.
    allow_missing_errors : bool
        Keep such a position with NaN for its error, for a fit that finds the errors itself.

    Examples
    --------
    >>> import fobos
    >>> data = fobos.Observations(
    ...     epoch=[2015.75, 2018.46], sep=[270.4, 249.1], sep_err=[2.6, 1.6], pa=[69.95, 45.5], pa_err=0.5
    ... )
    >>> data
    <Observations: 2 rows, 2015.75 to 2018.46>
    >>> data[data.epoch > 2016].sep.tolist()
    [249.1]
    """

    epoch: Floats
    object: Ints
    sep: Floats
    sep_err: Floats
    pa: Floats
    pa_err: Floats
    seppa_corr: Floats
    raoff: Floats
    raoff_err: Floats
    decoff: Floats
    decoff_err: Floats
    radec_corr: Floats
    pmra: Floats
    pmra_err: Floats
    pmdec: Floats
    pmdec_err: Floats
    pm_corr: Floats
    rv: Floats
    rv_err: Floats
    origin: Ints
    object_blend: Floats
    origin_blend: Floats
    instrument: NDArray[np.str_]
    _lines: Ints  # of the rows in their file; 0 if unknown

    def __init__(
        self,
        *,
        epoch: Any,
        name: str | None = None,
        default_error: Any = None,
        instrument: Any = "",
        allow_missing_errors: bool = False,
        _source: Source | None = None,
        _lines: Any = 0,
        _labels: Sequence[str] | None = None,
        _may_be_empty: bool = False,
        **columns: Any,
    ) -> None:
        source = _source or Source()
        self._source = source if name is None else replace(source, name=str(name))
        table = _gather(to_years(epoch), columns)
        if not (len(table["epoch"]) or _may_be_empty):
            raise InputError("There are no measurements. Give at least one position with its date.")
        check = _Checker(table, _labels)
        check.values()
        if default_error is not None:
            _fill_errors(table, default_error)
        check.errors(allow_missing_errors)
        table["pa"] = table["pa"] % 360 % 360  # twice, since -1e-20 % 360 rounds to 360
        order = np.lexsort([table[column] for column in (*MEASURED, "origin", "object", "epoch")])
        typed: dict[str, Any] = {
            "object": table["object"].astype(np.int64),
            "origin": table["origin"].astype(np.int64),
            "instrument": _to_texts(instrument, "instrument", len(order)),
            "_lines": _to_column(_lines, "_lines", len(order)).astype(np.int64),
        }
        for column, values in (table | typed).items():
            ordered = values[order]
            ordered.flags.writeable = False
            setattr(self, column, ordered)

    @property
    def name(self) -> str:
        """The system's name; empty if none was given."""
        return self._source.name

    def __len__(self) -> int:
        return len(self.epoch)

    def __getitem__(self, rows: Any) -> "Observations":
        """The observations in some rows, chosen as in a numpy array."""
        columns = columns_of(self) | {"_lines": self._lines}
        return rebuilt(self, **{column: values[rows] for column, values in columns.items()})

    def __repr__(self) -> str:
        name = f" of {self.name}" if self.name else ""
        dates = f", {self.epoch[0]:.2f} to {self.epoch[-1]:.2f}" if len(self) else ""
        return f"<Observations{name}: {len(self)} rows{dates}>"


def no_observations(name: str = "") -> Observations:
    """Those of a companion that is known only from its star's motion."""
    return Observations(epoch=np.empty(0), name=name, _may_be_empty=True)


def columns_of(observations: Observations) -> dict[str, Any]:
    """The columns that hold anything, in their usual order. All are numbers but the last, `instrument`."""
    columns = {
        column: getattr(observations, column) for column in UNITS if column != "origin" or observations.origin.any()
    }
    columns = {column: values for column, values in columns.items() if column == "epoch" or not np.isnan(values).all()}
    return columns | {"instrument": observations.instrument} if (observations.instrument != "").any() else columns


def is_from_primary(observations: Observations) -> Bools:
    """The rows that measure one body from the primary alone."""
    return np.asarray(
        (observations.origin == 0) & np.isnan(observations.object_blend) & np.isnan(observations.origin_blend)
    )


def lacks_errors(observations: Observations) -> Bools:
    """The rows whose position lacks either of its errors."""
    columns = [(getattr(observations, name), getattr(observations, f"{name}_err")) for name in POSITIONS]
    return np.array([~np.isnan(values) & np.isnan(errors) for values, errors in columns]).any(axis=0)  # type: ignore[return-value]


def rebuilt(observations: Observations, **changed: Any) -> Observations:
    """A copy with some columns replaced."""
    kept: dict[str, Any] = {"_lines": observations._lines, "allow_missing_errors": lacks_errors(observations).any()}
    return Observations(**(columns_of(observations) | kept | changed), _source=observations._source)


def _gather(epoch: Floats, columns: dict[str, Any]) -> dict[str, Floats]:
    unknown = sorted(set(columns) - set(UNITS))
    if unknown:
        raise InputError(f"Observations have no column {unknown[0]!r}. The columns are {', '.join(UNITS)}, instrument.")
    if len(epoch) > MAX_MEASUREMENTS:
        raise InputError(
            f"There are {len(epoch):,} measurements, and the limit is {MAX_MEASUREMENTS:,} a system. "
            "Average those that are close in time."
        )
    table = {"epoch": epoch}
    for column in list(UNITS)[1:]:
        given = columns.get(column)
        if given is None:
            table[column] = np.full(len(epoch), 1.0 if column == "object" else np.nan)
        else:
            table[column] = _to_column(given, column, len(epoch))
    table["origin"] = np.where(np.isnan(table["origin"]), 0.0, table["origin"])
    return table


def _to_column(given: Any, column: str, length: int) -> Floats:
    unit = UNITS.get(column, "")
    try:
        mask = np.ma.getmaskarray(given) if np.ma.isMaskedArray(given) or hasattr(given, "unmasked") else False
        if getattr(given, "unit", None) is not None:
            given = given.unit.to(unit, np.asarray(getattr(given, "unmasked", given).value, dtype=float))
        elif isinstance(given, list | tuple):
            given = [item.to_value(unit) if hasattr(item, "to_value") else item for item in given]
        values = np.where(mask, np.nan, np.asarray(given, dtype=float))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{column} must hold numbers{f' in {unit}' if unit else ''}.") from None
    return _one_a_row(values, column, length)


def _to_texts(given: Any, column: str, length: int) -> NDArray[np.str_]:
    def to_text(item: Any) -> str:
        if item is None or item is np.ma.masked or (isinstance(item, float) and np.isnan(item)):
            return ""
        return " ".join((item.decode(errors="replace") if isinstance(item, bytes) else str(item)).split())

    is_one = isinstance(given, str | bytes) or not np.iterable(given)
    return _one_a_row(np.array(to_text(given) if is_one else list(map(to_text, given)), dtype=str), column, length)


def _one_a_row(values: NDArray[Any], column: str, length: int) -> NDArray[Any]:
    if values.ndim > 1 or (values.ndim == 1 and len(values) != length):
        raise InputError(f"{column} has {values.size} values for {length} epochs. Give one for each epoch.")
    return values if values.ndim else np.full(length, values)


def _fill_errors(table: dict[str, Floats], default_error: Any) -> None:
    error = to_number(default_error, "mas", "--default-error")
    if not 0 < error < np.inf:
        raise InputError(f"--default-error must be above zero, not {error:g}. Give a typical position error in mas.")
    for column in POSITIONS:
        errors = table[f"{column}_err"]
        missing = np.isfinite(table[column]) & (np.isnan(errors) | (errors == 0))
        errors[missing] = np.degrees(error / table["sep"][missing]) if column == "pa" else error


class _Checker:
    """Refuses the first row that cannot be used, by the label that its reader gave it."""

    def __init__(self, table: dict[str, Floats], labels: Sequence[str] | None) -> None:
        self.table, self.labels = table, labels
        self.has = {column: ~np.isnan(values) for column, values in table.items()}

    def refuse(self, bad: Bools, column: str, problem: str) -> None:
        if np.count_nonzero(bad):  # quicker than any(), which a survey would feel
            row = int(bad.argmax())
            value = self.table[column][row]
            label = self.labels[row] if self.labels else f"Row {row + 1}"
            raise InputError(f"{label}: {column} is {'missing' if np.isnan(value) else f'{value:g}'}. {problem}")

    def values(self) -> None:
        table, has = self.table, self.has
        for column, values in table.items():
            self.refuse(np.isinf(values), column, "Give a finite number.")
        self.refuse(~has["epoch"], "epoch", "Give the date of every measurement.")
        self.refuse(abs(table["epoch"]) > _LATEST_YEAR, "epoch", "Give Julian years, such as 2015.75.")
        self.ends()
        for first, second, _ in PAIRS:
            self.refuse(has[second] & ~has[first], first, f"Give it with {second}, or remove the row.")
            self.refuse(has[first] & ~has[second], second, f"Give it with {first}, or remove the row.")
        self.refuse(has["sep"] & has["raoff"], "raoff", "Give a position once: as sep and pa, or as offsets.")
        empty = ~(has["sep"] | has["raoff"] | has["pmra"] | has["rv"])
        self.refuse(empty, "sep", "Give sep and pa, or raoff and decoff, or remove the row.")
        self.refuse(table["sep"] <= 0, "sep", "A separation must be above zero: correct or remove the row.")
        self.refuse((table["raoff"] == 0) & (table["decoff"] == 0), "raoff", "Both offsets are zero: remove the row.")
        for column in ("sep", "raoff", "decoff"):
            self.refuse(abs(table[column]) > _HALF_SKY, column, "That is wider than the sky: give it in mas.")

    def ends(self) -> None:
        table, has = self.table, self.has
        given = [column for column in ENDS if column == "object" or np.count_nonzero(has[column])]
        for place, column in enumerate(given):
            numbers = table[column]
            self.refuse(numbers >= MOST_BODIES, column, f"That is a ninth body, and fobos fits up to {MOST_BODIES}. "
                        f"Keep the rows of at most {MOST_BODIES - 1} companions, numbered from 1.")  # fmt: skip
            unfit = ~((numbers >= 0) & (numbers == np.floor(numbers))) & (has[column] | (column == "object"))
            self.refuse(unfit, column, "Number the companions 1, 2 and so on; 0 is the primary.")
            for earlier in given[:place]:
                self.refuse(numbers == table[earlier], earlier, f"So is its {column}, but a row measures one body from "
                            "another. Number the companions from 1; 0 is the primary.")  # fmt: skip
        blended = has["object_blend"] | has["origin_blend"]
        self.refuse(blended & has["rv"], "rv", "A blend of two spectra has no one velocity. Remove it from the row.")

    def errors(self, may_be_missing: bool) -> None:
        table, has = self.table, self.has
        for column in MEASURED:
            name = f"{column}_err"
            table[name][~has[column]] = np.nan
            self.refuse(table[name] < 0, name, "An error must be above zero.")
            missing = has[column] & ~(table[name] > 0)
            if column in POSITIONS and may_be_missing:
                table[name][missing] = np.nan
            else:
                self.refuse(missing, name, MISSING_ERROR_ADVICE if column in POSITIONS else "Give the error.")
        for first, _, correlation in PAIRS:
            table[correlation][~has[first]] = np.nan
            self.refuse(abs(table[correlation]) >= 1, correlation, "A correlation must lie between -1 and 1.")
