"""From the sampler's coordinates to orbits, with their Jacobians and the wide proposal's densities."""
