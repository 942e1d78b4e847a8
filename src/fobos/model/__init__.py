"""What a fit means: the observations, the priors, the system and its likelihood."""
