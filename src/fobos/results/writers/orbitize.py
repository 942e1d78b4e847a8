"""The samples as a results file of orbitize! (Blunt et al. 2020), in its Standard basis."""

from pathlib import Path

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.kernels.kepler import OFFSETS, RADIAL_VELOCITY, SEP_PA
from fobos.model.columns import mass_names
from fobos.model.data.dates import to_mjd
from fobos.model.data.measurements import Measurements
from fobos.model.data.observations import is_from_primary
from fobos.model.data.values import Range, Value
from fobos.model.terms.assumptions import Assumptions
from fobos.model.terms.real_positions import RealPositions
from fobos.model.terms.term import Score
from fobos.results.files import new_hdf5
from fobos.results.record import Record
from fobos.results.tables import header_notes

_TAU_EPOCH = 58849.0  # MJD
_KINDS = {SEP_PA: "seppa", OFFSETS: "radec", RADIAL_VELOCITY: "rv"}
_FIELDS = [
    ("epoch", "f8"),
    ("object", "i8"),
    *((name, "f8") for name in ("quant1", "quant1_err", "quant2", "quant2_err", "quant12_corr")),
    ("quant_type", "S5"),
    ("instrument", "S20"),
]


def write_orbitize(record: Record, path: Path) -> None:
    if reason := _why_not(record):
        raise InputError(f"{reason} Export the samples as .csv, .ecsv or .fits.")
    columns, system = record.columns, record.system
    apart = _has_masses_apart(record)
    # orbitize numbers orbits by their companions, and takes the one with the smaller a as the inner one.
    order = [
        suffix
        for _, suffix in sorted(zip((second for _, second in record.bodies.pairs), record.bodies.suffixes, strict=True))
    ]
    masses = [*mass_names(record.bodies)[1:], "mass_1"] if apart else ["mass"]
    post = [element for suffix in order for element in _elements(record, suffix)]
    post += [1000 / columns["distance"], *(columns[name] for name in masses)]
    central, parallax = _central_mass(record), Value(system.parallax, system.scales.parallax_error)
    if isinstance(system.scales.remoteness, Range):
        parallax = _as_normal(1000 / columns["distance"])
    with new_hdf5(path) as file:
        file["post"] = np.column_stack(post)
        file["lnlike"] = _log_likelihood(record)
        file["data"] = _data(record)
        file.attrs.update(
            sampler_name=f"fobos {record.version}",
            version_number="3.4.0",
            num_secondary_bodies=system.orbits,
            tau_ref_epoch=_TAU_EPOCH,
            fitting_basis="Standard",
            parameter_labels=_labels(len(order), apart),
            stellar_or_system_mass=central.value,
            mass_err=central.error,
            plx=parallax.value,
            plx_err=parallax.error,
            restrict_angle_ranges=False,
            fit_secondary_mass=apart,
            use_rebound=False,
        )
        left_out = [f"The data of {flag} were fitted, but are not in this file." for flag in record.settings.own_motion]
        if notes := [*header_notes(record), *left_out, *filter(None, [_out_of_order(record)])]:
            file["fobos_notes"] = notes


def _why_not(record: Record) -> str:
    bodies = record.bodies
    if not bodies.about_primary or (bodies.multiple and record.settings.paper):
        model = "a triple fitted with --paper" if record.settings.paper else f"the hierarchy {bodies.hierarchy}"
        return (
            f"orbitize has no model for {model}: each of its companions circles the barycentre of the primary and "
            "the nearer ones, so it would put these orbits in other places."
        )
    if not record.system.is_imaged:
        return "orbitize's results need positions of the companion, and this fit has none."
    if not is_from_primary(record.observations).all():
        return (
            "orbitize's data are all measured from the primary, and some of these rows have another origin or a blend."
        )
    return _out_of_order(record) if bodies.orbits > 2 else ""  # a triple's file has always been written


