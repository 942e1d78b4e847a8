"""Which bodies circle which, and which were measured from which. Bodies are numbered from 0, the primary."""

from fobos.model.bodies.hierarchy import BINARY, LETTERS, TRIPLES
from fobos.model.bodies.tracks import Blend, Track
from fobos.model.bodies.tree import Bodies, Part

__all__ = ["BINARY", "LETTERS", "TRIPLES", "Blend", "Bodies", "Part", "Track"]
