"""Hipparcos's intermediate data, of 1997 and of 2007. They hold residuals, to which the solution is added again."""

import math
import re
from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.model.data.scans import REFERENCE_EPOCHS, Scans, check_count, single_star_design
from fobos.readers import cells
from fobos.readers.own_motion.scans.rows import finish
from fobos.readers.reading import Reading
from fobos.readers.wording import counted

_FIELD_1997 = re.compile(r"\s*IH(\d)\s*:\s*(\S+)")
_DVD_HEADER = re.compile(r"\s*(?:\d+\s+){6}-?\d+\.\d+\s+\d+\s*$")
_PARALLAX_LINE = re.compile(r"#\s*(?:plx|parallax)\s*[:=]?\s*(-?\d+\.?\d*)\s*(?:mas)?\s*$", re.IGNORECASE)
_DOUBLE = "Hipparcos treated the star as double or variable, so its abscissae may not be those of one photocentre."
_USE_JAVA = "Give the star's file from ESA's Hipparcos 2 Interactive Data Access Tool, or that of 1997."
_F2_ROUNDING = 0.05


class _Residuals(NamedTuple):
    time: Floats  # years from 1991.25
    angle: Floats
    parallax_factor: Floats
    value: Floats
    error: Floats

    def only(self, rows: Any) -> "_Residuals":
        return _Residuals(*np.array(self)[:, rows])

    def design(self, parameters: int = 5) -> Floats:
        """A single star's, and then that of an acceleration and of its rate of change."""
        single = single_star_design(self.time, self.angle, self.parallax_factor)
        higher = [single[:, :2] * (self.time**order / math.factorial(order))[:, None] for order in (2, 3)]
        return np.hstack([single, *higher])[:, :parameters]

    def explained(self, parameters: int) -> float:
        """How far χ² falls when a solution is fitted. It does not, for the residuals of that solution."""
        design = self.design(parameters) / self.error[:, None]
        fitted = design @ np.linalg.lstsq(design, self.value / self.error)[0]
        return float(fitted @ fitted)

    def goodness(self) -> float:
        """The catalogue's F2, which is a standard normal for a good five-parameter fit."""
        freedom = len(self.time) - 5
        reduced = float(np.sum((self.value / self.error) ** 2)) / freedom
        return math.sqrt(4.5 * freedom) * (math.cbrt(reduced) + 2 / (9 * freedom) - 1)


def recognises(lines: Sequence[str]) -> bool:
    return any(_FIELD_1997.match(line) or _DVD_HEADER.match(line) or "IORB" in line for line in lines[:100])


def read(lines: Sequence[str], reading: Reading) -> Scans:
    if any(map(_FIELD_1997.match, lines)):
        return _read_1997(lines, reading)
    comments = [line.strip().lstrip("#").split() for line in lines if line.lstrip().startswith("#")]
    numbered = [(k, line) for k, line in enumerate(lines, 1) if line.strip() and not line.lstrip().startswith("#")]
    if numbered and _DVD_HEADER.match(numbered[0][1]):
        stated = [float(found[1]) for line in lines if (found := _PARALLAX_LINE.match(line.strip()))]
        return _read_dvd(numbered, stated[0] if stated else None, reading)
    header: dict[str, str] = {}
    for names, values in zip(comments, comments[1:], strict=False):  # noqa: RUF007
        if names[:1] in (["HIP"], ["Hp"], ["RAdeg"]):
            header |= zip(names, values, strict=False)
    return _read_java(header, numbered, reading)


def _corrupt(problem: str, advice: str = "Get it again.") -> InputError:
    return InputError(f"this Hipparcos file is corrupt: {problem}. {advice}")


def _stated(header: dict[str, str], *names: str) -> Floats:
    for name in names:
        if not (cells.is_plain_number(header.get(name, "")) and abs(float(header[name])) < 1e7):
            raise _corrupt(f"its header has no number for {name}")
    return np.array([float(header[name]) for name in names])


def _numbers(number: int, words: Sequence[str], count: int) -> list[float]:
    if len(words) != count or not all(cells.is_plain_number(word) and abs(float(word)) < 1e7 for word in words):
        raise _corrupt(f"line {number} is not a row of its table")
    return list(map(float, words))


def _check_rows(found: int, stated: float) -> None:
    if found != stated:
        raise _corrupt(f"it has {found} rows where its header says {stated:g}")


