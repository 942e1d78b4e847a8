"""A fit in brief: as data for JSON, and as the lines of a table."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np

from fobos.model.columns import ORBIT_COLUMNS, is_circular, mass_names, split_name, unit_of
from fobos.model.data.dates import DAYS_PER_YEAR
from fobos.model.data.values import Range
from fobos.results import findings, own_motion
from fobos.results.intervals import describe, peaks
from fobos.results.own_motion import JUPITERS_A_SUN, SMALL_MASS
from fobos.results.periods import SHORT_PERIOD
from fobos.results.record import Record

ALIGNED = 30.0  # degrees
KOZAI_LIDOV = (39.2, 140.8)
CRITERIA = {
    "mardling-aarseth": "Mardling & Aarseth (1999)",
    "petrovich": "Petrovich (2015)",
    "non-crossing": "the rule that orbits do not cross",
    "auto": "Petrovich (2015) for planets and Mardling & Aarseth (1999) for the rest",
}
HEADINGS = ("", "unit", "median", "68% interval", "95% interval")
NOT_RELIABLE = "This result is NOT RELIABLE: see the warnings."
_OTHER_FORMS = ("in_jupiter_masses", "in_days", "as_parallax")
_SIZES = ("jitter", "mass", "distance", "parallax", "rv_jitter", "scan_jitter", "k_", "a0_mas")
_ROWS_NAMED, _RUNS_NAMED = 6, 24  # under the table: doubtful rows in full, and runs of lines for the rest


def parameter(record: Record, name: str) -> dict[str, Any]:
    described = describe(record.summarised(name), unit_of(name), is_circular(name))
    marks = {"folded": record.is_folded(name), "prior_only": name in record.prior_only}
    if name in (*mass_names(record.bodies)[1:], "mass_2_sin_inc") and described["median"] < SMALL_MASS:
        described["in_jupiter_masses"] = describe(record.columns[name] * JUPITERS_A_SUN, "Mjup")
    if record.settings.own_motion and split_name(name)[0] == "period" and described["median"] < SHORT_PERIOD:
        described["in_days"] = describe(record.columns[name] * DAYS_PER_YEAR, "d")
    if record.settings.scans and name == "distance":
        described["as_parallax"] = describe(1000 / record.columns[name], "mas")
    return described | {mark: True for mark, holds in marks.items() if holds}


def summary(record: Record) -> dict[str, Any]:
    found = record.diagnostics
    result = {
        "name": record.observations.name,
        "samples": len(record),
        "ess": found.ess,
        "reliable": found.reliable,
        "warnings": list(found.warnings),
        "seed": record.settings.seed,
        "trials": found.trials,
        "seconds": found.seconds,
        **{name: _finite(getattr(found, name)) for name in ("log_evidence", "log_evidence_err", "pareto_k", "chi2")},
        "stopped": found.stopped or None,
        "parameters": {name: parameter(record, name) for name in record.columns},
    }
    extras = {
        "triple": record.bodies.orbits == 2 and triple_summary(record),
        "groups": findings.groups(record),
        "rows": findings.rows(record),
        "assumptions": list(record.settings.assume),
        "ref_epoch": record.settings.ref_epoch,
        "multiple": record.bodies.multiple and multiple_summary(record),
    }
    return result | {name: part for name, part in extras.items() if part} | own_motion.summary(record)


def _finite(number: float) -> float | None:
    """JSON has no infinity and no NaN."""
    return number if math.isfinite(number) else None


def triple_summary(record: Record) -> dict[str, Any]:
    return _of_hierarchy(record) | mutual_summary(record, "inc_mutual")


def multiple_summary(record: Record) -> dict[str, Any]:
    bodies = record.bodies
    orbits = {bodies.suffixes[orbit][1:]: bodies.label(orbit) for orbit in bodies.listed}
    mutual = {name: mutual_summary(record, name) for name in sorted(record.system.table.mutual)}
    tried = record.diagnostics.findings.get("hierarchies", [])
    return _of_hierarchy(record) | {"orbits": orbits, "mutual": mutual, "hierarchies": tried}


def _of_hierarchy(record: Record) -> dict[str, Any]:
    return {
        "hierarchy": record.bodies.hierarchy,
        "stability": record.system.stability,
        "stability_removed": record.diagnostics.stability_removed,
    }


def mutual_summary(record: Record, name: str) -> dict[str, Any]:
    mutual = record.columns[name]
    resolution = float(np.clip(mutual.std() / 4, 1e-3, 8))
    return {
        "p_aligned": float(np.mean(mutual < ALIGNED)),
        "p_kozai_lidov": float(np.mean((KOZAI_LIDOV[0] < mutual) & (mutual < KOZAI_LIDOV[1]))),
        "inc_mutual_peaks": [
            {"share": peak.share, **describe(peak.values, "deg")} for peak in peaks(mutual, resolution, 0.8, 0.03)
        ],
    }


def title(record: Record) -> str:
    name, count = record.observations.name, len(record.observations)
    data = ", ".join([f"{count:,} measurement{'s' * (count > 1)}"] * (count > 0) + own_motion.counted_data(record))
    model = f", {record.system.name}" if record.system.name else ""
    return (
        f"{name + ': ' if name else ''}{data}{model}, "
        f"{len(record):,} sample{'s' * (len(record) > 1)} ({record.diagnostics.ess:,.0f} effective), "
        f"seed {record.settings.seed}"
    )


def shown_columns(record: Record) -> list[str]:
    """The columns of the short table."""
    tilt, mutual = (record.system.own_angles.get(name) for name in ("inc", "inc_mutual"))
    scales = record.system.scales
    own = [
        "a",
        *(["a_mas"] if isinstance(scales.remoteness, Range) else []),
        "e",
        "inc",
        *([tilt] if tilt else []),
        "node",
        "argp",
        "period",
        "t_peri",
    ]
    names = [name + record.bodies.suffixes[orbit] for orbit in record.bodies.listed for name in own]
    apart = mass_names(record.bodies) if record.system.loose and len(scales.masses) > 1 else []
    between = [mutual] if mutual in record.columns else sorted(record.system.table.mutual) * (record.bodies.orbits > 2)
    names += [*between, "mass", *apart, "distance", *(name for name in record.system.table.of_orbits if "flux" in name)]
    of_terms = record.system.table.names[len(record.system.table.of_orbits) :]
    # An orbit that does not hold the primary gives it no wobble.
    of_terms = [name for name in of_terms if not name.startswith("a0_mas") or record.columns[name].any()]
    if record.shows_no_orbit:
        names = ["distance"]
        of_terms = [name for name in of_terms if not name.startswith(("k_", "mass", "a0_mas", "flux_ratio"))]
    return [name for name in (*names, *of_terms) if name not in record.prior_only]


def table_rows(record: Record) -> list[tuple[str, ...]]:
    """The cells under HEADINGS. A small mass, a short period or a distance may have a second row, in other units."""
    rows = []
    for name in shown_columns(record):
        described = parameter(record, name)
        rows.append(cells(name + "*" * record.is_folded(name), described, is_circular(name)))
        for form in filter(described.__contains__, _OTHER_FORMS):
            rows.append(cells("parallax" if form == "as_parallax" else name, described[form]))
    return rows


def table_blocks(record: Record) -> list[list[tuple[str, ...]]]:
    """With more than two orbits each has a block of the rows, and the rest come last."""

    def orbit(row: tuple[str, ...]) -> str:
        quantity, suffix = split_name(row[0].removesuffix("*"))
        return suffix if record.bodies.orbits > 2 and quantity in (*ORBIT_COLUMNS, "a_mas") else ""

    return [list(rows) for _, rows in groupby(table_rows(record), orbit)]


def cells(label: str, described: dict[str, Any], circular: bool = False) -> tuple[str, ...]:
    """One row, with as many digits as the 68% interval's width supports."""
    (low, high), unit = described["interval68"], described["unit"].replace("solMass", "Msun")
    width = (high - low) % 360 if circular else high - low
    if described["interval95"][0] == described["interval95"][1]:
        given = label.startswith(
            ("mass", "distance", "parallax")
        )  # an element has one value only if the sampling failed
        return label, unit, f"{described['median']:.7g}", "fixed" if given else "one value", ""

    def shown(value: float) -> str:
        text = rounded(value, min(width, 90) if unit == "deg" else width, split_name(label)[0])
        return rounded(0, min(width, 90)) if circular and float(text) == 360 else text

    ranges = (" to ".join(map(shown, described[f"interval{level}"])) for level in (68, 95))
    return label, unit, shown(described["median"]), *ranges


