"""Simulation of the geometric sum of ladder heights."""
