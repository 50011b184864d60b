"""Brownian motion and its exponential on a grid of dates (chapters 4 and 20).

At ``d`` dates a Brownian path is a normal vector with covariance ``min(s, t)``, so it
is a linear function of ``d`` standard normals. Every square root of the covariance
gives the same law. They differ in how much the first few normals decide, which is
what matters to quasi-Monte Carlo.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ruin_utils.core._arrays import reals
from ruin_utils.core._checks import choice, finite, non_negative, positive
from ruin_utils.core._types import FloatArray


def _by_steps(normals: FloatArray, times: FloatArray) -> FloatArray:
    return np.cumsum(normals * np.sqrt(np.diff(times, prepend=0.0)), axis=1)


def _by_bridge(normals: FloatArray, times: FloatArray) -> FloatArray:
    t = np.concatenate([[0.0], times])
    path = np.zeros((t.size, len(normals)))
    columns = iter(normals.T)
    path[-1] = np.sqrt(t[-1]) * next(columns)
    gaps = deque([(0, times.size)])
    while gaps:
        left, right = gaps.popleft()
        if right - left < 2:
            continue
        middle = (left + right) // 2
        share = (t[middle] - t[left]) / (t[right] - t[left])
        mean = (1 - share) * path[left] + share * path[right]
        path[middle] = mean + np.sqrt(share * (t[right] - t[middle])) * next(columns)
        gaps.extend([(left, middle), (middle, right)])
    return path[1:].T


def _by_components(normals: FloatArray, times: FloatArray) -> FloatArray:
    variances, shapes = np.linalg.eigh(np.minimum.outer(times, times))
    # An eigenvector's sign is arbitrary; fix it, so that paths repeat on any machine.
    signs = np.where(shapes[0] < 0, -1.0, 1.0)
    root = shapes * signs * np.sqrt(np.maximum(variances, 0.0))
    return np.asarray(normals @ np.ascontiguousarray(root.T[::-1]))


_CONSTRUCTIONS: dict[str, Callable[[FloatArray, FloatArray], FloatArray]] = {
    "steps": _by_steps,
    "bridge": _by_bridge,
    "pca": _by_components,
}

# The factor by which one step multiplies the price, from a = drift * h,
# b = volatility * (increment of W) and v = volatility**2 * h.
_SCHEMES: dict[str, Callable[[FloatArray, FloatArray, FloatArray], FloatArray]] = {
    "exact": lambda a, b, v: np.exp(a + b - v / 2),
    "euler": lambda a, b, v: 1 + a + b,
    "milstein": lambda a, b, v: 1 + a + b + (b**2 - v) / 2,
}


def _on_grid(
    name: str, values: ArrayLike, times: ArrayLike
) -> tuple[FloatArray, FloatArray]:
    """Check an array with one column a date, and the dates."""
    dates = reals("times", times).astype(float)
    steps = np.diff(np.ravel(dates), prepend=0.0)
    if dates.ndim != 1 or not (steps.size and 0 < steps.min() <= steps.max() < np.inf):
        raise ValueError(
            "times must be a sequence of finite dates, positive and strictly "
            f"increasing (leave out 0, where every path starts); got {dates}"
        )
    array = reals(name, values).astype(float, copy=False)
    if array.ndim != 2 or array.shape[1] != dates.size:
        raise ValueError(
            f"{name} must have shape (n, {dates.size}), one row a path and one "
            f"column a date; got shape {array.shape}"
        )
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite; got NaN or an infinite value")
    return array, dates


def brownian_paths(
    normals: ArrayLike, times: ArrayLike, construction: str = "steps"
) -> FloatArray:
    """Turn independent standard normals into standard Brownian paths.

    Parameters
    ----------
    normals : array_like, shape (n, d)
        Standard normals, one row a path.
    times : array_like, shape (d,)
        Positive, strictly increasing dates. Paths start from 0 at time 0.
    construction : {"steps", "bridge", "pca"}
        ``"steps"`` adds one increment after another. ``"bridge"`` draws the last
        date, then the middle one, then the quarters, and so on. ``"pca"`` gives
        column ``j`` to the principal component with the ``j``-th largest variance.

    Returns
    -------
    ndarray, shape (n, d)
        The value of each path at each date.

    Examples
    --------
    >>> from ruin_utils.sampling import brownian_paths
    >>> brownian_paths([[1.0, 0.0]], times=[1, 4])
    array([[1., 1.]])
    >>> brownian_paths([[1.0, 0.0]], times=[1, 4], construction="bridge")
    array([[0.5, 2. ]])
    """
    choice("construction", construction, _CONSTRUCTIONS)
    return _CONSTRUCTIONS[construction](*_on_grid("normals", normals, times))


def geometric_brownian_paths(
    brownian: ArrayLike,
    times: ArrayLike,
    *,
    start: float,
    drift: float,
    volatility: float,
    scheme: str = "exact",
) -> FloatArray:
    """Solve ``dS = drift * S dt + volatility * S dW`` along given Brownian paths.

    Parameters
    ----------
    brownian : array_like, shape (n, d)
        Values of ``W`` at the dates, as `brownian_paths` returns them.
    times : array_like, shape (d,)
        Positive, strictly increasing dates.
    start : float
        The positive value of ``S`` at time 0.
    drift, volatility : float
        The coefficients of the equation; ``volatility`` is not negative.
    scheme : {"exact", "euler", "milstein"}
        The exact solution, or a scheme that steps from date to date. With long
        steps a scheme can give negative values, which are returned as they are.

    Returns
    -------
    ndarray, shape (n, d)
        The value of ``S`` on each path at each date.

    Examples
    --------
    >>> from ruin_utils.sampling import geometric_brownian_paths
    >>> geometric_brownian_paths(
    ...     [[0.5, 0.0]], [1, 2], start=100, drift=0, volatility=0.4, scheme="euler"
    ... )
    array([[120.,  96.]])
    """
    choice("scheme", scheme, _SCHEMES)
    paths, dates = _on_grid("brownian", brownian, times)
    start, drift = positive("start", start), finite("drift", drift)
    volatility = non_negative("volatility", volatility)
    steps = np.diff(dates, prepend=0.0)
    shocks = volatility * np.diff(paths, axis=1, prepend=0.0)
    factors = _SCHEMES[scheme](drift * steps, shocks, volatility**2 * steps)
    return start * np.cumprod(factors, axis=1)
