"""Claims moved to a lattice, each split between its two neighbours (chapter 22).

The split keeps the mean, and gives ``P(Y > j) = mean of tail(y) over cell j``. See
Gerber (1982), "On the numerical evaluation of the distribution of aggregate claims
and its stop-loss premiums".
"""

import math

import numpy as np
from numpy.typing import NDArray

from ruin_utils.core._quadrature import gauss, log_sum
from ruin_utils.core._types import FloatArray
from ruin_utils.laws._law import ClaimLaw


def lattice_tail(law: ClaimLaw, step: float, size: int) -> FloatArray:
    """``P(Y > j)``, once each claim is split between its neighbours, mean kept."""
    used = min(size, int(min(law.upper / step, size)) + 1)
    grid = step * np.arange(used + 1.0)
    edges = np.union1d(grid, law.breakpoints(0.0, grid[-1]))
    (nodes, weights), width = gauss(5), np.diff(edges)
    parts = weights @ law.tail(edges[:-1] + width * nodes[:, None]) * width
    cells = np.add.reduceat(parts, np.searchsorted(edges, grid[:-1]))
    return np.append(cells / step, np.zeros(size - used))


def log_tilted_total(log_rates: FloatArray, j: NDArray[np.intp], tilt: float) -> float:
    """The log of the tilted mean total, if claims above each j come at these rates."""
    weights = math.exp(tilt) + math.expm1(tilt) * j
    return float(log_sum(log_rates[j] + tilt * j, weights))


def surely_exceeded(law: ClaimLaw, count: float, step: float) -> float:
    """A total that ``count`` lattice claims fall short of with probability < exp(-40).

    Capping the claims can only lower the total, and the lower tail of a sum of
    positive terms is no heavier than a normal one.
    """
    if count < 81:
        return 0.0
    caps = law.scale * np.geomspace(1, count, 12)
    means = law.limited_mean(caps)
    seconds = np.minimum(law.moment(2), caps * means) + step * means
    return max(float(np.max(count * means - 9 * np.sqrt(count * seconds))), 0.0)
