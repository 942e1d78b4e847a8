"""Whether a companion moves too fast to be bound, which needs no sampling."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fobos.arrays import Bools, Floats, Ints
from fobos.kernels.kepler import GM_SUN, KM_S, PROPER_MOTION, RADIAL_VELOCITY, SEP_PA
from fobos.model.data.measurements import Measurements
from fobos.model.system import System

SIGMAS = 5.0  # of the positions, mass and distance together, beyond which a speed is too high
_MOST_EPOCHS = 120


@dataclass(frozen=True)
class Excess:
    """A speed above escape."""

    description: str
    certain: bool  # no errors within SIGMAS explain it
    outliers: tuple[int, ...] = ()  # a few rows of the observations without which it would go away
    end_to_end: bool = False  # it holds between the first epoch and the last


def excess_speed(system: System, first_epoch: float) -> Excess | None:
    """The plainest excess of any orbit, or None if the measured values allow bound orbits."""
    if not system.is_imaged:
        return None
    system = replace(system, scales=system.scales.extreme()) if system.scales.loose else system
    found = [
        excess
        for orbit in range(system.orbits)
        for excess in (_between_epochs(system, orbit, first_epoch), _of_velocities(system, orbit))
        if excess
    ]
    return max(found, key=lambda excess: (excess.certain, not excess.outliers), default=None)


def with_turned(system: System, k: int) -> System:
    """With one position turned by 180°, as when the two stars were mistaken for each other."""
    data = system.positions.data
    value = data.value.copy()
    value[k] = value[k] + (0, math.pi) if data.kind[k] == SEP_PA else -value[k]
    return system.with_positions(replace(data, value=value))


def _least_mu(chord: Floats, radii: Floats, gap: Floats) -> Floats:
    """Euler's equation for a parabola. Any depth would only need more, so this bound is exact."""
    chord = np.clip(chord, 0, radii)
    return np.asarray((((radii + chord) ** 1.5 - (radii - chord) ** 1.5) / (6 * gap)) ** 2)


def _allowances(system: System, orbit: int) -> list[tuple[float, float]]:
    """Ways to spend SIGMAS: how many on the measurements, and the largest μ that the rest buy."""
    mass, allowances = system.mass(orbit), []
    for own in (0.0, 0.4, 0.7, 0.9, 0.98, 1.0):
        turn = np.linspace(0, math.pi / 2, 7)
        rest = SIGMAS * math.sqrt(1 - own**2)
        parallax = system.scales.nearer(rest * np.sin(turn))
        allowances.append(
            (SIGMAS * own, float((GM_SUN * (mass.value + rest * np.cos(turn) * mass.error) * parallax**3).max()))
        )
    return allowances


def _wobble(system: System, orbit: int) -> float:
    """How far, generously, inner orbits could shift the body that traces this one."""
    return 4 * sum(float(system.clues[inner].path.sep.max()) for inner in system.bodies.shaken_by(orbit))


def _between_epochs(system: System, orbit: int, first_epoch: float) -> Excess | None:
    path = system.clues[orbit].path
    if len(path) > _MOST_EPOCHS:
        path = path.take(np.linspace(0, len(path) - 1, _MOST_EPOCHS).round().astype(int))
    first, second = np.nonzero(path.time[:, None] < path.time)
    gap, radii = path.time[second] - path.time[first], path.sep[first] + path.sep[second]
    chord = np.hypot(*(path.sky[second] - path.sky[first]).T)
    needed = _least_mu(chord - _wobble(system, orbit), radii, gap)
    if not (needed > system.nominal_mu(orbit)).any():
        return None
    noise = np.hypot(path.blur[first], path.blur[second])
    chord_left = chord - _wobble(system, orbit)
    certain = np.all(
        [
            _least_mu(chord_left - sigmas * noise, np.maximum(radii - sigmas * noise, 0), gap) > mu
            for sigmas, mu in _allowances(system, orbit)
        ],
        axis=0,
    )
    worst = int(
        (_least_mu(chord_left - (2 if certain.any() else 0) * noise, radii, gap) * (certain | ~certain.any())).argmax()
    )
    dates = first_epoch + path.time[[first[worst], second[worst]]]
    description = _describe(
        system,
        orbit,
        f"Between {dates[0]:.3f} and {dates[1]:.3f} {_subject(system, orbit)} moved across the sky at",
        chord[worst] / gap[worst],
        radii[worst] / 2,
        _least_mu(chord, radii, gap)[worst],
    )
    ends = (path.time[first] == path.time[0]) & (path.time[second] == path.time[-1])
    return Excess(description, bool(certain.any()), _outliers(path, first, second, certain), bool(certain[ends].all()))