def _to_residuals(numbers: Sequence[int], *columns: Floats) -> _Residuals:
    time, east, north, factor, value, error = columns
    fine = (abs(np.hypot(east, north) - 1) < 0.01) & (abs(time) < 2.5) & (abs(factor) < 1.1)
    if not fine.all():
        raise _corrupt(f"line {numbers[int(fine.argmin())]} has an impossible time, direction or parallax factor")
    return _Residuals(time, np.arctan2(east, north), factor, value, error)


def _restored(
    hip: float, rows: _Residuals, solution: Floats, skipped: int, reading: Reading, reduction: str = "2007"
) -> Scans:
    """`solution` is the parallax, the two motions, and any higher terms."""
    reading.notes.append(f"Skipped {counted(skipped, 'row')} that the catalogue rejects.")
    reading.notes.append(f"A parallax of {solution[0]:g} mas is added to the residuals. The errors are as stated.")
    return finish(
        reading,
        mission="hipparcos",
        reduction=reduction,
        source=f"{hip:.0f}",
        epoch=REFERENCE_EPOCHS["hipparcos"] + rows.time,
        angle=rows.angle,
        parallax_factor=rows.parallax_factor,
        abscissa=rows.value + rows.design(2 + len(solution))[:, 2:] @ solution,
        error=rows.error,
    )


def _read_1997(lines: Sequence[str], reading: Reading) -> Scans:
    """These residuals are always from five parameters alone, so they still hold an acceleration or an orbit."""
    header = {f"IH{found[1]}": found[2] for line in lines if (found := _FIELD_1997.match(line))}
    if sum(bool(re.match(r"\s*IH1\s*:", line)) for line in lines) > 1:
        raise InputError("it holds several stars' Hipparcos data. Save one star's in a file of its own.")
    orbits: dict[float, list[tuple[int, str, list[float]]]] = {}
    found_rows = [(k, line) for k, line in enumerate(lines, 1) if re.match(r"\s*\d+\s*\|", line)]
    for number, line in found_rows:
        orbit, consortium, *words = (word.strip() for word in re.sub("<[^>]*>", "", line).split("|"))
        values = _numbers(number, [*words[:7], "".join(words[7:]) or "0"], 8)
        if consortium not in ("F", "N", "f", "n") or len(words) > 8 or (consortium.isupper() and values[6] <= 0):
            raise _corrupt(f"line {number} is not a row of its table")
        if consortium.isupper():
            orbits.setdefault(float(orbit), []).append((number, consortium, values))
    _check_rows(len(found_rows), _stated(header, "IH9")[0])
    check_count(len(orbits))
    east, north, factor, by_east, by_north, value, error = np.array([_merged(each) for each in orbits.values()]).T
    time = (by_east * east + by_north * north) / np.maximum(east**2 + north**2, 1e-9)
    rows = _to_residuals([each[0][0] for each in orbits.values()], time, east, north, factor, value, error)
    if header.get("IH8") in ("C", "V", "-"):
        reading.warnings.append(_DOUBLE)
    kept = sum(map(len, orbits.values()))
    reading.notes.append(f"The {kept} rows of 1997 are merged into {len(orbits)}, with the consortia's correlations.")
    hip, *solution = _stated(header, "IH1", "IH5", "IH6", "IH7")
    return _restored(hip, rows, np.array(solution), len(found_rows) - kept, reading, "1997")


def _merged(rows: Sequence[tuple[int, str, list[float]]]) -> list[float]:
    """The two consortia's reductions of one orbit, as the one measurement that they are."""
    values = np.array([numbers for _, _, numbers in rows])
    if len(rows) == 1:
        return list(values[0, :7])
    correlation = values[0, 7]
    if (
        sorted(consortium for _, consortium, _ in rows) != ["F", "N"]
        or values[1, 7] != correlation
        or abs(correlation) >= 1
    ):
        raise _corrupt(f"lines {rows[0][0]} and {rows[-1][0]} are not the F and N of one orbit, with one correlation")
    covariance = np.outer(values[:, 6], values[:, 6]) * [[1, correlation], [correlation, 1]]
    weights = np.linalg.solve(covariance, np.ones(2))
    return [*(weights @ values[:, :6] / weights.sum()), weights.sum() ** -0.5]


def _rows_of_2007(numbered: Sequence[tuple[int, str]], stated: float) -> _Residuals:
    # A wide negative number touches the one before it.
    table = [_numbers(number, re.sub(r"(?<=\d)-", " -", line).split(), 7) for number, line in numbered]
    _check_rows(len(table), stated)
    check_count(len(table))
    _, time, factor, east, north, value, error = np.array(table).T  # CPSI multiplies the east
    return _to_residuals([number for number, _ in numbered], time, east, north, factor, value, error)


