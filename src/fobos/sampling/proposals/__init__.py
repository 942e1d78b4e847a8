"""Densities to draw trials from, and how they adapt. They work in any coordinates."""
