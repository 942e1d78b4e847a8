"""Fake observations."""

from fobos.simulation.observing import Simulation, simulate

__all__ = ["Simulation", "simulate"]
