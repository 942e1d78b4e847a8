"""Epoch astrometry: one mission's measurements of one star, each along the direction of a scan."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.model.data.dataset import Dataset, refuse_rows, to_array
from fobos.model.data.dates import LATEST_YEAR
from fobos.model.data.values import to_choice, to_number

REFERENCE_EPOCHS = {"gaia": 2017.5, "hipparcos": 1991.25}
MIN_SCANS = 12  # a star's five parameters and an orbit's seven
MAX_SCANS = 10_000
_UNITS = {"error": "mas", "abscissa": "mas", "parallax_factor": "", "angle": "rad", "epoch": "yr"}
_HALF_SKY = 6.48e8  # mas


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scans(Dataset):
    """One scan a row, sorted by date, in read-only arrays. With t the years since `reference_epoch`,

    abscissa = (east + pm_east t) sin(angle) + (north + pm_north t) cos(angle) + parallax * parallax_factor + orbit.
    """

    KIND: ClassVar[str] = "scans"

    mission: str  # one of REFERENCE_EPOCHS
    epoch: Floats  # Julian years
    angle: Floats  # radians, from north through east
    parallax_factor: Floats
    abscissa: Floats  # mas
    error: Floats
    source: str = ""  # Gaia's source_id or the Hipparcos number; empty if the file names none
    reference_epoch: float = 0.0  # zero stands for the mission's own
    reduction: str = field(default="", compare=False)  # of Hipparcos's data, if known: "1997" or "2007"

    def __post_init__(self) -> None:
        super().__post_init__()
        mission = to_choice(self.mission, "The mission", tuple(REFERENCE_EPOCHS))
        reference = to_number(self.reference_epoch, "yr", "The reference epoch") or REFERENCE_EPOCHS[mission]
        if not abs(reference) <= LATEST_YEAR:
            raise InputError(f"The reference epoch must be a Julian year, not {reference:g}.")
        shape = to_array(self.epoch, "epoch", "yr").shape
        check_count(shape[0])
        columns = {name: to_array(getattr(self, name), name, unit, shape) for name, unit in _UNITS.items()}
        for name, limit, advice in (
            ("epoch", LATEST_YEAR, "a Julian year"),
            ("angle", 2 * np.pi + 1e-3, "in radians, within a turn"),
            ("parallax_factor", 1.1, "between -1 and 1, or very nearly"),
            ("abscissa", _HALF_SKY, "a number, in mas"),
            ("error", _HALF_SKY, "above zero, in mas"),
        ):
            fine = (abs(columns[name]) <= limit) & (name != "error" or columns[name] > 1e-9)
            refuse_rows(~fine, np.zeros(shape, dtype=np.int64), f"{name} must be {advice}.")
        order = np.lexsort(list(columns.values()))
        self._keep(mission=mission, source=str(self.source), reference_epoch=reference)
        self._keep(**{name: values[order] for name, values in columns.items()})
        if np.ptp(self.angle) < np.radians(4 * np.pi):
            raise InputError("The scans' angles all lie within 13°. If they are radians, the table must say so.")
        if np.linalg.matrix_rank(self.design(), rtol=1e-6) < 5:
            raise InputError(
                "The scans' times and angles are too alike to fix a position, a parallax and a proper motion. "
                "Give all of the star's scans."
            )

    def design(self) -> Floats:
        """Each abscissa's derivatives by a single star's east, north, parallax, pm_east and pm_north."""
        return single_star_design(self.epoch - self.reference_epoch, self.angle, self.parallax_factor)

    def __len__(self) -> int:
        return len(self.epoch)

    def __repr__(self) -> str:
        of = f" of {self.source}" if self.source else ""
        return f"<Scans{of} by {self.mission.title()}: {len(self)} rows, {self.epoch[0]:.2f} to {self.epoch[-1]:.2f}>"


def single_star_design(time: Floats, angle: Floats, parallax_factor: Floats) -> Floats:
    east, north = np.sin(angle), np.cos(angle)
    return np.column_stack([east, north, parallax_factor, time * east, time * north])


def check_count(count: int) -> None:
    if count < MIN_SCANS:
        raise InputError(
            f"Too few scans are usable: {count}, where a star and its orbit need at least {MIN_SCANS}. Give all of "
            "the star's scans, or fit it without them."
        )
    if count > MAX_SCANS:
        raise InputError(f"There are {count:,} scans, and the limit is {MAX_SCANS:,} a star. Give one star's rows.")
