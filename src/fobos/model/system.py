"""The model: bodies, priors and terms, which together decide how probable any orbits are."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from fobos.arrays import Floats
from fobos.kernels.elements import ellipse_from_elements, ellipse_from_projection, projected_axis
from fobos.kernels.kepler import AXIS, GM_SUN, MOTION
from fobos.model.bodies import Bodies
from fobos.model.clues import Clues
from fobos.model.columns import Columns
from fobos.model.data.measurements import Measurements
from fobos.model.data.values import Range, Value
from fobos.model.orbits import Images, Orbits
from fobos.model.prior import Prior, draw_a_e, kernel_prior
from fobos.model.scales import Scales
from fobos.model.single_star import SingleStar, weigh_single_star
from fobos.model.terms.motions import Motions
from fobos.model.terms.positions import Positions
from fobos.model.terms.stability import Stability, criteria, in_turn
from fobos.model.terms.term import Score, Term
from fobos.model.wobble import Wobble

_MOST_TURNS = 100_000
_PRIOR_DRAWS = 50_000
_RESOLVED = 7.0  # errors
_DETECTED = 7.0  # the gain in χ² over a single star from which an orbit counts as seen


@dataclass(frozen=True)
class System:
    """Lengths are angles in mas, so that the positions depend on mass and distance only through μ."""

    bodies: Bodies
    scales: Scales
    priors: tuple[Prior, ...]  # one for each orbit
    positions: Positions
    motions: Motions
    others: tuple[Term, ...] = ()
    stability: str = "none"
    first_epoch: float = 0.0  # from which times count
    ref_epoch: float = 0.0  # at which the anomalies of the columns hold

    name: ClassVar[str] = ""  # of a model that is not the usual one
    own_angles: ClassVar[Mapping[str, str]] = {}  # columns that stand for the usual ones in its tables and figures
    unmatched: ClassVar[str] = (
        "No bound orbit fits within the prior. Raise --a-max or --e-max, and check the mass and the distance."
    )
    _stability_term: ClassVar[type[Stability]] = Stability

    @property
    def orbits(self) -> int:
        return self.bodies.orbits

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        return (*self._sources, *self.stabilities)

    @property
    def _sources(self) -> tuple[Term, ...]:
        return (*(term for term in (self.positions, self.motions) if len(term.data)), *self.others)

    @cached_property
    def stabilities(self) -> tuple[Stability, ...]:
        if self.stability == "none":
            return ()
        names, pairs = criteria(self.stability, self.bodies, self.scales.usual_masses), self.bodies.neighbours
        return tuple(
            self._stability_term(names[k], *pairs[k], free) for k, free in in_turn(self.bodies, self.symmetric)
        )

    @cached_property
    def symmetric(self) -> tuple[bool, ...]:
        """For each orbit, whether it can be drawn as one of its mirror images, with the other counted in its weight."""
        told = [any(term.tells_images(orbit) for term in self._sources) for orbit in range(self.orbits)]
        # Between two orbits whose images are known, the mean of stability over the others' is no simple product.
        tied = sum(told) > 1 and "mardling-aarseth" in criteria(self.stability, self.bodies, self.scales.usual_masses)
        return tuple(not (own or tied) for own in told)

    @cached_property
    def two_peaked(self) -> tuple[bool, ...]:
        """For each orbit, whether its node has two equal peaks 180° apart."""
        picked = {orbit for orbit in range(self.orbits) if any(term.picks_image(orbit) for term in self._sources)}
        ties = [{link.inner, link.outer} for term in self._sources for link in term.links]
        for _ in ties:  # an image that is known picks those of the orbits that are assumed to lie near its plane
            picked = picked.union(*(tie for tie in ties if tie & picked))
        return tuple(orbit not in picked for orbit in range(self.orbits))

    @cached_property
    def loose(self) -> bool:
        """Whether the posterior can lie where two anchors and the usual masses would hardly ever put an orbit."""
        return self.scales.loose or any(term.loose for term in self.terms)

    @property
    def measures_depth(self) -> bool:
        """Whether any term can tell a near, light system from a far, heavy one that looks the same on the sky."""
        return any(term.measures_depth for term in self.terms)

    @cached_property
    def parameters(self) -> int:
        return sum(term.parameters for term in self.terms) + self.bodies.parameters

    @cached_property
    def table(self) -> Columns:
        return Columns(self.bodies, self.first_epoch, self.ref_epoch, self.terms)

    @property
    def fits_errors(self) -> bool:
        """Whether any term's errors grow to suit its residuals, so that the misfit is no χ²."""
        return any(term.fits_errors for term in self.terms)

    @cached_property
    def span(self) -> float:
        """Of the data, in years."""
        return float(np.ptp(np.concatenate([term.times.ravel() for term in self.terms])))

    @cached_property
    def middle(self) -> float:
        """The time at which the data fix the phase best, roughly."""
        data = self.positions.apparent
        return self.wobble.middle if self.wobble else float(np.average(data.time, weights=data.blur**-2.0))

    @property
    def is_imaged(self) -> bool:
        return len(self.positions.data) > 0

    @cached_property
    def wobbles(self) -> tuple[Wobble, ...]:
        """Of a binary's primary, as each term shows it."""
        return tuple(Wobble(term.projection) for term in self.terms if term.projection and not self.bodies.multiple)

    @cached_property
    def wobble(self) -> Wobble | None:
        """The one that shows the period best."""
        timed = [own for own in self.wobbles if not own.rows.averaged]
        return max(timed, key=lambda own: (own.constants, (own.rows.errors**-2.0).sum()), default=None)

    @cached_property
    def signals(self) -> list[float]:
        """For each term that shows the primary's own orbit, about how many errors large that is, at the most."""
        found = []
        for rows in filter(None, (term.projection for term in self.terms)):
            design = np.column_stack([rows.design, rows.parallax_factor]) / rows.errors[:, None]
            left = rows.values / rows.errors
            found.append(1 + float(np.linalg.norm(left - design @ np.linalg.lstsq(design, left)[0])))
        return found

    @cached_property
    def parallax_hint(self) -> Value | None:
        hints = [hint for term in self.terms if (hint := term.parallax_hint) and self.scales.remoteness.error]
        return min(hints, key=lambda hint: hint.error, default=None)

    @cached_property
    def clues(self) -> tuple[Clues, ...]:
        return tuple(Clues(self.positions, self.motions, self.scales, orbit, self.span) for orbit in range(self.orbits))

    @cached_property
    def measurements(self) -> Measurements:
        """The positions, then the relative motions."""
        return Measurements.join([self.positions.data, self.motions.data])

    @cached_property
    def numbers(self) -> int:
        return sum(term.numbers for term in self.terms)

    @property
    def log_peak(self) -> float:
        return sum(term.log_peak for term in self.terms)

    @property
    def parallax(self) -> float:
        return self.scales.parallax

    def mass(self, orbit: int) -> Value:
        return self.scales.total(self.bodies.members[orbit])

    def nominal_mu(self, orbit: int) -> float:
        return GM_SUN * self.mass(orbit).value * self.parallax**3

    def empty(self, count: int) -> Orbits:
        return Orbits.empty(self.bodies, count, self.parameters)

    def view(self, block: Floats) -> Orbits:
        return Orbits(block, self.bodies)

    def with_positions(self, data: Measurements) -> Self:
        return replace(self, positions=replace(self.positions, data=data))

    def inside(self, orbit: int) -> Self:
        """With only the positions of the bodies that neither `orbit` nor any later one moves."""
        data, moved = self.positions.data, [body for later in self.bodies.followers[orbit:] for body in later]
        alone = replace(self, motions=replace(self.motions, data=data.take(slice(0))), others=(), stability="none")
        return alone.with_positions(data.take(~np.isin(data.body, moved)))

    def eased(self, rng: np.random.Generator) -> list[Self]:
        """Ever sharper versions for a search to pass through, and last the model itself."""
        own = (self.positions, self.motions, *self.others)
        steps = [(term.eased(rng) if term.numbers else []) or [term] for term in own]
        stages = []
        for stage in range(max(map(len, steps))):
            positions, motions, *others = (versions[min(stage, len(versions) - 1)] for versions in steps)
            assert isinstance(positions, Positions) and isinstance(motions, Motions)
            stages.append(replace(self, positions=positions, motions=motions, others=tuple(others)))
        return [*stages, self]

    def turn_limits(self, orbit: int) -> tuple[float, float]:
        """The fewest and the most turns over the span of the data that are worth a search."""
        shortest, longest = zip(*(term.period_limits(orbit) for term in self.terms), strict=True)
        if max(shortest) > 0:  # a period that is assumed is searched for, however short
            return self.span / max(min(longest), 1e-9), min(self.span / max(shortest), _MOST_TURNS)
        searched = self.wobble.fastest * self.span if self.wobble else math.inf
        return self.span / max(min(longest), 1e-9), min(self.clues[orbit].most_turns, searched, _MOST_TURNS)

    def periodic_misfit(self, orbit: int, rng: np.random.Generator) -> Callable[[Floats], Floats]:
        """From nodes[(mean motion, e, phase), node] of one orbit to roughly the least χ² that each allows."""
        wobble = self.wobble
        if wobble and len(self.positions.data) < 3:
            return wobble.misfit
        fit, (low, high) = self.clues[orbit].periodic_fit(rng), np.log(self.clues[orbit].mu_limits)

        def misfit(nodes: Floats) -> Floats:
            fitted = fit(nodes)
            log_mu = np.log(nodes[0] ** 2 * projected_axis(fitted[:4], nodes[1]) ** 3)
            strain = (np.maximum(np.maximum(low - log_mu, log_mu - high), 0) / 0.4) ** 2
            return np.asarray(fitted[4] + strain + (wobble.misfit(nodes) if wobble else 0))

        return misfit

    @property
    def shows_share(self) -> bool:
        """Whether a term measures how a binary's mass is shared, and both masses can follow that."""
        told = any(term.weighs_companion for term in self.terms)
        return told and len(self.scales.masses) == 2 and all(mass.error for mass in self.scales.masses)

    def share_equations(self, trials: Orbits) -> Floats:
        parts = (part.share_equations(trials) for part in (*self.terms, self.wobble) if part)
        return np.asarray(sum(parts, np.zeros((2, len(trials)))))

    def with_free_companion(self) -> Self:
        return replace(self, scales=replace(self.scales, masses=(self.scales.masses[0], Range(1e-9, 1e4, True))))

    @cached_property
    def single_star(self) -> SingleStar | None:
        """How a star with no companion fits, if there is no image of one."""
        if self.is_imaged:
            return None
        measured = [term for term in self.terms if term.times.size]
        found = weigh_single_star(measured, self.empty, self.scales, self.parallax_hint)
        # Assumptions take from an orbit's evidence the share of its prior that they reject. Odds must not count that.
        assumed = [term for term in self.terms if not term.times.size]
        return found._replace(log_evidence=found.log_evidence + self._log_kept(assumed)) if assumed else found

    def _log_kept(self, terms: Sequence[Term]) -> float:
        """The mean of some terms over a binary's prior. NaN if too few draws count."""
        rng, trials, score = np.random.default_rng(0), self.empty(_PRIOR_DRAWS), Score.blank(_PRIOR_DRAWS)
        scales = self.scales.draw(rng, len(trials))
        trials.masses[:], trials.parallax[:] = scales[:-1], scales[-1]
        trials.parameters[:] = rng.standard_normal(trials.parameters.shape)
        (a, e), inc = draw_a_e(self.priors[0], rng, len(trials)), np.arccos(rng.uniform(-1, 1, len(trials)))
        node, argp, phase = math.tau * rng.random((3, len(trials)))
        trials.ellipses[0] = ellipse_from_elements(a * trials.parallax, e, inc, node, argp, phase, trials.mu(0))
        for term in terms:
            term.weigh(trials, score)
        kept = np.nan_to_num(np.exp(score.log_density)) * (score.violation == 0)
        return math.log(kept.mean()) if kept.sum() > 50 else math.nan

    @cached_property
    def unresolved(self) -> int | None:
        """An orbit that may be smaller than the errors of its positions, and so of any period and phase."""
        if not (self.is_imaged and self.positions.can_misfit):
            return None
        return next(
            (clues.orbit for clues in self.clues if np.mean((clues.path.sep / clues.path.blur) ** 2) < _RESOLVED**2),
            None,
        )

    def focused(self, log_weight: Floats, orbits: Orbits) -> Floats:
        """The weights that adaptation sees: without those orbits that the data cannot tell from no orbit at all.

        Draws from the prior cover them well, and no mixture could.
        """
        if (orbit := self.unresolved) is not None:
            return np.asarray(
                log_weight - np.log1p((self.clues[orbit].path.blur.min() / orbits.ellipses[orbit, AXIS]) ** 6)
            )
        if self.single_star is None:
            return log_weight
        return np.asarray(log_weight - np.logaddexp(0, 2 * (orbits.misfit - self.single_star.misfit + _DETECTED)))

    def guessed(self, nodes: Sequence[Floats], rng: np.random.Generator) -> Orbits:
        """Orbits with the periods, shapes and phases of each orbit's nodes, turned and sized to suit the data."""
        trials = self.empty(nodes[0].shape[1])
        scales = self.scales.draw(rng, len(trials))
        trials.masses[:], trials.parallax[:], trials.parameters[:] = scales[:-1], scales[-1], 0.0
        for orbit, own in enumerate(map(np.ascontiguousarray, nodes)):
            trials.ellipses[orbit] = ellipse_from_projection(own, self.clues[orbit].periodic_fit(rng)(own)[:4])
        self.match_scales(trials)
        return trials.mirrored(rng.random((self.orbits, len(trials))) < 0.5)

    def match_scales(self, trials: Orbits) -> None:
        """Move any masses and distance that have ranges until they nearly suit the ellipses."""
        scales, members = np.vstack([trials.masses, trials.parallax]), self.bodies.members
        for orbit, ellipse in enumerate(trials.ellipses):
            new = sorted(members[orbit], key=lambda body: any(body in inner for inner in members[:orbit]))
            self.scales.match(scales, tuple(new[::-1]), ellipse[MOTION] ** 2 * ellipse[AXIS] ** 3)
        trials.masses[:], trials.parallax[:] = scales[:-1], scales[-1]

    def rivals(self, trials: Orbits) -> list[Orbits]:
        """Far-away orbits that may fit nearly as well as these."""
        told = np.flatnonzero(np.logical_not(self.symmetric))
        ways = [[orbit] for orbit in told] + [told] * (len(told) > 1)
        mirrors = [trials.mirrored(np.isin(np.arange(self.orbits), way)[:, None]) for way in ways]
        return [*mirrors, *(rival for own in (trials, *mirrors) for term in self.terms for rival in term.rivals(own))]

    def relaxed(self, asked: Prior) -> "tuple[System, str] | None":
        """A model to try if no orbit fits this one, with a warning that says so. `asked` is the user's prior."""
        return None

    def weigh(self, trials: Orbits, score: Score) -> None:
        for term in self.terms:
            term.weigh(trials, score)

    def least_radius(self, trials: Orbits, orbit: int) -> Floats:
        radius = np.zeros(len(trials))
        for term in self.terms if orbit else ():
            np.maximum(radius, term.least_radius(trials, orbit), out=radius)
        return radius

    def choose_images(self, trials: Orbits, rng: np.random.Generator) -> Images:
        """Each orbit becomes either of its mirror images, where both fit."""
        coins = rng.integers(2, size=(self.orbits, len(trials)), dtype=np.bool_)
        images = Images(coins & np.array(self.symmetric)[:, None], self.draw_signs(rng, len(trials)))
        for term in self.terms:
            term.choose_images(trials, images, rng)
        return images

    def draw_signs(self, rng: np.random.Generator, count: int) -> Floats:
        """Of each orbit's inclination from edge-on."""
        return np.ones((self.orbits, 1))

    @cached_property
    def kernel_priors(self) -> tuple[Floats, ...]:
        return tuple(map(kernel_prior, self.priors))
