"""Which coordinates are worth trying. Any choice gives the same posterior; a good one gives it sooner."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from fobos.kernels.kepler import MOTION
from fobos.model.clues import Clues
from fobos.model.orbits import Orbits
from fobos.model.system import System
from fobos.sampling.coordinates.coordinates import Coordinates
from fobos.sampling.coordinates.elements import Classical, Equinoctial
from fobos.sampling.coordinates.position_velocity import PositionAndVelocity
from fobos.sampling.coordinates.reflex import Reflex
from fobos.sampling.coordinates.space import Space
from fobos.sampling.coordinates.two_positions import MovingAnchor, TwoPositions
from fobos.sampling.coordinates.weighing import Weighing

Tried = TypeVar("Tried")
_MANY_TURNS = 20
_FEW_NUMBERS = 12  # of positions, which leave an orbit's shape open
_SHARP_CHI2 = 300


def revolutions(system: System) -> float:
    """The most turns that any orbit could have made between the first epoch and the last."""
    return max(clues.turns for clues in system.clues)


def is_periodic(system: System) -> bool:
    """Whether a grid of periods and an orbit's elements are worth trying beside the anchors."""
    winding = revolutions(system) > _MANY_TURNS and system.positions.numbers > 10
    return system.loose or (winding and system.positions.can_misfit and system.orbits == 1)


def choices(
    system: System, rng: np.random.Generator | None = None, smooth: bool = False, found: Orbits | None = None
) -> list[list[Coordinates]]:
    """For each orbit, the likeliest first. With `rng`, a few more at random. A search needs `smooth` ones.

    Some may be suited to the orbits that a search has `found`.
    """
    reflex = [Reflex(system, found)] if can_weigh(system) and (found or not system.is_imaged) else []
    if not system.is_imaged:
        return [
            [
                *reflex,
                *(
                    [Equinoctial(system, 0, best := _best_of(found)), Classical(system, 0, best)]
                    if found
                    else [Classical(system, 0)]
                ),
            ]
        ]
    if not (found and is_periodic(system)):
        return [
            _weighing(system, [*_anchored(clues, rng, smooth), *_by_wobble(system, clues, found)])
            for clues in system.clues
        ]
    best = _best_of(found)
    # With many rows over a whole turn, anchors have nothing to offer.
    anchors = 0 if system.positions.numbers > 24 and best.ellipses[:, MOTION].min() * system.span > 5 else 3
    # With very few, much of the posterior is a haze that only the anchors' wide proposal reaches.
    kinds = (Equinoctial, Classical) if system.numbers > 8 * system.orbits else ()
    # An orbit that has hardly turned shows in its star's motion as little more than a trend.
    reflex = reflex if best.ellipses[0, MOTION].max() * system.span > 3 else []
    options = []
    for orbit, clues in enumerate(system.clues):
        anchored = _anchored(replace(clues, found_mu=float(np.median(best.mu(orbit)))), rng, smooth)[:anchors]
        options.append(
            [
                *_weighing(system, [*(kind(system, orbit, best) for kind in kinds), *anchored]),
                *reflex,
                *pulled(system, found),
            ]
        )
    return options


def _by_wobble(system: System, clues: Clues, found: Orbits | None) -> list[Coordinates]:
    """The wobble of an outer orbit can fix an inner one that its own anchors, turns apart, leave a thin sheet."""
    shakes = any(clues.orbit in system.bodies.shaken_by(other) for other in range(system.orbits))
    return (
        [kind(system, clues.orbit, _best_of(found)) for kind in (Equinoctial, Classical)]
        if found and shakes and clues.turns > 1
        else []
    )


def _weighing(system: System, options: list[Coordinates]) -> list[Coordinates]:
    """Many images fix the orbit, and leave the share of the mass a simple shape."""
    needed = system.shows_share and system.positions.numbers <= _FEW_NUMBERS
    return [Weighing(system, own) for own in options] if needed else options


def can_weigh(system: System) -> bool:
    """Whether the star's own motion can serve as coordinates, which give the companion's mass."""
    return system.wobble is not None and system.scales.masses[1].error > 0


