"""The star discrepancy: how unevenly a set of points fills the cube (chapter 19).

Take a box with one corner at the origin, and compare its volume with the share of the
points that it holds. The largest gap is reached when the far faces of the box pass
through points or lie on the faces of the cube, so only those boxes are tried, once
open and once closed.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ruin_utils.sampling._points import as_points

_MAX_PLANE_POINTS = 2**16


def star_discrepancy(points: ArrayLike) -> float:
    """Compute the star discrepancy exactly, in one or two dimensions.

    Parameters
    ----------
    points : array_like
        Shape ``(n,)``, ``(n, 1)`` or ``(n, 2)``, in [0, 1]. In two dimensions the time
        grows as ``n**2``, and ``n`` may be at most 65,536.

    Returns
    -------
    float
        The largest gap between the volume of a box ``[0, x)`` and its share of the
        points.

    Examples
    --------
    >>> from ruin_utils.sampling import star_discrepancy
    >>> star_discrepancy([1 / 8, 3 / 8, 5 / 8, 7 / 8])
    0.125
    """
    array = as_points(points)
    n = len(array)
    array = array.reshape(n, -1)
    if array.shape[1] == 1:
        midpoints = (np.arange(n) + 0.5) / n
        return float(0.5 / n + np.abs(np.sort(array[:, 0]) - midpoints).max())
    if array.shape[1] > 2 or n > _MAX_PLANE_POINTS:
        raise ValueError(
            f"points must have one coordinate, or two and at most "
            f"{_MAX_PLANE_POINTS:,} rows, got shape {array.shape}; "
            "scipy.stats.qmc.discrepancy gives mean-square kinds in any dimension"
        )
    # Sweep from left to right. ``heights`` holds, in order, those of the points passed
    # so far and then 1, so the box up to heights[k] holds k points open, k + 1 closed.
    shares = np.arange(n + 2) / n
    heights = np.ones(n + 1)
    worst = 0.0
    for passed, (x, y) in enumerate(array[np.argsort(array[:, 0])]):
        too_few = x * heights[: passed + 1] - shares[: passed + 1]
        place = int(np.searchsorted(heights[:passed], y))
        heights[place + 1 : passed + 1] = heights[place:passed]
        heights[place] = y
        too_many = shares[1 : passed + 2] - x * heights[: passed + 1]
        worst = max(worst, too_few.max(), too_many.max())
    return float(max(worst, (heights - shares[: n + 1]).max()))
