"""The search for a good lattice, one component at a time (chapter 20).

Averaged over random shifts, the worst squared error of a lattice rule on integrands
with square-integrable mixed derivatives is

    mean over the points x of  prod_j (1 + weight_j * B(x_j))  -  1,

where B(x) = x**2 - x + 1/6. Each component of the vector is chosen to make this small,
given the components before it. When ``n`` is a power of 2 every odd number is plus or
minus a power of 5 modulo ``n``, so multiplying by a candidate only adds to an exponent,
and one circular correlation tries every candidate (Cools, Kuo and Nuyens, 2006).
"""

from __future__ import annotations

import functools

import numpy as np
from scipy import fft

from ruin_utils.core import _checks
from ruin_utils.core._types import IntArray

MAX_LATTICE_SIZE = 2**22
MAX_LATTICE_DIM = 4096
DOUBLINGS_SERVED = 6  # one vector suits this many smaller sizes too
_NEAR_TIE = 1.005  # rounding must not settle ties, or lattices would differ by machine


def lattice_vector(n: int, dim: int) -> IntArray:
    """Find a good generating vector for a rank-1 lattice.

    The vector also suits ``n / 2``, ``n / 4``, ... down to ``n / 64`` points, and
    serves the first coordinates best: coordinate j has weight ``3 / j``. The search
    takes time of order ``dim * n * log(n)``.

    Parameters
    ----------
    n : int
        Number of points: a power of 2, at most ``2**22``.
    dim : int
        Dimension, at most 4096.

    Returns
    -------
    numpy.ndarray
        ``dim`` odd numbers, to pass to `rank1_lattice`.

    Examples
    --------
    >>> from ruin_utils.sampling import lattice_vector, rank1_lattice
    >>> rank1_lattice(1024, lattice_vector(1024, dim=3)).shape
    (1024, 3)
    """
    n = _checks.count("n", n, high=MAX_LATTICE_SIZE)
    dim = _checks.count("dim", dim, high=MAX_LATTICE_DIM)
    if n.bit_count() != 1:
        raise ValueError(f"n must be a power of 2, not {n}; korobov takes any n")
    return np.array(_search(n, dim) if n > 4 else [1] * dim)


def _powers_of_five(n: int) -> IntArray:
    powers = np.array([1])
    while len(powers) < n // 4:
        powers = np.concatenate([powers, powers * pow(5, len(powers), n) % n])
    return powers


@functools.lru_cache(maxsize=64)
def _search(n: int, dim: int) -> tuple[int, ...]:
    # A "layer" holds the points that the lattice of one size adds to that of half the
    # size: the odd multiples of 1 / size. B is symmetric, so half of them will do.
    candidates = _powers_of_five(n)
    sizes = [2**m for m in range(n.bit_length())]
    layers = [candidates[: max(size // 4, 1)] % size / size for size in sizes]
    kernels = [x * x - x + 1 / 6 for x in layers]
    spectra = [fft.rfft(kernel) for kernel in kernels]
    products = [np.ones_like(kernel) for kernel in kernels]
    unused = np.ones(len(candidates), dtype=bool)
    vector = []
    for j in range(1, dim + 1):
        weight = 3 / j
        totals, regret = np.zeros(1), np.zeros(1)
        for size, product, spectrum in zip(sizes, products, spectra, strict=True):
            sums = fft.irfft(spectrum * fft.rfft(product).conj(), len(product))
            layer = (2 if size > 2 else 1) * ((product - 1).sum() + weight * sums)
            repeats = len(layer) // len(totals)
            totals, regret = np.tile(totals, repeats) + layer, np.tile(regret, repeats)
            if size in sizes[-DOUBLINGS_SERVED - 1 :]:
                regret += totals / totals.min()
        if not unused.any():
            unused[:] = True
        near_best = unused & (regret <= _NEAR_TIE * regret[unused].min())
        best = int(np.argmax(near_best)) if j > 1 else 0
        unused[best] = False
        vector.append(int(min(candidates[best], n - candidates[best])))
        for product, kernel in zip(products, kernels, strict=True):
            product *= 1 + weight * np.roll(kernel, -best)
    return tuple(vector)
