"""Simulation of the surplus: plain, tilted, with phantoms, and by splitting."""
