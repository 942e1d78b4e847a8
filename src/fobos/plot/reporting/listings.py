"""The data of a fit as tables for the report, each with a copy that reads back to the same numbers."""

import base64
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fobos.model.bodies.tracks import tracks_of
from fobos.model.data.observations import ENDS, UNITS, columns_of, is_from_primary
from fobos.plot.positions import epoch_numbers
from fobos.plot.reporting import repeat
from fobos.readers.formats.clean import to_csv
from fobos.readers.own_motion.scans.clean import scans_to_csv
from fobos.readers.own_motion.writing import acceleration_to_csv, velocities_to_csv
from fobos.results.record import Record

_MOST_ROWS = 100  # of the star's own motion; a longer table shows its two ends
_PAIRS = (
    "A is the primary, B is object 1, and so on. The pair BC is C measured from B, and AB,C is C measured from the "
    "blended light of A and B."
)


def listings(record: Record) -> Iterator[dict[str, Any]]:
    observations, settings = record.observations, record.settings
    if len(observations):
        columns = {(name, UNITS.get(name, "").replace(" ", "")): own for name, own in columns_of(observations).items()}
        heading, notes = "Relative to the primary" * bool(settings.own_motion), list(observations._source.notes)
        if not is_from_primary(observations).all():
            heading = "Relative to each other" * bool(settings.own_motion)
            measured = {key: own for key, own in columns.items() if key[0] not in ENDS}
            columns = {("epoch", "yr"): None, ("pair", ""): [one.label for one in tracks_of(observations)]} | measured
            notes.insert(0, _PAIRS)
        elif not record.bodies.multiple:
            del columns["object", ""]
        numbered = {("no.", ""): [str(number or "") for number in epoch_numbers(record)], **columns}
        yield _listing(heading, numbered, notes, repeat.COPY, to_csv(observations), math.inf)
    if (data := settings.rv) is not None:
        units = {"epoch": "yr", "body": "", "rv": "km/s", "rv_err": "km/s", "instrument": ""}
        columns = {(name, unit): getattr(data, name) for name, unit in units.items()}
        yield _listing("Radial velocities", columns, data.notes, repeat.copy_name(data), velocities_to_csv(data))
    if (data := settings.hgca) is not None:
        columns = {("measured by", ""): ["Hipparcos", "both positions", "Gaia"]}
        for axis, name in ((1, "pmra"), (0, "pmdec")):
            columns |= {(name, "mas/yr"): data.motion[:, axis], (f"{name}_err", "mas/yr"): data.error[:, axis]}
        columns["correlation", ""] = data.correlation
        heading = f"Proper motions of HIP {data.hip}"
        yield _listing(heading, columns, data.notes, repeat.copy_name(data), acceleration_to_csv(data))
    for data in settings.scans or ():
        columns = {("epoch", "yr"): data.epoch, ("angle", "deg"): np.degrees(data.angle)}
        columns |= {("parallax_factor", ""): data.parallax_factor}
        columns |= {("abscissa", "mas"): data.abscissa, ("error", "mas"): data.error}
        heading = f"Scans by {data.mission.title()}" + f" of {data.source}" * bool(data.source)
        yield _listing(heading, columns, data.notes, repeat.copy_name(data), scans_to_csv(data))


def _listing(
    heading: str, columns: Mapping[tuple[str, str], Any], notes: Any, name: str, copy: str, most: float = _MOST_ROWS
) -> dict[str, Any]:
    rows, notes = [tuple(map(_cell, row)) for row in zip(*columns.values(), strict=True)], list(notes)
    if len(rows) > most:
        end = _MOST_ROWS // 2
        notes.insert(0, f"These are the first and the last {end} of {len(rows):,} rows. The copy below has them all.")
        rows = [*rows[:end], ("…",) * len(columns), *rows[-end:]]
    encoded = base64.b64encode(copy.encode()).decode()
    return {"heading": heading, "columns": list(columns), "rows": rows, "notes": notes, "name": name, "csv": encoded}


def _cell(value: Any) -> str:
    return value if isinstance(value, str) else "" if math.isnan(value) else f"{value:.9g}"
