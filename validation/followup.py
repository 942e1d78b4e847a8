"""Statistical checks of predict, plan and bound. Alone: python -m validation.followup"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.coordinates import GCRS, SkyCoord
from astropy.time import Time

import fobos
from fobos.model.data.observations import columns_of
from fobos.results.region import Region
from validation.markdown import table

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
HD_206893 = {"mass": (1.321, 0.014), "distance": (40.77, 0.06)}
LEVELS = (0.68, 0.95)


def sections() -> list[str]:
    return [prediction_section(), plan_section(), odds_section()]


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**32))


def _positions(epoch: Any, north: Any, east: Any, error: float) -> dict[str, Any]:
    sep = np.hypot(north, east)
    pa, pa_err = np.degrees(np.arctan2(east, north)), np.degrees(error / sep)
    return {"epoch": epoch, "sep": sep, "sep_err": np.full(len(sep), error), "pa": pa, "pa_err": pa_err}


def _north_east(observations: fobos.Observations) -> np.ndarray:
    angle = np.radians(observations.pa)
    return observations.sep * np.array([np.cos(angle), np.sin(angle)])


# Prediction


def held_out_level(posterior: fobos.Posterior, row: fobos.Observations, rng: np.random.Generator) -> float:
    """The smallest predicted region that holds a measurement, once its errors are added to the prediction."""
    predicted = posterior.predict(row.epoch).positions(int(row.object[0]))
    sep, pa = (rng.normal(predicted[name][0], getattr(row, f"{name}_err")) for name in ("sep", "pa"))
    return float(Region(sep * np.cos(np.radians(pa)), sep * np.sin(np.radians(pa))).level(*_north_east(row))[0])


def prediction_hits(count: int, epochs: int, triple: bool, seed: int) -> np.ndarray:
    """hits[companion, check, level]. Checks: the measured epoch's region; the true position's region, sep and pa."""
    rng, hits = np.random.default_rng(seed), []
    model = {"distance": (30, 0.3), "prior": fobos.Prior(a_max=600 if triple else 80)}
    model |= {"masses": [(1, 0.05), 0.6, 0.4], "hierarchy": "AB-C"} if triple else {"mass": (1.2, 0.1)}
    while len(hits) < count * (1 + triple):
        dates = 2010 + np.cumsum([*rng.uniform(1, 4, epochs), rng.uniform(1, 30)])
        key = _seed(rng)
        measured, true = (fobos.simulate(dates, **model, error=3, noise=on, seed=key)[0] for on in (True, False))
        known = measured[measured.epoch < dates[-1]]
        if known.sep.min() < 300:  # choosing by what was measured leaves the posterior exact
            continue
        posterior = fobos.fit(known, **model, samples=2000, seed=_seed(rng), threads=1)
        prediction = posterior.predict(dates[-1])
        (summary,) = prediction.summary()
        for row in range(len(known), len(measured)):
            body = int(true.object[row])
            place, own = prediction.positions(body), summary["tertiary"] if body == 2 else summary
            region = Region(place["decoff"][0], place["raoff"][0]).level(*_north_east(true[[row]]))[0]
            regions = [np.less(level, LEVELS) for level in (held_out_level(posterior, measured[[row]], rng), region)]
            intervals = [
                [_holds(*own[name][f"interval{level}"], getattr(true, name)[row]) for level in (68, 95)]
                for name in ("sep", "pa")
            ]
            hits.append([*regions, *intervals])
    return np.array(hits)


def _holds(low: float, high: float, value: float) -> bool:
    """An arc that crosses north starts above its end."""
    return low <= value <= high if low <= high else not high < value < low


def hd_206893_level(seed: int) -> tuple[float, dict[str, Any]]:
    data = fobos.read(EXAMPLES / "hd206893b-4.csv")
    posterior = fobos.fit(data[:3], **HD_206893, seed=seed, threads=1)
    level = held_out_level(posterior, data[3:], np.random.default_rng(seed))
    return level, posterior.predict(data.epoch[3]).summary()[0]


def prediction_section() -> str:
    groups = {
        "binaries, 1 epoch": prediction_hits(300, 1, False, seed=1),
        "binaries, 2 epochs": prediction_hits(300, 2, False, seed=2),
        "binaries, 4 epochs": prediction_hits(200, 4, False, seed=3),
        "triples, 2 epochs": prediction_hits(50, 2, True, seed=4),
    }
    groups["all"] = np.concatenate(list(groups.values()))
    rows = [
        (
            name,
            f"{len(hits)}",
            *(f"{inner:.1%}, {outer:.1%}" for inner, outer in hits.mean(axis=0)),
            ", ".join(f"{np.sqrt(level * (1 - level) / len(hits)):.1%}" for level in LEVELS),
        )
        for name, hits in groups.items()
    ]
    headings = (
        "Fitted",
        "Companions",
        "Measured epoch in region",
        "True position in region",
        "True `sep`",
        "True `pa`",
    )
    level, fourth = hd_206893_level(seed=1)
    sep, pa = (" to ".join(f"{end:.1f}" for end in fourth[name]["interval68"]) for name in ("sep", "pa"))
    return f"""## Prediction

