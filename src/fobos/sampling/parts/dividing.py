"""Dividing a system into parts that hardly depend on each other, and adapting to each by itself."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.kepler import OFFSETS
from fobos.model.bodies.hierarchy import Group
from fobos.model.goodness import is_suspect
from fobos.model.orbits import Orbits
from fobos.model.parts import PartOfSystem
from fobos.model.system import System
from fobos.model.terms.term import Score, Term
from fobos.sampling import joint
from fobos.sampling.coordinates.choices import revolutions
from fobos.sampling.coordinates.coordinates import Coordinates
from fobos.sampling.coordinates.slopes import LIMIT_WIDTH
from fobos.sampling.coordinates.space import Points, Space
from fobos.sampling.proposals.pooled import Pool, pool_of
from fobos.sampling.proposals.proposal import CHUNK
from fobos.sampling.run import Run
from fobos.sampling.search.descent import polished

_KEPT, _PROBES, _STARTS = 256, 48, 16  # of a part's posterior; of those, to try on other parts; and to polish
_SHAKEN = 0.1  # the change of χ² that the spread of other parts must make in one, for it to be drawn again
_LARGEST = 3  # orbits that are joined for speed alone
_RARELY_STABLE = 0.002


@dataclass(eq=False)
class Fitted:
    """One part, by its own data alone."""

    system: PartOfSystem
    pool: Pool
    agreed: bool
    many: Orbits  # equally probable
    shaken: bool = False
    strain: float = 0.0  # the most that a part which it could be joined to changes its χ²

    @property
    def drawn(self) -> Group:
        return self.system.bodies.drawn

    @cached_property
    def kept(self) -> Orbits:
        return self.many.take(slice(_KEPT))


@dataclass
class Division:
    parts: list[Fitted]  # in the order in which they are to be settled
    space: Space  # of the whole
    good: Points  # in that space, the best first; maybe none
    excess: float  # the χ² that the best of them has beyond the parts' own
    held: Floats


def divide(system: System, run: Run, rows: int, known: Sequence[Fitted], strain: float) -> Division | Orbits | None:
    """None if some part has no orbit. If the system cannot be divided, only hints for a search; maybe none.

    Two parts are joined if the spread of one changes the other's χ² by `strain`. Those that are `known`, from this
    model or a like one, are used again where they serve.
    """
    groups, known, held = _first_groups(system), list(known), system.empty(1).ellipses
    held[:] = 0
    spanning = [term for term in system.others if term.sees_all]
    lent: dict[int, list[Term]] = {}  # by an orbit of the part that has them
    while len(groups) > 1:
        parts, tangled = list[Fitted](), None
        for drawn in groups:
            terms = [term for orbit in drawn for term in lent.get(orbit, ())]
            shaking = _most_shaking(system, drawn, groups)
            part = _fitted(PartOfSystem.of(system, drawn, held.copy(), terms), run, rows, known, bool(shaking))
            if part is None:  # the wobble may be to blame
                if run.hurried or not (tangled := shaking):
                    return None
                break
            known.append(part)
            held[list(drawn)] = held[list(drawn)] if lent else _central(part)
            latest = {one.drawn: one for one in known if one.drawn in groups and one.drawn != drawn}
            tangled = _tangle(part, list(latest.values()) if terms else parts, np.inf if run.hurried else strain)
            if not (tangled or run.hurried) and is_suspect(part.system, float(part.kept.misfit.min())):
                tangled = shaking
            if tangled:
                break
            parts.append(part)
        if tangled:
            groups = _joined(system, groups, tangled)
            continue
        division = _division(system, parts, held, run)
        if lent or not (lent := _owners(division, spanning)):
            return division
        held = division.held
    return _hints(system, tuple(range(system.orbits)), known, run)


def _hints(system: System, drawn: Group, known: Sequence[Fitted], run: Run) -> Orbits:
    """For some orbits together, from smaller parts that hold them all, paired at random; or else none."""
    hints, left = system.empty(CHUNK), set(drawn)
    for part in reversed(known):
        if set(part.drawn) <= left:
            own = part.many.take(run.rng.permutation(CHUNK))
            hints.ellipses[[drawn.index(orbit) for orbit in part.drawn]] = own.ellipses
            hints.scales[:] = own.scales if left == set(drawn) else hints.scales
            left -= set(part.drawn)
    if left:
        return system.empty(0)
    system.match_scales(hints)
    return hints


def _first_groups(system: System) -> list[Group]:
    """Each orbit alone, but for one that has too few rows of its own."""
    groups = list[Group]((orbit,) for orbit in range(system.orbits))
    for clues in system.clues:
        if not clues.stands_alone:
            groups = _joined(system, groups, (clues.orbit,))
    return groups


def _joined(system: System, groups: list[Group], orbits: Group) -> list[Group]:
    """With some orbits in one group, beside those whose rows they borrow; and so that each follows its shakers."""
    bodies = system.bodies
    detours = [bodies.detours[orbit] for orbit in orbits if system.clues[orbit].takes_detour]
    touched = [group for group in groups if set(group) & {*orbits, *map(bodies.orbit_of, chain(*detours))}]
    groups = sorted([*(group for group in groups if group not in touched), tuple(sorted(sum(touched, ())))], key=max)
    for place, group in enumerate(groups):
        later = set(sum(groups[place + 1 :], ()))
        if late := later & {other for orbit in group for other in system.bodies.shaken_by(orbit)}:
            return _joined(system, groups, (*group, *late))
    return groups


def _most_shaking(system: System, drawn: Group, groups: list[Group]) -> Group | None:
    """A part with the orbit that moves it the most, if that is by far more than its errors."""
    bodies, masses = system.bodies, np.array(system.scales.usual_masses)[:, None]
    small = {orbit for group in groups if group != drawn and len(group + drawn) <= _LARGEST for orbit in group}
    shakers = small & {other for orbit in drawn for other in bodies.shaken_by(orbit)}
    sizes = {orbit: bodies.fraction(orbit, masses)[0] * system.clues[orbit].path.sep.max() for orbit in shakers}
    blur = min(system.clues[orbit].path.blur.min() for orbit in drawn)
    return (*drawn, max(sizes, key=sizes.__getitem__)) if max(sizes.values(), default=0) > 5 * blur else None


def _fitted(system: PartOfSystem, run: Run, rows: int, known: Sequence[Fitted], hasty: bool) -> Fitted | None:
    """If `hasty`, a bad fit gets no harder search, since it is likelier to be the fault of the orbits that are held."""
    if like := next((one for one in known if _are_alike(one.system, system)), None):
        rebound = (replace(one, space=Space(system, one.space.coordinates)) for one in like.pool.proposals)
        pool, agreed = replace(like.pool, proposals=tuple(rebound)), like.agreed
        if like.system.whole is system.whole:
            return replace(like, system=system, pool=pool, many=system.view(like.many.block))
    else:
        hints = _hints(system, system.bodies.drawn, known, run) if system.orbits > 1 else None
        adapted = joint.adapt(system, run, rows, hasty, hints)
        if hasty and not (adapted.agreed or is_suspect(system, adapted.draws.best_misfit)):
            adapted = joint.adapt(system, run, rows, hints=hints)
        if not adapted.draws.size:
            return None
        pool, agreed = pool_of(adapted.draws), adapted.agreed
    chunks = list(run.map(lambda key: pool.draw(key, CHUNK), run.keys(system.orbits**2)))
    logs = np.concatenate([np.where(chunk.violation == 0, chunk.log_weight, np.nan) for chunk in chunks])
    if not np.isfinite(logs).any():
        return _fitted(system, run, rows, [one for one in known if one is not like], hasty) if like else None
    weight = np.nan_to_num(np.exp(logs - np.nanmax(logs)))
    chosen = run.rng.choice(len(weight), CHUNK, p=weight / weight.sum())
    return Fitted(system, pool, agreed, system.view(np.hstack([chunk.block for chunk in chunks])).take(chosen))


def _are_alike(one: PartOfSystem, other: PartOfSystem) -> bool:
    """Whether the proposals of one suit the other. Both are of the same data."""

    def traits(part: PartOfSystem) -> tuple[object, ...]:
        rows, inside = part.measurements.row.tolist(), part.bodies.pairs[: part.orbits] if part.orbits > 1 else ()
        terms = [type(term) for term in part.terms]
        return (
            rows,
            inside,
            terms,
            part.bodies.tracks,
            part.symmetric,
            part.scales,
            part.bodies.suffixes * bool(part.others),
        )

    return traits(one) == traits(other) and abs(one.nominal_mu(0) / other.nominal_mu(0) - 1) < 0.03


def _central(part: Fitted) -> Floats:
    """The ellipses of the kept trial whose path over the dates of all the positions is nearest to their mean path."""
    whole, kept = part.system.whole, part.kept
    times = np.quantile(whole.positions.data.time, np.linspace(0, 1, 12))
    own = [np.full(len(times), 0 if place < len(part.drawn) else -1) for place in range(whole.orbits)]
    paths = kept.predict(times, np.full(len(times), OFFSETS), own, np.ones((whole.orbits, 1, len(kept))))
    return kept.ellipses[:, :, [((paths - paths.mean(axis=2, keepdims=True)) ** 2).sum(axis=(0, 1)).argmin()]]


def _tangle(part: Fitted, others: Sequence[Fitted], most: float) -> Group | None:
    """Notes whether a part is shaken by others. Returns its orbits with those of one that it must be drawn with."""
    space, shaking, strains = part.pool.proposals[0].space, {}, {}
    points = space.locate(own := part.kept.take(np.arange(_PROBES)))
    for other in others:
        moved = own.take(slice(None))
        assert moved.held is not None
        moved.held = moved.held.repeat(_PROBES, axis=2)
        moved.held[[part.system.bodies.others.index(orbit) for orbit in other.drawn]] = other.kept.ellipses[
            :, :, :_PROBES
        ]
        before = _residuals(part.system.terms, own)
        shaking[other.drawn] = _change(before, _residuals(part.system.terms, moved))
        # At the same coordinates, the anchors take up the part of the change that is a straight line.
        placed = space.place(Points(points.x, points.branch.copy()), weigh=False, given=moved)
        strains[other.drawn] = _change(before, _residuals(part.system.terms, placed.orbits))
        if len(other.drawn) == 1 and part.system.whole.clues[other.drawn[0]].takes_detour:
            strains[other.drawn] = min(strains[other.drawn], 1.0)  # it has had its share of these rows already
        if _may_hide_modes(part, other):
            strains[other.drawn] = np.inf
    part.shaken = sum(shaking.values()) > _SHAKEN
    room = [drawn for drawn in strains if len(drawn + part.drawn) <= _LARGEST]
    part.strain = max((strains[drawn] for drawn in room), default=0.0)
    tangled = [drawn for drawn in room if strains[drawn] > most]
    return part.drawn + max(tangled, key=shaking.__getitem__) if tangled else None


def _may_hide_modes(part: Fitted, other: Fitted) -> bool:
    """Whether so little of two parts goes together that a period which one of them neglected could outweigh it."""
    if revolutions(other.system) < 1:
        return False
    whole, chance = part.system.whole, np.ones((_KEPT, _KEPT, 1))
    scales = whole.empty(1)
    scales.scales[:] = part.kept.scales[:, :1]
    for link in (link for term in whole.stabilities for link in term.links):
        if link.inner in other.drawn and link.outer in part.drawn:
            inner, outer = (
                other.kept.ellipses[other.drawn.index(link.inner)],
                part.kept.ellipses[part.drawn.index(link.outer)],
            )
            chance *= link.chance(inner[:, :, None, None], outer[:, None, :, None], scales)
    return bool(chance.mean() < _RARELY_STABLE)


def _residuals(terms: Sequence[Term], trials: Orbits) -> Floats:
    score = replace(Score.blank(len(trials), residuals=True), steady=True)
    for term in terms:
        term.weigh(trials, score)
    return np.vstack(score.residuals or ())


def _change(before: Floats, after: Floats) -> float:
    """The χ² by which residuals differ, in all but a quarter of the trials."""
    return float(np.quantile(np.nan_to_num(((after - before) ** 2).sum(axis=0), nan=1e9), 0.75))


def _division(system: System, parts: list[Fitted], held: Floats, run: Run) -> Division:
    """With whole systems that were put together from the parts and walked downhill."""
    trials, coordinates = system.empty(_KEPT), dict[int, Coordinates]()
    for place, part in enumerate(parts):
        trials.ellipses[list(part.drawn)] = part.kept.ellipses
        trials.scales[:, place :: len(parts)] = part.kept.scales[:, place :: len(parts)]
        coordinates |= dict(zip(part.drawn, part.pool.proposals[0].space.coordinates, strict=True))
    system.match_scales(trials)
    space = Space(system, [coordinates[orbit] for orbit in range(system.orbits)])
    placed = space.place(points := space.locate(trials))
    cost = placed.orbits.misfit + (placed.violation / LIMIT_WIDTH) ** 2 + 0 * placed.log_target
    good, cost = polished(space, points.take(np.argsort(cost)[:_STARTS]), run)
    if len(good) and any(term.sees_all for term in system.others):
        held = space.place(good.take(np.arange(1))).orbits.ellipses
    shakers = {other for orbit in range(system.orbits) for other in system.bodies.shaken_by(orbit)}
    heavy = [
        part
        for part in parts
        if not set(part.drawn).isdisjoint(shakers) and any(one.shaken for one in parts if one is not part)
    ]
    # A part that weighs the whole system's motion does best once all the others are known.
    ordered = sorted(parts, key=lambda part: any(term.sees_all for term in part.system.others) and part not in heavy)
    excess = cost.min(initial=np.inf) - sum(part.kept.misfit.min() for part in parts)
    return Division(ordered, space, good, float(excess), held)


def _owners(division: Division, terms: Sequence[Term]) -> dict[int, list[Term]]:
    """Each term that sees all the orbits goes to the part whose spread changes it the most, if that matters."""
    owners: dict[int, list[Term]] = {}
    if not (terms and len(division.good)):
        return owners
    best = division.space.place(division.good.take(np.zeros(_PROBES, np.int64))).orbits
    for term in terms:
        changes = {}
        for part in division.parts:
            moved = best.take(slice(None))
            moved.ellipses[list(part.drawn)] = part.kept.ellipses[:, :, :_PROBES]
            changes[part.drawn[0]] = _change(_residuals([term], best), _residuals([term], moved))
        if max(changes.values()) > 1:
            owners.setdefault(max(changes, key=changes.__getitem__), []).append(term)
    return owners
