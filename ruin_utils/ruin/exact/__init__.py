"""Ruin in closed form."""
