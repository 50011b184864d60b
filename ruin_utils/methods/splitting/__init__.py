"""Adaptive splitting, and the Markov kernels that move its particles."""
