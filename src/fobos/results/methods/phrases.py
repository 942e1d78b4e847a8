"""Numbers, lists and priors as prose."""

from collections.abc import Iterable

from fobos.model.data.values import Range, Value
from fobos.model.prior import Prior, a_min, e_shape


def number(value: float) -> str:
    return f"{value:,.7g}"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def listed(parts: Iterable[str]) -> str:
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last


def given(prior: Value | Range, unit: str = "") -> str:
    """What follows the name of a quantity."""
    if isinstance(prior, Range):
        shape = "log-uniform" if prior.logarithmic else "uniform"
        return f"had a {shape} prior from {number(prior.low)} to {number(prior.high)} {unit}".strip()
    held = "had a normal prior of" if prior.error else "was fixed at"
    return f"{held} {prior.in_prose()} {unit}".strip()


def size_and_shape(prior: Prior) -> str:
    first, second = e_shape(prior)
    if second != 1:
        shape = f"a beta distribution with parameters {first:g} and {second:g}"
    else:
        shape = {1.0: "uniform", 2.0: "thermal"}.get(first, f"proportional to e^{first - 1:g}")
    return (
        f"{prior.a} in semi-major axis from {number(a_min(prior))} to {number(prior.a_max)} au, and {shape} in "
        f"eccentricity up to {prior.e_max:g}"
    )
