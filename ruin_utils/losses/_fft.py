"""The law of a compound sum on a lattice, by a tilted FFT (chapters 10 and 23).

If the claims have the generating function ``P(z)``, the total has ``G(P(z))``, where G
is the count's. It is inverted on a circle near the saddle point of the largest level,
so a tiny tail keeps its digits and little wraps round (Grübel and Hermesmeier, 1999).
No probability is built up from ``P(N = 0)``, so a large count cannot underflow.

Only a window of totals is kept, from the least that is likely up to that level. A claim
longer than the window takes the total past it alone, and stays outside the transform.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft, optimize

from ruin_utils.core._quadrature import log
from ruin_utils.core._types import FloatArray
from ruin_utils.losses._line import Line

#: The transform is this many times longer than the window.
_PADDING = 4
#: What wraps round it is damped by exp(-this). That magnifies rounding by exp(28 / 4).
_DAMPING = 28.0
#: No float is larger than exp(this), with room to spare.
LARGEST_LOG = 600.0


class Claims(NamedTuple):
    """A line on the lattice: ``tail[j]`` is ``P(Y > j - 1)``, less 1 at j = 0.

    The claims that are not in the table, a share ``left_out``, end the sum uncounted.
    """

    line: Line
    tail: FloatArray
    left_out: float = 0.0


class Window(NamedTuple):
    """The total's law between two lattice points, in units of ``exp(log_unit)``."""

    log_unit: float
    masses: FloatArray
    #: The probability past the last point, and the mean excess over it, in steps.
    above: float
    stop_loss: float
    #: The rounding error of the tail at each point.
    rounding: FloatArray


def saddle_point(claims: Sequence[Claims], level: float, most: float) -> float:
    """The tilt, from 0 to ``most``, of the best Chernoff bound at this level."""
    tables = [_signed_logs(each.tail) for each in claims]

    def log_bound(log_tilt: float) -> float:
        tilt, total = math.exp(log_tilt), 0.0
        for (line, tail, _), (signs, logs) in zip(claims, tables, strict=True):
            terms = logs + tilt * np.arange(len(logs))
            w = -math.expm1(-tilt) * (
                signs @ np.exp(np.minimum(terms, LARGEST_LOG / 3))
            )
            w -= tail[-1]
            if w < -1 or line.excess * w >= 1 or terms.max() > LARGEST_LOG / 3:
                return LARGEST_LOG + 10 * log_tilt  # no bound here: slope back to one
            total += float(line.log_pgf(w))
        return math.asinh(total - tilt * level)

    least = math.log(1e-3 / len(claims[0].tail))
    found = optimize.minimize_scalar(
        log_bound, bounds=(least, math.log(most)), options={"xatol": 0.01}
    )
    return math.exp(found.x)


def invert(
    claims: Sequence[Claims], first: int, last: int, saddle: float, step: float
) -> Window:
    """The window from ``first`` to ``last``, on a lattice of this ``step``."""
    size = fft.next_fast_len(_PADDING * len(claims[0].tail), real=True)
    tilt = saddle - _DAMPING / size
    log_z = tilt - 2j * np.pi / size * np.arange(size // 2 + 1)
    exponent, largest = np.zeros(len(log_z), dtype=complex), 0.0
    for line, tail, left_out in claims:
        # P(z) - 1 = (z - 1) * sum of P(Y > j) z**j, which loses no digits near z = 1.
        signs, logs = _signed_logs(tail)
        w = fft.rfft(signs * np.exp(logs + tilt * np.arange(len(logs))), size)
        w *= -np.expm1(-log_z)
        exponent += line.log_pgf(w - (tail[-1] + left_out))
        largest += line.frequency * (1e-3 * tail[1] + abs(w[: 2 * _PADDING]).max())
    growth = exponent[0].real
    tilted = fft.irfft(np.exp(exponent - growth), size)
    del exponent, w, log_z
    # A tail is a weighted sum of the transform, so it inherits its relative error.
    noise = 2e-15 * (10 + largest + abs(growth))

    inside = last - first + 1
    tilted = np.roll(tilted, -first % size)
    log_scale = growth - tilt * last
    long_claim, long_excess = _long_claims(claims, last, step)
    log_unit = max(log_scale, float(log(long_claim))) if tilt > 0 else 0.0
    heights = np.arange(size if tilt > 0 else inside) - (inside - 1.0)
    untilt = np.exp(np.minimum(log_scale - log_unit - tilt * heights, LARGEST_LOG))
    masses = tilted[: len(untilt)] * untilt
    if tilt > 0:  # add up what lies above the window
        unit = math.exp(min(-log_unit, LARGEST_LOG + 100))
        above = masses[inside:].sum() + long_claim * unit
        stop_loss = masses[inside:] @ heights[inside:] + long_excess * unit
        rounding = noise * untilt[:inside] * math.exp(-tilt)
    else:  # take what lies below from the whole
        above = 1 - masses.sum()
        mean = sum(each.line.mean for each in claims) / step
        stop_loss = mean - last - masses @ heights
        rounding = np.full(inside, noise * untilt[-1] + 1e-15)
    return Window(log_unit, masses[:inside].copy(), above, stop_loss, rounding)


def _signed_logs(tail: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The tail of the claims that are not long, up to its last entry that is not 0."""
    within = np.append(tail[0], tail[1:] - tail[-1])
    within = within[: np.flatnonzero(within).max(initial=0) + 1]
    return np.sign(within), log(np.abs(within))


def _long_claims(
    claims: Sequence[Claims], last: int, step: float
) -> tuple[float, float]:
    """``P(some claim is long)`` and ``E[S - last; some claim is long]``."""
    log_kept = sum(float(c.line.log_pgf(-c.left_out)) for c in claims)
    log_small = sum(float(c.line.log_pgf(-c.left_out - c.tail[-1])) for c in claims)
    long_claim, total = -math.exp(log_kept) * math.expm1(log_small - log_kept), 0.0
    for line, tail, _ in claims:
        # Each claim counts if it is long itself, or if one of the others is.
        length = len(tail) - 1
        own = float(line.law.stop_loss(length * step)) / step + length * tail[-1]
        if math.isinf(own):
            return long_claim, math.inf
        log_others = log_small - math.log1p(max(line.excess * tail[-1], -1 + 1e-16))
        total += line.frequency * own * math.exp(log_others)
        total -= line.mean / step * math.expm1(log_others)
    return long_claim, total - last * long_claim
