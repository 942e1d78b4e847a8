"""The geometry of two stars on the sky, each measured along its own east, north and line of sight."""

import math

import numpy as np

from fobos.arrays import Floats

MAS_PER_RADIAN = math.degrees(3.6e6)
KM_S_PER_AU_YR = 4.740470463533348


def rotation(ra_a: float, dec_a: float, ra_b: float, dec_b: float) -> Floats:
    """The matrix that turns a vector's east, north and radial parts at star B into those at star A. Degrees."""
    return _axes(0.0, dec_a) @ _axes(ra_b - ra_a, dec_b).T


def offsets(turn: Floats) -> tuple[float, float]:
    """B's offsets east and north of A, in mas, whose length is the angle between them."""
    east, north, radial = turn[:, 2].tolist()
    across = math.hypot(east, north)
    scale = MAS_PER_RADIAN * math.atan2(across, radial) / across if across else 0.0
    return east * scale, north * scale


def _axes(ra: float, dec: float) -> Floats:
    sin_ra, cos_ra = math.sin(math.radians(ra)), math.cos(math.radians(ra))
    sin_dec, cos_dec = math.sin(math.radians(dec)), math.cos(math.radians(dec))
    return np.array(
        [
            [-sin_ra, cos_ra, 0.0],
            [-sin_dec * cos_ra, -sin_dec * sin_ra, cos_dec],
            [cos_dec * cos_ra, cos_dec * sin_ra, sin_dec],
        ]
    )
