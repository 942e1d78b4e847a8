"""Gathering weighted trials until they can be resampled into the rows that were asked for."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fobos.arrays import Floats, Ints
from fobos.kernels.resampling import exact_weights, pick_rows, take_columns, thin
from fobos.sampling.memory import Slabs
from fobos.sampling.run import Run

ESS_SHARE = 0.9  # of the rows asked for
HEAVY_PARETO_K = 0.7
_HARMLESS_SHARE = 0.02
_MOST_CHUNKS = 512  # between two looks at the total
_AMPLE = 800  # effective trials
_MANY_ROWS = 50_000
_OVERFLOW = 1e100


@dataclass
class Chunk:
    """Weighted trials as a sampler hands them over. The orbits are the columns of `block`."""

    trials: int
    block: Floats
    log_weight: Floats
    violation: Floats
    family: Ints | None = None  # equal for neighbours that share an inner orbit


@dataclass
class Piece:
    """What is kept of a chunk. Each trial counts for its weight, or for `floor` if that is more."""

    block: Floats
    own_weight: Floats
    floor: float
    family: Ints

    def __post_init__(self) -> None:
        self.weight = np.maximum(self.own_weight, self.floor)
        self.total = float(self.weight.sum())

    def thinned(self, floor: float, phase: float) -> "Piece":
        kept, _ = thinned(self.weight, floor, phase)
        own = np.where(self.own_weight < self.floor, 0.0, self.own_weight)[kept]
        return replace(self, block=columns(self.block, kept), own_weight=own, floor=floor, family=self.family[kept])


def thinned(weight: Floats, floor: float, phase: float) -> tuple[Ints, Floats]:
    """Indices and weights of a smaller sample with the same expectation, in which none weighs under `floor`."""
    kept = np.empty(len(weight), np.int64)
    kept = kept[: thin(weight, floor, phase, kept)]
    return kept, np.maximum(weight[kept], floor)


def columns(block: Floats, chosen: Ints, slabs: Slabs | None = None) -> Floats:
    taken = slabs.empty(len(block), len(chosen)) if slabs else np.empty((len(block), len(chosen)))
    take_columns(block, chosen, taken)
    return taken


class Reservoir:
    """Weights are in units of exp(log_unit). `typical` is a first guess at Σw²/Σw, and `efficiency` at Kish/trials."""

    def __init__(self, rows: int, log_unit: float, typical: float, efficiency: float) -> None:
        self.rows, self.log_unit, self._typical, self._efficiency = rows, log_unit, typical, efficiency
        self._slabs = Slabs() if rows > _MANY_ROWS else None
        self._clear()

    def _clear(self) -> None:
        self.pieces: list[Piece] = []
        self.picks: list[Ints] = []
        self.trials, self.total, self.squares, self.ess = 0, 0.0, 0.0, 0.0
        self.pareto_k, self.heavy_tail = 0.0, False

    @property
    def size(self) -> float:
        return self.total**2 / self.squares if self.squares and self.pieces else 0.0

    @property
    def complete(self) -> bool:
        return self.ess >= ESS_SHARE * self.rows

    @property
    def _lacking(self) -> float:
        """Roughly the trials that would make it complete. Repeated rows fall a little faster than trials grow."""
        repeats = self.rows / self.ess - 1 if self.ess else math.inf
        return float(self.trials * ((repeats * ESS_SHARE / (1 - ESS_SHARE)) ** 0.75 - 1))

    @property
    def log_evidence(self) -> float:
        return self.log_unit + math.log(self.total / self.trials)

    @property
    def log_evidence_err(self) -> float:
        return math.sqrt(max(1 / self.size - 1 / self.trials, 0.0))

    def fill(self, draw: Callable[[int], Chunk], chunk_trials: int, run: Run, most_trials: float = math.inf) -> None:
        """Draw until the rows are nearly all distinct, the run stops or the end is too far; then pick rows.

        It is too far if, after `most_trials`, twice as many more would not reach it.
        """
        allowed = most_trials
        # Going on only after heavy weights dilutes them, so a small fit's first batch is made to suffice.
        goal = max(1.45 * self.rows + min(_AMPLE, 0.8 * self.rows), 50)
        self.places = run.shuffle(self.rows)  # where each pick goes in the table
        while True:
            wanted = (goal - self.size) / (self.size / self.trials if self.size else self._efficiency)
            wanted = min(max(wanted, 0.12 * self.trials), allowed - self.trials, 3 * self.trials or math.inf)
            self._add(draw, int(np.clip(round(wanted / chunk_trials), 1, _MOST_CHUNKS)), run, goal)
            over = run.stopped or self.trials >= allowed
            if self.size and (over or self.size >= ESS_SHARE * self.rows):
                self._pick(run)
            if self.size and (over or self.complete):
                self._weigh_tail()
            if (
                over
                and not (run.stopped or self.complete)
                and self._lacking < 2 * most_trials
                and allowed < 4 * most_trials
            ):
                allowed, over = allowed + most_trials / 2, False
            if over or (self.complete and self.size >= 50 and (most_trials == math.inf or not self.heavy_tail)):
                return

    def _add(self, draw: Callable[[int], Chunk], chunks: int, run: Run, goal: float) -> None:
        # A row will stand for more weight than this floor, so thinning to it adds no repeats.
        typical = self.squares / self.total if self.total else self._typical
        floor = max(0.7 * typical, self.total / (1.5 * self.rows), 1e-300)
        guessed = not self.pieces

        def work(key: int) -> tuple[Piece, int, float, float]:
            chunk = draw(key)
            weight = np.empty(len(chunk.log_weight))
            total, squares = exact_weights(chunk.log_weight, chunk.violation, self.log_unit, weight)
            # A guess may be far too high, and would then keep nothing.
            own_floor = min(floor, 0.7 * squares / total) if guessed and squares else floor
            kept, _ = thinned(weight, own_floor, (key >> 30) / 2**33)
            family = kept
            if chunk.family is not None:
                family, squares = chunk.family[kept], float((np.bincount(chunk.family, weight) ** 2).sum())
            return (
                Piece(columns(chunk.block, kept, self._slabs), weight[kept], own_floor, family),
                chunk.trials,
                total,
                squares,
            )

        for piece, trials, total, squares in run.until_stopped(work, run.keys(chunks)):
            self.pieces += [piece] if piece.total else []
            self.trials, self.total, self.squares = self.trials + trials, self.total + total, self.squares + squares
            run.trials += trials
            if self.total < _OVERFLOW:
                run.report("Sampling", min(self.size / goal, 0.99))
        if self.total >= _OVERFLOW:  # the unit came from far worse orbits than these
            self.log_unit += math.log(min(self.total, 1e300))
            self._clear()
            self._add(draw, 1, run, goal)
        elif sum(len(piece.weight) for piece in self.pieces) > 3 * self.rows + 100_000:
            thinner = (
                piece.thinned(floor, run.rng.random()) if piece.floor < floor else piece for piece in self.pieces
            )
            self.pieces = [piece for piece in thinner if piece.total]

    def _pick(self, run: Run) -> None:
        edges = np.append(0.0, np.cumsum([piece.total for piece in self.pieces]))
        step = edges[-1] / self.rows
        edges += step * run.rng.uniform(1e-6, 1 - 1e-6)
        counts = np.diff(np.floor(edges / step)).astype(np.int64)
        self.picks = [np.empty(count, np.int64) for count in counts]

        def pick(group: Ints) -> float:
            pieces = ((self.pieces[k], edges[k], self.picks[k]) for k in group)
            return sum(pick_rows(piece.weight, piece.family, before, step, picks) for piece, before, picks in pieces)

        squares = sum(run.map(pick, np.array_split(np.arange(len(counts)), 1 + self.rows // 50_000)))
        self.ess = self.rows**2 / squares

    def lessons(self, count: int, phase: float) -> tuple[Floats, Floats, Floats]:
        """About so many of the trials, with the heavy ones favoured: their orbits, weights to fit to, and own shares.

        The variance of the weights is least for a proposal that leans towards where they were heavy.
        """
        own = np.concatenate([piece.weight for piece in self.pieces]) / self.total
        stressed = own * np.sqrt(np.maximum(own / np.median(own), 1))
        kept, weight = thinned(stressed / stressed.sum(), 1 / count, phase)
        edges = np.cumsum([0, *(len(piece.weight) for piece in self.pieces)])
        each = zip(self.pieces, edges, np.split(kept, np.searchsorted(kept, edges[1:-1])), strict=False)
        return np.hstack([columns(piece.block, chosen - start) for piece, start, chosen in each]), weight, own[kept]

    def _weigh_tail(self) -> None:
        """A steep tail is too heavy if the draws that it has yet to produce could carry a real share of the weight."""
        pieces = self.pieces[:: max(1, sum(len(piece.weight) for piece in self.pieces) // 50_000)]
        weights = np.concatenate([piece.own_weight for piece in pieces])
        count = int(min(len(weights) / 5, 3 * math.sqrt(len(weights))))
        if count >= 10:
            largest = np.sort(np.partition(weights, -count - 1)[-count - 1 :])
            self.pareto_k = k = pareto_k(largest[1:] - largest[0])
            unseen = (largest[-1] - largest[0]) / self.total * k / max(1 - k, 0.1 * k)
            self.heavy_tail = k > HEAVY_PARETO_K and unseen > _HARMLESS_SHARE


def pareto_k(excess: Floats) -> float:
    """The shape of a generalised Pareto fit to sorted excesses (Zhang & Stephens 2009). Above 0.7 is too heavy."""
    quartile = excess[len(excess) // 4]
    if quartile <= 1e-9 * excess[-1] or excess[-1] == 0:
        return 0.0
    grid = 30 + int(math.sqrt(len(excess)))
    theta = 1 / excess[-1] + (1 - np.sqrt(grid / (np.arange(grid) + 0.5))) / (3 * quartile)
    k = np.log1p(-theta[:, None] * excess).mean(axis=1)
    profile = len(excess) * (np.log(-theta / k) - k - 1)
    belief = np.exp(profile - profile.max())
    return float(np.log1p(-(theta * belief).sum() / belief.sum() * excess).mean())
