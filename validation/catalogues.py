"""Simulated catalogues with known orbits. Nothing here uses fobos, so the two cannot share a mistake.

Orbits are kept by their separation on the sky. If they are log-uniform in a, that favours no eccentricity.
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


def draw_orbits(rng, count, alpha, nearest, widest, slope=0.0, masses=(0.8, 2.2)):
    """With p(e) ∝ e^alpha, p(ln a) ∝ a^slope, and a separation on the sky between two limits in au.

    `stated_mass` is good to 5%.
    """
    tries, ends = 10 * count + 200, np.array([nearest / 2, 1e5])
    a = rng.uniform(*sorted(ends**slope), tries) ** (1 / slope) if slope else np.exp(rng.uniform(*np.log(ends), tries))
    orbit = {
        "a": a,
        "e": E_MAX * rng.random(tries) ** (1 / (alpha + 1)),
        "inc": np.degrees(np.arccos(rng.uniform(-1, 1, tries))),
        **{name: rng.uniform(0, 360, tries) for name in ("node", "argp", "mean_anomaly")},
        "stated_mass": rng.uniform(*masses, tries),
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
    return _gaia_columns(rng, orbit, *state(orbit), with_rv), orbit


def passes_gaias_cut(columns):
    """That of El-Badry, Rix & Heintz (2021) on the proper motions, as the table has them."""
    ra, dec = (np.radians([columns[f"{name}{star}"] for star in (1, 2)]) for name in ("ra", "dec"))
    haversine = np.sin((dec[1] - dec[0]) / 2) ** 2 + np.cos(dec).prod(axis=0) * np.sin((ra[1] - ra[0]) / 2) ** 2
    arcseconds = 2 * np.arcsin(np.sqrt(haversine)) * _MAS / 1000
    squares = np.array([(columns[f"{name}2"] - columns[f"{name}1"]) ** 2 for name in ("pmra", "pmdec")])
    variances = [columns[f"{name}_error1"] ** 2 + columns[f"{name}_error2"] ** 2 for name in ("pmra", "pmdec")]
    error = np.sqrt((squares * variances).sum(axis=0) / squares.sum(axis=0))
    return np.sqrt(squares.sum(axis=0)) < 0.44428 * columns["parallax1"] ** 1.5 / np.sqrt(arcseconds) + 2 * error


def cut_gaia_pairs(count, seed, alpha, triples=0.0, chance=0.0, **population):
    """Pairs like `gaia_pairs` that pass the cut, and the kind of each.

    Before the cut, a share hides a third star, and another share are unrelated stars whose motions are alike.
    """
    rng, tries = np.random.default_rng(seed), 2 * count + 50
    orbit = draw_orbits(rng, tries, alpha, 100, 5000, **population)
    kind = rng.choice(["binary", "triple", "chance"], tries, p=[1 - triples - chance, triples, chance])
    offset, _ = state(orbit)
    third, wobble = _hidden_companions(rng, orbit)
    _, motion = state(orbit | {"mass": orbit["mass"] + third * (kind == "triple")})
    motion += wobble * (kind == "triple")
    # Evenly spread, to beyond the cut: the field's speeds are far greater than any pair's.
    unrelated = rng.uniform(-1, 1, (3, tries)) * (1.2 * 2 * np.pi * np.sqrt(5 / np.hypot(*offset[:2])) + 0.3)
    columns = _gaia_columns(rng, orbit, offset, np.where(kind == "chance", unrelated, motion), False)
    kept = np.flatnonzero(passes_gaias_cut(columns))[:count]
    return {name: values[kept] for name, values in columns.items()}, kind[kept]


def _hidden_companions(rng, outer):
    """The mass of a third star, and the mean velocity that it gives its host's light over Gaia's 2.8 years.

    Its orbit is log-uniform in a from 0.1 au to a fifth of the outer periastron, and at most 100 au.
    """
    count, host = len(outer["a"]), outer["mass"] / 2
    ratio, widest = rng.uniform(0.1, 0.9, count), np.clip(outer["a"] * (1 - outer["e"]) / 5, 0.2, 100)
    inner = {
        "a": np.exp(rng.uniform(np.log(0.1), np.log(widest))),
        "e": rng.uniform(0, 0.8, count),
        "inc": np.degrees(np.arccos(rng.uniform(-1, 1, count))),
        **{name: rng.uniform(0, 360, count) for name in ("node", "argp", "mean_anomaly")},
        "mass": host * (1 + ratio),
    }
    years = np.linspace(-1.4, 1.4, 15)
    velocity = sum(year * state(inner, year)[0] for year in years) / (years @ years)
    return host * ratio, velocity * (ratio / (1 + ratio) - ratio**4 / (1 + ratio**4))


def _gaia_columns(rng, orbit, offset, relative, with_rv):
    count = len(orbit["a"])
    direction = rng.normal(size=(3, count))
    primary = direction / np.linalg.norm(direction, axis=0) * rng.uniform(20, 200, count) * _AU_PER_PC
    motion = rng.normal(0, 35 / _KM_S, (3, count))
    offset, relative = (np.einsum("as,axs->xs", vector, _axes(primary)) for vector in (offset, relative))
    columns = {"mass": orbit["stated_mass"], "mass_err": orbit["stated_mass"] * 0.05}
    for star, place, velocity in ((1, primary, motion), (2, primary + offset, motion + relative)):
        source = {"source_id": star * 10**18 + np.arange(count), **_gaia_source(rng, place, velocity, with_rv)}
        columns |= {f"{name}{star}": values for name, values in source.items()}
    return columns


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
