"""Position angles that were measured from the north of their own date."""

import math

import numpy as np

from fobos.model.data.dates import LATEST_YEAR
from fobos.readers.reading import Reading


def refer_to_2000(reading: Reading, coordinates: tuple[float, float] | None) -> None:
    """With --precess, turn the angles to the north of J2000; without it, warn if that would matter.

    It is not done unasked, since the files do not say which of their angles are in ICRS already.
    `coordinates` are the right ascension and declination in degrees.
    """
    if coordinates is None:
        if reading.options.precess:
            raise reading.error("", "--precess needs the system's coordinates, which the file lacks. Add them.")
        reading.notes.append("Position angles are as written, not precessed.")
        return
    rows = [row for row in reading.rows if "pa" in row and abs(row.get("epoch", math.nan)) <= LATEST_YEAR]
    turns = list(zip(rows, _north_of_date(*coordinates, [row["epoch"] for row in rows]), strict=True))
    largest = max((abs(turn) for _, turn in turns), default=0.0)
    if reading.options.precess:
        for row, turn in turns:
            row["pa"] += turn
        reading.notes.append(f"Position angles are precessed to J2000, by up to {largest:.2g} degrees.")
        return
    reading.notes.append(f"Position angles are as written; --precess would turn them by up to {largest:.2g} degrees.")
    if any(abs(turn) > 0.5 * _angle_error(row, reading) for row, turn in turns):
        reading.warnings.append(
            f"Precession turns these position angles by up to {largest:.2g} degrees, which their errors do not hide. "
            "If they refer to the equinox of their dates, as is the custom in this format, give --precess."
        )


def _north_of_date(ra: float, dec: float, years: list[float]) -> list[float]:
    """The position angle in J2000, in degrees, at which a star saw the mean pole of each year (IAU 2006)."""
    import erfa

    _, precession, _ = erfa.bp06(*erfa.epj2jd(years))
    return list(np.degrees(erfa.pap(erfa.s2c(math.radians(ra), math.radians(dec)), precession[:, 2])).tolist())


def _angle_error(row: dict[str, float], reading: Reading) -> float:
    assumed = reading.options.default_error or math.inf
    return row.get("pa_err") or math.degrees(assumed / (row.get("sep") or math.nan))
