"""Claim laws: families, SciPy's, atoms, mixtures and laws derived from them."""
