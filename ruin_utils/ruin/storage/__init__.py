"""Simulation of the storage process, whose long-run tail is the ruin probability."""
