"""What a fit made of its data: each group's jitter, and the rows that are probably flipped or wild."""

from typing import Any

import numpy as np

from fobos.model.terms.real_positions import RealPositions
from fobos.results.intervals import describe
from fobos.results.record import Record

_PROBABLE = 0.5


def groups(record: Record) -> list[dict[str, Any]]:
    """Of positions whose errors were not taken as stated. `jitter` is None unless it was fitted."""
    positions = record.system.positions
    if not isinstance(positions, RealPositions):
        return []
    each = [positions.data.sep[positions.group_of[positions.data.row] == k] for k in range(len(positions.groups))]
    return [
        {
            "instrument": group.instrument,
            "errors_stated": group.stated,
            "rows": len(sep),
            "median_sep": float(np.median(sep)),
            "column": (column := f"jitter{group.suffix}" if positions.errors.jitter else None),
            "jitter": column and describe(record.columns[column], "mas"),
        }
        for group, sep in zip(positions.groups, each, strict=True)
    ]


def group_name(group: dict[str, Any]) -> str:
    count, whose = group["rows"], f" of {group['instrument']}" if group["instrument"] else ""
    return f"the {count} row{'s' * (count > 1)}{whose} {'with' if group['errors_stated'] else 'without'} errors"


def rows(record: Record) -> list[dict[str, Any]]:
    """One for each of `record.positions`, if flips or wild rows were allowed for."""
    found, observations = record.diagnostics.findings.get("positions"), record.observations
    data = record.system.positions.data
    return [
        {
            "epoch": float(observations.epoch[row]),
            "object": int(observations.object[row]),
            "line": int(observations._lines[row]) or None,
            "instrument": str(observations.instrument[row]),
            "p_flipped": found["flipped"][k],
            "p_wild": found["wild"][k],
            "pair": record.bodies.tracks[data.body[k]].label,
        }
        for k, row in enumerate(data.row.tolist() if found else ())
        if found
    ]


def doubtful_rows(record: Record) -> list[tuple[int, str, float]]:
    """The place of each row that is probably "flipped" or "wild", with that word and its probability."""
    return [
        (k, word, row[f"p_{word}"])
        for k, row in enumerate(rows(record))
        for word in ("flipped", "wild")
        if row[f"p_{word}"] > _PROBABLE
    ]


def line_word(record: Record) -> str:
    return "line" if record.observations._source.path else "row"


def row_name(record: Record, k: int, detail: str = "") -> str:
    """The date of one of `system.measurements`, then in brackets its line in the file and any `detail`."""
    data, observations = record.system.measurements, record.observations
    line = int(observations._lines[data.row[k]])
    aside = ", ".join(filter(None, [detail, f"{line_word(record)} {line}" * bool(line)]))
    whose = f" of {record.bodies.tracks[data.body[k]]}" * record.bodies.multiple
    return f"{observations.epoch[data.row[k]]:.4f}{whose}" + f" ({aside})" * bool(aside)
