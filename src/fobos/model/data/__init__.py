"""Measurements of a star's own motion, checked and in fixed units. They travel as the values of options."""
