"""Radial velocities of the stars themselves, each on its instrument's own zero point."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from fobos.arrays import Floats, Ints
from fobos.errors import InputError
from fobos.model.data.dataset import Dataset, refuse_rows, to_array
from fobos.model.data.dates import LATEST_YEAR
from fobos.model.data.observations import MOST_BODIES

MAX_VELOCITIES = 50_000
LIGHT_SPEED = 299_792.458  # km/s


def _in_every_row(value: Any, *, compare: bool = True) -> Any:
    return field(default=value, compare=compare)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Velocities(Dataset):
    """One velocity a row, sorted by date. Each column becomes a read-only array, and one value serves every row."""

    KIND: ClassVar[str] = "velocities"

    epoch: Floats  # Julian years
    rv: Floats  # km/s, positive when receding
    rv_err: Floats
    body: Ints = _in_every_row(0)  # noqa: RUF009 (0 is the primary)
    instrument: NDArray[np.str_] = _in_every_row("")  # noqa: RUF009
    line: Ints = _in_every_row(0, compare=False)  # noqa: RUF009 (in its file; 0 if unknown)

    def __post_init__(self) -> None:
        super().__post_init__()
        epoch = to_array(self.epoch, "epoch", "yr")
        if not 0 < len(epoch) <= MAX_VELOCITIES:
            advice = "Average those that are close in time" if len(epoch) else "Give at least one, with its date"
            raise InputError(f"There are {len(epoch):,} velocities, not 1 to {MAX_VELOCITIES:,}. {advice}.")
        rv, rv_err = (to_array(getattr(self, name), name, "km/s", epoch.shape) for name in ("rv", "rv_err"))
        body = to_array(self.body, "body", "", epoch.shape)
        line = np.nan_to_num(to_array(self.line, "line", "", epoch.shape)).astype(np.int64)
        instrument = np.array(self.instrument, dtype=str)
        if instrument.shape not in ((), epoch.shape):
            raise InputError(f"instrument must be one name or {len(epoch)}, not {instrument.size}.")
        for fine, problem in (
            (abs(epoch) <= LATEST_YEAR, "the epoch is not a Julian year. Give one such as 2015.75."),
            (abs(rv) < LIGHT_SPEED, "the velocity is missing or faster than light. Give it in km/s."),
            ((rv_err > 0) & (rv_err < LIGHT_SPEED), "the velocity needs an error above zero, in km/s."),
            (np.isin(body, range(MOST_BODIES)), f"body must be 0 for the primary, or 1 to {MOST_BODIES - 1}."),
        ):
            refuse_rows(~fine, line, problem)
        columns: dict[str, Any] = {
            "rv_err": rv_err,
            "rv": rv,
            "instrument": np.broadcast_to(instrument, epoch.shape),
            "body": body.astype(np.int64),
            "epoch": epoch,
        }
        order = np.lexsort(list(columns.values()))
        self._keep(line=line[order], **{name: values[order] for name, values in columns.items()})

    def __len__(self) -> int:
        return len(self.epoch)

    def __repr__(self) -> str:
        return f"<Velocities: {len(self)} rows, {self.epoch[0]:.2f} to {self.epoch[-1]:.2f}>"
