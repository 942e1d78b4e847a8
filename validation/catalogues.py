"""Simulated catalogues with known orbits. Nothing here uses fobos, so the two cannot share a mistake.

Orbits are log-uniform in a and are kept by their separation on the sky alone, which favours no eccentricity.
"""

import csv

import numpy as np

E_MAX = 0.99
_AU_PER_PC = 206_264.806
_KM_S = 4.740470464  # one au/yr
_MAS = np.degrees(3.6e6)  # one radian


def write_csv(path, columns):
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        writer.writerows(zip(*(np.asarray(values).tolist() for values in columns.values()), strict=True))
    return path


def state(orbit, years=0.0):
    """Position and velocity, each [(north, east, away), system], in au and au/yr."""
    a, e = orbit["a"], orbit["e"]
    inc, node, argp = (np.radians(orbit[name]) for name in ("inc", "node", "argp"))
    rate = 2 * np.pi * np.sqrt(orbit["mass"] / a**3)
    mean = (np.radians(orbit["mean_anomaly"]) + rate * years) % (2 * np.pi)
    anomaly = np.full_like(mean, np.pi)
    for _ in range(20):
        anomaly -= (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
    nodes = np.array([np.cos(node), np.sin(node), 0 * node])
    across = np.array([-np.sin(node) * np.cos(inc), np.cos(node) * np.cos(inc), np.sin(inc)])
    major = a * (nodes * np.cos(argp) + across * np.sin(argp))
    minor = a * np.sqrt(1 - e**2) * (across * np.cos(argp) - nodes * np.sin(argp))
    position = major * (np.cos(anomaly) - e) + minor * np.sin(anomaly)
    return position, (minor * np.cos(anomaly) - major * np.sin(anomaly)) * rate / (1 - e * np.cos(anomaly))


def draw_orbits(rng, count, alpha, nearest, widest):
    """With p(e) ∝ e^alpha, and a separation on the sky between two limits in au. `stated_mass` is good to 5%."""
    tries = 10 * count + 200
    orbit = {
        "a": np.exp(rng.uniform(np.log(nearest / 2), np.log(1e5), tries)),
        "e": E_MAX * rng.random(tries) ** (1 / (alpha + 1)),
        "inc": np.degrees(np.arccos(rng.uniform(-1, 1, tries))),
        **{name: rng.uniform(0, 360, tries) for name in ("node", "argp", "mean_anomaly")},
        "stated_mass": rng.uniform(0.8, 2.2, tries),
    }
    orbit["mass"] = orbit["stated_mass"] * rng.normal(1, 0.05, tries)
    separation = np.hypot(*state(orbit)[0][:2])
    kept = np.flatnonzero((nearest < separation) & (separation < widest))[:count]
    return {name: values[kept] for name, values in orbit.items()}


def two_epoch_binaries(count, alpha, seed):
    """20 to 500 au apart at 20 to 100 pc, seen twice in 2 to 10 years with errors of 1 to 10 mas."""
    rng = np.random.default_rng(seed)
    orbit = draw_orbits(rng, count, alpha, 20, 500)
    distance, span, error = rng.uniform(20, 100, count), rng.uniform(2, 10, count), rng.uniform(1, 10, count)
    north, east = np.hstack([state(orbit, years)[0][:2] * 1000 / distance for years in (0, span)])
    error = np.tile(error, 2)
    columns = {
        "system": np.tile([f"S{number}" for number in range(count)], 2),
        "epoch": np.append(np.full(count, 2010.0), 2010 + span),
        "raoff": rng.normal(east, error),
        "raoff_err": error,
        "decoff": rng.normal(north, error),
        "decoff_err": error,
        "mass": np.tile(orbit["stated_mass"], 2),
        "mass_err": np.tile(orbit["stated_mass"] * 0.05, 2),
        "distance": np.tile(distance, 2),
    }
    return columns, orbit


def gaia_pairs(count, seed, with_rv, alpha=0.0):
    """100 to 5,000 au apart at 20 to 200 pc. Both stars move in space, and each is measured along its own axes."""
    rng = np.random.default_rng(seed)
    orbit = draw_orbits(rng, count, alpha, 100, 5000)
    direction = rng.normal(size=(3, count))
    primary = direction / np.linalg.norm(direction, axis=0) * rng.uniform(20, 200, count) * _AU_PER_PC
    motion = rng.normal(0, 35 / _KM_S, (3, count))
    offset, relative = (np.einsum("as,axs->xs", vector, _axes(primary)) for vector in state(orbit))
    columns = {"mass": orbit["stated_mass"], "mass_err": orbit["stated_mass"] * 0.05}
    for star, place, velocity in ((1, primary, motion), (2, primary + offset, motion + relative)):
        source = {"source_id": star * 10**18 + np.arange(count), **_gaia_source(rng, place, velocity, with_rv)}
        columns |= {f"{name}{star}": values for name, values in source.items()}
    return columns, orbit


def _axes(place):
    """[(north, east, away), xyz, system]."""
    away = place / np.linalg.norm(place, axis=0)
    east = np.array([-away[1], away[0], 0 * away[0]]) / np.hypot(away[0], away[1])
    return np.array([np.cross(away, east, axis=0), east, away])


def _gaia_source(rng, place, velocity, with_rv):
    count, distance = place.shape[1], np.linalg.norm(place, axis=0)
    north, east, away = np.einsum("xs,axs->as", velocity, _axes(place))
    ra, dec = np.arctan2(place[1], place[0]), np.arcsin(place[2] / distance)
    names = ("ra", "dec", "parallax", "pmra", "pmdec")
    errors = np.exp(rng.uniform(np.log(0.015), np.log(0.3), count)) * rng.uniform(0.7, 1.3, (5, count))
    correlations = rng.uniform(-0.6, 0.6, (2, count))
    noise = rng.normal(size=(5, count))
    noise[[1, 4]] = correlations * noise[[0, 3]] + np.sqrt(1 - correlations**2) * noise[[1, 4]]
    noise *= errors
    source = {
        "ra": np.degrees(ra + noise[0] / _MAS / np.cos(dec)) % 360,
        "dec": np.degrees(dec + noise[1] / _MAS),
        "parallax": _MAS / distance + noise[2],
        "pmra": east / distance * _MAS + noise[3],
        "pmdec": north / distance * _MAS + noise[4],
        **{f"{name}_error": error for name, error in zip(names, errors, strict=True)},
        "ra_dec_corr": correlations[0],
        "pmra_pmdec_corr": correlations[1],
    }
    if with_rv:
        error = rng.uniform(0.03, 0.5, count)
        source |= {"radial_velocity": rng.normal(away * _KM_S, error), "radial_velocity_error": error}
    return source
