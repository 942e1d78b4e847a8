"""Compiled arithmetic on plain floats and arrays."""
