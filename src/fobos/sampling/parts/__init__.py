"""Systems of more than two orbits, drawn a part at a time (docs/method.md)."""
