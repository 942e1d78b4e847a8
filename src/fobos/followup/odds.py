"""The result of `bound`: the odds, how well each hypothesis fits, and what that means."""

import math
from dataclasses import replace
from typing import Any

from fobos.followup.background import Background, Evidence
from fobos.followup.companion import Companion
from fobos.model.data.observations import Observations
from fobos.model.settings import Settings
from fobos.results.summary import NOT_RELIABLE, aligned

_DECISIVE = 2.0  # log10 of the odds
_ROUGH = 0.15  # the error of a natural logarithm of a density, above which its sampling cannot be trusted
_EACH_ITS_OWN = "Both have the same model of the errors, and each chi-square is with the errors that suit that one."
_ANY_SPEED = 1e4  # mas/yr, as a spread of field stars' motions


class Odds:
    """A bound companion against a background star, if the two were equally likely beforehand.

    It is made by `bound`. Printing it gives the verdict and its reasons.

    Attributes
    ----------
    reliable : bool
        False if the result should not be used as it is.
    warnings : list of str
        Why, and whatever else a user should know.

    Examples
    --------
    >>> import fobos
    >>> primary = {"ra": 326.34, "dec": -12.78, "pm_ra": 94.1, "pm_dec": -0.5, "parallax": (24.53, 0.04)}
    >>> odds = fobos.bound("examples/hd206893b.csv", mass=(1.32, 0.01), **primary)
    >>> odds.log10_odds > 2 and not odds.is_upper_limit
    True
    """

    def __init__(
        self,
        observations: Observations,
        settings: Settings,
        companion: Companion,
        background: Background,
        later: Evidence,
        warnings: list[str],
        objection: str,
    ) -> None:
        self._observations, self._settings = observations, settings
        self._companion, self._background, self._later = companion, background, later
        doubts = [*self._doubts(), *([objection] if objection and self.verdict != "background" else [])]
        self.reliable = not doubts
        self.warnings = list(dict.fromkeys([*warnings, *self._fit_warnings(), *doubts]))

    @property
    def log10_odds(self) -> float:
        """The common logarithm of the odds, positive for a companion. It is always finite: see `is_upper_limit`."""
        odds = (self._companion.log_density - self._later.log) / math.log(10)
        # What is too fast to be bound is no companion, however badly a background star fits as well.
        return min(odds, 0.0) if self._companion.too_fast else odds

    @property
    def is_upper_limit(self) -> bool:
        """True if no orbit fits, and all that is known of the odds is that they are at most `log10_odds`."""
        companion = self._companion
        return companion.is_limit or (bool(companion.too_fast) and companion.log_density > self._later.log)

    @property
    def verdict(self) -> str:
        """One word: "companion" or "background" at 100 to 1 or better, if it fits; else "undecided" or "neither"."""
        companion = self._companion
        if not (companion.fits or self._background.fits):
            return "neither"
        if self.log10_odds >= _DECISIVE and companion.fits:
            return "companion"
        if (self.log10_odds <= -_DECISIVE or companion.too_fast) and self._background.fits:
            return "background"
        return "undecided"

    def summary(self) -> dict[str, Any]:
        """The odds and each hypothesis's fit as a dict: what ``fobos bound --json`` prints.

        Examples
        --------
        >>> odds.summary()["background"]["fits"]
        False
        """
        companion, background = self._companion, self._background
        north, east = background.own_motion.tolist()
        error = math.hypot(companion.log_density_err, self._later.err) / math.log(10)
        return {
            "name": self._observations.name,
            "log10_odds": self.log10_odds,
            "log10_odds_err": None if self.is_upper_limit else error,
            "is_upper_limit": self.is_upper_limit,
            "verdict": self.verdict,
            "explanation": " ".join(self._explanation()),
            "reliable": self.reliable,
            "warnings": self.warnings,
            "seed": self._settings.seed,
            "companion": {
                "fits": companion.fits,
                "is_limit": companion.is_limit,
                "chi2": companion.chi2,
                "freedom": companion.freedom,
                "log_density": companion.log_density,
                "too_fast": bool(companion.too_fast),
            },
            "background": {
                "fits": background.fits,
                "chi2": background.chi2,
                "freedom": background.freedom,
                "log_density": self._later.log,
                "field_spread": background.field_spread,
                "own_pm_ra": east,
                "own_pm_dec": north,
            },
        }

    def _doubts(self) -> list[str]:
        companion, doubts = self._companion, []
        if companion.failure:
            doubts.append(f"The odds are only a limit. {companion.failure}")
        elif self.verdict == "neither" and not companion.too_fast:
            doubts.append("Neither hypothesis fits, so the odds mean little.")
        elif companion.record and not companion.record.diagnostics.reliable and not self._plainly_unbound:
            doubts.append("The odds rest on a fit of the orbit that is not reliable.")
        if self._later.err > _ROUGH and self._background.fits:
            why = (
                "its runs disagree" if self._settings.real_errors else "the errors are very large for their separations"
            )
            doubts.append(f"The background star's density is rough: {why}.")
        return doubts

    @property
    def _plainly_unbound(self) -> bool:
        """A background star fits, and a search that ran to its end found no orbit that does."""
        record = self._companion.record
        finished = record is None or not record.diagnostics.stopped
        return self.verdict == "background" and not self._companion.fits and finished

    def _fit_warnings(self) -> tuple[str, ...]:
        """Those of a sound fit are about the orbit's intervals, which do not matter here."""
        record = self._companion.record
        if record is None or self._plainly_unbound or (record.diagnostics.reliable and self._companion.fits):
            return ()
        return record.diagnostics.warnings

    def _explanation(self) -> list[str]:
        companion, odds = self._companion, self.log10_odds
        if self.verdict == "neither":
            lines = ["Neither a bound companion nor a background star fits."]
        else:
            size = f"{float(f'{10 ** abs(odds):.2g}'):,g}" if abs(odds) < 5 else f"10^{math.floor(abs(odds)):,}"
            limit = ("at most " if odds > 0 else "at least ") if self.is_upper_limit else ""
            lines = [f"The odds are {limit}{size} to 1 for a {'bound companion' if odds > 0 else 'background star'}."]
        if self.verdict == "undecided":
            lines.append(
                "That does not settle it: take another epoch."
                if abs(odds) < _DECISIVE
                else "That does not settle it: the favoured one fits badly, or the odds are only a limit."
            )
        if companion.too_fast:
            lines.append(f"It is too fast for any bound orbit. {companion.too_fast}")
        if not self._background.fits:
            free = replace(self._background, field_spread=_ANY_SPEED)
            if free.fits:
                lines.append(
                    f"A field star would fit if it moved {math.hypot(*free.own_motion):,.0f} mas/yr by itself. "
                    "If that is plausible, raise --field-spread; and check the primary's proper motion."
                )
            elif self.verdict == "neither":
                remedy = "" if self._settings.robust else " If the errors are too small or a row is wild, add --robust."
                lines.append(f"Check the measurements and the primary's astrometry.{remedy}")
        return lines

    def __str__(self) -> str:
        companion, background, name = self._companion, self._background, self._observations.name
        count, (north, east) = len(self._observations), background.own_motion
        rows: list[tuple[str, ...]] = [
            ("", "fits", "chi-square", "degrees of freedom"),
            (
                "bound companion",
                _yes_no(companion.fits),
                "over " * companion.is_limit + f"{companion.chi2:,.1f}",
                f"{companion.freedom}",
            ),
            ("background star", _yes_no(background.fits), f"{background.chi2:,.1f}", f"{background.freedom}"),
        ]
        notes = [
            f"log10 odds of a companion: {'at most ' * self.is_upper_limit}{self.log10_odds:+,.2f}",
            *self._explanation(),
            *([_EACH_ITS_OWN] if self._settings.real_errors else []),
            f"Field stars' own motions were taken as 0 +- {background.field_spread:g} mas/yr along each axis"
            + (f"; this one's would be {east:.1f} east, {north:.1f} north." if background.fits else "."),
            *([] if self.reliable else [NOT_RELIABLE]),
        ]
        title = f"{name + ': ' if name else ''}{count:,} measurement{'s' * (count > 1)}, seed {self._settings.seed}"
        return "\n\n".join([title, aligned(rows), "\n".join(notes)])

    def __repr__(self) -> str:
        return "\n".join([str(self), *(f"Warning: {warning}" for warning in self.warnings)])


def _yes_no(fits: bool) -> str:
    return "yes" if fits else "no"
