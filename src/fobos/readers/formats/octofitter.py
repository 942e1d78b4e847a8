"""Octofitter's tables of relative astrometry: ordinary ones, but for their angles in radians."""

import math

from fobos.readers.tables.layout import Layout
from fobos.readers.tables.measurements import Conventions

CONVENTIONS = Conventions({"pa": "rad"})


def has_radians(layout: Layout) -> bool:
    """Whether a table has exactly its names for polar positions, and dates and angles that suit them."""
    if not {"epoch", "sep", "pa", "σ_sep", "σ_pa"} <= set(layout.grid.names) or "pa_err" not in layout:
        return False
    epochs, angles, errors = (layout.grid.numbers(layout.indices[column]) for column in ("epoch", "pa", "pa_err"))
    return (
        all(epoch > 15_000 for epoch in epochs)
        and all(abs(pa) < 2 * math.pi for pa in angles)
        and all(error < 0.05 for error in errors)
    )
