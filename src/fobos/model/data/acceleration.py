"""A star's three proper motions in the Hipparcos-Gaia Catalog of Accelerations (Brandt 2021)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.model.data.dataset import Dataset, to_array
from fobos.model.data.dates import LATEST_YEAR
from fobos.model.data.values import Value, to_count, to_value

MOTIONS = ("hip", "hg", "gaia")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Acceleration(Dataset):
    """The last axis of each table is (north, east), and the east includes cos δ. The arrays are read-only."""

    KIND: ClassVar[str] = "accelerations"

    hip: int
    epochs: Floats  # [Hipparcos or Gaia, axis], in Julian years
    motion: Floats  # [one of MOTIONS, axis], in mas/yr
    error: Floats
    correlation: Floats  # [one of MOTIONS], between the axes
    parallax: Value | None = None  # mas

    def __post_init__(self) -> None:
        super().__post_init__()
        self._keep(
            hip=to_count(self.hip, "The Hipparcos number", 1),
            epochs=to_array(self.epochs, "epochs", "yr", (2, 2)),
            motion=to_array(self.motion, "motion", "mas/yr", (3, 2)),
            error=to_array(self.error, "error", "mas/yr", (3, 2)),
            correlation=to_array(self.correlation, "correlation", "", (3,)),
            parallax=None if self.parallax is None else to_value(self.parallax, "mas", "The parallax"),
        )
        if not ((abs(self.epochs) <= LATEST_YEAR).all() and (self.epochs[0] < self.epochs[1]).all()):
            raise InputError(f"HIP {self.hip}: the epochs must be Julian years, with Hipparcos's before Gaia's.")
        for name, motion, error, correlation in zip(MOTIONS, self.motion, self.error, self.correlation, strict=True):
            for fine, problem in (
                (np.isfinite(motion).all(), "needs a number on both axes"),
                ((np.isfinite(error) & (error > 0)).all(), "needs an error above zero on both axes"),
                (abs(correlation) < 1, "needs a correlation between -1 and 1"),
            ):
                if not fine:
                    raise InputError(f"HIP {self.hip}: the proper motion {name!r} {problem}. Correct it.")

    def __len__(self) -> int:
        return len(MOTIONS)

    def __repr__(self) -> str:
        return f"<Acceleration of HIP {self.hip}>"
