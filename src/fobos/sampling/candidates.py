"""Which epochs are worth trying as anchors. Any choice gives the same posterior; a good one gives it sooner."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from fobos.arrays import Ints
from fobos.kernels.kepler import PROPER_MOTION
from fobos.model.measurements import Measurements
from fobos.model.system import System
from fobos.model.tracks import track
from fobos.sampling.anchors import Anchors, PositionAndVelocity, TwoPositions
from fobos.sampling.chart import Chart
from fobos.sampling.guides import Guide
from fobos.sampling.pins import BoxPins, GaussianPins, MovingPin, Pins

Tried = TypeVar("Tried")


def revolutions(system: System) -> float:
    """The most turns that any orbit could have made between the first epoch and the last."""
    most = 0.0
    for orbit in range(system.orbits):
        path = track(system, orbit)
        least_a = max(float((path.sep - 2 * path.blur).max()), float(path.blur.min())) / 2
        most = max(most, system.measurements.time[-1] * math.sqrt(system.nominal_mu(orbit) / least_a**3) / math.tau)
    return float(most)


def representatives(data: Measurements, count: int, rng: np.random.Generator | None = None) -> Ints:
    """About `count` rows: the sharpest, the closest in time, and others from first to last."""
    if len(data) <= count:
        return np.arange(len(data))
    spread = np.linspace(0, len(data) - 1, count // 2)
    if rng is not None:
        spread[1:-1] += rng.uniform(-0.5, 0.5, len(spread) - 2) * spread[1]
    middle = len(data) // 2 if rng is None else int(rng.integers(len(data)))
    near = (middle + 2 ** np.arange(count // 4)) % len(data)
    sharpest = np.argsort(data.blur, kind="stable")[: count // 4]
    return np.unique(np.concatenate([spread.round().astype(np.int64), near, sharpest]))


def candidates(system: System, orbit: int, box: bool, rng: np.random.Generator | None = None) -> list[Anchors]:
    """The likeliest anchors first. With `rng`, a few more at random."""
    path, mu = track(system, orbit), system.nominal_mu(orbit)
    rows = representatives(path, 48)
    first, second = (rows[side] for side in np.nonzero(path.time[rows, None] < path.time[rows]))
    gap = path.time[second] - path.time[first]
    noise = np.hypot(path.blur[first], path.blur[second])
    size = np.maximum(path.sep[first], path.sep[second]) + noise
    angle = gap * np.sqrt(mu / size**3)  # that a circular orbit of this size turns through
    leverage = size * np.minimum(angle, 1) / noise

    mass, remoteness = system.mass(orbit), system.scales[-1]
    high_mu = mu * math.exp(min(2 * math.hypot(mass.error / mass.value, 3 * remoteness.error / remoteness.value), 4))

    def pins(*rows: int) -> Pins:
        return (BoxPins if box else GaussianPins)(path, rows, high_mu)

    pairs: list[int] = []
    if len(gap):
        (n1, e1), (n2, e2) = path.sky[first].T, path.sky[second].T
        turn = abs(np.arctan2(n1 * e2 - e1 * n2, n1 * n2 + e1 * e2))
        # Positions in line with the primary leave the plane of the orbit loose.
        merit = leverage * np.where(angle < 1, 1, 0.2 + np.sin(turn)) * np.where(turn < 2.8, 1, 0.3)
        closest = int(np.where(leverage >= min(10, leverage.max() / 2), gap, np.inf).argmin())
        pairs = [(merit / np.maximum(angle / 2, 1)).argmax(), closest, (merit * gap**0.05).argmax()]
        if rng is not None:
            pairs += np.argsort(-2 * np.log(merit) - rng.gumbel(size=len(gap)))[:3].tolist()
    # So short an arc would lose its velocity to rounding.
    found: list[Anchors] = [
        TwoPositions(pins(first[k], second[k]), mu) for k in dict.fromkeys(pairs) if angle[k] > 1e-6
    ]

    velocities = system.measurements.take(~system.measurements.is_position)
    if orbit == 0 and system.hierarchy == "A-BC":
        velocities = velocities.take(slice(0))  # they are relative to the primary, not to each other
    motions = velocities.time[(velocities.kind == PROPER_MOTION) & np.isin(velocities.body, path.body)]
    loose = box and bool(found) and angle.max() < path.error[:, 1].min()  # windows on the angles are not tethered
    racing = bool((np.hypot(*(path.sky[second] - path.sky[first]).T) > 1.2 * size * angle).any())
    if found and not (len(velocities) or loose or (rng and racing)):
        return found
    when = motions[0] if len(motions) else path.time.mean()
    row = int(np.hypot(path.blur, (path.time - when) * np.sqrt(mu / (path.sep + path.blur)) / 4).argmin())
    pull = mu / (path.sep[row] ** 2 + path.blur[row] ** 2)
    guide, blind = (
        Guide(known, int(path.body[row]), float(path.time[row]), pull, system.parallax)
        for known in (velocities, velocities.take(slice(0)))
    )
    single: list[Anchors] = []
    if len(motions) or loose or not found:
        single.append(TwoPositions(MovingPin(pins(row), guide, high_mu), mu))
    if guide.precision[2]:
        single.append(PositionAndVelocity(pins(row), guide))
    # Near the escape speed, hardly any draw around the measured motion may be bound. Most of these are.
    last = [PositionAndVelocity(pins(row), blind)] if rng and (racing or len(velocities)) else []
    return [*single, *found, *last] if len(motions) else [*found, *single, *last]


def best_chart(
    system: System, options: list[list[Anchors]], attempt: Callable[[Chart], Tried], merit: Callable[[Tried], float]
) -> Tried:
    """Try each orbit's options in turn, with the other orbit at its best so far."""
    chosen = [anchors[0] for anchors in options]
    best = attempt(Chart(system, chosen))
    for orbit, anchors in enumerate(options):
        for anchor in anchors[1:]:
            trial = [*chosen[:orbit], anchor, *chosen[orbit + 1 :]]
            tried = attempt(Chart(system, trial))
            if merit(tried) > merit(best):
                best, chosen = tried, trial
    return best
