"""Deterministic solvers for any claim law."""
