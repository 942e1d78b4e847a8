"""Ways to draw an orbit, each with its Jacobian and the way back."""
