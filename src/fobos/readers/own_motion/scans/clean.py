"""The clean form of scans: a row a scan, for one star or many, with each unit in its column's name."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.model.data.scans import Scans
from fobos.readers.own_motion.scans.rows import Row, finish, to_numbers
from fobos.readers.own_motion.writing import to_csv
from fobos.readers.reading import Reading
from fobos.readers.tables.grid import to_text
from fobos.readers.wording import listed

# The columns and their units.
NEEDED = {"mission": "", "epoch": "yr", "parallax_factor": "", "abscissa_mas": "mas", "error_mas": "mas"}
ANGLES = {"angle_rad": "rad", "angle_deg": "deg"}
OPTIONAL = {"reference_epoch": "yr"}

_HEADER = "source,mission,reference_epoch,epoch,angle_rad,parallax_factor,abscissa_mas,error_mas"


def scans_to_csv(scans: Scans | Iterable[Scans], *, header: bool = True) -> str:
    """One star's scans or several stars', ending in a line break. Without the header, it continues a file."""
    rows: list[tuple[float | str, ...]] = [
        (star.source, star.mission, star.reference_epoch, *row)
        for star in ([scans] if isinstance(scans, Scans) else scans)
        for row in np.array([star.epoch, star.angle, star.parallax_factor, star.abscissa, star.error]).T.tolist()
    ]
    text = to_csv(_HEADER.split(","), rows)
    return text if header else text.partition("\n")[2]


def from_rows(source: str, rows: Sequence[Row], scales: Mapping[str, float], reading: Reading) -> Scans:
    def column(name: str) -> Floats:
        try:
            values = [to_numbers(row[name]) for row in rows]
        except InputError as error:
            raise InputError(f"in the column {name}, {error}") from None
        if faulty := [k for k, value in enumerate(values) if len(value) != 1 or not np.isfinite(value[0])]:
            raise InputError(f"the star's row {faulty[0] + 1} needs one number in the column {name}. Correct it.")
        return np.concatenate(values) * scales[name]

    missions = {to_text(row["mission"]).lower() for row in rows}
    references = set(column("reference_epoch").tolist()) if "reference_epoch" in rows[0] else {0.0}
    if len(missions) > 1 or len(references) > 1:
        found = listed([repr(each) for each in sorted(missions if len(missions) > 1 else references)])
        raise InputError(f"its rows differ in mission or reference epoch: {found}. Correct them, or split the file.")
    scans = finish(
        reading,
        mission=missions.pop(),
        source=source,
        reference_epoch=references.pop(),
        epoch=column("epoch"),
        angle=column("angle_rad") if "angle_rad" in rows[0] else np.radians(column("angle_deg")),
        parallax_factor=column("parallax_factor"),
        abscissa=column("abscissa_mas"),
        error=column("error_mas"),
    )
    if not np.diff([scans.epoch, scans.angle, scans.abscissa]).any(axis=0).all():
        raise InputError("a scan is there twice, and would count twice. Give each once.")
    return scans
