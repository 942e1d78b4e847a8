"""The primary's own path across the sky, against which a background star stands still."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from fobos.arrays import Floats
from fobos.errors import InputError
from fobos.model.data.dates import to_mjd
from fobos.model.data.values import Value, to_number, to_value
from fobos.model.scales import Scales

_FASTEST = 20_000  # mas/yr, twice Barnard's star


@dataclass(frozen=True)
class Primary:
    ra: float  # deg
    dec: float
    pm_ra: Value  # mas/yr on the sky, so with the factor cos(dec)
    pm_dec: Value
    parallax: Value  # mas

    @classmethod
    def read(cls, ra: Any, dec: Any, pm_ra: Any, pm_dec: Any, scales: Scales) -> "Primary":
        ra, dec = to_number(ra, "deg", "--ra"), to_number(dec, "deg", "--dec")
        if not 0 <= ra <= 360:
            raise InputError(f"--ra must be from 0 to 360 degrees, not {ra:g}.")
        if not -90 <= dec <= 90:
            raise InputError(f"--dec must be from -90 to 90 degrees, not {dec:g}.")
        motion = {}
        for name, given in (("--pm-ra", pm_ra), ("--pm-dec", pm_dec)):
            motion[name] = to_value(given, "mas / yr", name, positive=False)
            if abs(motion[name].value) > _FASTEST:
                raise InputError(f"{name} {motion[name]} is faster than any star. Give it in mas/yr.")
        return cls(ra, dec, motion["--pm-ra"], motion["--pm-dec"], Value(scales.parallax, scales.parallax_error))

    def parallax_factors(self, epochs: Floats) -> Floats:
        """[epoch, (north, east)]: how far one mas of parallax displaces the primary, as seen from the Earth."""
        from astropy.coordinates import get_body_barycentric
        from astropy.time import Time

        with warnings.catch_warnings():
            # Outside 1900-2100 the ephemeris warns, though it stays far better than a parallax needs.
            warnings.filterwarnings("ignore", message=".*epv00.*")
            # TDB, the ephemeris's own scale, needs no table of leap seconds, and so no download.
            earth = get_body_barycentric("earth", Time(to_mjd(epochs), format="mjd", scale="tdb"), ephemeris="builtin")
        ra, dec = math.radians(self.ra), math.radians(self.dec)
        north = -math.sin(dec) * math.cos(ra), -math.sin(dec) * math.sin(ra), math.cos(dec)
        east = -math.sin(ra), math.cos(ra), 0.0
        return np.asarray(-(np.array([north, east]) @ earth.xyz.to_value("AU")).T)
