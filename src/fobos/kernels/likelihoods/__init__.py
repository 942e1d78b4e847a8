"""The arithmetic of the priors and the terms."""
