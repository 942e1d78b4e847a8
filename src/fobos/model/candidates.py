"""The models that a fit may try: one for a binary, and for more bodies one for each hierarchy."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from fobos.errors import InputError
from fobos.model.bodies import BINARY, LETTERS, TRIPLES, Bodies, Track
from fobos.model.bodies.hierarchy import check_complete, name_of, nest_of
from fobos.model.bodies.nesting import Layout
from fobos.model.bodies.tracks import letters, route, tracks_of
from fobos.model.build import build, measured_bodies
from fobos.model.data.observations import ENDS, Observations, is_from_primary
from fobos.model.scales import Scales
from fobos.model.settings import Settings
from fobos.model.system import System
from fobos.model.terms.stability import circle_one_host

_TIMES = {1: "once", 2: "twice", 3: "three times"}


def default_hierarchy(settings: Settings) -> str:
    """The one that was asked for; or else each companion outside the one before it."""
    if settings.hierarchy == "auto" or len(settings.masses) < 3:
        count = max(len(settings.masses), 2)
        return name_of(nest_of("(" * (count - 1) + "A" + "".join(f",{letter})" for letter in LETTERS[1:count])))
    check_complete(settings.hierarchy, len(settings.masses))
    _check_suits(Bodies(settings.hierarchy, len(settings.masses)), settings)
    return str(settings.hierarchy)


class Candidates:
    """`first` is the model that was asked for, or that the separations suggest."""

    def __init__(self, observations: Observations, settings: Settings) -> None:
        _check_bodies(observations, settings)
        self._observations, self._settings, self._layout = observations, settings, None
        if len(settings.masses) < 3 and settings.hierarchy not in ("auto", *TRIPLES):
            check_complete(settings.hierarchy, 2)
        name = default_hierarchy(settings)
        if name == BINARY or settings.hierarchy != "auto":
            self.first = self.built(name)
            return
        bodies, data = measured_bodies(observations, settings, name)
        masses = Scales(settings.masses, settings.distance or settings.parallax, False).usual_masses
        blended = [tuple(sorted(blend[:2])) for blend in bodies.blends]
        self._layout = Layout.of(data.take(data.is_position), bodies.tracks, masses, blended)
        name = name_of(self._layout.nested())
        # An option can rule out the likeliest, as --paper does A-BC.
        self.first = self.built(name if self._suits(name) else next(self.near(name), name))

    def near(self, hierarchy: str, within: float = math.inf) -> Iterator[str]:
        """Those that differ from a hierarchy in one inner orbit, which looks at most so many times as wide."""
        found = self._layout.alternatives(nest_of(hierarchy)) if self._layout else ()
        names = (name_of(nest) for nest, ratio in sorted(found, key=lambda one: one[1]) if ratio < within)
        return filter(self._suits, names)

    def built(self, hierarchy: str) -> System:
        self._check(hierarchy)
        return build(self._observations, self._settings, hierarchy)

    def _check(self, hierarchy: str) -> None:
        if hierarchy != BINARY:
            _check_suits(measured_bodies(self._observations, self._settings, hierarchy)[0], self._settings)

    def _suits(self, hierarchy: str) -> bool:
        with suppress(InputError):
            self._check(hierarchy)
            return True
        return False


def _check_suits(bodies: Bodies, settings: Settings) -> None:
    """Refuse a hierarchy that the options or the rows rule out."""
    name = f"--hierarchy {bodies.hierarchy}"
    if settings.paper and not bodies.about_primary:
        raise InputError(f"--paper centres both orbits on the primary, so it has no {name}.")
    if settings.stability == "petrovich" and not all(circle_one_host(bodies, *pair) for pair in bodies.neighbours):
        raise InputError(f"--stability petrovich is for planets of one star, not for {name}.")
    for blend in bodies.blends:
        if tuple(sorted(blend[:2])) not in bodies.members:
            raise InputError(
                f"Some rows see {blend.name} as one point, but in {name} they are no pair. Correct either."
            )
    for orbit, pair in enumerate(bodies.pairs if bodies.measured else ()):
        if not (bodies.detours[orbit] or any(one.spans(*pair) or one.spans(*pair[::-1]) for one in bodies.measured)):
            raise InputError(
                f"No row ties {letters(pair[1])} to {letters(pair[0])} except by a blend of the two. Add a position of "
                "one from the other, or treat them as one body with their summed mass."
            )


def _check_bodies(observations: Observations, settings: Settings) -> None:
    """Refuse rows that leave a body out or loose, and masses that do not suit their number."""
    masses, plain = len(settings.masses), is_from_primary(observations).all()
    if not len(observations):
        if masses > 2:
            raise InputError("Without positions, fobos fits one companion. Give --mass twice: the primary's, then its.")
        return
    is_position = np.isfinite(observations.sep) | np.isfinite(observations.raoff)
    if plain and masses < 3 and observations.object.max() == 1 and is_position.any():
        return
    if settings.as_published and not plain:
        raise InputError(f"{settings.as_published} needs every row measured from the primary alone. Leave it out.")
    named = {end: {int(body) for body in getattr(observations, end) if body >= 0} for end in ENDS}
    count = max(named["object"] | named["object_blend"] | {1}) + 1
    for body in sorted(named["origin"] | named["origin_blend"]):
        if body >= max(count, masses):
            raise InputError(
                f"The origin {body} does not exist: the objects end at {max(count, masses) - 1}. "
                "Correct the origin, or add that object's rows and its --mass."
            )
    present = set().union(*named.values()) - {0}
    tracks = {track for track, placed in zip(tracks_of(observations), is_position, strict=True) if placed}
    for body in sorted(present - {body for track in tracks for end in track for body in end}):
        raise InputError(f"Object {body} has a velocity but no position. Add a row with its position.")
    _check_count(sorted(present), masses)
    steps = {Track((one,), (other,)) for track in tracks for one in track.origin for other in track.body}
    if loose := [str(body) for body in sorted(present) if not route(steps, (0,), (body,))]:
        raise InputError(
            f"No row ties object{'s' * (len(loose) > 1)} {' and '.join(loose)} to the primary, directly or by way of "
            "another body. Add a position from one of the others, or fit them apart."
        )


def _check_count(objects: list[int], masses: int) -> None:
    count = objects[-1] + 1
    if len(objects) == 1 and count > 2 and masses < count:
        raise InputError(
            f"Every row is of object {objects[0]}. Number a lone companion 1, or add the rows of object 1."
        )
    if missing := [body for body in range(1, count) if body not in objects]:
        raise InputError(
            f"No row ties object {missing[0]} to the others, though the objects go up to {objects[-1]}. Add its "
            "rows, or number the companions from 1 without a gap."
        )
    if count > max(masses, 2):
        given = {1: "one total mass was", 2: "two masses were"}.get(masses, f"{masses} masses were")
        raise InputError(
            f"The data are of {'a triple' if count == 3 else f'{count} bodies'}, but {given} given. Give --mass "
            f"{_TIMES.get(count, f'{count} times')}: for the primary, then for each object from 1 to {count - 1}."
        )
    if count < masses:
        raise InputError(
            f"{'Three' if masses == 3 else masses} masses were given, but the data hold "
            f"{'one companion' if count == 2 else f'{count - 1} companions'}: no row ties object {count} to the "
            f"others. Give --mass once for each of {count} bodies, or put a {count} in the object column of its rows."
        )
