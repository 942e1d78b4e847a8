"""Gaia's epoch astrometry: the archive's layout, with a row a transit and arrays of CCDs; and Gaia BH3's table."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from fobos.arrays import Bools, Floats
from fobos.errors import InputError
from fobos.model.data import dates
from fobos.model.data.scans import Scans, check_count
from fobos.readers.own_motion.scans.rows import Row, finish, to_numbers
from fobos.readers.reading import Reading
from fobos.readers.tables.grid import Grid
from fobos.readers.wording import counted

# The columns and their units.
NEEDED = {
    "obs_time_tcb": "ns",
    "obs_time_bary_corr": "ns",
    "scan_pos_angle": "deg",
    "parallax_factor_al": "",
    "centroid_pos_al": "mas",
    "centroid_pos_error_al": "mas",
    "used_by_agis_al": "",
}
OPTIONAL = {"multipeak": "", "blended": ""}

_ORIGIN = 2010.0  # of obs_time_tcb: JD 2455197.5
_YEAR = dates.DAYS_PER_YEAR * 86400  # seconds
_LONGEST_TRANSIT = 600 / _YEAR  # one takes under a minute, and the next comes 106 minutes later
_MOST_CCDS = 10
_MISSION = (2014, 2026)
_BH3_ROW = re.compile(r"\s*\d{15,19}[\s,;]+\d[\s,;]+24\d{5}[.,]")


def from_transits(source: str, rows: Sequence[Row], scales: Mapping[str, float], reading: Reading) -> Scans:
    """`scales` turn each column into its unit. A row may also hold a single CCD."""
    *names, _ = NEEDED
    used_ccds, total, doubted = [np.empty((len(names), 0))], 0, 0
    for row in rows:
        flags = to_numbers(row["used_by_agis_al"])
        total += len(flags)
        if not np.isin(flags[~np.isnan(flags)], (0, 1)).all():
            raise InputError("used_by_agis_al holds something else than true and false. Get the file again.")
        if (flags == 1).any():
            ccds = np.array([_per_ccd(row, name, len(flags)) for name in names])
            used_ccds.append(ccds[:, flags == 1])
            doubted += any((to_numbers(row[name]) == 1).any() for name in OPTIONAL if name in row)
    in_units = np.hstack(used_ccds) * np.array([scales[name] for name in names])[:, None]
    time, correction, angle, factor, abscissa, error = in_units
    if doubted:
        reading.warnings.append(f"Gaia marks {counted(doubted, 'transit')} as blended or double. They are kept.")
    reading.notes.append(f"Skipped {total - len(time):,} of {total:,} CCDs, which Gaia's own solution does not use.")
    reading.notes.append(
        "The times are corrected to the barycentre. The excess noise and the colour term are left out."
    )
    return _averaged(source, _ORIGIN + (time + correction) / (1e9 * _YEAR), angle, factor, abscissa, error, reading)


def _per_ccd(row: Row, name: str, count: int) -> Floats:
    try:
        values = to_numbers(row[name])
    except InputError as error:
        raise InputError(f"in the column {name}, {error}") from None
    is_per_transit = name in ("obs_time_bary_corr", "parallax_factor_al", "scan_pos_angle")
    if len(values) == count:
        return values
    if len(values) == 0 or (len(values) == 1 and (is_per_transit or np.isnan(values[0]))):
        return np.full(count, values[0] if len(values) else np.nan)
    raise InputError(f"a transit has {len(values)} values of {name} for its {count} CCDs. Get the file again.")


def is_bh3(lines: Sequence[str]) -> bool:
    return any(_BH3_ROW.match(line.replace('"', "")) for line in lines[:50])


def from_bh3(table: Grid, reading: Reading) -> Scans:
    """A row a CCD: transit, CCD, JD, abscissa, error, parallax factor, angle in degrees, and 1 to reject it."""
    numbers = np.array([table.numbers(index) for index in range(8)])
    for row, values in zip(table.rows, numbers.T, strict=True):
        if len(row.cells) < 8 or any(row.cells[8:]) or values[7] not in (0, 1):
            raise InputError(
                f"{row.place} is not eight numbers that end in 0 or 1, as in Gaia BH3's epochast.dat. Correct it."
            )
    jd, abscissa, error, factor, angle = numbers[2:7, numbers[7] == 0]
    reading.notes.append(f"Skipped {len(table.rows) - len(jd):,} of {len(table.rows):,} CCDs, which are flagged.")
    reading.assumed.append("the columns and units of Gaia BH3's epochast.dat")
    return _averaged("", dates.from_mjd(jd - dates.JD_OF_MJD_ZERO), angle, factor, abscissa, error, reading)


def _averaged(
    source: str, epoch: Floats, degrees: Floats, factor: Floats, abscissa: Floats, error: Floats, reading: Reading
) -> Scans:
    """A row a transit: the weighted mean of its CCDs, which share their systematic errors."""
    ccds = np.array([epoch, degrees, factor, abscissa, error])
    whole: Bools = np.isfinite(ccds).all(axis=0) & (error > 1e-9) & (error < 1e9)
    if not whole.all():
        reading.warnings.append(f"Skipped {counted(int((~whole).sum()), 'CCD')} marked as good but lacking a value.")
    ccds = ccds[:, whole]
    epoch, degrees, factor, abscissa, error = ccds[:, np.lexsort(ccds[[3, 0]])]
    if ((epoch < _MISSION[0]) | (epoch > _MISSION[1])).any():
        raise InputError(
            f"its times run from the year {epoch[0]:.6g} to {epoch[-1]:.6g}, and so are not Gaia's. obs_time_tcb must "
            "count nanoseconds from 2010.0, and a JD must be whole."
        )
    starts = np.flatnonzero(np.diff(epoch, prepend=-np.inf) > _LONGEST_TRANSIT)
    check_count(len(starts))
    is_repeated = ((np.diff(epoch) == 0) & (np.diff(abscissa) == 0)).any()
    if is_repeated or np.diff(starts, append=len(epoch)).max() > _MOST_CCDS:
        raise InputError("a transit is there twice, and would count twice. Give each once, from one reduction.")
    weight = error**-2.0
    total = np.add.reduceat(weight, starts)

    def mean(values: Floats) -> Floats:
        return np.add.reduceat(weight * values, starts) / total

    reading.notes.append(f"The {len(epoch):,} CCDs are averaged into {counted(len(starts), 'transit')}.")
    return finish(
        reading,
        mission="gaia",
        source=source,
        epoch=mean(epoch),
        angle=np.arctan2(mean(np.sin(np.radians(degrees))), mean(np.cos(np.radians(degrees)))),
        parallax_factor=mean(factor),
        abscissa=mean(abscissa),
        error=total**-0.5,
    )
