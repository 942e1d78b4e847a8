"""Two Gaia sources as one observation of their relative position and motion."""
