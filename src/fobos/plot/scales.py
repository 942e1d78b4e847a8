"""How a column is laid along an axis: its label, its range, and whether it is logarithmic or wraps."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from fobos.arrays import Floats
from fobos.model.columns import is_circular, split_name, unit_of
from fobos.model.data.observations import MOST_BODIES
from fobos.plot import canvas, naming
from fobos.results.intervals import shortest_interval
from fobos.results.record import Record

Direction = Literal["x", "y"]

_LOG_RATIO = 10  # from this ratio of its ends, a size's axis is logarithmic
_SHOWN = 0.99  # the least share of the samples that an axis holds
_WIDE = ("jitter", "rv_jitter", "scan_jitter", "k_")
_NAMES = {
    "a": ("Semi-major axis", "a"),
    "a_mas": ("Semi-major axis", "a"),
    "e": ("Eccentricity", "e"),
    "inc": ("Inclination", "i"),
    "node": ("Node", r"\Omega"),
    "argp": ("Periastron angle", r"\omega"),
    "mean_anomaly": ("Mean anomaly", "M"),
    "true_anomaly": ("True anomaly", r"\nu"),
    "period": ("Period", "P"),
    "t_peri": ("Periastron date", "T"),
    "inc_paper": ("Inclination", r"i_\mathrm{edge}"),
    "phi": ("Orientation", r"\phi"),
    "mass": ("Total mass", r"m_\mathrm{total}"),
    "distance": ("Distance", "d"),
    "a0_mas": ("Photocentre's axis", r"a_\mathrm{0}"),
    "mass_2_sin_inc": ("Least mass", r"m_2 \sin i"),
    "inc_mutual": ("Mutual inclination", r"i_\mathrm{m}"),
    "inc_rel_paper": ("Difference", r"i_\mathrm{rel}"),
    **{f"k_{body}": ("Amplitude", f"K_{body}") for body in range(1, MOST_BODIES + 1)},
    **{f"mass_{body}": ("Mass", f"m_{body}") for body in range(1, MOST_BODIES + 1)},
}


def label(record: Record, column: str, brief: bool = False) -> str:
    """Such as 'Semi-major axis a (au)'; or, if brief, 'a (au)'."""
    quantity, suffix = split_name(column)
    if quantity not in _NAMES:  # a term's own column, which may be named after an instrument
        return canvas.plain(column) + f" ({unit_of(column)})" * bool(unit_of(column))
    words, symbol = _NAMES[quantity]
    if whose := suffix[1:].replace("_", ","):
        symbol = symbol.replace("}", f",{whose}}}") if "}" in symbol else rf"{symbol}_\mathrm{{{whose}}}"
    unit = unit_of(column).replace("solMass", r"$\mathrm{M}_\odot$")
    folded = record.is_folded(column)
    if folded and quantity == "inc_paper":
        symbol, folded = f"|{symbol}|", False
    remarks = ", ".join(filter(None, [unit, "folded" * folded, "prior only" * (column in record.prior_only)]))
    return ("" if brief or folded else f"{words} ") + f"${symbol}$" + (f" ({remarks})" if remarks else "")


def wrapped_degrees() -> ticker.Formatter:
    """Labels for an axis of angles that runs on through north."""
    return ticker.FuncFormatter(lambda angle, _: f"{round(angle, 9) % 360:.10g}")


class Scale:
    """An axis that holds a column's samples, any `others` of the same quantity, and some `marks`.

    An angle is cut where it has no samples, so that a peak across 0° stays one peak.
    """

    def __init__(self, record: Record, column: str, marks: Iterable[float] = (), others: Sequence[Floats] = ()) -> None:
        self.record, self.column = record, column
        self.circular = is_circular(column)
        samples = record.summarised(column)
        self.fixed = bool(np.ptp(samples) <= 1e-12 * abs(samples[0]))
        self.interval = shortest_interval(samples, 0.68, self.circular)
        self.cut = _cut(samples) if self.circular else 0.0
        self.values = self.place(samples)
        groups = [self.values, *map(self.place, others)]
        ends = np.array([shortest_interval(group, _SHOWN) for group in groups])
        self.log = _is_size(record, column) and bool(ends.max() > _LOG_RATIO * ends.min())
        low, high = self._padded(ends.min(), ends.max(), 0.1)
        # The bins end where the samples do, or one at a hard limit would look half empty.
        self.extent = max(low, min(map(np.min, groups))), min(high, max(map(np.max, groups)))
        held = [*self.extent, *(self.place(mark) for mark in marks if mark > 0 or not self.log)]
        self.limits = self._padded(min(held), max(held), 0.03)

    @property
    def colour(self) -> str:
        return naming.column_colour(self.record.bodies, self.column)

    def place(self, values: Any) -> Any:
        """Where values lie on the axis."""
        return (values - self.cut) % 360 + self.cut if self.circular else values

    def spans(self, low: float, high: float) -> list[tuple[float, float]]:
        """Where an interval lies on the axis: in two parts, if it is an arc across the cut."""
        if self.circular and high - low >= 360:
            return [(self.cut, self.cut + 360)]
        low, high = self.place(low), self.place(high)
        return [(low, high)] if low <= high else [(low, self.cut + 360), (self.cut, high)]

    def edges(self, bins: int) -> Floats:
        low, high = self.limits if self.fixed else self.extent
        return np.geomspace(low, high, bins + 1) if self.log else np.linspace(low, high, bins + 1)

    def apply(self, axes: Axes, direction: Direction = "x", ticks: int = 5) -> None:
        axis = axes.xaxis if direction == "x" else axes.yaxis
        if self.log:
            axes.set(**{f"{direction}scale": "log"})
            few = self.limits[1] < 150 * self.limits[0]  # decades
            vast = self.limits[1] > 1e7 * self.limits[0]
            axis.set_major_locator(ticker.LogLocator(subs=(1, 3) if few else (1,), numticks=4 if vast else ticks + 2))
            extreme = self.limits[1] > (1e5 if few else 1e4) or self.limits[0] < 1e-4
            axis.set_major_formatter(ticker.FuncFormatter(_power) if extreme else "{x:g}")
            axis.set_minor_formatter(ticker.NullFormatter())
        else:
            width = self.limits[1] - self.limits[0]
            if unit_of(self.column) == "deg" and width > 130:
                axis.set_major_locator(ticker.MultipleLocator(90 if width > 220 else 45))
            else:
                long_labels = abs(self.limits[1]) > 1e4 or width < max(0.1, 0.05 * abs(self.limits[1]))
                axis.set_major_locator(ticker.MaxNLocator(3 if long_labels else ticks, steps=[1, 2, 2.5, 5, 10]))
                if width < 1e-3:  # as of a planet's mass, or its period in years
                    axis.set_major_locator(ticker.MaxNLocator(2, steps=[1, 2, 3, 4, 5, 10]))
                    axis.set_major_formatter("{x:.12g}")
            if self.cut:
                axis.set_major_formatter(wrapped_degrees())
        axes.set(**{f"{direction}lim": self.limits})

    def _padded(self, low: float, high: float, share: float) -> tuple[float, float]:
        if self.log:
            return low / (high / low) ** share, high * (high / low) ** share
        pad = share * (high - low) if high - low > 1e-12 * abs(high) else 0.05 * abs(high) or 1.0
        return low - pad, high + pad


def _is_size(record: Record, column: str) -> bool:
    """Whether its prior may span decades."""
    ranged = ("mass", "distance") if record.system.scales.loose else ()
    return split_name(column)[0] in ("a", "a_mas", "a0_mas", "period") or column.startswith((*_WIDE, *ranged))


def _cut(angles: Floats) -> float:
    low, high = shortest_interval(angles, _SHOWN, circular=True)
    gap = (low - high) % 360
    return (high + gap / 2) % 360 - 360 if low > high and gap > 60 else 0.0


def _power(value: float, _: Any) -> str:
    digit, power = f"{value:.0e}".split("e")
    return "$" + ("" if digit == "1" else rf"{digit}{{\times}}") + f"10^{{{int(power)}}}$"
