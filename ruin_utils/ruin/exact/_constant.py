"""Claims that all have size 1 (chapters 6 and 17).

A surplus that has gone below 0 can only come back by crossing 0 at one of the times
when capital plus premium is a whole number. Summing over the last such crossing gives
series of positive terms, where the textbook's alternating sum loses all its digits.
"""

import math
from decimal import Decimal, localcontext

import numpy as np
from scipy import special

from ruin_utils.core._quadrature import log, log_sum
from ruin_utils.core._types import FloatArray
from ruin_utils.laws._atoms import Atoms
from ruin_utils.ruin._adjustment import lundberg_root

#: The longest horizon, in claims that its premium pays for: past it, SciPy's Poisson
#: tails lose digits.
MAX_TERMS = 2 * 10**5


def _log_poisson(k: FloatArray, mean: FloatArray | float) -> FloatArray:
    return np.asarray(special.xlogy(k, mean) - mean - special.gammaln(k + 1))


def log_finite(u: float, claims: float, income: float) -> float:
    """log psi(u, T) by Seal's formula, for ``rate * T`` claims and ``premium * T``."""
    ratio, last = claims / income, math.floor(u + income)
    k = np.arange(math.floor(u) + 1, last + 1.0)
    left = np.maximum(income - (k - u), 0.0)
    # Survival from 0, by the ballot theorem: E[max(1 - N / left, 0)].
    paid, mean = np.floor(left), ratio * left
    fewer = np.where(paid > 0, special.pdtr(np.maximum(paid - 1, 0), mean), 0.0)
    survival = special.pdtr(paid, mean) - ratio * fewer
    crossings = _log_poisson(k, ratio * (k - u)) + log(survival)
    if last < claims:
        ended_below = log(special.pdtrc([last], claims))
    else:  # the Poisson tail may underflow: sum its terms instead
        ended_below = _log_poisson(last + np.arange(1, 60 + 10 * claims**0.5), claims)
    return float(log_sum(np.append(crossings, ended_below)))


def log_ultimate(u: float, ratio: float, derivative: bool) -> tuple[float, float]:
    """log psi, or log(d psi / d log rate), and the relative error."""
    decay = ratio - 1 - math.log(ratio)  # of the series' terms
    if ratio <= 0.9 and u <= 2000:
        count = 100 + (u + 1) * 3 / (1 - ratio) + 100 / decay
        k = np.arange(math.floor(u) + 1, u + count)
        terms = _log_poisson(k, ratio * (k - u))
        scores = k - ratio * (k - u) - ratio / (1 - ratio) if derivative else 1.0
        error = 1e-14 * (u + 10) / (1 - ratio) ** (1 + derivative)
        return math.log1p(-ratio) + float(log_sum(terms, scores)), error
    if u < 20:
        return math.log(_alternating(u, ratio, derivative)), 0.0
    # Cramér's asymptote: Lundberg's other roots have died away by here.
    root = lundberg_root(Atoms.constant(1.0), 1 / ratio)
    assert root is not None
    slope = root + ratio - 1  # ratio * exp(R) - 1
    log_psi = math.log((1 - ratio) / slope) - root * u
    if derivative:
        fall = root / slope  # of R, with the logarithm of the rate
        log_psi += math.log(u * fall + (fall - ratio) / slope - ratio / (1 - ratio))
    return log_psi, 2e-15 / (1 - ratio) ** (1 + derivative)


def _alternating(u: float, ratio: float, derivative: bool) -> float:
    """The finite sum for small u, in enough digits to survive its cancellation."""

    def psi(r: Decimal) -> Decimal:
        gaps = [r * (k - Decimal(u)) for k in range(math.floor(u) + 1)]
        terms = (
            (gap**k if k else 1) * (-gap).exp() / math.factorial(k)
            for k, gap in enumerate(gaps)
        )
        return 1 - (1 - r) * sum(terms)

    with localcontext(prec=70):
        r, step = Decimal(ratio), Decimal("1e-20")
        return float((psi(r * (1 + step)) - psi(r)) / step if derivative else psi(r))
