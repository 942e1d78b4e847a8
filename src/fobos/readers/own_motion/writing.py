"""The star's own motion as CSV that reads back to the same numbers."""

import re
from collections.abc import Iterable, Sequence

from fobos.model.data.acceleration import MOTIONS, Acceleration
from fobos.model.data.velocities import Velocities

# This line settles what a reader would otherwise ask about.
VELOCITY_DECLARATION = "# Each star's own velocity, with body 0 the primary. Units: Julian years, km/s"

_AXES = ("dec", "ra")  # north, east
HGCA_EPOCHS = [[f"epoch_{axis}_{mission}" for axis in _AXES] for mission in ("hip", "gaia")]
HGCA_MOTIONS = [[f"pm{axis}_{motion}" for axis in _AXES] for motion in MOTIONS]
HGCA_ERRORS = [[f"{name}_error" for name in pair] for pair in HGCA_MOTIONS]
HGCA_CORRELATIONS = [f"pmra_pmdec_{motion}" for motion in MOTIONS]
HGCA_PARALLAX = ["parallax_gaia", "parallax_gaia_error"]


def velocities_to_csv(velocities: Velocities) -> str:
    """The clean form, ending in a line break."""
    names = ("epoch", "body", "rv", "rv_err", "instrument")
    rows = zip(*(getattr(velocities, name).tolist() for name in names), strict=True)
    return f"{VELOCITY_DECLARATION}\n{to_csv(names, rows)}"


def acceleration_to_csv(acceleration: Acceleration) -> str:
    """A one-row extract of the catalogue, with the catalogue's own names."""
    row: dict[str, float] = {"hip_id": acceleration.hip}
    row |= zip(HGCA_PARALLAX, acceleration.parallax or (), strict=False)
    for names, values in (
        (HGCA_EPOCHS, acceleration.epochs),
        (HGCA_MOTIONS, acceleration.motion),
        (HGCA_ERRORS, acceleration.error),
        ([HGCA_CORRELATIONS], acceleration.correlation),
    ):
        row |= zip((name for pair in names for name in pair), values.ravel().tolist(), strict=True)
    return to_csv(list(row), [row.values()])


def to_csv(names: Sequence[str], rows: Iterable[Iterable[float | str]]) -> str:
    return "".join(",".join(map(_to_cell, row)) + "\n" for row in (names, *rows))


def _to_cell(value: float | str) -> str:
    if isinstance(value, str):
        return value if re.fullmatch(r"[\w ./+-]*", value) else '"' + value.replace('"', '""') + '"'
    return repr(value)