Systems are drawn from the prior and fitted without their last epoch, which comes 1 to 30 years later. Each cell says
how often it falls inside the predicted 68% and 95% region or interval. For the measured epoch, its error is added to
the prediction.

{table((*headings, "Counting error"), rows)}

From the first three epochs of HD 206893 B, the 68% intervals for the fourth are {sep} mas and {pa}°. It was
measured at 249.1 ± 1.6 mas and 45.5 ± 0.4°, on the edge of the {level:.0%} region.
"""


# Planning


class Case(NamedTuple):
    name: str
    data: fobos.Observations
    model: dict[str, Any]
    error: float  # mas
    date: float


def plan_cases() -> list[Case]:
    def simulated(dates: list[float], model: dict[str, Any], error: float, *orbits: tuple[float, ...]) -> Any:
        suffixes = ("_in", "_out") if len(orbits) == 2 else ("",)
        elements = {
            name + suffix: value
            for suffix, orbit in zip(suffixes, orbits, strict=True)
            for name, value in zip(("a", "e", "inc", "node", "argp", "mean_anomaly"), orbit, strict=True)
        }
        return fobos.simulate(dates, **model, error=error, elements=elements, seed=1).observations, model

    hd = fobos.read(EXAMPLES / "hd206893b-4.csv")
    star = {"mass": (0.9, 0.1), "distance": (50, 0.5)}
    one = simulated([2024.5], star | {"prior": fobos.Prior(a="log-uniform")}, 5, (25, 0.3, 50, 20, 80, 100))
    wide = simulated([2005, 2020], star, 10, (120, 0.6, 130, 350, 20, 60))
    edge_on = simulated([2016, 2018, 2021], star, 2, (14, 0.2, 86, 30, 10, 320))
    triple = simulated(
        [2012, 2022], {"masses": [1, 0.7, 0.5], "distance": (60, 0.5)}, 6,
        (22, 0.3, 45, 200, 30, 10), (350, 0.4, 70, 40, 100, 200),
    )  # fmt: skip
    return [
        Case("one epoch", *one, 3, 2030),
        Case("HD 206893 B, two epochs", hd[[0, 3]], HD_206893, 2, 2024),
        Case("HD 206893 B, four epochs", hd, HD_206893, 0.1, 2021),
        Case("wide pair, two epochs", *wide, 2, 2050),
        Case("edge-on, three epochs", *edge_on, 2, 2027),
        Case("triple, two epochs", *triple, 3, 2032),
    ]


def refitted_widths(case: Case, posterior: fobos.Posterior, names: list[str], side: int, seed: int) -> np.ndarray:
    """widths[outcome, quantity] from side² real refits, whose true orbits are spread evenly over the prediction."""
    rng, prediction = np.random.default_rng(seed), posterior.predict(case.date)
    bodies = np.unique(case.data.object)
    places = [prediction.positions(body) for body in bodies]
    strips = np.array_split(np.argsort(places[0]["pa"][0]), side)
    patches = [patch for rows in strips for patch in np.array_split(rows[np.argsort(places[0]["sep"][0, rows])], side)]
    widths = []
    for row in map(rng.choice, patches):
        north, east = (rng.normal([own[name][0, row] for own in places], case.error) for name in ("decoff", "raoff"))
        new = _positions(np.full(len(bodies), case.date), north, east, case.error) | {"object": bodies}
        data = fobos.Observations(**{name: np.append(old, new[name]) for name, old in columns_of(case.data).items()})
        refit = fobos.fit(data, **case.model, samples=1500, seed=_seed(rng), threads=1)
        widths.append([np.diff(refit.interval(name))[0] for name in names])
    return np.array(widths)


def plan_against_refits(case: Case, side: int, seed: int) -> Iterator[tuple[str, float, dict[str, Any], np.ndarray]]:
    """For each quantity: its name, its width now, what `plan` says of it, and its width after each refit."""
    posterior = fobos.fit(case.data, **case.model, seed=seed, threads=1)
    summary = fobos.plan(posterior, error=case.error, until=case.date, steps=1, threads=1).summary()
    names = list(summary["now"])
    for name, widths in zip(names, refitted_widths(case, posterior, names, side, seed).T, strict=True):
        yield name, summary["now"][name]["width68"], summary["dates"][0][name], widths


def plan_section() -> str:
    rows, misses = [], []
    for case in plan_cases():
        side = 12 if "masses" in case.model else 20
        label = f"{case.name}; {case.error:g} mas in {case.date:g}; {side**2} refits"
        for name, now, expected, widths in plan_against_refits(case, side, seed=1):
            real, is_limit = float(np.median(widths)), expected["width68"] is None
            width = expected["width68_limit" if is_limit else "width68"]
            misses += [] if is_limit else [abs(width / real - 1)]
            figures = f"{now:.3g}", f"{'under ' * is_limit}{width:.3g}", f"{real:.3g}", f"{width / real:.2f}"
            rows.append((label, f"`{name}` {expected['unit']}".rstrip(), *figures))
            label = ""
    return f"""## Planning