def rounded(value: float, width: float, quantity: str = "") -> str:
    """To two digits of `width`; a size that spans decades keeps three digits of its own."""
    decimals = 1 - math.floor(math.log10(width)) if width > 0 else 6
    if quantity.startswith(_SIZES) and value > 0 and width > value:
        decimals = max(decimals, 1 - math.floor(math.log10(value)))
    if quantity in ("a", "a_mas", "period") and value > 0:
        decimals = max(decimals, 2 - math.floor(math.log10(float(f"{value:.3g}"))))
    decimals = min(decimals, 12)
    return f"{round(value, decimals) + 0.0:.{max(decimals, 0)}f}"


def percent(share: float) -> str:
    if 0 < share < 0.01 or 0.99 < share < 1:
        return "under 1%" if share < 0.5 else ("over 99.9%" if share > 0.999 else f"{share:.1%}")
    return f"{share:.0%}"


def notes(record: Record) -> list[str]:
    """The sentences under the table."""
    lines = []
    folded = [name for name in shown_columns(record) if record.is_folded(name)]
    if "inc" in folded:
        lines.append("* Folded: velocities cannot tell inc from 180 deg less inc.")
    elif folded:
        signs = "; inc_paper takes either sign" if record.is_folded("inc_paper_in") else ""
        lines.append(f"* Folded: the mirror image, with 180 deg added to node and argp, fits equally well{signs}.")
    if any(low > high for low, high in _arcs(record)):
        lines.append("An angle's interval that starts above its end runs up through 360 deg.")
    if record.bodies.multiple:
        lines += [*body_notes(record), *multiple_notes(record)]
    lines += model_notes(record)
    if not record.diagnostics.reliable:
        lines.append(NOT_RELIABLE)
    return lines


