"""Ways to draw weighted orbits from a posterior."""