def _solution_type(code: float, reading: Reading) -> int:
    if code % 10 not in (1, 5, 7, 9):
        raise InputError(
            f"its solution is of type {code:g}, which cannot be added to its residuals. Give the 1997 file."
        )
    if code >= 10:
        reading.warnings.append(_DOUBLE)
    if code % 10 == 1:  # the header's `var` cannot undo it: Betelgeuse has 0.15, and errors that all lie near 2.47
        reading.warnings.append(
            "The Hipparcos solution is stochastic: its errors include the star's own scatter, which may be an orbit, "
            "so the evidence for one is understated. The star's file of 1997 may show more."
        )
    return int(code % 10)


def _read_java(header: dict[str, str], numbered: Sequence[tuple[int, str]], reading: Reading) -> Scans:
    hip, count, observed, code = _stated(header, "HIP", "NRES", "NOB", "isol_n")
    every = _rows_of_2007(numbered, count)
    if count > observed:
        raise _corrupt(
            f"it has {count:g} residuals for {observed:g} observations, which puts them out of step with their scans",
            "Some 6,600 files of the 2007 reduction are so: give the star's file of 1997.",
        )
    rows, kind = every.only(every.error > 0), _solution_type(code, reading)
    check_count(len(rows.time))
    solution = _stated(header, "Plx", "pm_RA", "pm_DE")
    if rows.explained(max(kind, 5)) > 1:
        raise _corrupt("its residuals are not those of its own solution", "Get it again, or give the file of 1997.")
    if kind > 5:
        solution = np.append(solution, _higher_terms(header, kind, rows))
        reading.notes.append(f"The accelerations of the {kind}-parameter solution are added to the residuals.")
    return _restored(hip, rows, solution, int(count) - len(rows.time), reading)


def _higher_terms(header: dict[str, str], kind: int, rows: _Residuals) -> Floats:
    """The accelerations to add, if the header's errors bear out their scale.

    The origins of their polynomials do not matter, since those only shift the position and the proper motion.
    """
    names = ["dpmRA", "dpmDE", "ddpmRA", "ddpmDE"][: kind - 5]
    terms, errors = _stated(header, *names), _stated(header, "e_Plx", *(f"e_{name}" for name in names))
    design = rows.design(kind) / rows.error[:, None]
    formal = np.sqrt(abs(np.diag(np.linalg.pinv(design.T @ design))))[[2, *range(5, kind)]]
    if not (abs(errors * formal[0] - formal * errors[0]) < 0.25 * formal * errors[0]).all():
        raise InputError(f"its errors do not fit its {kind}-parameter solution. Give the star's file of 1997.")
    return terms


def _read_dvd(numbered: Sequence[tuple[int, str]], parallax: float | None, reading: Reading) -> Scans:
    hip, _, count, _, code, _, goodness, percent = map(float, numbered[0][1].split())
    every, kind = _rows_of_2007(numbered[1:], count), _solution_type(code, reading)
    if kind > 5:
        raise InputError(f"this file of the 2007 DVD lacks the accelerations of its solution. {_USE_JAVA}")
    if parallax is None:
        raise InputError(
            "this file of the 2007 DVD lacks the parallax that was taken out of its residuals. Add the line "
            f"'# parallax P', where P is the Plx of HIP {hip:.0f} in VizieR's I/311 and no other catalogue. Or else "
            f"{_USE_JAVA[0].lower()}{_USE_JAVA[1:]}"
        )
    rows = _without_rejected(every.only(every.error > 0), goodness, percent)
    reading.notes.append(
        "The file has no proper motion, so its scans measure only the difference from the catalogue's."
    )
    return _restored(hip, rows, np.array([parallax]), int(count) - len(rows.time), reading)


def _without_rejected(rows: _Residuals, goodness: float, percent: float) -> _Residuals:
    """The DVD marks no row. The rejected ones are the outliers without which its solution and its F2 come back."""
    count = len(rows.time)
    check_count(count)
    worst = np.argsort(-abs(rows.value / rows.error))[:10]
    for rejected in range(min(int((percent + 1) * count / 100), len(worst), count - 6) + 1):
        choices = [rows.only(np.setdiff1d(np.arange(count), left)) for left in combinations(worst, rejected)]
        fitting = [kept for kept in choices if abs(kept.goodness() - goodness) < _F2_ROUNDING + 0.002 * abs(goodness)]
        if fitting and (best := min(fitting, key=lambda kept: kept.explained(5))).explained(5) < 1:
            return best
    raise _corrupt(f"no choice of rejected rows gives the solution and the F2 of {goodness:g} in its header", _USE_JAVA)
