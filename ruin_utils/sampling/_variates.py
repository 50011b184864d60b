"""From uniforms to other laws, by inversion and by rejection (chapter 2).

Inversion spends one uniform on each variate and keeps their order, so evenly spread
uniforms give evenly spread variates. Rejection needs no quantile function, only a
density and a simpler one that, once scaled, lies above it.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev, polynomial
from numpy.typing import ArrayLike

from ruin_utils.core._arrays import reals
from ruin_utils.core._budget import generator
from ruin_utils.core._checks import count
from ruin_utils.core._types import FloatArray, Seed

_BLOCK = 1_000_000  # candidates drawn at a time
_PATIENCE = 10_000_000  # rejections in a row before giving up

# Moro (1995): a rational function in the centre, a Chebyshev series in the tails.
_NUMERATOR = (2.50662823884, -18.61500062529, 41.39119773534, -25.44106049637)
_DENOMINATOR = (1.0, -8.4735109309, 23.08336743743, -21.06224101826, 3.13082909833)
_SERIES = (
    7.71088707054879 / 2,
    2.77720135336852,
    0.3614964129261,
    3.73418233434554e-2,
    2.8297143036967e-3,
    1.625716917922e-4,
    8.017330474e-6,
    3.840919865e-7,
    1.2970717e-8,
)
_STRETCH, _CENTRE = 0.417988642492643, 4.24546868813766


def moro_inverse(uniforms: ArrayLike) -> FloatArray:
    """Approximate the standard normal quantile function by Moro's formula.

    The error is about 3e-9 at most between the quantiles -7 and 7, and grows beyond.
    `scipy.special.ndtri` is exact to rounding: prefer it for work on rare events.

    Parameters
    ----------
    uniforms : array_like
        Probabilities strictly between 0 and 1.

    Returns
    -------
    ndarray
        Their normal quantiles, in the same shape.

    Examples
    --------
    >>> from ruin_utils.sampling import moro_inverse
    >>> moro_inverse([0.025, 0.5, 0.9]).round(6)
    array([-1.959964,  0.      ,  1.281552])
    """
    u = reals("uniforms", uniforms).astype(float)
    outside = ~((u > 0) & (u < 1))
    if outside.any():
        raise ValueError(
            "uniforms must lie strictly between 0 and 1, where the normal quantile "
            f"is finite; got {u[outside][0]}"
        )
    z = u - 0.5
    centre = z * polynomial.polyval(z**2, _NUMERATOR)
    centre /= polynomial.polyval(z**2, _DENOMINATOR)
    # min(u, 1 - u) keeps the digits of a small u, which 0.5 - |z| would lose.
    t = _STRETCH * (2 * np.log(-np.log(np.minimum(u, 1 - u))) - _CENTRE)
    tails = np.sign(z) * chebyshev.chebval(t, _SERIES)
    return np.asarray(np.where(np.abs(z) <= 0.42, centre, tails))


def rejection_sample(
    propose: Callable[[int, np.random.Generator], ArrayLike],
    acceptance: Callable[[FloatArray], ArrayLike],
    n: int,
    *,
    rng: Seed = None,
) -> FloatArray:
    """Draw from a density ``f`` by thinning candidates drawn under an envelope.

    Parameters
    ----------
    propose : callable
        ``propose(size, rng)`` returns ``size`` candidates, numbers or rows, from a
        density proportional to the envelope.
    acceptance : callable
        ``acceptance(candidates)`` returns ``f / envelope`` at each, in [0, 1].
    n : int
        How many accepted candidates to return.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    ndarray
        ``n`` independent draws from ``f``, along the first axis.

    Raises
    ------
    ValueError
        If a candidate shows the envelope to be below the density, or if ten million
        candidates in a row are rejected.

    Examples
    --------
    The density ``2 * y`` on (0, 1), under the constant 2:

    >>> from ruin_utils.sampling import rejection_sample
    >>> y = rejection_sample(
    ...     lambda size, rng: rng.random(size), lambda y: y, 100_000, rng=1
    ... )
    >>> print(f"{y.mean():.2f}")
    0.67
    """
    missing = n = count("n", n, 1)
    stream = generator(rng)
    kept = []
    fruitless = 0
    while missing > 0:
        size = min(max(2 * missing, fruitless, 100), _BLOCK)
        candidates = reals("candidates", propose(size, stream)).astype(float)
        if candidates.shape[:1] != (size,):
            raise ValueError(
                f"propose must return the {size} candidates asked for, along its "
                f"first axis; got shape {candidates.shape}"
            )
        chances = reals("the values of acceptance", acceptance(candidates), size)
        # An envelope that touches the density may dip below it by a rounding error.
        if (wrong := ~((chances >= 0) & (chances <= 1 + 1e-12))).any():
            raise ValueError(
                "acceptance must lie in [0, 1], with the envelope above the density; "
                f"got {chances[wrong][0]} at {candidates[wrong][0]}"
            )
        kept.append(candidates[stream.random(size) < chances])
        missing -= len(kept[-1])
        fruitless = 0 if len(kept[-1]) else fruitless + size
        if fruitless >= _PATIENCE:
            raise ValueError(
                f"acceptance rejected {fruitless:,} candidates in a row; propose "
                "them where the density is, under a closer envelope"
            )
    return np.concatenate(kept)[:n]