def pulled(system: System, found: Orbits | None = None) -> list[Coordinates]:
    """Beside a few images, a sharp acceleration leaves the posterior only thin threads, which these make thick."""
    if not (system.is_imaged and system.positions.numbers <= _FEW_NUMBERS and system.scales.masses[-1].error):
        return []
    sharp = (own for own in system.wobbles if own.rows.averaged and (own.rows.values**2).sum() > _SHARP_CHI2)
    return [Reflex(system, None if system.symmetric[0] else found, own) for own in sharp]


def _best_of(found: Orbits) -> Orbits:
    return found.take(np.flatnonzero(found.misfit < found.misfit.min() + 4))


def guards(system: System) -> list[Space]:
    """Spaces whose wide proposals together reach a loose model's outskirts: far from an anchor, or barely moving."""
    if not system.is_imaged:
        return [Space(system, [Reflex(system)])] if can_weigh(system) else []
    anchored = [_anchored(clues, None, False)[0] for clues in system.clues]
    slow = [
        PositionAndVelocity(clues.anchors(row := int(clues.path.blur.argmin())), clues.hint(row, blind=True))
        for clues in system.clues
    ]
    return [Space(system, _weighing(system, anchored)), Space(system, _weighing(system, [*slow]))]


def _anchored(clues: Clues, rng: np.random.Generator | None, smooth: bool) -> list[Coordinates]:
    path, mu = clues.path, clues.mu
    rows = path.representatives(48)
    first, second = (rows[side] for side in np.nonzero(path.time[rows, None] < path.time[rows]))
    gap = path.time[second] - path.time[first]
    noise = np.hypot(path.blur[first], path.blur[second])
    size = np.maximum(path.sep[first], path.sep[second]) + noise
    angle = gap * np.sqrt(mu / size**3)  # that a circular orbit of this size turns through
    leverage = size * np.minimum(angle, 1) / noise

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
    found: list[Coordinates] = [
        TwoPositions(clues.anchors(first[k], second[k], smooth=smooth)) for k in dict.fromkeys(pairs) if angle[k] > 1e-6
    ]

    moving, times = len(clues.velocities) > 0, clues.sky_velocity_times
    loose = not smooth and bool(found) and angle.max() < clues.least_turn
    racing = bool((np.hypot(*(path.sky[second] - path.sky[first]).T) > 1.2 * size * angle).any())
    if found and not (moving or loose or clues.scales.loose or (rng and racing)):
        return found
    when = times[0] if len(times) else path.time.mean()
    row = int(np.hypot(path.blur, (path.time - when) * np.sqrt(mu / (path.sep + path.blur)) / 4).argmin())
    anchor, hint = clues.anchors(row, smooth=smooth), clues.hint(row)
    single: list[Coordinates] = []
    if (len(times) or loose or not found) and not clues.scales.loose:  # a moment needs a known pace
        single.append(TwoPositions(MovingAnchor(anchor, hint, clues.high_mu)))
    if hint.precision[2] or clues.scales.loose:
        single.append(PositionAndVelocity(anchor, hint))
    # Near the escape speed, hardly any draw around the measured motion may be bound. Most of these are.
    last = [PositionAndVelocity(anchor, clues.hint(row, blind=True))] if rng and (racing or moving) else []
    return [*single, *found, *last] if len(times) else [*found, *single, *last]


def best_space(
    system: System, options: list[list[Coordinates]], attempt: Callable[[Space], Tried], merit: Callable[[Tried], float]
) -> Tried:
    """Try each orbit's options in turn, with the others at their best so far."""
    chosen = [own[0] for own in options]
    best = attempt(Space(system, chosen))
    for orbit, own in enumerate(options):
        for coordinates in own[1:]:
            trial = [*chosen[:orbit], coordinates, *chosen[orbit + 1 :]]
            tried = attempt(Space(system, trial))
            if merit(tried) > merit(best):
                best, chosen = tried, trial
    return best