def _out_of_order(record: Record) -> str:
    sizes = [record.columns[f"a{suffix}"] for suffix in record.bodies.suffixes]
    if not (count := int((np.diff(sizes, axis=0) <= 0).any(axis=0).sum())):
        return ""
    return (
        f"In {count:,} of the samples an inner orbit is wider than an outer one. orbitize nests orbits by their size, "
        "so it would put those in other places. A fit with --stability non-crossing has none."
    )


def _has_masses_apart(record: Record) -> bool:
    """Only with each body's mass does orbitize move the primary."""
    return record.bodies.multiple or bool(record.settings.own_motion)


def _central_mass(record: Record) -> Value:
    """The primary's if the masses are apart, and else the total."""
    system, apart = record.system, _has_masses_apart(record)
    if any(isinstance(mass, Range) for mass in system.scales.masses[: 1 if apart else None]):
        return _as_normal(record.columns["mass_1" if apart else "mass"])
    return system.scales.total([0]) if apart else system.mass(0)


def _as_normal(values: Floats) -> Value:
    """The file can describe only a normal prior, so a range gives way to its posterior."""
    low, middle, high = np.quantile(values, [0.16, 0.5, 0.84]).tolist()
    return Value(middle, (high - low) / 2)


def _labels(orbits: int, apart: bool) -> list[str]:
    """Of the columns of `post`. orbitize 3 works them out, but orbitize 1 and Octofitter read them."""
    companions = range(1, orbits + 1)
    elements = [f"{name}{body}" for body in companions for name in ("sma", "ecc", "inc", "aop", "pan", "tau")]
    return [*elements, "plx", *([f"m{body}" for body in (*companions, 0)] if apart else ["mtot"])]


def _elements(record: Record, suffix: str) -> list[Floats]:
    a, e, period, phase, *angles = (
        record.columns[name + suffix] for name in ("a", "e", "period", "mean_anomaly", "inc", "argp", "node")
    )
    tau = ((to_mjd(record.ref_epoch) - _TAU_EPOCH) / 365.25 / period - phase / 360) % 1
    return [a, e, *np.radians(angles), tau]


def _log_likelihood(record: Record) -> Floats:
    """By the fit's own model of the errors. Assumptions belong to the prior."""
    system, placed = record.system, record.orbits()
    shared = system.positions.shared if isinstance(system.positions, RealPositions) else ()
    drawn = [record.columns[one.column] / one.error for one in shared]
    if "flux_ratio" in record.columns:
        value, error = record.settings.flux_ratio
        drawn.append((record.columns["flux_ratio"] - value) / error)
    if system.parameters != len(drawn):
        raise InputError("orbitize has no model for some of these data. Export the samples as .csv, .ecsv or .fits.")
    orbits, score = system.view(np.vstack([placed.block, *drawn])), Score.blank(len(record))
    for term in system.terms:
        if not isinstance(term, Assumptions):
            term.weigh(orbits, score)
    return score.log_density


def _data(record: Record) -> np.ndarray:
    """orbitize has no rows for proper motions, and with the masses apart it takes radial velocities as barycentric."""
    data, rows = Measurements.join([record.positions, record.system.motions.data]), []
    dates = to_mjd(record.observations.epoch)
    for k in np.flatnonzero(data.is_position | ((data.kind == RADIAL_VELOCITY) & (not _has_masses_apart(record)))):
        first, second = ((data.value[k, part], data.error[k, part]) for part in (0, 1))
        if data.kind[k] == OFFSETS:
            first, second = second, first
        else:
            second = tuple(np.degrees(second)) if data.kind[k] == SEP_PA else (np.nan, np.nan)
        rows.append(
            (
                dates[data.row[k]],
                data.body[k],
                *first,
                *second,
                data.correlation[k] or np.nan,
                _KINDS[data.kind[k]],
                "fobos",
            )
        )
    return np.array(rows, dtype=_FIELDS)