def model_notes(record: Record, whole: bool = False) -> Iterator[str]:
    """What the fit assumed, and made of its data. If `whole`, every doubtful row has a sentence of its own."""
    if record.has_only_velocities and record.prior_only:
        yield own_motion.left_to_prior(record, whole)
    elif record.prior_only:
        product = describe(record.columns["mass"] * (1000 / record.columns["distance"]) ** 3, "")
        middle, (low, high) = product["median"], product["interval68"]
        yield (
            f"Only the prior decides {', '.join(record.prior_only)}{'' if whole else ', so they are left out'}. "
            f"Positions measure only mass × parallax³, here {middle:.4g} ({low:.4g} to {high:.4g}) Msun mas³. "
            "Give either one to learn the other."
        )
    if record.settings.ref_epoch is not None:
        yield f"t_peri is the periastron nearest to {record.ref_epoch:.10g}, and the anomalies hold on that date."
    for term in record.system.terms:
        if term.loose and (described := [f"{what}: {text}." for what, text in term.describe()]):
            yield " ".join(described)
    yield from own_motion.notes(record)
    jitters = [f"{own['column']}, {findings.group_name(own)}" for own in findings.groups(record) if own["column"]]
    if len(jitters) > 1:
        yield f"The groups are {'; '.join(jitters)}."
    doubtful = findings.doubtful_rows(record)
    for word, meaning in (("flipped", "180 deg out"), ("wild", "over 5 errors from the orbit")):
        chances = {k: chance for k, own, chance in doubtful if own == word}
        for some in [{k: chances[k]} for k in chances] if whole else filter(None, [chances]):
            yield f"Probably {word}, that is {meaning}: {_named_rows(record, some)}."


def export_notes(record: Record) -> list[str]:
    """What a reader of the bare samples should know."""
    return [*body_notes(record), *model_notes(record, whole=True)]


