"""What the point sets share: checks of their input, primes and digits."""

import numpy as np
from numpy.typing import ArrayLike

from ruin_utils.core import _checks
from ruin_utils.core._types import FloatArray, IntArray

MAX_COORDINATES = 2**27  # one GiB of floats


def table_shape(n: int, dim: int) -> tuple[int, int]:
    """Check that ``n`` points in ``dim`` dimensions can be held at once."""
    n, dim = _checks.count("n", n), _checks.count("dim", dim, high=10**6)
    if n * dim > MAX_COORDINATES:
        raise ValueError(
            f"n * dim must be at most {MAX_COORDINATES:,}, not {n:,} * {dim:,}; "
            "ruin_utils.integrate works through more points a block at a time"
        )
    return n, dim


def as_points(points: ArrayLike) -> FloatArray:
    """Check a set of points of the unit cube, of shape ``(n,)`` or ``(n, dim)``."""
    array = _checks.numbers("points", points)
    if array.ndim not in (1, 2):
        raise ValueError(f"points must have shape (n,) or (n, dim), not {array.shape}")
    outside = ~((array >= 0) & (array <= 1))
    if outside.any():
        raise ValueError(f"points must lie in [0, 1], not {array[outside][0]}")
    return array


def first_primes(count: int) -> IntArray:
    """List 2, 3, 5, ... by the sieve of Eratosthenes."""
    # Rosser's bound: from the sixth on, the k-th prime is below k log(k log k).
    k = max(count, 6)
    is_prime = np.ones(int(k * np.log(k * np.log(k))) + 1, dtype=bool)
    is_prime[:2] = False
    for p in range(2, int(len(is_prime) ** 0.5) + 1):
        is_prime[p * p :: p] = False
    return np.flatnonzero(is_prime)[:count]


def digit_count(largest: int, base: int) -> int:
    """Count the digits needed to write every number up to ``largest``."""
    count = 1
    while base**count <= largest:
        count += 1
    return count
