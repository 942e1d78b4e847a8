"""Files and tables in, observations out. `formats` chooses the reader, and each reader fills a `Draft`."""

from fobos.readers.formats import read

__all__ = ["read"]