def _named_rows(record: Record, chances: dict[int, float]) -> str:
    """The surest in full. A century of measures can have dozens, so the rest are given by their lines."""
    misses = record.diagnostics.findings["positions"]["chi2"]
    ranked = sorted(chances, key=lambda k: (-chances[k], -misses[k]))
    named, rest = sorted(ranked[:_ROWS_NAMED]), ranked[_ROWS_NAMED:]
    text = ", ".join(findings.row_name(record, k, percent(chances[k])) for k in named)
    if not rest:
        return text
    lines = sorted(set(record.observations._lines[record.system.positions.data.row[rest]].tolist()) - {0})
    runs = [[line for _, line in run] for _, run in groupby(enumerate(lines), lambda pair: pair[1] - pair[0])]
    spans = [f"{run[0]}" + f"-{run[-1]}" * (len(run) > 1) for run in runs]
    where = f", in {findings.line_word(record)}{'s' * (len(lines) > 1)} {', '.join(spans)}"
    return (
        f"{text}; and {len(rest):,} more (the least sure {percent(chances[rest[-1]])})"
        f"{where * (0 < len(spans) <= _RUNS_NAMED)}. The JSON lists them all"
    )


def _arcs(record: Record) -> list[list[float]]:
    angles = [parameter(record, name) for name in shown_columns(record) if is_circular(name)]
    return [angle[level] for angle in angles for level in ("interval68", "interval95")]


def body_notes(record: Record) -> Iterator[str]:
    """Which orbit is whose, and which bodies are blended."""
    bodies = record.bodies
    if bodies.orbits == 2:
        (first,), (second,) = bodies.pairs[0]
        pair = f"objects {first} and {second}" if first else f"the primary and object {second}"
        yield f"Hierarchy {bodies.hierarchy}: the inner orbit is that of {pair}."
    elif bodies.multiple:
        orbits = ", ".join(f"{bodies.suffixes[orbit][1:]} is {bodies.label(orbit)}" for orbit in bodies.listed)
        yield f"Hierarchy {bodies.hierarchy}: orbit {orbits}."
        yield "A is the primary, with mass_1; B is object 1, with mass_2; and so on."
    for blend in bodies.blends:
        ratio = f"a flux ratio of {blend.ratio}" if blend.ratio else "a flux ratio that is fitted from 0 to 1"
        yield f"Some rows see {blend.name} as one point, its photocentre, with {ratio}."


def multiple_notes(record: Record) -> Iterator[str]:
    """The rival hierarchies, stability and the mutual inclinations."""
    bodies, found = record.bodies, record.diagnostics
    if len(tried := found.findings.get("hierarchies", ())) > 1:
        yield f"Hierarchies tried, with ln evidence and probability: {'; '.join(map(_as_tried, tried))}."
    if record.system.stability == "none":
        yield "Stability was not required."
    else:
        chosen = ", chosen by the mass ratios," if record.settings.stability == "auto" else ""
        share = "an unknown share" if found.stability_removed is None else percent(found.stability_removed)
        yield f"Stability by {CRITERIA[record.system.stability]}{chosen} removed {share} of the posterior."
    if bodies.orbits == 2:
        triple = triple_summary(record)
        rows = [(cells("", peak), percent(peak["share"])) for peak in triple["inc_mutual_peaks"]]
        listed = "; ".join(f"{median} deg ({inner}) with {share}" for (_, _, median, inner, _), share in rows)
        yield f"Mutual inclination, by peak (68% interval): {listed}."
        yield (
            f"Chance of alignment within {ALIGNED:g} deg: {percent(triple['p_aligned'])}. "
            f"Of the Kozai-Lidov range, {KOZAI_LIDOV[0]} to {KOZAI_LIDOV[1]} deg: {percent(triple['p_kozai_lidov'])}."
        )
    elif peaked := [name for name, own in multiple_summary(record)["mutual"].items() if own["inc_mutual_peaks"][1:]]:
        yield (
            f"More than one peak, as where an orbit's mirror image fits too: {', '.join(peaked)}. "
            "The medians say little; the JSON lists the peaks."
        )


def _as_tried(one: dict[str, Any]) -> str:
    if one["log_evidence"] is None:
        return f"{one['hierarchy']}, no stable orbit found"
    return f"{one['hierarchy']}, {one['log_evidence']:.1f} ({percent(one['probability'])})"


def aligned(rows: list[tuple[str, ...]], left: int = 2) -> str:
    """Cells as lines of text, with the first `left` columns flush left and the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if place < left else cell.rjust(width + 1)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )


def as_text(record: Record) -> str:
    rows = [row for block in table_blocks(record) for row in [("",) * len(HEADINGS), *block]][1:]
    return "\n\n".join(filter(None, [title(record), aligned([HEADINGS, *rows]), "\n".join(notes(record))]))