def _outliers(path: Measurements, first: Ints, second: Ints, too_fast: Bools) -> tuple[int, ...]:
    """The epochs behind all the pairs that are too fast, if they are a third or fewer."""
    rows: list[int] = []
    while too_fast.any():
        culprit = np.bincount(np.concatenate([first[too_fast], second[too_fast]])).argmax()
        rows.append(int(path.row[culprit]))
        too_fast = too_fast & (first != culprit) & (second != culprit)
    return tuple(rows) if 3 * len(rows) <= len(path) else ()


def _of_velocities(system: System, orbit: int) -> Excess | None:
    """Velocities that were measured on the date of a position, of a body that only this orbit moves."""
    data = system.clues[orbit].velocities
    if len(data) == 0 or system.bodies.shaken_by(orbit):
        return None
    path, found = system.clues[orbit].path, []
    for row in np.flatnonzero(np.isin(path.time, data.time))[:_MOST_EPOCHS]:
        own = (data.time == path.time[row]) & (data.body == path.body[row])
        squares, errors = np.zeros(2), np.zeros(2)
        for part, (kind, unit) in enumerate(((PROPER_MOTION, 1.0), (RADIAL_VELOCITY, system.parallax / KM_S))):
            for k in np.flatnonzero(own & (data.kind == kind))[:1]:
                squares[part] = (data.value[k] ** 2).sum() * unit**2
                errors[part] = data.error[k, : 2 - part].max() * unit
        speed, sep = math.sqrt(squares.sum()), path.sep[row]
        if speed**2 * sep / 2 > system.nominal_mu(orbit):
            error = math.sqrt((squares * errors**2).sum()) / speed
            least = [
                (max(speed - k * error, 0) ** 2 * (sep - k * path.blur[row]) / 2, mu)
                for k, mu in _allowances(system, orbit)
            ]
            opening = f"{_subject(system, orbit).capitalize()} moves {'' if squares[1] else 'across the sky '}at"
            description = _describe(system, orbit, opening, speed, sep, speed**2 * sep / 2)
            found.append(Excess(description, all(needed > mu for needed, mu in least)))
    return max(found, key=lambda excess: excess.certain, default=None)


def _subject(system: System, orbit: int) -> str:
    title = system.bodies.title(orbit)
    return title.replace("orbit", "companion") if system.orbits < 3 else f"the companion of {title}"


def _describe(system: System, orbit: int, opening: str, speed: float, sep: float, least_mu: float) -> str:
    mu, mass, km_s = system.nominal_mu(orbit), system.mass(orbit).value, KM_S / system.parallax
    return (
        f"{opening} {_figures(speed * km_s)} km/s, but the escape speed at {_figures(sep / system.parallax)} au is "
        f"{_figures(math.sqrt(2 * mu / sep) * km_s)} km/s. The least mass that would bind the pair is "
        f"{_figures(mass * least_mu / mu)} solar masses, not {mass:.4g}."
    )


def _figures(number: float) -> str:
    return f"{float(f'{number:.3g}'):,.0f}" if 100 <= number < 1e9 else f"{number:.3g}"
