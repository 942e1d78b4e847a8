"""Epoch astrometry. `stars` takes each star's rows from a table that `streams` reads, and a layout makes them scans."""

from fobos.readers.own_motion.scans.clean import scans_to_csv
from fobos.readers.own_motion.scans.stars import iter_scans, read_missions, read_scans

__all__ = ["iter_scans", "read_missions", "read_scans", "scans_to_csv"]
