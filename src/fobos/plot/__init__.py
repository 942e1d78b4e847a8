"""Figures of a posterior. Each function returns a matplotlib Figure, and none touches pyplot."""
