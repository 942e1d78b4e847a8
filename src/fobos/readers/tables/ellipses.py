"""Errors that are not given one to a coordinate: an ellipse, or a length across the separation."""

import math

from fobos.model.data.observations import PAIRS


def with_ellipse(measured: dict[str, float], major: float, minor: float, angle: float) -> None:
    """Make a position into offsets with the errors of an ellipse: its semi-axes in mas, and its angle east of north."""
    if not ("raoff" in measured and "decoff" in measured):
        pa = math.radians(measured["pa"])
        measured |= {"raoff": measured["sep"] * math.sin(pa), "decoff": measured["sep"] * math.cos(pa)}
    for column in (*PAIRS[0], "sep_err", "pa_err"):
        measured.pop(column, None)
    sin, cos = math.sin(math.radians(angle)), math.cos(math.radians(angle))
    east, north = math.hypot(major * sin, minor * cos), math.hypot(major * cos, minor * sin)
    correlation = (major - minor) / east * (major + minor) / north * sin * cos
    measured |= {"raoff_err": east, "decoff_err": north, "radec_corr": correlation}


def with_tangential_error(measured: dict[str, float], length: float) -> None:
    if measured.get("sep", 0) > 0 and not measured.get("pa_err", 0) > 0:
        measured["pa_err"] = math.degrees(length / measured["sep"])