The width of each 68% interval that `plan` expects, against the median from really simulating that epoch and fitting
again. Of {len(misses)} widths that it gave as numbers, {sum(miss <= 0.2 for miss in misses)} are within 20%. The
median difference is {np.median(misses):.0%} and the largest {max(misses):.0%}, which includes the refits' own scatter.

{table(("System", "Quantity", "Now", "Expected", "Refitted", "Ratio"), rows)}
"""


# Odds


def apparent_offsets(epochs: Any, ra: float, dec: float, pm_ra: float, pm_dec: float, parallax: float) -> np.ndarray:
    """(north, east) in mas of a remote star from a near one that passes it at the first epoch, wholly by astropy."""
    times = Time(epochs, format="jyear", scale="tt")
    years, place = times.jyear - times.jyear[0], SkyCoord(ra * u.deg, dec * u.deg)
    moved = place.spherical_offsets_by(pm_ra * years * u.mas, pm_dec * years * u.mas)
    # Aberration turns the apparent north, so angles count from a second remote star, as a calibration would have it.
    ras, decs = (
        [[*moved.ra.deg], *[[ra] * len(years)] * 2],
        [[*moved.dec.deg], [dec] * len(years), [dec + 1e-3] * len(years)],
    )
    stars = SkyCoord(ras * u.deg, decs * u.deg, [[1000 / parallax], [1e9], [1e9]] * u.pc)
    near, remote, north = stars.transform_to(GCRS(obstime=times))
    sep, pa = (
        near.separation(remote).to_value(u.mas),
        near.position_angle(remote).rad - remote.position_angle(north).rad,
    )
    return sep * np.array([np.cos(pa), np.sin(pa)])


def simulated_odds(pairs: int, seed: int) -> np.ndarray:
    """log10 odds[pair, (companion, background star)], for slow primaries and short baselines, where it is in doubt."""
    rng, odds = np.random.default_rng(seed), []
    while len(odds) < pairs:
        dates = rng.uniform(2015, 2020) + np.append(0, np.cumsum(rng.uniform(0.1, 0.7, rng.integers(1, 3))))
        error, parallax, spread = rng.uniform(1.5, 4), rng.uniform(3, 10), 5.0
        model = {"mass": (1.0, 0.1), "parallax": parallax, "prior": fobos.Prior(a_max=300)}
        sky = {"ra": rng.uniform(0, 360), "dec": np.degrees(np.arcsin(rng.uniform(-1, 1)))}
        sky |= {"pm_ra": rng.normal(0, 6), "pm_dec": rng.normal(0, 6)}
        companion = fobos.simulate(dates, **model, error=error, seed=_seed(rng)).observations
        if companion.sep[0] < 200:
            continue
        path = apparent_offsets(dates, **sky, parallax=parallax) + rng.normal(0, spread, (2, 1)) * (dates - dates[0])
        path += _north_east(companion)[:, :1] - path[:, :1] + rng.normal(0, error, path.shape)
        odds.append(
            [
                fobos.bound(data, **model, **sky, field_spread=spread, seed=_seed(rng), threads=1).log10_odds
                for data in (companion, fobos.Observations(**_positions(dates, *path, error)))
            ]
        )
    return np.array(odds)


def chance_of_companion(log10_odds: np.ndarray) -> np.ndarray:
    return 1 / (1 + 10 ** -np.clip(log10_odds, -30, 30))


def odds_section() -> str:
    odds = simulated_odds(500, seed=1)
    chance, rows = chance_of_companion(odds), []
    names = (
        "over 20 to 1 against",
        "5 to 20 against",
        "1 to 5 against",
        "1 to 5 for",
        "5 to 20 for",
        "over 20 to 1 for",
    )
    group = np.digitize(odds, np.log10([1 / 20, 1 / 5, 1, 5, 20]))
    for number, name in enumerate(names):
        own = chance[group == number]
        found, scatter = np.sum(group[:, 0] == number) / len(own), np.sqrt((own * (1 - own)).sum()) / len(own)
        rows.append((name, f"{len(own)}", f"{own.mean():.1%} ± {scatter:.1%}", f"{found:.1%}"))
    return f"""## Odds of a companion

{len(odds)} companions from the prior and {len(odds)} background stars, each seen two or three times within 1.4 years.
The background stars' tracks are astropy's apparent positions. Odds of 10 to 1 should be right 10 times in 11, or 91%.

{table(("Odds of a companion", "Candidates", "Companions expected", "Companions found"), rows)}
"""


if __name__ == "__main__":
    print("\n".join(sections()))
